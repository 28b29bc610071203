"""A time that is split over several columns, such as year, month and day."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.values.arrays import Int64s, Origin, Strings, matches, shown
from ocvc_transforms.values.dates import A_TIME, is_clock, is_date
from ocvc_transforms.values.ids import as_text
from ocvc_transforms.values.numbers import parse_integers
from ocvc_transforms.values.times import Times, parse_times

#: Each part of a date, from the longest: its names, and its least and greatest value.
PARTS = {
    "year": ("year|yr|yyyy", 1, 9999),
    "quarter": ("quarter|qtr", 1, 4),
    "month": ("month|mon|mo", 1, 12),
    "week": ("week|wk", 0, 10**5),
    "day": ("day|dayofmonth|dayofyear|doy|dd|date", 0, 10**6),
    "hour": ("hour|hr|hh", 0, 24),
    "minute": ("minute|min", 0, 59),
    "second": ("second|sec", 0, 60),
}
_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def parse_time_columns(
    origin: Origin, names: list[str], columns: list[pa.Array], lines: Int64s
) -> Times:
    """Each row's time. A part that its column does not name is the next shorter, from the year."""
    if len(columns) == 1:
        return parse_times(origin, columns[0], lines, names[0])
    parts: dict[str, Int64s] = {}
    moments, dated = np.zeros(len(lines), np.int64), None
    for name, column in zip(names, columns, strict=True):
        texts = pc.fill_null(as_text(column), "")
        example = pc.max(texts).as_py()
        if is_date(example) or is_clock(example):
            if is_clock(example):  # A day without one starts at midnight.
                texts = pc.if_else(pc.equal(texts, ""), "00:00", texts)
            times = parse_times(origin, texts, lines, name)
            moments += times.microseconds
            dated = times.spelling if is_date(example) else dated
            continue
        usual = ("year", "month", "day") * (not dated) + ("hour", "minute", "second")
        named = [p for p in PARTS if re.fullmatch(rf"(?i)(.*[\W_])?({PARTS[p][0]})", name)]
        part = next((p for p in [*reversed(named), *usual] if p not in parts), None)
        if part is None:
            raise origin.error(f"column {shown(name)} is no part of a date")
        parts[part] = _part(origin, texts, lines, part, in_month="month" in parts)
    if not dated:
        # 1972 has a 29 February.
        year = parts.get("year", np.array(1972 if "month" in parts else 1970))
        year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
        month = parts.get("month", parts.get("quarter", np.array(1)) * 3 - 2)
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        moments += months.astype("datetime64[us]").astype(np.int64)
    for part in parts.keys() & _SECONDS:
        from_one = part in ("week", "day") and bool(parts.keys() & {"year", "month"})
        moments += (parts[part] - from_one) * (_SECONDS[part] * 10**6)
    spelling = "the parts of a date" + " without a year" * (not dated and "year" not in parts)
    return Times(moments, moments, dated if dated and not parts else spelling)


def _part(origin: Origin, cells: Strings, lines: Int64s, part: str, *, in_month: bool) -> Int64s:
    texts = pc.utf8_ltrim(cells, "QqWw") if part in ("quarter", "week") else cells
    if part == "month" and not matches(cells[:1], r"\d.*").all():
        short = pc.utf8_lower(pc.utf8_slice_codeunits(cells, 0, 3))
        numbers = pc.add(pc.index_in(short, pa.array(_MONTHS)), 1)
        texts = pc.coalesce(numbers.cast(pa.string()), cells)
    values = parse_integers(origin, texts, lines, what := f"the {part} of {A_TIME}")
    least, most = (1, 31) if part == "day" and in_month else PARTS[part][1:]
    origin.refuse((values < least) | (values > most), lines, f"{{}} is not {what}", cells)
    return values
