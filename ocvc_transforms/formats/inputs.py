"""From paths, globs and folders to tables of events, whatever the files' formats."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import pyarrow as pa

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.avro import container
from ocvc_transforms.formats.events import avro_reader, jsonl_reader
from ocvc_transforms.formats.events.columns import TABLE_EVENTS
from ocvc_transforms.formats.events.fields import FieldMap, check_chosen, map_fields
from ocvc_transforms.formats.events.numbering import numbered
from ocvc_transforms.formats.graphs.options import GRAPH_FORMATS, GraphFileOptions
from ocvc_transforms.formats.storage import files, text
from ocvc_transforms.formats.storage.paths import expand, identity

EVENT_FORMATS = {"avro": "Avro", "jsonl": "JSON Lines", "parquet": "Parquet"}
INPUT_FORMATS = (*EVENT_FORMATS, *GRAPH_FORMATS)

Patterns = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_SUFFIXES = {
    ".avro": "avro",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
    ".pq": "parquet",
}
# A first line that is a whole object. NetworkX's node-link JSON may be one too.
_JSON_LINE = re.compile(rb'\s*\{\s*".*\}[ \t]*\n')
_NODE_LINK = re.compile(rb'"nodes"\s*:\s*\[')
_SHARED_OPTIONS = ("graph_id", "encoding", "date_order")
_SPLITS_PER_FILE = 16
_SPLIT_BYTES = (1 << 20, 64 << 20)


@dataclass(frozen=True)
class ReadOptions:
    """How to read inputs. ``fields`` maps our names to a file's; an empty name ignores the field.

    >>> options = ReadOptions(fields={"vertex_id": "user"})
    >>> ReadOptions.from_description(options.describe()) == options
    True
    """

    format: str | None = None
    fields: Mapping[str, str] = field(default_factory=dict)
    graph: GraphFileOptions = field(default_factory=GraphFileOptions)

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in INPUT_FORMATS:
            raise OptionError(
                f"--input-format must be one of {', '.join(INPUT_FORMATS)}, not {self.format!r}"
            )
        check_chosen(self.fields)

    def describe(self) -> dict[str, Any]:
        return {"format": self.format, "fields": dict(self.fields), "graph": asdict(self.graph)}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "ReadOptions":
        try:
            graph = GraphFileOptions(**description["graph"])
            return cls(description["format"], dict(description["fields"]), graph)
        except (KeyError, TypeError) as error:
            raise InputError(f"the stored reading options are damaged or newer: {error}") from None


class InputFile(NamedTuple):
    """A file that has passed the quick checks. ``format`` is None for a graph file to detect."""

    path: str
    size: int
    format: str | None
    fields: FieldMap | None = None  # None for a graph file, and for an empty file.
    notes: tuple[str, ...] = ()
    needs_numbers: bool = False  # Whether each graph's events take their sequence from the order.

    @property
    def holds_events(self) -> bool:
        return self.format in EVENT_FORMATS


class Split(NamedTuple):
    """The part of a file that one worker reads: what begins in the bytes ``start`` to ``stop``."""

    file: InputFile
    start: int
    stop: int


def find_inputs(patterns: Patterns, options: ReadOptions | None = None) -> list[InputFile]:
    """Each file once, with its header checked. Raises InputError, naming the first bad one."""
    options = options or ReadOptions()
    sizes: dict[str, tuple[str, int]] = {}
    for pattern in as_patterns(patterns):
        for path, size in expand(pattern, but=options.graph.vertices).items():
            sizes.setdefault(identity(path), (path, size))
    inspect = partial(_inspect, options)
    if all(files.is_local(path) for path, _ in sizes.values()):
        inputs = list(map(inspect, sizes.values()))
    else:
        with ThreadPoolExecutor(16) as pool:  # Each header is a round trip.
            inputs = list(pool.map(inspect, sizes.values()))
    _check_graph_files([file for file in inputs if not file.holds_events], options)
    _check_options_apply(inputs, options)
    return inputs


def read_tables(
    patterns: Patterns, options: ReadOptions | None = None, notify: text.Notify | None = None
) -> Iterator[pa.Table]:
    """Every event of every input, in order. ``notify`` is told how each file was read."""
    options = options or ReadOptions()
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


def split_file(file: InputFile, split_bytes: int | None = None) -> list[Split]:
    """Avro splits at blocks and Parquet at row groups. Text is read whole."""
    if file.format not in ("avro", "parquet") or file.size == 0 or file.needs_numbers:
        return [Split(file, 0, file.size)]
    least, most = _SPLIT_BYTES
    step = split_bytes or min(max(-(-file.size // _SPLITS_PER_FILE), least), most)
    return [Split(file, at, min(at + step, file.size)) for at in range(0, file.size, step)]


def read_split(
    split: Split, options: ReadOptions, notify: text.Notify | None = None
) -> Iterator[pa.Table]:
    tables = _read_split(split, options, notify)
    return numbered(tables) if split.file.needs_numbers else tables


def _read_split(
    split: Split, options: ReadOptions, notify: text.Notify | None
) -> Iterator[pa.Table]:
    file, start, stop = split
    if not file.holds_events:
        from ocvc_transforms.formats.graphs.reader import read_graph_file

        graph = read_graph_file(file.path, options.graph, file.format)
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


def as_patterns(patterns: Patterns) -> list[str]:
    several = [patterns] if isinstance(patterns, str | os.PathLike) else patterns
    listed = [os.fspath(pattern) for pattern in several]
    if not listed or not all(listed):
        raise OptionError("an input is needed: a file, a folder or a glob")
    return listed


def _inspect(options: ReadOptions, found: tuple[str, int]) -> InputFile:
    path, size = found
    if files.is_local(path) and not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{path} is a pipe or a device, and inputs are read twice: save it first")
    format = options.format or _detect(path, options)
    if format not in EVENT_FORMATS:
        return InputFile(path, size, format)
    notes = [f"{EVENT_FORMATS[format]} events"]
    if size == 0:
        shapes = None
    elif format == "avro":
        shapes = avro_reader.field_shapes(path)
    elif format == "parquet":
        from ocvc_transforms.formats.events import parquet_reader

        shapes = parquet_reader.field_shapes(path)
    else:
        shapes = jsonl_reader.field_shapes(
            path, options.fields, options.graph.encoding, notes.append
        )
    if shapes is None:
        return InputFile(path, size, format, notes=("empty",))
    fields, remarks = map_fields(
        path, shapes, options.fields, options.graph, whole=format != "jsonl"
    )
    numbers = options.graph.arrival == "file"
    return InputFile(path, size, format, fields, (*notes, *remarks), numbers)


def _detect(path: str, options: ReadOptions) -> str | None:
    """By the first bytes, then the name, then the first line."""
    with files.open_binary(path) as file:
        magic = file.read(5)
    if magic.startswith(container.MAGIC):
        return "avro"
    if magic == b"PAR1\x15":
        return "parquet"
    name = PurePosixPath(files.base_name(path).lower())
    suffix = (
        name.with_suffix("").suffix if name.suffix in text.COMPRESSION_SUFFIXES else name.suffix
    )
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if not magic and (suffix == ".json" or name.name.startswith("part-")):
        return "jsonl"
    for block in text.read_blocks(path, options.graph.encoding, lenient=True):
        line = _JSON_LINE.match(block.data)
        return "jsonl" if line and not _NODE_LINK.search(line[0]) else None
    return None


def _check_graph_files(graph_files: list[InputFile], options: ReadOptions) -> None:
    if len(graph_files) < 2:
        return
    from ocvc_transforms.formats.graphs.reader import graph_id_for

    seen: dict[str, str] = {}
    for file in graph_files:
        graph_id = graph_id_for(file.path, options.graph)
        if (other := seen.setdefault(graph_id, file.path)) != file.path:
            fix = "drop --graph-id" if options.graph.graph_id else "rename one"
            raise InputError(f"{other} and {file.path} would both be the graph {graph_id!r}: {fix}")


def _check_options_apply(inputs: list[InputFile], options: ReadOptions) -> None:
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
