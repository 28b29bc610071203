"""An array with a column for each edge."""

import numpy as np
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import GraphArrays, graph_from_rows
from ocvc_transforms.formats.edges.rows import encode_columns, with_tidy_ids
from ocvc_transforms.formats.tables.rows import words
from ocvc_transforms.formats.tables.sniff.matrix import (
    find_matrix_layout,
)
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.arrays import Strings, as_mask, matches


def read_edge_index(source: Source) -> GraphArrays:
    """A row of sources above a row of targets, as PyTorch Geometric holds edges."""
    rows: list[tuple[int, Strings, bool]] = []
    for lines in source.lines(
        min((row.number for row in find_matrix_layout(source).rows), default=1)
    ):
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
