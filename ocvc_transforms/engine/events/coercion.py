"""The one place where a value becomes an event's field, from a file, a message or an object."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from numbers import Integral, Real
from typing import Any
from uuid import UUID

import numpy as np
from dateutil import parser as dates

from ocvc_transforms.engine.events import MAX_FINITE_WEIGHT, Reason
from ocvc_transforms.engine.events.payloads import EPOCH, brief

_MICROSECOND = timedelta(microseconds=1)
FIRST_TIME = (datetime.min.replace(tzinfo=UTC) - EPOCH) // _MICROSECOND
LAST_TIME = (datetime.max.replace(tzinfo=UTC) - EPOCH) // _MICROSECOND
_INTEGER = re.compile(r"\s*[+-]?[0-9]{1,19}\s*")
_NUMERIC_DATE = re.compile(r"(?<![\d./-])(\d{1,2})[-./](\d{1,2})[-./]\d{2,4}\b")
# dateutil reads GMT+1 as POSIX does, an hour west. JavaScript adds the zone's name in brackets.
_ZONE_WORDS = re.compile(r"\b(GMT|UTC)(?=[+-])|(?<=[+-]\d{4}) \(.*\)$")
_MAX_DATE_LENGTH = 100


@cache
def converters(
    time_unit: int | None = None, date_order: str | None = None, from_file: bool = True
) -> dict[str, Callable[[Any], Any]]:
    """For each field, a function that gives a value's plain form or raises ValueError."""
    time = _to_calendar_time if from_file else to_time
    return {
        "graph_id": to_id,
        "vertex_id": to_id,
        "sequence": to_sequence,
        "event_time": partial(time, unit=time_unit, date_order=date_order),
        "neighbors": to_neighbors,
        "weight": to_weight,
        "side": to_symbol,
        "kind": to_symbol,
        "neighbor_weight": to_weight,
    }


def complaint(name: str, problem: object, value: object, place: str = "") -> tuple[Reason, str]:
    """The reason and message for a value that its field cannot take."""
    reason = Reason.INVALID_WEIGHT if name.endswith("weight") else Reason.INVALID_FIELD
    said = f"{place}: {name} {problem}; it is" if place else f"{name} {problem}, not"
    return reason, f"{said} {brief(value)}".encode(errors="backslashreplace").decode()


def to_id(value: object) -> str:
    """Text stays as it is, and a whole number becomes its digits.

    >>> to_id("007"), to_id(7), to_id(7.0)
    ('007', '7', '7')
    """
    if isinstance(value, str | bytes):
        try:
            return bytes.decode(value if isinstance(value, bytes) else str.encode(value))
        except UnicodeError:
            raise ValueError("must be text in valid UTF-8") from None
    if isinstance(value, UUID):
        return str(value)
    # A large float has lost digits, and two ids may have become one.
    is_exact = not isinstance(value, np.floating | float) or math.fabs(np.spacing(value)) <= 1
    return str(_to_whole(value if is_exact else None, "text or a whole number"))


def to_neighbors(value: object) -> list[str]:
    if isinstance(value, str | bytes | bytearray | Mapping) or not isinstance(value, Iterable):
        raise ValueError("must be a list of vertex ids")
    try:
        return [to_id(item) for item in value if item is not None]
    except ValueError as error:
        raise ValueError(f"must be a list of vertex ids, and each {error}") from None


def to_sequence(value: object) -> int:
    if isinstance(value, str) and _INTEGER.fullmatch(value):
        value = int(value)  # BigQuery's JSON quotes every integer.
    return _in_64_bits(_to_whole(value, "a whole number"))


def to_weight(value: object) -> float:
    """A number, or text such as ``"2.5"`` and ``"Infinity"``."""
    try:
        if not isinstance(value, Real | Decimal | str) or isinstance(value, bool | np.timedelta64):
            raise ValueError
        number = float(value)
        if math.isinf(number) and "inf" not in str(value).lower():
            raise OverflowError
    except OverflowError:
        raise ValueError(f"must be at most {MAX_FINITE_WEIGHT:g}, or else Infinity") from None
    except ValueError:
        raise ValueError("must be a number, with a decimal point and no separators") from None
    return number


