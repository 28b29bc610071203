"""Saving, resuming, expiry and rounds in pipelines."""

from datetime import timedelta

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.window import FixedWindows, TimestampedValue

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from tests.streams import START, comparable, disordered, messy_graph, messy_graphs, path
from tests.transforms.pipelines import (
    Collected,
    Seen,
    batch_pipeline,
    run_stream,
    streaming_pipeline,
)
from tests.transforms.stateful.test_streaming import T0, stream, wait

PIPELINES = {
    "whole": batch_pipeline,
    "shares": lambda: batch_pipeline("--direct_num_workers=2"),
    "steps": lambda: beam.Pipeline(options=PipelineOptions(["--runner=BundleBasedDirectRunner"])),
}


def joined(*runs):
    records = {name: [r for run in runs for r in run[name]] for name in RESULT_OUTPUTS}
    records["summaries"] = [s for s in records["summaries"] if s.ended_by != "PAUSED"]
    return comparable(records)


def as_dict(outputs):
    return {name: getattr(outputs, name) for name in RESULT_OUTPUTS}


def edge(second, u, v, sequence=None, stamped_later=0):
    time = START + timedelta(seconds=second)
    event = VertexEvent("g", u, sequence, time, [v], kind="EDGE")
    return TimestampedValue(event, T0 + second + stamped_later)


@pytest.mark.parametrize("way", PIPELINES)
def test_three_runs_give_the_records_of_one(way, tmp_path):
    events = disordered(messy_graphs(30, 1), 2, repeats=0)
    idle = [*path("idle", range(3)), *messy_graph("closed", 6, 1, close=True)]
    days = [idle + events[:40], events[40:70], events[70:] + path("closed", [9])]
    runs = []
    for day, some in enumerate(days):
        given = {"resume": tmp_path / str(day - 1)} if day else {"seed": 7, "cover": "adaptive"}
        transform = ocvc.PrimalDual(**given, save_state=day < 2)
        results = PIPELINES[way]() | beam.Create(some) | transform
        results | ocvc.WriteResults(tmp_path / str(day))
        runs.append(Collected(results).run())
    whole = ocvc.solve([e for some in days for e in some], seed=7, cover="adaptive")
    assert joined(*runs) == comparable(whole)
    assert {s.graph_id for s in runs[1]["summaries"]} >= {"idle", "plain"}


def test_a_stream_goes_on_from_a_backfill(tmp_path):
    events = messy_graph("g", 60, 3, edges=True)
    idle = messy_graph("idle", 5, 1)
    options = {"seed": 7, "expire_after": 6}
    backfill = ocvc.solve(idle + events[:30], save_state=True, **options)
    backfill.save(tmp_path)
    steps = []
    for pair in zip(events[30::2], events[31::2], strict=True):
        second = pair[0].event_time.timestamp() - T0
        steps += [second, [TimestampedValue(event, T0 + second) for event in pair]]
    live = run_stream(stream(*steps, 1000), ocvc.PrimalDual(resume=tmp_path))
    assert joined(as_dict(backfill), live) == comparable(ocvc.solve(idle + events, **options))


def test_a_graph_that_ended_and_was_forgotten_is_not_resumed_again(tmp_path):
    ocvc.solve(path("g", range(3)), order="delivery", save_state=True).save(tmp_path)
    steps = [VertexEvent("g", "", kind="CLOSE")], wait(10), 1, wait(10), path("g", [0])
    live = run_stream(stream(*steps), ocvc.PrimalDual(resume=tmp_path, closed_timeout="5s"))
    assert [(s.vertices, s.ended_by) for s in live["summaries"]] == [
        (3, "CLOSE"),
        (1, "END_OF_INPUT"),
    ]


def test_a_stream_checks_all_its_state_before_it_starts(tmp_path):
    ocvc.solve(path("g", range(3)), save_state=True).save(tmp_path)
    [part] = (tmp_path / "state").iterdir()
    part.write_bytes(bytes(50) + part.read_bytes()[50:])
    with pytest.raises(ocvc.StateError, match="fails its checksum"):
        streaming_pipeline() | stream() | ocvc.PrimalDual(resume=tmp_path)


