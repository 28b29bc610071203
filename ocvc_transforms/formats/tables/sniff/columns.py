"""Which columns of a table of edges hold the two ends, the time, the graph and the weights."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.tables.layout import Layout, Row, choose_column, note_ignored
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.rows import SPACE
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.bare_ends import Ends
from ocvc_transforms.formats.tables.sniff.ends import ends_by_cells, ends_by_names
from ocvc_transforms.formats.tables.sniff.evidence import Column, is_value, overlap
from ocvc_transforms.formats.tables.sniff.matrix import AMOUNT
from ocvc_transforms.formats.tables.sniff.time_columns import find_time_columns, time_candidates
from ocvc_transforms.formats.tables.source import HEAD_LINES, EdgeDetailError, Source
from ocvc_transforms.values.arrays import shown
from ocvc_transforms.values.dates import is_clock
from ocvc_transforms.values.ids import as_text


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


def find_edge_columns(
    source: Source,
    layout: Layout,
    ends: tuple[int, int] | None = None,
    time: list[int] | None = None,
) -> EdgeColumns:
    """What the flags say, then the format's own ``ends`` and ``time``, then what is sure."""
    options = source.options
    flags = {
        "--graph-column": options.graph_column,
        "--source-weight": options.source_weight,
        "--target-weight": options.target_weight,
    }
    if not options.source_column and not layout.is_record:
        _refuse_other_tables(source, layout)
    taken = [choose_column(source, layout, f, name) if name else None for f, name in flags.items()]
    if options.source_column and options.target_column:
        ends = (
            choose_column(source, layout, "--source-column", options.source_column),
            choose_column(source, layout, "--target-column", options.target_column),
        )
        if ends[0] == ends[1]:
            raise source.error("--source-column and --target-column name the same column")
    elif not ends:
        found = _find_ends(source, layout, taken)
        ends = found.source.place, found.target.place
        time = [found.time.place] if found.time else None
    for (flag, choice), column in zip(flags.items(), taken, strict=True):
        if column in ends:
            raise source.error(f"{flag} {shown(choice)} is an end of the edges")
    others = [column for column in range(layout.width) if column not in (*ends, *taken)]
    return EdgeColumns(*ends, find_time_columns(source, layout, others, time), *taken)


def _find_ends(source: Source, layout: Layout, taken: list[int | None]) -> Ends:
    """The sure ends, among the filled columns that no flag and no folder's name gives."""
    places = [c for c in range(layout.width - len(layout.folders)) if c not in taken]
    columns = [Column(layout, place) for place in places]
    if len(columns) < 2:
        raise source.error(
            f"an edge needs two columns for its ends, and the columns are {shown(layout.names)}"
        )
    if layout.header:
        ends = ends_by_names(columns, is_record=layout.is_record)
        # A comment may be no header at all, so the cells may bear out what its names suggest.
        if ends.doubt is not None and layout.names_in_doubt:
            bare = ends_by_cells(columns)
            is_row_key = bare.source.is_unique and not overlap(bare.source, bare.target)
            if bare.doubt is None and (bare[:2] == ends[:2] or not is_row_key):
                ends = bare
    else:
        # The second may be empty where lone vertices come first.
        columns[2:] = [column for column in columns[2:] if column.values] or columns[2:]
        ends = ends_by_cells(columns)
        if ends.doubt is None and layout.delimiter == SPACE and _may_be_cut_names(*columns):
            ends = ends._replace(doubt="a name may have spaces in it")
    if ends.doubt is not None:
        raise _question(source, layout, ends, places)
    return ends


def _may_be_cut_names(first: Column, _: Column, third: Column | None = None, *__: Column) -> bool:
    if not third or not first.words or first.holds_dates:
        return False
    return third.all(lambda cell: not is_value(cell)) and not third.all(is_clock)


