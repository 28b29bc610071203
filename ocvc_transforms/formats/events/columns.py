"""A file's columns to a table of events: in bulk where the types allow, else value by value."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import (
    EVENT_FIELDS,
    InvalidEvent,
    Kind,
    Reason,
    VertexEvent,
    WeightedEdge,
    coercion,
    make_event,
)
from ocvc_transforms.engine.events.coercion import coerce
from ocvc_transforms.engine.events.payloads import from_micros
from ocvc_transforms.engine.events.tables import EVENT_TABLE, event_table
from ocvc_transforms.formats.events.fields import FieldMap
from ocvc_transforms.formats.events.oversize import without_oversize
from ocvc_transforms.values.arrays import as_mask, python_values, read_column
from ocvc_transforms.values.dates import FIRST_TIME, LAST_TIME

# Readers aim at tables of this size: Beam's cost for each is then negligible.
TABLE_EVENTS = 65_536

# By our field names: Arrow arrays, or lists of Python values.
Columns = dict[str, Any]
# A refused row's reason, message and payload.
Refusal = tuple[Reason, str, bytes]

_KEPT_WHEN_REFUSED = ("graph_id", "vertex_id", "sequence")


def events_from_columns(
    columns: Columns,
    fields: FieldMap,
    path: str,
    time_unit: int | None = None,
    *,
    origin: Callable[[int], tuple[str, bytes]] | None = None,
    refused: dict[int, Refusal] | None = None,
) -> pa.Table:
    """A row with a value that its field cannot take is marked as refused, and the rest go on.

    ``origin`` gives a row's place and its bytes, and ``refused`` the rows refused already.
    """
    refused = dict(refused or {})
    rows = len(columns["vertex_id"])
    for name, value in fields.constants:
        columns = columns | {name: pa.repeat(pa.scalar(value, pa.string()), rows)}
    columns, oversize = without_oversize(columns)
    for row, problem in oversize.items():
        message = f"{origin(row)[0] if origin else path}: {problem}, which the payload leaves out"
        refused[row] = Reason.LIMIT_EXCEEDED, message, as_json(columns, row)
    converted = {}
    for name, column in columns.items():
        convert = coercion.converters(time_unit, fields.date_order)[name]
        in_bulk = partial(_in_bulk, name, time_unit=time_unit)
        converted[name], errors = read_column(
            column, convert, EVENT_TABLE.field(name).type, in_bulk
        )
        for row in errors.keys() - refused.keys():
            place, payload = origin(row) if origin else (path, as_json(columns, row))
            [value] = python_values(column[row : row + 1])
            refused[row] = *coercion.complaint(name, errors[row], value, place), payload
    if fields.graph_id is not None:
        given = converted.get("graph_id", pa.nulls(rows, pa.string()))
        converted["graph_id"] = given.fill_null(fields.graph_id)
    if refused:
        marks = [refused.get(row, (None, None, None)) for row in range(rows)]
        reasons, messages, payloads = zip(*marks, strict=True)
        is_refused = pa.array([reason is not None for reason in reasons])
        for name in converted.keys() - _KEPT_WHEN_REFUSED:
            converted[name] = pc.if_else(is_refused, None, converted[name])
        converted["reason"] = pa.array(reasons, pa.string())
        converted["message"] = pa.array(messages, pa.string())
        converted["payload"] = pa.array(payloads, pa.binary())
    return event_table(**converted)


def event_from_record(
    record: Mapping[str, Any], fields: FieldMap, place: str, payload: bytes
) -> VertexEvent | WeightedEdge | InvalidEvent:
    """The same rules for one decoded record, such as a message's.

    >>> fields = FieldMap({"graph_id": "g", "vertex_id": "user", "weight": "cost"})
    >>> event_from_record({"g": "a", "user": 7, "cost": "dear"}, fields, "topic", b"").reason.name
    'INVALID_WEIGHT'
    """
    given = [
        record.get(fields.names[ours]) if ours in fields.names else None for ours in EVENT_FIELDS
    ]
    row, fault = coerce(tuple(given), place, fields.date_order)
    graph_id, vertex_id, sequence, time, neighbors, weight, side, kind, neighbor_weight = row
    graph_id = fields.graph_id if graph_id is None else graph_id
    if fault:
        return InvalidEvent(fault.reason, fault.message, payload, graph_id, sequence, vertex_id)
    rest = () if neighbors is None else neighbors, 1.0 if weight is None else weight, side
    event = graph_id, vertex_id, sequence, from_micros(time), *rest, kind or Kind.ARRIVAL
    return make_event(*event, neighbor_weight)


def _in_bulk(name: str, column: pa.Array, time_unit: int | None) -> pa.Array | None:
    """The column as its converter would make it, or None if only that can tell."""
    target = EVENT_TABLE.field(name).type
    kind, is_weight = column.type, name.endswith("weight")
    if name == "neighbors":
        is_list = pa.types.is_list(kind) or pa.types.is_large_list(kind)
        fits = is_list and _holds_ids(kind.value_type)
    elif name in ("graph_id", "vertex_id"):
        fits = _holds_ids(kind)
    elif name in ("side", "kind"):
        symbols = pc.unique(column).drop_null().to_pylist() if kind == pa.string() else [""]
        fits = all(coercion.to_symbol(symbol) == symbol for symbol in symbols)
    elif name == "event_time":
        return _times(column, time_unit or 1000) if pa.types.is_integer(kind) else None
    elif is_weight and pa.types.is_decimal(kind):
        return column.cast(pa.string()).cast(target)  # The direct cast rounds badly.
    else:
        fits = pa.types.is_integer(kind) or (is_weight and pa.types.is_floating(kind))
    return column.cast(target) if fits else None


def _holds_ids(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind)
        or kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
    )


def _times(counts: pa.Array, unit: int) -> pa.Array | None:
    counts = counts.cast(pa.int64())
    low, high = (bound.as_py() * unit // 1000 for bound in pc.min_max(counts).values())
    if low < FIRST_TIME or high > LAST_TIME:
        return None
    if unit < 1000:  # Arrow would round towards 0.
        return pa.array(
            np.asarray(counts.fill_null(0)) // (1000 // unit), mask=as_mask(counts.is_null())
        )
    return pc.multiply(counts, unit // 1000)


def as_json(columns: Columns, row: int) -> bytes:
    """A row's fields, as the payload of its rejection."""

    def spell(value: object) -> str:
        return value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)

    record = {name: python_values(column[row : row + 1])[0] for name, column in columns.items()}
    if record.get("neighbor_weight") is None:
        record.pop("neighbor_weight", None)
    return json.dumps(record, default=spell).encode()
