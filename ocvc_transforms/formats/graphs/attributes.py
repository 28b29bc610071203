"""Graphs whose vertices and edges carry attributes, of which only those in use are ever read."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from math import isnan
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.graph import Graph
from ocvc_transforms.formats.edges.rows import ordered_graph
from ocvc_transforms.formats.tables.layout import Layout, Row
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.columns import EdgeColumns
from ocvc_transforms.formats.tables.sniff.time_columns import find_time_columns
from ocvc_transforms.formats.tables.source import HEAD_LINES, Source, counted, shown
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.interop.networkx.graphs import graph_arrays

Attributes = dict[str, Any]


@dataclass
class Parsed:
    """A file's vertices and edges in its own order. An edge may name an unlisted vertex."""

    nodes: dict[Hashable, Attributes] = field(default_factory=dict)
    edges: list[tuple[Hashable, Hashable, Attributes]] = field(default_factory=list)
    #: The values of vertices and of edges that have none of their own.
    node_defaults: Attributes = field(default_factory=dict)
    edge_defaults: Attributes = field(default_factory=dict)

    def relabelled(self, labels: dict[Any, str]) -> "Parsed":
        """With these names for the vertices, if each has its own."""
        if len(set(labels.values())) < len(self.nodes):
            return self
        nodes: dict[Hashable, Attributes] = {
            labels[node]: {name: value for name, value in values.items() if name != "label"}
            for node, values in self.nodes.items()
        }
        return Parsed(nodes, [(labels[u], labels[v], values) for u, v, values in self.edges])


def graph_from_parsed(source: Source, parsed: Parsed) -> Graph:
    options, nodes = source.options, parsed.nodes
    nodes |= {end: {} for edge in parsed.edges for end in edge[:2] if end not in nodes}
    known = sorted({name for values in nodes.values() for name in values} | {*parsed.node_defaults})
    weight = _chosen(source, known, "--weight-column", options.weight_column, names.VERTEX_WEIGHT)
    side = _chosen(source, known, "--side-column", options.side_column, "side|bipartite")
    side = None if options.bipartite is False else side
    used = [name for name in (weight, side) if name]
    vertices: nx.Graph[Any] = nx.Graph()
    vertices.add_nodes_from(
        (node, {name: _given(values.get(name, parsed.node_defaults.get(name))) for name in used})
        for node, values in nodes.items()
    )
    try:
        graph = graph_arrays(vertices, list(nodes), weight, side, source.note)
    except InputError as error:
        raise source.error(f"{error} (see --weight-column and --side-column)") from None
    for what, name in ("vertex weights", weight), ("sides", side):
        if name:
            source.note(f"{what} from the attribute {shown(name)}")
    if unused := [name for name in known if name not in used]:
        source.note(f"ignored the vertices' {', '.join(map(shown, unused[:8]))}")
    place = {node: index for index, node in enumerate(nodes)}
    ends = np.array([(place[u], place[v]) for u, v, _ in parsed.edges], np.int64).reshape(-1, 2)
    graph.tails, graph.heads = ends.T
    return _by_edge_attributes(source, parsed, graph)


def _given(value: Any) -> Any:
    """igraph writes NaN, and others nothing, where a vertex has no value."""
    return None if value == "" or (isinstance(value, float) and isnan(value)) else value


def _chosen(
    source: Source, known: list[str], flag: str, choice: str | None, meaning: str
) -> str | None:
    if choice is None:
        found = [known[place] for place in names.named(known, meaning)]
        if len(found) > 1:
            raise source.error(f"pass {flag} to choose among {', '.join(map(shown, found))}")
        return found[0] if found else None
    if choice != "none" and choice not in known and not source.options.vertices:
        listed = ", ".join(map(shown, known[:20])) or "none"
        raise source.error(f"{flag} {shown(choice)} is no vertex attribute; they are: {listed}")
    return choice if choice != "none" and choice in known else None


def _by_edge_attributes(source: Source, parsed: Parsed, graph: Graph) -> Graph:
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
        name = _edge_attribute(source, header, "--graph-column", options.graph_column)
        by_graph = header.index(name)
    # The flag may be meant for another of the inputs.
    is_named = names.plain(options.time_column or "?") in map(names.plain, header)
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


def _edge_attribute(source: Source, known: list[str], flag: str, choice: str) -> str:
    if choice not in known:
        listed = ", ".join(map(shown, known[:20])) or "none"
        raise source.error(f"{flag} {shown(choice)} is no attribute of edges; they are: {listed}")
    return choice
