"""One Avro record a message: bare, in Avro's single-object encoding, or in Confluent's framing."""

import io
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import fastavro

from ocvc_transforms.engine.events import InvalidEvent, Reason, VertexEvent
from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.avro.schemas import avro_schema, schema_versions
from ocvc_transforms.formats.avro.types import record_schema, time_unit_of, without_logical_types
from ocvc_transforms.formats.events.avro_reader import shape_of
from ocvc_transforms.formats.events.columns import event_from_record
from ocvc_transforms.formats.events.fields import FieldMap, check_chosen, resolve_fields
from ocvc_transforms.formats.messages.registry import (
    Schema,
    SchemaFiles,
    SchemaRegistry,
    open_schemas,
    schema_fingerprint,
)
from ocvc_transforms.formats.storage.files import describe_error

# A header is a marker and then the name of the writer's schema, of so many bytes.
_HEADERS = {"binary": (b"", 0), "single-object": (b"\xc3\x01", 8), "confluent": (b"\x00", 4)}
FRAMINGS = tuple(_HEADERS)
# The Pub/Sub attribute that holds an event's time.
TIME_ATTRIBUTE = "event_time"


class MessageDecoder:
    """Turns a message into an event, and raises only if a schema registry fails.

    >>> message = MessageEncoder("events", "single-object").encode(VertexEvent("g", "a", 0))
    >>> MessageDecoder("single-object").decode(message).vertex_id
    'a'
    >>> MessageDecoder("single-object").decode(b"junk").reason.name
    'UNDECODABLE'
    """

    def __init__(
        self,
        framing: str = "binary",
        schemas: str | None = None,
        fields: Mapping[str, str] | None = None,
    ) -> None:
        self._source = _open_source(framing, schemas)
        self._framing = framing
        self._marker, name_bytes = _HEADERS[framing]
        self._header_bytes = len(self._marker) + name_bytes
        self._fields = dict(fields or {})
        check_chosen(self._fields)
        self._readers: dict[bytes, _EventReader | str] = {}
        self._by_fingerprint: dict[bytes, Schema] = {}
        if framing == "confluent":
            return
        if isinstance(self._source, SchemaRegistry):
            raise OptionError(f"a schema registry serves confluent framing only, not {framing}")
        given = self._source.by_path if self._source else {}
        if framing == "single-object":
            known = [*schema_versions("events"), *given.values()]
            self._by_fingerprint = {schema_fingerprint(schema): schema for schema in known}
        elif len(given) > 1:
            raise OptionError(
                f"binary messages do not name their schema: give one file of {schemas}"
            )
        else:
            place, schema = next(iter(given.items()), ("ocvc's schema", avro_schema("events")))
            self._readers[b""] = _EventReader(schema, self._fields, place)

    def decode(self, message: bytes | None) -> VertexEvent | InvalidEvent:
        if not isinstance(message, bytes) or not message:
            problem = f"expected bytes, not {brief(message)}" if message else "the message is empty"
            return InvalidEvent(Reason.UNDECODABLE, problem, b"")
        reader = self._reader(message[: self._header_bytes])
        if isinstance(reader, str):
            problem = reader
        else:
            try:
                return reader.read(message, self._header_bytes)
            except (ArithmeticError, EOFError, LookupError, ValueError) as error:
                problem = f"not a record of {reader.place}: {describe_error(error)}"
        return InvalidEvent(Reason.UNDECODABLE, problem + self._hint(message), message)

    def _reader(self, header: bytes) -> "_EventReader | str":
        """A reader for the schema that a header names, or why there is none."""
        if header in self._readers:
            return self._readers[header]
        if len(header) < self._header_bytes or not header.startswith(self._marker):
            return f"the message has no {self._framing} header"
        name = header.removeprefix(self._marker)
        if self._framing == "single-object":
            place, schema = f"schema {name.hex()}", self._by_fingerprint.get(name)
        else:
            assert self._source
            place, schema = (
                f"schema {int.from_bytes(name)}",
                self._source.find(int.from_bytes(name)),
            )
        if schema is None:  # Not remembered: it may be registered later.
            return f"{place} is not among the Avro schemas given"
        try:
            self._readers[header] = _EventReader(schema, self._fields, place)
        except InputError as error:
            self._readers[header] = str(error)
        return self._readers[header]

    def _hint(self, message: bytes) -> str:
        for framing, (marker, _) in _HEADERS.items():
            if marker and framing != self._framing and message.startswith(marker):
                return f" (it starts like {framing} framing)"
        return ""


