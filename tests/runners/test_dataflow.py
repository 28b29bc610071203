"""Dataflow's own translation of each job, as a dry run. Nothing here reaches the service."""

import json
import re
import sys
from pathlib import Path

import pytest
from apache_beam.portability.api import beam_runner_api_pb2 as model
from apache_beam.runners.dataflow.dataflow_runner import DataflowRunner

from ocvc_transforms import VertexEvent
from ocvc_transforms.cli import main as cli
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.events.writer import write_events
from pipelines import batch, kafka_job, pubsub_job
from pipelines.dataflow import launch
from tests.runners import services

IMAGE = "example.invalid/ocvc:1"
DRY_RUN = [
    "--runner=DataflowRunner",
    "--dry_run=True",
    "--no_auth",
    "--project=example",
    "--region=example-region",
    "--temp_location=gs://example/temp",
    f"--sdk_container_image={IMAGE}",
]
SUBSCRIPTION = "projects/example/subscriptions/events"
DECIDE = "Graphs/Decide/Step"


class Job:
    """What would be sent to the service."""

    def __init__(self, job):
        self.request = json.loads(job.json())
        self.parts = job.proto_pipeline.components
        self.steps = {step.unique_name: step for step in self.parts.transforms.values()}

    def payloads(self, urn):
        return [step.spec.payload for step in self.steps.values() if step.spec.urn == urn]

    def state(self):
        """Each stateful step of ours, with the names of its state and timers."""
        found = {}
        for name, step in self.steps.items():
            if step.spec.urn == "beam:transform:pardo:v1" and "KafkaIO" not in name:
                pardo = model.ParDoPayload.FromString(step.spec.payload)
                if pardo.state_specs:
                    found[name] = sorted([*pardo.state_specs, *pardo.timer_family_specs])
        return found

    def input_coders(self, name):
        [collection] = self.steps[name].inputs.values()
        pair = self.parts.coders[self.parts.pcollections[collection].coder_id]
        return [c.spec.urn for c in (pair, *map(self.parts.coders.get, pair.component_coder_ids))]

    def image(self, name):
        environment = self.parts.environments[self.steps[name].environment_id]
        return model.DockerPayload.FromString(environment.payload).container_image

    def check(self, kind, decide):
        assert self.request["type"] == f"JOB_TYPE_{kind}"
        assert self.image(decide) == IMAGE
        # Dataflow needs a key it can read, and an update needs coders that stay the same.
        assert self.input_coders(decide) == [
            f"beam:coder:{c}:v1" for c in ("kv", "string_utf8", "bytes")
        ]


@pytest.fixture
def jobs(monkeypatch):
    """The jobs translated in a test, which fails if Python looks up or calls another host."""
    translated, hosts, run = [], [], DataflowRunner.run_pipeline

    def run_and_keep(*args, **kwargs):
        result = run(*args, **kwargs)
        translated.append(Job(result.job))
        return result

    def watch(event, args):
        if watching and event in ("socket.getaddrinfo", "socket.connect"):
            hosts.append(args[0] if event == "socket.getaddrinfo" else args[1][0])

    monkeypatch.setattr(DataflowRunner, "run_pipeline", run_and_keep)
    watching = True
    sys.addaudithook(watch)
    yield translated
    watching = False
    assert set(hosts) <= {services.HOST}


def test_batch_job(jobs, tmp_path):
    write_events([VertexEvent("g", "a", 0)], str(tmp_path / "in.avro"))
    batch.main([f"--input={tmp_path / 'in.avro'}", f"--output={tmp_path / 'out'}", *DRY_RUN])
    [job] = jobs
    job.check("BATCH", "Solve/Decide/Step")
    assert job.state() == {"Solve/Decide/Step": ["head", "journal", "ts-watermark"]}


