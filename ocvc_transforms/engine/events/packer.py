"""Copies chosen rows of Arrow-style columns into event batches."""

from collections.abc import Mapping

from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.native.columns import Floats, Longs, Octets

# Runners limit the size of an element, and the outputs of a batch are held until it is done.
_BATCH_BYTES = 8 << 20


class Packer:
    """``columns`` are raw buffers. Strings and lists are 64-bit offsets into their values."""

    def __init__(self, columns: Mapping[str, memoryview]) -> None:
        self.rows = Longs(columns["rows"])
        self.sequence = Longs(columns["sequence"])
        self.event_time = Longs(columns["event_time"])
        self.weight = Floats(columns["weight"])
        self.side = Octets(columns["side"])
        self.kind = Octets(columns["kind"])
        self.id_offsets = Longs(columns["id_offsets"])
        self.id_text = Octets(columns["id_text"])
        self.list_offsets = Longs(columns["list_offsets"])
        self.name_offsets = Longs(columns["name_offsets"])
        self.name_text = Octets(columns["name_text"])

    def pack(self, start: int, stop: int) -> EventBatch:
        """As many of ``rows[start:stop]`` as fit in one batch."""
        batch = EventBatch()
        while start < stop and batch.nbytes() < _BATCH_BYTES:
            self._append(batch, self.rows.at[start])
            start += 1
        return batch

    def _append(self, batch: EventBatch, row: int) -> None:
        batch.start_event(
            self.sequence.at[row],
            self.event_time.at[row],
            self.weight.at[row],
            self.side.at[row],
            self.kind.at[row],
        )
        size = self.id_offsets.at[row + 1] - self.id_offsets.at[row]
        batch.lengths.append(size)
        batch.text.extend(self.id_text, self.id_offsets.at[row], size)
        offsets = self.name_offsets.at
        first, last = self.list_offsets.at[row], self.list_offsets.at[row + 1]
        for name in range(first, last):
            batch.lengths.append(offsets[name + 1] - offsets[name])
        batch.text.extend(self.name_text, offsets[first], offsets[last] - offsets[first])
        batch.end_event()
