"""Tables of edges in Avro, JSON Lines and Parquet. What their rows mean is as in a CSV file."""

import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.engine.events.names import listed
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.typed_table import edge_column_names
from ocvc_transforms.formats.events import avro_reader, jsonl_reader
from ocvc_transforms.formats.graphs.reader import GraphFile, graph_id_for, read_edge_table
from ocvc_transforms.formats.storage.paths import partition_values
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.names import named_ends
from ocvc_transforms.formats.tables.source import counted

# A file's path and format.
Part = tuple[str, str]
_SAMPLE_ROWS = 500


def check_edge_table(path: str, parts: Sequence[Part], options: GraphFileOptions) -> None:
    """Raise InputError now if the columns are in doubt."""
    sample = _sample(path, parts, options)
    try:
        edge_column_names(path, sample, options)
    except InputError as error:
        if options.source_column or named_ends(sample.column_names):
            raise
        raise InputError(f"{error}. If these are events, add --field vertex_id=NAME") from None


def read_edges(path: str, parts: Sequence[Part], options: GraphFileOptions) -> GraphFile:
    """The events of a table, and after them a refused row for each line that is no row of it."""
    sample, refused = _sample(path, parts, options), list[InvalidEvent]()

    def read(names: list[str]) -> Iterator[tuple[str, pa.Table]]:
        for part in parts:
            for rows in _rows(path, part, names, options, refused):
                if missing := [name for name in names if name not in rows.column_names]:
                    raise InputError(
                        f"{part[0]} has no column {listed(missing)}, as other parts of {path} do"
                    )
                yield part[0], rows

    table, notes = read_edge_table(path, sample, read, options)
    if not refused:
        return GraphFile(table, notes)
    graph_id = None if options.graph_column else graph_id_for(path, options)
    refusals = events_to_table(event._replace(graph_id=graph_id) for event in refused)
    notes.append(f"refused {counted(len(refused), 'line')}, such as {refused[0].message}")
    return GraphFile(pa.concat_tables([table, refusals]), notes)


def _sample(table: str, parts: Sequence[Part], options: GraphFileOptions) -> pa.Table:
    """The first rows of the first part that has any, or else its columns alone."""
    sample = pa.table({})
    for part in parts:
        with closing(_rows(table, part, None, options, [])) as pieces:
            sample = next(pieces, sample)
        if len(sample):
            break
    return sample[:_SAMPLE_ROWS]


def _rows(
    table: str,
    part: Part,
    names: list[str] | None,
    options: GraphFileOptions,
    refused: list[InvalidEvent],
) -> Generator[pa.Table, None, None]:
    """Those of the named columns that the part or its folders' names have. None is for a sample."""
    path, format = part
    if format == "avro":
        pieces = avro_reader.read_rows(path, names)
    elif format == "parquet":
        from ocvc_transforms.formats.events import parquet_reader

        pieces = parquet_reader.read_rows(path, names)
    else:
        pieces = jsonl_reader.read_rows(path, names, options.encoding, refused.append)
    folders = partition_values(os.path.relpath(path, table))
    for rows in pieces:
        for name in [name for name in folders if names is None or name in names]:
            values = pa.repeat(pa.scalar(folders[name], pa.string()), len(rows))
            if name not in rows.column_names:
                rows = rows.append_column(name, values)
            elif rows[name].null_count == len(rows):
                rows = rows.set_column(rows.column_names.index(name), name, values)
        yield rows
