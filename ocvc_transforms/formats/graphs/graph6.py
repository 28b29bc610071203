"""graph6 and sparse6."""

import re
from typing import Any

from ocvc_transforms.formats.edges.attributes import Parsed
from ocvc_transforms.formats.edges.numbered import MAX_ISOLATED_VERTICES
from ocvc_transforms.formats.tables.source import Source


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
