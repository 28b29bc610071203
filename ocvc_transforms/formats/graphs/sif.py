"""Cytoscape's SIF: a source, a relation and any number of targets, or a vertex alone."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import GraphArrays
from ocvc_transforms.formats.edges.rows import encode_columns, graph_from_edge_rows, with_tidy_ids
from ocvc_transforms.formats.tables.layout import Layout, choose_column
from ocvc_transforms.formats.tables.rows import Rows, split_rows, words
from ocvc_transforms.formats.tables.sniff.columns import EdgeColumns
from ocvc_transforms.formats.tables.sniff.dialect import sif_delimiter
from ocvc_transforms.formats.tables.source import Lines, Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.arrays import as_mask


def read_sif(source: Source) -> GraphArrays:
    blocks = [lines.where(~source.are_marked(lines)) for lines in source.lines()]
    has_tabs = any(as_mask(pc.match_substring(lines.texts, "\t")).any() for lines in blocks)
    delimiter = sif_delimiter(source, has_tabs)
    unmarked = ((lines, np.zeros(len(lines.numbers), bool)) for lines in blocks)
    rows = Rows.join(list(split_rows(source, unmarked, delimiter)))
    _check_short_rows(source, rows)

    # A row gives an edge for each filled cell from the third on, or else one with no target.
    values, (owners, place) = rows.cells.values, rows.cell_places()
    is_target = (place > 1) & as_mask(pc.not_equal(values, ""))
    is_alone = (place == 0) & (rows.filled_widths() < 3)[owners]
    taken = np.flatnonzero(is_target | is_alone)
    owners = owners[taken]
    targets = values.take(pa.array(taken, mask=is_alone[taken]))
    ids, ends = encode_columns([rows.column(0).take(owners), targets])

    layout = Layout(delimiter, header=["source", "relation", "target"])
    chosen, others = EdgeColumns(0, 2, []), {}
    if column := source.options.graph_column:
        if choose_column(source, layout, "--graph-column", column) != 1:
            raise source.error("--graph-column can only be the relation, column 2")
        chosen, others = chosen._replace(graph=1), {1: rows.column(1).take(owners)}
    edges = with_tidy_ids(source, Columns(ids, ends, rows.numbers[owners], others))
    # A vertex alone has no relation, and so no graph.
    edges = edges.where(~is_alone[taken]) if column else edges
    return graph_from_edge_rows(source, layout, chosen, edges)


def _check_short_rows(source: Source, rows: Rows) -> None:
    widths = rows.filled_widths()
    relations = pc.unique(rows.column(1).filter(widths > 2))
    unknown = (widths == 2) & ~as_mask(pc.is_in(rows.column(1), relations))
    problem = "{} lacks a relation or a target: see --delimiter and --input-format"
    source.refuse(unknown, rows.numbers, f"{problem} (edge-list, adjlist)", rows.cells)
    alone = words(Lines(rows.numbers, rows.column(0)).where(widths == 1))
    spaced = (alone.widths() > 2) & as_mask(pc.is_in(alone.column(1), relations))
    doubt = "this row is parted by spaces and others by tabs, so it may be one name"
    answer = "pass --delimiter space if no name has a space in it"
    source.refuse(spaced, alone.numbers, f"{doubt}: {answer}")
