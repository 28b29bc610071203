"""From paths, globs and folders to tables of events, whatever the files' formats."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.edges.graph import places_in_groups
from ocvc_transforms.formats.events import avro_reader, jsonl_reader
from ocvc_transforms.formats.events.columns import TABLE_EVENTS
from ocvc_transforms.formats.input_files import InputFile as InputFile
from ocvc_transforms.formats.input_files import ReadOptions as ReadOptions
from ocvc_transforms.formats.input_files import inspect_file
from ocvc_transforms.formats.joining import check_not_versioned, check_shards, join_parts
from ocvc_transforms.formats.storage import files, text
from ocvc_transforms.formats.storage.paths import expand, identity
from ocvc_transforms.formats.tables.options import GraphFileOptions, graph_id_for

if TYPE_CHECKING:
    from ocvc_transforms.formats.graphs.reader import GraphFile

Patterns = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

AHEAD_OF_TIME = (
    "Each vertex arrives once, with edges from later rows, so windows, rounds and expiry "
    "will not follow the rows' times, and edges may be left uncovered"
)
_SHARED_OPTIONS = ("graph_id", "encoding", "date_order", "lasting")
_SPLITS_PER_FILE = 16
_SPLIT_BYTES = (1 << 20, 64 << 20)


class Split(NamedTuple):
    """The part of a file that one worker reads: what begins in the bytes ``start`` to ``stop``."""

    file: InputFile
    start: int
    stop: int


def find_inputs(patterns: Patterns, options: ReadOptions | None = None) -> list[InputFile]:
    """Each file once, with its header checked, and the parts of a table of edges as one.

    Raises InputError, naming the first bad file.
    """
    options = options or ReadOptions()
    sizes: dict[str, tuple[str, int]] = {}
    patterns = as_patterns(patterns)
    for pattern in patterns:
        for path, size in expand(pattern, but=options.graph.vertices).items():
            sizes.setdefault(identity(path), (path, size))
    paths = [path for path, _ in sizes.values()]
    if paths != patterns[:1]:  # A file that is named alone is wanted alone.
        check_not_versioned(paths)
        if not options.separate_parts:
            check_shards(paths)
    inspect = partial(inspect_file, options)
    if all(map(files.is_local, paths)):
        inputs = list(map(inspect, sizes.values()))
    else:
        with ThreadPoolExecutor(16) as pool:  # Each header is a round trip.
            inputs = list(pool.map(inspect, sizes.values()))
    inputs = join_parts(inputs, patterns, options)
    _check_graph_files([file for file in inputs if not file.holds_events], options)
    _check_options_apply(inputs, options)
    return inputs


def read_tables(
    patterns: Patterns, options: ReadOptions | None = None, notify: text.Notify | None = None
) -> Iterator[pa.Table]:
    """Every event of every input, in order. ``notify`` is told how each file was read."""
    options = (options or ReadOptions()).holding_vertices()
    inputs = find_inputs(patterns, options)
    if notify:
        for note in describe_inputs(inputs):
            notify(note)
    for file in inputs:
        yield from read_split(Split(file, 0, file.size), options, notify)


def describe_inputs(inputs: Iterable[InputFile]) -> list[str]:
    """How event files will be read, once for all that are alike. Graph files say so when read."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for file in inputs:
        if file.notes:
            alike.setdefault(file.notes, []).append(file.path)
    return [
        f"{paths[0]}{f' and {len(paths) - 1:,} more' * (len(paths) > 1)}: {'; '.join(notes)}"
        for notes, paths in alike.items()
    ]


def looks_ahead(inputs: Iterable[InputFile], reading: ReadOptions) -> bool:
    """Whether any input lists edges, and is replayed a vertex at a time."""
    arrival = reading.graph.arrival or ("edges" if reading.graph.lasting else None)
    return arrival != "edges" and not all(file.holds_events for file in inputs)


def graphs_named_by_files(inputs: Iterable[InputFile], options: ReadOptions) -> list[str]:
    """The ids of the graphs that are named after their files, since no flag names them."""
    if options.graph.graph_id or options.graph.graph_column:
        return []
    return [graph_id_for(file.path, options.graph) for file in inputs if not file.holds_events]


