"""Events from, and results to, Kafka and Pub/Sub, through Beam's own connectors.

Runners match stored state to transforms by name, so the labels here must never change.
"""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import apache_beam as beam

from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import OcvcError, OptionError
from ocvc_transforms.formats.messages.addresses import KafkaAddress, pubsub_address
from ocvc_transforms.formats.messages.codec import TIME_ATTRIBUTE, MessageEncoder, checked_outputs
from ocvc_transforms.formats.messages.oversize import MAX_MESSAGE_BYTES
from ocvc_transforms.formats.messages.registry import PubSubSchemas
from ocvc_transforms.transforms.io.kafka_clients import KafkaAdmin
from ocvc_transforms.transforms.io.kafka_settings import (
    Settings,
    check_not_compacted,
    for_java,
    request_limit,
)
from ocvc_transforms.transforms.io.messages import (
    OVERFLOW,
    DecodeVertexEvents,
    checked_limit,
    encoding_step,
)
from ocvc_transforms.transforms.results import Results
from ocvc_transforms.transforms.workarounds.never_ending import NeverEnding, has_flink_checkpoints

_LOG = logging.getLogger("ocvc")
# Pub/Sub takes 10 MB in one request.
_PUBSUB_BYTES = 9_000_000
_KAFKA_HEADER_BYTES = 1000
# Of these outputs only a graph's latest record counts, so their topics may be compacted.
_LATEST_COUNTS = ("summaries", "status")
# Those of Java's settings that librdkafka can log in with.
_LOGIN = ("security.protocol", "sasl.mechanism", "sasl.jaas.config")
_ASK_SECONDS = 2

FIXED_PARTITIONS = "Partitions that are added to %s after the job's first start are never read. %s"
_IDLE_PARTITIONS = (
    "Event-time order waits for every partition of %s, and on Dataflow an idle one stops it: "
    "keep messages coming to each, or order by sequence or delivery."
)
_UNKNOWN_SETTINGS = (
    "The settings of %s cannot be read from here. Make sure that it exists and is not compacted."
)
_CLOCK_WATERMARK = (
    "In this process Pub/Sub's watermark is the clock, so an event that comes later after its time "
    "than the delay allowed may be TOO_LATE: raise --max-delay, or order by sequence or delivery."
)


