"""A solution keyed by a NetworkX graph's nodes."""

from typing import Any, NamedTuple

import numpy as np

from ocvc_transforms.engine.arrays.solve import ArraySolution
from ocvc_transforms.engine.outputs.records import Summary
from ocvc_transforms.values.arrays import Int64s


class Solution(NamedTuple):
    """A cover and a matching of a NetworkX graph, keyed by its nodes."""

    #: The integral cover: every edge but a self-loop has an end in it.
    cover: set[Any]
    #: The fractional cover: each node's share, from 0 to 1.
    potentials: dict[Any, float]
    #: The fractional matching: the amount on each edge that has one.
    matching: dict[tuple[Any, Any], float]
    summary: Summary


def keyed_by_nodes(
    nodes: list[Any], solved: ArraySolution, summary: Summary, arcs: tuple[Int64s, Int64s] | None
) -> Solution:
    """``nodes`` are in the order of the arrays. A directed graph's ``arcs`` orient the matching."""
    count = len(nodes)
    named = np.fromiter(nodes, object, count)
    tails, heads = solved.matched_neighbors, solved.matched_newcomers
    if arcs is not None:
        forward = np.isin(count * tails.astype(np.int64) + heads, count * arcs[0] + arcs[1])
        tails, heads = np.where(forward, tails, heads), np.where(forward, heads, tails)
    edges = zip(named[tails].tolist(), named[heads].tolist(), strict=True)
    return Solution(
        cover=set(named[solved.cover].tolist()),
        potentials=dict(zip(nodes, solved.potentials.tolist(), strict=True)),
        matching=dict(zip(edges, solved.amounts.tolist(), strict=True)),
        summary=summary,
    )


def summarize(graph_id: str, solved: ArraySolution, edges: int) -> Summary:
    """As the engine's, for which only a CLOSE can make a graph without vertices."""
    return Summary(
        graph_id,
        vertices=len(solved.cover),
        edges=edges,
        pending_edges=0,
        missing_events=0,
        cover_cost=solved.cover_cost,
        integral_cover_cost=solved.integral_cover_cost,
        matching_value=solved.matching_value,
        lower_bound=solved.lower_bound,
        certified_ratio=solved.cover_cost / solved.lower_bound if solved.lower_bound > 0 else 1.0,
        guarantee=solved.guarantee,
        threshold=solved.threshold,
        departures=0,
        dropped_edges=0,
        ended_by="END_OF_INPUT" if len(solved.cover) else "CLOSE",
    )
