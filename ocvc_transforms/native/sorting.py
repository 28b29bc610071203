"""A stable merge sort of (key, item) pairs in two columns. Unlike NumPy's, it is quick on two."""

from ocvc_transforms.native.columns import Ints, Longs


class Sorter:
    """``clear``, ``add`` the pairs, ``sort``, and read ``keys`` and ``items``."""

    def __init__(self) -> None:
        self.keys, self.items = Longs(), Ints()
        self._merged_keys, self._merged_items = Longs(), Ints()

    def clear(self, room: int) -> None:
        """Forget the pairs, and make room for this many."""
        self.keys.reserve(room)
        self.items.reserve(room)
        self.keys.size = self.items.size = 0

    def add(self, key: int, item: int) -> None:
        size = self.keys.size
        self.keys.at[size], self.items.at[size] = key, item
        self.keys.size = self.items.size = size + 1

    def sort(self) -> None:
        size, run = self.keys.size, 1
        self._merged_keys.resize(size)
        self._merged_items.resize(size)
        while run < size:
            start = 0
            while start < size:
                self._merge(start, min(start + run, size), min(start + 2 * run, size))
                start += 2 * run
            self.keys, self._merged_keys = self._merged_keys, self.keys
            self.items, self._merged_items = self._merged_items, self.items
            run *= 2

    def _merge(self, start: int, middle: int, stop: int) -> None:
        keys, items = self.keys.at, self.items.at
        merged_keys, merged_items = self._merged_keys.at, self._merged_items.at
        left, right = start, middle
        for i in range(start, stop):
            if left < middle and right < stop:
                goes_right = keys[right] < keys[left]
            else:
                goes_right = left == middle
            # Arithmetic, because the processor cannot predict this choice.
            taken = left + goes_right * (right - left)
            merged_keys[i], merged_items[i] = keys[taken], items[taken]
            left += 1 - goes_right
            right += goes_right
