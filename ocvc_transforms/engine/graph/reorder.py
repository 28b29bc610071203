"""Holds a graph's events until their turn, whatever order they were delivered in."""

from collections.abc import Iterator

from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events import batch as batch_codes
from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.native.heap import Heap

# Copies that the .pxd makes C variables.
_MISSING, _CLOSE = batch_codes.MISSING, batch_codes.CLOSE
_GAPS_REMEMBERED = 32

# The event's batch, its index there, and the reason.
Dismissal = tuple[EventBatch, int, Reason]


class ReorderBuffer:
    """An event's key is its sequence, or its event time.

    Events with one key leave together, so ``released``, the last key to leave, tells which
    events are gone: stored state needs no record of removals. Events with a key up to ``due``
    wait for nothing more. Under sequence order, neither does the one after ``released``.
    """

    def __init__(self, by_sequence: bool, first_sequence: int) -> None:
        self.by_sequence = by_sequence
        self.first_sequence = first_sequence
        self.released = first_sequence - 1 if by_sequence else _MISSING
        self.due = self.highest = _MISSING
        self.missing_events = 0
        self.gaps: list[list[int]] = []
        self.held = EventBatch()
        self.held_bytes = 0
        self.heap = Heap()

    def __len__(self) -> int:
        return self.heap.keys.size

    def lowest(self) -> int:
        """The least key held. The buffer must not be empty."""
        return self.heap.keys.at[0]

    def is_ready(self, capacity: int) -> bool:
        """Whether an event may leave now. Past ``capacity`` events, the first waits no more."""
        if not self.heap.keys.size:
            return False
        key = self.lowest()
        is_next = self.by_sequence and key - 1 == self.released
        return is_next or key <= self.due or self.heap.keys.size > capacity

    def pass_through(self, batch: EventBatch) -> bool:
        """If the batch is just the next events in order, count them as released."""
        if self.heap.keys.size or not self.by_sequence:
            return False
        last = self.released
        for i in range(len(batch)):
            if batch.sequence.at[i] <= last or batch.sequence.at[i] - 1 != last:
                return False
            if batch.kind.at[i] == _CLOSE and i + 1 < len(batch):
                return False
            last += 1
        self.released = last
        return True

    def hold(self, batch: EventBatch) -> list[Dismissal]:
        """Keep the events whose turn is still to come, and dismiss the rest."""
        dismissed = []
        keys = batch.sequence if self.by_sequence else batch.event_time
        for i in range(len(batch)):
            key = keys.at[i]
            if key > self.released:
                self.heap.push(key, len(self.held))
                self.held.append_from(batch, i)
                self.held_bytes += batch.event_bytes(i)
                self.highest = max(self.highest, key)
            else:
                dismissed.append((batch, i, self._why_passed(key)))
        return dismissed

    def release(self, limit: int, capacity: int) -> tuple[EventBatch, list[Dismissal]]:
        """The next ready events in order, about ``limit`` at most, and their repeats.

        It stops at a CLOSE, so that what lies beyond counts neither as a gap nor as a repeat.
        """
        ready = EventBatch()
        repeats: list[Dismissal] = []
        while len(ready) < limit and not ready.is_full() and self.is_ready(capacity):
            key = self.lowest()
            if self.by_sequence and key - 1 != self.released:
                self._skip(self.released + 1, key - 1)
            self.released = key
            index = self._pop()
            if self.heap.keys.size and self.lowest() == key:
                self._release_ties(index, ready, repeats)
            else:
                ready.append_from(self.held, index)
            if ready.kind.at[len(ready) - 1] == _CLOSE:
                break
        if self.held.nbytes() > 2 * self.held_bytes:
            self._drop_released()
        return ready, repeats

    def batches(self) -> Iterator[EventBatch]:
        """Every event held, in the order of delivery."""
        self._drop_released()
        start = 0
        while start < len(self.held):
            batch = self._slice(start)
            start += len(batch)
            yield batch

    def drain(self) -> list[EventBatch]:
        """Give up every event held."""
        if not self.heap.keys.size:
            return []
        batches = list(self.batches())
        self.held, self.heap, self.held_bytes = EventBatch(), Heap(), 0
        return batches

    def reasons_after_end(self, batch: EventBatch) -> list[Reason]:
        reasons = []
        keys = batch.sequence if self.by_sequence else batch.event_time
        for i in range(len(batch)):
            key = keys.at[i]
            reasons.append(Reason.GRAPH_CLOSED if key > self.released else self._why_passed(key))
        return reasons

    def _slice(self, start: int) -> EventBatch:
        batch = EventBatch()
        while start < len(self.held) and not batch.is_full():
            batch.append_from(self.held, start)
            start += 1
        return batch

    def _pop(self) -> int:
        index = self.heap.pop()
        self.held_bytes -= self.held.event_bytes(index)
        return index

    def _release_ties(self, first: int, ready: EventBatch, repeats: list[Dismissal]) -> None:
        ranked = [(self._rank(first), first)]
        while self.heap.keys.size and self.lowest() == self.released:
            index = self._pop()
            ranked.append((self._rank(index), index))
        ranked.sort()
        previous = None
        for rank, index in ranked:
            if rank == previous:
                repeats.append((self.held, index, Reason.DUPLICATE_EVENT))
            else:
                ready.append_from(self.held, index)
            previous = rank

    def _rank(self, index: int) -> tuple[object, ...]:
        """Orders the events of one key. Those of equal rank are repeats."""
        if self.by_sequence:
            return ()
        kind = self.held.kind.at[index]
        return kind == _CLOSE, self.held.sequence.at[index], self.held.vertex_id(index), kind

    def _skip(self, first: int, last: int) -> None:
        self.missing_events += last - first + 1
        self.gaps.append([first, last])
        if len(self.gaps) > _GAPS_REMEMBERED:
            # An old repeat may now be called late, but a late event is never called a repeat.
            oldest = self.gaps.pop(0)
            self.gaps[0][0] = oldest[0]

    def _why_passed(self, key: int) -> Reason:
        if key == _MISSING:
            return Reason.MISSING_ORDER_KEY
        if not self.by_sequence or key < self.first_sequence:
            return Reason.TOO_LATE
        for first, last in self.gaps:
            if first <= key <= last:
                return Reason.TOO_LATE
        return Reason.DUPLICATE_EVENT

    def _drop_released(self) -> None:
        old, self.held, self.heap = self.held, EventBatch(), Heap()
        keys = old.sequence if self.by_sequence else old.event_time
        for i in range(len(old)):
            if keys.at[i] > self.released:
                self.heap.push(keys.at[i], len(self.held))
                self.held.append_from(old, i)
