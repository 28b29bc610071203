"""One record a message: a JSON object, or Avro after a header that may name its schema."""

import base64
import io
import json
import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import fastavro
import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent, Reason
from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.avro.records import MISFITS
from ocvc_transforms.formats.avro.schemas import schema_versions, weighted_edge_schema
from ocvc_transforms.formats.avro.writer import encode_rows
from ocvc_transforms.formats.edges.records import EdgeFields
from ocvc_transforms.formats.events.fields import check_chosen
from ocvc_transforms.formats.messages.bodies import AvroBodies, Event, JsonBodies, Reading
from ocvc_transforms.formats.messages.registry import (
    NoSchemaError,
    OtherSchema,
    PubSubSchemas,
    Schema,
    SchemaFiles,
    SchemaRegistry,
    by_fingerprint,
    open_schemas,
    schema_fingerprint,
)
from ocvc_transforms.formats.storage.files import describe_error
from ocvc_transforms.formats.tables.options import GraphFileOptions

# A header is a marker and then the name of the writer's schema, of so many bytes.
_HEADERS = {
    "binary": (b"", 0),
    "single-object": (b"\xc3\x01", 8),
    "confluent": (b"\x00", 4),
    "json": (b"", 0),
}
FRAMINGS = tuple(_HEADERS)
# Each of these names a field of the message.
FIELD_OPTIONS = (
    *("source_column", "target_column", "time_column", "graph_column"),
    *("source_weight", "target_weight"),
)
EDGE_OPTIONS = (*FIELD_OPTIONS, "bipartite", "vertices", "weight_column", "decimal")
READING_OPTIONS = ("arrival", "graph_id", "date_order", *EDGE_OPTIONS)
# The Pub/Sub attribute that holds an event's time, and those that a topic with a schema adds.
TIME_ATTRIBUTE = "event_time"
_ENCODING = "googclient_schemaencoding"
_SCHEMA_NAME = "googclient_schemaname"
_REVISION = "googclient_schemarevisionid"
_TOMBSTONE = "the message is empty: a tombstone marks a delete, which is no new edge or vertex"

_JSON = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))

_Bodies = AvroBodies | JsonBodies


