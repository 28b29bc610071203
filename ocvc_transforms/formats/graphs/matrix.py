"""Arrays saved as tables: a matrix, with or without labels, or a column for each edge."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import GraphArrays, graph_from_rows
from ocvc_transforms.formats.edges.rows import encode_columns, with_tidy_ids
from ocvc_transforms.formats.tables.rows import SPACE, split_rows, words
from ocvc_transforms.formats.tables.sniff.matrix import (
    AMOUNT,
    MARGIN,
    MARK,
    NO_EDGE,
    MatrixLayout,
    find_matrix_layout,
    has_two_sides,
    label_key,
    same_labels,
)
from ocvc_transforms.formats.tables.source import Source, joined
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.arrays import Int64s, Strings, as_mask, counted, matches, shown
from ocvc_transforms.values.ids import parse_ids


def read_matrix(source: Source) -> GraphArrays:
    """Rows and columns are the same vertices if they have the same labels, and else two sides."""
    layout = find_matrix_layout(source)
    if not layout.rows:
        return graph_from_rows(pa.array([], pa.large_string()), np.empty((0, 2), np.int64))
    source.note_title([line for line in source.content if line.number < layout.rows[0].number])
    rows, columns, tails, heads = _entries(source, layout)
    for labels, labelled in (rows, layout.has_row_labels), (columns, layout.has_header):
        if labelled and labels and re.fullmatch(MARGIN, labels[-1], re.IGNORECASE):
            source.note(f"skipped the sums under {shown(labels.pop())}")
    inside = (tails < len(rows)) & (heads < len(columns))
    tails, heads = tails[inside], heads[inside]
    for labels in rows, columns:
        if len(set(labels) - {""}) < len(labels):
            odd = next(label for label in labels if not label or labels.count(label) > 1)
            raise source.error(f"the label {shown(odd)} is empty or stands twice in the matrix")
    source.note("every cell but 0 or an empty one is an edge (an edge's value is no vertex weight)")

    if not has_two_sides(source, layout, rows, columns, tails, heads):
        if layout.has_header != layout.has_row_labels:
            rows = columns = columns if layout.has_header else rows
        elif same_labels(rows, columns) and set(rows) != set(columns):
            spelled = {label_key(label): label for label in rows}
            alike = list(map(label_key, rows)) == list(map(label_key, columns))
            columns = rows if alike else [spelled[label_key(label)] for label in columns]
        ids = pc.dictionary_encode(parse_ids(source, pa.array(rows + columns, pa.large_string())))
        places = np.asarray(ids.indices, np.int64)
        return GraphArrays(ids.dictionary, places[tails], places[len(rows) + heads], mirrored=True)
    source.note("rows are the left side and columns the right")
    is_right = np.arange(len(rows) + len(columns)) >= len(rows)
    ids = parse_ids(source, pa.array(rows + columns, pa.large_string()))
    graph = GraphArrays(ids, tails, len(rows) + heads, is_right=is_right)
    if len(pc.unique(ids)) < len(ids):
        graph.prefix_ids()
    return graph


def _entries(source: Source, layout: MatrixLayout) -> tuple[list[str], list[str], Int64s, Int64s]:
    """The labels of the rows and columns, numbered from 1 if there are none, and each edge's."""
    labels: list[str] = []
    header, width, count = None, 0, 0
    tails, heads = [], []
    blocks = ((lines, source.are_marked(lines)) for lines in source.lines(layout.rows[0].number))
    for rows in split_rows(source, blocks, layout.delimiter):
        if len(rows.numbers) and not width:
            first = rows.cells[0].as_py()
            width = len(first) - layout.has_row_labels
            if layout.has_header:
                # Lines that were cut short did not show whether the header lacks its corner.
                has_corner = layout.has_corner and rows.filled_widths()[:2].max() <= len(first)
                header = first[int(has_corner) : rows.filled_widths()[0]]
                width, rows = len(header), rows.where(np.arange(len(rows.numbers)) > 0)
            elif not any(row.cells[-1] for row in layout.rows):  # Each line ends in a delimiter.
                width -= 1
        widths = rows.widths() - layout.has_row_labels
        filled = rows.filled_widths() - layout.has_row_labels
        may_be_short = layout.delimiter != SPACE and layout.has_header and layout.has_row_labels
        if (bad := (filled > width) | (widths < width) & (not may_be_short)).any():
            raise source.error(
                f"this row of the matrix has {counted(widths[bad][0], 'cell')}, not {width}",
                rows.numbers[bad][0],
            )
        owners, columns = rows.cell_places()
        columns -= layout.has_row_labels
        cells = pc.dictionary_encode(rows.cells.flatten())
        places = np.asarray(cells.indices)
        is_edge = ~matches(cells.dictionary, NO_EDGE)[places] & (columns >= 0)
        if (bad := is_edge & ~matches(cells.dictionary, f"{MARK}|{AMOUNT}")[places]).any():
            raise source.error(
                f"{shown(cells.dictionary[places[bad][0]])} is no cell of a matrix: see --header",
                rows.numbers[owners[bad][0]],
            )
        tails.append(owners[is_edge] + count)
        heads.append(columns[is_edge])
        labels += rows.column(0).to_pylist() if layout.has_row_labels else []
        count += len(widths)
    row_labels = labels or [str(n) for n in range(1, count + 1)]
    return row_labels, header or [str(n) for n in range(1, width + 1)], joined(tails), joined(heads)


def read_edge_index(source: Source) -> GraphArrays:
    """A row of sources above a row of targets, as PyTorch Geometric holds edges."""
    rows: list[tuple[int, Strings, bool]] = []
    start = min((row.number for row in find_matrix_layout(source).rows), default=1)
    for lines in source.lines(start):
        lines = lines.where(~matches(lines.texts, r"[\s,;|\"]*([#%].*)?"))
        corners = as_mask(pc.match_substring_regex(lines.texts, '^("")?[,;\t]'))
        cut = words(lines._replace(texts=pc.replace_substring_regex(lines.texts, '[,;|"]', " ")))
        rows += zip(cut.numbers, (cells.values for cells in cut.cells), corners, strict=True)
    # pandas numbers the columns, and unless told otherwise the rows.
    labelled = len(rows) == 3 and rows[0][2]
    rows = rows[1:] if len(rows) == 3 and len(rows[0][1]) + labelled == len(rows[1][1]) else rows
    if len(rows) != 2 or len(rows[0][1]) != len(rows[1][1]):
        raise source.error("an edge index needs two rows of one length: sources, then targets")
    ids, ends = encode_columns([cells[int(labelled) :] for _, cells, _ in rows])
    ids, ends, *_ = with_tidy_ids(source, Columns(ids, ends, np.full(len(ends), rows[0][0]), {}))
    graph = graph_from_rows(ids, ends, bipartite=bool(source.options.bipartite))
    graph.mirrored = True
    return graph
