"""A binary min-heap of (key, item) pairs in two columns: ``heapq`` without an object a pair."""

from ocvc_transforms.native.columns import Ints, Longs


class Heap:
    """Pairs leave by key, then by item. The least is ``keys.at[0]``, ``items.at[0]``."""

    def __init__(self) -> None:
        self.keys = Longs()
        self.items = Ints()

    def push(self, key: int, item: int) -> None:
        size = self.keys.size
        if size == self.keys.capacity:
            self.keys.reserve(size + 1)
            self.items.reserve(self.keys.capacity)
        self.keys.size = self.items.size = size + 1
        self._rise(size, key, item)

    def pop(self) -> int:
        """Remove the least pair and return its item."""
        size = self.keys.size - 1
        self.keys.size = self.items.size = size
        keys, items = self.keys.at, self.items.at
        least = items[0]
        # Sink the hole to a leaf, then let the last pair rise from there: fewer comparisons.
        hole, child = 0, 1
        while child < size:
            if child + 1 < size:
                child += _before(keys[child + 1], items[child + 1], keys[child], items[child])
            keys[hole], items[hole] = keys[child], items[child]
            hole, child = child, 2 * child + 1
        self._rise(hole, keys[size], items[size])
        return least

    def _rise(self, hole: int, key: int, item: int) -> None:
        keys, items = self.keys.at, self.items.at
        while hole > 0:
            parent = (hole - 1) // 2
            if not _before(key, item, keys[parent], items[parent]):
                break
            keys[hole], items[hole] = keys[parent], items[parent]
            hole = parent
        keys[hole], items[hole] = key, item


def _before(key: int, item: int, other_key: int, other_item: int) -> bool:
    return (key < other_key) | ((key == other_key) & (item < other_item))
