"""The times of edges, however they are spelled."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.values import as_text, parse_numbers
from ocvc_transforms.formats.tables.options import DATE_ORDERS
from ocvc_transforms.formats.tables.source import (
    Floats,
    Ints,
    Mask,
    Source,
    Strings,
    as_mask,
    matches,
    shown,
)

_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?(z|[-+][\d:]+)?"
_MONTH = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b"
_IN_WORDS = rf"(?i).*(\d.*{_MONTH}.*\d\d|{_MONTH}.*\d.*\d{{4}}).*"
_IN_DIGITS = (
    r"(?i)^(?P<a>\d{1,4})[-/.](?P<b>\d\d?)[-/.](?P<c>\d{1,4})"
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d{1,6})\d*)?)? ?(?P<half>[ap]m)?)?"
    r" ?(?:Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$"
)
_COMPACT = r"(19|20)\d\d[01]\d[0-3]\d(\d{6})?"
HINT = "a time (--time-column names another column, or none)"
# The largest value in each unit falls in the year 5138.
_UNITS = (("seconds", 10**11), ("milliseconds", 10**14), ("microseconds", 10**17))
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SERIAL_OF_1970, _SERIAL_OF_2100 = 25_569, 73_051


class Times(NamedTuple):
    """``keys`` sort the rows at full precision; ``microseconds`` count from 1970."""

    keys: Ints | Floats
    microseconds: Ints
    spelling: str


def is_date(cell: str) -> bool:
    return len(cell) < 60 and bool(re.match(_IN_DIGITS, cell) or re.fullmatch(_IN_WORDS, cell))


def is_clock(cell: str) -> bool:
    return bool(re.fullmatch(_CLOCK, cell, re.IGNORECASE))


def is_unix_time(cell: str) -> bool:
    """From 1973 to 2039 in seconds, or from 2001 in a finer unit."""
    if re.match(r"\d{1,3}([.,'\s])\d{3}\1\d{3}", cell):
        cell = cell.replace(cell.lstrip("0123456789")[0], "")
    return bool(re.fullmatch(r"([1-9]\d{8}|(1\d|2[01])\d{8}(\d{3}){0,3})([.,]\d+)?", cell))


def lacks_time(cells: Any) -> Mask:
    if pa.types.is_string(cells.type):
        return ~as_mask(pc.not_equal(cells, ""))
    return as_mask(pc.is_null(cells, nan_is_null=True))


def parse_times(source: Source, cells: Any, lines: Ints, name: str) -> Times:
    """The times, as text or typed, in the column called ``name``. Without a zone they are UTC."""
    if (empty := lacks_time(cells)).any():
        raise source.error(
            "this row has no time; --time-column none keeps the file's order", lines[empty][0]
        )
    if pa.types.is_date(cells.type):
        cells = cells.cast(pa.timestamp("ms"))
    if pa.types.is_timestamp(cells.type):
        keys = np.asarray(cells.cast(pa.int64()))
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[cells.type.unit]
        if (bad := np.abs(keys // per_second) >= 2**63 // 10**6).any():
            raise source.error(f"{keys[bad][0]} {cells.type.unit} is not {HINT}", lines[bad][0])
        moments = keys // 1000 if per_second > 10**6 else keys * (10**6 // per_second)
        return Times(keys, moments, "dates")
    if not pa.types.is_string(cells.type):
        is_number = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
        if is_number and not matches(as_text(cells[:1]), _COMPACT).all():
            return _from_numbers(source, cells, lines, name)
        cells = as_text(cells)
    first = cells[0].as_py()
    if is_clock(first):
        cells = pc.binary_join_element_wise("1970-01-01", cells, " ")
    elif re.fullmatch(_COMPACT, first) and matches(cells, _COMPACT).all():
        cells = pc.replace_substring_regex(cells, r"^(....)(..)(..)", r"\1-\2-\3")
        cells = pc.replace_substring_regex(cells, r"(\d\d)(\d\d)(\d\d)$", r" \1:\2:\3")
    elif re.fullmatch(month := r"\d{4}-\d\d", first) and matches(cells, month).all():
        cells = pc.binary_join_element_wise(cells, "01", "-")
    elif not is_date(first):
        return _from_numbers(source, cells, lines, name)
    if source.options.date_order in (None, "ymd") or re.match(r"\d{4}", first):
        for zone in None, "UTC":
            try:
                moments = np.asarray(pc.cast(cells, pa.timestamp("us", zone)).cast(pa.int64()))
            except pa.ArrowInvalid:
                continue
            return Times(moments, moments, "dates")
    if as_mask(pc.match_substring_regex(cells, f"(?i){_MONTH}")).any():
        return _from_words(source, cells, lines)
    return _from_digits(source, cells, lines)


def _from_numbers(source: Source, cells: Any, lines: Ints, name: str) -> Times:
    keys: Ints | Floats
    try:
        keys = np.asarray(pc.cast(cells, pa.int64()))
    except pa.ArrowInvalid:
        is_text = pa.types.is_string(cells.type)
        keys = parse_numbers(source, cells, lines, HINT) if is_text else np.asarray(cells, float)
    if keys.dtype.kind == "f" and (bad := ~(np.abs(keys) < 1e20)).any():
        raise source.error(f"{shown(cells[int(bad.argmax())])} is not {HINT}", lines[bad][0])
    return times_from_numbers(keys, name)


def times_from_numbers(keys: Ints | Floats, name: str) -> Times:
    """Numbers count from 1970 in the unit that their size shows, or are a spreadsheet's days."""
    largest = max(abs(float(keys.min())), abs(float(keys.max())))
    in_days = "date" in name.casefold() or (
        keys.dtype.kind == "f" and (keys != np.floor(keys)).any()
    )
    if in_days and keys.min() >= _SERIAL_OF_1970 and keys.max() < _SERIAL_OF_2100:
        seconds = np.round((keys - _SERIAL_OF_1970) * 86_400).astype(np.int64)
        return Times(keys, seconds * 10**6, "a spreadsheet's day numbers")
    for unit, limit in _UNITS:
        if largest < limit:
            scaled = keys * (10**17 // limit)
            return Times(keys, np.round(scaled).astype(np.int64, copy=False), f"{unit} since 1970")
    return Times(keys, (keys // 1000).astype(np.int64), "nanoseconds since 1970")


def _from_digits(source: Source, cells: Strings, lines: Ints) -> Times:
    found = pc.extract_regex(cells, _IN_DIGITS)

    def part(name: str, width: int = 1) -> Ints:
        digits = pc.utf8_rpad(pc.fill_null(pc.struct_field(found, name), ""), width, "0")
        return np.asarray(pc.cast(digits, pa.int64()))

    hour, minute, second, half = (
        part("hour"),
        part("minute"),
        part("second"),
        pc.struct_field(found, "half"),
    )
    morning, afternoon = matches(half, "am"), matches(half, "pm")
    valid = as_mask(pc.is_valid(found)) & (minute < 60) & (second <= 60)
    valid &= hour <= np.where(morning | afternoon, 12, 24)
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    zone = part("zone_hour") * 60 + part("zone_minute")
    zone = np.where(matches(pc.struct_field(found, "sign"), "-"), -zone, zone)
    clock = ((hour * 60 + minute - zone) * 60 + second) * 10**6 + part("fraction", 6)

    a, b, c = part("a"), part("b"), part("c")
    orders = [source.options.date_order] if source.options.date_order else list(DATE_ORDERS)
    # Two-digit years come last, unless a flag or the values rule that out.
    readings = {order: _days(order, a, b, c) for order in orders}
    fitting = [order for order in orders if (readings[order][1] & valid).all()]
    if not fitting:
        best = max((fits & valid for _, fits in readings.values()), key=np.count_nonzero)
        first = int(best.argmin())
        raise source.error(f"{shown(cells[first])} is not {HINT}", lines[first])
    if len(fitting) > 1 and fitting[-1] == "ymd":
        fitting.pop()
    days = readings[fitting[0]][0]
    if (differ := days != readings[fitting[-1]][0]).any():
        raise source.error(
            f"{shown(cells[int(differ.argmax())])} may have the day or the month first: "
            "pass --date-order dmy or --date-order mdy",
            lines[differ][0],
        )
    moments = days * 86_400 * 10**6 + clock
    return Times(moments, moments, "dates" if (a > 99).all() else f"dates in {fitting[0]} order")


def _days(order: str, a: Ints, b: Ints, c: Ints) -> tuple[Ints, Mask]:
    """Days since 1970, and which dates exist. A four-digit year in front settles a date's order."""
    parts = dict(zip(order, (a, b, c), strict=True))
    year, month, day = (
        np.where(a > 99, x, parts[k]) for k, x in zip("ymd", (a, b, c), strict=True)
    )
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = (year - 1970) * 12 + month - 1
    start, end = (
        (months + n).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for n in (0, 1)
    )
    return start + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)


def _from_words(source: Source, cells: Strings, lines: Ints) -> Times:
    from dateutil import parser

    def offset(name: str | None, seconds: int | None) -> int:
        if name and seconds is None:
            raise ValueError(f"{name} may be one of several time zones")
        return seconds or 0

    distinct = pc.unique(cells)
    places = np.asarray(pc.index_in(cells, distinct))
    moments = np.empty(len(distinct), np.int64)
    for place, text in enumerate(distinct.to_pylist()):
        try:
            if not is_date(text) or re.match(r"\d\d?[-/.]\d", text):
                raise ValueError("it is not spelled like the others")
            moment = parser.parse(text, default=datetime(1970, 1, 1), tzinfos=offset)
            moments[place] = (moment - _EPOCH) // timedelta(microseconds=1)
        except (ValueError, OverflowError) as error:
            line = lines[places == place][0]
            raise source.error(f"{shown(text)} is not {HINT}: {error}", line) from None
    return Times(moments[places], moments[places], "dates")