def to_symbol(value: object) -> str | None:
    """A side or a kind. ``checks`` knows which there are."""
    if not isinstance(value, str | bytes):
        raise ValueError("must be text")
    return to_id(value).strip() or None


def to_time(value: Any, unit: int | None = None, date_order: str | None = None) -> int | None:
    """A time since 1970. A number counts ``unit`` nanoseconds, or else microseconds.

    >>> to_time("1970-01-01 01:00:02+01:00"), to_time(2, 10**6)
    (2000000, 2000)
    """
    if isinstance(value, str):
        if not value.strip():
            return None
        value = int(value) if _INTEGER.fullmatch(value) else _parse_date(value.strip(), date_order)
    if isinstance(value, date | np.datetime64) and value != value:  # NaT, a missing time.
        return None
    if isinstance(value, date):
        return to_micros(value if isinstance(value, datetime) else datetime(*value.timetuple()[:3]))
    if isinstance(value, np.datetime64):
        micros = value.astype("M8[us]")
        is_finer = np.can_cast(micros.dtype, value.dtype)
        if not is_finer and micros.astype(value.dtype) != value:  # It overflows without a word.
            raise ValueError("must be within the range of 64 bits")
        value, unit = int(micros.astype(np.int64)), None
    # Beam's Timestamp has micros.
    count = _to_whole(getattr(value, "micros", value), "a date, or whole microseconds since 1970")
    return _in_64_bits(count * (unit or 1000) // 1000)


def to_micros(moment: datetime) -> int:
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH) // _MICROSECOND


def _to_calendar_time(value: object, unit: int | None, date_order: str | None) -> int | None:
    """A file seldom states the unit of its numbers, and a wrong one shows in the year."""
    time = to_time(value, unit, date_order)
    if time is not None and not FIRST_TIME <= time <= LAST_TIME:
        raise ValueError("must lie in the years 1 to 9999 (a bare number counts microseconds)")
    return time


def _parse_date(text: str, date_order: str | None) -> datetime:
    try:
        return datetime.fromisoformat(text.removesuffix(" UTC"))
    except ValueError:
        pass
    numeric = _NUMERIC_DATE.search(text[:_MAX_DATE_LENGTH])
    if numeric and date_order is None:
        raise ValueError(
            "may have the day or the month first: "
            "write the year first, or for a file add --date-order dmy or mdy"
        )
    try:
        if len(text) > _MAX_DATE_LENGTH:
            raise ValueError
        # Parts that the text lacks would come from the default, and so differ.
        one, other = (
            dates.parse(
                _ZONE_WORDS.sub("", text),
                default=default,
                dayfirst=bool(numeric) and date_order == "dmy",
                yearfirst=bool(numeric) and date_order == "ymd",
                tzinfos=_offset,
            )
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3))
        )
        # dateutil swaps day and month where that is the only way to get a date.
        if one != other or (numeric and one.month != int(numeric[1 if date_order == "mdy" else 2])):
            raise ValueError
    except (ArithmeticError, ValueError):
        raise ValueError("must be a date such as 2024-05-17T09:30:00Z") from None
    return one


def _offset(zone: str | None, seconds: int | None) -> int | None:
    """Names such as CST stand for several zones."""
    if zone is not None and seconds != 0:
        raise ValueError
    return seconds


def _to_whole(value: Any, wanted: str) -> int:
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)
    if is_number and isinstance(value, Integral):
        return int(value)
    # The bound keeps out NaN, infinity, and exponents that would take hours to spell.
    if is_number and abs(float(value)) < 1e100 and value == int(value):
        return int(value)
    raise ValueError(f"must be {wanted}")


def _in_64_bits(number: int) -> int:
    if not -(2**63) <= number < 2**63:
        raise ValueError("must be within the range of 64 bits")
    return number
