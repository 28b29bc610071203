"""Node-link JSON, as NetworkX and D3 write it."""

import json
import re
from typing import Any

from ocvc_transforms.formats.edges.attributes import Parsed
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import shown


def parse_node_link(source: Source, text: str) -> Parsed:
    # No JSON string spans lines, so a line that starts with // is a comment.
    data = json.loads(re.sub(r"(?m)^[ \t]*//.*", "", text))
    key = next((key for key in ("edges", "links") if key in data), None)
    if not isinstance(data, dict) or key is None or "nodes" not in data:
        raise ValueError('it needs an object with "nodes", and "edges" or "links"')
    nodes = [node if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
    ids = [_hashable(node.get("id", place)) for place, node in enumerate(nodes)]
    edges = [(_hashable(edge["source"]), _hashable(edge["target"])) for edge in data[key]]
    known = set(ids)
    if unknown := [end for edge in edges for end in edge if end not in known]:
        # D3 names an edge's ends by their places in the list of nodes.
        by_name = [node.get("name") for node in nodes]
        if all(type(end) is int and 0 <= end < len(ids) for edge in edges for end in edge) and (
            not any(type(name) is int for name in ids)
        ):
            edges = [(ids[tail], ids[head]) for tail, head in edges]
            source.note("edges name their ends by place in the list of nodes")
        elif not any("id" in node for node in nodes) and set(unknown) <= set(by_name):
            ids = by_name
        else:
            raise ValueError(f"an edge names {shown(unknown[0])}, which is not among the nodes")
    parsed = Parsed()
    for name, node in zip(ids, nodes, strict=True):
        parsed.nodes.setdefault(name, {}).update((k, v) for k, v in node.items() if k != "id")
    for ends, edge in zip(edges, data[key], strict=True):
        values = {k: v for k, v in edge.items() if k not in ("source", "target", "key")}
        parsed.edges.append((*ends, values))
    if None in parsed.nodes or None in unknown:
        raise ValueError("a node has no id")
    return parsed


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