def split_file(file: InputFile, split_bytes: int | None = None) -> list[Split]:
    """Avro splits at blocks and Parquet at row groups. Text and edges are read whole."""
    if file.format not in ("avro", "parquet") or file.fields is None or file.needs_numbers:
        return [Split(file, 0, file.size)]
    least, most = _SPLIT_BYTES
    step = split_bytes or min(max(-(-file.size // _SPLITS_PER_FILE), least), most)
    return [Split(file, at, min(at + step, file.size)) for at in range(0, file.size, step)]


def read_split(
    split: Split, options: ReadOptions, notify: text.Notify | None = None
) -> Iterator[pa.Table]:
    tables = _read_split(split, options, notify)
    return _numbered(tables) if split.file.needs_numbers else tables


def _read_split(
    split: Split, options: ReadOptions, notify: text.Notify | None
) -> Iterator[pa.Table]:
    file, start, stop = split
    if not file.holds_events:
        graph = _read_graph(file, options.graph)
        if notify:
            for note in graph.notes:
                notify(f"{file.path}: {note}")
        for first in range(0, len(graph.table), TABLE_EVENTS):
            yield graph.table.slice(first, TABLE_EVENTS)
    elif file.fields is None:
        return
    elif file.format == "avro":
        yield from avro_reader.read_events(file.path, file.fields, start, stop)
    elif file.format == "parquet":
        from ocvc_transforms.formats.events import parquet_reader

        yield from parquet_reader.read_events(file.path, file.fields, start, stop)
    else:
        encoding = options.graph.encoding
        yield from jsonl_reader.read_events(file.path, file.fields, options.fields, encoding)


def _read_graph(file: InputFile, options: GraphFileOptions) -> "GraphFile":
    from ocvc_transforms.formats.events.edge_tables import EdgeTable
    from ocvc_transforms.formats.graphs.reader import read_text
    from ocvc_transforms.formats.tables.source import Source

    if file.lists_edges:
        return EdgeTable(file.path, file.typed_parts, options).read()
    return read_text(Source(file.path, options, file.paths), file.format)


def as_patterns(patterns: Patterns) -> list[str]:
    several = [patterns] if isinstance(patterns, str | os.PathLike) else patterns
    listed = [os.fspath(pattern) for pattern in several]
    if not listed or not all(listed):
        raise OptionError("an input is needed: a file, a folder or a glob")
    return listed


def _check_graph_files(graph_files: list[InputFile], options: ReadOptions) -> None:
    seen: dict[str, str] = {}
    for file in graph_files:
        if file.lists_edges:
            _check_edge_table(file, options.graph)
        graph_id = graph_id_for(file.path, options.graph)
        if (other := seen.setdefault(graph_id, file.path)) != file.path:
            fix = (
                "--graph-id joins only tables of edges" if options.graph.graph_id else "rename one"
            )
            raise InputError(f"{other} and {file.path} would both be the graph {graph_id!r}: {fix}")


def _check_edge_table(table: InputFile, options: GraphFileOptions) -> None:
    """Raise InputError if the columns are in doubt, or if a part alone would be read by others."""
    from ocvc_transforms.formats.events.edge_tables import EdgeTable

    chosen = EdgeTable(table.path, table.typed_parts, options).chosen
    kinds = {frozenset(part.columns): part for part in reversed(table.parts)}
    for part in kinds.values() if len(kinds) > 1 else ():
        own = chosen
        with suppress(InputError):  # If it lacks a chosen column, reading it will say which.
            own = EdgeTable(table.path, part.typed_parts, options).chosen
        if own != chosen:
            lacks = [name for name in chosen[:2] if name not in part.columns]
            what = f"no column {lacks[0]}" if lacks else f"its edges in {[*own[:2], *own.time]}"
            raise InputError(
                f"{part.path} has {what}, unlike the first part of {table.path}: make the parts "
                "alike, or see --source-column, --time-column and --separate-parts"
            )


def _check_options_apply(inputs: list[InputFile], options: ReadOptions) -> None:
    inputs = [file for file in inputs if file.fields or not file.holds_events]  # Not empty ones.
    kinds = {file.holds_events for file in inputs}
    if kinds == {False} and options.fields:
        raise OptionError(f"--field is for event files, and {inputs[0].path} is a graph file")
    if len(unnumbered := [file.path for file in inputs if file.needs_numbers]) > 1:
        raise OptionError(
            f"--arrival file numbers the events of one file, but there are {unnumbered[0]} and "
            f"{unnumbered[1]}: join them first"
        )
    if kinds == {True}:
        for name, default in asdict(GraphFileOptions()).items():
            given = getattr(options.graph, name)
            # The one-sided allocation asks for left-first whatever the input.
            allowed = name == "arrival" and given in ("left-first", "file")
            if given != default and name not in _SHARED_OPTIONS and not allowed:
                raise OptionError(
                    f"--{name.replace('_', '-')} is for graph files, and {inputs[0].path} holds "
                    "events (--field OURS=THEIRS picks their fields)"
                )


def _numbered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same events, each graph's numbered from 0 in the order in which they come."""
    counts: dict[str, int] = {}
    for table in tables:
        graphs = table["graph_id"].fill_null("").combine_chunks().dictionary_encode()
        codes, ids = np.asarray(graphs.indices), graphs.dictionary.to_pylist()
        sizes = np.bincount(codes, minlength=len(ids))
        before = np.array([counts.get(graph_id, 0) for graph_id in ids], np.int64)
        counts.update(zip(ids, (before + sizes).tolist(), strict=True))
        sequence = places_in_groups(codes) + before[codes]
        yield table.set_column(table.column_names.index("sequence"), "sequence", [sequence])
