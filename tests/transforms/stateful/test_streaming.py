import time
from datetime import timedelta

import apache_beam as beam
import pytest
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms.window import FixedWindows, TimestampedValue

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from tests.streams import START, comparable, disordered, messy_graphs, path
from tests.transforms.pipelines import Collected, run_stream, streaming_pipeline

T0 = START.timestamp()


def stream(*steps):
    """A step is a list of events, a watermark in seconds after T0, or ``wait``'s result."""
    built = Stream().advance_watermark_to(T0 - 1)
    for step in steps:
        if isinstance(step, list):
            built.add_elements(step)
        elif isinstance(step, timedelta):
            built.advance_processing_time(step.total_seconds())
        else:
            built.advance_watermark_to(T0 + step)
    return built.advance_watermark_to_infinity()


def wait(seconds):
    return timedelta(seconds=seconds)


def at(second, vertex_id):
    event = VertexEvent("g", vertex_id, None, START + timedelta(seconds=second))
    return TimestampedValue(event, T0 + second)


def reasons(run):
    return [(r.vertex_id, r.reason) for r in run["rejected"]]


@pytest.mark.parametrize("step_size", [1, 7, 1000])
def test_any_split_into_steps_gives_the_batch_result(step_size):
    events = disordered(messy_graphs(10 if step_size == 1 else 30, step_size), 1)
    steps = [events[i : i + step_size] for i in range(0, len(events), step_size)]
    run = run_stream(stream(*steps), ocvc.PrimalDual(seed=7))
    assert comparable(run) == comparable(ocvc.solve(events, seed=7))


def test_status_follows_each_step():
    run = run_stream(stream(path("g", [0, 2, 3]), 1, path("g", [1])), ocvc.PrimalDual(seed=7))
    first, second = run["status"]
    assert (first.events_applied, first.events_buffered, first.waiting_for) == (1, 2, 1)
    assert (second.events_applied, second.events_buffered, second.waiting_for) == (4, 0, 4)
    [summary] = run["summaries"]
    assert (second.cover_cost, second.certified_ratio) == (
        summary.cover_cost,
        summary.certified_ratio,
    )


def test_event_time_releases_at_the_watermark_and_rejects_the_late():
    steps = [at(5, "b"), at(3, "a"), at(20, "d")], 10, [at(4, "late"), at(15, "c")], 30
    run = run_stream(stream(*steps), ocvc.PrimalDual(order="event-time"))
    assert [d.vertex_id for d in run["decisions"]] == ["a", "b", "c", "d"]
    assert reasons(run) == [("late", "TOO_LATE")]
    assert run["status"][-1].events_applied == 4


def test_max_delay_waits_for_events_behind_the_watermark():
    steps = [at(5, "b")], 10, [at(4, "a")], 16, [at(4.5, "late")]
    run = run_stream(stream(*steps), ocvc.PrimalDual(order="event-time", max_delay=10))
    assert [d.vertex_id for d in run["decisions"]] == ["a", "b"]
    assert reasons(run) == [("late", "TOO_LATE")]


def test_one_gap_timeout_skips_every_gap_that_was_open():
    steps = path("g", [0, 2, 4]), wait(600), path("g", [1, 2, 5])
    run = run_stream(stream(*steps), ocvc.PrimalDual(gap_timeout=300))
    assert [d.sequence for d in run["decisions"]] == [0, 2, 4, 5]
    assert reasons(run) == [("1", "TOO_LATE"), ("2", "DUPLICATE_EVENT")]
    assert run["summaries"][0].missing_events == 2


def test_a_gap_filled_in_time_is_not_skipped():
    steps = path("g", [0, 2]), wait(10), path("g", [1]), wait(600)
    run = run_stream(stream(*steps), ocvc.PrimalDual(gap_timeout=300))
    assert [d.sequence for d in run["decisions"]] == [0, 1, 2]
    assert run["summaries"][0].missing_events == 0


