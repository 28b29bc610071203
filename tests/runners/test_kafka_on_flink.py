"""Kafka to Flink to Kafka, through the ``publish`` and ``stream`` commands."""

from collections import Counter

import pytest

from ocvc_transforms import VertexEvent, solve
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, RESULT_OUTPUTS
from ocvc_transforms.formats.events.writer import write_events
from ocvc_transforms.formats.results.reader import read_output
from ocvc_transforms.transforms.io import topics as transforms
from pipelines import kafka_job
from tests.runners.scenarios import (
    START,
    assert_same,
    comparable,
    counted,
    disordered,
    graph_events,
    written_records,
)
from tests.runners.services import WorkerPool, wait_for

# The table in docs/guides/streaming.md.
REPEAT_KEYS = {
    "decisions": ("graph_id", "position"),
    "cover": ("graph_id", "position", "vertex_id"),
    "matching": ("graph_id", "position", "neighbor_id"),
    "potentials": ("graph_id", "position", "vertex_id"),
    "summaries": ("graph_id",),
}
ALL_OUTPUTS = f"--outputs={','.join(RECORD_TYPES)}"
UNDECODABLE = [b"{}", b"\xff" * 9, b"\x02g\x02", b"\xc3\x01wrong framing", b"\x01" * 990_000]


def test_crashes_and_a_savepoint_change_no_result(flink, topics, start, publish, tmp_path):
    graphs = [graph_events(f"g{i}", 1000) for i in range(100)]
    interleaved = [event for same_place in zip(*graphs, strict=True) for event in same_place]
    events = disordered(interleaved, seed=3, reach=5000)
    assert len(events) == 110_000
    parts = [events[i : i + 22_000] for i in range(0, len(events), 22_000)]

    def send_part(job, number):
        """Return when the job is at work on it."""
        before = len(topics.poll()["decisions"])
        publish(parts[number])
        job.wait_for(lambda: len(topics.poll()["decisions"]) > before, "more decisions")

    def crash(job, number):
        failures = len(flink.failures(job.id))
        assert pool.kill_workers() > 0
        topics.send(UNDECODABLE[number])  # Flink misses a worker only when it has work for it.
        job.wait_for(lambda: len(flink.failures(job.id)) > failures, "the failure")

    def graphs_past(sequence):
        return {r["graph_id"] for r in topics.poll()["decisions"] if r["sequence"] > sequence}

    with WorkerPool(tmp_path) as pool:
        flags = [*pool.flags, "--seed=7", "--checkpointing_interval=3000", "--max_bundle_size=5000"]
        with start(*flags) as job:
            job.await_checkpoint()
            for number in range(3):
                send_part(job, number)
                crash(job, number)
                job.await_checkpoint()
            assert flink.checkpoints(job.id)["restored"] >= 3
            topics.send(UNDECODABLE[3])
            send_part(job, 3)
            job.wait_for(lambda: len(graphs_past(650)) == 100, "every graph to reach this part")
            savepoint = flink.stop_with_savepoint(job.id, tmp_path / "savepoints")
        before_resuming = len(topics.poll()["decisions"])
        assert topics.records["summaries"] == []  # Every graph is in the middle of its life.

        # The first timeout gives the DoFn another class and timer. Its state must still be found.
        with start(*flags, f"--savepoint_path={savepoint}", "--gap-timeout=3600") as job:
            topics.send(UNDECODABLE[4])
            send_part(job, 4)
            expected = batch_run(events, tmp_path)

            def has_all():
                topics.poll()
                return all(
                    len(topics.records[name]) >= len(records)
                    and records.keys() <= topics.counted(name).keys()
                    for name, records in expected.items()
                ) and len(undecodable_payloads(topics)) == len(UNDECODABLE)

            job.wait_for(has_all, "every record of the batch run", timeout=600)
            job.await_checkpoint()
            assert flink.checkpoints(job.id)["restored"] == 1

    topics.poll()
    for name, key in REPEAT_KEYS.items():
        once = {tuple(record[field] for field in key): record for record in topics.records[name]}
        assert_same(Counter(map(comparable, once.values())), expected[name], name)
        assert topics.counted(name).keys() == expected[name].keys()
    refused = {comparable(r) for r in topics.records["rejected"] if r["graph_id"]}
    assert refused == expected["rejected"].keys()
    assert undecodable_payloads(topics) == {message[: 512 * 1024] for message in UNDECODABLE}
    # Had the resumed job lost its state, it would have read the topic from the start.
    assert min(r["sequence"] for r in topics.records["decisions"][before_resuming:]) > 650
    print({name: (len(topics.records[name]), expected[name].total()) for name in RESULT_OUTPUTS})


