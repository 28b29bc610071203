import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.transforms.periodicsequence import PeriodicImpulse

from ocvc_transforms import OptionError, OutputError, PrimalDual, VertexEvent, WriteResults, solve
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, RESULT_OUTPUTS
from ocvc_transforms.formats.results import writer
from ocvc_transforms.formats.results.reader import read_manifest, read_output
from tests.formats.event_samples import path_events

RUNNERS = ["FnApiRunner", "BundleBasedDirectRunner"]
EVENTS = [*path_events(4, "g"), *path_events(3, "=h"), VertexEvent("g", "x", 4, weight=-1.0)]


def assert_holds(folder, events):
    expected = solve(events, seed=1)
    for output in RESULT_OUTPUTS:
        found = read_output(folder, output).select(RECORD_TYPES[output]._fields).to_pylist()
        assert sorted(found, key=repr) == sorted(expected.table(output).to_pylist(), key=repr)


@pytest.mark.parametrize(
    ("runner", "format"), [*zip(RUNNERS * 2, ["avro", "csv", "jsonl", "parquet"], strict=True)]
)
def test_the_files_hold_every_record(tmp_path, monkeypatch, runner, format):
    monkeypatch.setattr(writer, "_BUFFER_CHUNKS", 1)
    with beam.Pipeline(runner) as p:
        done = p | beam.Create(EVENTS) | PrimalDual(seed=1) | WriteResults(tmp_path, format)
        summaries = done | beam.Map(lambda folder: len(read_output(folder, "summaries")))
        assert_that(summaries, equal_to([2]))
    assert_holds(tmp_path, EVENTS)
    manifest = read_manifest(tmp_path)
    assert (manifest["format"], manifest["options"]["seed"]) == (format, 1)
    assert {path.name for path in tmp_path.iterdir()} == {"manifest.json", *RESULT_OUTPUTS}


@pytest.mark.parametrize("runner", RUNNERS)
def test_empty_input_gives_a_complete_result_that_is_not_overwritten(tmp_path, runner):
    with beam.Pipeline(runner) as p:
        p | beam.Create([]) | PrimalDual(seed=1) | WriteResults(tmp_path)
    assert_holds(tmp_path, [])
    with pytest.raises(OutputError, match="already holds a result"):
        beam.Pipeline(runner) | beam.Create([]) | PrimalDual() | WriteResults(tmp_path)


@pytest.mark.parametrize("runner", RUNNERS)
def test_windows_are_kept_apart_by_file_name(tmp_path, monkeypatch, runner):
    monkeypatch.setattr(writer, "_OPEN_FILES", 1)
    with beam.Pipeline(runner) as p:
        (
            p
            | beam.Create([(0, event) for event in path_events(2)] + [(61, path_events(1)[0])])
            | beam.MapTuple(lambda time, event: beam.window.TimestampedValue(event, time))
            | beam.WindowInto(beam.window.FixedWindows(60))
            | PrimalDual(seed=1)
            | WriteResults(tmp_path)
        )
    parts = read_manifest(tmp_path)["outputs"]["potentials"]["files"]
    assert [(part["window"], part["records"]) for part in parts] == [
        ("19700101T000000Z-19700101T000100Z", 2),
        ("19700101T000100Z-19700101T000200Z", 1),
    ]
    assert all(part["window"] in part["path"] for part in parts)
    rows = read_output(tmp_path, "decisions").to_pylist()
    bounds = {(row["window_start"].timestamp(), row["window_end"].timestamp()) for row in rows}
    assert bounds == {(0, 60), (60, 120)}


@pytest.mark.parametrize("window", [beam.window.GlobalWindows(), beam.window.FixedWindows(60)])
def test_a_test_stream_that_ends_is_written(tmp_path, window):
    stream = Stream().advance_watermark_to(0)
    for event in EVENTS:
        stream = stream.add_elements([event])
    with beam.Pipeline("BundleBasedDirectRunner", PipelineOptions([], streaming=True)) as p:
        events = p | stream.advance_watermark_to_infinity() | beam.WindowInto(window)
        events | PrimalDual(seed=1) | WriteResults(tmp_path)
    assert_holds(tmp_path, EVENTS)
    assert not (tmp_path / "_ocvc-unfinished").exists()


def test_a_retried_bundle_adds_nothing(tmp_path, monkeypatch):
    close, failed = writer.PartWriter.close, set()

    def fail_once_for_each_output(writer):
        part = close(writer)
        if part.output not in failed:
            failed.add(part.output)
            raise OSError("the worker died")
        return part

    monkeypatch.setattr(writer.PartWriter, "close", fail_once_for_each_output)
    with beam.Pipeline("BundleBasedDirectRunner") as p:
        p | beam.Create(EVENTS) | PrimalDual(seed=1) | WriteResults(tmp_path)
    assert failed == set(RESULT_OUTPUTS)
    assert_holds(tmp_path, EVENTS)
    assert len(list(tmp_path.rglob("*"))) == 7 + sum(
        len(output["files"]) for output in read_manifest(tmp_path)["outputs"].values()
    )


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("failing", ["decisions", "summaries"])  # The first and last to come.
def test_a_failed_run_leaves_nothing_that_looks_complete(tmp_path, monkeypatch, runner, failing):
    close = writer.PartWriter.close

    def fill_the_disk(writer):
        if (part := close(writer)).output == failing:
            raise OSError("the disk is full")
        return part

    monkeypatch.setattr(writer.PartWriter, "close", fill_the_disk)
    p, sink = beam.Pipeline(runner), WriteResults(tmp_path)
    p | beam.Create(EVENTS) | PrimalDual(seed=1) | sink
    with pytest.raises(Exception, match="the disk is full"):
        p.run().wait_until_finish()
    assert [path.name for path in tmp_path.iterdir()] == ["_ocvc-unfinished"]
    sink.clear_temporary_files()
    assert list(tmp_path.iterdir()) == []


def test_a_failure_in_another_branch_leaves_the_whole_result_or_none(tmp_path):
    p, sink = beam.Pipeline("FnApiRunner"), WriteResults(tmp_path)
    results = p | beam.Create(EVENTS) | PrimalDual(seed=1)
    results | sink
    results.summaries | beam.Map(lambda summary: 1 / 0)
    with pytest.raises(Exception, match="division by zero"):
        p.run()
    sink.clear_temporary_files()
    if list(tmp_path.iterdir()):  # Which branch runs first is the runner's choice.
        assert_holds(tmp_path, EVENTS)


def test_wrong_inputs_are_pointed_to_the_right_sink(tmp_path):
    p = beam.Pipeline("BundleBasedDirectRunner", PipelineOptions([], streaming=True))
    results = p | PeriodicImpulse() | beam.Map(lambda time: {}) | PrimalDual()
    with pytest.raises(OptionError, match="WriteResultWindows"):
        results | WriteResults(tmp_path)
    with pytest.raises(OptionError, match="whole result"):
        results.cover | "One output" >> WriteResults(tmp_path)
