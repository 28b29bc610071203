"""Graphs whose vertices and edges carry attributes, of which only those in use are ever read."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from math import isnan
from typing import Any

import numpy as np
import pyarrow as pa

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.graph import GraphArrays
from ocvc_transforms.formats.edges.nodes import node_sides, node_weights, vertex_ids
from ocvc_transforms.formats.edges.rows import ordered_graph
from ocvc_transforms.formats.storage.files import describe_error
from ocvc_transforms.formats.tables.layout import Layout, Row, plain
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.columns import EdgeColumns
from ocvc_transforms.formats.tables.sniff.time_columns import find_time_columns
from ocvc_transforms.formats.tables.sniff.vertex_columns import only_named
from ocvc_transforms.formats.tables.source import HEAD_LINES, Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.arrays import counted, shown

Attributes = dict[str, Any]


@dataclass
class Parsed:
    """A file's vertices and edges in its own order. An edge may name an unlisted vertex."""

    nodes: dict[Hashable, Attributes] = field(default_factory=dict)
    edges: list[tuple[Hashable, Hashable, Attributes]] = field(default_factory=list)
    #: The values of vertices and of edges that have none of their own.
    node_defaults: Attributes = field(default_factory=dict)
    edge_defaults: Attributes = field(default_factory=dict)

    @classmethod
    def of(cls, graph: Any) -> "Parsed":
        """What a NetworkX graph holds."""
        return cls(dict(graph.nodes(data=True)), list(graph.edges(data=True)))

    def relabelled(self, labels: dict[Any, str]) -> "Parsed":
        """With these names for the vertices, if each has its own."""
        if len(set(labels.values())) < len(self.nodes):
            return self
        nodes: dict[Hashable, Attributes] = {
            labels[node]: {name: value for name, value in values.items() if name != "label"}
            for node, values in self.nodes.items()
        }
        return Parsed(nodes, [(labels[u], labels[v], values) for u, v, values in self.edges])


def read_parsed(source: Source, format: str, parse: Callable[[Source, str], Parsed]) -> GraphArrays:
    """The graph in a format that is parsed whole."""
    text = source.text()
    try:
        parsed = parse(source, text) if text.strip() else Parsed()
    except (InputError, MemoryError):
        raise
    except StopIteration:
        raise source.error(f"not valid {format}: it ends too soon") from None
    except Exception as error:  # On a damaged file these parsers raise errors of every kind.
        cause = f"{error} is missing" if isinstance(error, KeyError) else describe_error(error)
        raise source.error(f"not valid {format}: {cause}") from None
    graph = _graph_from_parsed(source, parsed)
    graph.mirrored = format.endswith("adjlist")
    return graph


def _graph_from_parsed(source: Source, parsed: Parsed) -> GraphArrays:
    options, nodes = source.options, parsed.nodes
    nodes |= {end: {} for edge in parsed.edges for end in edge[:2] if end not in nodes}
    known = sorted({name for values in nodes.values() for name in values} | {*parsed.node_defaults})
    weight = _chosen(source, known, "--weight-column", options.weight_column, names.VERTEX_WEIGHT)
    side = _chosen(source, known, "--side-column", options.side_column, "side|bipartite")
    side = None if options.bipartite is False else side
    used = [name for name in (weight, side) if name]

    def values(name: str | None) -> dict[Any, Any]:
        default = parsed.node_defaults.get(name or "")
        found = {node: _given(own.get(name, default)) for node, own in nodes.items() if name}
        return found if any(value is not None for value in found.values()) else {}

    try:
        weights, sides = node_weights(values(weight)), node_sides(values(side), source.note)
    except InputError as error:
        raise source.error(f"{error} (see --weight-column and --side-column)") from None
    for what, name in ("vertex weights", weight), ("sides", side):
        if name:
            source.note(f"{what} from the attribute {shown(name)}")
    if unused := [name for name in known if name not in used]:
        source.note(f"ignored the vertices' {', '.join(map(shown, unused[:8]))}")
    place = {node: index for index, node in enumerate(nodes)}
    ends = np.array([(place[u], place[v]) for u, v, _ in parsed.edges], np.int64).reshape(-1, 2)
    ids = pa.array(vertex_ids(list(nodes)), pa.large_string())
    return _by_edge_attributes(
        source, parsed, GraphArrays(ids, ends[:, 0], ends[:, 1], weights, sides)
    )


