"""Checks of the running totals in the decisions, and of each graph's summary."""

import hashlib

import numpy as np
import pyarrow as pa

from ocvc_transforms.analysis.verify import promises
from ocvc_transforms.analysis.verify.audit import Audit, at_most, floats, require, same
from ocvc_transforms.analysis.verify.cover import History
from ocvc_transforms.analysis.verify.matching import matching_ratio
from ocvc_transforms.analysis.verify.presence import NEVER
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints


def one_per_graph(audit: Audit) -> pa.Table:
    graphs = audit.graphs_of("summaries")
    counts = audit.replay.count_by_graph(graphs)
    require(counts == 1, lambda g: f"{audit.graph(g)}: {counts[g]} records in summaries, not 1")
    return audit.tables["summaries"].take(np.argsort(graphs))


def check_thresholds(audit: Audit, summaries: pa.Table) -> Floats:
    """Each graph that is rounded has the given t, or the one that its seed draws. NaN is none."""
    replay, given = audit.replay, audit.options["threshold"]
    stated = floats(summaries, "threshold")
    expected = np.full(len(stated), np.nan)
    if not audit.is_integral:
        for graph in np.flatnonzero(replay.sided):
            drawn = given is None
            graph_id = replay.graph_ids[graph]
            expected[graph] = _draw(audit.options["seed"], graph_id) if drawn else given
    require(
        (stated == expected) | (np.isnan(stated) & np.isnan(expected)),
        lambda g: (
            f"{audit.graph(g)}: its threshold is {stated[g]}, but the run's options give "
            f"{expected[g]}".replace("give nan", "give none")
        ),
    )
    return stated


def _draw(seed: int, graph_id: str) -> float:
    key = hashlib.blake2b(format(seed, "x").encode()).digest()
    bits = hashlib.blake2b(graph_id.encode(), key=key, digest_size=8).digest()
    return (2 * (int.from_bytes(bits, "little") >> 12) + 1) / 2**53


def check_running_totals(
    audit: Audit, decisions: pa.Table, history: History, matched: Floats
) -> None:
    cost = floats(decisions, "cover_cost")
    least, most = (
        audit.running("cover_cost", audit.by_moment(history.moments, history.costs(potentials)))
        for potentials in (history.least, history.most)
    )
    audit.agree("cover_cost", cost, np.fmin(np.fmax(cost, least), most), audit.event)
    value = floats(decisions, "matching_value")
    audit.agree("matching_value", value, audit.running("matching_value", matched), audit.event)


def check_summaries(audit: Audit, summaries: pa.Table, decisions: pa.Table, joined: Ints) -> None:
    replay = audit.replay
    ends = np.where(
        replay.fates.closed, "CLOSE", "PAUSED" if replay.terms.pauses else "END_OF_INPUT"
    )
    gains = {
        "vertices": replay.count_by_graph(replay.graphs[~replay.is_saved[replay.born]]),
        "edges": replay.count_by_graph(replay.graphs[replay.newcomers]),
        "dropped_edges": replay.dropped_edges,
        "departures": replay.departures,
        "missing_events": replay.fates.missing,
    }
    exact = {name: replay.fates.at_start(name) + gain for name, gain in gains.items()}
    exact |= {"pending_edges": replay.pending_edges, "ended_by": ends}
    for name, truth in exact.items():
        _require_exact(audit, summaries, name, truth)

    totals = {
        name: audit.last(name, decisions)
        for name in ("cover_cost", "matching_value", "lower_bound")
    }
    cost, bound = totals["cover_cost"], totals["lower_bound"]
    paid = np.where((joined != NEVER) & ~replay.saved("in_cover"), replay.weights, 0)
    integral = np.bincount(replay.graphs, paid, len(cost)).astype(np.float64)
    integral += replay.fates.at_start("integral_cover_cost")
    totals["integral_cover_cost"] = integral
    totals["certified_ratio"] = np.divide(cost, bound, out=np.ones(len(cost)), where=bound > 0)
    totals["guarantee"] = promises.by_graph(audit, summaries)
    for name, total in totals.items():
        audit.agree(f"{name} in its summary", floats(summaries, name), total, audit.graph)
    ratio = promises.of_integral_cover(audit)
    require(
        at_most(integral, ratio * bound) | ~np.isnan(floats(summaries, "threshold")),
        lambda g: (
            f"{audit.graph(g)}: the integral cover costs {integral[g]:.12g}, "
            f"more than {ratio:g} times lower_bound {bound[g]:.12g}"
        ),
    )


def _require_exact(audit: Audit, summaries: pa.Table, name: str, truth: np.ndarray) -> None:
    require(
        same(summaries[name], pa.chunked_array([truth], summaries[name].type)),
        lambda g: (
            f"{audit.graph(g)}: {name} in its summary is {summaries[name][g].as_py()!r}, "
            f"not {truth[g].item()!r}"
        ),
    )


def check_optima(audit: Audit, summaries: pa.Table) -> Floats:
    """The exact optimum lies between the lower bound and the cost of the cover."""
    optima = audit.replay.optima()
    bound, cost = floats(summaries, "lower_bound"), floats(summaries, "cover_cost")
    require(
        at_most(bound, optima) & at_most(optima, cost),
        lambda g: (
            f"{audit.graph(g)}: the optimum {optima[g]:.12g} is not between "
            f"lower_bound {bound[g]:.12g} and cover_cost {cost[g]:.12g}"
        ),
    )
    if audit.options["algorithm"] != "greedy-allocation":
        value = floats(summaries, "matching_value")
        require(
            at_most(optima, matching_ratio(audit, floats(summaries, "guarantee")) * value),
            lambda g: (
                f"{audit.graph(g)}: matching_value {value[g]:.12g} is further from the optimum "
                f"{optima[g]:.12g} than the guarantee allows"
            ),
        )
    return optima
