"""Which columns of a table of edges hold the time, and a time that is split over several."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.times import (
    HINT,
    Times,
    is_clock,
    is_date,
    is_unix_time,
    parse_times,
)
from ocvc_transforms.formats.edges.values import as_text, parse_integers
from ocvc_transforms.formats.tables.layout import Layout, choose_column
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.source import Ints, Source, Strings, matches, shown

# Each part of a date, from the longest: its names, and its least and greatest value.
_PARTS = {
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


def find_time_columns(
    source: Source, layout: Layout, columns: list[int], known: list[int] | None
) -> list[int]:
    """No column, one, or the parts of a date. ``known`` is the column that the format names."""
    options = source.options
    if options.time_column == "none" or options.arrival in ("file", "id", "random"):
        return []
    if (
        options.time_column
        and "," in options.time_column
        and options.time_column not in layout.names
    ):
        listed = options.time_column.split(",")
        return [choose_column(source, layout, "--time-column", name.strip()) for name in listed]
    if options.time_column:
        time = [choose_column(source, layout, "--time-column", options.time_column)]
    elif known is not None:
        time = known
    else:
        time = _split_date(layout, columns) or _find_time(source, layout, columns)
    if len(time) == 1 and layout.all(time[0], _is_day):
        time += _time_of_day(layout, [column for column in columns if column != time[0]])
    return time


def _is_day(cell: str) -> bool:
    return is_date(cell) and ":" not in cell


def _is_moment(cell: str) -> bool:
    return is_unix_time(cell) or (is_date(cell) and ":" in cell)


def _is_one_day(layout: Layout, column: int) -> bool:
    return layout.all(column, _is_day) and len(set(layout.sample(column))) == 1


def _parts(layout: Layout, columns: list[int]) -> dict[str, int]:
    found = {}
    for part, (spelling, _, _) in _PARTS.items():
        places = [c for c in names.named(layout.names, spelling) if c in columns]
        if places := [c for c in places if layout.all(c, lambda cell: not is_date(cell))]:
            found[part] = places[0]
    return found


def _time_of_day(layout: Layout, columns: list[int]) -> list[int]:
    clocks = [column for column in columns if layout.all(column, is_clock)]
    if len(clocks) == 1:
        return clocks
    parts = _parts(layout, columns)
    found: list[int] = []
    for part in "hour", "minute", "second":
        if part not in parts:
            break
        found.append(parts[part])
    return found


def _split_date(layout: Layout, columns: list[int]) -> list[int]:
    """The parts of a date, unless a column holds a whole one."""
    parts = _parts(layout, columns)
    # A column named date is the day of the month only beside a month.
    for day in names.named(layout.names, "date"):
        if "month" not in parts or not layout.all(day, lambda cell: len(cell) < 3):
            return []
    whole = [c for c in names.named(layout.names, names.TIME) if c not in parts.values()]
    if any(layout.all(c, is_date) for c in columns) or any(
        c in columns and layout.sample(c) and not layout.all(c, is_clock) for c in whole
    ):
        return []
    for finer, coarser in ("month", "quarter"), ("day", "quarter"), ("month", "week"):
        if finer in parts:
            parts.pop(coarser, None)
    found = [column for part, column in parts.items() if part not in ("hour", "minute", "second")]
    found += _time_of_day(layout, columns) if "day" in parts else []
    return found if len(found) > 1 and parts.keys() & {"year", "day"} else []


def _find_time(source: Source, layout: Layout, columns: list[int]) -> list[int]:
    if len(found := time_candidates(layout, columns)) > 1:
        raise source.question(
            f"columns {' and '.join(map(layout.label, found[:5]))} may each be the time. If it is "
            "the first (name none for no time)",
            f"--time-column {layout.as_argument(found[0])}",
            layout.rows[0].number if layout.rows else None,
        )
    return found


def time_candidates(layout: Layout, columns: list[int]) -> list[int]:
    """The columns with the best claim to hold the whole time."""
    header = layout.names
    columns = [column for column in columns if layout.is_record or layout.sample(column)]
    dates = [column for column in columns if layout.all(column, is_date)]
    timed = [column for column in columns if not (dates and layout.all(column, is_clock))]
    is_bare = not layout.header or layout.names_in_doubt
    for found in (
        [column for column in names.named(header, names.TIME) if column in timed],
        dates,
        [column for column in names.named(header, names.WEAK_TIME) if column in timed],
        [column for column in columns if is_bare and layout.all(column, is_unix_time)],
    ):
        # Exports are partitioned by the day of a finer time.
        if any(layout.all(column, _is_moment) for column in found):
            found = [column for column in found if not _is_one_day(layout, column)]
        # Of a trip's start and end, the edge comes at the start.
        spans = names.paired([header[c] for c in found], measures=True) if header else []
        if found := [c for at, c in enumerate(found) if all(at != end for _, end, _ in spans)]:
            return found
    return []


def read_times(source: Source, layout: Layout, cells: dict[int, Any], lines: Ints) -> Times:
    """Each row's time, from the columns that ``find_time_columns`` chose."""
    first, *rest = cells
    if not rest:
        times = parse_times(source, cells[first], lines, layout.label(first))
    else:
        texts = {column: pc.fill_null(as_text(values), "") for column, values in cells.items()}
        if len(rest) == 1 and layout.all(first, _is_day) and layout.all(rest[0], is_clock):
            text = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts.values(), " "))
            times = parse_times(source, text, lines, layout.label(first))
        else:
            times = _from_parts(source, layout, texts, lines)
    source.note(f"times from column {' and '.join(map(layout.label, cells))}, as {times.spelling}")
    return times


