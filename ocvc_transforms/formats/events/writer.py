"""Writing events as an Avro file."""

import os
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import EVENT_FIELDS, InvalidEvent, Kind, Reason, Side
from ocvc_transforms.engine.events.tables import EVENT_TABLE, event_tables, table_to_events
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.avro.schemas import avro_schema, weighted_edge_schema
from ocvc_transforms.formats.avro.writer import AvroWriter
from ocvc_transforms.formats.events.columns import as_json
from ocvc_transforms.formats.storage import files

_SYMBOLS = {"side": Side, "kind": Kind}


def write_events(
    events: Iterable[Any] | pa.Table,
    path: str | os.PathLike[str],
    codec: str = "deflate",
    *,
    on_invalid: Callable[[InvalidEvent], None] | None = None,
) -> int:
    """Write events, or tables of them, as one Avro file, and return how many were written.

    The file appears, or is replaced, only when it is whole. An event that the schema cannot hold,
    such as one with an unknown side, goes to ``on_invalid``, or else is an InputError.

    >>> import tempfile
    >>> from ocvc_transforms.engine.events import VertexEvent
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_events([VertexEvent("g", "a", sequence=0)], f"{folder}/events.avro")
    1
    """
    written = 0
    with files.create_whole(os.fspath(path)) as file:
        tables = event_tables(events)
        first = next(tables, EVENT_TABLE.empty_table())
        has_field = first["neighbor_weight"].null_count < len(first)
        schema = weighted_edge_schema() if has_field else avro_schema("events")
        writer = AvroWriter(file, schema, codec)
        for table in chain([first], tables):
            storable = _storable(table, on_invalid or _refuse)
            if not has_field and pc.any(pc.not_equal(storable["neighbor_weight"], 1)).as_py():
                raise InputError(
                    "an event has a neighbor_weight, but the file was begun without that field: "
                    "give the first event one too, which may be 1"
                )
            writer.write(storable.select([field["name"] for field in schema["fields"]]))
            written += len(storable)
    return written


def _refuse(event: InvalidEvent) -> None:
    raise InputError(f"an event cannot be written as Avro: {event.message}")


def _storable(table: pa.Table, on_invalid: Callable[[InvalidEvent], None]) -> pa.Table:
    """The schema has no null for what has a default, and a missing id is an empty one."""
    columns = {name: table[name].combine_chunks() for name in EVENT_FIELDS}
    unknown = {}
    invalid = table["reason"].combine_chunks().is_valid()
    for name, symbols in _SYMBOLS.items():
        columns[name] = pc.utf8_upper(columns[name])
        unknown[name] = pc.invert(pc.is_in(columns[name], pa.array([*symbols, None], pa.string())))
        invalid = pc.or_(invalid, unknown[name])
    for row in pc.indices_nonzero(invalid).to_pylist():
        [event] = table_to_events(table.slice(row, 1))
        if not isinstance(event, InvalidEvent):
            name = "side" if unknown["side"][row].as_py() else "kind"
            message = (
                f"{name} must be one of {', '.join(_SYMBOLS[name])}; "
                f"vertex {event.vertex_id!r} has {table[name][row].as_py()!r}"
            )
            payload = as_json({field: table[field] for field in EVENT_FIELDS}, row)
            identity = event.graph_id, event.sequence, event.vertex_id
            event = InvalidEvent(Reason.INVALID_FIELD, message, payload, *identity)
        on_invalid(event)
    defaults = {"graph_id": "", "vertex_id": "", "weight": 1.0, "kind": Kind.ARRIVAL.value}
    for name, default in (defaults | {"neighbor_weight": 1.0}).items():
        columns[name] = columns[name].fill_null(default)
    columns["neighbors"] = _without_nulls(columns["neighbors"])
    columns["event_time"] = columns["event_time"].cast(pa.timestamp("us"))
    storable = pa.table(columns)
    return storable.filter(pc.invert(invalid)) if invalid.true_count else storable


def _without_nulls(lists: pa.ListArray) -> pa.ListArray:
    if lists.null_count:
        lists = lists.fill_null(pa.scalar([], lists.type))
    if lists.values.null_count:
        kept = [[item for item in items if item is not None] for items in lists.to_pylist()]
        return pa.array(kept, lists.type)
    return lists
