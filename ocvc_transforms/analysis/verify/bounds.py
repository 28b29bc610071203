"""Checks that ``lower_bound`` is one: some feasible matching reaches it, after every event."""

import numpy as np

from ocvc_transforms.analysis.optimum import fractional_optima
from ocvc_transforms.analysis.verify import promises
from ocvc_transforms.analysis.verify.audit import Audit, at_most, require
from ocvc_transforms.analysis.verify.cover import History
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints, Mask, run_starts

# A graph's exact optimum is computed anew only when its edges have grown by this share.
_GROWTH = 1 / 16
_BLOCK = 4096


def check_lower_bound(audit: Audit, bound: Floats, matched: Floats, history: History) -> None:
    """The run may know matchings that it does not write. Build them, if the bound needs them."""
    replay = audit.replay
    # Of a resumed graph only the new edges are known, so they must back what its bound has gained.
    start = replay.fates.at_start("lower_bound")[replay.moment_graphs]
    proven = np.maximum(matched, start)
    if not at_most(bound, proven).all():
        proven = np.maximum(proven, audit.running("lower_bound", _local_ratio(audit)))
    if not at_most(bound, proven).all() and audit.options["algorithm"] != "rounds":
        proven = np.maximum(proven, audit.running("lower_bound", _implied_matching(audit, history)))
    # In these graphs the decisions do not determine the matching behind the cover.
    unknown = replay.count_by_graph(replay.moment_graphs[replay.connects | replay.is_saved]) > 0
    unknown |= audit.options["cover"] != "paper" or audit.options["algorithm"] == "rounds"
    if (doubtful := ~at_most(bound, proven) & unknown[replay.moment_graphs]).any():
        proven = np.maximum(proven, start + _optima_so_far(audit, bound - start, doubtful))
    require(
        at_most(bound, proven),
        lambda m: (
            f"{audit.event(m)}: lower_bound is {bound[m]:.12g}, but the best matching "
            f"behind it has {proven[m]:.12g}"
        ),
    )


def _local_ratio(audit: Audit) -> Floats:
    """Each moment's gain when every edge in turn takes all that both its ends have left."""
    replay = audit.replay
    uncharged = replay.weights.copy()
    left, gains = uncharged.data, [0.0] * replay.moment_count
    turns = replay.edges_in_turn()
    columns = replay.edge_moments, replay.newcomers, replay.neighbors
    for block in np.split(turns, range(_BLOCK, len(turns), _BLOCK)):
        block = block[uncharged[replay.neighbors[block]] > 0]  # This spares the loop most edges.
        for moment, new, old in zip(*(column[block].data for column in columns), strict=True):
            if left[new] and left[old]:
                charge = min(left[old], left[new])
                left[old] -= charge
                left[new] -= charge
                gains[moment] += charge
    return np.array(gains)


def _implied_matching(audit: Audit, history: History) -> Floats:
    """Each ARRIVAL's gain in the paper's matching, which the decisions alone determine.

    An arrival's cost, divided by the guarantee, is shared among the neighbours that it raised in
    proportion to what each rise cost. Amounts are cut back to fit, so the value is a true bound.
    """
    replay = audit.replay
    paid = history.costs(history.least) * ~replay.connects[history.moments]
    costs = audit.by_moment(history.moments, paid)
    rises = (history.vertices != replay.subjects[history.moments]) & (paid > 0)
    moments, old, shares = history.moments[rises], history.vertices[rises], paid[rises]
    water = audit.by_moment(moments, shares)
    # A neighbour can be so heavy that it takes the water without a visible rise.
    unseen = _heaviest_edges(audit, (water == 0) & (costs > 0))
    shares = np.concatenate([shares / water[moments], np.ones(len(unseen))])
    moments = np.concatenate([moments, replay.edge_moments[unseen]])
    new, old = replay.subjects[moments], np.concatenate([old, replay.neighbors[unseen]])
    amounts = shares * costs[moments] / promises.on_arrivals(audit)
    loads = audit.by_vertex(new, amounts) + audit.by_vertex(old, amounts)
    fit = np.divide(replay.weights, loads, out=np.ones(replay.size), where=loads > replay.weights)
    return audit.by_moment(moments, amounts * np.minimum(fit[new], fit[old]))


def _heaviest_edges(audit: Audit, moments: Mask) -> Ints:
    """For each of these moments, its edge to the heaviest neighbour."""
    replay = audit.replay
    edges = np.flatnonzero(moments[replay.edge_moments])
    weights = replay.weights[replay.neighbors[edges]]
    edges = edges[np.lexsort((-weights, replay.edge_moments[edges]))]
    return edges[run_starts(replay.edge_moments[edges])]


def _optima_so_far(audit: Audit, bound: Floats, doubtful: Mask) -> Floats:
    """For each doubtful moment, its graph's optimum at a moment that is at most a little later.

    An optimum never falls, so it also settles the later moments whose bounds it reaches.
    """
    replay = audit.replay
    order = np.argsort(replay.edge_moments, kind="stable")
    ends = np.stack([replay.newcomers[order], replay.neighbors[order]])
    edges_after = np.cumsum(np.bincount(replay.edge_moments, minlength=replay.moment_count))
    firsts = np.append(0, edges_after)[replay.starts]
    edges_after = edges_after[replay.decided_at]
    optima = np.zeros(replay.moment_count)
    moments = np.flatnonzero(doubtful)
    while len(moments):
        graphs = replay.moment_graphs[moments]
        leads = run_starts(graphs)
        start, stop = firsts[graphs[leads]], edges_after[moments[leads]]
        stop = stop + ((stop - start) * _GROWTH).astype(np.int64)
        stop = np.minimum(stop, firsts[graphs[leads] + 1])
        sizes = stop - start
        edges = np.arange(sizes.sum()) + np.repeat(stop - sizes.cumsum(), sizes)
        vertices, numbered = np.unique(ends[:, edges].ravel(), return_inverse=True)
        tails, heads = numbered.reshape(2, -1)
        weights, owners = replay.weights[vertices], replay.graphs[vertices]
        found = fractional_optima(weights, tails, heads, owners, len(replay.graph_ids))
        optima[moments] = found[graphs]
        is_later = edges_after[moments] > stop[np.cumsum(leads) - 1]
        moments = moments[is_later & ~at_most(bound[moments], optima[moments])]
    return optima
