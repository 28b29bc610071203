"""One value of an event field, as other tools write it. Each function raises ValueError."""

import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from dateutil import parser as dates

from ocvc_transforms.engine.events.payloads import EPOCH

_MICROSECOND = timedelta(microseconds=1)
FIRST_TIME = (datetime.min.replace(tzinfo=UTC) - EPOCH) // _MICROSECOND
LAST_TIME = (datetime.max.replace(tzinfo=UTC) - EPOCH) // _MICROSECOND
_INTEGER = re.compile(r"\s*[+-]?[0-9]{1,19}\s*")
_NUMERIC_DATE = re.compile(r"(?<![\d./-])(\d{1,2})[-./](\d{1,2})[-./]\d{2,4}\b")
# dateutil reads GMT+1 as POSIX does, an hour west. JavaScript adds the zone's name in brackets.
_ZONE_WORDS = re.compile(r"\b(GMT|UTC)(?=[+-])|(?<=[+-]\d{4}) \(.*\)$")
_MAX_DATE_LENGTH = 100


def to_id(value: object) -> str:
    """Text stays as it is, and a whole number becomes its digits.

    >>> to_id("007"), to_id(7), to_id(7.0)
    ('007', '7', '7')
    """
    if isinstance(value, str | bytes):
        return _to_text(value)
    if isinstance(value, UUID):
        return str(value)
    return str(_to_whole(value, "text or a whole number"))


def to_neighbors(value: object) -> list[str]:
    if not isinstance(value, list):
        raise ValueError("must be a list of ids")
    try:
        return [to_id(item) for item in value if item is not None]
    except ValueError as error:
        raise ValueError(f"holds an id that {error}") from None


def to_sequence(value: object) -> int:
    if isinstance(value, str) and _INTEGER.fullmatch(value):
        value = int(value)  # BigQuery's JSON quotes every integer.
    number = _to_whole(value, "a whole number")
    if not -(2**63) <= number < 2**63:
        raise ValueError("must fit in 64 bits")
    return number


def to_weight(value: object) -> float:
    """A number, or text such as ``"2.5"`` and ``"Infinity"``."""
    if isinstance(value, int | float | Decimal | str) and not isinstance(value, bool):
        try:
            return float(value)
        except (OverflowError, ValueError):
            pass
    raise ValueError("must be a number, with a decimal point and no separators")


def to_symbol(value: object) -> str | None:
    """A side or a kind. The engine knows which there are."""
    if not isinstance(value, str | bytes):
        raise ValueError("must be text")
    return _to_text(value).strip() or None


def to_microseconds(value: object, unit: int | None, date_order: str | None) -> int | None:
    """A time since 1970. A number counts ``unit`` nanoseconds, or else microseconds.

    >>> to_microseconds("1970-01-01 01:00:02+01:00", None, None), to_microseconds(2, 10**6, None)
    (2000000, 2000)
    """
    if isinstance(value, str):
        if not value.strip():
            return None
        value = int(value) if _INTEGER.fullmatch(value) else _parse_date(value.strip(), date_order)
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
        time = ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH) // _MICROSECOND
    else:
        time = _to_whole(value, "a date, or whole microseconds since 1970") * (unit or 1000) // 1000
    if not FIRST_TIME <= time <= LAST_TIME:
        raise ValueError("must lie in the years 1 to 9999 (a bare number counts microseconds)")
    return time


def _parse_date(text: str, date_order: str | None) -> datetime:
    try:
        return datetime.fromisoformat(text.removesuffix(" UTC"))
    except ValueError:
        pass
    numeric = _NUMERIC_DATE.search(text[:_MAX_DATE_LENGTH])
    if numeric and date_order is None:
        raise ValueError("may have the day or the month first: add --date-order dmy or mdy")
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


def _to_text(value: str | bytes) -> str:
    try:
        text = value.decode() if isinstance(value, bytes) else value
        if not text.isascii():
            text.encode()
    except UnicodeError:
        raise ValueError("must be valid UTF-8") from None
    return text


def _to_whole(value: object, wanted: str) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    # Past 2**53 a float has lost digits, and two ids may have become one.
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if isinstance(value, Decimal) and value.adjusted() < 100 and value == int(value):
        return int(value)
    raise ValueError(f"must be {wanted}")
