"""Events from, and results to, Kafka and Pub/Sub, through Beam's own connectors.

Runners match stored state to transforms by name, so the labels here must never change.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import apache_beam as beam

from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS, Rejection
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.messages.addresses import pubsub_address
from ocvc_transforms.formats.messages.codec import TIME_ATTRIBUTE, checked_outputs
from ocvc_transforms.transforms.io.messages import DecodeVertexEvents, EncodeRecords
from ocvc_transforms.transforms.results import Results
from ocvc_transforms.transforms.workarounds.never_ending import NeverEnding, has_flink_checkpoints

# A message that a topic only just took must not come back as a rejection that it refuses: that
# would fail the job at every retry. Kafka's default limit is 1 MiB.
MAX_PAYLOAD_BYTES = 512 * 1024


class ReadEventsFromKafka(beam.PTransform):
    """Read events from a Kafka topic, without end. Runs on Flink and Dataflow.

    A new job starts at the topic's beginning, since a graph needs all its events; a restored one
    goes on from its checkpoint.

    On Flink, run with ``--checkpointing_interval`` and ``--finish_bundle_before_checkpointing``.

    Args:
        servers: The bootstrap servers, ``host:port`` separated by commas.
        topic: The topic, which must exist.
        framing, schemas, fields: As for ``DecodeVertexEvents``.
        event_time: Make the watermark follow the records' create time, which producers must then
            set to the event's time. For ``order="event-time"``. Otherwise it follows the clock.
        config: Settings for Kafka's Java consumer. With a ``group.id``, offsets are committed at
            each checkpoint, and a new job starts from them.
        expansion_service: The address of a running Beam expansion service. Without it, Beam
            downloads one and starts it.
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
    ) -> None:
        super().__init__()
        self._topic = topic
        # Create time stands still in an empty partition, and fails where the broker stamps records.
        self._time_policy = "CreateTime" if event_time else "ProcessingTime"
        self._config = {
            "bootstrap.servers": servers,
            "auto.offset.reset": "earliest",
            "enable.auto.commit": "false",
            "isolation.level": "read_committed",
            **(config or {}),
        }
        self._decode = DecodeVertexEvents(framing, schemas, fields)
        self._expansion_service = expansion_service

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        from apache_beam.io import kafka

        service = self._expansion_service
        if service is None and "Dataflow" not in type(begin.pipeline.runner).__name__:
            # On Flink the default reader, a splittable DoFn, is known to hold records back.
            service = kafka.default_io_expansion_service(["--experiments=use_deprecated_read"])
        read = kafka.ReadFromKafka(
            self._config,
            [self._topic],
            timestamp_policy=self._time_policy,
            commit_offset_in_finalize="group.id" in self._config,
            expansion_service=service,
        )
        messages = begin | "Read" >> read
        if has_flink_checkpoints(begin.pipeline.options):
            messages |= "NeverEnding" >> NeverEnding()
        return messages | "Decode" >> self._decode


class WriteResultsToKafka(beam.PTransform):
    """Write each output to the topic ``<prefix>-<output>``, keyed by graph id, at least once.

    Args:
        servers: The bootstrap servers, ``host:port`` separated by commas.
        prefix: What the topics' names start with.
        outputs: The outputs to write; by default all but ``status``.
        framing, schemas: As for ``EncodeRecords``. A topic's subject is ``<topic>-value``.
        config: Settings for Kafka's Java producer.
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
        super().__init__()
        self._prefix = prefix
        self._config = {"bootstrap.servers": servers, **(config or {})}
        self._encoders = {
            name: EncodeRecords(
                name, framing, schemas, subject=f"{prefix}-{name}-value", keyed=True
            )
            for name in checked_outputs(outputs)
        }
        self._expansion_service = expansion_service

    def expand(self, results: Any) -> beam.pvalue.PDone:
        from apache_beam.io import kafka

        for name, encode in self._encoders.items():
            write = kafka.WriteToKafka(
                self._config, f"{self._prefix}-{name}", expansion_service=self._expansion_service
            )
            _ = _records(results, name) | f"Encode {name}" >> encode | f"Write {name}" >> write
        return beam.pvalue.PDone(results.pipeline)


class ReadEventsFromPubSub(beam.PTransform):
    """Read events from Pub/Sub, without end. Runs on Dataflow and the streaming DirectRunner.

    Args:
        source: ``projects/P/subscriptions/S``, or ``projects/P/topics/T`` for a subscription that
            lasts as long as the job and misses what was published before.
        framing, schemas, fields: As for ``DecodeVertexEvents``.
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
    ) -> None:
        super().__init__()
        self._where = {"topic" if pubsub_address(source).is_topic else "subscription": source}
        self._attribute = TIME_ATTRIBUTE if event_time else None
        self._decode = DecodeVertexEvents(framing, schemas, fields)

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        read = beam.io.ReadFromPubSub(**self._where, timestamp_attribute=self._attribute)
        return begin | "Read" >> read | "Decode" >> self._decode


class WriteResultsToPubSub(beam.PTransform):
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
        super().__init__()
        if not pubsub_address(prefix).is_topic:
            raise OptionError(f"{prefix}: results go to topics, not to a subscription")
        self._prefix = prefix
        self._encoders = {
            name: EncodeRecords(name, framing, schemas) for name in checked_outputs(outputs)
        }

    def expand(self, results: Any) -> beam.pvalue.PDone:
        for name, encode in self._encoders.items():
            write = beam.io.WriteToPubSub(f"{self._prefix}-{name}")
            _ = _records(results, name) | f"Encode {name}" >> encode | f"Write {name}" >> write
        return beam.pvalue.PDone(results.pipeline)


def _records(results: Results, output: str) -> beam.PCollection:
    records = getattr(results, output)
    return records | "Cut payloads" >> beam.Map(cut_payload) if output == "rejected" else records


def cut_payload(rejection: Rejection) -> Rejection:
    payload = rejection.payload
    if payload is None or len(payload) <= MAX_PAYLOAD_BYTES:
        return rejection
    note = f"payload cut from {len(payload):,} to {MAX_PAYLOAD_BYTES:,} bytes"
    return rejection._replace(
        message=f"{rejection.message} ({note})", payload=payload[:MAX_PAYLOAD_BYTES]
    )
