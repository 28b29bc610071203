"""Copies event objects into Arrow columns as they come, so that each can be freed at once.

Thousands of dicts held for ``pyarrow.array`` cost more in cache misses and garbage collection than
the algorithm does.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent, VertexEvent
from ocvc_transforms.engine.events.coercion import Row, coerce, fields_of, to_micros
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Floats, Longs, Octets

_FIELDS = VertexEvent._fields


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


class Tabulator:
    """Takes ``VertexEvent``s, dicts and rows. One that is no event becomes a refused row."""

    def __init__(self) -> None:
        self.size = 0
        self._graph_id, self._vertex_id, self._names = _Texts(), _Texts(), _Texts()
        self._side, self._kind = _Texts(), _Texts()
        self._sequence, self._event_time, self._weight = Longs(), Longs(), Floats()
        self._first_name = Longs(bytes(8))
        self._present = Octets()  # For each row, a flag for each field.
        self._faults: dict[int, InvalidEvent] = {}

    def text_bytes(self) -> int:
        return self._graph_id.text.size + self._vertex_id.text.size + self._names.text.size

    def add(self, event: Any) -> None:
        fault = None
        if type(event) is VertexEvent:
            row: Row = tuple(event)
        elif type(event) is dict:  # ``fields_of`` would do, but is not compiled.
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
            self._faults[self.size] = fault
        self.size += 1

    def columns(self) -> dict[str, Any]:
        """The arguments for ``event_table``."""
        size = self.size
        present = np.frombuffer(self._present.to_bytes(), bool).reshape(size, len(_FIELDS))
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind = [
            None if flags.all() else pa.py_buffer(np.packbits(flags, bitorder="little"))
            for flags in present.T
        ]
        names = self._names.array(None)
        columns = {
            "graph_id": self._graph_id.array(graph_id),
            "vertex_id": self._vertex_id.array(vertex_id),
            "sequence": _array(pa.int64(), size, sequence, [self._sequence]),
            "event_time": _array(pa.int64(), size, time, [self._event_time]),
            "neighbors": _array(
                pa.large_list(names.type), size, neighbors, [self._first_name], [names]
            ),
            "weight": _array(pa.float64(), size, weight, [self._weight]),
            "side": self._side.array(side),
            "kind": self._kind.array(kind),
        }
        if self._faults:
            for name in ("reason", "message", "payload"):
                columns[name] = [getattr(self._faults.get(i), name, None) for i in range(size)]
        return columns

    def _append(self, row: Row) -> None:
        """Raises for a value of any but the usual types, and ``coerce`` then has the last word."""
        graph_id, vertex_id, sequence, time, neighbors, weight, side, kind = row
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
        self._event_time.append(0 if time is None else to_micros(time))
        self._weight.append(0.0 if weight is None else float(weight))
        for value in row:
            self._present.append(value is not None)

    def _drop_unfinished_row(self) -> None:
        self._first_name.resize(self.size + 1)
        self._names.keep(self._first_name.at[self.size])
        for texts in self._graph_id, self._vertex_id, self._side, self._kind:
            texts.keep(self.size)
        self._sequence.resize(self.size)
        self._event_time.resize(self.size)


def _array(
    kind: pa.DataType,
    size: int,
    mask: pa.Buffer | None,
    columns: list[Column],
    children: list[pa.Array] | None = None,
) -> pa.Array:
    buffers = [pa.py_buffer(column.to_bytes()) for column in columns]
    return pa.Array.from_buffers(kind, size, [mask, *buffers], children=children)
