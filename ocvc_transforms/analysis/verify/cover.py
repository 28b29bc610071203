"""Checks of the fractional cover, and of the integral cover that is rounded from it."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.verify.audit import Audit, floats, quoted, require, same
from ocvc_transforms.analysis.verify.replay_events import (
    LEFT,
    Floats,
    Ints,
    Mask,
    numbers,
    run_starts,
)

# y + (1 - y) can fall one rounding short of 1.
_ROUNDING = 1e-15


@dataclass
class History:
    """Every change of a potential that the decisions state, by vertex and then by moment."""

    vertices: Ints
    moments: Ints
    before: Floats
    after: Floats
    costs: Floats


def check_potentials(audit: Audit, decisions: pa.Table) -> History:
    """Potentials lie between 0 and 1, never fall, and end where ``potentials`` says."""
    replay = audit.replay
    levels, own = floats(decisions, "water_level"), floats(decisions, "potential")
    if audit.options["algorithm"] == "greedy":
        sound = np.isin(own, (0, 1)) & np.isin(levels, (0, 1))
    else:
        sound = (levels >= 0) & (levels <= 1) & (abs(levels + own - 1) <= _ROUNDING) & (own >= 0)
    require(
        sound,
        lambda v: f"{audit.arrival(v)}: water level {levels[v]} and potential {own[v]} do not fit",
    )
    history = _trace(audit, decisions["raised"], levels, own)
    vertices, moments = history.vertices, history.moments
    _require_earliest(
        audit, history, run_starts(vertices, moments), "{name} is raised twice by one arrival"
    )
    _require_earliest(
        audit, history, history.after >= history.before, "{name} falls from {before} to {after}"
    )
    _require_earliest(
        audit,
        history,
        np.isfinite(history.costs),
        "{name} has infinite weight but rises to {after}",
    )

    final = audit.one_per_vertex("potentials")
    reached = history.after[np.roll(run_starts(vertices), -1)]
    for name, truth in (("weight", replay.weights), ("potential", reached)):
        _require_final(audit, final, name, pa.chunked_array([truth]))
    sides = pa.chunked_array([pa.array(["LEFT", "RIGHT", None])]).take(replay.sides)
    _require_final(audit, final, "side", sides)
    return history


def _trace(audit: Audit, raised: pa.ChunkedArray, levels: Floats, own: Floats) -> History:
    replay = audit.replay
    everyone = np.arange(replay.size)
    raisers = np.repeat(everyone, numbers(pc.list_value_length(raised), null=0))
    lifted = replay.neighbors[audit.edges_to(pc.list_flatten(raised), raisers, "raised")]
    vertices, moments = np.concatenate([everyone, lifted]), np.concatenate([everyone, raisers])
    order = np.argsort(vertices * replay.size + moments)
    vertices, moments = vertices[order], moments[order]
    after = np.concatenate([own, levels[raisers]])[order]
    before = np.where(run_starts(vertices), 0, np.roll(after, 1))
    costs = np.where(after > before, replay.weights[vertices], 0) * (after - before)
    return History(vertices, moments, before, after, costs)


def _require_earliest(audit: Audit, history: History, holds: Mask, complaint: str) -> None:
    broken = np.flatnonzero(~holds)
    broken = broken[np.argsort(history.moments[broken])]

    def describe(index: int) -> str:
        i = broken[index]
        name, before, after = audit.name(history.vertices[i]), history.before[i], history.after[i]
        details = complaint.format(name=name, before=before, after=after)
        return f"{audit.arrival(history.moments[i])}: {details}"

    require(holds[broken], describe)


def _require_final(audit: Audit, final: pa.Table, name: str, truth: pa.ChunkedArray) -> None:
    require(
        same(final[name], truth),
        lambda v: (
            f"{audit.arrival(v)}: its {name} in potentials is {final[name][v].as_py()!r}, "
            f"not {truth[v].as_py()!r}"
        ),
    )


def check_fractional_cover(audit: Audit, history: History) -> None:
    """Each edge's potentials sum to 1 as soon as it is revealed."""
    new, old, size = audit.replay.newcomers, audit.replay.neighbors, audit.replay.size
    changes = history.vertices * size + history.moments
    wanted, total = old * size + new, np.empty(len(new))
    order = np.argsort(wanted)  # Searches in order stay in the cache.
    total[order] = history.after[np.searchsorted(changes, wanted[order], side="right") - 1]
    total += history.after[history.vertices == history.moments][new]
    require(
        total >= 1 - _ROUNDING,
        lambda e: (
            f"{audit.arrival(new[e])}: the edge to {audit.name(old[e])} is covered only to "
            f"{total[e]} when it is revealed"
        ),
    )


def check_integral_cover(audit: Audit, thresholds: Floats) -> Ints:
    """Each edge has an end in the cover as soon as it is revealed. Returns when each joined."""
    replay = audit.replay
    cover, moments = audit.by_arrival("cover")
    ids = cover["vertex_id"]
    members = replay.find_vertices(ids, moments)
    others = np.flatnonzero(members != moments)
    audit.edges_to(ids.take(others), moments[others], "put in the cover")

    def member(i: int) -> str:
        return f"{audit.arrival(moments[i])}: {quoted(ids[i].as_py())} joins the cover"

    require(np.bincount(members)[members] == 1, lambda i: f"{member(i)} more than once")
    weights, stated = floats(cover, "weight"), floats(cover, "threshold")
    require(np.isfinite(replay.weights[members]), lambda i: f"{member(i)} at infinite weight")
    require(
        weights == replay.weights[members],
        lambda i: f"{member(i)} with weight {weights[i]}, not {replay.weights[members[i]]}",
    )
    drawn = thresholds[replay.graphs[members]]
    require(
        (stated == drawn) | (np.isnan(stated) & np.isnan(drawn)),
        lambda i: f"{member(i)} with threshold {stated[i]}, but the summary has {drawn[i]}",
    )
    joined = np.full(replay.size, replay.size)
    joined[members] = moments
    new, old = replay.newcomers, replay.neighbors
    require(
        np.minimum(joined[new], joined[old]) <= new,
        lambda e: (
            f"{audit.arrival(new[e])}: the edge to {audit.name(old[e])} has no end in the "
            "integral cover when it is revealed"
        ),
    )
    return joined


def check_rounding(audit: Audit, history: History, thresholds: Floats, joined: Ints) -> None:
    """A vertex joins exactly when its potential reaches t on the left, or 1 - t on the right."""
    replay = audit.replay
    drawn = thresholds[replay.graphs]
    bars = np.where(replay.sides == LEFT, drawn, 1 - drawn)
    if audit.options["algorithm"] == "greedy":
        bars[:] = 1
    reached = history.after >= bars[history.vertices]
    due = np.full(replay.size, replay.size)
    np.minimum.at(due, history.vertices[reached], history.moments[reached])
    wrong = np.flatnonzero((due != joined) & ~np.isnan(bars))
    wrong = wrong[np.argsort(np.minimum(due, joined)[wrong], kind="stable")]

    def describe(index: int) -> str:
        v = wrong[index]
        if due[v] < joined[v]:
            what = f"reaches {bars[v]} but does not join the cover"
        else:
            what = f"joins the cover before its potential reaches {bars[v]}"
        return f"{audit.arrival(min(due[v], joined[v]))}: {audit.name(v)} {what}"

    require(due[wrong] == joined[wrong], describe)
