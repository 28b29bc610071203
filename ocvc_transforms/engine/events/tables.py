"""Events as Arrow tables: the form in which they pass between the formats and the engine."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby, islice
from typing import Any

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events import (
    EVENT_FIELDS,
    InvalidEvent,
    Kind,
    Reason,
    Side,
    VertexEvent,
    WeightedEdge,
    make_event,
)
from ocvc_transforms.engine.events.coercion import Row, coerce, fields_of, unreadable_fields
from ocvc_transforms.engine.events.names import listed, match_names, names_in_object
from ocvc_transforms.engine.events.payloads import from_micros
from ocvc_transforms.errors import InputError
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Floats, Longs, Octets
from ocvc_transforms.values.times import to_time

_FIELDS = EVENT_FIELDS  # A copy that the .pxd makes a C variable.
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
        "neighbor_weight": pa.float64(),
        "reason": pa.string(),
        "message": pa.string(),
        "payload": pa.binary(),
    }
)
_NEIGHBOR_WEIGHT = EVENT_TABLE.get_field_index("neighbor_weight")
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
    """A user's table as an ``EVENT_TABLE``, by the rules for dicts."""
    if table.schema == EVENT_TABLE:
        return table
    if table.schema == EVENT_TABLE.remove(_NEIGHBOR_WEIGHT):  # As ocvc 0.2 made it.
        return event_table(**{name: table[name] for name in table.column_names})
    wanted = table.column_names
    with suppress(ValueError):  # Each row then says which names clash.
        wanted = [name for name in names_in_object(tuple(wanted)) if name in wanted]
    columns = [_python_values(table[table.column_names.index(name)]) for name in wanted]
    rows = zip(*columns, strict=True) if columns else [()] * len(table)
    return events_to_table(dict(zip(wanted, row, strict=True)) for row in rows)


