"""A second table, with a row for each vertex: its id, and perhaps its weight and its side."""

import io
import json
import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.graph import GraphArrays, with_side_prefix
from ocvc_transforms.formats.storage.files import describe_error
from ocvc_transforms.formats.storage.held import HeldFile
from ocvc_transforms.formats.storage.text import read_bytes, read_lines
from ocvc_transforms.formats.tables.layout import Layout, note_ignored, plain
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.body import read_columns
from ocvc_transforms.formats.tables.sniff.header import find_layout
from ocvc_transforms.formats.tables.sniff.missing import is_missing_word
from ocvc_transforms.formats.tables.sniff.vertex_columns import (
    find_vertex_columns,
    is_vertex_header,
)
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.formats.tables.table import QUOTED
from ocvc_transforms.values.arrays import (
    Floats,
    Int64s,
    Mask,
    Strings,
    as_mask,
    counted,
    matches,
    shown,
)
from ocvc_transforms.values.ids import as_text, column_of, parse_ids
from ocvc_transforms.values.numbers import parse_weights
from ocvc_transforms.values.sides import sides_from

# Joins a vertex's id to its graph's. No text holds it.
IN_GRAPH = " \x1fin "


class VertexTable(NamedTuple):
    """The values of each row that has an id. A column that the table lacks is None."""

    source: Source
    lines: Int64s
    ids: Strings
    graph_ids: Strings | None
    weights: Floats | None  # NaN where the cell is empty.
    is_right: Mask | None

    @property
    def notes(self) -> list[str]:
        return [f"{self.source.path}: {note}" for note in self.source.notes]

    def has_prefixes(self) -> bool:
        return bool(matches(self.ids, "(?s)[LR]:.*").all())

    def in_graphs(self) -> "VertexTable":
        """The same, with each id joined to its graph's if the table has those."""
        if self.graph_ids is None:
            return self
        return self._replace(ids=with_graph(self.ids, self.graph_ids))

    def refuse_clash(self, clash: Mask, what: str) -> None:
        problem = f"{{}} is listed again with another {what}"
        self.source.refuse(clash, self.lines, problem, self.ids)


def read_vertex_table(path: str, options: GraphFileOptions, known: Strings) -> VertexTable:
    """``known`` are the graph's ids, which tell a column of ids from one of labels."""
    # The flags that describe the shape of the graph's file do not describe this one.
    own = replace(options, header=None, skip_lines=0, delimiter=None)
    held = path if isinstance(path, HeldFile) else HeldFile.of(path, "--vertices")
    if (text := _typed_table_as_csv(held)) is not None:
        held, own = text, replace(own, header=True, encoding=None, decimal="point")
    source = Source(held, own)
    layout = find_layout(source, partial(is_vertex_header, options))
    if not layout.rows:
        raise source.error("this table of vertices has no rows")
    layout.first_row_in_doubt = False
    by_graph = _graph_column(layout, options) if options.graph_column else []
    chosen = find_vertex_columns(source, layout, known, by_graph)
    wanted = [column for column in chosen if column is not None]
    note_ignored(source, layout, wanted + by_graph)
    columns = read_columns(source, layout, wanted + by_graph, ids=1)
    ids = pc.replace_substring(columns.ids, QUOTED, "")
    tidy = parse_ids(source, ids, is_typed=text is not None and options.lasting)
    if tidy != ids:  # A typed table of edges may have "1.0" for a name.
        tidy = pc.if_else(pc.is_in(ids, known), ids, tidy)
    ids = tidy.take(columns.places[:, 0])
    named = as_mask(pc.not_equal(ids, ""))
    if (
        options.missing != "none"
        and not options.lasting
        and (suspect := is_missing_word(ids)).any()
    ):
        named &= ~suspect | as_mask(pc.is_in(ids, known))
    if not named.all():
        source.note(f"dropped {counted(np.count_nonzero(~named), 'row')} without an id")
    _, _, lines, cells = columns.where(named)
    (_, weight, side), graph_ids, weights, is_right = chosen, None, None, None
    if by_graph:
        graph_ids = parse_ids(source, cells[by_graph[0]].combine_chunks().cast(ids.type))
    if side is not None:
        is_right = _sides(source, cells[side], lines)
        source.note(f"sides from column {layout.label(side)}")
    if weight is not None:
        weights = parse_weights(source, cells[weight], lines, commas_likely=layout.delimiter == ";")
        source.note(f"vertex weights from column {layout.label(weight)}")
    return VertexTable(source, lines, ids.filter(named), graph_ids, weights, is_right)


def apply_vertex_table(graph: GraphArrays, path: str, options: GraphFileOptions) -> list[str]:
    """Give the graph the table's weights and sides, over its own. Returns notes."""
    table = read_vertex_table(path, options, graph.ids)
    if graph.graphs is None:
        _apply(table, graph)
    else:
        _apply_to_each(table, graph, graph.graphs)
    return table.notes


def with_graph(ids: Strings, graph_ids: Strings) -> Strings:
    return pc.binary_join_element_wise(ids, graph_ids, pa.scalar(IN_GRAPH, ids.type))


def _graph_column(layout: Layout, options: GraphFileOptions) -> list[int]:
    name = plain(options.graph_column or "")
    return [place for place, other in enumerate(layout.names) if plain(other) == name][:1]