class _EventReader:
    """Reads one writer schema by the rules that hold for files."""

    def __init__(self, schema: Schema, fields: Mapping[str, str], place: str) -> None:
        self.place = place
        schema = record_schema(schema, place)
        types = {field["name"]: field["type"] for field in schema["fields"]}
        shapes = {name: shape_of(kind) for name, kind in types.items()}
        self._fields = FieldMap(resolve_fields(shapes, fields, place, has_graph_id=True))
        if "graph_id" not in self._fields.names:
            raise InputError(f"{place} has no field graph_id: add --field graph_id=NAME")
        self._schema = fastavro.parse_schema(without_logical_types(schema))
        self._time = self._fields.names.get("event_time")
        self._nanos_per_unit = time_unit_of(types.get(self._time), place) or 1000

    def read(self, message: bytes, start: int) -> VertexEvent | InvalidEvent:
        body = io.BytesIO(message)
        body.seek(start)
        # Text that is not UTF-8 then spoils one field, and the event still uses up its sequence.
        record: Any = fastavro.schemaless_reader(
            body, self._schema, None, handle_unicode_errors="surrogateescape"
        )
        if body.read(1):
            raise ValueError("bytes are left after the record")
        if self._nanos_per_unit != 1000 and isinstance(record[self._time], int):
            record[self._time] = record[self._time] * self._nanos_per_unit // 1000
        return event_from_record(record, self._fields, self.place, message)


class MessageEncoder:
    """Turns events, or one output's records, into messages. They may be named tuples or dicts."""

    def __init__(
        self,
        name: str,
        framing: str = "binary",
        schemas: str | None = None,
        subject: str | None = None,
    ) -> None:
        schema = schema_versions(name)[0]  # The one that older readers know.
        source = _open_source(framing, schemas)
        self._header = _HEADERS[framing][0]
        if framing == "single-object":
            self._header += schema_fingerprint(schema)
        elif framing == "confluent":
            assert source
            self._header += source.id_of(schema, subject).to_bytes(4)
        self._name = name
        self._schema = fastavro.parse_schema(avro_schema(name))

    def encode(self, record: Any) -> bytes:
        message = io.BytesIO()
        message.write(self._header)
        try:
            fields = dict(record) if isinstance(record, Mapping) else record._asdict()
            if self._name == "events":
                _conform_event(fields)
            fastavro.schemaless_writer(message, self._schema, fields)
        except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
            cause = describe_error(error)
            raise InputError(f"{brief(record)} does not fit {self._name}: {cause}") from None
        return message.getvalue()


def _conform_event(event: dict[str, Any]) -> None:
    """Spell an event as the schema wants it, where the engine would take it as it is."""
    for name in [name for name, value in event.items() if value is None]:
        del event[name]
    for name in event.keys() & {"side", "kind"}:
        event[name] = event[name].upper()
    if event.get("kind") == "CLOSE":
        event.setdefault("vertex_id", "")
    if isinstance(event.get("neighbors"), str):
        raise TypeError("neighbors must be a list of vertex ids")
    event["neighbors"] = [name for name in event.get("neighbors", ()) if name is not None]
    if isinstance(time := event.get("event_time"), datetime) and time.tzinfo is None:
        event["event_time"] = time.replace(tzinfo=UTC)  # fastavro would take it as local time.


def checked_outputs(outputs: Sequence[str]) -> tuple[str, ...]:
    if isinstance(outputs, str) or not outputs or not set(outputs) <= RECORD_TYPES.keys():
        raise OptionError(f"outputs must be some of {', '.join(RECORD_TYPES)}, not {outputs!r}")
    return tuple(dict.fromkeys(outputs))


def _open_source(framing: str, schemas: str | None) -> SchemaFiles | SchemaRegistry | None:
    if framing not in FRAMINGS:
        raise OptionError(f"framing must be one of {', '.join(FRAMINGS)}, not {framing!r}")
    if schemas is None and framing == "confluent":
        raise OptionError("confluent framing needs schemas: a registry's URL or a folder")
    return None if schemas is None else open_schemas(str(schemas))