def test_pubsub_job(jobs):
    for _ in range(2):
        pubsub_job.main([f"--subscription={SUBSCRIPTION}", "--output=gs://example/out", *DRY_RUN])
    job, again = jobs
    job.check("STREAMING", DECIDE)
    [read] = map(model.PubSubReadPayload.FromString, job.payloads("beam:transform:pubsub_read:v1"))
    assert (read.subscription, read.timestamp_attribute) == (SUBSCRIPTION, "")
    assert job.state() == {
        DECIDE: ["head", "journal", "ts-clock", "ts-watermark"],
        "Results/Write": ["open", "pieces", "ts-clock", "ts-end"],
    }
    assert job.steps.keys() == again.steps.keys()


def test_kafka_job(jobs, scratch, capsys):
    with services.expansion_service(scratch) as service:
        topic = f"kafka://127.0.0.1:{services.free_port()}/events"
        command = ["stream", topic, "-o", "gs://example/out", *DRY_RUN]
        command += [f"--expansion-service={service}", "--order=event-time"]
        assert cli.main([*command, "--discover-partitions=60"]) == 0
        assert any("Watch" in name for name in jobs.pop().steps)
        notes = capsys.readouterr().err
        assert "an idle one stops it" in notes
        assert "never read" not in notes

        flags = [f"--servers=127.0.0.1:{services.free_port()}", "--topic=events", "--results=ocvc"]
        kafka_job.main([*flags, f"--expansion-service={service}", *DRY_RUN])
    [job] = jobs
    job.check("STREAMING", DECIDE)
    assert job.state().keys() == {DECIDE}
    [read] = [name for name in job.steps if name.endswith("/ParMultiDo(Unbounded)")]
    assert "beam_java" in job.image(read)
    assert {f"Results/Write {name}" for name in RESULT_OUTPUTS} <= job.steps.keys()
    # Beam names an unlabelled lambda by its line number, which the next release would change.
    assert [name for name in job.steps if "lambda" in name] == []


def test_flex_template(jobs):
    parameters = {
        "source": f"pubsub://{SUBSCRIPTION}",
        "output": "pubsub://projects/example/topics/ocvc",
        "ocvc_flags": "--order event-time --outputs cover,status --seed 7",
    }
    metadata = json.loads(Path(launch.__file__).with_name("metadata.json").read_text())
    assert [entry["name"] for entry in metadata["parameters"]] == list(parameters)
    for entry in metadata["parameters"]:
        assert all(re.match(rule, parameters[entry["name"]]) for rule in entry.get("regexes", ()))

    argv = [f"--{name}={value}" for name, value in parameters.items()]
    assert cli.main(launch.command_line([*argv, *DRY_RUN])) == 0
    [job] = jobs
    job.check("STREAMING", DECIDE)
    [read] = map(model.PubSubReadPayload.FromString, job.payloads("beam:transform:pubsub_read:v1"))
    assert read.timestamp_attribute == "event_time"
    writes = map(
        model.PubSubWritePayload.FromString, job.payloads("beam:transform:pubsub_write:v1")
    )
    assert sorted(write.topic.rpartition("/")[2] for write in writes) == [
        "ocvc-cover",
        "ocvc-status",
    ]
    assert [name for name in job.steps if "lambda" in name] == []


def test_a_job_whose_workers_would_lack_ocvc_is_refused(jobs, capsys):
    stock_image = [flag for flag in DRY_RUN if IMAGE not in flag]
    assert (
        cli.main(["stream", f"pubsub://{SUBSCRIPTION}", "-o", "gs://example/o", *stock_image]) == 2
    )
    assert "--sdk_container_image=IMAGE" in capsys.readouterr().err
    assert jobs == []


def test_a_folder_that_would_vanish_with_its_worker_is_refused(jobs, capsys):
    assert cli.main(["stream", f"pubsub://{SUBSCRIPTION}", "-o", "out", *DRY_RUN]) == 2
    assert "on a worker's own disk" in capsys.readouterr().err
    assert jobs == []
