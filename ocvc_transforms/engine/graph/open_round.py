"""Holds the events of the round that is under way, and says when it ends."""

import sys

from ocvc_transforms.engine.durations import to_micros
from ocvc_transforms.engine.events import batch as batch_codes
from ocvc_transforms.engine.events.batch import EventBatch

# Copies that the .pxd makes C variables.
_DEPARTURE, _CLOSE, _MISSING = batch_codes.DEPARTURE, batch_codes.CLOSE, batch_codes.MISSING


class OpenRound:
    """Rounds by time are cut as ``FixedWindows`` cuts, so all graphs' rounds end together."""

    def __init__(self, every: float | str) -> None:
        self.period = 0 if isinstance(every, str) else to_micros(every)
        self.max_events = 1 if every == 0 else sys.maxsize
        self.max_bytes = sys.maxsize
        self.held = EventBatch()
        self.clear()

    def clear(self) -> None:
        self.end = _MISSING
        self.start_next()

    def start_next(self) -> None:
        self.held.keep(0)
        self.saved, self.earliest_timestamp = 0, _MISSING

    def limit_events(self, most: int) -> None:
        self.max_events = min(self.max_events, most)

    def __len__(self) -> int:
        return self.held.kind.size

    def is_over_at(self, time: int) -> bool:
        return self.period > 0 and time >= self.end

    def move_to(self, time: int) -> None:
        """The next round is the one that has ``time``, which ``is_over_at`` has passed."""
        into = time % self.period  # In C it is negative before 1970.
        self.end = time - into + (self.period if into >= 0 else 0)

    def add(self, batch: EventBatch, i: int) -> bool:
        """Hold an event, and say whether that ends the round."""
        held, timestamp, kind = self.held, batch.timestamp.at[i], batch.kind.at[i]
        held.append_from(batch, i)
        if self.earliest_timestamp == _MISSING or _MISSING != timestamp < self.earliest_timestamp:
            self.earliest_timestamp = timestamp
        is_full = held.kind.size >= self.max_events or held.nbytes() > self.max_bytes
        return is_full or kind in (_DEPARTURE, _CLOSE)

    def restore(self, batch: EventBatch) -> None:
        for i in range(batch.kind.size):
            self.add(batch, i)
        self.saved = self.held.kind.size

    def take_unsaved(self) -> list[EventBatch]:
        """The events that came since it was last asked."""
        batches = []
        while self.saved < self.held.kind.size:
            batch = EventBatch()
            while self.saved < self.held.kind.size and not batch.is_full():
                batch.append_from(self.held, self.saved)
                self.saved += 1
            batches.append(batch)
        return batches
