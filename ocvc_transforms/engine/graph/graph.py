"""One graph: applies events that are already in order, and refuses those that do not fit it."""

from ocvc_transforms.algorithms import kernel as kernel_codes
from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events import batch as batch_codes
from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.engine.graph.pending import PendingEdges
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.engine.graph.unsaved import UnsavedRows
from ocvc_transforms.engine.options import Options
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Ints, Longs, Octets
from ocvc_transforms.native.heap import Heap

# Copies that the .pxd makes C variables.
_ARRIVAL, _DEPARTURE, _CLOSE = batch_codes.ARRIVAL, batch_codes.DEPARTURE, batch_codes.CLOSE
_NO_SIDE, _LEFT = kernel_codes.NO_SIDE, kernel_codes.LEFT
_INFINITY, _NAN = float("inf"), float("nan")
# The position of a slot whose vertex has not arrived: a pending edge names it, or it is free.
_ABSENT = -1
_FITS_IN_CACHE, _MOST_PREFETCHED = 16_384, 256

# The event's index, the reason, and the neighbour if only an edge was refused.
Refusal = tuple[int, Reason, bytes | None]


class Graph:
    def __init__(self, options: Options, threshold: float) -> None:
        self.kernel = Kernel(options.algorithm, options.function, options.matching, threshold)
        self.one_sided = options.function.one_sided
        self.rounds = options.algorithm != "greedy"
        self.ids = IdTable()
        self.position = Longs()
        self.pending = PendingEdges()
        self.unsaved = UnsavedRows()
        self.vertices = self.departures = self.edges = self.dropped_edges = 0
        self.bipartite = self.closed = False
        self._by_position = Heap()
        self._neighbors = Ints()
        for column in self._lasting_columns():
            column.saves_room = True

    def apply(self, batch: EventBatch, recorder: Recorder) -> list[Refusal]:
        refusals: list[Refusal] = []
        for i in range(len(batch)):
            kind = batch.kind.at[i]
            if self.closed:
                refusals.append((i, Reason.GRAPH_CLOSED, None))
            elif kind == _ARRIVAL:
                if self.position.size > _FITS_IN_CACHE:
                    self._prefetch(batch, i)
                self._arrive(batch, i, recorder, refusals)
            elif kind == _DEPARTURE:
                self._depart(batch, i, recorder, refusals)
            elif kind == _CLOSE:
                self.closed = True
            else:  # Refused before the shuffle; it carries its own reason.
                refusals.append((i, Reason.INVALID_FIELD, None))
        return refusals

    def record_potentials(self, start: int, stop: int, recorder: Recorder) -> None:
        for slot in range(start, min(stop, self.position.size)):
            if self.position.at[slot] != _ABSENT:
                recorder.final_potential(slot, self.position.at[slot])

    def potential(self, vertex_id: bytes) -> float | None:
        slot = self._live_slot(Octets(vertex_id), 0, len(vertex_id))
        return None if slot < 0 else self.kernel.potential.at[slot]

    def rounding_threshold(self) -> float:
        """NaN where the integral cover is not rounded."""
        return self.kernel.threshold if self.bipartite and self.rounds else _NAN

    def resize(self, slots: int) -> None:
        self.kernel.resize(slots)
        self.pending.resize(slots)
        while self.position.size < slots:
            self.position.append(_ABSENT)

    def stored_columns(self) -> list[Column]:
        return [self.position, *self.kernel.columns()]

    def memory_bytes(self) -> int:
        total = 0
        for column in self._lasting_columns():
            total += column.capacity * column.width
        return total

    def _lasting_columns(self) -> list[Column]:
        columns = self.stored_columns() + self.ids.columns() + self.pending.columns()
        return [*columns, self.unsaved.marked]

    def _prefetch(self, batch: EventBatch, i: int) -> None:
        """Start loading the rows that an arrival will read. It changes nothing."""
        first = batch.first_name.at[i]
        last = min(batch.first_name.at[i + 1], first + _MOST_PREFETCHED)
        slots = self.ids.prefetch(batch.text, batch.first_byte.at[i], batch.lengths, first, last)
        for j in range(slots.size):
            slot = slots.at[j]
            pointers.prefetch(self.position.at, slot)
            pointers.prefetch(self.kernel.potential.at, slot)
            pointers.prefetch(self.kernel.weight.at, slot)
            pointers.prefetch(self.kernel.residual.at, slot)
            pointers.prefetch(self.kernel.load.at, slot)
            pointers.prefetch(self.kernel.covered.at, slot)
            pointers.prefetch(self.kernel.side.at, slot)
            pointers.prefetch(self.unsaved.marked.at, slot)

    def _arrive(
        self, batch: EventBatch, i: int, recorder: Recorder, refusals: list[Refusal]
    ) -> None:
        side = batch.side.at[i]
        bipartite = self.bipartite if self.vertices else side != _NO_SIDE
        if side == _NO_SIDE and (bipartite or self.one_sided):
            refusals.append((i, Reason.MISSING_SIDE, None))
            return
        size = batch.lengths.at[batch.first_name.at[i]]
        slot = self._slot(batch.text, batch.first_byte.at[i], size)
        if self.position.at[slot] != _ABSENT:
            refusals.append((i, Reason.DUPLICATE_VERTEX, None))
            return

        self.bipartite = bipartite
        if not bipartite:
            side = _NO_SIDE
        self._collect_edges(batch, i, slot, refusals)
        self._accept_edges(i, batch.weight.at[i], side, refusals)
        self.kernel.arrive(slot, batch.weight.at[i], side, self._neighbors)

        position = self.vertices + self.departures
        self.position.at[slot] = position
        self.vertices += 1
        self.edges += self._neighbors.size
        self.unsaved.mark(slot)
        for j in range(self.kernel.changed.size):
            self.unsaved.mark(self.kernel.changed.at[j])
        recorder.arrival(slot, position, batch.sequence.at[i], self.rounding_threshold())

    def _collect_edges(self, batch: EventBatch, i: int, slot: int, refusals: list[Refusal]) -> None:
        """Queue the live vertices that list the newcomer or that it lists. Other edges wait."""
        while self.pending.newest(slot) >= 0:
            other = self.pending.pop(slot)
            self._by_position.push(self.position.at[other], other)

        has_loop = False
        byte = batch.first_byte.at[i] + batch.lengths.at[batch.first_name.at[i]]
        for name in range(batch.first_name.at[i] + 1, batch.first_name.at[i + 1]):
            other = self._slot(batch.text, byte, batch.lengths.at[name])
            byte += batch.lengths.at[name]
            if other == slot:
                has_loop = True
            elif self.position.at[other] != _ABSENT:
                self._by_position.push(self.position.at[other], other)
            elif self.pending.newest(other) != slot:
                self.pending.add(slot, other)
        if has_loop:
            refusals.append((i, Reason.SELF_LOOP, self.ids.name(slot)))

    def _accept_edges(self, i: int, weight: float, side: int, refusals: list[Refusal]) -> None:
        """Take each queued vertex once, earliest first: how edges were listed must not matter."""
        self._neighbors.resize(0)
        previous = -1
        while self._by_position.keys.size:
            other = self._by_position.pop()
            if other == previous:
                continue
            previous = other
            if side != _NO_SIDE and self.kernel.side.at[other] == side:
                refusals.append((i, Reason.SAME_SIDE, self.ids.name(other)))
            elif weight == _INFINITY and self.kernel.weight.at[other] == _INFINITY:
                refusals.append((i, Reason.INFINITE_WEIGHTS, self.ids.name(other)))
            elif self.one_sided and side == _LEFT:
                refusals.append((i, Reason.LEFT_REVEALS_EDGE, self.ids.name(other)))
            else:
                self._neighbors.append(other)

    def _depart(
        self, batch: EventBatch, i: int, recorder: Recorder, refusals: list[Refusal]
    ) -> None:
        size = batch.lengths.at[batch.first_name.at[i]]
        slot = self._live_slot(batch.text, batch.first_byte.at[i], size)
        if slot < 0:
            refusals.append((i, Reason.UNKNOWN_VERTEX, None))
            return
        recorder.final_potential(slot, self.position.at[slot])
        self.kernel.depart(slot)
        while self.pending.newest(slot) >= 0:
            awaited = self.pending.pop(slot)
            self.dropped_edges += 1
            if self.pending.newest(awaited) < 0:
                self._free(awaited)
        self._free(slot)
        self.departures += 1

    def _slot(self, text: Octets, start: int, size: int) -> int:
        slot = self.ids.find(text, start, size)
        if slot < 0:
            slot = self.ids.add(text, start, size)
            self.resize(self.ids.length.size)
            self.unsaved.mark(slot)
        return slot

    def _live_slot(self, text: Octets, start: int, size: int) -> int:
        slot = self.ids.find(text, start, size)
        return slot if slot >= 0 and self.position.at[slot] != _ABSENT else -1

    def _free(self, slot: int) -> None:
        self.ids.remove(slot)
        self.position.at[slot] = _ABSENT
        self.unsaved.mark(slot)
