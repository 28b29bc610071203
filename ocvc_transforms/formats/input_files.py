"""What one input file holds: events, edges or a graph, and in which format."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.avro import container
from ocvc_transforms.formats.events import avro_reader, jsonl_reader
from ocvc_transforms.formats.events.fields import (
    FieldMap,
    check_chosen,
    check_named_ends,
    map_fields,
    may_list_edges,
)
from ocvc_transforms.formats.storage import files, text
from ocvc_transforms.formats.tables.options import GRAPH_FORMATS, GraphFileOptions

EVENT_FORMATS = {"avro": "Avro", "jsonl": "JSON Lines", "parquet": "Parquet"}
INPUT_FORMATS = (*EVENT_FORMATS, *GRAPH_FORMATS)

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


@dataclass(frozen=True)
class ReadOptions:
    """How to read inputs. ``fields`` maps our names to a file's; an empty name ignores the field.

    With ``separate_parts``, each part file of a table of edges is a graph of its own.

    >>> options = ReadOptions(fields={"vertex_id": "user"})
    >>> ReadOptions.from_description(options.describe()) == options
    True
    """

    format: str | None = None
    fields: Mapping[str, str] = field(default_factory=dict)
    graph: GraphFileOptions = field(default_factory=GraphFileOptions)
    separate_parts: bool = False

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in INPUT_FORMATS:
            raise OptionError(
                f"--input-format must be one of {', '.join(INPUT_FORMATS)}, not {self.format!r}"
            )
        check_chosen(self.fields)

    def holding_vertices(self) -> "ReadOptions":
        """These options, with a table of vertices that comes through a pipe read, once."""
        return replace(self, graph=self.graph.holding_vertices())

    def describe(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "fields": dict(self.fields),
            "graph": self.graph.describe(),
            "separate_parts": self.separate_parts,
        }

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "ReadOptions":
        try:
            graph = GraphFileOptions(**description["graph"])
            # Version 0.1.0 does not say, and read each part as a graph.
            separate_parts = description.get("separate_parts", True)
            return cls(description["format"], dict(description["fields"]), graph, separate_parts)
        except (KeyError, TypeError) as error:
            raise InputError(f"the stored reading options are damaged or newer: {error}") from None


class InputFile(NamedTuple):
    """A file that has passed the quick checks, or a table of edges that is stored in ``parts``.

    ``format`` is None for a graph file to detect.
    """

    path: str
    size: int
    format: str | None
    fields: FieldMap | None = None  # None for a graph file, and for an empty file.
    notes: tuple[str, ...] = ()
    needs_numbers: bool = False  # Whether each graph's events take their sequence from the order.
    lists_edges: bool = False  # Whether a file in one of the formats of events holds edges instead.
    parts: tuple["InputFile", ...] = ()
    columns: tuple[str, ...] = ()  # Of a file that lists edges.

    @property
    def holds_events(self) -> bool:
        return self.format in EVENT_FORMATS and not self.lists_edges

    @property
    def is_numbered_by_reader(self) -> bool:
        """Whether the events count from 0 in each run, and have no sequences of their own."""
        return self.needs_numbers or not self.holds_events

    @property
    def typed_parts(self) -> list[tuple[str, str]]:
        """The path and the format of each file of a table that ``lists_edges``."""
        return [(file.path, str(file.format)) for file in self.parts or (self,)]

    @property
    def paths(self) -> list[str]:
        return [file.path for file in self.parts or (self,)]


def inspect_file(options: ReadOptions, found: tuple[str, int]) -> InputFile:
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
        shapes = jsonl_reader.field_shapes(path, options.fields, options.graph, notes.append)
    if shapes is None:
        return InputFile(path, size, format, notes=("empty",))
    if may_list_edges(shapes, options.fields, options.graph):
        if format != "jsonl" and not options.graph.source_column:  # Lines are judged one by one.
            check_named_ends(path, shapes)
        return InputFile(path, size, format, lists_edges=True, columns=tuple(shapes))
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
    name = PurePosixPath(text.plain_name(path).lower())
    suffix = name.suffix
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if not magic and (suffix == ".json" or name.name.startswith("part-")):
        return "jsonl"
    for block in text.read_blocks(path, options.graph.encoding, lenient=True):
        line = _JSON_LINE.match(block.data)
        return "jsonl" if line and not _NODE_LINK.search(line[0]) else None
    return None
