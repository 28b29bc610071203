"""NetworkX's lists of neighbours, with a line for each vertex or for each neighbour."""

import re

from ocvc_transforms.formats.edges.attributes import Parsed
from ocvc_transforms.formats.tables.rows import SPACE
from ocvc_transforms.formats.tables.sniff.dialect import adjacency_delimiter
from ocvc_transforms.formats.tables.source import Source


def parse_adjlist(source: Source, text: str) -> Parsed:
    lines, delimiter = _lines(source, text)
    rows = [line.split(delimiter) for line in lines]
    parsed = Parsed({node: {} for row in rows for node in row})
    parsed.edges += ((row[0], other, {}) for row in rows for other in row[1:])
    return parsed


def parse_multiline_adjlist(source: Source, text: str) -> Parsed:
    import networkx as nx  # Slow to load.

    lines, delimiter = _lines(source, text)
    return Parsed.of(nx.parse_multiline_adjlist(iter(lines), "\0", delimiter, nx.MultiDiGraph))


def _lines(source: Source, text: str) -> tuple[list[str], str | None]:
    """The lines without comments, and their delimiter. NetworkX would cut C# at its mark."""
    marks = source.comment_marks if source.options.comments else ("#",)
    lines = [re.sub(r"\s#\s.*", "", line).strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith((*marks, "```"))]
    if (mark := adjacency_delimiter(source, lines)) == SPACE:
        return lines, None
    cells = ([cell.strip() for cell in line.split(mark) if cell.strip()] for line in lines)
    return [mark.join(row) for row in cells if row], mark
