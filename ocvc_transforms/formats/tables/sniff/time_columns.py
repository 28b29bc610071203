"""Which columns of a table of edges hold the time."""

from itertools import takewhile

from ocvc_transforms.formats.tables.layout import Layout, choose_column
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.evidence import Column
from ocvc_transforms.formats.tables.source import EdgeDetailError, Source
from ocvc_transforms.values.date_parts import PARTS
from ocvc_transforms.values.dates import is_clock, is_date
from ocvc_transforms.values.times import is_unix_time

_CLOCK_PARTS = ("hour", "minute", "second")


def find_time_columns(
    source: Source, layout: Layout, places: list[int], known: list[int] | None
) -> list[int]:
    """No column, one, or the parts of a date. ``known`` is the column that the format names."""
    choice = source.options.time_column
    if choice == "none" or source.options.arrival in ("file", "id", "random"):
        return []
    if choice:
        listed = [choice] if choice in layout.names else map(str.strip, choice.split(","))
        known = [choose_column(source, layout, "--time-column", name) for name in listed]
    columns = _filled(layout, places)
    time = _split_date(columns) if known is None else [Column(layout, place) for place in known]
    if known is None and not time and len(time := time_candidates(layout, places)) > 1:
        labels = " and ".join(layout.label(column.place) for column in time[:5])
        question = source.question(
            f"columns {labels} may each be the time. If it is the first (name none for no time)",
            f"--time-column {layout.as_argument(time[0].place)}",
            layout.rows[0].number if layout.rows else None,
        )
        raise EdgeDetailError(*question.args)
    if len(time) == 1 and time[0].all(_is_day):
        time += _time_of_day(columns)
    return [column.place for column in time]


def time_candidates(layout: Layout, places: list[int]) -> list[Column]:
    """The columns with the best claim to hold the whole time."""
    columns = _filled(layout, places)
    dates = [column for column in columns if column.all(is_date)]
    timed = [column for column in columns if not (dates and column.all(is_clock))]
    is_bare = not layout.header or layout.names_in_doubt
    for found in (
        _named(timed, names.TIME),
        dates,
        _named(timed, names.WEAK_TIME),
        [column for column in columns if is_bare and column.holds_unix_times],
    ):
        # Exports are partitioned by the day of a finer time.
        if any(column.all(_is_moment) for column in found):
            found = [c for c in found if not (c.all(_is_day) and len(c.values) == 1)]
        # Of a trip's start and end, the edge comes at the start.
        ends = [end for _, end, _ in names.paired([c.name for c in found], measures=True)]
        if found := [column for at, column in enumerate(found) if at not in ends]:
            return found
    return []


def _filled(layout: Layout, places: list[int]) -> list[Column]:
    return [c for c in (Column(layout, place) for place in places) if c.values or layout.is_record]


def _named(columns: list[Column], meaning: str) -> list[Column]:
    return [column for column in columns if names.means(column.name, meaning)]


def _is_day(cell: str) -> bool:
    return is_date(cell) and ":" not in cell


def _is_moment(cell: str) -> bool:
    return is_unix_time(cell) or (is_date(cell) and ":" in cell)


def _parts(columns: list[Column]) -> dict[str, Column]:
    """The columns that are named as parts of a date, from the longest part."""
    found = {}
    for part, (spelling, _, _) in PARTS.items():
        for column in [c for c in _named(columns, spelling) if not any(map(is_date, c.values))][:1]:
            found[part] = column
    return found


def _time_of_day(columns: list[Column]) -> list[Column]:
    clocks, parts = [column for column in columns if column.all(is_clock)], _parts(columns)
    present = takewhile(parts.__contains__, _CLOCK_PARTS)
    return clocks if len(clocks) == 1 else [parts[part] for part in present]


def _split_date(columns: list[Column]) -> list[Column]:
    """The parts of a date, unless a column holds a whole one."""
    parts = _parts(columns)
    # A column named date is the day of the month only beside a month.
    for day in _named(columns, "date"):
        if "month" not in parts or not day.all(lambda cell: len(cell) < 3):
            return []
    whole = [c for c in _named(columns, names.TIME) if c not in parts.values()]
    if any(c.all(is_date) for c in columns) or not all(c.all(is_clock) for c in whole):
        return []
    for finer, coarser in ("month", "quarter"), ("day", "quarter"), ("month", "week"):
        if finer in parts:
            parts.pop(coarser, None)
    found = [column for part, column in parts.items() if part not in _CLOCK_PARTS]
    found += _time_of_day(columns) if "day" in parts else []
    return found if len(found) > 1 and parts.keys() & {"year", "day"} else []
