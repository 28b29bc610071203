"""Dates and clock times, as text and as objects. All become microseconds since 1970, in UTC."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.values.arrays import Int64s, Origin, Strings, matches

DATE_ORDERS = ("dmy", "mdy", "ymd")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
A_TIME = "a time (--time-column names another column, or none)"
_MICROSECOND = timedelta(microseconds=1)
FIRST_TIME = (datetime.min.replace(tzinfo=UTC) - EPOCH) // _MICROSECOND
LAST_TIME = (datetime.max.replace(tzinfo=UTC) - EPOCH) // _MICROSECOND
_LONGEST = 100
_DAY = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_AFTER_DAY = (
    r"(?:(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,6})\d*)?)? ?([ap]m)?)?"
    r" ?(?:Z|UTC|GMT)? ?(?:([-+])(\d\d):?(\d\d)?)?"
)
_IN_DIGITS = re.compile(f"({_DAY})({_AFTER_DAY})", re.IGNORECASE | re.ASCII)
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?(z|[-+][\d:]+)?")
_MONTH = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b"
_IN_WORDS = re.compile(rf"(?i).*(\d.*{_MONTH}.*\d\d|{_MONTH}.*\d.*\d{{4}}).*")
_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
_DAY_AMONG_WORDS = re.compile(r"(?<![\d./-])\d\d?[-./]\d\d?[-./]\d{2,4}\b")
# dateutil reads GMT+1 as POSIX does, an hour west. JavaScript adds the zone's name in brackets.
_ZONE_WORDS = re.compile(r"\b(GMT|UTC)(?= ?[+-])|(?<=[+-]\d{4}) \(.*\)$")
_POSIX_ZONE = re.compile(r":\d\d ?[A-Z]{3,5}[+-]")


class _OrderError(ValueError):
    """Only ``date_order`` could tell the day from the month."""


def to_micros(moment: date) -> int:
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH) // _MICROSECOND


def is_date(cell: str) -> bool:
    if len(cell) > _LONGEST or len(cell := _ZONE_WORDS.sub("", cell)) >= 60:
        return False
    return bool(_IN_DIGITS.fullmatch(cell) or _IN_WORDS.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def starts_dates(cell: str) -> bool:
    """Whether a column of times that starts with this cell holds dates, and not numbers."""
    return is_date(cell) or is_clock(cell) or bool(_YEAR_AND_MONTH.fullmatch(cell))


def to_date(text: str, order: str | None = None, *, may_be_part: bool = False) -> int:
    """The moment that the text names. With ``may_be_part``, what it lacks is that of 1970-01-01.

    >>> to_date("Thu Jan 01 1970 01:00:02 GMT+0100"), to_date("00:01", may_be_part=True)
    (2000000, 60000000)
    """
    if text[10:11] not in ("+", "-"):  # Python would take a day's zone for its clock.
        with suppress(ValueError):
            return to_micros(datetime.fromisoformat(text.removesuffix(" UTC")))
    try:
        if len(text) > _LONGEST:
            raise ValueError
        if may_be_part and is_clock(text):
            return _clock(f" {text}")
        if may_be_part and _YEAR_AND_MONTH.fullmatch(text):
            return _day(f"{text}-01", order)
        if found := _IN_DIGITS.fullmatch(text):
            return _day(found[1], order) + _clock(found[2])
        return _from_words(text, order, may_be_part and is_date(text))
    except _OrderError:
        raise
    except (ArithmeticError, ValueError):
        raise ValueError("must be a date such as 2024-05-17T09:30:00Z") from None


def _day(text: str, order: str | None) -> int:
    parts = re.split("[-/.]", text)
    if not (order := "ymd" if len(parts[0]) > 2 else order):
        raise _OrderError(
            "may have the day or the month first: write the year first, or for a file or a table "
            "pass --date-order dmy or --date-order mdy"
        )
    year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
    return to_micros(date(year + (0 if year > 99 else 2000 if year < 69 else 1900), month, day))


def _clock(text: str) -> int:
    """Microseconds since midnight in UTC, from what follows a day."""
    if not (found := re.fullmatch(_AFTER_DAY, text, re.IGNORECASE)):
        raise ValueError
    hour, minute, second, zone_hour, zone_minute = (int(found[n] or 0) for n in (1, 2, 3, 7, 8))
    if hour > (12 if found[5] else 24) or minute > 59 or second > 60:
        raise ValueError
    if found[5]:
        hour = hour % 12 + 12 * (found[5].lower() == "pm")
    minute -= (zone_hour * 60 + zone_minute) * (-1 if found[6] == "-" else 1)
    return ((hour * 60 + minute) * 60 + second) * 10**6 + int((found[4] or "").ljust(6, "0"))


def _from_words(text: str, order: str | None, may_be_part: bool) -> int:
    from dateutil import parser

    def year_first(day: re.Match[str]) -> str:
        return (EPOCH + _day(day[0], order) * _MICROSECOND).date().isoformat()

    def offset(zone: str | None, seconds: int | None) -> int | None:
        if (zone and seconds is None) or _POSIX_ZONE.search(text):  # CST is several zones.
            raise ValueError
        return seconds

    text = _DAY_AMONG_WORDS.sub(year_first, _ZONE_WORDS.sub("", text), count=1)
    # Parts that the text lacks come from the default, so a second one shows them.
    defaults = [datetime(1970, 1, 1), datetime(2004, 3, 3)][: 1 if may_be_part else 2]
    [moment] = {parser.parse(text, default=default, tzinfos=offset) for default in defaults}
    return to_micros(moment)


def iso_dates(texts: Strings) -> Any:
    """The microseconds, as an Arrow array, if all texts follow ISO 8601 alike. Else None."""
    for zone in None, "UTC":
        with suppress(pa.ArrowInvalid):  # A cast that fails is slow, so a few cells go first.
            texts[:100].cast(pa.timestamp("us", zone))
            return texts.cast(pa.timestamp("us", zone)).cast(pa.int64())
    return None


def parse_dates(origin: Origin, cells: Strings, lines: Int64s) -> tuple[Int64s, str]:
    """``to_date`` for a column, in which one date may show the order of all. Also its spelling."""
    if (moments := iso_dates(cells)) is not None:
        return np.asarray(moments), "dates"
    order = origin.options.date_order
    if not matches(cells, _DAY + _AFTER_DAY).all():
        read = partial(to_date, order=order, may_be_part=True)
        return _checked(origin, cells, lines, _each(cells, read)), "dates"
    # Days and clock times repeat, where whole moments do not.
    halves = pc.extract_regex(cells, f"^(?P<day>{_DAY})(?P<clock>.*)")
    days, clocks = pc.struct_field(halves, "day"), _each(pc.struct_field(halves, "clock"), _clock)
    readings = {
        one: _each(days, partial(_day, order=one)) + clocks
        for one in ([order] if order else DATE_ORDERS)
    }
    # Two-digit years come last, unless a flag or the values rule that out.
    order = max(readings, key=lambda one: readings[one].count())
    moments = _checked(origin, cells, lines, readings[order])
    rival = readings.get("mdy", readings[order])
    if rival.count() == len(cells):
        doubt = "{} may have the day or the month first: pass --date-order dmy or --date-order mdy"
        origin.refuse(np.asarray(rival) != moments, lines, doubt, cells)
    return moments, "dates" if matches(days, r"\d{3}.*").all() else f"dates in {order} order"


def _each(texts: Strings, read: Callable[[str], int]) -> Any:
    """A masked array of what ``read`` makes of the texts. Each distinct one is read once."""
    distinct = pc.unique(texts)
    values, failed = np.zeros(len(distinct), np.int64), np.zeros(len(distinct), bool)
    for place, text in enumerate(distinct.to_pylist()):
        try:
            values[place] = read(text)
        except ValueError:
            failed[place] = True
    return np.ma.array(values, mask=failed)[np.asarray(pc.index_in(texts, distinct))]


def _checked(origin: Origin, cells: Strings, lines: Int64s, moments: Any) -> Int64s:
    origin.refuse(moments.mask, lines, f"{{}} is not {A_TIME}", cells)
    return np.asarray(moments)
