"""NetworkX graphs to events, and results back in the graph's own nodes."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events import MAX_ID_BYTES, VertexEvent
from ocvc_transforms.engine.events.tables import event_table, table_to_events
from ocvc_transforms.engine.online import solve
from ocvc_transforms.engine.outputs.records import Summary
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.graphs.graph import Graph, arrivals, two_colouring
from ocvc_transforms.formats.graphs.source import Floats, Mask, shown
from ocvc_transforms.formats.graphs.values import sides_from
from ocvc_transforms.formats.storage.text import Notify

if TYPE_CHECKING:
    import networkx as nx

_ARRIVALS = ("id", "left-first", "random")


class Solution(NamedTuple):
    """A cover and a matching of a NetworkX graph, keyed by its nodes."""

    #: The integral cover: every edge but a self-loop has an end in it.
    cover: set[Any]
    #: The fractional cover: each node's share, from 0 to 1.
    potentials: dict[Any, float]
    #: The fractional matching: the amount on each edge that has one.
    matching: dict[tuple[Any, Any], float]
    summary: Summary


def events_from_networkx(
    graph: "nx.Graph[Any]",
    graph_id: str = "graph",
    *,
    weight: str | None = "weight",
    side: str | None = "bipartite",
    arrival: str | Iterable[Any] | None = None,
    arrival_seed: int = 0,
) -> list[VertexEvent]:
    """One arrival for each node of a graph, with its edges to earlier nodes.

    ``weight`` and ``side`` name attributes of nodes, never of edges; None ignores them. A node
    without a weight weighs 1. Nodes arrive in the graph's own order, or as ``arrival`` says:
    ``"left-first"``, ``"id"``, ``"random"`` (by ``arrival_seed``) or a list of all nodes.
    Direction, parallel edges and self-loops are dropped. Costs a sort of the edges.

    A node's id is ``str(node)``. Where two would clash, the one that is no string gets its type:

    >>> import networkx as nx
    >>> events = events_from_networkx(nx.Graph([("a", 1), (1, "1")]))
    >>> [(event.vertex_id, event.neighbors) for event in events]
    [('a', []), ('1 (int)', ['a']), ('1', ['1 (int)'])]
    """
    table, _ = _event_table(graph, graph_id, weight, side, arrival, arrival_seed)
    return [event for event in table_to_events(table) if isinstance(event, VertexEvent)]


def solve_networkx(
    graph: "nx.Graph[Any]",
    *,
    graph_id: str = "graph",
    weight: str | None = "weight",
    side: str | None = "bipartite",
    arrival: str | Iterable[Any] | None = None,
    arrival_seed: int = 0,
    **options: Any,
) -> Solution:
    """Reveal a graph a node at a time, and return the online cover and matching.

    The named arguments are those of ``events_from_networkx``, and ``options`` those of ``solve``.
    With ``allocation="one-sided"`` the left side arrives first. The fractional cover costs at most
    ``summary.guarantee`` times the optimum. An edge that the algorithm cannot take, such as one
    within a side, is an InputError, so the cover is always one of the whole graph.

    >>> import networkx as nx
    >>> solution = solve_networkx(nx.complete_graph("abc"))
    >>> round(solution.potentials["a"], 6), round(solution.matching["a", "b"], 6)
    (0.708054, 0.526105)

    Wang and Wong, "Online Vertex Cover and Matching: Beating the Greedy Algorithm".
    """
    allocation = options.get("allocation")
    if arrival is None and getattr(allocation, "name", allocation) == "one-sided":
        arrival = "left-first"
    for name in {"order", "first_sequence"} & options.keys():
        raise OptionError(f"{name} is for streams of events; pass arrival to order a graph's nodes")
    table, nodes = _event_table(graph, graph_id, weight, side, arrival, arrival_seed)
    if not nodes:
        table = event_table(graph_id=[graph_id], vertex_id=[""], sequence=[0], kind=["CLOSE"])
    outputs = solve([table], **options)
    for refusal in outputs.rejected[:1]:
        ends = [shown(nodes[end]) for end in (refusal.vertex_id, refusal.neighbor_id) if end]
        raise InputError(
            f"{'node' if len(ends) < 2 else 'edge'} {'-'.join(ends)}: {refusal.message}"
        )
    matching = {}
    for edge in outputs.matching:
        earlier, later = nodes[edge.neighbor_id], nodes[edge.vertex_id]
        matching[(earlier, later) if graph.has_edge(earlier, later) else (later, earlier)] = (
            edge.amount
        )
    return Solution(
        cover={nodes[vertex.vertex_id] for vertex in outputs.cover},
        potentials={nodes[vertex.vertex_id]: vertex.potential for vertex in outputs.potentials},
        matching=matching,
        summary=outputs.summaries[0],
    )


def _event_table(
    graph: "nx.Graph[Any]",
    graph_id: str,
    weight: str | None,
    side: str | None,
    arrival: str | Iterable[Any] | None,
    seed: int,
) -> tuple[pa.Table, dict[str, Any]]:
    if not isinstance(graph_id, str) or not graph_id:
        raise OptionError(f"graph_id must be a string that is not empty, not {shown(graph_id)}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise OptionError(f"arrival_seed must be a whole number, 0 or more, not {shown(seed)}")
    if isinstance(arrival, str) and arrival not in _ARRIVALS:
        raise OptionError(f"arrival must be {', '.join(_ARRIVALS)} or a list, not {shown(arrival)}")
    nodes = list(graph if arrival is None or isinstance(arrival, str) else arrival)
    if len(nodes) != len(graph) or set(nodes) != set(graph):
        raise OptionError("arrival must list each node of the graph once")
    arrays = graph_arrays(graph, nodes, weight, side, lambda note: None)
    for name, choice, found in (
        ("weight", weight, arrays.weights),
        ("bipartite", side, arrays.is_right),
    ):
        if choice not in (None, name) and found is None and nodes:
            raise OptionError(f"no node has the attribute {shown(choice)}")
    order = arrival if isinstance(arrival, str) else "file"
    if order == "left-first" and arrays.is_right is None and nodes:
        arrays.is_right = two_colouring(arrays)
        if arrays.is_right is None:
            raise InputError("left-first and one-sided need two sides, but there is an odd cycle")
    ids = dict(zip(arrays.ids.to_pylist(), nodes, strict=True))
    return arrivals(arrays, graph_id, order, seed, lambda note: None), ids


def graph_arrays(
    graph: "nx.Graph[Any]", nodes: list[Any], weight: str | None, side: str | None, note: Notify
) -> Graph:
    place = {node: index for index, node in enumerate(nodes)}
    ends = np.fromiter((place[end] for edge in graph.edges() for end in edge), np.int64)
    # GraphML and GEXF state an attribute's default once.
    defaults = graph.graph.get("node_default")
    defaults = defaults if isinstance(defaults, dict) else {}

    def values(name: str | None) -> dict[Any, Any]:
        found = {node: graph.nodes[node].get(name, defaults.get(name)) for node in nodes if name}
        return found if any(value is not None for value in found.values()) else {}

    ids = pa.array(_vertex_ids(nodes), pa.large_string())
    return Graph(ids, ends[0::2], ends[1::2], _weights(values(weight)), _sides(values(side), note))


def _vertex_ids(nodes: list[Hashable]) -> list[str]:
    """Distinct, valid ids. Strings choose first, so that they keep their own text."""
    ids, taken = [""] * len(nodes), {""}
    for place in sorted(range(len(nodes)), key=lambda place: not isinstance(nodes[place], str)):
        node = nodes[place]
        data = str(node).encode(errors="backslashreplace")
        text = data[: MAX_ID_BYTES - 1000 if len(data) > MAX_ID_BYTES else None].decode(
            errors="ignore"
        )
        name, kind = text, type(node).__name__[:100]
        if name in taken:
            name = f"{text[:10_000]} ({kind})"
        while name in taken:
            name = f"{name[:10_200]} #{place}"
        ids[place] = name
        taken.add(name)
    return ids


def _weights(values: dict[Any, Any]) -> Floats | None:
    weights = np.full(len(values), np.nan)
    for place, (node, value) in enumerate(values.items()):
        if value is not None:
            with suppress(TypeError, ValueError, OverflowError):
                weights[place] = float(value)
            if not weights[place] >= 0:
                raise InputError(
                    f"node {shown(node)}: a weight must be a number, 0 or more, not {shown(value)}"
                )
    return weights if values else None


def _sides(values: dict[Any, Any], note: Notify) -> Mask | None:
    if not values:
        return None
    for node, value in values.items():
        if value is None:
            raise InputError(f"node {shown(node)} has no side, but others have")
    try:
        is_right, choice = sides_from(list(map(str, values.values())))
    except ValueError as error:
        raise InputError(str(error)) from None
    if choice:
        note(choice)
    return is_right
