"""A priority queue for small whole keys, with a list for each. It is quicker than a heap."""

from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Ints


class Buckets:
    """Items leave by key, and then in the order that they came."""

    def __init__(self) -> None:
        self.lowest = 0
        self._first, self._last, self._item, self._next = Ints(), Ints(), Ints(), Ints()

    def clear(self, keys: int, pushes: int) -> None:
        """Become empty, with room for this many pushes of keys from 0 to ``keys - 1``."""
        self._first.reserve(keys)
        self._last.reserve(keys)
        self._item.reserve(pushes)
        self._next.reserve(pushes)
        self._item.size, self.lowest = 0, keys
        for key in range(keys):
            self._first.at[key] = -1

    def push(self, key: int, item: int) -> None:
        entry = self._item.size
        self._item.at[entry], self._next.at[entry], self._item.size = item, -1, entry + 1
        if self._first.at[key] < 0:
            self._first.at[key] = entry
        else:
            self._next.at[self._last.at[key]] = entry
        self._last.at[key], self.lowest = entry, min(self.lowest, key)

    def pop(self) -> int:
        """Remove and return the next item, whose key is then ``lowest``. There must be one."""
        while self._first.at[self.lowest] < 0:
            self.lowest += 1
        entry = self._first.at[self.lowest]
        self._first.at[self.lowest] = following = self._next.at[entry]
        pointers.prefetch(self._next.at, following)
        pointers.prefetch(self._item.at, following)
        return self._item.at[entry]

    def likely_next(self) -> int:
        """After a ``pop``: the next item of the same key, or any item if there is none."""
        return self._item.at[max(self._first.at[self.lowest], 0)]
