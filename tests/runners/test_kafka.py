"""A real broker: ``ocvc publish``, and ``ocvc stream`` on a topic of edges that someone has."""

import json
import random
import sys
import time
from collections import Counter

import confluent_kafka
import pytest

from ocvc_transforms import VertexEvent, solve, write_events
from ocvc_transforms.cli.main import main
from tests.runners.scenarios import (
    START,
    assert_same,
    comparable,
    counted,
    graph_events,
    written_records,
)
from tests.runners.services import Process, wait_for

EDGES = ["--framing", "json", "--arrival", "edges", "--order", "delivery"]
NO_EDGES = [b"noise", b"[]", b'{"src": "a"}', b'{"src": "a", "dst": null}']


def in_process(topics, sink, folder, *flags):
    command = [sys.executable, "-m", "ocvc_transforms", "stream", topics.address, *flags]
    return Process([*command, "--output", sink], folder / "stream.log")


@pytest.mark.parametrize("runner", ["in process", "flink"])
def test_a_topic_of_json_edges(runner, topics, request, tmp_path):
    rng, out = random.Random(1), tmp_path / "out"
    calls = [[f"p{n}" for n in rng.sample(range(40), 2)] for _ in range(200)]
    messages = [json.dumps({"src": a, "dst": b}).encode() for a, b in calls]
    for message in [*messages[:100], *NO_EDGES, *messages[100:]]:
        topics.producer.produce(topics.name, message, partition=0)
    assert topics.producer.flush(120) == 0
    events = [VertexEvent(topics.name, a, neighbors=[b], kind="EDGE") for a, b in calls]
    expected = counted(solve(events, order="delivery", seed=1))

    flags = [*EDGES, "--window=1"]
    if runner == "flink":
        job = request.getfixturevalue("start")(*flags, "--environment_type=LOOPBACK", sink=out)
    else:
        job = in_process(topics, out, tmp_path, *flags)

    def written(name, count):
        wait_for(lambda: job.check_alive() or len(written_records(out, name)) >= count, name, 120)
        return written_records(out, name)

    with job:
        assert expected["decisions"].total() == 200
        for name in ("decisions", "cover", "matching"):
            found = Counter(map(comparable, written(name, expected[name].total())))
            assert_same(found, expected[name], name)
        assert sorted(r["payload"] for r in written("rejected", 4)) == sorted(NO_EDGES)
    cover = {r["vertex_id"] for r in written_records(out, "cover")}
    assert all(cover.intersection(call) for call in calls)


def test_json_from_publish_to_topics_in_process(topics, publish, tmp_path):
    events = graph_events("g", 100) + graph_events("h", 100)
    publish(events, "--framing=json")
    topics.decode = lambda _, message: json.loads(message)
    expected = counted(solve(events, seed=7))
    with in_process(topics, topics.address, tmp_path, "--framing=json", "--seed=7") as job:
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
