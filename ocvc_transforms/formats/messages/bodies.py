"""What follows a message's header, an Avro record or a JSON object, as an event."""

import io
import logging
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent, Reason, VertexEvent
from ocvc_transforms.engine.events.names import listed, match_names
from ocvc_transforms.engine.events.payloads import from_micros
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.avro.container import Block
from ocvc_transforms.formats.avro.reader import BlockDecoder
from ocvc_transforms.formats.avro.records import RecordReader
from ocvc_transforms.formats.avro.types import branches_of, kind_of, record_schema, time_unit_of
from ocvc_transforms.formats.edges.records import (
    EdgeFields,
    NoEdgeError,
    edge_from_record,
    find_fields,
)
from ocvc_transforms.formats.events.avro_reader import shape_of
from ocvc_transforms.formats.events.columns import event_from_record, events_from_columns
from ocvc_transforms.formats.events.fields import FieldMap, resolve_fields
from ocvc_transforms.formats.events.jsonl_reader import parse_object
from ocvc_transforms.formats.tables.sniff.names import named_ends

Event = VertexEvent | InvalidEvent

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


class JsonBodies:
    """Messages need not all have the same keys, so each is matched to our fields by its own."""

    place = "JSON message"

    def __init__(self, reading: Reading) -> None:
        self._reading = reading

    def read(self, message: bytes, start: int, is_avro_json: bool = False) -> Event:
        record = _json_object(message)
        if is_avro_json:
            record = {name: _without_branch_names(value) for name, value in record.items()}
        fields = _json_fields(tuple(record), self._reading)
        if isinstance(fields, str):
            return InvalidEvent(Reason.MISSING_ID, _valid(f"{self.place}: {fields}"), message)
        if isinstance(fields, EdgeFields):
            return edge_from_record(record, fields, self.place, message)
        return event_from_record(record, fields, self.place, message)

    def read_table(self, messages: Sequence[bytes], start: int) -> None:
        return None


class AvroBodies:
    """Reads one writer schema by the rules that hold for files."""

    def __init__(self, schema: Any, reading: Reading, place: str) -> None:
        self.place = place
        schema = record_schema(schema, place)
        self._types = {field["name"]: field["type"] for field in schema["fields"]}
        self._records = RecordReader(schema)
        self._fields = self._find_fields(reading)
        if isinstance(self._fields, FieldMap):
            self._blocks = BlockDecoder(schema, self._fields.names, place)
            times = {self._fields.names.get("event_time")} & self._types.keys()
        else:
            times = set(self._types)
        units = {name: time_unit_of(self._types[name], place) for name in times if name}
        self._nanos_per_unit = {name: unit for name, unit in units.items() if unit}

    def _find_fields(self, reading: Reading) -> FieldMap | EdgeFields:
        if reading.edges and not _is_event(tuple(self._types), reading):
            try:
                find_fields(tuple(self._types), reading.edges)
            except NoEdgeError as error:
                raise InputError(f"{self.place}: {error.args[1]}") from None
            return reading.edges
        if problem := _lacks_ids(tuple(self._types), reading):
            raise InputError(f"{self.place} {problem}")
        shapes = {name: shape_of(kind) for name, kind in self._types.items()}
        names = resolve_fields(shapes, dict(reading.chosen), self.place, has_graph_id=True)
        return FieldMap(names, reading.graph_id, reading.date_order)

    def read(self, message: bytes, start: int, is_avro_json: bool = False) -> Event:
        if is_avro_json:
            given = _json_object(message)
            values = {name: _from_json(given.get(name), kind) for name, kind in self._types.items()}
            record = self._records.convert(values)
        else:
            body = io.BytesIO(message)
            body.seek(start)
            record = self._records.read(body)
            if body.read(1):
                raise ValueError("bytes are left after the record")
        for name, unit in self._nanos_per_unit.items():
            if type(record[name]) is int:
                time = from_micros(record[name] * unit // 1000)
                is_day = unit == _NANOS_A_DAY and isinstance(time, datetime)
                record[name] = time.date() if is_day else time  # type: ignore[union-attr]
        if isinstance(self._fields, EdgeFields):
            return edge_from_record(record, self._fields, self.place, message)
        return event_from_record(record, self._fields, self.place, message)

    def read_table(self, messages: Sequence[bytes], start: int) -> pa.Table | None:
        """None unless each is a good event: a refusal must not depend on the other messages."""
        if isinstance(self._fields, EdgeFields):
            return None
        columns = self._blocks.by_column([Block(1, message[start:], 0, 0) for message in messages])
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
def _json_fields(keys: tuple[str, ...], reading: Reading) -> FieldMap | EdgeFields | str:
    if reading.edges and not _is_event(keys, reading):
        return reading.edges
    if problem := _lacks_ids(keys, reading):
        return f"it {problem}"
    names = match_names(keys, dict(reading.chosen))
    if unused := [key for key in keys if key not in names.values()]:
        _LOG.warning("JSON messages have fields that are not used: %s", _valid(listed(unused)))
    return FieldMap(names, reading.graph_id, reading.date_order)


def _names(keys: tuple[str, ...], reading: Reading) -> Mapping[str, str]:
    try:
        return match_names(keys, dict(reading.chosen))
    except ValueError:
        return {}


def _is_event(keys: tuple[str, ...], reading: Reading) -> bool:
    return _names(keys, reading).keys() >= _EVENT_MARKS


def _lacks_ids(keys: tuple[str, ...], reading: Reading) -> str | None:
    try:
        names = match_names(keys, dict(reading.chosen))
    except ValueError as error:
        return f"is unclear: {error}"
    has = f"(it has {listed(keys) or 'none'})"
    if "vertex_id" not in names and named_ends(list(keys)):
        return f"seems to be an edge {has}: add --arrival edges"
    if not names.keys() & {"vertex_id", "kind"}:  # A CLOSE needs no vertex.
        return f"has no field vertex_id {has}: add --field vertex_id=NAME"
    if "graph_id" not in names and reading.graph_id is None:
        return f"has no field graph_id {has}: add --field graph_id=NAME, or --graph-id ID"
    return None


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