class ReadEventsFromKafka(beam.PTransform):
    """Read events from a Kafka topic, without end. Runs on Flink and Dataflow.

    A new job starts at the topic's beginning, since a graph needs all its events; a restored one
    goes on from its checkpoint.

    On Flink, run with ``--checkpointing_interval`` and ``--finish_bundle_before_checkpointing``.

    Args:
        servers: The bootstrap servers, ``host:port`` separated by commas.
        topic: The topic, which must exist.
        framing, schemas, fields, bulk, options: As for ``DecodeVertexEvents``. Edges that name no
            graph belong to one that is called as the topic is.
        event_time: Make the watermark follow the records' create time, which producers must then
            set to the event's time. For ``order="event-time"``. Otherwise it follows the clock.
        config: Settings for Kafka's Java consumer. With a ``group.id``, offsets are committed at
            each checkpoint, and a new job starts from them. Keep a secret out of the job by
            writing ``${env:NAME}`` or ``${file:PATH:KEY}``, which the workers look up.
        expansion_service: The address of a running Beam expansion service. Without it, Beam
            downloads one and starts it.
        discover_partitions: On Dataflow, look for new partitions every so many seconds. Otherwise
            they are never read. It cannot be switched on or off in an update.
    """

    def __init__(
        self,
        servers: str,
        topic: str,
        *,
        framing: str = "binary",
        schemas: str | None = None,
        fields: Mapping[str, str] | None = None,
        event_time: bool = False,
        config: Mapping[str, str] | None = None,
        expansion_service: Any = None,
        discover_partitions: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        if not (
            discover_partitions is None
            or (isinstance(discover_partitions, int) and discover_partitions > 0)
        ):
            raise OptionError("discover_partitions must be whole seconds, above 0")
        self._topic, self._discovery = topic, discover_partitions
        # Create time stands still in an empty partition, and fails where the broker stamps records.
        self._time_policy = "CreateTime" if event_time else "ProcessingTime"
        self._config = {
            "bootstrap.servers": servers,
            "auto.offset.reset": "earliest",
            "enable.auto.commit": "false",
            "isolation.level": "read_committed",
            **for_java(config or {}),
        }
        self._decode = DecodeVertexEvents(framing, schemas, fields, topic=topic, **options)
        self._expansion_service = expansion_service

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        from apache_beam.io import kafka

        service = self._expansion_service
        on_dataflow = _on_dataflow(begin.pipeline)
        if self._discovery is None:
            remedy = "Add --discover-partitions." if on_dataflow else "Create them all first."
            _LOG.warning(FIXED_PARTITIONS, self._topic, remedy)
        elif not on_dataflow:
            raise OptionError(
                "discover_partitions needs Dataflow: Beam's reader for Flink lacks it"
            )
        if on_dataflow and self._time_policy == "CreateTime":
            _LOG.warning(_IDLE_PARTITIONS, self._topic)
        if service is None and not on_dataflow:
            # On Flink the default reader, a splittable DoFn, is known to hold records back.
            service = kafka.default_io_expansion_service(["--experiments=use_deprecated_read"])
        read = kafka.ReadFromKafka(
            self._config,
            [self._topic],
            timestamp_policy=self._time_policy,
            commit_offset_in_finalize="group.id" in self._config,
            expansion_service=service,
            dynamic_read_poll_interval_seconds=self._discovery,
        )
        messages = begin | "Read" >> read
        if has_flink_checkpoints(begin.pipeline.options):
            messages |= "NeverEnding" >> NeverEnding()
        return messages | "Decode" >> self._decode


def _on_dataflow(pipeline: beam.Pipeline) -> bool:
    return "Dataflow" in type(pipeline.runner).__name__


class _WriteTopics(beam.PTransform):
    """What does not fit in a message goes to ``rejected``, if that is among the outputs."""

    def __init__(
        self, prefix: str, outputs: Sequence[str], framing: str, schemas: str | None, keyed: bool
    ) -> None:
        super().__init__()
        self._prefix, self._keyed = prefix, keyed
        self._encoders = {}
        for name in checked_outputs(outputs):
            subject = f"{prefix}-{name}-value" if keyed else None
            self._encoders[name] = MessageEncoder(name, framing, schemas, subject)

    def max_bytes(self) -> int:
        raise NotImplementedError

    def sink(self, topic: str) -> beam.PTransform:
        raise NotImplementedError

    def expand(self, results: Any) -> beam.pvalue.PDone:
        def source(name: str) -> beam.PCollection:
            return results.chunks(name) if isinstance(results, Results) else getattr(results, name)

        overflows: list[beam.PCollection] = []
        max_bytes = self.max_bytes()
        for name in sorted(self._encoders, key=lambda name: name == "rejected"):
            records = source(name)
            if name == "rejected":
                records = [records, *overflows] | "Join rejected" >> beam.Flatten()
            step = encoding_step(self._encoders[name], self._keyed, max_bytes, with_overflow=True)
            tagged = records | f"Encode {name}" >> step.with_outputs(OVERFLOW)
            tagged[OVERFLOW].element_type = Any
            overflows.append(tagged[OVERFLOW])
            _ = tagged[None] | f"Write {name}" >> self.sink(f"{self._prefix}-{name}")
        return beam.pvalue.PDone(results.pipeline)


class WriteResultsToKafka(_WriteTopics):
    """Write each output to the topic ``<prefix>-<output>``, keyed by graph id, at least once.

    If this machine can read the topics' settings, a compacted topic is refused, and records are
    cut to fit ``max.message.bytes``.

    Args:
        servers: The bootstrap servers, ``host:port`` separated by commas.
        prefix: What the topics' names start with.
        outputs: The outputs to write; by default all but ``status``.
        framing, schemas: As for ``EncodeRecords``. A topic's subject is ``<topic>-value``.
        config: Settings for Kafka's Java producer. A record is cut to fit ``max.request.size``.
        expansion_service: As for ``ReadEventsFromKafka``.
    """

    def __init__(
        self,
        servers: str,
        prefix: str,
        *,
        outputs: Sequence[str] = RESULT_OUTPUTS,
        framing: str = "binary",
        schemas: str | None = None,
        config: Mapping[str, str] | None = None,
        expansion_service: Any = None,
    ) -> None:
        self._servers, self._config = servers, dict(config or {})
        checked_limit(self._room_in({}))
        super().__init__(prefix, outputs, framing, schemas, keyed=True)
        self._expansion_service = expansion_service

    def _room_in(self, topic: Settings) -> int:
        default = MAX_MESSAGE_BYTES + _KAFKA_HEADER_BYTES
        return request_limit(self._config, topic, default) - _KAFKA_HEADER_BYTES

    def max_bytes(self) -> int:
        """What every topic takes, since one's overflow goes to another. Refuses a compacted one."""
        outputs = {f"{self._prefix}-{name}": name for name in self._encoders}
        told = self.topic_settings(list(outputs))
        for topic, name in outputs.items():
            if name not in _LATEST_COUNTS:
                check_not_compacted(topic, told.get(topic, {}))
        if unknown := outputs.keys() - told.keys():
            _LOG.warning(_UNKNOWN_SETTINGS, min(unknown))
        return min(self._room_in(told.get(topic, {})) for topic in outputs)

    def topic_settings(self, topics: Sequence[str]) -> dict[str, Settings]:
        """Those that can be read from here, though the workers may reach what we cannot."""
        login = {name: self._config[name] for name in _LOGIN if name in self._config}
        login["allow.auto.create.topics"] = "false"
        try:
            admin = KafkaAdmin(KafkaAddress(self._servers, topics[0]), login, _ASK_SECONDS)
        except OcvcError:
            return {}
        return admin.settings_of(topics)

    def sink(self, topic: str) -> beam.PTransform:
        from apache_beam.io import kafka

        config = {"bootstrap.servers": self._servers, **for_java(self._config)}
        return kafka.WriteToKafka(config, topic, expansion_service=self._expansion_service)


class ReadEventsFromPubSub(beam.PTransform):
    """Read events from Pub/Sub, without end. Runs on Dataflow and the streaming DirectRunner.

    On a topic with a schema, each message is read in the encoding and revision that it names.

    Args:
        source: ``projects/P/subscriptions/S``, or ``projects/P/topics/T`` for a subscription that
            lasts as long as the job and misses what was published before.
        framing, schemas, fields, bulk, options: As for ``DecodeVertexEvents``.
        event_time: Make the watermark follow the attribute ``event_time`` (milliseconds since
            1970, or RFC 3339), which every message then needs. For ``order="event-time"``.
    """

    def __init__(
        self,
        source: str,
        *,
        framing: str = "binary",
        schemas: str | None = None,
        fields: Mapping[str, str] | None = None,
        event_time: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        self._where = {"topic" if pubsub_address(source).is_topic else "subscription": source}
        self._attribute = TIME_ATTRIBUTE if event_time else None
        options |= {"topic": source.rpartition("/")[2], "service": PubSubSchemas()}
        self._decode = DecodeVertexEvents(framing, schemas, fields, **options)

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        if self._attribute and not _on_dataflow(begin.pipeline):
            _LOG.warning(_CLOCK_WATERMARK)
        read = beam.io.ReadFromPubSub(
            **self._where, with_attributes=True, timestamp_attribute=self._attribute
        )
        return begin | "Read" >> read | "Decode" >> self._decode


class WriteResultsToPubSub(_WriteTopics):
    """Write each output to the topic ``<prefix>-<output>``, at least once.

    Args:
        prefix: ``projects/P/topics/NAME``. The topics must exist.
        outputs: The outputs to write; by default all but ``status``.
        framing, schemas: As for ``EncodeRecords``.
    """

    def __init__(
        self,
        prefix: str,
        *,
        outputs: Sequence[str] = RESULT_OUTPUTS,
        framing: str = "binary",
        schemas: str | None = None,
    ) -> None:
        if not pubsub_address(prefix).is_topic:
            raise OptionError(f"{prefix}: results go to topics, not to a subscription")
        super().__init__(prefix, outputs, framing, schemas, keyed=False)

    def max_bytes(self) -> int:
        return _PUBSUB_BYTES

    def sink(self, topic: str) -> beam.PTransform:
        return beam.io.WriteToPubSub(topic)
