import math

from ocvc_transforms.analysis.verify.replay import replay
from ocvc_transforms.engine.events import Reason, VertexEvent
from ocvc_transforms.engine.events.tables import events_to_table


def numbered(*steps, graph_id="g"):
    return [VertexEvent(graph_id, name, i, **fields) for i, (name, fields) in enumerate(steps)]


def edges(revealed):
    return list(zip(revealed.newcomers.tolist(), revealed.neighbors.tolist(), strict=True))


def test_an_edge_is_revealed_once_by_its_later_end():
    events = numbered(
        ("a", {"neighbors": ["b", "c", "z", "z"]}),
        ("b", {"neighbors": ["a", "a"]}),
        ("c", {"neighbors": ["b"]}),
    )
    revealed = replay(events_to_table(events[::-1]))
    assert edges(revealed) == [(1, 0), (2, 0), (2, 1)]
    assert revealed.pending_edges.tolist() == [1]
    assert revealed.optima().tolist() == [1.5]


def test_an_id_that_returns_is_a_new_vertex():
    events = numbered(
        ("a", {"neighbors": ["c"]}),
        ("a", {"kind": "DEPARTURE"}),
        ("b", {"neighbors": ["a"]}),
        ("c", {}),
        ("a", {"weight": 0.25}),
    )
    revealed = replay(events_to_table(events))
    assert revealed.positions.tolist() == [0, 2, 3, 4]
    assert edges(revealed) == [(3, 1)]
    assert (revealed.dropped_edges.tolist(), revealed.optima().tolist()) == ([1], [0.25])


def test_graphs_share_no_vertices():
    events = numbered(("a", {"neighbors": ["b"]})) + numbered(
        ("b", {"neighbors": ["a"]}), graph_id="h"
    )
    revealed = replay(events_to_table(events))
    assert (edges(revealed), revealed.pending_edges.tolist()) == ([], [1, 1])


def test_a_refused_edge_has_its_first_reason():
    events = numbered(
        ("a", {"side": "LEFT", "weight": math.inf, "neighbors": ["a"]}),
        ("b", {"side": "RIGHT", "weight": math.inf, "neighbors": ["a"]}),
        ("c", {"side": "LEFT", "neighbors": ["a", "b"]}),
        ("b", {"kind": "EDGE", "neighbors": ["c"]}),
    )
    refused = replay(events_to_table(events), one_sided=True).refused_edges
    assert {reason: (*new, *old) for reason, (_, new, old) in refused.items()} == {
        Reason.SELF_LOOP: (0, 0),
        Reason.INFINITE_WEIGHTS: (1, 0),
        Reason.SAME_SIDE: (2, 0),
        Reason.LEFT_REVEALS_EDGE: (2, 1),
        Reason.LATE_EDGE: (1, 2),
    }