def batch_run(events, folder):
    source, result = str(folder / "all.avro"), str(folder / "batch")
    write_events(events, source)
    assert main(["run", source, "--output", result, "--seed=7"]) == 0
    return {
        name: Counter(map(comparable, read_output(result, name).to_pylist()))
        for name in RESULT_OUTPUTS
    }


def undecodable_payloads(topics):
    return {r["payload"] for r in topics.records["rejected"] if r["reason"] == "UNDECODABLE"}


@pytest.mark.parametrize("topics", [{"message.timestamp.type": "LogAppendTime"}], indirect=True)
def test_timeouts_and_upgrades(flink, topics, start, publish, tmp_path):
    """A gap is given up and an idle graph ends; a resumed job refuses other options."""
    events = [e for e in graph_events("g", 20, close=False, flaws=False) if e.sequence != 5]
    flags = ["--environment_type=LOOPBACK", "--checkpointing_interval=2000", "--gap-timeout=2"]
    flags.append(ALL_OUTPUTS)
    expected = counted(solve(events, seed=7))

    # Only checkpoints end these bundles. Their results must come out though no event follows.
    with start(*flags, "--seed=7", "--max_bundle_time_mills=3600000") as job:
        publish(events)
        job.wait_for(
            lambda: any(r["waiting_for"] == 20 for r in topics.poll()["status"]), "the gap"
        )
        statuses = [(r["waiting_for"], r["events_buffered"]) for r in topics.records["status"]]
        assert any(waiting == 5 and buffered > 0 for waiting, buffered in statuses)
        savepoint = flink.stop_with_savepoint(job.id, tmp_path / "savepoints")
    flags.append(f"--savepoint_path={savepoint}")

    publish(graph_events("g", 20)[5:6])
    with start(*flags, "--seed=7", "--algorithm=greedy") as job:
        refusal = "algorithm='primal-dual', but this job has algorithm='greedy'"
        job.wait_for(lambda: refusal in "".join(flink.failures(job.id)), "the refusal")
        flink.cancel_jobs()

    # The seed is drawn anew, but the graph keeps its threshold.
    with start(*flags, "--idle-timeout=2") as job:
        job.wait_for(lambda: topics.poll()["summaries"], "the idle timeout")
        job.wait_for(lambda: topics.poll()["rejected"], "the late event")
        for name in ("decisions", "cover", "matching", "potentials"):
            job.wait_for(lambda name=name: len(topics.poll()[name]) >= len(expected[name]), name)
    for name in ("decisions", "cover", "matching", "potentials"):
        assert_same(topics.counted(name), expected[name], name)
    [summary] = topics.records["summaries"]
    assert (summary["ended_by"], summary["missing_events"]) == ("IDLE_TIMEOUT", 1)
    assert [(r["reason"], r["sequence"]) for r in topics.records["rejected"]] == [("TOO_LATE", 5)]


