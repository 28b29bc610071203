"""Checks that the state which a paused run saved is where its records leave each graph."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.verify.audit import (
    Audit,
    ViolationError,
    floats,
    quoted,
    require,
    same,
)
from ocvc_transforms.analysis.verify.events import identify_rows
from ocvc_transforms.analysis.verify.presence import NEVER
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints, numbers, truths


def check_saved_graphs(audit: Audit, summaries: pa.Table) -> None:
    replay, saved = audit.replay, audit.saved.graphs
    ended = saved["graph_id"].filter(saved["closed"]).to_pylist()
    ours = {*replay.fates.ended_before, *np.array(replay.graph_ids, object)[replay.fates.closed]}
    for graph_id in sorted(ours.symmetric_difference(ended))[:1]:
        raise ViolationError(f"graph {quoted(graph_id)}: only one of state and input has it ended")
    paused = np.flatnonzero(~replay.fates.closed)
    saved = saved.take(pc.index_in(replay.fates.graph_ids.take(paused), saved["graph_id"]))
    truths_by_name = {name: summaries[name] for name in summaries.column_names}
    truths_by_name["applied"] = pa.chunked_array([replay.applied])
    if audit.options["order"] == "sequence":
        truths_by_name["released"] = pa.chunked_array([replay.fates.released])
    for name, truth in truths_by_name.items():
        if not (agrees := same(saved[name], truth.take(paused))).all():
            graph = audit.graph(paused[np.argmin(agrees)])
            raise ViolationError(f"{graph}: its saved state has another value for {name}")

    held = Counter(identify_rows(audit.saved.held, np.arange(len(audit.saved.held))))
    held.subtract(identify_rows(replay.events, replay.fates.held))
    for event, surplus in held.items():
        if surplus:
            fault = (
                "is saved as waiting without cause" if surplus > 0 else "should wait in the state"
            )
            raise ViolationError(f"{event}: the event {fault}")


def check_saved_vertices(audit: Audit, loads: Floats, joined: Ints) -> None:
    """Their weights, sides and potentials have been checked with the output ``potentials``."""
    replay, saved = audit.replay, audit.saved.vertices
    graphs = numbers(pc.index_in(saved["graph_id"], replay.fates.graph_ids))
    vertices = replay.find_vertices(saved["vertex_id"], replay.starts[graphs + 1] - 1)
    is_saved = np.isin(np.arange(replay.size), vertices)
    is_due = (replay.gone == NEVER) & ~replay.fates.closed[replay.graphs]
    require(
        is_saved == is_due,
        lambda v: f"{audit.arrival(v)}: it should {'not ' * int(is_saved[v])}be in the saved state",
    )

    def where(i: int) -> str:
        return audit.arrival(vertices[i])

    audit.agree("its saved matched amount", floats(saved, "load"), loads[vertices], where)
    awaited = numbers(pc.list_value_length(saved["awaited"]), null=0)
    agreements = {
        "place in the cover": truths(saved["in_cover"]) == (joined[vertices] != NEVER),
        "number of pending edges": awaited == replay.waiting[vertices],
        "time of its last event": numbers(saved["named_at"]) == replay.named_at[vertices],
    }
    for what, agrees in agreements.items():
        if not agrees.all():
            raise ViolationError(f"{where(int(np.argmin(agrees)))}: the state has the wrong {what}")
