"""Edge lists: SNAP's, KONECT's, and any table with a row for each edge."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import Graph, graph_from_rows
from ocvc_transforms.formats.edges.rows import graph_from_edge_rows, with_tidy_ids
from ocvc_transforms.formats.graphs.matrix_market import MatrixSize, matrix_graph
from ocvc_transforms.formats.storage.files import base_name
from ocvc_transforms.formats.storage.paths import partition_values
from ocvc_transforms.formats.tables.layout import Layout, Row, describe
from ocvc_transforms.formats.tables.rows import COLONS
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.body import read_columns
from ocvc_transforms.formats.tables.sniff.columns import find_edge_columns
from ocvc_transforms.formats.tables.sniff.header import (
    find_edge_layout,
)
from ocvc_transforms.formats.tables.sniff.missing import quotes_its_text
from ocvc_transforms.formats.tables.sniff.sides import Doubt
from ocvc_transforms.formats.tables.source import Ints, Source, Strings, matches

KONECT_BANNER = re.compile(r"(?i)[%#\s]*(sym|asym|bip)[\s,;]+(un|multi|pos|sign|weight|dyn|rat)\w+")
KONECT_SIZE = re.compile(r"[%#]+\s*(\d{1,18})[\s,;]+(\d{1,18})[\s,;]+(\d{1,18})[\s,;]*$")
_SNAP_SIZE = re.compile(r"(?i)[%#\s]*Nodes:\s*\d+[\s,;]+Edges:\s*(\d{1,18})\b")


class _Size(NamedTuple):
    line: int
    numbers: list[int]


def read_edge_list(source: Source, *, konect: bool = False) -> Graph:
    layout = find_edge_layout(source, tabs=not konect)
    size = _take_size_row(source, layout)
    if not layout.rows:
        # Only comments: they are still checked, as hashtags or as a size line.
        read_columns(source, layout, [0, 1], ids=2, ragged=True)
        _check_size(source, layout, size, 0, konect)
        return graph_from_rows(pa.array([], pa.string()), np.empty((0, 2), np.int64))

    folders = _folder_columns(source, layout)
    wide = _with_columns(layout, {name: values[0] for name, values in folders.items()})
    ends_and_time = ((0, 1), [3] * (wide.width > 3)) if konect else (None, None)
    chosen = find_edge_columns(source, wide, *ends_and_time)
    chosen.describe(source, wide, f", {describe(layout)}")
    stored = [c for c in chosen.all if not folders or c < layout.width]
    if stored[:2] != chosen.all[:2]:
        raise source.error("an edge's ends must be columns of the files, not names of folders")
    spreads = layout.last_spreads and layout.width - 1 not in stored
    ragged = konect or spreads or source.options.source_column is not None
    rows = read_columns(source, layout, stored, ids=2, ragged=ragged)
    rows = with_tidy_ids(source, rows, quoted=quotes_its_text(source, layout, stored[:2]))
    for column, values in enumerate(_folder_columns(source, layout).values(), layout.width):
        parts = np.searchsorted([part.first for part in source.parts], rows.lines, side="right")
        rows.cells[column] = pa.array(values, pa.string()).take(parts - 1)
    ids, ends = rows.ids, rows.places
    is_bare = not size and not konect and chosen.graph is None
    if is_bare and (matrix := _bare_matrix(source, layout, ids, ends)):
        return matrix
    if konect and not size and _starts_with_konect_size(layout, len(ends)):
        size = _Size(layout.rows[0].number, list(map(int, layout.rows[0].cells)))
        rows = rows.where(np.arange(len(ends)) > 0)
    size = _check_size(source, layout, size, len(rows.places), konect)
    bipartite = _konect_sides(source, size) if konect else None
    # KONECT numbers each side from 1, and so does MovieLens.
    bare = konect and not size.numbers and base_name(source.path).startswith("out.")
    doubt: Doubt = "nested" if bare else "shared" if layout.delimiter == COLONS else None
    return graph_from_edge_rows(source, wide, chosen, rows, bipartite=bipartite, doubt=doubt)


def _folder_columns(source: Source, layout: Layout) -> dict[str, list[str]]:
    """The columns that Spark and Hive move into folders' names, with each opened part's value."""
    folders = [partition_values(part.path.removeprefix(source.path)) for part in source.parts]
    header = list(map(names.plain, layout.header or []))
    moved = [name for name in folders[0] if names.plain(name) not in header]
    return {name: [values.get(name) or "" for values in folders] for name in moved}


def _with_columns(layout: Layout, more: dict[str, str]) -> Layout:
    if not more:
        return layout
    width = layout.width
    rows = [Row(n, [*(cells + [""] * width)[:width], *more.values()]) for n, cells in layout.rows]
    return replace(layout, rows=rows, folders=list(more))


def _counts(row: Row) -> list[int] | None:
    whole = all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in row.cells)
    return list(map(int, row.cells)) if whole else None


def _take_size_row(source: Source, layout: Layout) -> _Size | None:
    """Three counts above rows of another width are a size line."""
    if layout.header or len(layout.rows) < 2 or source.options.header is False:
        return None
    first, *rest = layout.rows
    counts = _counts(first)
    if not counts or len(counts) != 3 or any(len(row.cells) == 3 for row in rest):
        return None
    if not any(KONECT_BANNER.match(line.text) for line in source.head[:10]):
        return None
    layout.rows, layout.start = rest, first.number + 1
    return _Size(first.number, counts)


def _starts_with_konect_size(layout: Layout, rows: int) -> bool:
    counts = _counts(layout.rows[0])
    if not counts or len(counts) != 3 or counts[0] != rows - 1:
        return False
    rest = [_counts(Row(0, row.cells[:2])) for row in layout.rows[1:]]
    return counts[2] > 1 and all(e and e[0] <= counts[1] and e[1] <= counts[2] for e in rest)


def _bare_matrix(source: Source, layout: Layout, ids: Strings, ends: Ints) -> Graph | None:
    """A first row that counts the rows below it, and bounds their ids, may be a size line."""
    counts = _counts(layout.rows[0])
    if layout.header or source.options.header is False or not counts or len(counts) > 3:
        return None
    if not 0 < counts[-1] == len(ends) - 1 or ends.min() < 0 or not matches(ids, r"\d{1,18}").all():
        return None
    tails, heads = np.asarray(pc.cast(ids, pa.int64()))[ends[1:]].T
    if tails.max() > counts[0] or heads.max() > counts[-2]:
        return None
    line = layout.rows[0].number
    if len(counts) == 2 or counts[0] != counts[1] or min(tails.min(), heads.min()) == 0:
        raise source.error(
            f"{' '.join(map(str, counts))} may be an edge or the graph's size: pass --no-header "
            "for an edge, --header to skip it, or --input-format (matrix-market, metis)",
            line,
        )
    source.note(f"line {line} is the size of a matrix")
    return matrix_graph(source, MatrixSize(line, *counts), tails, heads)


def _check_size(
    source: Source, layout: Layout, size: _Size | None, rows: int, konect: bool
) -> _Size:
    """Hold the count of rows to what the file states. Returns KONECT's size line, or its lack."""
    end = layout.rows[0].number if layout.rows else np.inf
    for number, text in source.head:
        if number < end and (snap := _SNAP_SIZE.match(text)):
            source.check_count(rows, int(snap[1]), "edges", number)
        if number < end and konect and not size and (stated := KONECT_SIZE.match(text)):
            size = _Size(number, list(map(int, stated.groups())))
    if size:
        source.check_count(rows, size.numbers[0], "edges", size.line)
    return size or _Size(0, [])


def _konect_sides(source: Source, size: _Size) -> bool | None:
    for line in source.head[:10]:
        if banner := KONECT_BANNER.match(line.text):
            return banner[1].lower() == "bip"
    if source.options.bipartite is None and size.numbers and size.numbers[1] != size.numbers[2]:
        source.note(f"no banner, but line {size.line} counts two sides")
        return True
    return None
