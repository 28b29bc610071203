"""Growable typed arrays that cost a pointer access when compiled, and little to create.

A live graph holds a dozen and a worker holds many graphs, so NumPy arrays are too heavy.
Read and write ``column.at[i]``. A local copy of ``at`` is good until the column next grows.
"""

import struct
from collections.abc import Sequence

from ocvc_transforms.native import pointers

_NOTHING = bytearray()


class Column:
    """``size`` items of ``width`` bytes. Room that was never written holds zeros.

    It grows by doubling, or by an eighth if it ``saves_room``: slower, for columns that live long.
    """

    def __init__(self, width: int, data: bytes | bytearray | memoryview) -> None:
        self.width = width
        self.saves_room = False
        self.load(data)

    def load(self, data: bytes | bytearray | memoryview) -> None:
        self.store = bytearray(data)
        self.size = self.capacity = len(self.store) // self.width
        self._view(self.store)

    def _view(self, store: bytearray) -> None:
        raise NotImplementedError

    def reserve(self, capacity: int) -> None:
        if capacity > self.capacity:
            spare = self.capacity // 8 if self.saves_room else self.capacity
            capacity = max(capacity, self.capacity + spare + 16)
            self._view(_NOTHING)
            pointers.add_zeros(self.store, (capacity - self.capacity) * self.width)
            self.capacity = capacity
            self._view(self.store)

    def resize(self, size: int) -> None:
        if size > self.capacity:
            self.reserve(size)
        self.size = size

    def to_bytes(self) -> bytes:
        return pointers.to_bytes(pointers.octets(self.store), 0, self.size * self.width)

    def extend(self, source: "Column", start: int, count: int) -> None:
        end = self.size
        self.resize(end + count)
        width = self.width
        target = pointers.octets(self.store)
        pointers.copy(
            target, end * width, pointers.octets(source.store), start * width, count * width
        )

    def gather(self, rows: "Ints") -> bytearray:
        """The items at ``rows``, packed."""
        width = self.width
        packed = bytearray(rows.size * width)
        target, source = pointers.octets(packed), pointers.octets(self.store)
        for i in range(rows.size):
            pointers.copy(target, i * width, source, rows.at[i] * width, width)
        return packed

    def scatter(self, rows: "Ints", packed: bytearray) -> None:
        """Undo ``gather``."""
        width = self.width
        target, source = pointers.octets(self.store), pointers.octets(packed)
        for i in range(rows.size):
            pointers.copy(target, rows.at[i] * width, source, i * width, width)


class Floats(Column):
    """A column of float64."""

    def __init__(self, data: bytes | bytearray | memoryview = b"") -> None:
        Column.__init__(self, 8, data)

    def _view(self, store: bytearray) -> None:
        self.at = pointers.floats(store)

    def append(self, value: float) -> None:
        if self.size == self.capacity:
            self.reserve(self.size + 1)
        self.at[self.size] = value
        self.size += 1


class Longs(Column):
    """A column of int64."""

    def __init__(self, data: bytes | bytearray | memoryview = b"") -> None:
        Column.__init__(self, 8, data)

    def _view(self, store: bytearray) -> None:
        self.at = pointers.longs(store)

    def append(self, value: int) -> None:
        if self.size == self.capacity:
            self.reserve(self.size + 1)
        self.at[self.size] = value
        self.size += 1


class Ints(Column):
    """A column of int32."""

    def __init__(self, data: bytes | bytearray | memoryview = b"") -> None:
        Column.__init__(self, 4, data)

    def _view(self, store: bytearray) -> None:
        self.at = pointers.ints(store)

    def append(self, value: int) -> None:
        if self.size == self.capacity:
            self.reserve(self.size + 1)
        self.at[self.size] = value
        self.size += 1


class Octets(Column):
    """A column of uint8."""

    def __init__(self, data: bytes | bytearray | memoryview = b"") -> None:
        Column.__init__(self, 1, data)

    def _view(self, store: bytearray) -> None:
        self.at = pointers.octets(store)

    def append(self, value: int) -> None:
        if self.size == self.capacity:
            self.reserve(self.size + 1)
        self.at[self.size] = value
        self.size += 1


def join_columns(parts: Sequence[bytes | bytearray]) -> bytes:
    """Several columns' bytes as one string, for the shuffle and for stored state."""
    return b"".join([struct.pack(f"<B{len(parts)}Q", len(parts), *map(len, parts)), *parts])


def split_columns(data: bytes | memoryview) -> list[memoryview]:
    view = memoryview(data)
    start = 1 + 8 * view[0]
    parts = []
    for size in struct.unpack_from(f"<{view[0]}Q", view, 1):
        parts.append(view[start : start + size])
        start += size
    if start != len(view):
        raise ValueError(f"the columns hold {len(view)} bytes, but their header says {start}")
    return parts
