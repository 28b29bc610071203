"""Tables of edges in Avro, JSON Lines and Parquet. What their rows mean is as in a CSV file."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events.names import listed
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.graph import GraphArrays
from ocvc_transforms.formats.edges.rows import encode_columns, graph_from_edge_rows, with_tidy_ids
from ocvc_transforms.formats.events import avro_reader, jsonl_reader
from ocvc_transforms.formats.events.jsonl_reader import RowNeeds
from ocvc_transforms.formats.graphs.reader import GraphFile, graph_file
from ocvc_transforms.formats.storage.paths import partition_values
from ocvc_transforms.formats.tables.layout import Layout, Row
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.columns import (
    EdgeNames,
    choose_fields,
    find_edge_columns,
    is_flat,
    text_sample,
)
from ocvc_transforms.formats.tables.sniff.names import named_ends
from ocvc_transforms.formats.tables.source import HEAD_LINES, PartStart, Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.ids import as_text

_TIMELESS = ("file", "id", "random")
#: Gives the named columns of all rows, in order and in pieces, each with the path of its file.
ReadColumns = Callable[[list[str]], Iterable[tuple[str, pa.Table]]]


class EdgeTable:
    """``parts`` has each file's path and format. Raises InputError if the columns are in doubt."""

    def __init__(self, path: str, parts: list[tuple[str, str]], options: GraphFileOptions) -> None:
        self._path, self._parts, self._options = path, parts, options
        self._sample = self._first_rows()
        try:
            self.chosen = edge_column_names(path, self._sample, options)
        except InputError as error:
            if options.source_column or named_ends(self._sample.column_names):
                raise
            raise InputError(f"{error} (if these are events, add --field vertex_id=NAME)") from None

    def id_types(self) -> dict[str, pa.DataType]:
        """The types that the first rows have for the "source", the "target" and any "graph"."""
        roles = {role: getattr(self.chosen, role) for role in ("source", "target", "graph")}
        return {role: self._sample[name].type for role, name in roles.items() if name}

    def read(self) -> GraphFile:
        """The events, and after them a refused row for each line that is no row of the table."""
        sample, chosen, options = self._sample, self.chosen, self._options
        whole = sample.filter(pc.and_(*(sample[end].is_valid() for end in chosen[:2])))
        usual = {name for name in whole.column_names if whole[name].null_count < len(whole)}
        # The first rows may lack a time that later ones have.
        may_get_time = not (chosen.time or options.time_column or options.arrival in _TIMELESS)
        needs = RowNeeds(chosen[:2], chosen.time, usual, may_get_time, [])
        source = Source(self._path, options, [])
        graph = read_typed_edges(source, sample, partial(self._checked_rows, needs))
        graph.refused = [*graph.refused, *needs.refused]
        return graph_file(source, graph)

    def _first_rows(self) -> pa.Table:
        """Those of the first part that has any, or else its columns alone."""
        sample = pa.table({})
        for path, format in self._parts:
            with closing(self._rows(path, format, None)) as pieces:
                sample = next(pieces, sample)
            if len(sample):
                break
        return sample[:HEAD_LINES]

    def _checked_rows(self, needs: RowNeeds, names: list[str]) -> Iterator[tuple[str, pa.Table]]:
        wanted = names + needs.new_times(self._sample.column_names)
        for path, format in self._parts:
            for rows in self._rows(path, format, wanted, needs):
                if missing := [name for name in names if name not in rows.column_names]:
                    raise InputError(
                        f"{path} has no column {listed(missing)}, as other parts of {self._path} do"
                    )
                for name in needs.new_times(rows.column_names):
                    if rows[name].null_count < len(rows) and name not in names:
                        raise InputError(
                            f"{path} has times in {name!r}, but the first rows of {self._path} "
                            "have none: give every row a time, or pass --time-column none"
                        )
                yield path, rows

    def _rows(
        self, path: str, format: str, names: list[str] | None, needs: RowNeeds | None = None
    ) -> Generator[pa.Table, None, None]:
        """The named columns that a part or its folders' names have. None is for a sample."""
        if format == "avro":
            pieces = avro_reader.read_rows(path, names)
        elif format == "parquet":
            from ocvc_transforms.formats.events import parquet_reader

            pieces = parquet_reader.read_rows(path, names)
        else:
            pieces = jsonl_reader.read_rows(path, names, self._options.encoding, needs)
        folders = partition_values(os.path.relpath(path, self._path))
        for rows in pieces:
            for name in [name for name in folders if names is None or name in names]:
                values = pa.repeat(pa.scalar(folders[name], pa.string()), len(rows))
                if name not in rows.column_names:
                    rows = rows.append_column(name, values)
                elif rows[name].null_count == len(rows):
                    rows = rows.set_column(rows.column_names.index(name), name, values)
            yield rows


def edge_column_names(path: str, sample: pa.Table, options: GraphFileOptions) -> EdgeNames:
    """The columns that would be read, judged from a table's first rows as in a CSV file."""
    layout = _layout(Source(path, options, []), sample)
    return choose_fields(path, layout.names, [row.cells for row in layout.rows], options)


def read_typed_edges(source: Source, sample: pa.Table, read: ReadColumns) -> GraphArrays:
    """The graph, by the rules of CSV. ``sample`` is the first rows, with all their columns."""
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
            found += table[name].chunks if name in table.column_names else [pa.nulls(len(table))]
        count += len(table)
    columns = [_of_one_type(pieces.pop(0)) for _ in wanted]
    ids, ends = encode_columns([columns.pop(0), columns.pop(0)])
    cells = dict(zip(chosen.all[2:], columns, strict=True))
    rows = with_tidy_ids(source, Columns(ids, ends, np.arange(1, count + 1), cells))
    return graph_from_edge_rows(source, layout, chosen, rows)


def _layout(source: Source, sample: pa.Table) -> Layout:
    flat = [place for place, field in enumerate(sample.schema) if is_flat(field.type)]
    sample = sample.select(flat)
    if sample.num_columns < 2:
        found = ", ".join(map(repr, sample.column_names)) or "none"
        raise source.error(f"an edge needs two columns of single values, and this has {found}")
    rows = [Row(n, list(cells)) for n, cells in enumerate(text_sample(sample), 1)]
    return Layout("", rows, header=sample.column_names)


def _of_one_type(chunks: list[Any]) -> pa.ChunkedArray:
    """Whole numbers, numbers or moments if all chunks are that, and trimmed text otherwise."""
    chunks = [c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for c in chunks]
    kinds = {chunk.type for chunk in chunks if chunk.null_count < len(chunk)}
    if len(kinds) == 1 and pa.types.is_primitive(kind := kinds.pop()):
        same = [c if c.type == kind else pa.nulls(len(c), kind) for c in chunks]
        return pa.chunked_array(same, kind)
    return pa.chunked_array([pc.fill_null(as_text(chunk), "") for chunk in chunks], pa.string())
