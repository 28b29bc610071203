"""Each release runs a job and writes a savepoint, and the current code goes on from it.

Flink finds state and timers by the names and places of steps, which no other test would miss.
"""

import subprocess
import sys
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from tests.release import install
from tests.release.samples import OUTPUTS
from tests.runners.scenarios import assert_same, comparable, counted, graph_events, written_records
from tests.runners.topics import StreamJob, Topics

FLAGS = ["--environment_type=LOOPBACK", "--checkpointing_interval=2000", "--seed=7"]
FLAGS.append(f"--outputs={','.join(OUTPUTS)},status")


@pytest.fixture
def topics(kafka):
    topics = Topics(kafka)
    yield topics
    topics.consumer.close()


@pytest.fixture(params=install.COMMITS)
def start(flink, expansion_service, topics, tmp_path, request):
    tree = install.install(request.param) or pytest.skip(
        "this checkout's history lacks the release"
    )

    def start(sink, *flags, released=False):
        with pytest.MonkeyPatch.context() as patch:
            if released:
                for name, value in install.environment(tree).items():
                    patch.setenv(name, value)
                where = "import ocvc_transforms; print(ocvc_transforms.__file__)"
                assert str(tree) in subprocess.check_output(
                    [sys.executable, "-c", where], text=True
                )
            log = tmp_path / ("released.log" if released else "current.log")
            return StreamJob(flink, expansion_service, topics.address, sink, log, *FLAGS, *flags)

    return start


@pytest.fixture
def publish(topics, tmp_path):
    def publish(events):
        ocvc.write_events(events, tmp_path / "part.avro")
        assert main(["publish", str(tmp_path / "part.avro"), "-o", topics.address]) == 0

    return publish


def ago(**span):
    return datetime.now(UTC) - timedelta(**span)


def test_kafka_to_kafka_with_a_pending_timeout(flink, topics, start, publish, tmp_path):
    """One graph waits at a gap and gets no further event, so only the release's timer frees it."""
    live = [event for i in range(4) for event in graph_events(f"g{i}", 60)]
    stalled = [event for event in graph_events("stalled", 30) if event.sequence != 10]
    live, stalled = ([e._replace(event_time=None) for e in part] for part in (live, stalled))
    expected = counted(ocvc.solve(live + stalled, seed=7))

    def has_first_half():
        places = {(r["graph_id"], r["waiting_for"]) for r in topics.poll()["status"]}
        held = max((r["events_buffered"] for r in topics.records["status"]), default=0)
        return held == 19 and {(f"g{i}", 30) for i in range(4)} <= places

    publish([event for event in live if event.sequence < 30] + stalled)
    with start(topics.address, "--gap-timeout=20", released=True) as job:
        job.wait_for(has_first_half, "the first half")
        savepoint = flink.stop_with_savepoint(job.id, tmp_path / "savepoints")
    assert topics.poll()["summaries"] == [], "the gap timed out before the savepoint"

    def has_all():
        return all(len(topics.poll()[name]) >= expected[name].total() for name in OUTPUTS)

    publish([event for event in live if event.sequence >= 30])
    with start(topics.address, "--gap-timeout=20", f"--savepoint_path={savepoint}") as job:
        job.wait_for(lambda: flink.failures(job.id) or has_all(), "every record", timeout=120)
        assert flink.failures(job.id) == []
    # Had the job lost its place in the topic, the first half would be here twice.
    for name in OUTPUTS:
        assert_same(topics.counted(name), expected[name], name)


def test_event_time_order_into_files(flink, start, publish, tmp_path):
    """Graphs hold events and the sink holds records. One graph is ended by the release's timer."""
    first, second = [], []
    old, new = ago(hours=3), ago(minutes=5)
    for graph_id in ("g0", "g1", "g2", "g3", "g4", "untouched"):
        for i, event in enumerate(graph_events(graph_id, 40, close=False, flaws=False)):
            # The watermark passes the old times. The new ones stay within the delay, and wait.
            time = (old if i < 20 else new) + timedelta(seconds=i)
            is_first = i < 20 or i % 2 or graph_id == "untouched"
            event = event._replace(sequence=None, event_time=time)
            (first if is_first else second).append(event)
    first.sort(key=lambda event: event.event_time)
    expected = counted(ocvc.solve(first + second, seed=7, order="event-time"))
    # These are refused at once, which shows when the job has read all that came before.
    second += [ocvc.VertexEvent(f"g{i}", "late", event_time=old) for i in range(5)]
    out, flags = tmp_path / "out", ["--order=event-time", "--max-delay=3600"]

    def sink_has_records():
        return flink.call(f"/jobs/{job.id}")["vertices"][-1]["metrics"]["read-records"] > 0

    publish(first)
    with start(out, *flags, "--window=1000000", released=True) as job:
        job.wait_for(sink_has_records, "the sink to hold records")
        done = flink.checkpoints(job.id)["completed"]
        job.wait_for(lambda: flink.checkpoints(job.id)["completed"] > done + 1, "checkpoints")
        # As docs/guides/deployment.md says for this order: a stop would apply the held events.
        savepoint = flink.savepoint_and_cancel(job.id, tmp_path / "savepoints")
    assert not list(out.glob("*/*.avro"))

    publish(second)
    with start(out, *flags, "--window=1", f"--savepoint_path={savepoint}") as job:
        job.wait_for(
            lambda: flink.failures(job.id) or len(written_records(out, "rejected")) >= 5,
            "the second half",
            timeout=90,
        )
        assert flink.failures(job.id) == []
        flink.stop_with_savepoint(job.id, tmp_path / "savepoints", drain=True)
    assert [r["reason"] for r in written_records(out, "rejected")] == ["TOO_LATE"] * 5
    for name in set(OUTPUTS) - {"rejected"}:
        assert_same(Counter(map(comparable, written_records(out, name))), expected[name], name)
    # Files are named for the start of their window, and only the release's windows began so early.
    starts = [path.name[:16] for path in out.glob("decisions/*.avro")]
    assert min(starts) < f"{new:%Y%m%dT%H%M%SZ}", "the release had decided nothing"
