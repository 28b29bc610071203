"""A live graph as stored state: a small head, and a journal that only grows between snapshots.

docs/reference/state.md describes the format. Changing it needs a new ``FORMAT_VERSION`` and a way
to read the old one, held by the stored fixture in the tests.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from ocvc_transforms.engine.events.batch import decode_batch
from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.state import rows
from ocvc_transforms.errors import StateError
from ocvc_transforms.native.columns import split_columns

FORMAT_VERSION = 3
# RocksDB, where Flink keeps a journal, cannot read back a value of 2 GiB.
MAX_BYTES = 2_000_000_000
_HEAD = struct.Struct("<4sH16s")  # Magic, version and token; JSON follows, then a CRC-32.
_ENTRY = struct.Struct("<BII")  # Kind, number and CRC-32; the body follows.
_MAGIC = b"ocvc"
_ROWS, _HELD, _ROUND = 0, 1, 2
_COUNTS = ("applied", "vertices", "departures", "edges", "dropped_edges", "bipartite", "closed")
_EARLY_COUNTS = ("early_departures", "early_dropped_edges")
_PROGRESS = ("released", "due", "missing_events", "gaps", "shift")
_NOT_IN_EVERY_HEAD = {"ended_by": None} | dict.fromkeys(("shift", "lag", *_EARLY_COUNTS), 0)
# A snapshot is due when outdated entries pass this share of the rows and events in use. Each
# snapshot is then paid for by as many bytes of journal, and state stays under twice its minimum.
_WASTE_SHARE = 0.9
_WASTE_FLOOR = 4096


class Write(NamedTuple):
    """What one step stores. All of it must commit, or none."""

    head: bytes
    clear_journal: bool
    entries: list[bytes]


class JournaledGraph:
    """A ``LiveGraph`` that knows how much of itself is stored, and stays within ``max_bytes``.

    With None for that, it keeps no track and can only be copied whole.
    """

    def __init__(self, live: LiveGraph, max_bytes: int | None = MAX_BYTES) -> None:
        self.live = live
        if max_bytes is not None:
            live.track_for_journal(int((max_bytes - _WASTE_FLOOR) / (1 + _WASTE_SHARE)))
        self.token = b""
        self.entries = self.journal_bytes = 0
        self.round_start = 0  # Round entries with a lower number are of rounds that have ended.
        # The times that the caller's timers are set for, stored with the rest.
        self.alarms: dict[str, int] = {}

    def matches(self, head: bytes) -> bool:
        """Whether this is the graph that the head describes, neither behind nor ahead of it."""
        return head[_HEAD.size - len(self.token) : _HEAD.size] == self.token != b""

    def save(self) -> Write:
        live = self.live
        held, live.newly_held = live.newly_held or [], []
        bodies: list[tuple[int, bytes]] = []
        if not live.closed:
            bodies += [(_ROWS, body) for body in rows.unsaved_rows(live.graph)]
            bodies += [(_HELD, batch.to_bytes()) for batch in held if len(live.buffer)]
            if live.round is not None:
                self.round_start = self.round_start if live.round.saved else self.entries
                bodies += [(_ROUND, batch.to_bytes()) for batch in live.round.take_unsaved()]
        is_resumed = not self.token  # If it has entries, they are another run's.
        start_over = self.entries > 0 and (live.closed or is_resumed or self._is_wasteful(bodies))
        if start_over:
            bodies = self._snapshot(whole=not live.closed)
        entries = [self._entry(kind, body) for kind, body in bodies]
        self.token = os.urandom(16)
        return Write(self._head(whole=not live.closed), start_over, entries)

    def copy(self, whole: bool = True) -> Write:
        """The graph as new state. Unless ``whole``, only what an ended graph keeps."""
        entries = [self._entry(kind, body) for kind, body in self._snapshot(whole)]
        return Write(self._head(whole), True, entries)

    def _is_wasteful(self, bodies: list[tuple[int, bytes]]) -> bool:
        graph = self.live.graph
        in_use = graph.row_bytes() + self.live.buffer.held_bytes + self.live.round_bytes()
        size = self.journal_bytes + sum(len(body) for _, body in bodies)
        return size - in_use - graph.ids.text_in_use > _WASTE_SHARE * in_use + _WASTE_FLOOR

    def _snapshot(self, whole: bool) -> list[tuple[int, bytes]]:
        live = self.live
        self.entries = self.journal_bytes = self.round_start = 0
        if not whole:
            return []
        bodies = [(_ROWS, body) for body in rows.all_rows(live.graph)]
        bodies += [(_HELD, batch.to_bytes()) for batch in live.buffer.batches()]
        if live.round is not None:
            live.round.saved = 0
            bodies += [(_ROUND, batch.to_bytes()) for batch in live.round.take_unsaved()]
        return bodies

    def _entry(self, kind: int, body: bytes) -> bytes:
        entry = _ENTRY.pack(kind, self.entries, zlib.crc32(body)) + body
        self.entries += 1
        self.journal_bytes += len(entry)
        return entry

    def _head(self, whole: bool) -> bytes:
        live = self.live
        fields: dict[str, Any] = {name: getattr(live.buffer, name) for name in _PROGRESS}
        if not live.buffer.shift:
            del fields["shift"]
        fields |= {"alarms": self.alarms, "entries": self.entries, "closed": live.closed}
        # A closed graph keeps only what it needs to refuse later events.
        if whole:
            fields |= {name: getattr(live.graph, name) for name in _COUNTS}
            fields["totals"] = live.graph.kernel.totals()
            fields["threshold"] = live.threshold
            fields["options"] = live.options.described
            if live.options.needs_time:
                fields |= {name: getattr(live.graph, name) for name in _EARLY_COUNTS}
                fields["lag"] = live.lag
            if live.round is not None:
                fields["round"] = self.round_start, live.round.end
        else:
            fields |= {"ended_by": live.ended_by, "order": live.options.order}
        head = _HEAD.pack(_MAGIC, FORMAT_VERSION, self.token) + json.dumps(fields).encode()
        return head + _checksum(head)


def load(
    graph_id: str,
    options: Options,
    head: bytes,
    journal: Iterable[bytes | memoryview],
    max_bytes: int | None = MAX_BYTES,
    paused: bool = False,
) -> JournaledGraph:
    """Rebuild a graph from its stored state. The entries may come in any order.

    A graph that ``paused`` between two runs may go on in another order, or with other rounds.
    """
    token, fields = read_head(graph_id, head)
    is_whole = "totals" in fields
    order = fields.get("options", fields).get("order", options.order)
    if options.heeds_sequences and order == "sequence":
        options = options.by_sequence()
    if is_whole and (difference := options.first_difference(fields["options"], paused)):
        name, theirs, ours = difference
        raise StateError(
            f"graph {brief(graph_id)} was started with {name}={theirs!r}, but this job "
            f"has {name}={ours!r}; restore with the old options, or start without the state"
        )
    live = LiveGraph(graph_id, options, fields.get("threshold"))
    stored = JournaledGraph(live, max_bytes)
    stored.token, stored.alarms = token, fields["alarms"]
    fields = _NOT_IN_EVERY_HEAD | fields
    if order == options.order:
        for name in _PROGRESS:
            setattr(live.buffer, name, fields[name])
    else:  # Its place in the old order means nothing in the new.
        live.buffer.missing_events = fields["missing_events"]
    if not is_whole:
        live.graph.closed, live.ended_by = True, fields["ended_by"]
        return stored

    # Format 1 had no such count.
    fields.setdefault("applied", fields["vertices"] + fields["departures"])
    for name in _COUNTS + _EARLY_COUNTS:
        setattr(live.graph, name, fields[name])
    live.graph.kernel.restore_totals(tuple(fields["totals"]))
    live.lag = fields["lag"]
    entries = _read_entries(graph_id, journal, fields["entries"])
    rows.restore(live.graph, (body for kind, body in entries if kind == _ROWS))
    for kind, body in entries:
        if kind == _HELD:
            live.buffer.hold(decode_batch(body))  # What it dismisses was released or rejected.
    if live.round is not None:
        stored.round_start, live.round.end = fields["round"]
        for kind, body in entries[stored.round_start :]:
            if kind == _ROUND:
                live.round.restore(decode_batch(body))
    stored.entries = len(entries)
    stored.journal_bytes = sum(_ENTRY.size + len(body) for _, body in entries)
    return stored


def read_head(graph_id: str, head: bytes) -> tuple[bytes, dict[str, Any]]:
    if len(head) < _HEAD.size or not head.startswith(_MAGIC):
        raise _damaged(graph_id, "its head was not written by ocvc")
    _, version, token = _HEAD.unpack_from(head)
    if version > FORMAT_VERSION:
        raise StateError(
            f"the state of graph {brief(graph_id)} has format {version}, and this ocvc reads up "
            f"to {FORMAT_VERSION}; upgrade ocvc"
        )
    has_checksum = version >= 3
    with suppress(ValueError):
        if not has_checksum or head[-4:] == _checksum(head[:-4]):
            return token, json.loads(head[_HEAD.size : -4 if has_checksum else None])
    raise _damaged(graph_id, "its head is cut short or altered")


def ids_in(entry: memoryview) -> bytes:
    """The start of the ids' text in an entry of rows, and nothing for any other entry."""
    return bytes(split_columns(entry[_ENTRY.size :])[3][:64]) if entry[0] == _ROWS else b""


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def _read_entries(
    graph_id: str, journal: Iterable[bytes | memoryview], count: int
) -> list[tuple[int, memoryview]]:
    numbered = {}
    for entry in journal:
        if len(entry) < _ENTRY.size:
            raise _damaged(graph_id, "a journal entry is cut short")
        kind, number, checksum = _ENTRY.unpack_from(entry)
        body = memoryview(entry)[_ENTRY.size :]
        if zlib.crc32(body) != checksum or kind not in (_ROWS, _HELD, _ROUND):
            raise _damaged(graph_id, f"journal entry {number} fails its checksum")
        numbered[number] = kind, body
    if numbered.keys() != set(range(count)):
        raise _damaged(
            graph_id, f"its journal has {len(numbered)} entries, not the {count} written"
        )
    return [numbered[number] for number in range(count)]


def _damaged(graph_id: str, cause: str) -> StateError:
    return StateError(f"the state of graph {brief(graph_id)} is damaged: {cause}")
