"""What follows a message's header, an Avro record or a JSON object, as an event."""

import io
import logging
import math
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

import fastavro
import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent, Reason, VertexEvent, WeightedEdge
from ocvc_transforms.engine.events.names import listed, match_names
from ocvc_transforms.engine.events.payloads import from_micros
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.avro.reader import BlockDecoder
from ocvc_transforms.formats.avro.records import RecordReader
from ocvc_transforms.formats.avro.types import (
    branches_of,
    kind_of,
    record_schema,
    time_unit_of,
    with_logical_types,
    without_logical_types,
)
from ocvc_transforms.formats.edges.records import EdgeFields, NoEdgeError, find_fields, read_edge
from ocvc_transforms.formats.events.avro_reader import shape_of
from ocvc_transforms.formats.events.columns import event_from_record, events_from_columns
from ocvc_transforms.formats.events.fields import FieldMap, resolve_fields
from ocvc_transforms.formats.events.jsonl_reader import parse_object
from ocvc_transforms.formats.messages.envelopes import (
    ENVELOPE_KEYS,
    Record,
    avro_types,
    json_types,
    layers_of,
    removal,
    row_of,
)
from ocvc_transforms.formats.tables.sniff.names import named_ends

Event = VertexEvent | WeightedEdge | InvalidEvent
_Fields = FieldMap | EdgeFields

_LOG = logging.getLogger("ocvc")
# Among edges, a record with all of these is an event: an arrival with a weight, or a graph's end.
_EVENT_MARKS = {"graph_id", "vertex_id", "kind"}
_NANOS_A_DAY = 86_400 * 10**9


class Reading(NamedTuple):
    """How records become events. They are edges if ``edges`` is set."""

    chosen: tuple[tuple[str, str], ...] = ()
    graph_id: str | None = None
    date_order: str | None = None
    edges: EdgeFields | None = None
    paths: tuple[str, ...] = ()  # Every name of a field that the user gave.