class MessageDecoder:
    """Turns a message into an event, and raises only if a service that holds schemas is down.

    ``options`` are some of ``READING_OPTIONS``. Edges of no named graph belong to ``topic``.

    >>> MessageDecoder("json", arrival="edges").decode(b'{"src": "a", "dst": "b"}').neighbors
    ['b']
    >>> MessageDecoder("single-object").decode(b"junk").reason.name
    'UNDECODABLE'
    """

    def __init__(
        self,
        framing: str = "binary",
        schemas: str | None = None,
        fields: Mapping[str, str] | None = None,
        *,
        topic: str = "graph",
        service: PubSubSchemas | None = None,
        **options: Any,
    ) -> None:
        self._source = _open_source(framing, schemas)
        self._framing, self._service = framing, service
        self._marker, name_bytes = _HEADERS[framing]
        self._header_bytes = len(self._marker) + name_bytes
        self._reading = _reading(fields or {}, topic, options)
        # By header or revision: its reader, or why it can never have one.
        self._readers: dict[bytes | str, _Bodies | str] = {}
        self._by_fingerprint: dict[bytes, Schema] = {}
        if framing == "confluent":
            return
        if isinstance(self._source, SchemaRegistry):
            raise OptionError(f"a schema registry serves confluent framing only, not {framing}")
        given = self._source.by_path if self._source else {}
        if framing == "json":
            self._readers[b""] = JsonBodies(self._reading)
        elif framing == "single-object":
            self._by_fingerprint = by_fingerprint(
                [*schema_versions("events"), weighted_edge_schema()], given
            )
        elif len(given) <= 1:
            place, schema = next(iter(given.items()), ("ocvc's schema", None))
            schema = schema or schema_versions("events")[-1]
            self._readers[b""] = AvroBodies(schema, self._reading, place)
        elif self._source and self._source.by_revision:
            self._readers[b""] = f"the message names none of the revisions in {schemas}"
        else:
            raise OptionError(
                f"binary messages do not name their schema: give one file of {schemas}"
            )

    def decode(self, message: bytes | None, attributes: Mapping[str, str] | None = None) -> Event:
        if message is None:
            return InvalidEvent(Reason.UNDECODABLE, _TOMBSTONE, b"")
        if not isinstance(message, bytes) or not message:
            problem = f"expected bytes, not {brief(message)}" if message else "the message is empty"
            return InvalidEvent(Reason.UNDECODABLE, problem, b"")
        attributes = attributes or {}
        reader = self._revision(attributes) or self._reader(message[: self._header_bytes])
        if isinstance(reader, str):
            problem = reader
        else:
            try:
                is_avro_json = attributes.get(_ENCODING) == "JSON"
                return reader.read(message, self._header_bytes, is_avro_json)
            except (*MISFITS, RecursionError) as error:
                cause = "a bad index" if isinstance(error, KeyError) else describe_error(error)
                what = "" if isinstance(reader, JsonBodies) else "record of "
                problem = f"not a {what}{reader.place}: {cause}"
        return InvalidEvent(Reason.UNDECODABLE, problem + self._hint(message), message)

    def decode_table(self, messages: Sequence[Any], attributes: Sequence[Any]) -> pa.Table | None:
        """What ``decode`` gives, in bulk; None unless they are good events of one Avro schema."""
        if set(map(type, messages)) != {bytes} or any(map(_names_a_schema, attributes)):
            return None
        header, *others = {message[: self._header_bytes] for message in messages}
        reader = "several schemas" if others else self._reader(header)
        return None if isinstance(reader, str) else reader.read_table(messages, self._header_bytes)

    def _reader(self, header: bytes) -> _Bodies | str:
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
            place = f"schema {int.from_bytes(name)}"
            try:
                schema = self._source.find(int.from_bytes(name))
            except NoSchemaError as error:
                return f"{place} cannot be read: {error}"
        if schema is None:  # It may be registered later.
            return f"{place} is not among the schemas given"
        return self._remember(header, schema, place)

    def _revision(self, attributes: Mapping[str, str]) -> _Bodies | str | None:
        """A reader for the revision that Pub/Sub checked the message against, if we can have it."""
        if self._framing != "binary" or not (revision := attributes.get(_REVISION)):
            return None
        name = f"{attributes.get(_SCHEMA_NAME)}@{revision}"
        if name in self._readers:
            return self._readers[name]
        files = self._source.by_revision if isinstance(self._source, SchemaFiles) else {}
        schema = files.get(revision) or (self._service and self._service.find(name))
        return self._remember(name, schema, f"revision {brief(revision)}") if schema else None

    def _remember(self, name: bytes | str, schema: Schema, place: str) -> _Bodies | str:
        try:
            if not isinstance(schema, OtherSchema):
                self._readers[name] = AvroBodies(schema, self._reading, place)
            elif schema.kind == "JSON":
                self._readers[name] = JsonBodies(self._reading, schema.parsed)
            else:
                raise InputError(f"{place} is {schema.kind.title()}: ocvc reads only Avro and JSON")
        except InputError as error:
            self._readers[name] = str(error)
        return self._readers[name]

    def _hint(self, message: bytes) -> str:
        starts = {name: marker for name, (marker, _) in _HEADERS.items()} | {"json": b'{"'}
        for framing, start in starts.items():
            if start and framing != self._framing and message.startswith(start):
                return f" (it starts like {framing} framing)"
        return ""


def _names_a_schema(attributes: Mapping[str, str] | None) -> bool:
    return attributes is not None and (_ENCODING in attributes or _REVISION in attributes)


