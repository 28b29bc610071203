"""Holds a graph's events until their turn, whatever order they were delivered in."""

import sys
from collections.abc import Iterator

from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events import batch as batch_codes
from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.options import Options
from ocvc_transforms.native.heap import Heap
from ocvc_transforms.values.dates import FIRST_TIME, LAST_TIME

# Copies that the .pxd makes C variables.
_DEPARTURE, _CLOSE, _EDGE = batch_codes.DEPARTURE, batch_codes.CLOSE, batch_codes.EDGE
_MISSING, _FIRST_TIME, _LAST_TIME = batch_codes.MISSING, FIRST_TIME, LAST_TIME
_GAPS_REMEMBERED = 32

# The event's batch, its index there, and the reason.
Dismissal = tuple[EventBatch, int, Reason]


def time_of(batch: EventBatch, i: int) -> int:
    """An event's own time, or else its element's, or else ``MISSING``."""
    time, timestamp = batch.event_time.at[i], batch.timestamp.at[i]
    # An element that has no time of its own is stamped far outside the calendar.
    return timestamp if time == _MISSING and _FIRST_TIME <= timestamp <= _LAST_TIME else time


class ReorderBuffer:
    """An event's key is its sequence, or its time. Under delivery order nothing is held.

    Events with one key leave together, so ``released``, the last key to leave, tells which
    events are gone: stored state needs no record of removals. Events with a key up to ``due``
    wait for nothing more. Under sequence order, neither does the one after ``released``.
    """

    def __init__(self, options: Options) -> None:
        self.by_sequence = options.order == "sequence"
        self.by_delivery = options.order == "delivery"
        self.first_sequence = options.first_sequence
        # Where time cuts no round and expires nobody, rounds take events that have none.
        takes_untimed = options.needs.rounds and not options.needs_time
        self._untimed_key = _FIRST_TIME if takes_untimed else _MISSING
        self.max_bytes = sys.maxsize
        self.held = EventBatch()
        self.heap = Heap()
        # The first ``_stamped`` of ``held`` by timestamp, filled only when someone asks.
        self._stamps = Heap()
        self.clear()

    def clear(self) -> None:
        self.released = self.first_sequence - 1 if self.by_sequence else _MISSING
        self.due = self.highest = _MISSING
        self.missing_events = self.shift = 0
        self.gaps: list[list[int]] = []
        self.held.keep(0)
        self.held_bytes = self._stamped = 0
        self.heap.keys.size = self.heap.items.size = 0
        self._stamps.keys.size = self._stamps.items.size = 0

    def __len__(self) -> int:
        return self.heap.keys.size

    def lowest(self) -> int:
        """The least key held. The buffer must not be empty."""
        return self.heap.keys.at[0]

    def earliest_timestamp(self) -> int | None:
        """The least timestamp of an event held, if any has one."""
        held, stamps = self.held, self._stamps
        for i in range(self._stamped, len(held)):
            if held.timestamp.at[i] != _MISSING:
                stamps.push(held.timestamp.at[i], i)
        self._stamped = len(held)
        while stamps.keys.size and self._key(held, stamps.items.at[0]) <= self.released:
            stamps.pop()
        return stamps.keys.at[0] if stamps.keys.size else None

    def is_overfull(self) -> bool:
        return self.held_bytes > self.max_bytes

    def is_ready(self, capacity: int) -> bool:
        """Whether an event may leave now. Past ``capacity`` events, the first waits no more."""
        if not self.heap.keys.size:
            return False
        key = self.lowest()
        is_next = self.by_sequence and key - 1 == self.released
        return is_next or key <= self.due or self.heap.keys.size > capacity or self.is_overfull()

    def go_on(self, starts_over: bool) -> None:
        """Get ready for another run's events, which may be numbered and timed on their own."""
        self.due, self.shift = _MISSING, 0
        if self.by_sequence and starts_over:
            self.shift = max(self.released, self.highest) + 1 - self.first_sequence
        elif not self.by_sequence and self.released != _MISSING:
            # One instant's events may lie on both sides of the cut.
            self.released = _MISSING if starts_over else self.released - 1

    def count_on(self, batch: EventBatch) -> None:
        """Renumber a batch to follow the events of earlier runs."""
        for i in range(batch.sequence.size if self.shift else 0):
            if batch.sequence.at[i] != _MISSING:
                batch.sequence.at[i] += self.shift

    def pass_through(self, batch: EventBatch) -> bool:
        """If the batch is just the next events in order, count them as released."""
        if self.heap.keys.size or not self.by_sequence:
            return self.by_delivery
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
        for i in range(len(batch)):
            key = self._key(batch, i)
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
        self._start_over()
        self.held_bytes = 0
        return batches

    def reasons_after_end(self, batch: EventBatch) -> list[Reason]:
        reasons = []
        for i in range(len(batch)):
            key = self._key(batch, i)
            is_new = self.by_delivery or key > self.released
            reasons.append(Reason.GRAPH_CLOSED if is_new else self._why_passed(key))
        return reasons

    def _key(self, batch: EventBatch, i: int) -> int:
        if self.by_sequence:
            return batch.sequence.at[i]
        time = time_of(batch, i)
        return self._untimed_key if time == _MISSING else time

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
        tied, has_edge = [first], self.held.kind.at[first] == _EDGE
        while self.heap.keys.size and self.lowest() == self.released:
            index = self._pop()
            tied.append(index)
            has_edge |= self.held.kind.at[index] == _EDGE
        previous = None
        for rank, index in sorted([(self._rank(index, has_edge), index) for index in tied]):
            # Without a number, nothing tells a redelivered edge from a repeated one.
            may_recur = (
                self.held.kind.at[index] == _EDGE and self.held.sequence.at[index] == _MISSING
            )
            if rank == previous and not may_recur:
                repeats.append((self.held, index, Reason.DUPLICATE_EVENT))
            else:
                ready.append_from(self.held, index)
            previous = rank

    def _rank(self, index: int, has_edge: bool) -> tuple[object, ...]:
        """Orders the events of one key. Those of equal rank are repeats."""
        if self.by_sequence:
            return ()
        held = self.held
        sequence, kind = held.sequence.at[index], held.kind.at[index]
        if kind == _EDGE:
            given = held.weight.at[index], held.side.at[index], held.neighbor_weight.at[index]
            return False, sequence, 1, held.names(index), given
        # An edge after a departure would bring the vertex back.
        turn = 2 if has_edge and kind == _DEPARTURE else 0
        return kind == _CLOSE, sequence, turn, held.vertex_id(index), kind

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

    def _start_over(self) -> None:
        self.held, self.heap, self._stamps, self._stamped = EventBatch(), Heap(), Heap(), 0

    def _drop_released(self) -> None:
        old = self.held
        self._start_over()
        for i in range(len(old)):
            key = self._key(old, i)
            if key > self.released:
                self.heap.push(key, len(self.held))
                self.held.append_from(old, i)
