"""A real broker: ``ocvc publish``, and ``ocvc stream`` on a topic of edges that someone has."""

import json
import random
import sys
import time
from collections import Counter
from datetime import UTC, datetime, timedelta

import confluent_kafka
import pytest

from ocvc_transforms import OutputError, VertexEvent, WriteResultsToKafka, solve, write_events
from ocvc_transforms.cli.main import main
from ocvc_transforms.transforms.io import kafka_clients as clients
from tests.formats.messages.changes import change, with_schema
from tests.runners.scenarios import (
    START,
    assert_same,
    comparable,
    counted,
    graph_events,
    written_records,
)
from tests.runners.services import PASSWORD, Process, jaas, wait_for

EDGES = ["--framing", "json", "--arrival", "edges", "--order", "delivery"]
NO_EDGES = [b"noise", b"[]", b'{"src": "a"}', b'{"src": "a", "dst": null}']
DELETE = json.dumps(with_schema(change("d", {"src": "gone", "dst": "too"}))).encode()
SASL = ["--kafka-config=security.protocol=SASL_PLAINTEXT", "--kafka-config=sasl.mechanism=PLAIN"]
LOGIN = [*SASL, "--kafka-config=sasl.username=ocvc", "--kafka-config=sasl.password=${env:WORD}"]


def in_process(source, sink, folder, *flags):
    command = [sys.executable, "-m", "ocvc_transforms", "stream", source, *flags]
    return Process([*command, "--output", sink], folder / "stream.log")


@pytest.mark.parametrize("runner", ["in process", "flink"])
def test_a_topic_of_json_edges(runner, topics, request, tmp_path):
    """Half are bare, and half as Debezium writes them, which follows a delete with a tombstone."""
    rng, out = random.Random(1), tmp_path / "out"
    calls = [[f"p{n}" for n in rng.sample(range(40), 2)] for _ in range(200)]
    rows = [{"src": a, "dst": b, "time": 1_704_067_200_000} for a, b in calls]
    rows[100:] = [with_schema(change("c", row)) for row in rows[100:]]
    messages = [json.dumps(row).encode() for row in rows]
    for message in [*messages[:100], *NO_EDGES, DELETE, None, *messages[100:]]:
        topics.producer.produce(topics.name, message, partition=0)
    assert topics.producer.flush(120) == 0
    events = [VertexEvent(topics.name, a, None, START, [b], kind="EDGE") for a, b in calls]
    expected = counted(solve(events, order="delivery", seed=1))

    flags = [*EDGES, "--window=1"]
    if runner == "flink":
        job = request.getfixturevalue("start")(*flags, "--environment_type=LOOPBACK", sink=out)
    else:
        job = in_process(topics.address, out, tmp_path, *flags)

    def written(name, count):
        wait_for(lambda: job.check_alive() or len(written_records(out, name)) >= count, name, 120)
        return written_records(out, name)

    with job:
        assert expected["decisions"].total() == 200
        for name in ("decisions", "cover", "matching"):
            found = Counter(map(comparable, written(name, expected[name].total())))
            assert_same(found, expected[name], name)
        rejected = written("rejected", 6)
    assert sorted(r["payload"] for r in rejected) == sorted([*NO_EDGES, DELETE, b""])
    assert {r["payload"] for r in rejected if "a delete" in r["message"]} == {DELETE, b""}
    cover = {r["vertex_id"] for r in written_records(out, "cover")}
    assert all(cover.intersection(call) for call in calls)


def test_json_from_publish_to_topics_in_process(topics, publish, tmp_path):
    events = graph_events("g", 100) + graph_events("h", 100)
    publish(events, "--framing=json")
    topics.decode = lambda _, message: json.loads(message)
    expected = counted(solve(events, seed=7))
    with in_process(topics.address, topics.address, tmp_path, "--framing=json", "--seed=7") as job:
        for name in ("decisions", "cover", "matching", "potentials", "summaries"):
            total = expected[name].total()
            wait_for(lambda n=name, t=total: job.check_alive() or len(topics.poll()[n]) >= t, name)
            assert_same(topics.counted(name), expected[name], name)


