"""Which columns of a table of edges hold the two ends, the time and the graph."""

from typing import NamedTuple

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.times import is_date
from ocvc_transforms.formats.tables.layout import Layout, choose_column, note_ignored
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.bare_ends import find_bare_ends
from ocvc_transforms.formats.tables.sniff.evidence import is_value
from ocvc_transforms.formats.tables.sniff.time_columns import find_time_columns
from ocvc_transforms.formats.tables.source import Source, shown


class EdgeColumns(NamedTuple):
    source: int
    target: int
    #: No column, one, or the parts of a date.
    time: list[int]
    graph: int | None = None
    source_weight: int | None = None
    target_weight: int | None = None

    @property
    def all(self) -> list[int]:
        """The ends, then each other column once."""
        others = [*self.time, self.graph, self.source_weight, self.target_weight]
        return [self.source, self.target, *(c for c in dict.fromkeys(others) if c is not None)]

    def describe(self, source: Source, layout: Layout, remark: str = "") -> None:
        ends = f"{layout.label(self.source)} to {layout.label(self.target)}"
        source.note(f"edges from column {ends}{remark}")
        note_ignored(source, layout, self.all, " (an edge's value is no vertex weight)")


def is_edge_header(source: Source, cells: list[str]) -> bool:
    chosen = {source.options.source_column, source.options.target_column} - {None}
    if chosen and {names.plain(str(name)) for name in chosen} <= set(map(names.plain, cells)):
        return not any(map(is_value, cells))
    return names.named_ends(cells) is not None


def find_edge_columns(source: Source, layout: Layout, *, konect: bool = False) -> EdgeColumns:
    options = source.options
    _refuse_other_tables(source, layout)
    graph, time = None, None
    if options.graph_column:
        graph = choose_column(source, layout, "--graph-column", options.graph_column)
    if options.source_column and options.target_column:
        tail = choose_column(source, layout, "--source-column", options.source_column)
        head = choose_column(source, layout, "--target-column", options.target_column)
        if tail == head:
            raise source.error("--source-column and --target-column name the same column")
    elif konect:
        tail, head = 0, 1
    else:
        tail, head, time = _find_ends(source, layout, graph)
    if graph in (tail, head):
        raise source.error(f"--graph-column {shown(options.graph_column)} is an end of the edges")
    if konect:
        time = [3] if layout.width > 3 else []
    stated = {"--source-weight": options.source_weight, "--target-weight": options.target_weight}
    weights = [choose_column(source, layout, f, n) if n else None for f, n in stated.items()]
    others = [c for c in range(layout.width) if c not in (tail, head, graph, *weights)]
    return EdgeColumns(tail, head, find_time_columns(source, layout, others, time), graph, *weights)


def _find_ends(
    source: Source, layout: Layout, graph: int | None
) -> tuple[int, int, list[int] | None]:
    """Judged without the graph's column, empty ones, and those from the names of folders."""
    places = [c for c in range(layout.width - len(layout.folders)) if c != graph]
    if len(places) < 2:
        raise source.error("an edge needs two columns beside that of --graph-column")
    if not layout.header:  # The second may be empty where lone vertices come first.
        places[2:] = [column for column in places[2:] if layout.sample(column)] or places[2:]
    rest = layout.select(places) if len(places) < layout.width else layout
    if rest.header:
        tail, head = _named_ends(source, rest)
        return places[tail], places[head], None
    if isinstance(found := find_bare_ends(rest), str):
        raise _unclear(source, rest, f", as {found}" * (graph is None))
    return places[found.source], places[found.target], found.time and [places[found.time[0]]]


def _unclear(source: Source, layout: Layout, cause: str = "") -> InputError:
    matrix = ", or --input-format matrix" * (layout.width > 4)
    header, line = layout.header, layout.start - 1 if layout.header else layout.rows[0].number
    return source.error(
        f"it is not clear which two of {shown(header or layout.rows[0].cells)} are an edge's "
        f"ends{cause}: pass --source-column and --target-column{matrix}",
        line or None,
    )


def _refuse_other_tables(source: Source, layout: Layout) -> None:
    if source.options.source_column:
        return
    header, rows = layout.header or [], [row.cells for row in layout.rows]
    if names.named(header, "vertexid") and names.named(header, "graphid|neighbors|sequence"):
        raise source.error(
            "this is a table of events or results, not of edges; "
            "events are read from Avro, JSON Lines and Parquet"
        )
    if layout.width < 2:
        raise source.error(
            f"an edge needs two columns, but {shown((header or rows[0])[0])} is one: "
            "see --delimiter and --input-format (adjlist, metis)",
            layout.rows[0].number,
        )


def _named_ends(source: Source, layout: Layout) -> tuple[int, int]:
    header = layout.header or []
    ends = names.named_ends(header)
    if ends and not any(layout.all(column, is_date) for column in ends):
        return ends
    if [names.plain(name) for name in header[:2]] in (["s", "t"], ["v", "w"]):
        return 0, 1
    for pair in "ij", ("id1", "id2"):  # As contact logs have them, after the time.
        found = [names.named(header, name) for name in pair]
        first = found[0][0] if list(map(len, found)) == [1, 1] else None
        if first is not None and len(names.named(header[:first], names.COMMON)) < 2:
            return first, found[1][0]
    about_edges = names.named(header, f"{names.TIME}|{names.WEAK_TIME}|{names.EDGE_VALUE}|")
    left = [c for c in range(len(header)) if c not in about_edges and not layout.all(c, is_date)]
    if len(left) > 2:
        left = [c for c in left if c not in names.named(header, names.ROW_NUMBER)]
    if len(left) < 2 or len(names.named(header, f"{names.SOURCE}|{names.TARGET}")) > 2:
        raise _unclear(source, layout)
    common = [c for c in left if c in names.named(header, names.COMMON)]
    if len(left) > 2 and common[:2] != left[:2] and not _share_ids(layout, *left[:2]):
        raise _unclear(source, layout)
    return left[0], left[1]


def _share_ids(layout: Layout, one: int, other: int) -> bool:
    cells = set(layout.sample(one)) & set(layout.sample(other))
    return any(not is_value(cell) for cell in cells)
