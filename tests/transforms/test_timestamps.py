"""A record has its event's timestamp, and is never late."""

from collections import Counter
from datetime import timedelta

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms.window import (
    FixedWindows,
    GlobalWindow,
    SlidingWindows,
    TimestampedValue,
)

import ocvc_transforms as ocvc
from tests.streams import START, path
from tests.transforms.pipelines import Seen, batch_pipeline, streaming_pipeline

RUNNERS = [["--runner=FnApiRunner"], ["--runner=BundleBasedDirectRunner", "--streaming"]]


def seconds(records):
    return Seen(records | label(records, "time") >> beam.Map(_with_time))


def _with_time(record, time=beam.DoFn.TimestampParam):
    return getattr(record, "vertex_id", None), float(time)


def panes(records):
    """(start, size) for each pane of ten seconds. A late record is missing, or a pane apart."""
    windowed = records | label(records, "window") >> beam.WindowInto(FixedWindows(10))
    groups = windowed | label(records, "group") >> beam.GroupBy("graph_id")
    return Seen(groups | label(records, "size") >> beam.Map(_size))


def _size(group, window=beam.DoFn.WindowParam):
    return int(window.start), len(list(group[1]))


def label(records, word):
    return f"{word} of {records.producer.full_label}"


def stream(*steps):
    """A step is a list of (event, second), a watermark, or a timedelta of processing time."""
    built = Stream().advance_watermark_to(0)
    for step in steps:
        if isinstance(step, list):
            built.add_elements([TimestampedValue(*pair) for pair in step])
        elif isinstance(step, timedelta):
            built.advance_processing_time(step.total_seconds())
        else:
            built.advance_watermark_to(step)
    return streaming_pipeline() | built.advance_watermark_to_infinity()


@pytest.mark.parametrize("flags", RUNNERS)
@pytest.mark.parametrize("order", ["sequence", "event-time"])
def test_thirty_events_a_second_apart_fill_three_windows(flags, order):
    # Dicts without event_time, so event-time order has only the timestamps to go by.
    events = [
        ({"graph_id": "g", "vertex_id": str(i), "sequence": i if order == "sequence" else None}, i)
        for i in reversed(range(30))
    ]
    source = beam.Pipeline(options=PipelineOptions(flags)) | beam.Create(events)
    results = source | beam.MapTuple(TimestampedValue) | ocvc.PrimalDual(order=order)
    times, sizes = seconds(results.decisions), panes(results.decisions)
    positions, ends = Seen(results.decisions), seconds(results.summaries)
    assert sorted(sizes.run()) == [(0, 10), (10, 10), (20, 10)]
    assert dict(times.get()) == {str(i): i for i in range(30)}
    assert all(decision.vertex_id == str(decision.position) for decision in positions.get())
    assert ends.get() == [(None, pytest.approx(float(GlobalWindow().max_timestamp()), abs=0.01))]


@pytest.mark.parametrize("flags", RUNNERS)
def test_each_output_has_the_time_of_its_cause_once_in_each_sliding_window(flags):
    events = [
        *path("g", range(2)),
        ocvc.VertexEvent("g", "bad", 2, weight=-1),
        ocvc.VertexEvent("g", "0", 3, kind="DEPARTURE"),
        ocvc.VertexEvent("g", "", 4, kind="CLOSE"),
    ]
    source = beam.Pipeline(options=PipelineOptions(flags)) | beam.Create(events)
    source |= beam.Map(lambda event: TimestampedValue(event, event.sequence + 1))
    results = source | beam.WindowInto(SlidingWindows(20, 10)) | ocvc.Greedy()
    expected = {
        "decisions": [("0", 1), ("1", 2)],
        "matching": [("1", 2)],
        "rejected": [("bad", 3)],
        "potentials": [("0", 4), ("1", 5)],
        "summaries": [(None, 5)],
    }
    seen = {name: seconds(results[name]) for name in expected}
    results.pipeline.run().wait_until_finish()
    for name, times in expected.items():
        assert Counter(seen[name].get()) == Counter(2 * times)


@pytest.mark.parametrize(
    ("limits", "then"),
    [
        ({}, [(path("g", [1])[0], 55)]),
        ({"gap_timeout": 60}, timedelta(seconds=61)),
        ({}, 70),
    ],
    ids=["the gap is filled", "the gap times out", "the input ends"],
)
def test_events_that_waited_for_a_gap_are_not_late(limits, then):
    first, *held = path("g", [0, 2, 3])
    events = stream([(first, 1), (held[0], 2), (held[1], 12)], 50, then, 100)
    decisions = (events | ocvc.PrimalDual(**limits)).decisions
    times, sizes = seconds(decisions), panes(decisions)
    assert sorted(sizes.run())[:2] == [(0, 2), (10, 1)]
    assert dict(times.get()).items() >= {"0": 1, "2": 2, "3": 12}.items()


def test_events_that_waited_for_the_watermark_are_not_late():
    steps = []
    for second in range(0, 30, 3):
        steps += [[(ocvc.VertexEvent("g", str(second)), second + 0.999)], second + 1]
    decisions = (stream(*steps) | ocvc.PrimalDual(order="event-time", max_delay=15)).decisions
    assert sorted(panes(decisions).run()) == [(0, 4), (10, 3), (20, 3)]


def test_windows_close_once_no_event_waits():
    """The hold moves on, or downstream windows would wait for the end of the stream."""
    a, b, c = path("g", range(3))
    results = stream([(b, 2)], 5, [(a, 6)], 50, [(c, 60)]) | ocvc.PrimalDual(idle_timeout=1000)
    both = panes(results.decisions), Seen(results.decisions)
    merged = Seen((both[0].elements, both[1].elements) | beam.Flatten()).run()
    assert merged.index((0, 2)) < [getattr(one, "vertex_id", "") for one in merged].index("2")


@pytest.mark.parametrize(("start", "end"), [(0, 30), (START.timestamp(), START.timestamp() + 1)])
def test_an_idle_end_is_after_the_last_event_and_not_late(start, end):
    events = stream([(path("g", [0])[0], start + 1)], start + 500, timedelta(seconds=31))
    summaries = (events | ocvc.PrimalDual(idle_timeout=30)).summaries
    times, sizes = seconds(summaries), panes(summaries)
    assert sizes.run() == [(end // 10 * 10, 1)]
    assert times.get() == [(None, end)]


def test_the_end_after_allowed_lateness_is_in_its_window_and_not_late():
    a, b = path("g", range(2))
    events = stream([(a, 1)], 15, [(b, 2)], 40, 200)
    events |= beam.WindowInto(FixedWindows(10), allowed_lateness=20)
    assert panes((events | ocvc.PrimalDual()).potentials).run() == [(0, 2)]


def test_a_tables_rows_have_its_timestamp():
    table = next(iter(ocvc.random_events(3)))
    source = batch_pipeline() | beam.Impulse() | beam.Map(lambda _: TimestampedValue(table, 7))
    assert {time for _, time in seconds((source | ocvc.Greedy()).decisions).run()} == {7}