def test_a_full_buffer_stops_waiting():
    steps = path("g", [1, 2]), 1, path("g", [3]), 2, path("g", [0])
    run = run_stream(stream(*steps), ocvc.PrimalDual(max_buffered_events=2))
    assert [status.events_buffered for status in run["status"]] == [2, 0, 0]
    assert reasons(run) == [("0", "TOO_LATE")]


@pytest.mark.parametrize("timeouts", [{}, {"gap_timeout": 10**6}])
def test_a_backlog_leaves_a_share_a_bundle(timeouts):
    steps = path("g", range(1, 36)), 1, path("g", [0]), 100
    run = run_stream(stream(*steps), ocvc.PrimalDual(max_events_per_bundle=10, **timeouts))
    assert [status.events_applied for status in run["status"]] == [0, 11, 21, 31, 36]
    assert [d.sequence for d in run["decisions"]] == list(range(36))


def test_a_repeat_after_close_does_not_start_the_graph_again():
    close = VertexEvent("g", "", 2, kind="CLOSE")
    steps = path("g", [0, 1]), [close], 1, [*path("g", [0, 3]), close]
    run = run_stream(stream(*steps), ocvc.PrimalDual())
    assert [(s.vertices, s.ended_by) for s in run["summaries"]] == [(2, "CLOSE")]
    assert reasons(run) == [
        ("0", "DUPLICATE_EVENT"),
        ("3", "GRAPH_CLOSED"),
        (None, "DUPLICATE_EVENT"),
    ]


def test_an_idle_graph_ends():
    steps = path("g", [0, 2]), wait(600), path("g", [3])
    run = run_stream(stream(*steps), ocvc.PrimalDual(idle_timeout=300))
    assert [(s.vertices, s.ended_by) for s in run["summaries"]] == [(2, "IDLE_TIMEOUT")]
    assert reasons(run) == [("3", "GRAPH_CLOSED")]


def test_a_closed_graph_is_forgotten_after_its_timeout():
    life = [*path("g", [0]), VertexEvent("g", "", 1, kind="CLOSE")]
    steps = life, wait(10), path("g", [0]), wait(600), path("g", [0, 1])
    run = run_stream(stream(*steps), ocvc.PrimalDual(closed_timeout=300))
    assert [(s.vertices, s.ended_by) for s in run["summaries"]] == [
        (1, "CLOSE"),
        (2, "END_OF_INPUT"),
    ]
    assert reasons(run) == [("0", "DUPLICATE_EVENT")]


def test_a_stream_may_first_bring_its_clock_up_to_the_walls():
    steps = (
        path("g", [0, 2]),
        wait(int(time.time()) + 10),
        path("g", [1]),
        wait(600),
        path("g", [3]),
    )
    run = run_stream(stream(*steps), ocvc.PrimalDual(gap_timeout=300, idle_timeout=300))
    assert [(s.vertices, s.missing_events) for s in run["summaries"]] == [(3, 0)]
    assert reasons(run) == [("3", "GRAPH_CLOSED")]


def test_a_graph_stays_open_for_its_windows_allowed_lateness():
    steps = [at(1, "a"), at(11, "b")], 12, [at(2, "in time")], 111, [at(3, "late")]
    events = streaming_pipeline() | stream(*steps)
    windowed = events | beam.WindowInto(FixedWindows(10), allowed_lateness=100)
    run = Collected(windowed | ocvc.PrimalDual(order="event-time")).run()
    assert [(w.start - T0, s.vertices) for s, w in run.windowed["summaries"]] == [(0, 2), (10, 1)]
    assert reasons(run) == [("late", "GRAPH_CLOSED")]


def test_delivery_order_waits_for_nothing():
    steps = path("g", [2]), 1, [VertexEvent("g", "a", neighbors=["2"], kind="EDGE")], path("g", [0])
    run = run_stream(stream(*steps), ocvc.PrimalDual(order="delivery"))
    assert [d.vertex_id for d in run["decisions"]] == ["2", "a", "0"]
    assert {status.events_buffered for status in run["status"]} == {0}