class _Bodies:
    def __init__(self, reading: Reading, place: str) -> None:
        self._reading, self.place = reading, place
        self._has_paths = any("." in path for path in reading.paths)
        self._has_warned = False

    def _row_types(self, types: Any) -> Record:
        """The types of the row's fields, from ``avro_types`` or ``json_types``."""
        found = row_of(layers_of(types), self._reading.paths) if isinstance(types, dict) else {}
        return {
            name: ["record"] if isinstance(kind, dict) else kind for name, kind in found.items()
        }

    def _units(self, types: Record) -> dict[str, int]:
        """The nanoseconds in one unit of each field that is a time."""
        units = {name: time_unit_of(kind, self.place) for name, kind in types.items()}
        return {name: unit for name, unit in units.items() if unit}

    def _event(
        self, record: Record, units: dict[str, int], message: bytes, fields: _Fields | None = None
    ) -> Event:
        row = record
        if self._has_paths or not ENVELOPE_KEYS.isdisjoint(record):
            layers = layers_of(record)
            if change := removal(layers):
                problem = f"it records {change}, which is no new edge or vertex"
                return InvalidEvent(Reason.INVALID_FIELD, f"{self.place}: {problem}", message)
            row = row_of(layers, self._reading.paths)
        found = fields or _json_fields(tuple(row), self._reading)
        if isinstance(found, str):
            return InvalidEvent(Reason.MISSING_ID, _valid(f"{self.place}: it {found}"), message)
        for name, unit in units.items():
            is_used = isinstance(found, EdgeFields) or name == found.names.get("event_time")
            if is_used and type(row.get(name)) is int:
                time = from_micros(row[name] * unit // 1000)
                is_day = unit == _NANOS_A_DAY and isinstance(time, datetime)
                row[name] = time.date() if is_day else time  # type: ignore[union-attr]
        if isinstance(found, FieldMap):
            return event_from_record(row, found, self.place, message)
        edge = read_edge(row, found, self.place, message)
        if isinstance(edge, InvalidEvent):
            return edge
        lacks_weight = math.isnan(edge.source_weight + edge.target_weight)
        if found.is_weighted and lacks_weight and not self._has_warned:
            self._has_warned = True
            end = edge.source if math.isnan(edge.source_weight) else edge.target
            _LOG.warning("Ids without a weight, such as %.80r, weigh 1.", end)
        return edge.event()

    def read_table(self, messages: Sequence[bytes], start: int) -> pa.Table | None:
        return None


class JsonBodies(_Bodies):
    """Messages need not all have the same keys, so each is matched to our fields by its own.

    A schema, a registry's or the message's own, serves only for the units of times.
    """

    def __init__(self, reading: Reading, schema: Any = None) -> None:
        super().__init__(reading, "JSON message")
        self._known_units = self._units(self._row_types(json_types(schema)))

    def read(self, message: bytes, start: int, is_avro_json: bool = False) -> Event:
        record, units = _json_object(message[start:]), self._known_units
        if is_avro_json:
            record = {name: _without_branch_names(value) for name, value in record.items()}
        if "payload" in record and record.keys() == {"schema", "payload"}:
            types = self._row_types({"schema": [], "payload": json_types(record["schema"])})
            units = self._units(types)
        return self._event(record, units, message)


class AvroBodies(_Bodies):
    """Reads one writer schema by the rules that hold for files."""

    def __init__(self, schema: Any, reading: Reading, place: str) -> None:
        super().__init__(reading, place)
        schema = record_schema(schema, place)
        self._stored = {field["name"]: field["type"] for field in schema["fields"]}
        self._records = RecordReader(schema)
        named: Record = {}
        parsed = fastavro.parse_schema(without_logical_types(schema), named)
        types = avro_types(with_logical_types(parsed), with_logical_types(named))
        self._types = self._row_types(types)
        self._fields = self._find_fields(reading)
        timed, self._blocks = self._types, None
        if isinstance(self._fields, FieldMap):
            time = self._fields.names.get("event_time")
            timed = {name: kind for name, kind in timed.items() if name == time}
            if self._types.keys() == types.keys():  # The row is in no envelope.
                self._blocks = BlockDecoder(schema, self._fields.names, place)
        self._known_units = self._units(timed)

    def _find_fields(self, reading: Reading) -> _Fields:
        found = _match_fields(tuple(self._types), reading)
        if isinstance(found, str):
            raise InputError(f"{self.place} {found}")
        if isinstance(found, FieldMap):
            shapes = {name: shape_of(kind) for name, kind in self._types.items()}
            resolve_fields(shapes, dict(reading.chosen), self.place, has_graph_id=True)
            return found
        try:
            find_fields(tuple(self._types), found)
        except NoEdgeError as error:
            raise InputError(f"{self.place}: {error.args[1]}") from None
        return found

    def read(self, message: bytes, start: int, is_avro_json: bool = False) -> Event:
        if is_avro_json:
            given = _json_object(message)
            values = {
                name: _from_json(given.get(name), kind) for name, kind in self._stored.items()
            }
            record = self._records.convert(values)
        else:
            body = io.BytesIO(message)
            body.seek(start)
            record = self._records.read(body)
            if body.read(1):
                raise ValueError("bytes are left after the record")
        return self._event(record, self._known_units, message, self._fields)

    def read_table(self, messages: Sequence[bytes], start: int) -> pa.Table | None:
        """None unless each is a good event: a refusal must not depend on the other messages."""
        if not (self._blocks and isinstance(self._fields, FieldMap)):
            return None
        columns = self._blocks.runs_by_column(
            [1] * len(messages), [one[start:] for one in messages]
        )
        if columns is None:
            return None
        table = events_from_columns(columns, self._fields, self.place, self._blocks.time_unit)
        return table if table["reason"].null_count == len(table) else None


def _valid(text: str) -> str:
    """A key in JSON may hold half of a surrogate pair, which nothing could write."""
    return text.encode(errors="backslashreplace").decode()


def _json_object(message: bytes) -> dict[str, Any]:
    try:
        return parse_object(message.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise ValueError(f"it {error}") from None


@lru_cache(maxsize=1024)
def _json_fields(keys: tuple[str, ...], reading: Reading) -> _Fields | str:
    found = _match_fields(keys, reading)
    used = found.names.values() if isinstance(found, FieldMap) else keys
    if unused := [key for key in keys if key not in used]:
        _LOG.warning("JSON messages have fields that are not used: %s", _valid(listed(unused)))
    return found


def _match_fields(keys: tuple[str, ...], reading: Reading) -> _Fields | str:
    """How a record with these keys is read, as an edge or as an event, or else what it lacks."""
    try:
        names = match_names(keys, dict(reading.chosen))
    except ValueError as error:
        return reading.edges or f"is unclear: {error}"
    if reading.edges and not names.keys() >= _EVENT_MARKS:
        return reading.edges
    has = f"(it has {listed(keys) or 'none'})"
    if "vertex_id" not in names and named_ends(list(keys)):
        return f"seems to be an edge {has}: add --arrival edges"
    if not names.keys() & {"vertex_id", "kind"}:  # A CLOSE needs no vertex.
        return f"has no field vertex_id {has}: add --field vertex_id=NAME"
    if "graph_id" not in names and reading.graph_id is None:
        return f"has no field graph_id {has}: add --field graph_id=NAME, or --graph-id ID"
    return FieldMap(names, reading.graph_id, reading.date_order)


def _without_branch_names(value: Any) -> Any:
    """Avro's JSON encoding writes a union's value as, say, ``{"long": 3}``."""
    if isinstance(value, dict) and len(value) == 1:
        [value] = value.values()
    return list(map(_without_branch_names, value)) if isinstance(value, list) else value


def _from_json(value: Any, schema: Any) -> Any:
    """That encoding also writes each byte as one character."""
    if isinstance(schema, list) and isinstance(value, dict) and len(value) == 1:
        [(name, value)] = value.items()
        schema = [one for one in schema if kind_of(one) == name] or schema
    for branch in branches_of(schema):
        if isinstance(value, list) and kind_of(branch) == "array":
            return [_from_json(item, branch["items"]) for item in value]
    kinds = set(map(kind_of, branches_of(schema)))
    if isinstance(value, str) and kinds & {"bytes", "fixed"} and "string" not in kinds:
        return value.encode("latin-1")
    return value
