"""Messages to events, and events or output records to messages, a bundle at a time."""

import logging
import pickle
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.metrics import Metrics
from apache_beam.pvalue import TaggedOutput
from apache_beam.utils import windowed_value
from apache_beam.utils.windowed_value import WindowedValue

from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.engine.outputs.chunks import Chunk, chunks_to_table
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.messages.codec import MessageDecoder, MessageEncoder
from ocvc_transforms.formats.messages.oversize import (
    MAX_MESSAGE_BYTES,
    MAX_PAYLOAD_BYTES,
    fit,
    key_of,
)

_LOG = logging.getLogger("ocvc")
_UNDECODABLE = Metrics.counter("ocvc", "undecodable_messages")
_OVERSIZE = Metrics.counter("ocvc", "oversize_records")
# Fewer records than this are quicker one at a time than through Arrow.
_FEW = 32
_MOST_MESSAGES = 8192
_MOST_BYTES = 4 << 20
_LEAST_LIMIT = 10_000
OVERFLOW = "overflow"


class DecodeVertexEvents(beam.PTransform):
    """Turn messages into events, one for one.

    Elements are bytes, Kafka's ``(key, value)`` pairs or ``PubsubMessage`` objects. A message that
    cannot be decoded becomes an ``InvalidEvent``, which comes out of ``rejected`` with its bytes.
    A registry that does not answer fails the bundle instead, and the runner tries it again.

    Args:
        framing: ``"json"``, or for Avro ``"binary"`` (no header), ``"single-object"`` or
            ``"confluent"``.
        schemas: Where the writer schemas are: an ``.avsc`` file, a folder of them, or a schema
            registry's URL. Without it, Avro messages must be written with ocvc's own schema. Write
            a password in the URL as ``${env:NAME}`` or ``${file:PATH:KEY}``: the workers look
            that up, and the job does not hold it.
        fields: The writer's name for each event field that it names otherwise.
        bulk: Where it is quicker, give an Arrow table in place of many events. Only ``PrimalDual``
            and its kin take those.
        options: As for files: ``graph_id`` and ``date_order``. With ``arrival="edges"`` a message
            is an edge, and ``source_column``, ``target_column``, ``time_column``, ``graph_column``
            and ``bipartite`` say what its names do not. Its ends' weights are in the fields
            ``source_weight`` and ``target_weight``, or in the table ``vertices``. Any field may be
            named by a path, such as ``call.from``.

    >>> from ocvc_transforms import VertexEvent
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
        *,
        bulk: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        self._decode = _Decode(MessageDecoder(framing, schemas, fields, **options), bulk)

    def expand(self, messages: beam.PCollection) -> beam.PCollection:
        return messages | "Decode" >> beam.ParDo(self._decode).with_output_types(Any)


@lru_cache(maxsize=16)
def _shared_decoder(pickled: bytes) -> MessageDecoder:
    """One for the process: a runner may copy a DoFn for each bundle, with schemas and weights."""
    decoder: MessageDecoder = pickle.loads(pickled)
    return decoder


class _Decode(beam.DoFn):
    """It holds nothing past its bundle, so no stream waits.

    Nor does it hold Beam's elements: so many objects would keep the garbage collector busy.
    """

    def __init__(self, decoder: MessageDecoder, bulk: bool) -> None:
        self._pickled, self._bulk = pickle.dumps(decoder), bulk

    def start_bundle(self) -> None:
        self._decoder = _shared_decoder(self._pickled)
        self._bodies: list[Any] = []
        self._attributes: list[Any] = []
        self._micros: list[int] = []
        self._alike: list[WindowedValue] = []  # For each, an element of its windows and pane.

    def process(
        self, message: Any, delivered: Any = beam.DoFn.WindowedValueParam
    ) -> Iterator[WindowedValue] | None:
        body = message[1] if isinstance(message, tuple) else getattr(message, "data", message)
        self._bodies.append(body)
        self._attributes.append(getattr(message, "attributes", None))
        self._micros.append(delivered.timestamp_micros)
        last = self._alike[-1] if self._alike else delivered
        is_alike = last.windows == delivered.windows and last.pane_info is delivered.pane_info
        self._alike.append(last if is_alike else delivered)
        return self.finish_bundle() if len(self._bodies) >= _MOST_MESSAGES else None

    def finish_bundle(self) -> Iterator[WindowedValue]:
        bodies, attributes, micros, alike = (
            self._bodies,
            self._attributes,
            self._micros,
            self._alike,
        )
        self.start_bundle()
        table = self._decoder.decode_table(bodies, attributes) if len(bodies) > _FEW else None
        events: Iterable[Any]
        if table is None:
            events = list(map(self._decoder.decode, bodies, attributes))
            if refused := sum(isinstance(event, InvalidEvent) for event in events):
                _UNDECODABLE.inc(refused)
        elif self._bulk and alike[0] is alike[-1]:
            table = table.append_column("timestamp", pa.array(micros, pa.int64()))
            return iter([windowed_value.create(table, min(micros), alike[0].windows)])
        else:
            events = table_to_events(table)
        return (
            windowed_value.create(event, time, like.windows, like.pane_info)
            for event, time, like in zip(events, micros, alike, strict=True)
        )


class EncodeRecords(beam.PTransform):
    """Turn events, or the records of one output, into messages.

    A record that is too long is cut, counted in ``oversize_records`` and logged. A rejection says
    in its message what it has lost, and a decision loses the end of ``raised``. Events stay whole.

    Args:
        schema: ``"events"`` or the name of an output.
        framing: As for ``DecodeVertexEvents``.
        schemas: For Confluent framing, where the schema's id comes from: a folder that holds it as
            ``<id>.avsc``, or a registry's URL. It is registered when the pipeline is built.
        subject: The registry's subject for it; by default the record's full name.
        keyed: Yield ``(graph id, message)`` pairs of bytes, as Kafka's sink takes them.
        max_bytes: The most that a message and its graph id may take together. A rejection never
            takes more than the default.
    """

    def __init__(
        self,
        schema: str,
        framing: str = "binary",
        schemas: str | None = None,
        *,
        subject: str | None = None,
        keyed: bool = False,
        max_bytes: int = MAX_MESSAGE_BYTES,
    ) -> None:
        super().__init__()
        self._step = encoding_step(
            MessageEncoder(schema, framing, schemas, subject), keyed, max_bytes
        )

    def expand(self, records: beam.PCollection) -> beam.PCollection:
        return records | "Encode" >> self._step


def encoding_step(
    encoder: MessageEncoder, keyed: bool, max_bytes: int, with_overflow: bool = False
) -> beam.ParDo:
    """Takes records or chunks. The output ``OVERFLOW`` has rejections with what did not fit."""
    step = beam.ParDo(_Encode(encoder, keyed, checked_limit(max_bytes), with_overflow))
    step.label = "Encode"
    return step.with_output_types(tuple[bytes, bytes] if keyed else bytes)


def checked_limit(max_bytes: int) -> int:
    if not (isinstance(max_bytes, int) and max_bytes >= _LEAST_LIMIT):
        raise OptionError(f"a message must be allowed {_LEAST_LIMIT:,} bytes, not {max_bytes}")
    return max_bytes


class _Encode(beam.DoFn):
    """Encodes a record at once, and the chunks of a bundle together, from their columns."""

    def __init__(
        self, encoder: MessageEncoder, keyed: bool, max_bytes: int, with_overflow: bool
    ) -> None:
        self._encoder, self._keyed, self._with_overflow = encoder, keyed, with_overflow
        self._max_bytes = max_bytes
        # A rejection's payload has a limit of its own.
        self._safe_bytes = min(max_bytes, MAX_PAYLOAD_BYTES) if self._is_rejected else max_bytes

    @property
    def _is_rejected(self) -> bool:
        return self._encoder.name == "rejected"

    def start_bundle(self) -> None:
        self._held: list[WindowedValue] = []
        self._bytes = 0

    def process(
        self, element: Any, delivered: Any = beam.DoFn.WindowedValueParam
    ) -> Iterable[Any] | None:
        if not isinstance(element, Chunk):
            return self._one_by_one([element], delivered)
        self._held.append(delivered)
        self._bytes += element.nbytes
        return self.finish_bundle() if self._bytes >= _MOST_BYTES else None

    def finish_bundle(self) -> Iterator[Any]:
        held = self._held
        self.start_bundle()
        chunks = [one.value for one in held]
        values = self._in_bulk(chunks) if sum(map(len, chunks)) > _FEW else None
        for delivered, chunk in zip(held, chunks, strict=True):
            if values is None:
                yield from self._one_by_one(chunk.records(), delivered)
            else:
                yield from map(delivered.with_value, islice(values, len(chunk)))

    def _in_bulk(self, chunks: list[Chunk]) -> Iterator[Any] | None:
        """None if some record may be too long."""
        table = chunks_to_table(self._encoder.name, chunks)
        keys = table["graph_id"].fill_null("").cast("binary").to_pylist()
        messages = self._encoder.encode_table(table)
        if max(map(len, keys)) + max(map(len, messages)) > self._safe_bytes:
            return None
        return zip(keys, messages, strict=True) if self._keyed else iter(messages)

    def _one_by_one(self, records: Iterable[Any], delivered: WindowedValue) -> Iterator[Any]:
        for record in records:
            message, key = self._encoder.encode(record), key_of(record)
            if len(key) + len(message) > self._safe_bytes and self._encoder.name != "events":
                part, notes = fit(record, self._encoder, self._max_bytes)
                if notes:
                    _OVERSIZE.inc()
                    _LOG.warning("Graph %.80r: %s", notes[0].graph_id, notes[0].message)
                for note in notes if self._with_overflow else ():
                    yield TaggedOutput(OVERFLOW, delivered.with_value(note))
                if part is None:
                    continue
                message, key = self._encoder.encode(part), key_of(part)
            yield delivered.with_value((key, message) if self._keyed else message)
