"""Wrong calls of ``stream`` and ``publish``. tests/runners runs both against real servers."""

import socket

import pytest

from ocvc_transforms.cli.main import main

KAFKA = "kafka://127.0.0.1:9092/events"
PUBSUB = "pubsub://projects/example/subscriptions/events"
FLINK = "--runner=FlinkRunner"
EMBEDDED = f"{FLINK} --checkpointing_interval=1000"
PORTABLE = "--runner=PortableRunner --checkpointing_interval=1000"


@pytest.mark.parametrize(
    ("command", "problem"),
    [
        ("stream events.avro -o out", "for files, use ocvc run"),
        ("stream kafka://events -o out", "kafka://HOST:PORT"),
        ("stream pubsub://events -o out", "projects/PROJECT/topics/NAME"),
        (f"stream {KAFKA} -o out --runner=FnApiRunner", "Kafka needs --runner"),
        (f"stream {KAFKA} -o out --order=event-time", "watermark is the clock"),
        (f"stream {KAFKA} -o out {FLINK} --discover-partitions=60", "for Kafka on Dataflow"),
        (f"stream {KAFKA} -o out {FLINK} --graph-column=day", "add --arrival edges"),
        (f"stream {KAFKA} -o out --arrival=edges --order=delivery --source-column=a", "together"),
        (f"stream {KAFKA} -o {KAFKA} {FLINK} --kafka-config=max.request.size=9", "be allowed"),
        (f"stream {PUBSUB} -o out {FLINK}", "only on DataflowRunner and DirectRunner"),
        (f"stream {KAFKA} -o out {FLINK}", "--checkpointing_interval"),
        (f"stream {KAFKA} -o out {FLINK} --checkpointing_interval=-1", "without checkpoints"),
        (f"stream {KAFKA} -o out {PORTABLE}", "--environment_config=IMAGE"),
        (f"stream {KAFKA} -o out {PORTABLE} --extra_package=x.whl", "needs --job_endpoint"),
        (f"stream {KAFKA} -o out {EMBEDDED} --expansion-service=8097", "must be HOST:PORT"),
        (f"stream {KAFKA} -o out {EMBEDDED} --expansion-service=CLOSED", "Connection refused"),
        (f"stream {KAFKA} -o out {EMBEDDED}", "needs java on the PATH"),
        (f"stream {KAFKA} -o out {FLINK} --gap-timeout=0", "--gap-timeout must be"),
        (f"stream {KAFKA} -o out {FLINK} --outputs=covers", "outputs must be some of"),
        (f"stream {KAFKA} -o out {FLINK} --framing=confluent", "needs schemas"),
        (f"stream {KAFKA} -o out {FLINK} --field=colour=x", "not one of ours"),
        (f"stream {KAFKA} -o {__file__} {FLINK}", "is a file"),
        (f"stream {KAFKA} -o ftp://example/out {FLINK}", "Unable to get filesystem"),
        (f"stream {KAFKA} -o out --window=nan", "a number above 0"),
        (f"stream {KAFKA} -o out --kafka-config=acks", "NAME=VALUE"),
        (f"stream {PUBSUB} -o out --gap-timeuot=1", "neither a flag"),
        (f"stream {KAFKA} -o out {EMBEDDED} --gap-timeuot=1", "neither a flag"),
        ("stream kafka://me:hunter2/x@127.0.0.1:9092/events -o out", "log in with --kafka-config"),
        ("stream htp://me:hunter2@127.0.0.1/events -o out", "htp://***@127.0.0.1"),
        (f"stream {KAFKA} -o out {FLINK} --framing=confluent --schemas=me:hunter2@x", "https://"),
        (f"stream {KAFKA} -o out --kafka-confg=sasl.password=hunter2", "--kafka-confg is neither"),
        (f"stream {KAFKA} -o out {FLINK} --kafka-confg=sasl.password=hunter2", "is neither"),
        (f"stream {KAFKA} -o o --seed=1 --kafka-config=sasl.password=${{env:NIL}}", "is not set"),
        (
            f"stream {KAFKA} -o o --seed=1 --kafka-config=sasl.password=${{file:/nil:key}}",
            "No such file",
        ),
        (f"publish x -o {KAFKA} --kafka-confg sasl.password=hunter2", "unrecognized"),
        ("publish events.avro -o out", "publish to kafka://"),
        (f"publish nil.avro -o {KAFKA}", "nil.avro"),
        (f"publish nil.avro -o {KAFKA} --rate=0", "a number above 0"),
    ],
)
def test_a_wrong_call_gets_one_line(command, problem, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        command = command.replace("CLOSED", f"127.0.0.1:{unheard.getsockname()[1]}")
        assert main(command.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert problem in line
    assert "hunter2" not in line
