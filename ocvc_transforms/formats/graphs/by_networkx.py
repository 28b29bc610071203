"""NetworkX's lists of neighbours, and the formats that it parses for us: graph6, sparse6, LEDA."""

import re
from typing import Any

from ocvc_transforms.formats.edges.attributes import Parsed
from ocvc_transforms.formats.edges.numbered import MAX_ISOLATED_VERTICES
from ocvc_transforms.formats.tables.rows import SPACE
from ocvc_transforms.formats.tables.sniff.dialect import adjacency_delimiter
from ocvc_transforms.formats.tables.source import Source


def parse_adjlist(source: Source, text: str) -> Parsed:
    """A line for each vertex. The multiline form has one for each neighbour."""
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


def parse_graph6(source: Source, text: str) -> Parsed:
    import networkx as nx  # Slow to load.

    first, *others = text.split()
    if others:
        raise ValueError(f"it holds {len(others) + 1:,} graphs; save one a file")
    data = re.sub(r"^>>\w+<<", "", first).encode()
    if data.lstrip(b":").startswith(b"~~"):  # Six digits of base 64 follow.
        digits = reversed(data.lstrip(b":")[2:8])
        count = sum((digit - 63) << 6 * place for place, digit in enumerate(digits))
        if count > MAX_ISOLATED_VERTICES + len(data):
            raise ValueError(f"it claims {count:,} vertices in {len(data):,} bytes")
    parse: Any = nx.from_sparse6_bytes if data.startswith(b":") else nx.from_graph6_bytes
    return Parsed.of(parse(data))


def parse_leda(source: Source, text: str) -> Parsed:
    """LEDA's native format."""
    import networkx as nx  # Slow to load.

    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    parsed = Parsed.of(nx.parse_leda(lines))
    if len(parsed.nodes) < int(lines[4]):
        raise ValueError("two vertices have one label")
    return parsed
