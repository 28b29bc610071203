"""Pub/Sub to the streaming DirectRunner to Pub/Sub or files, against Google's emulator."""

import io
import json
import signal
import sys
import uuid
from collections import Counter, defaultdict
from contextlib import suppress

import fastavro
import pytest
from google.api_core.exceptions import DeadlineExceeded
from google.cloud import pubsub_v1

from ocvc_transforms import VertexEvent, solve
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.events.writer import write_events
from tests.formats.event_samples import encoded, record
from tests.runners import services
from tests.runners.scenarios import (
    assert_same,
    comparable,
    counted,
    disordered,
    graph_events,
    written_records,
)
from tests.runners.topics import decode


@pytest.fixture(scope="module", autouse=True)
def emulator(scratch):
    with services.pubsub_emulator(scratch) as address, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PUBSUB_EMULATOR_HOST", address)
        yield


def new_topic(name, **settings):
    """A topic, and a subscription to it."""
    topic = f"projects/example/topics/{name}"
    subscription = topic.replace("/topics/", "/subscriptions/")
    pubsub_v1.PublisherClient().create_topic({"name": topic, **settings})
    with pubsub_v1.SubscriberClient() as client:
        client.create_subscription(name=subscription, topic=topic, ack_deadline_seconds=600)
    return topic, subscription


def publish(events, topic, folder):
    write_events(events, str(folder / "events.avro"))
    return main(["publish", str(folder / "events.avro"), f"--output=pubsub://{topic}"])


def send_noise(topic):
    """It also ends the runner's wait for messages, during which it does nothing else."""
    pubsub_v1.PublisherClient().publish(topic, b"noise").result(120)


def stream(subscription, sink, folder, *flags):
    command = [sys.executable, "-m", "ocvc_transforms", "stream", f"pubsub://{subscription}"]
    return services.Process([*command, "-o", sink, "--seed=7", *flags], folder / "stream.log")


def test_topic_to_topics(tmp_path):
    name = f"t{uuid.uuid4().hex}"
    topic, subscription = new_topic(name)
    outputs = {output: new_topic(f"{name}-{output}")[1] for output in RESULT_OUTPUTS}
    events = disordered([e for i in range(3) for e in graph_events(f"g{i}", 60)], seed=5)
    expected = counted(solve(events, seed=7))
    send_noise(topic)
    assert publish(events, topic, tmp_path) == 0

    found, unreadable = defaultdict(Counter), []

    def has_all(output):
        job.check_alive()
        with suppress(DeadlineExceeded):
            answer = client.pull(subscription=outputs[output], max_messages=1000, timeout=20)
            for received in answer.received_messages:
                record = decode(output, received.message.data)
                if record["graph_id"] is None:
                    unreadable.append((record["reason"], record["payload"]))
                else:
                    found[output][comparable(record)] += 1
        return found[output].total() >= expected[output].total()

    with (
        stream(subscription, f"pubsub://{topic}", tmp_path) as job,
        pubsub_v1.SubscriberClient() as client,
    ):
        for output in RESULT_OUTPUTS:
            services.wait_for(lambda output=output: has_all(output), output)
            assert_same(found[output], expected[output], output)
        job.child.send_signal(signal.SIGINT)
        services.wait_for(lambda: send_noise(topic) or job.child.poll() is not None, "its end")
    assert job.child.returncode == 130
    assert unreadable == [("UNDECODABLE", b"noise")]


def test_topic_to_files_with_a_gap(tmp_path):
    topic, subscription = new_topic(f"t{uuid.uuid4().hex}")
    events = [event for event in graph_events("g", 10, flaws=False) if event.sequence != 4]
    assert publish(events, topic, tmp_path) == 0

    def written(output):
        job.check_alive()
        send_noise(topic)
        return [
            record for record in written_records(tmp_path / "out", output) if record["graph_id"]
        ]

    with stream(subscription, tmp_path / "out", tmp_path, "--gap-timeout=1", "--window=1") as job:
        for name, expected in counted(solve(events, seed=7)).items():
            services.wait_for(lambda n=name, e=expected: len(written(n)) >= len(e), name)
            assert_same(Counter(map(comparable, written(name))), expected, name)


@pytest.mark.parametrize("encoding", ["BINARY", "JSON"])
def test_a_topic_with_a_schema_needs_no_flags_for_it(encoding, tmp_path):
    """The job has no schema file, and a second revision adds a field."""
    first = record(graph_id="string", vertex_id="string", sequence=["null", "long"])
    weight = {"name": "weight", "type": "double", "default": 1.0}
    second = first | {"fields": [*first["fields"], weight]}
    name, schemas = f"t{uuid.uuid4().hex}", pubsub_v1.SchemaServiceClient()
    stored = {"type_": "AVRO", "definition": json.dumps(first)}
    path = schemas.create_schema(parent="projects/example", schema=stored, schema_id=name).name
    topic, subscription = new_topic(name, schema_settings={"schema": path, "encoding": encoding})

    def send(schema, **event):
        fastavro.json_writer(text := io.StringIO(), schema, [event])
        message = text.getvalue().encode() if encoding == "JSON" else encoded(schema, [event])
        pubsub_v1.PublisherClient().publish(topic, message).result(120)

    def decided():
        job.check_alive()
        send(first, graph_id="other", vertex_id="v", sequence=None)  # As send_noise does.
        return {
            r["vertex_id"]: r["weight"] for r in written_records(tmp_path / "out", "potentials")
        }

    send(first, graph_id="g", vertex_id="a", sequence=0)
    schemas.commit_schema(name=path, schema=stored | {"definition": json.dumps(second)})
    send(second, graph_id="g", vertex_id="b", sequence=1, weight=2.5)
    with stream(subscription, tmp_path / "out", tmp_path, "--idle-timeout=1", "--window=1") as job:
        assert services.wait_for(decided, "the graph's end", timeout=60) == {"a": 1, "b": 2.5}


def test_publish_names_a_missing_topic(tmp_path, capsys):
    assert publish([VertexEvent("g", "a", 0)], "projects/example/topics/nil", tmp_path) == 2
    assert capsys.readouterr().err.endswith("topics/nil: 404 Topic not found\n")


def test_stream_names_what_is_missing_before_it_takes_a_message(capsys):
    topic, subscription = new_topic(f"t{uuid.uuid4().hex}")
    for source, missing in (subscription, f"{topic}-decisions"), (f"{subscription}x",) * 2:
        assert main(["stream", f"pubsub://{source}", "-o", f"pubsub://{topic}"]) == 2
        [line] = capsys.readouterr().err.splitlines()
        assert line.startswith(f"ocvc: pubsub://{missing}: 404")
