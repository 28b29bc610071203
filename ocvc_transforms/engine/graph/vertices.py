"""A row for each vertex that is present or awaited, in slots that are used again."""

from typing import NamedTuple

from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.graph.expiry import Expiry
from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.engine.graph.pending import PendingEdges
from ocvc_transforms.engine.graph.unsaved import UnsavedRows
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Longs, Octets

# The position of a slot whose vertex has not arrived: a pending edge names it, or it is free.
_ABSENT = -1
# Above this a graph is prefetched: even a small one is out of the cache when many take turns.
_FEW_VERTICES, _PREFETCHED_AT_ONCE = 256, 128


class Row(NamedTuple):
    potential: float
    in_cover: bool
    room: float


class Vertices:
    def __init__(self, kernel: Kernel, expiry: Expiry | None) -> None:
        self.kernel, self.expiry = kernel, expiry
        self.ids = IdTable()
        self.position = Longs()
        self.pending = PendingEdges()
        self.unsaved = UnsavedRows()
        # When stored, a vertex also has its slot and its id's length, and an edge three numbers.
        self.vertex_bytes, self.edge_bytes = 8, 12
        for column in self.stored_columns():
            self.vertex_bytes += column.width
        for column in self._lasting_columns():
            column.saves_room = True

    def clear_rows(self) -> None:
        self.ids.clear()
        self.pending.clear()
        self.position.size = 0
        if self.expiry is not None:
            self.expiry.clear()

    def is_present(self, slot: int) -> bool:
        return self.position.at[slot] != _ABSENT

    def slot(self, text: Octets, start: int, size: int) -> int:
        """The slot of an id, which gets one if it has none."""
        slot = self.ids.find(text, start, size)
        if slot < 0:
            slot = self.ids.add(text, start, size)
            self.resize(self.ids.length.size)
            self.unsaved.mark(slot)
        return slot

    def live_slot(self, text: Octets, start: int, size: int) -> int:
        """The slot of a vertex that is present, or -1."""
        slot = self.ids.find(text, start, size)
        return slot if slot >= 0 and self.is_present(slot) else -1

    def free(self, slot: int) -> None:
        self.ids.remove(slot)
        self.position.at[slot] = _ABSENT
        self.unsaved.mark(slot)
        if self.expiry is not None:
            self.expiry.forget(slot)

    def row(self, vertex_id: bytes) -> Row | None:
        """Where a vertex stands, if it is present."""
        slot, kernel = self.live_slot(Octets(vertex_id), 0, len(vertex_id)), self.kernel
        if slot < 0:
            return None
        room = kernel.weight.at[slot] - kernel.load.at[slot]
        return Row(kernel.potential.at[slot], bool(kernel.covered.at[slot]), room)

    def resize(self, slots: int) -> None:
        self.kernel.resize(slots)
        self.pending.resize(slots)
        while self.position.size < slots:
            self.position.append(_ABSENT)
        if self.expiry is not None:
            self.expiry.resize(slots)

    def stored_columns(self) -> list[Column]:
        columns = [self.position, *self.kernel.columns()]
        return columns if self.expiry is None else [*columns, self.expiry.named_at]

    def index_stored(self) -> None:
        """Finish a graph of which only the stored parts were filled in."""
        self.ids.index_stored()
        self.pending.link_stored()
        if self.expiry is not None:
            self.expiry.list_stored()

    def row_bytes(self) -> int:
        """What the rows in use take when stored, less the ids' text."""
        return self.vertex_bytes * self.ids.count() + self.edge_bytes * self.pending.count()

    def memory_bytes(self) -> int:
        total = 0
        for column in self._lasting_columns():
            total += column.capacity * column.width
        return total

    def prefetch(self, batch: EventBatch, i: int) -> int:
        """Start loading the rows of the names from event ``i`` on, and say at which it stopped."""
        first = batch.first_name.at[i]
        last = min(batch.lengths.size, first + _PREFETCHED_AT_ONCE)
        if self.position.size <= _FEW_VERTICES:
            return last
        slots = self.ids.prefetch(batch.text, batch.first_byte.at[i], batch.lengths, first, last)
        for j in range(slots.size):
            slot = slots.at[j]
            pointers.prefetch(self.position.at, slot)
            pointers.prefetch(self.kernel.potential.at, slot)
            pointers.prefetch(self.kernel.weight.at, slot)
            pointers.prefetch(self.kernel.load.at, slot)
            pointers.prefetch(self.kernel.residual.at, slot)
            pointers.prefetch(self.kernel.covered.at, slot)
            pointers.prefetch(self.kernel.side.at, slot)
            if self.expiry is not None:
                self.expiry.prefetch(slot)
            if self.unsaved.tracked:
                pointers.prefetch(self.unsaved.marked.at, slot)
        return last

    def _lasting_columns(self) -> list[Column]:
        columns = self.stored_columns() + self.ids.columns() + self.pending.columns()
        return [*columns, self.unsaved.marked, *(self.expiry.columns() if self.expiry else ())]
