import pytest

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.events.batching import split_events
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.options import Options
from tests.engine.graph.test_expiry import at, edges


def rounds_of(events, **options):
    """The positions of each round's events, from the totals that its decisions share."""
    rounds = {}
    for decision in ocvc.solve(events, **options).decisions:
        rounds.setdefault(decision.matching_value, []).append(decision.position)
    return list(rounds.values())


def apart(*seconds):
    return edges(*((f"u{i}", f"v{i}", second) for i, second in enumerate(seconds)))


@pytest.mark.parametrize(
    ("seconds", "every", "rounds"),
    [
        ((0, 59, 60, 61, 300), "1m", [[0, 1], [2, 3], [4]]),
        ((30, 60, 10, 70, 120), "1m", [[0], [1, 2, 3], [4]]),  # A late one joins the next.
        ((-(2**31) - 53, -(2**31) - 52, -(2**31) + 7, -(2**31) + 8), "1m", [[0], [1, 2], [3]]),
        ((0, 0, 9999), "all", [[0, 1, 2]]),
        ((0, 0, 1), 0, [[0], [1], [2]]),
    ],
)
def test_where_rounds_end(seconds, every, rounds):
    assert rounds_of(apart(*seconds), every=every) == rounds


def test_a_departure_ends_a_round():
    events = apart(0, 1, 2, 3, 4)
    events[2] = VertexEvent("g", "u0", 2, at(2), kind="DEPARTURE")
    assert rounds_of(events, every="1h") == [[0, 1], [3, 4]]


def test_expiry_ends_a_round_only_for_a_vertex_in_it():
    events = apart(50, 60, 81, 85, 90)
    assert rounds_of(events, every="1m", expire_after=30) == [[0], [1, 2, 3], [4]]


def test_records_have_the_last_events_place_and_time_and_the_rows_direction():
    live = LiveGraph("g", Options("rounds", seed=1))
    [(_, batch)] = split_events(edges(("a", "hub", 0), ("hub", "b", 1), ("c", "d", 2)), [5, 6, 7])
    assert list(live.offer(batch)) == []
    assert live.status().events_buffered == 3
    chunks = {chunk.output: chunk for chunk in live.end_round()}
    assert {time for chunk in chunks.values() for time in chunk.timestamps()} == {7}
    assert {(r.position, r.sequence) for r in chunks["cover"].records()} == {(2, 2)}
    matched = {(r.vertex_id, r.neighbor_id) for r in chunks["matching"].records()}
    assert matched in ({("a", "hub"), ("c", "d")}, {("hub", "b"), ("c", "d")})
    assert [d.raised for d in chunks["decisions"].records()][:2] == [["hub"], []]


def test_events_after_a_close_are_refused_and_the_graph_ends_once():
    events = apart(0, 1, 2)
    events[1] = VertexEvent("g", "", kind="CLOSE")
    outputs = ocvc.solve(events, every="1h", order="delivery")
    assert [r.reason for r in outputs.rejected] == ["GRAPH_CLOSED"]
    assert [(s.edges, s.cover_cost, s.ended_by) for s in outputs.summaries] == [(1, 1, "CLOSE")]


def test_a_large_round_comes_in_several_chunks():
    live = LiveGraph("g", Options("rounds", seed=1))
    events = [VertexEvent("g", str(i), i, None, ["hub"], kind="EDGE") for i in range(70_000)]
    for _, batch in split_events(events):
        list(live.offer(batch))
    assert [len(c) for c in live.end_round() if c.output == "decisions"] == [65_536, 4464]


def test_every_is_for_rounds_only():
    with pytest.raises(ocvc.OptionError, match="every is for the rounds algorithm"):
        ocvc.PrimalDual(every="1h")
