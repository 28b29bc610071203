"""The formats that are parsed whole, into vertices and edges with attributes."""

import json
import re
from collections.abc import Callable
from typing import Any

import networkx as nx

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.graph import Graph
from ocvc_transforms.formats.graphs.attributes import Parsed, graph_from_parsed
from ocvc_transforms.formats.graphs.gml import parse_gml
from ocvc_transforms.formats.graphs.numbered import MAX_ISOLATED_VERTICES
from ocvc_transforms.formats.graphs.pajek import parse_pajek
from ocvc_transforms.formats.graphs.xml_graphs import parse_gexf, parse_graphml
from ocvc_transforms.formats.storage.files import describe_error
from ocvc_transforms.formats.tables.layout import comment_marks
from ocvc_transforms.formats.tables.source import Source, shown


def read_parsed(source: Source, format: str) -> Graph:
    text = source.text()
    try:
        parsed = _PARSERS[format](source, text) if text.strip() else Parsed()
    except (InputError, MemoryError):
        raise
    except StopIteration:
        raise source.error(f"not valid {format}: it ends too soon") from None
    except Exception as error:  # On a damaged file these parsers raise errors of every kind.
        cause = f"{error} is missing" if isinstance(error, KeyError) else describe_error(error)
        raise source.error(f"not valid {format}: {cause}") from None
    graph = graph_from_parsed(source, parsed)
    graph.mirrored = format.endswith("adjlist")
    return graph


def _from_networkx(graph: "nx.Graph[Any]") -> Parsed:
    return Parsed(dict(graph.nodes(data=True)), list(graph.edges(data=True)))


def _node_link(source: Source, text: str) -> Parsed:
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


def _graph6(source: Source, text: str) -> Parsed:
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
    return _from_networkx(parse(data))


def _adjacency_lines(source: Source, text: str) -> tuple[list[str], str | None]:
    """NetworkX cuts a line at any #, which would turn C# into C."""
    marks = comment_marks(source) if source.options.comments else ("#",)
    lines = [re.sub(r"\s#\s.*", "", line).strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith((*marks, "```"))]
    delimiter = source.options.delimiter
    if delimiter is None and not any(re.search(r"(?<![,;])\s", line) for line in lines):
        delimiter = next((mark for mark in ",;" if any(mark in line for line in lines)), None)
    if delimiter in (None, "space"):
        return lines, None
    mark = "\t" if delimiter == "tab" else str(delimiter)
    cells = ([cell.strip() for cell in line.split(mark) if cell.strip()] for line in lines)
    return [mark.join(row) for row in cells if row], mark


def _adjlist(source: Source, text: str) -> Parsed:
    lines, delimiter = _adjacency_lines(source, text)
    rows = [line.split(delimiter) for line in lines]
    parsed = Parsed({node: {} for row in rows for node in row})
    parsed.edges += ((row[0], other, {}) for row in rows for other in row[1:])
    return parsed


def _multiline_adjlist(source: Source, text: str) -> Parsed:
    lines, delimiter = _adjacency_lines(source, text)
    return _from_networkx(nx.parse_multiline_adjlist(iter(lines), "\0", delimiter, nx.MultiDiGraph))


def _leda(source: Source, text: str) -> Parsed:
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    parsed = _from_networkx(nx.parse_leda(lines))
    if len(parsed.nodes) < int(lines[4]):
        raise ValueError("two vertices have one label")
    return parsed


_PARSERS: dict[str, Callable[[Source, str], Parsed]] = {
    "adjlist": _adjlist,
    "multiline-adjlist": _multiline_adjlist,
    "graphml": parse_graphml,
    "gexf": parse_gexf,
    "gml": parse_gml,
    "pajek": parse_pajek,
    "leda": _leda,
    "node-link": _node_link,
    "graph6": _graph6,
}
