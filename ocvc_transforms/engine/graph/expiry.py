"""Which vertices no event has named for too long."""

import sys

import numpy as np

from ocvc_transforms.engine.events.batch import MISSING
from ocvc_transforms.engine.graph.lineup import Lineup
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Ints, Longs
from ocvc_transforms.native.heap import Heap

# Copies that the .pxd makes C variables.
_UNNAMED, _NEVER = MISSING, sys.maxsize
_END, _UNLISTED = -1, -2


class Expiry:
    """The present vertices in a doubly linked list, by when they were last named: O(1) a name.

    A time that is earlier than the list's last would have to search for its place. Such a
    straggler goes in a heap, where an entry counts only while it has its vertex's time.
    """

    def __init__(self, lifetime: int) -> None:
        self.lifetime = lifetime
        self.named_at = Longs()
        self._older, self._newer = Ints(), Ints()
        self._stragglers = Heap()
        self.clear()

    def clear(self) -> None:
        self.named_at.size = self._older.size = self._newer.size = 0
        self._stragglers.keys.size = self._stragglers.items.size = 0
        self._oldest = self._newest = _END

    def resize(self, slots: int) -> None:
        while self.named_at.size < slots:
            self.named_at.append(_UNNAMED)
            self._older.append(_UNLISTED)
            self._newer.append(_UNLISTED)

    def columns(self) -> list[Column]:
        return [self._older, self._newer, self._stragglers.keys, self._stragglers.items]

    def prefetch(self, slot: int) -> None:
        pointers.prefetch(self.named_at.at, slot)
        pointers.prefetch(self._older.at, slot)
        pointers.prefetch(self._newer.at, slot)

    def name(self, slot: int, time: int) -> None:
        if time > self.named_at.at[slot]:
            self.forget(slot)
            self.named_at.at[slot] = time
            self._list(slot)

    def forget(self, slot: int) -> None:
        self.named_at.at[slot] = _UNNAMED
        older, newer = self._older.at[slot], self._newer.at[slot]
        if older == _UNLISTED:
            return
        if older == _END:
            self._oldest = newer
        else:
            self._newer.at[older] = newer
        if newer == _END:
            self._newest = older
        else:
            self._older.at[newer] = older
        self._older.at[slot] = _UNLISTED

    def first_due(self) -> int:
        """When the next vertex expires, or ``sys.maxsize``. Stale stragglers are dropped."""
        heap = self._stragglers
        while heap.keys.size and self.named_at.at[heap.items.at[0]] != heap.keys.at[0]:
            heap.pop()
        due = _NEVER if self._oldest == _END else self.named_at.at[self._oldest] + self.lifetime
        return min(due, heap.keys.at[0] + self.lifetime) if heap.keys.size else due

    def last_due(self) -> int:
        """When the whole list has expired."""
        if self._newest == _END:
            return self.first_due()
        return self.named_at.at[self._newest] + self.lifetime

    def line_up_due(self, time: int, lineup: Lineup) -> None:
        """Add all who have expired by ``time``. The caller must ``forget`` them."""
        named_at, heap, latest = self.named_at.at, self._stragglers, time - self.lifetime
        slot = self._oldest
        while slot != _END and named_at[slot] <= latest:
            lineup.add(named_at[slot], slot)
            slot = self._newer.at[slot]
        while heap.keys.size and heap.keys.at[0] <= latest:
            named = heap.keys.at[0]
            slot = heap.pop()
            if named_at[slot] == named:
                lineup.add(named, slot)

    def list_stored(self) -> None:
        """Finish one of which only ``named_at`` was filled in."""
        order = np.argsort(np.frombuffer(self.named_at.to_bytes(), np.int64))
        slots = Ints(order.astype(np.int32).tobytes())
        for i in range(slots.size):
            if self.named_at.at[slots.at[i]] != _UNNAMED:
                self._list(slots.at[i])

    def _list(self, slot: int) -> None:
        time, last = self.named_at.at[slot], self._newest
        if last != _END and time < self.named_at.at[last]:
            self._stragglers.push(time, slot)
            return
        self._older.at[slot], self._newer.at[slot], self._newest = last, _END, slot
        if last == _END:
            self._oldest = slot
        else:
            self._newer.at[last] = slot
