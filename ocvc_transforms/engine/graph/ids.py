"""Vertex ids to slots and back. A dict would triple a vertex's memory, and need a str a look-up."""

import secrets

from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Ints, Longs, Octets

_FREE = -1
_MOST_BUCKETS_KEPT = 256  # Each must be emptied for the next graph.
# Differs by process, so no fixed set of ids collides everywhere. Results never depend on it.
_SALT = secrets.randbits(62)


class IdTable:
    """Open addressing with linear probing. A bucket is two cells: slot + 1 (0: empty), and hash."""

    def __init__(self) -> None:
        self.start = Longs()
        self.length = Ints()
        self.text = Octets()
        self.free = Ints()
        self.text_in_use = 0
        self.buckets = Ints(bytes(8 * 16))
        self.mask = 15
        self._likely = Ints()

    def clear(self) -> None:
        self.start.size = self.length.size = self.text.size = self.free.size = self.text_in_use = 0
        if self.mask > _MOST_BUCKETS_KEPT:
            self.buckets.size, self.mask = 32, 15
        for i in range(self.buckets.size):
            self.buckets.at[i] = 0

    def count(self) -> int:
        return self.length.size - self.free.size

    def holds(self, slot: int) -> bool:
        return self.length.at[slot] != _FREE

    def name(self, slot: int) -> bytes:
        return pointers.to_bytes(self.text.at, self.start.at[slot], self.length.at[slot])

    def find(self, source: Octets, start: int, size: int) -> int:
        """The slot of the id at ``source[start : start + size]``, or -1."""
        code = pointers.hash_of(source.at, start, size, _SALT)
        buckets = self.buckets.at
        bucket = code & self.mask
        while buckets[2 * bucket]:
            slot = buckets[2 * bucket] - 1
            if (
                buckets[2 * bucket + 1] == code
                and self.length.at[slot] == size
                and pointers.same(self.text.at, self.start.at[slot], source.at, start, size)
            ):
                return slot
            bucket = (bucket + 1) & self.mask
        return -1

    def prefetch(self, source: Octets, start: int, lengths: Ints, first: int, last: int) -> Ints:
        """Start loading all that ``find`` will read for a run of ids. Returns their likely slots.

        In a large table each look-up waits for memory three times. This way they wait together.
        """
        likely, buckets = self._likely, self.buckets.at
        likely.resize(last - first)
        for i in range(likely.size):
            likely.at[i] = pointers.hash_of(source.at, start, lengths.at[first + i], _SALT)
            start += lengths.at[first + i]
            pointers.prefetch(self.buckets.at, 2 * (likely.at[i] & self.mask))
        for i in range(likely.size):
            bucket = likely.at[i] & self.mask
            while buckets[2 * bucket] and buckets[2 * bucket + 1] != likely.at[i]:
                bucket = (bucket + 1) & self.mask
            likely.at[i] = slot = max(buckets[2 * bucket] - 1, 0)
            pointers.prefetch(self.start.at, slot)
            pointers.prefetch(self.length.at, slot)
        if self.start.size:  # Slot 0 stands in for a new id, and an empty table has none.
            for i in range(likely.size):
                pointers.prefetch(self.text.at, self.start.at[likely.at[i]])
        return likely

    def add(self, source: Octets, start: int, size: int) -> int:
        """Give a slot to an id that has none."""
        if self.free.size:
            self.free.size -= 1
            slot = self.free.at[self.free.size]
        else:
            slot = self.length.size
        self.store(slot, source, start, size)
        self._make_room()
        self._index(slot, pointers.hash_of(source.at, start, size, _SALT))
        return slot

    def remove(self, slot: int) -> None:
        self._unindex(slot)
        self.text_in_use -= self.length.at[slot]
        self.length.at[slot] = _FREE
        self.free.append(slot)
        # Compacting visits every slot, so it waits for garbage in proportion.
        if self.text.size > 2 * self.text_in_use + self.length.size:
            self._compact_text()

    def store(self, slot: int, source: Octets, start: int, size: int) -> None:
        """Set a slot's id without indexing it. A size of -1 frees the slot."""
        while self.length.size <= slot:
            self.start.append(0)
            self.length.append(_FREE)
        self.text_in_use += max(size, 0) - max(self.length.at[slot], 0)
        self.start.at[slot] = self.text.size
        self.length.at[slot] = size
        self.text.extend(source, start, max(size, 0))

    def index_stored(self) -> None:
        """Finish a table that was filled by ``store`` alone."""
        self._compact_text()
        for slot in range(self.length.size):
            if not self.holds(slot):
                self.free.append(slot)
        self._make_room()
        for slot in range(self.length.size):
            if self.holds(slot):
                self._index(slot, self._stored_hash(slot))

    def columns(self) -> list[Column]:
        return [self.start, self.length, self.text, self.free, self.buckets]

    def _stored_hash(self, slot: int) -> int:
        return pointers.hash_of(self.text.at, self.start.at[slot], self.length.at[slot], _SALT)

    def _index(self, slot: int, code: int) -> None:
        buckets = self.buckets.at
        bucket = code & self.mask
        while buckets[2 * bucket]:
            bucket = (bucket + 1) & self.mask
        buckets[2 * bucket] = slot + 1
        buckets[2 * bucket + 1] = code

    def _unindex(self, slot: int) -> None:
        buckets, mask = self.buckets.at, self.mask
        hole = self._stored_hash(slot) & mask
        while buckets[2 * hole] != slot + 1:
            hole = (hole + 1) & mask
        # Shift back every entry whose probe passes the hole, so that no tombstones pile up.
        bucket = (hole + 1) & mask
        while buckets[2 * bucket]:
            if (bucket - buckets[2 * bucket + 1]) & mask >= (bucket - hole) & mask:
                buckets[2 * hole] = buckets[2 * bucket]
                buckets[2 * hole + 1] = buckets[2 * bucket + 1]
                hole = bucket
            bucket = (bucket + 1) & mask
        buckets[2 * hole] = 0

    def _make_room(self) -> None:
        old = self.buckets
        while 10 * self.count() > 7 * self.mask:
            self.mask = 2 * self.mask + 1
        if old.size <= 2 * self.mask:
            self.buckets = Ints()
            self.buckets.resize(2 * (self.mask + 1))
            for bucket in range(old.size // 2):
                if old.at[2 * bucket]:
                    self._index(old.at[2 * bucket] - 1, old.at[2 * bucket + 1])

    def _compact_text(self) -> None:
        old, self.text = self.text, Octets()
        self.text.saves_room = old.saves_room
        self.text.reserve(self.text_in_use)
        for slot in range(self.length.size):
            if self.holds(slot):
                start, self.start.at[slot] = self.start.at[slot], self.text.size
                self.text.extend(old, start, self.length.at[slot])
