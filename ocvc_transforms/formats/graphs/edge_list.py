"""Edge lists: SNAP's, KONECT's, and any table with a row for each edge."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ocvc_transforms.formats.edges.graph import GraphArrays, graph_from_rows
from ocvc_transforms.formats.edges.rows import graph_from_edge_rows, with_tidy_ids
from ocvc_transforms.formats.graphs.matrix_market import MatrixSize, matrix_graph
from ocvc_transforms.formats.storage.files import base_name
from ocvc_transforms.formats.storage.paths import partition_values
from ocvc_transforms.formats.tables.layout import Layout, Row, describe, plain
from ocvc_transforms.formats.tables.rows import COLONS
from ocvc_transforms.formats.tables.sniff import size_lines
from ocvc_transforms.formats.tables.sniff.body import Doubt, read_columns
from ocvc_transforms.formats.tables.sniff.columns import find_edge_columns
from ocvc_transforms.formats.tables.sniff.header import find_edge_layout
from ocvc_transforms.formats.tables.sniff.missing import quotes_its_text
from ocvc_transforms.formats.tables.source import Source


def read_edge_list(source: Source, *, konect: bool = False) -> GraphArrays:
    layout = find_edge_layout(source, tabs=not konect)
    size = size_lines.take_size_row(source, layout)
    if not layout.rows:
        # Only comments: they are still checked, as hashtags or as a size line.
        read_columns(source, layout, [0, 1], ids=2, ragged=True)
        size_lines.check_size(source, layout, size, 0, konect)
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
    if is_bare and (stated := size_lines.matrix_size_row(source, layout, ids, ends)):
        tails, heads = np.asarray(ids.cast(pa.int64()))[ends[1:]].T
        return matrix_graph(source, MatrixSize(stated.line, *stated.numbers), tails, heads)
    if konect and not size and (size := size_lines.konect_size_row(layout, len(ends))):
        rows = rows.where(np.arange(len(ends)) > 0)
    size = size_lines.check_size(source, layout, size, len(rows.places), konect)
    bipartite = size_lines.konect_sides(source, size) if konect else None
    # KONECT numbers each side from 1, and so does MovieLens.
    bare = konect and not size.numbers and base_name(source.path).startswith("out.")
    doubt: Doubt = "nested" if bare else "shared" if layout.delimiter == COLONS else None
    return graph_from_edge_rows(source, wide, chosen, rows, bipartite=bipartite, doubt=doubt)


def _folder_columns(source: Source, layout: Layout) -> dict[str, list[str]]:
    """The columns that Spark and Hive move into folders' names, with each opened part's value."""
    folders = [partition_values(part.path.removeprefix(source.path)) for part in source.parts]
    header = list(map(plain, layout.header or []))
    moved = [name for name in folders[0] if plain(name) not in header]
    return {name: [values.get(name) or "" for values in folders] for name in moved}


def _with_columns(layout: Layout, more: dict[str, str]) -> Layout:
    if not more:
        return layout
    width = layout.width
    rows = [Row(n, [*(cells + [""] * width)[:width], *more.values()]) for n, cells in layout.rows]
    return replace(layout, rows=rows, folders=list(more))