def _question(source: Source, layout: Layout, ends: Ends, places: list[int]) -> InputError:
    """The error that offers these ends as flags, and a time if that would be asked next."""
    offer = {"--source-column": ends.source.place, "--target-column": ends.target.place}
    others = [place for place in places if place not in offer.values()]
    if not source.options.time_column and len(times := time_candidates(layout, others)) > 1:
        offer["--time-column"] = times[0].place
    first = layout.rows[0] if layout.rows else None
    seen = layout.header or (first.cells if first else [])
    flags = " ".join(f"{flag} {layout.as_argument(place)}" for flag, place in offer.items())
    is_matrix = first and layout.width > 4 and all(re.fullmatch(AMOUNT, c) for c in first.cells[1:])
    return source.question(
        f"it is not clear which two of {shown(seen)} are an edge's ends"
        + f", as {ends.doubt}" * bool(ends.doubt)
        + ". If they are columns "
        + f"{layout.label(ends.source.place)} and {layout.label(ends.target.place)}",
        flags + " (or for a matrix, --input-format matrix)" * bool(is_matrix),
        first.number if first and not layout.header else layout.start - 1 or None,
    )


def _refuse_other_tables(source: Source, layout: Layout) -> None:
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


class EdgeNames(NamedTuple):
    source: str
    target: str
    #: No column, one, or the parts of a date.
    time: list[str]
    graph: str | None = None
    source_weight: str | None = None
    target_weight: str | None = None


def choose_fields(
    place: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]] | None,
    options: GraphFileOptions,
    known: Mapping[str, str | None] | None = None,
) -> EdgeNames:
    """Which of the named columns hold what. Where that is unsure, an InputError about ``place``.

    This is for rows that come with names: typed files, data frames, PCollections and messages.
    ``rows`` are the first rows as text, or None for a single record, whose names alone must tell.
    ``known`` names the "source" or the "target" alone. With None there, that end is in no column
    and comes back as an empty name.
    """
    source = Source(place, options, [])
    sample = [Row(number, list(cells)) for number, cells in enumerate(rows or (), 1)]
    layout = Layout("", sample, header=list(header), is_record=rows is None)
    chosen = find_edge_columns(
        source, layout, _known_ends(source, layout, known) if known else None
    )
    one, other = (header[column] if column >= 0 else "" for column in chosen[:2])
    is_guess = rows is None and not known and not options.source_column
    if is_guess and options.bipartite is None and names.suggest_two_id_spaces([one, other]):
        doubt = f"one id in {shown([one, other])} may be two vertices"
        raise EdgeDetailError(*source.question(doubt, "--bipartite or --no-bipartite").args)
    rest = (None if column is None else header[column] for column in chosen[3:])
    return EdgeNames(one, other, [header[column] for column in chosen.time], *rest)


def _known_ends(source: Source, layout: Layout, known: Mapping[str, str | None]) -> tuple[int, int]:
    """The places of both ends. One that is not known is the column that is named like it."""
    places = {
        end: choose_column(source, layout, f"--{end}-column", name) if name else -1
        for end, name in known.items()
    }
    pairs = [(one, other) for one, other, _ in names.paired(layout.names)]
    for side, (end, meaning) in enumerate([("source", names.SOURCE), ("target", names.TARGET)]):
        if end not in places:
            found = [pair[side] for pair in pairs if pair[1 - side] in places.values()]
            found = found or list(set(names.named(layout.names, meaning)) - set(places.values()))
            if len(found) != 1:
                doubt = f"it is not clear which of {shown(layout.names)} is the {end}"
                raise source.question(doubt, f"--{end}-column")
            places[end] = found[0]
    return places["source"], places["target"]


def text_sample(table: pa.Table) -> list[tuple[str, ...]]:
    """The first rows as a CSV file would hold them, with nothing for lists and records."""
    head = table[:HEAD_LINES]
    texts = [as_text(c) if is_flat(c.type) else pa.nulls(len(c), pa.string()) for c in head.columns]
    return list(zip(*(column.fill_null("").to_pylist() for column in texts), strict=True))


def is_flat(kind: pa.DataType) -> bool:
    return not pa.types.is_nested(getattr(kind, "storage_type", kind))
