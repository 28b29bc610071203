"""Times: dates, and bare numbers, whose unit an event states and a row of a table does not."""

import math
import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.values import dates
from ocvc_transforms.values.arrays import Floats, Int64s, Origin, as_mask, matches
from ocvc_transforms.values.dates import A_TIME, FIRST_TIME, LAST_TIME, to_date, to_micros
from ocvc_transforms.values.ids import as_text
from ocvc_transforms.values.missing import is_missing, is_null
from ocvc_transforms.values.numbers import (
    INTEGER,
    NUMBER,
    in_64_bits,
    is_number,
    parse_numbers,
    to_whole,
)

#: A row's time is ``whole + fraction``: microseconds since 1970, or else a bare number.
ROW_TIME = pa.struct({"whole": pa.int64(), "fraction": pa.float64(), "is_bare": pa.bool_()})
RowTime = tuple[int, float, bool]
NANOS_IN = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# The largest value in each unit falls in the year 5138.
_LIMITS = {"seconds": 10**11, "milliseconds": 10**14, "microseconds": 10**17}
_DATES, _YEARS, _SERIAL = "dates", "years", "a spreadsheet's day numbers"
_SERIAL_OF_1970, _SERIAL_OF_2100 = 25_569, 73_051
_COMPACT = r"(19|20)\d\d[01]\d[0-3]\d(\d{6})?"  # 20240517, or 20240517093000.
_COUNTER = re.compile(r"(?i)(?!.*date)(t|ts|.*(time|epoch|tick|step).*)")
_NUMBER = re.compile(NUMBER, re.ASCII)


