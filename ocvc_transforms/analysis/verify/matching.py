"""Checks of the matching, and of the guarantee that rests on it."""

import numpy as np
import pyarrow as pa

from ocvc_transforms.analysis.verify.audit import Audit, at_most, find, floats, quoted, require
from ocvc_transforms.analysis.verify.presence import NEVER
from ocvc_transforms.analysis.verify.replay import Replay
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints


def check_matching(audit: Audit) -> tuple[Floats, Floats]:
    """Each moment's gain and each vertex's load. Amounts lie on revealed edges, and all fit."""
    replay = audit.replay
    matching, moments = audit.by_event("matching")
    ids = matching["neighbor_id"]
    new = replay.find_vertices(matching["vertex_id"], moments)
    old, amounts = replay.find_vertices(ids, moments), floats(matching, "amount")
    in_rounds = audit.options["algorithm"] == "rounds"
    if in_rounds:
        edges = _edges_of_rounds(replay, moments, new, old)
    else:
        edges = find(replay.edge_keys, replay.edge_key(moments, new, old))
    require(
        edges >= 0,
        lambda i: (
            f"{audit.event(moments[i])}: {quoted(ids[i].as_py())} is matched, but this event "
            f"reveals no accepted edge to it from {quoted(matching['vertex_id'][i].as_py())}"
        ),
    )

    def edge(i: int) -> str:
        return f"{audit.event(moments[i])}: the edge to {audit.name(old[i])}"

    require(np.bincount(edges)[edges] == 1, lambda i: f"{edge(i)} is matched more than once")
    require((amounts > 0) & (amounts < np.inf), lambda i: f"{edge(i)} has amount {amounts[i]}")
    if audit.options["algorithm"] == "greedy-allocation":
        require(amounts == 0, lambda i: f"{edge(i)} is matched, but this algorithm matches none")
    loads = replay.saved("load") + audit.by_vertex(new, amounts) + audit.by_vertex(old, amounts)
    require(
        at_most(loads, replay.weights),
        lambda v: (
            f"{audit.arrival(v)}: it is matched to {loads[v]:.12g}, "
            f"past its capacity of {replay.weights[v]:.12g}"
        ),
    )
    if audit.options["matching"] == "integral":
        require(amounts % 1 == 0, lambda i: f"{edge(i)} has amount {amounts[i]}, not a whole one")
    if in_rounds or audit.options["matching"] == "integral":
        _require_maximal(audit, loads, np.append(new, old), np.tile(moments, 2))
    return audit.by_moment(moments, amounts), loads


def _edges_of_rounds(replay: Replay, moments: Ints, tails: Ints, heads: Ints) -> Ints:
    """A number for each pair that is an edge of the round which ends at its moment, or -1."""
    count = len(replay.edge_moments)
    ends = np.append(replay.newcomers, tails), np.append(replay.neighbors, heads)
    _, pairs = np.unique(np.minimum(*ends) * replay.size + np.maximum(*ends), return_inverse=True)
    keys = np.append(replay.decided_at[replay.edge_moments], moments) * len(pairs) + pairs
    return find(np.sort(keys[:count]), keys[count:])


def _require_maximal(audit: Audit, loads: Floats, ends: Ints, moments: Ints) -> None:
    """Rounds and whole assignments leave no new edge with room at both ends."""
    replay = audit.replay
    full_at = np.zeros(replay.size, np.int64)
    np.maximum.at(full_at, ends, moments)
    full_at[~at_most(replay.weights, loads)] = NEVER
    new, old = replay.newcomers, replay.neighbors
    require(
        np.minimum(full_at[new], full_at[old]) <= replay.decided_at[replay.edge_moments],
        lambda e: f"{audit.edge(e)} is left with room at both ends",
    )


def check_guarantee(audit: Audit, decisions: pa.Table, guarantees: Floats) -> None:
    """After each event: cover <= guarantee × lower bound, and the matching keeps its promise."""
    options = audit.options
    value, bound = floats(decisions, "matching_value"), floats(decisions, "lower_bound")
    require(
        at_most(value, bound),
        lambda m: f"{audit.event(m)}: lower_bound {bound[m]:.12g} is below matching_value",
    )
    _require_ratio(audit, decisions, "cover_cost", "lower_bound", guarantees)
    if options["algorithm"] != "greedy-allocation":
        # The others keep up with the optimum, and so with its bound, not with the cover.
        is_dual = options["matching"] in ("paper", "boosted") and options["cover"] == "paper"
        is_dual &= options["algorithm"] != "rounds"
        target = "cover_cost" if is_dual else "lower_bound"
        _require_ratio(
            audit, decisions, target, "matching_value", matching_ratio(audit, guarantees)
        )


def matching_ratio(audit: Audit, guarantees: Floats) -> Floats:
    """Whole assignments keep the guarantee only on average. One run is sure of half."""
    return np.full(len(guarantees), 2.0) if audit.options["matching"] == "integral" else guarantees


def _require_ratio(
    audit: Audit, decisions: pa.Table, above: str, below: str, ratios: Floats
) -> None:
    high, low = floats(decisions, above), floats(decisions, below)
    require(
        at_most(high, ratios * low),
        lambda m: (
            f"{audit.event(m)}: {above} {high[m]:.12g} is more than "
            f"{ratios[m]:.6g} times {below} {low[m]:.12g}"
        ),
    )