def _reading(fields: Mapping[str, str], topic: str, given: Mapping[str, Any]) -> Reading:
    check_chosen(fields)
    if unknown := given.keys() - set(READING_OPTIONS):
        raise OptionError(f"{min(unknown)} is not one of {', '.join(READING_OPTIONS)}")
    options = GraphFileOptions(**given)
    if options.arrival not in (None, "edges"):
        raise OptionError(f"--arrival can only be edges for messages, not {options.arrival!r}")
    for name in EDGE_OPTIONS:
        if given.get(name) and not options.arrival:
            raise OptionError(f"--{name.replace('_', '-')} is for edges: add --arrival edges")
    edges = EdgeFields.from_options(options, topic) if options.arrival else None
    paths = tuple(filter(None, [*fields.values(), *map(given.get, FIELD_OPTIONS)]))
    return Reading(tuple(fields.items()), options.graph_id, options.date_order, edges, paths)


class MessageEncoder:
    """Turns events, or one output's records, into messages. They may be named tuples or dicts.

    An event that is no ``EDGE`` names the oldest schema at hand, so that older readers know it.
    """

    def __init__(
        self,
        name: str,
        framing: str = "binary",
        schemas: str | None = None,
        subject: str | None = None,
    ) -> None:
        versions = schema_versions(name)
        source = _open_source(framing, schemas)
        names: list[bytes | None] = [b""]
        if framing == "single-object":
            names = list(map(schema_fingerprint, versions))
        elif framing == "confluent":
            assert source
            names = [None if n is None else n.to_bytes(4) for n in source.ids_of(versions, subject)]
        marker = _HEADERS[framing][0]
        self._header = marker + next(one for one in names if one is not None)
        self._edge_header = None if names[-1] is None else marker + names[-1]
        self.name, self._is_json = name, framing == "json"
        self._schema = versions[-1]
        self._parsed = fastavro.parse_schema(self._schema)
        # Only a message that names its own schema, or needs none, can have one more field.
        self._weighted: tuple[bytes, Schema] | None = None
        if name == "events" and framing in ("json", "single-object"):
            weighted = weighted_edge_schema()
            self._weighted = marker + schema_fingerprint(weighted), fastavro.parse_schema(weighted)

    def encode(self, record: Any) -> bytes:
        header, schema, body = self._header, self._parsed, io.BytesIO()
        try:
            fields = dict(record) if isinstance(record, Mapping) else record._asdict()
            if self.name == "events":
                _conform_event(fields)
                if fields.get("kind") == "EDGE":
                    if self._edge_header is None:
                        raise ValueError("the event schema that has an id is from before EDGE")
                    header = self._edge_header
                if fields.get("neighbor_weight", 1) != 1:
                    if self._weighted is None:
                        raise ValueError("a neighbour's weight needs json or single-object framing")
                    header, schema = self._weighted
            fastavro.schemaless_writer(body, schema, fields)
            if self._is_json:  # As the schema has checked and completed it.
                body.seek(0)
                return _as_json(fastavro.schemaless_reader(body, schema, None))
        except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
            cause = describe_error(error)
            raise InputError(f"{brief(record)} does not fit {self.name}: {cause}") from None
        return header + body.getvalue()

    def encode_table(self, table: pa.Table) -> list[bytes]:
        """What ``encode`` gives for each of an output's records."""
        if self._is_json:
            return list(map(_as_json, table.to_pylist()))
        messages: list[bytes] = []
        for batch in table.to_batches():
            bodies = encode_rows(batch, self._schema).to_pylist()
            messages += map(self._header.__add__, bodies) if self._header else bodies
        return messages


def _as_json(record: Any) -> bytes:
    """Spelt as in result files: JSON has no bytes, no infinity and no time."""
    for name, value in record.items():
        if isinstance(value, bytes):
            record[name] = base64.b64encode(value).decode()
        elif isinstance(value, float) and not math.isfinite(value):
            record[name] = json.dumps(value)
        elif isinstance(value, datetime):
            record[name] = value.isoformat()
    return _JSON.encode(record).encode()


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
    return None if schemas is None or framing == "json" else open_schemas(str(schemas))