@pytest.mark.parametrize("order", ["delivery", "event-time"])
def test_the_watermark_frees_vertices_and_the_records_stay_the_same(order):
    events = [edge(0, "a", "b"), edge(5, "b", "c"), edge(100, "a", "d")]
    steps = events[:2], 12, 50, events[2:], 500
    run = run_stream(stream(*steps), ocvc.Greedy(expire_after=10, order=order, seed=1))
    expected = ocvc.solve(
        [event.value for event in events], algorithm="greedy", expire_after=10, order=order
    )
    assert comparable(run) == comparable(expected)
    assert [s.departures for s in run["summaries"]] == [3]


def test_the_watermark_ends_a_round_and_frees_its_vertices_before_the_stream_ends():
    steps = [edge(1, "a", "b"), edge(2, "b", "c")], 59, [edge(59, "b", "d")], 60, 200
    late = [edge(30, "b", "e")]
    transform = ocvc.Rounds(every="1m", expire_after="2m", order="delivery")
    results = streaming_pipeline() | stream(*steps, late) | transform
    stamp = beam.Map(lambda r, t=beam.DoFn.TimestampParam: (r.vertex_id, r.position, t - T0))
    cover = Seen(results.cover | stamp)
    run = Collected(results).run()
    assert cover.get()[0] == ("b", 2, 59)
    assert [p.vertex_id for p in run["potentials"]][:4] == ["a", "c", "b", "d"]
    assert [s.events_buffered for s in run["status"]][:3] == [2, 3, 0]
    assert run["summaries"][0].vertices == 6


def test_a_replay_of_old_events_is_not_cut_short_by_the_watermark():
    year = 365 * 86_400
    events = [edge(second, "hub", f"v{second}", stamped_later=year) for second in (0, 20, 40)]
    steps = [step for i, event in enumerate(events) for step in ([event], year + 20 * i + 19)]
    run = run_stream(stream(*steps), ocvc.Rounds(every=60, expire_after=60, order="delivery"))
    assert [(r.vertex_id, r.position) for r in run["cover"]] == [("hub", 2)]


def test_a_full_buffer_ends_a_round():
    events = [edge(i, f"u{i}", f"v{i}", i) for i in range(5)]
    run = run_stream(stream(events), ocvc.Rounds(every="1d", max_buffered_events=2))
    assert sorted(r.position for r in run["cover"]) == [1, 1, 3, 3, 4]


def test_all_makes_a_round_of_each_window():
    events = [edge(second, "hub", f"v{second}") for second in (0, 1, 60, 61, 62)]
    windowed = streaming_pipeline() | stream(events) | beam.WindowInto(FixedWindows(60))
    run = Collected(windowed | ocvc.Rounds(order="delivery")).run()
    assert sorted((r.vertex_id, r.position) for r in run["cover"]) == [("hub", 1), ("hub", 2)]


def test_what_cannot_work_is_refused_as_the_pipeline_is_built(tmp_path):
    ocvc.solve(path("graph", [0]), save_state=True).save(tmp_path)
    rows = batch_pipeline() | beam.Create([{"src": "a", "dst": "b", "time": 1}])
    for message, events, transform in [
        ("every must say", streaming_pipeline() | stream(), ocvc.Rounds()),
        ("input that ends", streaming_pipeline() | stream(), ocvc.Greedy(save_state=True)),
        ("global window", rows | beam.WindowInto(FixedWindows(5)), ocvc.Greedy(save_state=True)),
        ('pass arrival="edges"', rows | ocvc.EventsFromEdges(), ocvc.PrimalDual(resume=tmp_path)),
    ]:
        with pytest.raises(ocvc.OptionError, match=message):
            events | transform
    edges = ocvc.EventsFromEdges(arrival="edges", bipartite=True)
    with pytest.raises(ocvc.StateError, match="saved with bipartite=False"):
        rows | "Sides" >> edges | "Again" >> ocvc.PrimalDual(resume=tmp_path)
    with pytest.raises(ocvc.StateError, match="algorithm='primal-dual'"):
        ocvc.Greedy(resume=tmp_path)


def test_rows_go_on_with_the_one_saved_graph_whatever_it_is_called(tmp_path):
    ocvc.solve(path("monday", range(2)), save_state=True).save(tmp_path)
    rows = batch_pipeline() | beam.Create([{"src": "1", "dst": "2", "time": 1}])
    events = rows | ocvc.EventsFromEdges(arrival="edges")
    run = Collected(events | ocvc.PrimalDual(resume=tmp_path)).run()
    assert [(s.graph_id, s.vertices) for s in run["summaries"]] == [("monday", 3)]
