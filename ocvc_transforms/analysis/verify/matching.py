"""Checks of the matching, of the lower bound and of the guarantee that rests on them."""

import math

import numpy as np
import pyarrow as pa

from ocvc_transforms.analysis.verify.audit import Audit, at_most, floats, require
from ocvc_transforms.analysis.verify.cover import History
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints, run_starts

# The root of k = coth k.
_K = 1.1996786402577338
_GUARANTEES = {
    "general": 1
    + ((1 + _K) / 2) ** ((1 + _K) / (2 * _K)) * ((_K - 1) / 2) ** ((_K - 1) / (2 * _K)),
    "one-sided": math.e / (math.e - 1),
}


def promised_ratio(audit: Audit) -> float:
    """The paper's guarantee. Only a custom allocation's is taken on the manifest's word."""
    if audit.options["algorithm"] == "greedy":
        return 2.0
    return float(_GUARANTEES.get(audit.options["allocation"], audit.options["guarantee"]))


def check_matching(audit: Audit) -> Floats:
    """Amounts lie on revealed edges and fit every capacity. Returns each arrival's gain."""
    replay = audit.replay
    matching, new = audit.by_arrival("matching")
    edges = audit.edges_to(matching["neighbor_id"], new, "matched")
    old, amounts = replay.neighbors[edges], floats(matching, "amount")

    def edge(i: int) -> str:
        return f"{audit.arrival(new[i])}: the edge to {audit.name(old[i])}"

    require(np.bincount(edges)[edges] == 1, lambda i: f"{edge(i)} is matched more than once")
    require((amounts > 0) & (amounts < np.inf), lambda i: f"{edge(i)} has amount {amounts[i]}")
    if audit.options["algorithm"] == "greedy-allocation":
        require(amounts == 0, lambda i: f"{edge(i)} is matched, but this algorithm matches none")
    gains = audit.by_vertex(new, amounts)
    loads = gains + audit.by_vertex(old, amounts)
    require(
        at_most(loads, replay.weights),
        lambda v: (
            f"{audit.arrival(v)}: it is matched to {loads[v]:.12g}, "
            f"past its capacity of {replay.weights[v]:.12g}"
        ),
    )
    return gains


def check_guarantee(audit: Audit, decisions: pa.Table, history: History) -> None:
    """After each arrival: cover <= guarantee × lower bound, and a matching backs that bound."""
    value, bound = floats(decisions, "matching_value"), floats(decisions, "lower_bound")
    require(
        at_most(value, bound),
        lambda v: f"{audit.arrival(v)}: lower_bound {bound[v]:.12g} is below matching_value",
    )
    _require_ratio(audit, decisions, "cover_cost", "lower_bound")
    if audit.options["algorithm"] != "greedy-allocation":
        # The balanced matching keeps up with the optimum, and so with its bound, not the cover.
        target = "lower_bound" if audit.options["matching"] == "balanced" else "cover_cost"
        _require_ratio(audit, decisions, target, "matching_value")
    # The run may know matchings that it does not write. Build them again, if the bound needs them.
    proven = value
    if not at_most(bound, proven).all():
        proven = np.maximum(proven, audit.running(_local_ratio(audit)))
    if not at_most(bound, proven).all():
        proven = np.maximum(proven, audit.running(_implied_matching(audit, history)))
    require(
        at_most(bound, proven),
        lambda v: (
            f"{audit.arrival(v)}: lower_bound is {bound[v]:.12g}, but the best matching "
            f"behind it has {proven[v]:.12g}"
        ),
    )


def _require_ratio(audit: Audit, decisions: pa.Table, above: str, below: str) -> None:
    high, low, ratio = floats(decisions, above), floats(decisions, below), promised_ratio(audit)
    require(
        at_most(high, ratio * low),
        lambda v: (
            f"{audit.arrival(v)}: {above} {high[v]:.12g} is more than "
            f"{ratio:.6g} times {below} {low[v]:.12g}"
        ),
    )


def _local_ratio(audit: Audit) -> Floats:
    """Each arrival's gain when every edge in turn takes all that both its ends have left."""
    replay = audit.replay
    left = replay.weights.tolist()
    gains = [0.0] * replay.size
    neighbors = replay.neighbors.data
    starts = np.searchsorted(replay.newcomers, np.arange(replay.size + 1)).tolist()
    for newcomer in range(replay.size):
        for neighbor in neighbors[starts[newcomer] : starts[newcomer + 1]]:
            if left[neighbor]:
                charge = min(left[neighbor], left[newcomer])
                left[neighbor] -= charge
                left[newcomer] -= charge
                gains[newcomer] += charge
                if not left[newcomer]:
                    break
    return np.array(gains)


def _implied_matching(audit: Audit, history: History) -> Floats:
    """Each arrival's gain in the paper's matching, which the decisions alone determine.

    An arrival's cost, divided by the guarantee, is shared among the neighbours that it raised in
    proportion to what each rise cost. Amounts are cut back to fit, so the value is a true bound.
    """
    replay = audit.replay
    costs = audit.by_vertex(history.moments, history.costs)
    rises = (history.vertices != history.moments) & (history.costs > 0)
    new, old, shares = history.moments[rises], history.vertices[rises], history.costs[rises]
    water = audit.by_vertex(new, shares)
    # A neighbour can be so heavy that it takes the water without a visible rise.
    unseen = _heaviest_edges(audit, np.flatnonzero(((water == 0) & (costs > 0))[replay.newcomers]))
    shares = np.concatenate([shares / water[new], np.ones(len(unseen))])
    new = np.concatenate([new, replay.newcomers[unseen]])
    old = np.concatenate([old, replay.neighbors[unseen]])
    amounts = shares * costs[new] / promised_ratio(audit)
    loads = audit.by_vertex(new, amounts) + audit.by_vertex(old, amounts)
    fit = np.divide(replay.weights, loads, out=np.ones(replay.size), where=loads > replay.weights)
    return audit.by_vertex(new, amounts * np.minimum(fit[new], fit[old]))


def _heaviest_edges(audit: Audit, edges: Ints) -> Ints:
    """Of these edges, each newcomer's one to its heaviest neighbour."""
    replay = audit.replay
    edges = edges[np.lexsort((-replay.weights[replay.neighbors[edges]], replay.newcomers[edges]))]
    return edges[run_starts(replay.newcomers[edges])]