def held(topics):
    """The stamps, in seconds, of the records that the topic of events still has."""
    places = [confluent_kafka.TopicPartition(topics.name, n, -2) for n in (0, 1)]
    count = sum(last - first for first, last in map(topics.consumer.get_watermark_offsets, places))
    topics.consumer.assign(places)
    return [m.timestamp()[1] / 1000 for m in (topics.consumer.consume(count, 60) if count else ())]


@pytest.mark.parametrize("topics", [{}], indirect=True)
def test_publish_loses_no_old_event_to_retention(topics, publish, capsys):
    began = time.time() - 1
    publish(graph_events("g", 5))
    assert "retention.ms would delete them" in capsys.readouterr().err
    assert min(held(topics)) > began

    # Once the broker has deleted an old record from the other partition, it has been round.
    empty = [confluent_kafka.TopicPartition(topics.name, n) for n in (0, 1)]
    [other] = [p.partition for p in empty if topics.consumer.get_watermark_offsets(p) == (0, 0)]
    topics.send(b"old", partition=other, timestamp=int(START.timestamp() * 1000))
    wait_for(lambda: topics.consumer.get_watermark_offsets(empty[other]) == (1, 1), "retention")
    assert len(held(topics)) == 5


def test_publish_keeps_old_times_where_it_can_and_skips_what_is_too_long(topics, tmp_path, capsys):
    hub = VertexEvent("g", "hub", 0, neighbors=[f"{i:060000}" for i in range(20)])
    write_events([hub, VertexEvent("g", "a", 1, START)], tmp_path / "e.avro")
    assert main(["publish", str(tmp_path / "e.avro"), "-o", topics.address]) == 1
    assert "not sent (graph g, sequence 0)" in capsys.readouterr().err
    assert held(topics) == [START.timestamp()]


@pytest.mark.parametrize("command", ["publish", "stream"])
def test_a_missing_topic_is_named(command, kafka, tmp_path, capsys):
    write_events([VertexEvent("g", "a", 0)], file := str(tmp_path / "one.avro"))
    quick = "--kafka-config=topic.metadata.propagation.max.ms=100"
    missing = f"kafka://{kafka}/nil"
    source, sink = (file, missing) if command == "publish" else (missing, str(tmp_path / "out"))
    assert main([command, source, "-o", sink, quick]) == 2
    assert "Unknown topic" in capsys.readouterr().err


def test_a_compacted_topic_is_refused_unless_only_the_latest_counts(topics, tmp_path, capsys):
    write_events([VertexEvent("g", "a", 0)], file := str(tmp_path / "one.avro"))
    topics.configure("", "cleanup.policy", "compact")
    topics.configure("-cover", "cleanup.policy", "compact,delete")
    topics.configure("-status", "cleanup.policy", "compact")
    assert main(["publish", file, "-o", topics.address]) == 2
    assert f"the topic {topics.name} is compacted" in capsys.readouterr().err
    assert main(["stream", topics.address, "-o", topics.address]) == 2
    assert f"the topic {topics.name}-cover is compacted" in capsys.readouterr().err

    # The sink for clusters asks too, as it is built.
    with pytest.raises(OutputError, match="-cover is compacted"):
        WriteResultsToKafka(topics.servers, topics.name).max_bytes()
    topics.configure("-status", "max.message.bytes", "50000")
    assert (
        WriteResultsToKafka(topics.servers, topics.name, outputs=["status"]).max_bytes() == 49_000
    )
    assert held(topics) == []


