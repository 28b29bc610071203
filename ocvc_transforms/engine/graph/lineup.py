"""Puts vertices in the order of their arrival: how an event listed them must not matter."""

from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.native.columns import Ints
from ocvc_transforms.native.heap import Heap


class Lineup:
    def __init__(self, ids: IdTable) -> None:
        self._ids = ids
        self._heap = Heap()

    def add(self, position: int, slot: int) -> None:
        self._heap.push(position, slot)

    def take(self, slots: Ints) -> None:
        """Fill ``slots`` with each vertex that was added, once, earliest first."""
        heap = self._heap
        slots.reserve(heap.keys.size)
        count = 0
        while heap.keys.size:
            position, start = heap.keys.at[0], count
            while heap.keys.size and heap.keys.at[0] == position:
                slot = heap.pop()
                if count == start or slot != slots.at[count - 1]:
                    slots.at[count] = slot
                    count += 1
            if count > start + 1:
                self._sort_by_id(slots, start, count)
        slots.size = count

    def _sort_by_id(self, slots: Ints, start: int, stop: int) -> None:
        """They arrived with one event. Slots would not do: a restored graph assigns others."""
        if stop == start + 2:  # The ends of one edge, which is by far the commonest case.
            first, second = slots.at[start], slots.at[start + 1]
            if self._ids.name(second) < self._ids.name(first):
                slots.at[start], slots.at[start + 1] = second, first
            return
        named = sorted([(self._ids.name(slots.at[i]), slots.at[i]) for i in range(start, stop)])
        for i in range(start, stop):
            slots.at[i] = named[i - start][1]
