"""Tables of edges in Avro, JSON Lines and Parquet. What their rows mean is as in a CSV file."""

import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.engine.events.names import listed
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.typed_table import edge_column_names
from ocvc_transforms.formats.events import avro_reader, jsonl_reader
from ocvc_transforms.formats.graphs.reader import GraphFile, read_edge_table
from ocvc_transforms.formats.storage.paths import partition_values
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.fields import EdgeNames
from ocvc_transforms.formats.tables.sniff.names import TIME, named, named_ends

# A file's path and format.
TypedFile = tuple[str, str]
_SAMPLE_ROWS = 500
_TIMELESS = ("file", "id", "random")


def check_edge_table(path: str, parts: Sequence[TypedFile], options: GraphFileOptions) -> EdgeNames:
    """The columns that will be read. Raises InputError now if they are in doubt."""
    sample = _sample(path, parts, options)
    try:
        return edge_column_names(path, sample, options)
    except InputError as error:
        if options.source_column or named_ends(sample.column_names):
            raise
        raise InputError(f"{error} (if these are events, add --field vertex_id=NAME)") from None


def id_types(
    path: str, parts: Sequence[TypedFile], options: GraphFileOptions
) -> dict[str, pa.DataType]:
    """The types that the first rows have for the "source", the "target" and any "graph"."""
    sample = _sample(path, parts, options)
    chosen = edge_column_names(path, sample, options)
    roles = {"source": chosen.source, "target": chosen.target, "graph": chosen.graph}
    return {role: sample[name].type for role, name in roles.items() if name}


def read_edges(path: str, parts: Sequence[TypedFile], options: GraphFileOptions) -> GraphFile:
    """The events of a table, and after them a refused row for each line that is no row of it."""
    sample, refused = _sample(path, parts, options), list[InvalidEvent]()
    chosen = edge_column_names(path, sample, options)
    whole = sample.filter(pc.and_(*(sample[end].is_valid() for end in chosen[:2])))
    usual = {name for name in whole.column_names if whole[name].null_count < len(whole)}
    # The first rows may lack a time that later ones have.
    may_get_time = not (chosen.time or options.time_column or options.arrival in _TIMELESS)
    needs = jsonl_reader.RowNeeds(chosen[:2], chosen.time, usual, may_get_time, refused.append)

    def new_times(keys: list[str]) -> list[str]:
        return [keys[at] for at in named(keys, TIME) if may_get_time and keys[at] not in usual]

    def read(names: list[str]) -> Iterator[tuple[str, pa.Table]]:
        for part in parts:
            for rows in _rows(path, part, names + new_times(sample.column_names), options, needs):
                if missing := [name for name in names if name not in rows.column_names]:
                    raise InputError(
                        f"{part[0]} has no column {listed(missing)}, as other parts of {path} do"
                    )
                for name in new_times(rows.column_names):
                    if rows[name].null_count < len(rows) and name not in names:
                        raise InputError(
                            f"{part[0]} has times in {name!r}, but the first rows of {path} have "
                            "none: give every row a time, or pass --time-column none"
                        )
                yield part[0], rows

    return read_edge_table(path, sample, read, options, refused)


def _sample(table: str, parts: Sequence[TypedFile], options: GraphFileOptions) -> pa.Table:
    """The first rows of the first part that has any, or else its columns alone."""
    sample = pa.table({})
    for part in parts:
        with closing(_rows(table, part, None, options)) as pieces:
            sample = next(pieces, sample)
        if len(sample):
            break
    return sample[:_SAMPLE_ROWS]


def _rows(
    table: str,
    part: TypedFile,
    names: list[str] | None,
    options: GraphFileOptions,
    needs: jsonl_reader.RowNeeds | None = None,
) -> Generator[pa.Table, None, None]:
    """Those of the named columns that the part or its folders' names have. None is for a sample."""
    path, format = part
    if format == "avro":
        pieces = avro_reader.read_rows(path, names)
    elif format == "parquet":
        from ocvc_transforms.formats.events import parquet_reader

        pieces = parquet_reader.read_rows(path, names)
    else:
        pieces = jsonl_reader.read_rows(path, names, options.encoding, needs)
    folders = partition_values(os.path.relpath(path, table))
    for rows in pieces:
        for name in [name for name in folders if names is None or name in names]:
            values = pa.repeat(pa.scalar(folders[name], pa.string()), len(rows))
            if name not in rows.column_names:
                rows = rows.append_column(name, values)
            elif rows[name].null_count == len(rows):
                rows = rows.set_column(rows.column_names.index(name), name, values)
        yield rows
