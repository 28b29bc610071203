"""Checks of the fractional cover, and of the integral cover that is rounded from it."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.verify.audit import Audit, floats, quoted, require, same
from ocvc_transforms.analysis.verify.presence import NEVER
from ocvc_transforms.analysis.verify.replay import highest_so_far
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
    """Every change of a potential that the decisions state, by vertex and then by moment.

    An EDGE event may raise several vertices to different heights, and its decision has only the
    lowest. So a potential is known to lie from ``least`` to ``most``, which are mostly equal.
    """

    vertices: Ints
    moments: Ints
    weights: Floats
    least: Floats
    most: Floats

    def before(self, potentials: Floats) -> Floats:
        return np.where(run_starts(self.vertices), 0, np.roll(potentials, 1))

    def costs(self, potentials: Floats) -> Floats:
        rises = potentials - self.before(potentials)
        return np.where(rises > 0, self.weights, 0) * rises


def check_potentials(audit: Audit, decisions: pa.Table) -> History:
    """Potentials lie between 0 and 1, never fall, and end where ``potentials`` says."""
    replay = audit.replay
    _check_levels(audit, decisions)
    history, exact = _trace(audit, decisions)
    vertices, stated = history.vertices, history.least
    _require_earliest(
        audit, history, run_starts(vertices, history.moments), "{name} is raised twice by one event"
    )
    if not exact.all():
        history.least = np.where(exact, stated, highest_so_far(stated, vertices))
    rises = history.least >= history.before(history.least)
    _require_earliest(audit, history, rises, "{name} falls from {before} to {after}")

    final = audit.potentials()
    last = np.roll(run_starts(vertices), -1)
    reached = history.least[last]
    reached = np.where(
        exact[last], reached, np.fmax(reached, floats(final, "potential")).clip(0, 1)
    )
    history.least[last] = reached
    finite = np.isfinite(history.weights) | (history.least == 0)
    _require_earliest(audit, history, finite, "{name} has infinite weight but rises to {after}")
    for name, truth in (("weight", replay.weights), ("potential", reached)):
        _require_final(audit, final, name, pa.chunked_array([truth]))
    sides = pa.chunked_array([pa.array(["LEFT", "RIGHT", None])]).take(replay.sides)
    _require_final(audit, final, "side", sides)

    known = np.flatnonzero(exact | last)
    history.most = history.least[known[np.searchsorted(known, np.arange(len(vertices)))]]
    return history


def _check_levels(audit: Audit, decisions: pa.Table) -> None:
    levels, own = floats(decisions, "water_level"), floats(decisions, "potential")
    if audit.is_integral:
        sound = np.isin(own, (0, 1)) & np.isin(levels, (0, 1))
    else:
        # The subject of an EDGE event may have been higher than the event needed.
        free = audit.replay.connects & (numbers(pc.list_value_length(decisions["raised"])) > 0)
        sound = (levels >= 0) & (levels <= 1) & (own >= 0) & (own <= 1)
        sound &= free | (abs(levels + own - 1) <= _ROUNDING)
    require(
        sound,
        lambda m: f"{audit.event(m)}: water level {levels[m]} and potential {own[m]} do not fit",
    )


def _trace(audit: Audit, decisions: pa.Table) -> tuple[History, Mask]:
    """The stated potentials, and which of them are more than a lower bound."""
    replay = audit.replay
    every = np.arange(replay.moment_count)
    counts = numbers(pc.list_value_length(decisions["raised"]), null=0)
    raisers = np.repeat(every, counts)
    lifted = audit.involved(pc.list_flatten(decisions["raised"]), raisers, "raised")
    # Where the subject's own arrival reveals all the edges, one level serves them all.
    several_steps = replay.born[replay.subjects] != every
    several_steps[replay.edge_moments[replay.implicit[replay.newcomers]]] = True
    unraised = replay.implicit.copy()
    unraised[lifted[replay.born[lifted] == raisers]] = False
    unraised = np.flatnonzero(unraised)

    vertices = np.concatenate([replay.subjects, unraised, lifted])
    moments = np.concatenate([every, replay.born[unraised], raisers])
    levels = floats(decisions, "water_level")[raisers]
    stated = np.concatenate([floats(decisions, "potential"), np.zeros(len(unraised)), levels])
    exact = np.ones(len(vertices), bool)
    exact[len(vertices) - len(lifted) :] = ~(several_steps & (counts > 1))[raisers]
    order = np.argsort(vertices * replay.moment_count + moments)
    vertices, stated = vertices[order], stated[order]
    return History(vertices, moments[order], replay.weights[vertices], stated, stated), exact[order]


def _require_earliest(audit: Audit, history: History, holds: Mask, complaint: str) -> None:
    broken = np.flatnonzero(~holds)
    broken = broken[np.argsort(history.moments[broken])]

    def describe(index: int) -> str:
        i = broken[index]
        before, after = history.before(history.least)[i], history.least[i]
        details = complaint.format(name=audit.name(history.vertices[i]), before=before, after=after)
        return f"{audit.event(history.moments[i])}: {details}"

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
    replay = audit.replay
    changes = history.vertices * replay.moment_count + history.moments
    total = np.zeros(len(replay.edge_moments))
    for ends in (replay.newcomers, replay.neighbors):
        wanted = ends * replay.moment_count + replay.edge_moments
        order = np.argsort(wanted)  # Searches in order stay in the cache.
        total[order] += history.most[np.searchsorted(changes, wanted[order], side="right") - 1]
    require(
        total >= 1 - _ROUNDING,
        lambda e: f"{audit.edge(e)} is covered only to {total[e]} when it is revealed",
    )


def check_integral_cover(audit: Audit, thresholds: Floats) -> Ints:
    """Each edge has an end in the cover as soon as it is revealed. Returns when each joined."""
    replay = audit.replay
    cover, moments = audit.by_event("cover")
    ids = cover["vertex_id"]
    members = audit.involved(ids, moments, "put in the cover")

    def member(i: int) -> str:
        return f"{audit.event(moments[i])}: {quoted(ids[i].as_py())} joins the cover"

    was_covered = replay.saved("in_cover")
    is_once = (np.bincount(members)[members] == 1) & ~was_covered[members]
    require(is_once, lambda i: f"{member(i)} more than once")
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
    joined = np.where(was_covered, replay.born, NEVER)
    joined[members] = moments
    new, old = replay.newcomers, replay.neighbors
    require(
        np.minimum(joined[new], joined[old]) <= replay.decided_at[replay.edge_moments],
        lambda e: f"{audit.edge(e)} has no end in the integral cover when it is revealed",
    )
    return joined


def check_rounding(audit: Audit, history: History, thresholds: Floats, joined: Ints) -> None:
    """A vertex joins exactly when its potential reaches t on the left, or 1 - t on the right."""
    replay = audit.replay
    drawn = thresholds[replay.graphs]
    bars = np.where(replay.sides == LEFT, drawn, 1 - drawn)
    if audit.is_integral:
        bars[:] = 1
    earliest, latest = np.full((2, replay.size), NEVER)
    for due, potentials in ((earliest, history.most), (latest, history.least)):
        reached = potentials >= bars[history.vertices]
        np.minimum.at(due, history.vertices[reached], replay.decided_at[history.moments[reached]])
    in_time = ((earliest <= joined) & (joined <= latest)) | np.isnan(bars)
    wrong = np.flatnonzero(~in_time)
    wrong = wrong[np.argsort(np.minimum(latest, joined)[wrong], kind="stable")]

    def describe(index: int) -> str:
        v = wrong[index]
        if latest[v] < joined[v]:
            what = f"reaches {bars[v]} but does not join the cover"
        else:
            what = f"joins the cover before its potential reaches {bars[v]}"
        return f"{audit.event(min(latest[v], joined[v]))}: {audit.name(v)} {what}"

    require(in_time[wrong], describe)
