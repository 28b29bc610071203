"""What a user can say about a graph file when the file does not say it."""

import codecs
from dataclasses import dataclass, fields, replace
from typing import Any

from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.storage.held import HeldFile
from ocvc_transforms.formats.storage.text import plain_name
from ocvc_transforms.values.dates import DATE_ORDERS

GRAPH_FORMATS = (
    "edge-list",
    "konect",
    "matrix-market",
    "dimacs",
    "metis",
    "adjlist",
    "multiline-adjlist",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "leda",
    "node-link",
    "graph6",
    "sif",
    "matrix",
    "edge-index",
)
ARRIVALS = ("time", "file", "id", "left-first", "random", "edges")
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True)
class GraphFileOptions:
    """How to read a graph file. Each field is the flag of the same name; None asks the file.

    >>> GraphFileOptions(arrival="random", arrival_seed=7, vertices="costs.csv").arrival
    'random'
    """

    graph_id: str | None = None
    arrival: str | None = None
    arrival_seed: int = 0
    bipartite: bool | None = None
    vertices: str | None = None
    weight_column: str | None = None
    side_column: str | None = None
    source_column: str | None = None
    target_column: str | None = None
    time_column: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    delimiter: str | None = None
    comments: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    ignore_size_line: bool = False
    graph_column: str | None = None
    missing: str | None = None
    source_weight: str | None = None
    target_weight: str | None = None
    #: No flag: whether the graphs outlive this input or follow its time, as under resume,
    #: save-state, expiry and rounds. The default arrival is then "edges".
    lasting: bool = False

    def __post_init__(self) -> None:
        for flag, value, choices in (
            ("--arrival", self.arrival, ARRIVALS),
            ("--date-order", self.date_order, DATE_ORDERS),
            ("--decimal", self.decimal, DECIMAL_MARKS),
        ):
            if value is not None and value not in choices:
                raise OptionError(f"{flag} must be one of {', '.join(choices)}, not {value!r}")
        for flag, count in ("--arrival-seed", self.arrival_seed), ("--skip-lines", self.skip_lines):
            if count < 0:
                raise OptionError(f"{flag} must be 0 or more, not {count}")
        if (self.source_column is None) != (self.target_column is None):
            raise OptionError("--source-column and --target-column go together")
        if self.graph_id == "":
            raise OptionError("--graph-id must not be empty")
        if self.graph_column == "":
            raise OptionError("--graph-column must not be empty")
        if self.graph_column and self.graph_id:
            raise OptionError("--graph-column takes each graph's id from the rows: drop --graph-id")
        if self.delimiter not in (None, "::") and not _can_delimit(self.delimiter or ""):
            raise OptionError(
                f"--delimiter must be tab, space, :: or a punctuation mark, not {self.delimiter!r}"
            )
        if self.comments not in (None, "none") and not all(map(_can_delimit, self.comments or "")):
            raise OptionError(f"--comments must be none or marks like #, not {self.comments!r}")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise OptionError(f"--encoding {self.encoding!r} is no text encoding") from None

    def for_allocation(self, allocation: object) -> "GraphFileOptions":
        """These options, with the left side first by default under the one-sided allocation."""
        if self.arrival is None and getattr(allocation, "name", allocation) == "one-sided":
            return replace(self, arrival="left-first")
        return self

    def holding_vertices(self) -> "GraphFileOptions":
        """These options, reading ``vertices`` once however many graph files use them."""
        if self.vertices is None or isinstance(self.vertices, HeldFile):
            return self
        return replace(self, vertices=HeldFile.of(self.vertices, "--vertices"))

    def describe(self) -> dict[str, Any]:
        """The fields as JSON holds them: ``vertices`` is a path, never what was read from it."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {"vertices": self.vertices and str(self.vertices)}


def _can_delimit(mark: str) -> bool:
    return mark in ("tab", "space") or (
        len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'
    )


def graph_id_for(path: str, options: GraphFileOptions) -> str:
    """The file's name without its folder and without .gz, .bz2 or .xz, unless an id is given."""
    name = options.graph_id or plain_name(path)
    return name.encode(errors="replace").decode()
