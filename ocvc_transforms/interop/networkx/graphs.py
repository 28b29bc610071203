"""NetworkX graphs to events, and results back in the graph's own nodes."""

import warnings
from collections.abc import Iterable
from itertools import compress
from operator import contains
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.arrays.inputs import view
from ocvc_transforms.engine.arrays.solve import check_decides_arrivals, solve_columns
from ocvc_transforms.engine.events import MAX_ID_BYTES, VertexEvent
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.engine.options import OPTION_NAMES, Options, settle
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.edges.graph import GraphArrays, arrival_order, arrivals, two_colouring
from ocvc_transforms.formats.edges.nodes import node_sides, node_weights, vertex_ids
from ocvc_transforms.interop.networkx.adjacency import neighbor_lists
from ocvc_transforms.interop.networkx.nodes import attribute_values
from ocvc_transforms.interop.networkx.solution import Solution as Solution
from ocvc_transforms.interop.networkx.solution import keyed_by_nodes, summarize
from ocvc_transforms.memory.solve import solve
from ocvc_transforms.native import columns
from ocvc_transforms.values.arrays import Int64s, shown

if TYPE_CHECKING:
    import networkx as nx

_ARRIVALS = ("id", "left-first", "random")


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
    _check_options(graph_id, arrival, arrival_seed)
    table = _Arrivals(graph, weight, side, arrival, arrival_seed).events(graph_id)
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
    within a side, is an InputError, so the cover is always one of the whole graph. Only self-loops
    are dropped, with a warning.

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
    if options.get("expire_after") is not None:
        raise OptionError("expire_after needs times, and a graph's nodes have none")
    _check_options(graph_id, arrival, arrival_seed)
    settled = settle(options)
    check_decides_arrivals(settled)
    ordered = _Arrivals(graph, weight, side, arrival, arrival_seed)
    solution = ordered.solve(graph_id, settled)
    if looped := ordered.nodes_with_loops():
        warnings.warn(
            f"dropped the self-loops of {len(looped):,} node(s), such as {shown(looped[0])}, so "
            "the cover may miss them; to cover them, add nx.nodes_with_selfloops(graph) to it",
            stacklevel=2,
        )
    return solution


def _check_options(graph_id: str, arrival: str | Iterable[Any] | None, seed: int) -> None:
    if not isinstance(graph_id, str) or not graph_id:
        raise OptionError(f"graph_id must be a string that is not empty, not {shown(graph_id)}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise OptionError(f"arrival_seed must be a whole number, 0 or more, not {shown(seed)}")
    if isinstance(arrival, str) and arrival not in _ARRIVALS:
        raise OptionError(f"arrival must be {', '.join(_ARRIVALS)} or a list, not {shown(arrival)}")


class _Arrivals:
    """A graph's nodes in the order of their arrival, with their weights and sides."""

    def __init__(
        self,
        graph: "nx.Graph[Any]",
        weight: str | None,
        side: str | None,
        arrival: str | Iterable[Any] | None,
        seed: int,
    ) -> None:
        self.graph, self.nodes = graph, list(graph)
        self._adjacency = dict(graph.adjacency())
        if arrival is not None and not isinstance(arrival, str):
            self.nodes = list(arrival)
            if len(self.nodes) != len(graph) or set(self.nodes) != set(graph):
                raise OptionError("arrival must list each node of the graph once")
        self.weights = node_weights(attribute_values(graph, self.nodes, weight))
        self.is_right = node_sides(attribute_values(graph, self.nodes, side), lambda note: None)
        for name, choice, found in (
            ("weight", weight, self.weights),
            ("bipartite", side, self.is_right),
        ):
            if choice not in (None, name) and found is None and self.nodes:
                raise OptionError(f"no node has the attribute {shown(choice)}")
        # Clashes between ids are settled in the order in which the nodes were listed.
        self._listed, self._order = self.nodes, np.arange(len(self.nodes))
        if isinstance(arrival, str) and self.nodes:
            self._reorder(arrival, seed)

    def events(self, graph_id: str) -> pa.Table:
        arrays = GraphArrays(self._ids(), *_ends(*self._lists()), self.weights, self.is_right)
        return arrivals(arrays, graph_id, "file", 0, lambda note: None)

    def solve(self, graph_id: str, options: Options) -> Solution:
        """Decide on arrays. Where they cannot be, the engine says why, as it would in a stream."""
        weights = self.weights
        if weights is not None:
            weights = np.where(np.isnan(weights), 1.0, weights)
        if (
            (options.function.one_sided and self.is_right is None)
            or not graph_id.isprintable()
            or len(graph_id) > MAX_ID_BYTES // 4
        ):
            self._raise_refusal(graph_id, options)
        ids = self._ids() if options.needs.ranks else None
        lists = self._lists()
        try:
            solved, edges = solve_columns(options, graph_id, *lists, weights, self.is_right, ids)
        except InputError:
            self._raise_refusal(graph_id, options)
            raise
        arcs = _ends(*lists) if self.graph.is_directed() else None
        return keyed_by_nodes(self.nodes, solved, summarize(graph_id, solved, edges), arcs)

    def nodes_with_loops(self) -> list[Any]:
        rows = self._adjacency
        return list(compress(rows, map(contains, rows.values(), rows)))

    def _raise_refusal(self, graph_id: str, options: Options) -> None:
        named = {name: getattr(options, name) for name in OPTION_NAMES}
        for refusal in solve([self.events(graph_id)], **named).rejected[:1]:
            nodes = dict(zip(self._ids().to_pylist(), self.nodes, strict=True))
            ends = [shown(nodes[end]) for end in (refusal.vertex_id, refusal.neighbor_id) if end]
            raise InputError(
                f"{'node' if len(ends) < 2 else 'edge'} {'-'.join(ends)}: {refusal.message}"
            ) from None

    def _reorder(self, arrival: str, seed: int) -> None:
        ids = self._ids() if arrival == "id" else pa.nulls(len(self.nodes))
        if arrival == "left-first" and self.is_right is None:
            self.is_right = two_colouring(GraphArrays(ids, *_ends(*self._lists())))
            if self.is_right is None:
                raise InputError(
                    "left-first and one-sided need two sides, but there is an odd cycle"
                )
        no_ends = np.empty(0, np.int64)
        order = arrival_order(
            GraphArrays(ids, no_ends, no_ends, None, self.is_right), arrival, seed
        )
        self.nodes, self._order = [self.nodes[place] for place in order.tolist()], order
        self.weights = None if self.weights is None else self.weights[order]
        self.is_right = None if self.is_right is None else self.is_right[order]

    def _ids(self) -> pa.Array:
        return pa.array(vertex_ids(self._listed), pa.large_string()).take(self._order)

    def _lists(self) -> tuple[columns.Longs, columns.Ints]:
        rows = list(map(self._adjacency.__getitem__, self.nodes))
        return neighbor_lists(rows, self.nodes, self.graph.is_directed())


def _ends(starts: columns.Longs, listed: columns.Ints) -> tuple[Int64s, Int64s]:
    tails = np.repeat(np.arange(starts.size - 1), np.diff(view(starts, np.int64)))
    return tails, view(listed, np.int32).astype(np.int64)