def test_event_time_order_follows_the_watermark_into_files(topics, start, publish, tmp_path):
    def written(output):
        return written_records(tmp_path / "out", output)

    framing = "--framing=single-object"
    flags = ["--environment_type=LOOPBACK", "--checkpointing_interval=2000", "--seed=7", framing]
    flags += ["--order=event-time", "--max-delay=60", "--window=1", ALL_OUTPUTS]
    ordered = graph_events("g", 50, close=False, flaws=False)
    events = [event._replace(sequence=None) for event in ordered]
    publish(disordered(events, seed=4, repeats=0), framing)

    with start(*flags, sink=tmp_path / "out") as job:
        # One partition is still empty, and holds the watermark until its first record.
        job.wait_for(lambda: any(r["events_buffered"] == 50 for r in written("status")), "status")
        assert written("decisions") == []
        for partition in (0, 1):
            topics.send(b"noise", partition=partition)
        expected = counted(solve(events, seed=7, order="event-time"))
        for name in ("decisions", "cover", "matching"):
            job.wait_for(lambda name=name: len(written(name)) >= len(expected[name]), name)
            assert_same(Counter(map(comparable, written(name))), expected[name], name)

        publish([VertexEvent("g", "late", event_time=START)], framing)
        job.wait_for(lambda: len(written("rejected")) == 3, "the late event")
    late = [(r["reason"], r["vertex_id"]) for r in written("rejected") if r["graph_id"]]
    assert late == [("TOO_LATE", "late")]


def test_a_drain_ends_every_graph_though_timeouts_are_pending(flink, start, publish, tmp_path):
    events = graph_events("closed", 20) + graph_events("open", 20, close=False)
    publish(events)
    flags = ["--environment_type=LOOPBACK", "--checkpointing_interval=2000", "--seed=7"]
    flags += ["--idle-timeout=9000", "--closed-timeout=9000", "--window=1", ALL_OUTPUTS]
    out = tmp_path / "out"
    expected = counted(solve(events, seed=7))
    with start(*flags, sink=out) as job:
        job.wait_for(lambda: written_records(out, "summaries"), "the closed graph")
        job.wait_for(
            lambda: (
                ("open", 20)
                in {(r["graph_id"], r["waiting_for"]) for r in written_records(out, "status")}
            ),
            "the open graph",
        )
        flink.stop_with_savepoint(job.id, tmp_path / "savepoints", drain=True)
    for name in RESULT_OUTPUTS:
        assert_same(Counter(map(comparable, written_records(out, name))), expected[name], name)


def test_stream_names_a_missing_topic(flink, expansion_service, kafka, tmp_path, capsys):
    flags = [*flink.flags, "--environment_type=LOOPBACK", "--checkpointing_interval=2000"]
    flags.append(f"--expansion-service={expansion_service}")
    assert main(["stream", f"kafka://{kafka}/nil", "-o", str(tmp_path), *flags]) == 1
    last_line = capsys.readouterr().err.splitlines()[-1]
    assert last_line.startswith("ocvc: the job ended:")
    assert "make sure that provided topics exist" in last_line


def test_a_stop_still_ends_the_watermark(flink, expansion_service, topics, publish, tmp_path):
    """This fails once Beam's source no longer needs ``NeverEnding``."""
    flags = [f"--servers={topics.servers}", f"--topic={topics.name}", f"--results={topics.name}"]
    flags += [*flink.flags, f"--expansion-service={expansion_service}"]
    flags += ["--environment_type=LOOPBACK", "--checkpointing_interval=2000"]
    publish(graph_events("g", 5, close=False, flaws=False))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(transforms, "has_flink_checkpoints", lambda _: False)
        running = kafka_job.main([*flags, "--finish_bundle_before_checkpointing"])
    wait_for(lambda: len(topics.poll()["decisions"]) == 5, "the decisions")
    assert topics.records["summaries"] == []
    flink.stop_with_savepoint(*flink.live_jobs(), tmp_path / "savepoints")
    running.wait_until_finish()
    wait_for(lambda: topics.poll()["summaries"], "the stop to end the graph", timeout=30)