def _given(value: Any) -> Any:
    """igraph writes NaN, and others nothing, where a vertex has no value."""
    return None if value == "" or (isinstance(value, float) and isnan(value)) else value


def _chosen(
    source: Source, known: list[str], flag: str, choice: str | None, meaning: str
) -> str | None:
    if choice is None:
        place = only_named(source, known, flag, meaning)
        return None if place is None else known[place]
    if choice != "none" and choice not in known and not source.options.vertices:
        raise _unknown(source, flag, choice, "vertex attribute", known)
    return choice if choice != "none" and choice in known else None


def _by_edge_attributes(source: Source, parsed: Parsed, graph: GraphArrays) -> GraphArrays:
    """The edges as the rows of a table, where a flag asks for their times or their graphs."""
    options = source.options
    header = [*dict.fromkeys(n for *_, values in parsed.edges for n in values if n != "id")]
    header += [name for name in parsed.edge_defaults if name not in header]

    def cell(values: Attributes, name: str) -> str:
        value = _given(values.get(name, parsed.edge_defaults.get(name)))
        return "" if value is None else str(value).strip()

    first = parsed.edges[:HEAD_LINES]
    rows = [Row(n, [cell(edge[2], name) for name in header]) for n, edge in enumerate(first, 1)]
    layout, time, by_graph = Layout("", rows, header=header), [], None
    source.unit = "edge"
    if options.graph_column and parsed.edges:
        if options.graph_column not in header:
            raise _unknown(
                source, "--graph-column", options.graph_column, "attribute of edges", header
            )
        by_graph = header.index(options.graph_column)
    # The flag may be meant for another of the inputs.
    is_named = plain(options.time_column or "?") in map(plain, header)
    if header and (is_named or options.arrival in ("time", "edges")):
        others = [column for column in range(len(header)) if column != by_graph]
        # GEXF gives an edge a start and an end.
        start = [header.index("start")] if "start" in header else None
        time = find_time_columns(source, layout, others, start)
    chosen = EdgeColumns(-1, -2, time, by_graph)
    if len(header) > len(chosen.all[2:]):
        source.note("ignored the edges' attributes (an edge's value is no vertex weight)")
    if not chosen.all[2:]:
        return graph

    cells = {c: pa.array([cell(e[2], header[c]) for e in parsed.edges]) for c in chosen.all[2:]}
    places, lines = np.arange(len(graph.ids)), np.arange(1, len(parsed.edges) + 1)
    edges = Columns(pa.array(places), np.c_[graph.tails, graph.heads], lines, cells)
    ordered = ordered_graph(source, layout, chosen, edges)
    alone = np.setdiff1d(places, np.asarray(ordered.ids))
    if by_graph is None:
        ordered.add_isolated(pa.array(alone))
    elif len(alone):
        source.note(f"left out {counted(len(alone), 'vertex', 'vertices')} in no graph's edges")
    places = np.asarray(ordered.ids)
    ordered.ids = graph.ids.take(places)
    ordered.weights = None if graph.weights is None else graph.weights[places]
    ordered.is_right = None if graph.is_right is None else graph.is_right[places]
    return ordered


def _unknown(source: Source, flag: str, choice: str, what: str, known: list[str]) -> InputError:
    listed = ", ".join(map(shown, known[:20])) or "none"
    return source.error(f"{flag} {shown(choice)} is no {what}; they are: {listed}")
