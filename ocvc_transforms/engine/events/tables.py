"""Events as Arrow tables: the form in which they pass between the formats and the engine."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, islice
from typing import Any

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent, Kind, Reason, Side, VertexEvent
from ocvc_transforms.engine.events.coercion import complaint, converters, to_time
from ocvc_transforms.engine.events.payloads import brief, from_micros, to_payload
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Floats, Longs, Octets

Row = tuple[Any, ...]

_FIELDS = VertexEvent._fields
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
            while table := events_to_table(islice(run, _EVENTS_PER_TABLE)):
                yield table


def events_to_table(events: Iterable[Any]) -> pa.Table:
    builder = TableBuilder()
    builder.extend(events)
    return builder.table()


class _Texts:
    def __init__(self) -> None:
        self.offsets = Longs(bytes(8))
        self.text = Octets()

    def append(self, value: Any) -> None:
        if type(value) is int:
            value = str(value)
        if value is not None:
            start = self.text.size
            self.text.resize(start + pointers.utf8_size(value))
            pointers.copy_utf8(self.text.at, start, value)
        self.offsets.append(self.text.size)

    def keep(self, count: int) -> None:
        self.offsets.resize(count + 1)
        self.text.resize(self.offsets.at[count])

    def array(self, mask: pa.Buffer | None) -> pa.Array:
        return _array(pa.large_string(), self.offsets.size - 1, mask, [self.offsets, self.text])


class TableBuilder:
    """Takes ``VertexEvent``s, dicts and rows. One that is no event becomes a refused row.

    Each is copied into columns as it comes. Thousands of dicts held for ``pyarrow.array`` would
    cost more in cache misses and garbage collection than the algorithm does.
    """

    def __init__(self) -> None:
        self.size = 0
        self._pieces: list[pa.Table] = []
        self._piece_bytes = _TEXT_BYTES_PER_PIECE
        self._start_piece()

    def extend(self, events: Iterable[Any]) -> None:
        for event in events:
            self.add(event)

    def add(self, event: Any) -> None:
        text_bytes = self._graph_id.text.size + self._vertex_id.text.size + self._names.text.size
        if text_bytes > self._piece_bytes:
            self._pieces.append(self._piece())
            self._start_piece()
        fault = None
        if type(event) is VertexEvent:
            row: Row = tuple(event)
        elif type(event) is dict:
            row = tuple([event.get(name) for name in _FIELDS])
        else:
            row, fault = fields_of(event)
        try:
            self._append(row)
        except (TypeError, ValueError, ArithmeticError):
            self._drop_unfinished_row()
            row, bad_value = coerce(row)
            self._append(row)
            fault = fault or bad_value
        if fault:
            self._faults[self._weight.size - 1] = fault
        self.size += 1

    def table(self) -> pa.Table:
        return pa.concat_tables([*self._pieces, self._piece()])

    def _start_piece(self) -> None:
        self._graph_id, self._vertex_id, self._names = _Texts(), _Texts(), _Texts()
        self._side, self._kind = _Texts(), _Texts()
        self._sequence, self._event_time, self._weight = Longs(), Longs(), Floats()
        self._first_name = Longs(bytes(8))
        self._present = Octets()  # For each row, a flag for each field.
        self._faults: dict[int, InvalidEvent] = {}

    def _piece(self) -> pa.Table:
        size = self._weight.size
        present = np.frombuffer(self._present.to_bytes(), bool).reshape(size, len(_FIELDS))
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind = [
            None if flags.all() else pa.py_buffer(np.packbits(flags, bitorder="little"))
            for flags in present.T
        ]
        names = self._names.array(None)
        return event_table(
            graph_id=self._graph_id.array(graph_id),
            vertex_id=self._vertex_id.array(vertex_id),
            sequence=_array(pa.int64(), size, sequence, [self._sequence]),
            event_time=_array(pa.int64(), size, time, [self._event_time]),
            neighbors=_array(
                pa.large_list(names.type), size, neighbors, [self._first_name], [names]
            ),
            weight=_array(pa.float64(), size, weight, [self._weight]),
            side=self._side.array(side),
            kind=self._kind.array(kind),
            **{
                name: [getattr(self._faults.get(i), name, None) for i in range(size)]
                for name in ("reason", "message", "payload")
                if self._faults
            },
        )

    def _append(self, row: Row) -> None:
        """Raises for a value of any but the usual types, and ``coerce`` then has the last word."""
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind = row
        if type(side) is int or type(kind) is int:
            raise TypeError
        if sequence is not None and type(sequence) is not int:
            raise TypeError
        if weight is not None and type(weight) is not float and type(weight) is not int:
            raise TypeError
        if neighbors is not None:
            if type(neighbors) is not list and type(neighbors) is not tuple:
                raise TypeError
            for name in neighbors:
                if name is not None:
                    self._names.append(name)
        self._first_name.append(self._names.offsets.size - 1)
        self._graph_id.append(graph_id)
        self._vertex_id.append(vertex_id)
        self._side.append(side)
        self._kind.append(kind)
        self._sequence.append(sequence or 0)
        time = time if time is None else to_time(time)
        self._event_time.append(time or 0)
        self._weight.append(0.0 if weight is None else float(weight))
        for value in graph_id, vertex_id, sequence, time, neighbors, weight, side, kind:
            self._present.append(value is not None)

    def _drop_unfinished_row(self) -> None:
        rows = self._weight.size
        self._first_name.resize(rows + 1)
        self._names.keep(self._first_name.at[rows])
        for texts in self._graph_id, self._vertex_id, self._side, self._kind:
            texts.keep(rows)
        self._sequence.resize(rows)
        self._event_time.resize(rows)


def fields_of(event: Any) -> tuple[Row, InvalidEvent | None]:
    """The fields of a ``VertexEvent`` as a mapping or object gives them, and why it is no event."""
    if isinstance(event, Mapping):
        return tuple(map(event.get, _FIELDS)), None
    row = tuple([getattr(event, name, None) for name in _FIELDS])
    if isinstance(event, InvalidEvent):
        return row, event._replace(message=event.message.encode(errors="backslashreplace").decode())
    if hasattr(event, "graph_id") or hasattr(event, "vertex_id"):
        return row, None
    message = f"expected a VertexEvent, a dict or a beam.Row, not {brief(event)}"
    payload = event if isinstance(event, bytes) else ascii(event).encode()
    return row, InvalidEvent(Reason.UNDECODABLE, message, payload)


def coerce(values: Row) -> tuple[Row, InvalidEvent | None]:
    """Each value in its plain type, with None for any that does not fit, and the first fault."""
    given, fault = dict(zip(_FIELDS, values, strict=True)), None
    row = []
    for name, value in given.items():
        try:
            row.append(None if value is None else converters(from_file=False)[name](value))
        except (ValueError, TypeError, ArithmeticError) as problem:
            row.append(None)
            fault = fault or InvalidEvent(*complaint(name, problem, value), to_payload(given))
    return tuple(row), fault


def _array(
    kind: pa.DataType,
    size: int,
    mask: pa.Buffer | None,
    columns: list[Column],
    children: list[pa.Array] | None = None,
) -> pa.Array:
    buffers = [pa.py_buffer(column.to_bytes()) for column in columns]
    return pa.Array.from_buffers(kind, size, [mask, *buffers], children=children)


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