def _from_parts(source: Source, layout: Layout, cells: dict[int, Strings], lines: Ints) -> Times:
    """A part that no column names is the next shorter one, from the year on."""
    parts: dict[str, Ints] = {}
    moments, dated = np.zeros(len(lines), np.int64), False
    for column, texts in cells.items():
        if layout.all(column, is_date) or layout.all(column, is_clock):
            moments += parse_times(source, texts, lines, layout.label(column)).microseconds
            dated |= layout.all(column, is_date)
            continue
        name = "".join(layout.names[column : column + 1]).lower()
        usual = ("year", "month", "day") * (not dated) + ("hour", "minute", "second")
        named = [
            p for p, (words, _, _) in _PARTS.items() if re.fullmatch(rf"(.*[\W_])?({words})", name)
        ]
        part = next((p for p in [*reversed(named), *usual] if p not in parts), None)
        if part is None:
            raise source.error(f"column {layout.label(column)} is no part of a date")
        parts[part] = _part(source, texts, lines, part, in_month="month" in parts)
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
    has_year = dated or "year" in parts
    return Times(moments, moments, "the parts of a date" + " without a year" * (not has_year))


def _part(source: Source, cells: Strings, lines: Ints, part: str, *, in_month: bool) -> Ints:
    texts = pc.utf8_ltrim(cells, "QqWw") if part in ("quarter", "week") else cells
    if part == "month" and not matches(cells[:1], r"\d.*").all():
        short = pc.utf8_lower(pc.utf8_slice_codeunits(cells, 0, 3))
        numbers = pc.add(pc.index_in(short, pa.array(_MONTHS)), 1)
        texts = pc.coalesce(numbers.cast(pa.string()), cells)
    values = parse_integers(source, texts, lines, f"the {part} of {HINT}")
    _, least, most = _PARTS[part]
    least, most = (1, 31) if part == "day" and in_month else (least, most)
    if (bad := (values < least) | (values > most)).any():
        value = shown(cells[int(bad.argmax())])
        raise source.error(f"{value} is not the {part} of {HINT}", lines[bad][0])
    return values
