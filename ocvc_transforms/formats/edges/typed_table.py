"""Tables of edges whose columns have names and types: Parquet, Avro and JSON Lines."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import GraphArrays
from ocvc_transforms.formats.edges.rows import (
    encode_columns,
    graph_from_edge_rows,
    with_tidy_ids,
)
from ocvc_transforms.formats.tables.layout import Layout, Row
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.columns import find_edge_columns
from ocvc_transforms.formats.tables.sniff.fields import EdgeNames, choose_fields
from ocvc_transforms.formats.tables.source import HEAD_LINES, PartStart, Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.ids import as_text

#: Gives the named columns of all rows, in order and in pieces, each with the path of its file.
ReadColumns = Callable[[list[str]], Iterable[tuple[str, pa.Table]]]


def edge_column_names(path: str, sample: pa.Table, options: GraphFileOptions) -> EdgeNames:
    """The columns that would be read, judged from a table's first rows as in a CSV file."""
    layout = _layout(Source(path, options, []), sample)
    return choose_fields(path, layout.names, [row.cells for row in layout.rows], options)


def text_sample(table: pa.Table) -> list[tuple[str, ...]]:
    """The first rows as a CSV file would hold them, with nothing for lists and records."""
    head = table[:HEAD_LINES]
    texts = [
        as_text(c) if _is_flat(c.type) else pa.nulls(len(c), pa.string()) for c in head.columns
    ]
    return list(zip(*(column.fill_null("").to_pylist() for column in texts), strict=True))


def read_typed_edges(source: Source, sample: pa.Table, read: ReadColumns) -> GraphArrays:
    layout = _layout(source, sample)
    chosen = find_edge_columns(source, layout)
    chosen.describe(source, layout)
    wanted = [layout.names[column] for column in chosen.all]
    pieces: list[list[Any]] = [[] for _ in wanted]
    count = 0
    for path, table in read(list(dict.fromkeys(wanted))):
        if not source.parts or source.parts[-1].path != path:
            source.parts.append(PartStart(count + 1, path))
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


def _layout(source: Source, sample: pa.Table) -> Layout:
    flat = [place for place, field in enumerate(sample.schema) if _is_flat(field.type)]
    sample = sample.select(flat)
    if sample.num_columns < 2:
        found = ", ".join(map(repr, sample.column_names)) or "none"
        raise source.error(f"an edge needs two columns of single values, and this has {found}")
    rows = [Row(n, list(cells)) for n, cells in enumerate(text_sample(sample), 1)]
    return Layout("", rows, header=sample.column_names)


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