def to_time(value: Any, unit: int | None = None, date_order: str | None = None) -> int | None:
    """An event's time, in microseconds. A number counts ``unit`` nanoseconds, or microseconds.

    >>> to_time("1970-01-01 01:00:02+01:00"), to_time(2, 10**6)
    (2000000, 2000)
    """
    if isinstance(value, str):
        if not INTEGER.fullmatch(value):
            return to_date(value.strip(), date_order) if value.strip() else None
        value = int(value)
    if is_null(value):
        return None
    if isinstance(value, date):
        return to_micros(value)
    if isinstance(value, np.datetime64):
        micros = value.astype("M8[us]")
        is_finer = np.can_cast(micros.dtype, value.dtype)
        if not is_finer and micros.astype(value.dtype) != value:  # It overflows without a word.
            raise ValueError("must be within the range of 64 bits")
        value, unit = int(micros.astype(np.int64)), None
    elif hasattr(value, "to_rfc3339"):  # Beam's Timestamp, which has nanos in newer versions.
        value, unit = (value.nanos, 1) if hasattr(value, "nanos") else (value.micros, None)
    count = to_whole(getattr(value, "micros", value), "a date, or whole microseconds since 1970")
    return in_64_bits(count * (unit or 1000) // 1000)


def to_row_time(value: Any, date_order: str | None = None) -> RowTime | None:
    """A row's time, with a bare number left as it is for ``Span`` to judge."""
    if type(value) is int:
        return in_64_bits(value), 0.0, True
    if is_missing(value):
        return None
    if isinstance(value, str) and _NUMBER.fullmatch(value := value.strip()):
        value = int(value) if INTEGER.fullmatch(value) else float(value)
    if is_number(value):
        number = int(value) if isinstance(value, Integral) else float(value)
        return (whole := math.trunc(in_64_bits(number))), number - whole, True
    if isinstance(value, str):
        micros = to_date(value, date_order, may_be_part=True)
    else:
        micros = to_time(value) or 0
    if not FIRST_TIME <= micros <= LAST_TIME:
        raise ValueError("must lie in the years 1 to 9999")
    nanos = getattr(value, "nanosecond", 0) or getattr(value, "nanos", 0)  # Of pandas, and Beam.
    return micros, nanos % 1000 / 1000, False


def plain_row_times(values: pa.Array) -> pa.Array | None:
    """``to_row_time`` in bulk, as ``read_column`` takes it."""
    kind, fraction = values.type, np.zeros(len(values))
    is_bare = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    if pa.types.is_floating(kind):
        numbers = np.asarray(values, np.float64)
        fits = np.abs(numbers) < 2.0**63
        fraction, whole = np.modf(np.where(fits, numbers, 0))
    elif is_bare:
        whole, fits = np.asarray(values.cast(pa.int64()).fill_null(0)), np.ones(len(values), bool)
    else:
        if kind in (pa.string(), pa.large_string()) and (iso := dates.iso_dates(values)):
            values = iso.cast(pa.timestamp("us"))
        if not (pa.types.is_timestamp(values.type) or pa.types.is_date(kind)):
            return None
        counts, whole, fits = _from_timestamps(values)
        fits &= (whole >= FIRST_TIME) & (whole <= LAST_TIME)
        if getattr(kind, "unit", None) == "ns":
            fraction = counts % 1000 / 1000
    columns = whole.astype(np.int64, copy=False), fraction, np.full(len(values), is_bare)
    unread = pa.array(~fits | as_mask(values.is_null()))
    return pa.StructArray.from_arrays(columns, fields=list(ROW_TIME), mask=unread)


def _from_timestamps(values: Any) -> tuple[Int64s, Int64s, Any]:
    """The counts of a column of timestamps or dates, its microseconds, and where those fit."""
    if pa.types.is_date(values.type):
        values = values.cast(pa.timestamp("ms"))
    counts, nanos = np.asarray(values.cast(pa.int64()).fill_null(0)), NANOS_IN[values.type.unit]
    micros = counts // 1000 if nanos == 1 else counts * (nanos // 1000)
    return counts, micros, np.abs(counts) <= (2**63 - 1) // max(nanos // 1000, 1)


class Span(NamedTuple):
    """What a column of bare numbers shows of their unit. Spans of its pieces can be joined."""

    least: float = math.inf
    greatest: float = -math.inf
    has_fractions: bool = False
    are_dates: bool = True  # Whether each spells a date, as 20240517 does.

    @classmethod
    def of(cls, numbers: Int64s | Floats) -> "Span":
        if not len(numbers):
            return cls()
        has_fractions = numbers.dtype.kind == "f" and bool((numbers != np.floor(numbers)).any())
        are_dates = _compact_dates(numbers[:1]) is not None and _compact_dates(numbers) is not None
        return cls(numbers.min().item(), numbers.max().item(), has_fractions, are_dates)

    @classmethod
    def join(cls, spans: Iterable["Span"]) -> "Span":
        least, greatest, has_fractions, are_dates = zip(cls(), *spans, strict=True)
        return cls(min(least), max(greatest), any(has_fractions), all(are_dates))

    def unit(self, name: str) -> str:
        """What the numbers count, in a column of this name."""
        name = name.casefold()
        if self.are_dates:
            return _DATES
        is_year = name in ("year", "yr", "yyyy") and not self.has_fractions
        if is_year and 100 <= self.least <= self.greatest <= 9999:
            return _YEARS
        is_day = "date" in name or self.has_fractions
        if is_day and _SERIAL_OF_1970 <= self.least <= self.greatest < _SERIAL_OF_2100:
            return _SERIAL
        for unit, limit in _LIMITS.items():
            if -limit < self.least and self.greatest < limit:
                return unit
        return "nanoseconds"


def in_micros(numbers: Any, unit: str) -> Any:
    """Bare numbers of the unit that ``Span`` found, as microseconds since 1970."""
    if unit == _DATES:
        return _compact_dates(numbers)
    if unit == _YEARS:
        return (numbers - 1970).astype(np.int64).astype("M8[Y]").astype("M8[us]").astype(np.int64)
    if unit == _SERIAL:
        return np.round((numbers - _SERIAL_OF_1970) * 86_400).astype(np.int64) * 10**6
    scaled = numbers * (10**17 // _LIMITS[unit]) if unit in _LIMITS else numbers // 1000
    return np.round(scaled).astype(np.int64, copy=False)


def alone_in_micros(time: RowTime, name: str) -> int:
    """A row's time where no other row is known, as in a stream.

    A counter passes through 45322.5 and 20240517, so one such number is a day only by its name.
    """
    whole, fraction, is_bare = time
    if not is_bare:
        return whole
    if 10**9 <= whole < 10**11 and not fraction:  # The usual case: today's seconds.
        return whole * 10**6
    number = whole + fraction if fraction else whole
    is_date = len(digits := str(number)) in (8, 14) and re.fullmatch(_COMPACT, digits)
    if is_date and (len(digits) == 14 or not _COUNTER.fullmatch(name)):
        return _alone_as_column(number, name)
    unit = Span(number, number, has_fractions=False, are_dates=False).unit(name)
    if unit in _LIMITS:
        return round(number * (10**17 // _LIMITS[unit]))
    return _alone_as_column(number, name) if unit in (_YEARS, _SERIAL) else whole // 1000


@lru_cache(maxsize=1024)
def _alone_as_column(number: float, name: str) -> int:
    numbers = np.array([number])
    return int(in_micros(numbers, Span.of(numbers).unit(name))[0])


def _compact_dates(numbers: Int64s | Floats) -> Int64s | None:
    texts = _with_separators(as_text(pa.array(numbers)))
    micros = None if texts is None else dates.iso_dates(texts)
    return None if micros is None else np.asarray(micros)


def _with_separators(cells: Any) -> Any:
    """Dates such as 20240517 as 2024-05-17, or None unless all cells are like that."""
    if not matches(cells, _COMPACT).all():
        return None
    cells = pc.replace_substring_regex(cells, r"^(....)(..)(..)", r"\1-\2-\3")
    return pc.replace_substring_regex(cells, r"(\d\d)(\d\d)(\d\d)$", r" \1:\2:\3")


def is_unix_time(cell: str) -> bool:
    """Whether it counts from 1970: to 1973-2039 in seconds, or to 2001-2039 in a finer unit."""
    if re.match(r"\d{1,3}([.,'\s])\d{3}\1\d{3}", cell):
        cell = cell.replace(cell.lstrip("0123456789")[0], "")
    return bool(re.fullmatch(r"([1-9]\d{8}|(1\d|2[01])\d{8}(\d{3}){0,3})([.,]\d+)?", cell))


class Times(NamedTuple):
    """``keys`` sort the rows at full precision; ``microseconds`` count from 1970."""

    keys: Int64s | Floats
    microseconds: Int64s
    spelling: str


def parse_times(origin: Origin, cells: Any, lines: Int64s, name: str) -> Times:
    """The times, as text or typed, in the column called ``name``. Without a zone they are UTC."""
    kind = cells.type
    is_text = pa.types.is_string(kind)
    filled = pc.not_equal(cells, "") if is_text else pc.invert(pc.is_null(cells, nan_is_null=True))
    problem = "this row has no time; --time-column none keeps the file's order"
    origin.refuse(~as_mask(filled), lines, problem)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        counts, micros, fits = _from_timestamps(cells)
        origin.refuse(~fits, lines, f"{{}} as {kind} is not {A_TIME}", pa.array(counts))
        return Times(counts, micros, _DATES)
    if not (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        cells = cells if is_text else as_text(cells)
        if _with_separators(cells[:1]):
            cells = _with_separators(cells) or cells
        if dates.starts_dates(cells[0].as_py()):
            micros, spelling = dates.parse_dates(origin, cells, lines)
            return Times(micros, micros, spelling)
    try:
        keys = np.asarray(cells.cast(pa.int64()))
    except pa.ArrowInvalid:
        is_text = pa.types.is_string(cells.type)
        keys = parse_numbers(origin, cells, lines, A_TIME) if is_text else np.asarray(cells, float)
        origin.refuse(~(np.abs(keys) < 1e20), lines, f"{{}} is not {A_TIME}", cells)
    unit = Span.of(keys).unit(name)
    return Times(keys, in_micros(keys, unit), unit + " since 1970" * unit.endswith("seconds"))
