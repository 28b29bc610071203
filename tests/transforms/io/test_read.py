import os
import sys
import types
from pathlib import Path

import apache_beam as beam
import pytest
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.util import assert_that, equal_to

from ocvc_transforms import Greedy, InputError, ReadVertexEvents
from ocvc_transforms.engine.events.tables import event_table
from ocvc_transforms.formats.events.writer import write_events
from ocvc_transforms.transforms.io import read
from ocvc_transforms.transforms.io.read import ReadEventTables
from tests.formats.event_samples import path_events, write_avro, write_jsonl

RUNNERS = ["FnApiRunner", "BundleBasedDirectRunner"]


@pytest.fixture
def expansions(monkeypatch):
    """The sizes of the tables that were turned into events."""
    sizes, table_to_events = [], read.table_to_events
    monkeypatch.setattr(
        read, "table_to_events", lambda t: sizes.append(len(t)) or table_to_events(t)
    )
    return sizes


@pytest.mark.parametrize("runner", RUNNERS)
def test_users_get_events_from_each_of_several_readers(tmp_path, runner):
    write_avro(tmp_path / "a.avro", path_events(2))
    lines = write_jsonl(tmp_path / "b.jsonl", [{"graph_id": "h", "user": 7}])
    lines.write_text(lines.read_text() + "{\n")
    with beam.Pipeline(runner) as p:
        ours = p | ReadVertexEvents(tmp_path / "a.avro")
        theirs = p | ReadVertexEvents(lines, fields={"vertex_id": "user"})
        both = (ours, theirs) | beam.Flatten()
        found = both | beam.Map(lambda event: (type(event).__name__, event.vertex_id))
        expected = [("VertexEvent", name) for name in ("v0", "v1", "7")] + [("InvalidEvent", None)]
        assert_that(found, equal_to(expected))


def test_no_event_is_built_for_our_own_transforms(tmp_path, expansions):
    path = write_avro(tmp_path / "e.avro", path_events(3))
    with beam.Pipeline("FnApiRunner") as p:
        results = p | ReadVertexEvents(path) | Greedy()
        assert_that(results.summaries | beam.Map(lambda summary: summary.edges), equal_to([2]))
    assert expansions == []
    counters = p.result.metrics().query(MetricsFilter().with_namespace("ocvc"))["counters"]
    counts = {counter.key.metric.name: counter.result for counter in counters}
    assert (counts["events_read"], counts["bytes_read"]) == (3, path.stat().st_size)


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("use", ["main input", "side input"])
def test_events_are_still_built_for_a_step_added_after_the_shortcut(tmp_path, runner, use):
    path = write_avro(tmp_path / "e.avro", path_events(2))
    with beam.Pipeline(runner) as p:
        events = p | ReadVertexEvents(path)
        events | Greedy()
        p.to_runner_api()
        if use == "side input":
            side = beam.pvalue.AsList(events)
            events = p | beam.Impulse() | beam.FlatMap(lambda _, all_events: all_events, side)
        assert_that(events, equal_to(path_events(2)))


def test_events_are_always_built_under_interactive_beam(tmp_path, monkeypatch, expansions):
    name = "apache_beam.runners.interactive.interactive_runner"
    monkeypatch.setitem(sys.modules, name, types.ModuleType(name))
    with beam.Pipeline("FnApiRunner") as p:
        p | ReadVertexEvents(write_avro(tmp_path / "e.avro", path_events(2))) | Greedy()
    assert expansions == [2]


def test_events_that_a_user_has_touched_have_no_shortcut(tmp_path):
    with beam.Pipeline("FnApiRunner") as p:
        events = p | ReadVertexEvents(write_avro(tmp_path / "e.avro", path_events(3)))
        results = events | beam.Filter(lambda event: event.sequence < 2) | Greedy()
        assert_that(results.summaries | beam.Map(lambda summary: summary.vertices), equal_to([2]))


def test_a_bad_file_is_refused_when_the_pipeline_is_built(tmp_path):
    with pytest.raises(InputError, match="no file matches"):
        beam.Pipeline("FnApiRunner") | ReadVertexEvents(tmp_path / "*.avro")


def test_two_worker_processes_share_one_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]), prepend=os.pathsep)
    ids = [f"{i:0100}" for i in range(30_000)]
    write_events(event_table(graph_id=ids, vertex_id=ids), tmp_path / "e.avro", "null")
    options = PipelineOptions([], direct_num_workers=2, direct_running_mode="multi_processing")
    with beam.Pipeline("FnApiRunner", options) as p:
        sizes = p | ReadEventTables(tmp_path / "e.avro") | beam.Map(lambda t: (os.getpid(), len(t)))
        sizes | beam.CombinePerKey(sum) | beam.Values() | beam.io.WriteToText(f"{tmp_path}/shares")
    shares = [int(line) for file in tmp_path.glob("shares*") for line in file.read_text().split()]
    assert sum(shares) == 30_000
    assert max(shares) < 20_000


@pytest.mark.parametrize("runner", RUNNERS)
def test_elements_can_be_stamped_with_their_event_time(tmp_path, runner):
    path = tmp_path / "calls.csv"
    path.write_text("src,dst,time\na,b,5\nb,c,17\nd,a,29\n")
    timed = beam.Map(lambda one, at=beam.DoFn.TimestampParam: (one.vertex_id, int(at)))
    expected = [("a", 5), ("b", 5), ("c", 17), ("d", 29)]
    with beam.Pipeline(runner) as p:
        events = p | ReadVertexEvents(path, event_time=True)
        assert_that(events | "Events" >> timed, equal_to(expected), label="events")
        decisions = (events | "Whole" >> Greedy()).decisions
        assert_that(decisions | "Records" >> timed, equal_to(expected), label="records")
        windowed = events | beam.WindowInto(beam.window.FixedWindows(20)) | "Windows" >> Greedy()
        assert_that(windowed.summaries | beam.Map(lambda one: one.vertices), equal_to([3, 1]))
