"""LEDA's native format."""

from ocvc_transforms.formats.edges.attributes import Parsed
from ocvc_transforms.formats.tables.source import Source


def parse_leda(source: Source, text: str) -> Parsed:
    import networkx as nx  # Slow to load.

    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    parsed = Parsed.of(nx.parse_leda(lines))
    if len(parsed.nodes) < int(lines[4]):
        raise ValueError("two vertices have one label")
    return parsed
