"""Avro messages to events, and events or output records to Avro messages."""

from collections.abc import Mapping
from typing import Any

import apache_beam as beam
from apache_beam.metrics import Metrics

from ocvc_transforms.engine.events import InvalidEvent, VertexEvent
from ocvc_transforms.formats.messages.codec import MessageDecoder, MessageEncoder


class DecodeVertexEvents(beam.PTransform):
    """Turn Avro messages into events, one for one.

    Elements are bytes, Kafka's ``(key, value)`` pairs or ``PubsubMessage`` objects. A message that
    cannot be decoded becomes an ``InvalidEvent``, which comes out of ``rejected`` with its bytes.
    A registry that does not answer fails the bundle instead, and the runner tries it again.

    Args:
        framing: ``"binary"`` (no header), ``"single-object"`` or ``"confluent"``.
        schemas: Where the writer schemas are: an ``.avsc`` file, a folder of them, or a schema
            registry's URL. Without it, messages must be written with ocvc's own schema.
        fields: The writer's name for each event field that it names otherwise.

    >>> with beam.Pipeline("FnApiRunner") as pipeline:
    ...     messages = pipeline | beam.Create([VertexEvent("g", "a", 0)]) | EncodeRecords("events")
    ...     _ = messages | DecodeVertexEvents() | beam.Map(lambda event: print(event.vertex_id))
    a
    """

    def __init__(
        self,
        framing: str = "binary",
        schemas: str | None = None,
        fields: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self._decoder = MessageDecoder(framing, schemas, fields)

    def expand(self, messages: beam.PCollection) -> beam.PCollection:
        return messages | "Decode" >> beam.Map(_decode, self._decoder).with_output_types(Any)


class EncodeRecords(beam.PTransform):
    """Turn events, or the records of one output, into Avro messages.

    Args:
        schema: ``"events"`` or the name of an output.
        framing: ``"binary"`` (no header), ``"single-object"`` or ``"confluent"``.
        schemas: For Confluent framing, where the schema's id comes from: a folder that holds it as
            ``<id>.avsc``, or a registry's URL. It is registered when the pipeline is built.
        subject: The registry's subject for it; by default the record's full name.
        keyed: Yield ``(graph id, message)`` pairs of bytes, as Kafka's sink takes them.
    """

    def __init__(
        self,
        schema: str,
        framing: str = "binary",
        schemas: str | None = None,
        *,
        subject: str | None = None,
        keyed: bool = False,
    ) -> None:
        super().__init__()
        self._encoder = MessageEncoder(schema, framing, schemas, subject)
        self._keyed = keyed

    def expand(self, records: beam.PCollection) -> beam.PCollection:
        if self._keyed:
            encode = beam.Map(_encode_keyed, self._encoder).with_output_types(tuple[bytes, bytes])
        else:
            encode = beam.Map(_encode, self._encoder).with_output_types(bytes)
        return records | "Encode" >> encode


_UNDECODABLE = Metrics.counter("ocvc", "undecodable_messages")


def _decode(message: Any, decoder: MessageDecoder) -> VertexEvent | InvalidEvent:
    data = message[1] if isinstance(message, tuple) else getattr(message, "data", message)
    event = decoder.decode(data)
    if isinstance(event, InvalidEvent):
        _UNDECODABLE.inc()
    return event


def _encode(record: Any, encoder: MessageEncoder) -> bytes:
    return encoder.encode(record)


def _encode_keyed(record: Any, encoder: MessageEncoder) -> tuple[bytes, bytes]:
    graph_id = record["graph_id"] if isinstance(record, Mapping) else record.graph_id
    return (graph_id or "").encode(), encoder.encode(record)
