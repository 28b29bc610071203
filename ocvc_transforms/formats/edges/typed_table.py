"""Tables of edges whose columns have names and types: Parquet, Avro and JSON Lines."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import Graph
from ocvc_transforms.formats.edges.rows import (
    encode_columns,
    graph_from_edge_rows,
    with_tidy_ids,
)
from ocvc_transforms.formats.tables.layout import Layout, Row
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.columns import EdgeColumns, find_edge_columns
from ocvc_transforms.formats.tables.source import HEAD_LINES, Part, Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.ids import as_text

__all__ = ["EdgeNames", "ReadColumns", "as_text", "edge_column_names", "read_typed_edges"]

#: Gives the named columns of all rows, in order and in pieces, each with the path of its file.
ReadColumns = Callable[[list[str]], Iterable[tuple[str, pa.Table]]]


class EdgeNames(NamedTuple):
    source: str
    target: str
    #: No column, one, or the parts of a date.
    time: list[str]
    graph: str | None


def edge_column_names(path: str, sample: pa.Table, options: GraphFileOptions) -> EdgeNames:
    """The columns that would be read, judged from a table's first rows as in a CSV file."""
    layout, chosen = _choose(Source(path, options, []), sample)
    name = layout.names.__getitem__
    graph = None if chosen.graph is None else name(chosen.graph)
    return EdgeNames(name(chosen.source), name(chosen.target), list(map(name, chosen.time)), graph)


def read_typed_edges(source: Source, sample: pa.Table, read: ReadColumns) -> Graph:
    layout, chosen = _choose(source, sample)
    chosen.describe(source, layout)
    wanted = [layout.names[column] for column in chosen.all]
    pieces: list[list[Any]] = [[] for _ in wanted]
    count = 0
    for path, table in read(list(dict.fromkeys(wanted))):
        if not source.parts or source.parts[-1].path != path:
            source.parts.append(Part(count + 1, path))
        for name, found in zip(wanted, pieces, strict=True):
            column = table[name] if name in table.column_names else pa.nulls(len(table))
            if pa.types.is_nested(column.type):
                raise source.error(f"column {name!r} holds lists or records", count + 1)
            found += column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        count += len(table)
    columns = [_of_one_type(pieces.pop(0)) for _ in wanted]
    ids, ends = encode_columns([columns.pop(0), columns.pop(0)])
    cells = dict(zip(chosen.all[2:], columns, strict=True))
    rows = with_tidy_ids(source, Columns(ids, ends, np.arange(1, count + 1), cells))
    return graph_from_edge_rows(source, layout, chosen, rows)


def _choose(source: Source, sample: pa.Table) -> tuple[Layout, EdgeColumns]:
    flat = [place for place, field in enumerate(sample.schema) if _is_flat(field.type)]
    sample = sample.select(flat).slice(0, HEAD_LINES)
    if sample.num_columns < 2:
        found = ", ".join(map(repr, sample.column_names)) or "none"
        raise source.error(f"an edge needs two columns of single values, and this has {found}")
    texts = [pc.fill_null(as_text(column), "").to_pylist() for column in sample.columns]
    rows = [Row(n, list(cells)) for n, cells in enumerate(zip(*texts, strict=True), 1)]
    layout = Layout("", rows, header=sample.column_names)
    return layout, find_edge_columns(source, layout)


def _is_flat(kind: pa.DataType) -> bool:
    return not pa.types.is_nested(getattr(kind, "storage_type", kind))


def _of_one_type(chunks: list[Any]) -> pa.ChunkedArray:
    """Whole numbers, numbers or moments if all chunks are that, and trimmed text otherwise."""
    chunks = [c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for c in chunks]
    kinds = {chunk.type for chunk in chunks if chunk.null_count < len(chunk)}
    if len(kinds) == 1 and pa.types.is_primitive(kind := kinds.pop()):
        same = [c if c.type == kind else pa.nulls(len(c), kind) for c in chunks]
        return pa.chunked_array(same, kind)
    return pa.chunked_array([pc.fill_null(as_text(chunk), "") for chunk in chunks], pa.string())