def _apply_to_each(table: VertexTable, graph: GraphArrays, graphs: Int64s) -> None:
    """A row is about its id in every graph that has it, or in the one that it names."""
    keys = graph.ids
    if table.graph_ids is not None and graph.graph_ids is not None:
        keys = with_graph(keys, graph.graph_ids.take(graphs))
    encoded = pc.dictionary_encode(keys)
    places, count = np.asarray(encoded.indices), len(encoded.dictionary)
    merged = GraphArrays(
        encoded.dictionary, graph.tails[:0], graph.heads[:0], prefixed=graph.prefixed
    )
    if graph.is_right is not None:
        merged.is_right = np.zeros(count, bool)
        merged.is_right[places] = graph.is_right
    _apply(table.in_graphs(), merged)
    if len(merged.ids) > count and table.graph_ids is None:
        table.source.note("those without edges are in no graph, as the table does not say which")
    elif len(merged.ids) > count:
        pairs = pc.split_pattern(merged.ids[count:], IN_GRAPH, max_splits=1, reverse=True)
        graph.graph_ids = pc.unique(pa.concat_arrays([graph.graph_ids, pc.list_element(pairs, 1)]))
        owners = np.asarray(pc.index_in(pc.list_element(pairs, 1), graph.graph_ids))
        sides = None if merged.is_right is None else merged.is_right[count:]
        graph.add_isolated(pc.list_element(pairs, 0), sides, owners)
        places = np.r_[places, np.arange(count, len(merged.ids))]
    if merged.weights is not None:
        graph.weigh(np.arange(len(places)), merged.weights[places])
    if merged.is_right is not None:
        graph.is_right = merged.is_right[places]


def _apply(table: VertexTable, graph: GraphArrays) -> None:
    source, _, ids, _, weights, is_right = table
    if graph.prefixed and not table.has_prefixes():
        if is_right is None:
            raise source.error(
                "the graph's sides share ids, so add a side column or write ids as L:1 and R:1"
            )
        ids = with_side_prefix(ids, is_right)
    elif graph.prefixed and is_right is None:
        is_right = matches(ids, "(?s)R:.*")

    places = _place(source, graph, ids, is_right)
    known = places >= 0
    if weights is not None:
        table.refuse_clash(graph.weigh(places, weights), "weight")
    if (is_right := table.is_right) is not None:
        if graph.is_right is None:
            if len(unlisted := np.setdiff1d(np.arange(len(graph.ids)), places)):
                raise source.error(
                    f"no side for {counted(len(unlisted), 'vertex', 'vertices')}, such as "
                    f"{shown(graph.ids[unlisted[0]])}; --side-column none ignores sides"
                )
            graph.is_right = np.zeros(len(graph.ids), bool)
        graph.is_right[places[known]] = is_right[known]
        table.refuse_clash(known & (graph.is_right[places] != is_right), "side")


def _sides(source: Source, cells: Strings, lines: Int64s) -> Mask:
    source.refuse(as_mask(pc.equal(cells, "")), lines, "this vertex has no side")
    labels = pc.unique(cells)
    try:
        is_right = sides_from(labels.to_pylist(), source.note)
    except InputError as error:
        raise source.error(f"{error}; see --side-column") from None
    return is_right.take(np.asarray(pc.index_in(cells, labels), np.int64))


def _place(source: Source, graph: GraphArrays, ids: Strings, is_right: Mask | None) -> Int64s:
    """Each row's vertex. Those that the graph lacks are added, unless they would lack a side."""
    new = ~as_mask(pc.is_in(ids, graph.ids))
    if new.all() and len(graph.ids) and len(ids):
        raise source.error(
            f"no id here is in the graph: this has {shown(ids[0])}, that {shown(graph.ids[0])}"
        )
    if new.any():
        added = pc.unique(ids.filter(new))
        what = (
            f"{counted(len(added), 'vertex', 'vertices')} without edges, such as {shown(added[0])}"
        )
        if graph.is_right is not None and is_right is None:
            source.note(f"left out {what}, for want of a side")
        else:
            rows = np.asarray(pc.index_in(added, ids))
            graph.add_isolated(added, None if is_right is None else is_right[rows])
            source.note(f"added {what}")
    return np.asarray(pc.fill_null(pc.index_in(ids, graph.ids), -1), np.int64)


def _typed_table_as_csv(path: HeldFile) -> HeldFile | None:
    """None if the file is text already."""
    try:
        if (table := _typed_table(path)) is None:
            return None
        flat = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
        csv.write_csv(pa.table({name: as_text(table[name]) for name in flat}), text := io.BytesIO())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # On a damaged file these libraries raise errors of every kind.
        raise InputError(f"{path}: cannot be read: {describe_error(error)}") from None
    held = HeldFile(path)
    held.piped = text.getvalue()
    return held


def _typed_table(path: HeldFile) -> pa.Table | None:
    head = next(read_bytes(path), b"")
    if head.startswith(b"PAR1\x15"):
        from pyarrow import parquet

        return parquet.ParquetFile(path.open()).read()
    if head.startswith(b"Obj\x01"):
        import fastavro

        records = list(fastavro.reader(path.open()))
    elif re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', head):
        records = [json.loads(line) for _, line in read_lines(path) if line.strip()]
    else:
        return None
    rows = [dict(record) for record in records]  # type: ignore[arg-type]
    columns = {name: [row.get(name) for row in rows] for name in {k: 0 for r in rows for k in r}}
    return pa.table(
        {
            name: column_of(values)
            for name, values in columns.items()
            if not any(isinstance(value, list | dict) for value in values)
        }
    )
