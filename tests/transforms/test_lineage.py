"""No empty answer without a word."""

import logging

import apache_beam as beam
import pytest
from apache_beam.transforms.window import FixedWindows, TimestampedValue

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from tests.streams import path
from tests.transforms.pipelines import Collected, Seen, batch_pipeline, streaming_pipeline
from tests.transforms.stateful.test_streaming import T0, stream

ROWS = [{"src": "a", "dst": "b", "time": T0 + 2}, {"src": "c", "dst": "b", "time": T0 + 1}]


def rows(bounded):
    if bounded:
        return batch_pipeline() | beam.Create(ROWS)
    return streaming_pipeline() | stream([ROWS[1]], [ROWS[0]])


@pytest.mark.parametrize("bounded", [True, False])
def test_a_step_may_stand_between_edges_and_the_algorithm(bounded):
    events = rows(bounded) | ocvc.EventsFromEdges(arrival="edges") | beam.Filter(bool)
    run = Collected(events | beam.Map(lambda event: event) | ocvc.Greedy()).run()
    assert [d.vertex_id for d in run["decisions"]] == ["c", "a"]


@pytest.mark.parametrize("bounded", [True, False])
def test_a_step_that_numbers_the_edges_is_obeyed(bounded):
    events = rows(bounded) | ocvc.EventsFromEdges(arrival="edges")
    numbered = events | beam.Map(lambda e: VertexEvent(*e[:2], "ac".index(e.vertex_id), *e[3:]))
    run = Collected(numbered | ocvc.Greedy()).run()
    assert [d.vertex_id for d in run["decisions"]] == ["a", "c"]


def test_one_round_needs_no_times():
    events = batch_pipeline() | beam.Create([{"src": "a", "dst": "b"}, {"src": "c", "dst": "b"}])
    results = events | ocvc.EventsFromEdges(arrival="edges") | ocvc.Rounds()
    assert [r.vertex_id for r in Seen(results.cover).run()] == ["b"]


@pytest.mark.parametrize("is_read", [False, True])
def test_rejections_that_nobody_reads_are_logged_once_for_each_reason(caplog, is_read):
    events = [VertexEvent("g", "a"), VertexEvent("g", "b"), VertexEvent("g", "c", 0, weight=-1)]
    with caplog.at_level(logging.WARNING, "ocvc"), batch_pipeline() as p:
        results = p | beam.Create(events) | ocvc.PrimalDual(seed=1)
        if is_read:
            _ = results.rejected
    said = [record.getMessage() for record in caplog.records if record.name == "ocvc"]
    assert len(said) == (0 if is_read else 2)
    assert is_read or any("MISSING_ORDER_KEY" in one and "set order" in one for one in said)


def test_solve_says_when_it_rejects_everything(caplog):
    ocvc.solve([VertexEvent("g", "a")])
    assert "MISSING_ORDER_KEY" in caplog.text


def test_a_row_that_is_late_for_its_window_is_told_of_allowed_lateness():
    first, late = (TimestampedValue(event, T0 + 1) for event in path("g", range(2)))
    windowed = (
        streaming_pipeline() | stream([first], 100, [late]) | beam.WindowInto(FixedWindows(9))
    )
    [rejection] = Collected(windowed | ocvc.Greedy()).run()["rejected"]
    assert "allowed_lateness" in rejection.message
    assert "graph_id" not in rejection.message


def test_a_late_left_vertex_is_told_of_something_that_works():
    events = [
        VertexEvent("g", "r", 0, side="RIGHT"),
        VertexEvent("g", "l", 1, None, ["r"], 1, "LEFT"),
    ]
    [rejection] = ocvc.solve(events, allocation="one-sided", matching="integral").rejected
    assert "Rounds" in rejection.message
    assert [m.amount for m in ocvc.solve(events, algorithm="rounds").matching] == [1]


@pytest.mark.parametrize("call", [lambda **k: ocvc.solve([], **k), ocvc.OnlineGraph, ocvc.Greedy])
def test_a_misspelt_option_is_named_with_the_right_one(call):
    with pytest.raises(TypeError, match=r"^there is no option 'seeed'; did you mean: seed\?$"):
        call(seeed=1)


def test_windows_after_vertices_that_look_ahead_are_warned_of(caplog):
    for arrival in "edges", "time":
        assert not caplog.messages
        events = rows(True) | ocvc.EventsFromEdges(arrival=arrival, event_time=True)
        events | beam.WindowInto(FixedWindows(86_400)) | ocvc.PrimalDual(seed=1)
    assert 'pass arrival="edges"' in caplog.text
