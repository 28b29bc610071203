"""Kafka topics, and ``ocvc stream`` between them on Flink, as a user would run it."""

import io
import sys
import uuid
from collections import Counter, defaultdict

import confluent_kafka
import fastavro
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
)

from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.formats.avro.schemas import avro_schema
from tests.runners.scenarios import comparable
from tests.runners.services import ROOT, Process, path_with, wait_for

SCHEMAS = {name: fastavro.parse_schema(avro_schema(name)) for name in RECORD_TYPES}
KEEP_OLD_EVENTS = {"retention.ms": "-1"}


def decode(output, message):
    return fastavro.schemaless_reader(io.BytesIO(message), SCHEMAS[output], None)


class Topics:
    """A fresh topic for events, and one for each output."""

    def __init__(self, servers, reading=tuple(RECORD_TYPES), settings=KEEP_OLD_EVENTS):
        self.servers = servers
        self.decode = decode
        self.name = uuid.uuid4().hex[:8]
        self.address = f"kafka://{servers}/{self.name}"
        outputs = [f"{self.name}-{output}" for output in RECORD_TYPES]
        self.admin = admin = AdminClient({"bootstrap.servers": servers})
        wanted = [NewTopic(self.name, 2, config=settings), *(NewTopic(one, 1) for one in outputs)]
        for creation in admin.create_topics(wanted).values():
            creation.result(120)
        wait_for(lambda: {self.name, *outputs} <= admin.list_topics().topics.keys(), "the topics")
        self.producer = confluent_kafka.Producer(
            {
                "bootstrap.servers": servers,
                "enable.idempotence": True,
                "queue.buffering.max.messages": 10**7,
            }
        )
        self.consumer = confluent_kafka.Consumer(
            {"bootstrap.servers": servers, "group.id": self.name, "enable.auto.commit": False}
        )
        starts = [confluent_kafka.TopicPartition(f"{self.name}-{name}", 0, 0) for name in reading]
        self.consumer.assign(starts)
        self.records = defaultdict(list)

    def configure(self, suffix, name, value):
        """Change a setting of the topic whose name ends so."""
        change = ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET)
        topic = ConfigResource("topic", self.name + suffix, incremental_configs=[change])
        self.admin.incremental_alter_configs([topic])[topic].result(120)
        wait_for(
            lambda: self.admin.describe_configs([topic])[topic].result(120)[name].value == value,
            "the setting",
        )

    def send(self, message, **details):
        self.producer.produce(self.name, message, **details)
        assert self.producer.flush(120) == 0

    def poll(self):
        """Add what has come to ``records``, and return them."""
        while messages := self.consumer.consume(10_000, 0.1):
            for message in messages:
                assert message.error() is None
                output = message.topic().rpartition("-")[2]
                record = self.decode(output, message.value())
                assert (message.key() or b"").decode() == (record["graph_id"] or "")
                self.records[output].append(record)
        return self.records

    def counted(self, output):
        return Counter(map(comparable, self.records[output]))


class StreamJob(Process):
    """The recipe's ``submit.sh``, running until it is killed. ``id`` is its Flink job."""

    def __init__(
        self, flink, service, source, sink, log, *flags, checkout=ROOT, python=sys.executable
    ):
        self.flink = flink
        command = [checkout / "pipelines/flink/submit.sh", source, "--output", sink, *flags]
        if "--environment_type=LOOPBACK" in flags:
            command.append("--environment_config=")  # It then wants no worker pool.
        places = {"JOB_SERVER": flink.job_server, "EXPANSION_SERVICE": service}
        others = set(flink.live_jobs())
        super().__init__(command, log, checkout, PATH=path_with(python), **places)
        try:
            [self.id] = wait_for(
                lambda: self.check_alive() or set(flink.live_jobs()) - others, "the job"
            )
            # Until then Flink answers questions about it with an error.
            wait_for(lambda: flink.state(self.id) not in ("INITIALIZING", "CREATED"), "its start")
        except BaseException:
            self.kill()
            raise

    def await_checkpoint(self):
        """Return when one that began after this call is complete."""
        begun = max(self.flink.checkpoint_ids(self.id), default=0)
        self.wait_for(
            lambda: max(self.flink.checkpoint_ids(self.id, "COMPLETED"), default=0) > begun,
            "a checkpoint",
        )

    def wait_for(self, condition, what, timeout=300):
        """Give up at once if the job ends, and say how it last failed."""
        try:
            return wait_for(lambda: self.check_alive() or condition(), what, timeout, pause=0.5)
        except TimeoutError as error:
            error.add_note("".join(self.flink.failures(self.id)[:1]))
            raise
