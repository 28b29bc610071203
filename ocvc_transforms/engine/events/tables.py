"""Events as Arrow tables: the form in which they pass between the formats and the engine."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import Any

import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent, Kind, Reason, Side, VertexEvent
from ocvc_transforms.engine.events.payloads import from_micros
from ocvc_transforms.engine.events.tabulator import Tabulator

# The last three are set only on a row that its reader refused.
EVENT_TABLE = pa.schema(
    {
        "graph_id": pa.string(),
        "vertex_id": pa.string(),
        "sequence": pa.int64(),
        "event_time": pa.timestamp("us", "UTC"),
        "neighbors": pa.list_(pa.string()),
        "weight": pa.float64(),
        "side": pa.string(),
        "kind": pa.string(),
        "reason": pa.string(),
        "message": pa.string(),
        "payload": pa.binary(),
    }
)
_EVENTS_PER_TABLE = 65_536
# An Arrow array of strings holds 2 GiB at most.
_TEXT_BYTES_PER_PIECE = 256 << 20
_MEMBERS: dict[str | None, Any] = {member.value: member for member in (*Side, *Kind)}


def event_table(**columns: Any) -> pa.Table:
    """An ``EVENT_TABLE`` from arrays or lists of equal length. Columns left out are null."""
    size = len(next(iter(columns.values()), ()))
    arrays = []
    for field in EVENT_TABLE:
        column = columns.pop(field.name, None)
        if column is None:
            arrays.append(pa.nulls(size, field.type))
        elif isinstance(column, pa.Array | pa.ChunkedArray):
            arrays.append(column.cast(field.type))
        else:
            arrays.append(pa.array(column, field.type))
    if columns:
        raise TypeError(f"events have no field named {next(iter(columns))!r}")
    return pa.Table.from_arrays(arrays, schema=EVENT_TABLE)


def as_event_table(table: pa.Table) -> pa.Table:
    """A user's table as an ``EVENT_TABLE``. Other columns are ignored."""
    if table.schema == EVENT_TABLE:
        return table
    return events_to_table(table.to_pylist())


def event_tables(events: Iterable[Any]) -> Iterator[pa.Table]:
    """A table, or any mix of events and tables, as ``EVENT_TABLE``s."""
    if isinstance(events, pa.Table):
        events = [events]
    for are_tables, run in groupby(events, lambda event: isinstance(event, pa.Table)):
        if are_tables:
            yield from map(as_event_table, run)
        else:
            while some := list(islice(run, _EVENTS_PER_TABLE)):
                yield events_to_table(some)


def events_to_table(events: Iterable[Any]) -> pa.Table:
    """``VertexEvent``s, dicts or rows as a table. One that is no event becomes a refused row."""
    builder = TableBuilder()
    builder.extend(events)
    return builder.table()


class TableBuilder:
    """``events_to_table`` for events that come a few at a time."""

    def __init__(self) -> None:
        self._pieces = [Tabulator()]

    def extend(self, events: Iterable[Any]) -> None:
        piece = self._pieces[-1]
        for event in events:
            if piece.text_bytes() > _TEXT_BYTES_PER_PIECE:
                self._pieces.append(piece := Tabulator())
            piece.add(event)

    def table(self) -> pa.Table:
        return pa.concat_tables(event_table(**piece.columns()) for piece in self._pieces)


def table_to_events(table: pa.Table) -> Iterator[VertexEvent | InvalidEvent]:
    for row in table_rows(table):
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind, reason, *fault = row
        if reason is not None:
            message, payload = fault
            yield InvalidEvent(Reason(reason), message, payload, graph_id, sequence, vertex_id)
        else:
            yield VertexEvent(
                graph_id,
                vertex_id,
                sequence,
                time,
                [neighbor for neighbor in neighbors or () if neighbor is not None],
                1.0 if weight is None else weight,
                _MEMBERS.get(side, side),
                Kind.ARRIVAL if kind is None else _MEMBERS.get(kind, kind),
            )


def table_rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for piece in table.to_batches(max_chunksize=8192):
        yield from zip(*(_to_list(piece[name]) for name in EVENT_TABLE.names), strict=True)


def _to_list(column: pa.Array) -> list[Any]:
    if pa.types.is_timestamp(column.type):
        return [from_micros(micros) for micros in column.cast(pa.int64()).to_pylist()]
    return list(column.to_pylist())
