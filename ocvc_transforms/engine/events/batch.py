"""Events of one graph in columns: what crosses the shuffle and what the engine reads."""

import struct

from ocvc_transforms.engine.events import Kind, Side
from ocvc_transforms.errors import StateError
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import (
    Column,
    Floats,
    Ints,
    Longs,
    Octets,
    join_columns,
    split_columns,
)

# These numbers are stored in state: add to them, never change them.
ARRIVAL, DEPARTURE, CLOSE, REFUSED, EDGE = 0, 1, 2, 3, 4
# A name's place is its code. Null is code 0: no side, or an arrival.
KINDS = (Kind.ARRIVAL, Kind.DEPARTURE, Kind.CLOSE, None, Kind.EDGE)
SIDES = (None, *Side)
MISSING = -(2**63)  # A null sequence, event time or timestamp.
# Runners limit the size of an element, and the outputs of a batch are held until it is done.
_FULL_BYTES = 8 << 20
_FIXED_BYTES = 58  # Of one event, without its names.
_VERSION = b"\x03"


class EventBatch:
    """Each event has fixed fields and a run of byte strings, its names.

    The first name is the vertex id. The rest are its neighbours or, for a ``REFUSED`` event,
    the reason, the message and the payload. ``first_name`` and ``first_byte`` say where an event's
    run starts in ``lengths`` and ``text``, and end with one more entry for the total.
    ``timestamp`` is that of the Beam element that brought the event, in microseconds.
    """

    def __init__(self) -> None:
        self.sequence = Longs()
        self.event_time = Longs()
        self.timestamp = Longs()
        self.weight = Floats()
        self.neighbor_weight = Floats()
        self.side = Octets()
        self.kind = Octets()
        self.first_name = Longs(bytes(8))
        self.first_byte = Longs(bytes(8))
        self.lengths = Ints()
        self.text = Octets()

    def __len__(self) -> int:
        return self.kind.size

    def start_event(
        self,
        sequence: int,
        event_time: int,
        timestamp: int,
        weight: float,
        side: int,
        kind: int,
        neighbor_weight: float,
    ) -> None:
        """Add an event's fixed fields. Add its names next, then call ``end_event``."""
        self.sequence.append(sequence)
        self.event_time.append(event_time)
        self.timestamp.append(timestamp)
        self.weight.append(weight)
        self.side.append(side)
        self.kind.append(kind)
        self.neighbor_weight.append(neighbor_weight)

    def end_event(self) -> None:
        self.first_name.append(self.lengths.size)
        self.first_byte.append(self.text.size)

    def append_from(self, source: "EventBatch", i: int) -> None:
        self.start_event(
            source.sequence.at[i],
            source.event_time.at[i],
            source.timestamp.at[i],
            source.weight.at[i],
            source.side.at[i],
            source.kind.at[i],
            source.neighbor_weight.at[i],
        )
        name, byte = source.first_name.at[i], source.first_byte.at[i]
        self.lengths.extend(source.lengths, name, source.first_name.at[i + 1] - name)
        self.text.extend(source.text, byte, source.first_byte.at[i + 1] - byte)
        self.end_event()

    def keep(self, count: int) -> None:
        """Drop all after the first ``count`` events, an unfinished one too."""
        self.sequence.size = self.event_time.size = self.timestamp.size = count
        self.weight.size = self.neighbor_weight.size = self.side.size = self.kind.size = count
        self.first_name.size = self.first_byte.size = count + 1
        self.lengths.size, self.text.size = self.first_name.at[count], self.first_byte.at[count]

    def fields(self, i: int) -> tuple[int, int, float, int, int]:
        """Sequence, event time, weight, side and kind."""
        return (
            self.sequence.at[i],
            self.event_time.at[i],
            self.weight.at[i],
            self.side.at[i],
            self.kind.at[i],
        )

    def neighbor_weight_of(self, i: int) -> float:
        return self.neighbor_weight.at[i]

    def timestamp_of(self, i: int) -> int:
        return self.timestamp.at[i]

    def latest_timestamp(self) -> int:
        latest = MISSING
        for i in range(self.timestamp.size):
            latest = max(latest, self.timestamp.at[i])
        return latest

    def vertex_id(self, i: int) -> bytes:
        size = self.lengths.at[self.first_name.at[i]]
        return pointers.to_bytes(self.text.at, self.first_byte.at[i], size)

    def names(self, i: int) -> list[bytes]:
        names = []
        byte = self.first_byte.at[i]
        for name in range(self.first_name.at[i], self.first_name.at[i + 1]):
            names.append(pointers.to_bytes(self.text.at, byte, self.lengths.at[name]))
            byte += self.lengths.at[name]
        return names

    def event_bytes(self, i: int) -> int:
        names = self.first_name.at[i + 1] - self.first_name.at[i]
        return _FIXED_BYTES + 4 * names + self.first_byte.at[i + 1] - self.first_byte.at[i]

    def nbytes(self) -> int:
        return _FIXED_BYTES * self.kind.size + 4 * self.lengths.size + self.text.size

    def is_full(self) -> bool:
        return self.nbytes() >= _FULL_BYTES

    def columns(self) -> list[Column]:
        return [
            self.sequence,
            self.event_time,
            self.weight,
            self.side,
            self.kind,
            self.first_name,
            self.first_byte,
            self.lengths,
            self.text,
            self.timestamp,
            self.neighbor_weight,
        ]

    def to_bytes(self) -> bytes:
        return join_columns([_VERSION, *[column.to_bytes() for column in self.columns()]])


def decode_batch(data: bytes | memoryview) -> EventBatch:
    version, *parts = split_columns(data)
    if version[0] > _VERSION[0]:
        raise StateError("events in flight were written by a newer ocvc; upgrade this worker")
    if version[0] < 2:  # It had no timestamps.
        parts.append(memoryview(struct.pack("<q", MISSING) * (len(parts[0]) // 8)))
    if version[0] < 3:  # Its new neighbours all weighed 1.
        parts.append(memoryview(struct.pack("<d", 1.0) * (len(parts[0]) // 8)))
    batch = EventBatch()
    for column, part in zip(batch.columns(), parts, strict=True):
        column.load(part)
    return batch