@pytest.mark.parametrize("topics", [{"message.timestamp.before.max.ms": "7200000"}], indirect=True)
def test_publish_restamps_what_the_topic_would_refuse(topics, publish, capsys):
    now = datetime.now(UTC).replace(microsecond=0)
    times = [now + timedelta(minutes=minutes) for minutes in (30, 90, -90, -150)]
    publish([VertexEvent("g", f"v{n}", n, at) for n, at in enumerate(times)])
    notes = capsys.readouterr().err
    assert "message.timestamp.after.max.ms" in notes
    assert "message.timestamp.before.max.ms" in notes
    assert [round((stamp - now.timestamp()) / 1800) for stamp in held(topics)] == [1, 0, -3, 0]


@pytest.mark.parametrize("setting", ["max.request.size", "message.max.bytes", "the topic's"])
def test_records_are_cut_to_the_size_limit_in_process(setting, topics, tmp_path):
    flags = [*EDGES, "--outputs=rejected", "--output-framing=binary"]
    if "." in setting:
        flags.append(f"--kafka-config={setting}=100000")
    else:
        topics.configure("-rejected", "max.message.bytes", "100000")
    for _ in range(3):  # Together they pass the limit too.
        topics.send(b"x" * 300_000)
    with in_process(topics.address, topics.address, tmp_path, *flags) as job:
        wait_for(lambda: job.check_alive() or len(topics.poll()["rejected"]) == 3, "rejections")
    assert all(50_000 < len(r["payload"]) < 100_000 for r in topics.records["rejected"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (LOGIN, "Invalid username or password"),
        ([*LOGIN, "--kafka-config=sasl.mechanism=SCRAM-SHA-256"], "Unsupported SASL mechanism"),
        (["--kafka-config=security.protocol=SSL"], "SSL"),
        ([], "SASL"),
    ],
)
def test_a_wrong_login_names_its_cause(flags, cause, gate, topics, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("WORD", "wrong/word")
    monkeypatch.setattr(clients, "_CONNECT_SECONDS", 1)
    write_events([VertexEvent("g", "a", 0)], file := str(tmp_path / "one.avro"))
    address = f"kafka://{gate.address}/{topics.name}"
    for call in ["publish", file, "-o", address], ["stream", address, "-o", str(tmp_path / "o")]:
        assert main([*call, *flags]) == 2
        complaint = capsys.readouterr().err
        assert cause in complaint
        assert "wrong/word" not in complaint


def test_a_job_logs_in_outlasts_an_outage_and_ends_in_a_long_one(
    gate, topics, tmp_path, monkeypatch
):
    def says(text, times=1):
        wait_for(lambda: job.log.read_text().count(text) >= times or job.check_alive(), text, 120)

    def decide(vertex):
        topics.send(json.dumps({"src": vertex, "dst": "hub"}).encode())
        wait_for(lambda: job.check_alive() or vertex in str(topics.poll()["decisions"]), vertex)

    monkeypatch.setenv("WORD", PASSWORD)
    address = f"kafka://{gate.address}/{topics.name}"
    write_events([VertexEvent("g", "published", 0)], file := str(tmp_path / "one.avro"))
    in_java = "--kafka-config=sasl.jaas.config=" + jaas('username="ocvc" password="${env:WORD}"')
    assert main(["publish", file, "-o", address, "--framing=json", *SASL, in_java]) == 0

    flags = [*EDGES, *LOGIN, "--outputs=decisions", "--output-framing=binary"]
    flags += [
        "--kafka-config=delivery.timeout.ms=6000",
        "--kafka-config=reconnect.backoff.max.ms=200",
    ]
    with in_process(address, address, tmp_path, *flags) as job:
        decide("early")
        gate.shut()
        says("waiting for the broker")
        gate.open()
        says("the broker is back")
        decide("later")
        gate.shut()
        assert job.child.wait(120) == 1
    assert "published" in str(topics.records["decisions"])
    log = job.log.read_text()
    assert "no broker for 6 s" in log.splitlines()[-1]
    assert "Connection refused" in log.splitlines()[-1]
    assert PASSWORD not in log
    assert "Traceback" not in log
