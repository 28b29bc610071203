"""Under delivery order the input does not say what came first, so the result has to."""

from collections import defaultdict, deque
from itertools import count

import numpy as np
import pyarrow as pa

from ocvc_transforms.analysis.verify.audit import same
from ocvc_transforms.analysis.verify.events import claimed_reasons
from ocvc_transforms.analysis.verify.replay import Replay
from ocvc_transforms.analysis.verify.replay_events import CLOSE, DEPARTURE
from ocvc_transforms.engine.events import Reason

CAVEAT = (
    " (under delivery order, events that the decisions cannot tell apart are taken in the "
    "input's order; if the run met them in another, the result may still be right)"
)
_KEY = ["graph_id", "vertex_id", "sequence"]
# Places before and after every position.
_FIRST, _LAST, _CLOSING, _AFTER_THE_END = -1.0, 2.0**60, 2.0**61, 2.0**62
_PLACES: dict[str, float] = {Reason.UNKNOWN_VERTEX: _FIRST, Reason.GRAPH_CLOSED: _AFTER_THE_END}


def fits(replay: Replay, decisions: pa.Table) -> bool:
    """Whether the decisions name the replay's events, in its order."""
    rows, positions = replay.rows[~replay.is_saved], replay.positions[~replay.is_saved]
    if len(decisions) != len(rows):
        return False
    ours = replay.events.select(_KEY).take(rows).append_column("position", [positions])
    order = [("graph_id", "ascending"), ("position", "ascending")]
    ours, theirs = ours.sort_by(order), decisions.select(ours.column_names).sort_by(order)
    return all(same(ours[name], theirs[name]).all() for name in ours.column_names)


def in_stated_order(replay: Replay, decisions: pa.Table, rejected: pa.Table) -> pa.Table:
    """The events, each at the position of its decision, with departures in the gaps between.

    Events that the decisions cannot tell apart keep the order that they have in the input.
    """
    positions: dict[tuple[object, ...], deque[int]] = defaultdict(deque)
    taken, present_at = set(), {}
    stated = decisions.select([*_KEY, "position"]).sort_by("position")
    for *key, position in zip(*(column.to_pylist() for column in stated.columns), strict=True):
        positions[tuple(key)].append(position or 0)
        taken.add((key[0], position))
        present_at[key[0], key[1]] = (position or 0) + 0.5
    firsts = zip(replay.graph_ids, replay.fates.at_start("applied").tolist(), strict=True)
    gaps: dict[object, count[int]] = defaultdict(count, {key: count(n) for key, n in firsts})

    events = replay.events[: replay.fates.first_saved]
    keys = zip(*(events[name].to_pylist() for name in _KEY), strict=True)
    reasons = claimed_reasons(events, rejected, np.arange(len(events)))
    places = []
    for names, kind, reason in zip(
        keys, replay.fates.kinds[: len(events)].tolist(), reasons, strict=True
    ):
        if reason == Reason.DUPLICATE_VERTEX:
            places.append(present_at.get(names[:2], _LAST))
        elif reason:  # It changed nothing, so any place at which its reason is true will do.
            places.append(_PLACES.get(reason, _LAST))
        elif kind == CLOSE:
            places.append(_CLOSING)
        elif kind == DEPARTURE:
            places.append(next(gap for gap in gaps[names[0]] if (names[0], gap) not in taken))
        else:
            places.append(positions[names].popleft() if positions[names] else _LAST)
    return events.take(np.argsort(np.array(places), kind="stable"))
