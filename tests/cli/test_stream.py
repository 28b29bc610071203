"""Wrong calls of ``stream`` and ``publish``. tests/runners runs both against real servers."""

import argparse
import socket

import pytest

from ocvc_transforms.cli import stream, stream_checks
from ocvc_transforms.cli.main import main
from ocvc_transforms.cli.message_flags import decoding_from
from ocvc_transforms.cli.options import settle_flags
from ocvc_transforms.transforms.stateful.limits import StreamLimits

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
        (f"stream {KAFKA} -o out --every=all", "add --every DURATION"),
        (f"stream {KAFKA} -o out --algorithm=rounds", "add --every DURATION"),
        (f"stream {KAFKA} -o out --idle-timeout=5x", "--idle-timeout must be"),
        (f"stream {KAFKA} -o out --resume=nil", "cannot resume"),
        (f"stream {KAFKA} -o out --seed=1 --source-weight=cost", "add --arrival edges"),
        (f"stream {KAFKA} -o out --arrival=edges --order=delivery --vertices=nil.csv", "nil.csv"),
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


def parsed(*flags):
    stream.configure(parser := argparse.ArgumentParser())
    return parser.parse_args([KAFKA, "-o", "out", *flags])


def test_a_resumed_job_reads_as_its_backfill_did(tmp_path, capsys):
    def saved(name, *flags):
        assert main(["run", str(file), "-o", str(tmp_path / name), "--save-state", *flags]) == 0
        return f"--resume={tmp_path / name}"

    def reading(*flags):
        decoding = decoding_from(args := parsed(*flags), settle_flags(args)[1])
        return {name: value for name, value in decoding.items() if value and name != "framing"}

    (file := tmp_path / "monday.csv").write_text("src,dst,shop\na,b,x\nb,c,y\n")
    one, edges = saved("one"), {"arrival": "edges"}
    assert reading(one) == edges | {"graph_id": "monday.csv"}
    assert reading(one, "--graph-id=g") == edges | {"graph_id": "g"}
    assert reading(one, "--graph-column=shop") == edges | {"graph_column": "shop"}

    ends = "--source-column=1", "--target-column=2"
    shops = saved("shops", *ends, "--graph-column=shop", "--bipartite")
    assert reading(shops) == edges | {"graph_column": "shop", "bipartite": True}
    assert reading(shops, "--graph-id=x", "--no-bipartite") == edges | {"graph_id": "x"}


def test_a_timeout_is_seconds_or_a_duration():
    args = parsed("--gap-timeout=90", "--idle-timeout=5m")
    assert StreamLimits(args.gap_timeout, args.idle_timeout) == StreamLimits(90, 300)


def test_a_secret_that_a_cluster_would_show_is_pointed_out(capsys):
    def warnings(password):
        login = f"--kafka-config=sasl.password={password}", "--kafka-config=sasl.username=me"
        stream_checks.warn_of_secrets(parsed(*login, f"--schemas=https://me:{password}@registry"))
        return capsys.readouterr().err

    assert warnings("${env:PASSWORD}") == ""
    assert len((text := warnings("hunter2/x")).splitlines()) == 2
    assert "hunter2" not in text
