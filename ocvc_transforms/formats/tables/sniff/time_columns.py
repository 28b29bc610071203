"""Which columns of a table of edges hold the time."""

from ocvc_transforms.formats.tables.layout import Layout, choose_column
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.date_parts import PARTS
from ocvc_transforms.values.dates import is_clock, is_date
from ocvc_transforms.values.times import is_unix_time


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
    for part, (spelling, _, _) in PARTS.items():
        places = [c for c in names.named(layout.names, spelling) if c in columns]
        if places := [
            c for c in places if layout.is_record or layout.all(c, lambda x: not is_date(x))
        ]:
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
        c in columns and (layout.is_record or layout.sample(c)) and not layout.all(c, is_clock)
        for c in whole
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
