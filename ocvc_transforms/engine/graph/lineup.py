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
        slots.size = 0
        while heap.keys.size:
            position, start = heap.keys.at[0], slots.size
            slots.append(heap.pop())
            while heap.keys.size and heap.keys.at[0] == position:
                slot = heap.pop()
                if slot != slots.at[slots.size - 1]:
                    slots.append(slot)
            if slots.size > start + 1:
                self._sort_by_id(slots, start)

    def _sort_by_id(self, slots: Ints, start: int) -> None:
        """They arrived with one event. Slots would not do: a restored graph assigns others."""
        named = sorted(
            [(self._ids.name(slots.at[i]), slots.at[i]) for i in range(start, slots.size)]
        )
        for i in range(start, slots.size):
            slots.at[i] = named[i - start][1]