def _python_values(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        return list(column.to_numpy())  # Python's own dates end at the year 9999.
    return list(column.to_pylist())


def event_tables(events: Iterable[Any]) -> Iterator[pa.Table]:
    """A table, or any mix of events and tables, as ``EVENT_TABLE``s."""
    if isinstance(events, pa.Table):
        events = [events]
    elif hasattr(events, "__arrow_c_stream__") and hasattr(events, "columns"):
        events = [_frame_as_table(events)]
    for are_tables, run in groupby(events, lambda event: isinstance(event, pa.Table)):
        if are_tables:
            yield from map(as_event_table, run)
        else:
            while table := events_to_table(islice(run, _EVENTS_PER_TABLE)):
                yield table


def _frame_as_table(frame: Any) -> pa.Table:
    try:
        table = pa.table(frame)
    except (pa.ArrowException, ValueError) as error:
        raise InputError(
            f"the data frame cannot be read as a table ({error}): pass its rows as dicts"
        ) from None
    if not any(match_names([name], {}).keys() & {"vertex_id"} for name in table.column_names):
        raise InputError(
            f"events need a column vertex_id, and this table has {listed(table.column_names)}: "
            "for a row for each edge, call solve_edges(table)"
        )
    return table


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
        text, offsets = self.text, self.offsets
        # Written out, since a call into another module would cost as much as the copy.
        if value is not None:
            end = text.size + pointers.utf8_size(value)
            if end > text.capacity:
                text.reserve(end)
            pointers.copy_utf8(text.at, text.size, value)
            text.size = end
        if offsets.size == offsets.capacity:
            offsets.reserve(offsets.size + 1)
        offsets.at[offsets.size] = text.size
        offsets.size += 1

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
        self._keys: list[Any] = []
        self._their_names: tuple[str, ...] = _FIELDS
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
        try:
            if type(event) is VertexEvent:
                row: Row = tuple(event) + (None,)  # noqa: RUF005
            elif type(event) is WeightedEdge:
                row = tuple(event)
            elif type(event) is dict:
                row = self._values_of(event)
            else:
                row, fault = fields_of(event)
        except Exception as error:  # Names that clash, or a failing property.
            row, fault = unreadable_fields(event, error)
        try:
            self._append(row)
        except Exception:
            self._drop_unfinished_row()
            row, bad_value = coerce(row)
            self._append(row)
            fault = fault or bad_value
        if fault:
            self._faults[self._weight.size - 1] = fault
        self.size += 1

    def table(self) -> pa.Table:
        return pa.concat_tables([*self._pieces, self._piece()])

    def _values_of(self, event: dict[Any, Any]) -> Row:
        """``fields_of`` would do, but a run of dicts with equal keys needs one look at them."""
        keys = list(event)
        if keys != self._keys:
            self._their_names, self._keys = names_in_object(tuple(keys)), keys
        return tuple([event.get(name) for name in self._their_names])

    def _start_piece(self) -> None:
        self._graph_id, self._vertex_id, self._names = _Texts(), _Texts(), _Texts()
        self._side, self._kind = _Texts(), _Texts()
        self._sequence, self._event_time = Longs(), Longs()
        self._weight, self._neighbor_weight = Floats(), Floats()
        self._first_name = Longs(bytes(8))
        self._present = Octets()  # For each row, a flag for each field.
        self._faults: dict[int, InvalidEvent] = {}

    def _piece(self) -> pa.Table:
        size = self._weight.size
        present = np.frombuffer(self._present.to_bytes(), bool).reshape(size, len(_FIELDS))
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind, neighbor_weight = [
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
            neighbor_weight=_array(pa.float64(), size, neighbor_weight, [self._neighbor_weight]),
            **{
                name: [getattr(self._faults.get(i), name, None) for i in range(size)]
                for name in ("reason", "message", "payload")
                if self._faults
            },
        )

    def _append(self, row: Row) -> None:
        """Raises for a value of any but the usual types, and ``coerce`` then has the last word."""
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind, neighbor_weight = row
        if type(side) is int or type(kind) is int:
            raise TypeError
        if sequence is not None and type(sequence) is not int:
            raise TypeError
        for value in weight, neighbor_weight:
            if value is not None and type(value) is not float and type(value) is not int:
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
        self._neighbor_weight.append(0.0 if neighbor_weight is None else float(neighbor_weight))
        self._weight.append(0.0 if weight is None else float(weight))
        for value in graph_id, vertex_id, sequence, time, neighbors, weight, side, kind:
            self._present.append(value is not None)
        self._present.append(neighbor_weight is not None)

    def _drop_unfinished_row(self) -> None:
        rows = self._weight.size
        self._first_name.resize(rows + 1)
        self._names.keep(self._first_name.at[rows])
        for texts in self._graph_id, self._vertex_id, self._side, self._kind:
            texts.keep(rows)
        self._sequence.resize(rows)
        self._event_time.resize(rows)
        self._neighbor_weight.resize(rows)


def _array(
    kind: pa.DataType,
    size: int,
    mask: pa.Buffer | None,
    columns: list[Column],
    children: list[pa.Array] | None = None,
) -> pa.Array:
    buffers = [pa.py_buffer(column.to_bytes()) for column in columns]
    return pa.Array.from_buffers(kind, size, [mask, *buffers], children=children)


def table_to_events(table: pa.Table) -> Iterator[VertexEvent | WeightedEdge | InvalidEvent]:
    for row in table_rows(table):
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind = row[:8]
        neighbor_weight, reason, message, payload = row[8:]
        if reason is not None:
            yield InvalidEvent(Reason(reason), message, payload, graph_id, sequence, vertex_id)
        else:
            yield make_event(
                graph_id,
                vertex_id,
                sequence,
                time,
                [neighbor for neighbor in neighbors or () if neighbor is not None],
                1.0 if weight is None else weight,
                _MEMBERS.get(side, side),
                Kind.ARRIVAL if kind is None else _MEMBERS.get(kind, kind),
                neighbor_weight,
            )


def table_rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for piece in table.to_batches(max_chunksize=8192):
        yield from zip(*(_to_list(piece[name]) for name in EVENT_TABLE.names), strict=True)


def _to_list(column: pa.Array) -> list[Any]:
    if column.null_count == len(column):
        return [None] * len(column)
    if pa.types.is_timestamp(column.type):
        return [from_micros(micros) for micros in column.cast(pa.int64()).to_pylist()]
    return list(column.to_pylist())
