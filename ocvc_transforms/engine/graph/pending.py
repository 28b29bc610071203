"""Edges that wait for one of their ends to arrive."""

from ocvc_transforms.engine.graph.unsaved import UnsavedRows
from ocvc_transforms.native.columns import Column, Ints

_NONE = -1


class PendingEdges:
    """An edge is in a doubly linked list at each end, so either end removes it in O(1).

    Edge ``e`` has the halves ``2e`` and ``2e + 1``, and ``ends[half]`` is the slot that lists it.
    """

    def __init__(self) -> None:
        self.first = Ints()
        self.ends = Ints()
        self.after = Ints()
        self.before = Ints()
        self.free = Ints()
        self.unsaved = UnsavedRows()

    def clear(self) -> None:
        self.first.size = self.ends.size = self.after.size = self.before.size = self.free.size = 0

    def count(self) -> int:
        return self.ends.size // 2 - self.free.size

    def resize(self, slots: int) -> None:
        while self.first.size < slots:
            self.first.append(_NONE)

    def newest(self, slot: int) -> int:
        """The other end of the slot's newest edge, or -1 if it has none."""
        half = self.first.at[slot]
        return _NONE if half == _NONE else self.ends.at[half ^ 1]

    def add(self, slot: int, awaited: int) -> None:
        if self.free.size:
            self.free.size -= 1
            edge = self.free.at[self.free.size]
        else:
            edge = self.ends.size // 2
        self.store(edge, slot, awaited)
        self._link(2 * edge)
        self._link(2 * edge + 1)
        self.unsaved.mark(edge)

    def pop(self, slot: int) -> int:
        """Remove the slot's newest edge and return its other end."""
        other = self.newest(slot)
        edge = self.first.at[slot] // 2
        self._unlink(2 * edge)
        self._unlink(2 * edge + 1)
        self.free.append(edge)
        self.unsaved.mark(edge)
        return other

    def store(self, edge: int, slot: int, awaited: int) -> None:
        """Set an edge's ends without linking it. Ends of -1 free the edge."""
        while self.ends.size < 2 * edge + 2:
            self.ends.append(_NONE)
            self.after.append(_NONE)
            self.before.append(_NONE)
        self.ends.at[2 * edge] = slot
        self.ends.at[2 * edge + 1] = awaited

    def link_stored(self) -> None:
        """Finish edges that were filled in by ``store`` alone."""
        for edge in range(self.ends.size // 2):
            if self.ends.at[2 * edge] == _NONE:
                self.free.append(edge)
            else:
                self._link(2 * edge)
                self._link(2 * edge + 1)

    def columns(self) -> list[Column]:
        return [self.first, self.ends, self.after, self.before, self.free, self.unsaved.marked]

    def _link(self, half: int) -> None:
        slot = self.ends.at[half]
        following = self.first.at[slot]
        self.before.at[half] = _NONE
        self.after.at[half] = following
        if following != _NONE:
            self.before.at[following] = half
        self.first.at[slot] = half

    def _unlink(self, half: int) -> None:
        preceding, following = self.before.at[half], self.after.at[half]
        if preceding == _NONE:
            self.first.at[self.ends.at[half]] = following
        else:
            self.after.at[preceding] = following
        if following != _NONE:
            self.before.at[following] = preceding
        self.ends.at[half] = _NONE
