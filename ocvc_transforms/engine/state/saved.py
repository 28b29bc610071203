"""A graph between two runs: its summary, head and journal as one string of bytes."""

import json
import struct
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.records import Summary
from ocvc_transforms.engine.state import journal
from ocvc_transforms.errors import StateError

STATE = "state"  # The output of saved graphs.
_SIZE = struct.Struct("<Q")


class SavedGraph(NamedTuple):
    graph_id: str
    payload: bytes
    held_events: int


class SavedGraphs(Protocol):
    """The graphs that a run starts from."""

    @property
    def starts_over(self) -> bool:
        """Whether the run's events are numbered or timed without regard to earlier runs."""

    def find(self, graph_id: str) -> SavedGraph | None: ...

    def graph_ids(self) -> Iterator[str]: ...


def save(live: LiveGraph) -> SavedGraph:
    """A graph that has paused or ended. Of one that has ended, only the head is kept."""
    head, _, entries = journal.JournaledGraph(live, None).copy(whole=not live.closed)
    summary = json.dumps(None if live.closed else live.summary("PAUSED")).encode()
    parts = [piece for part in (summary, head, *entries) for piece in (_SIZE.pack(len(part)), part)]
    return SavedGraph(live.graph_id, b"".join(parts), live.events_held)


def summary_of(saved: SavedGraph) -> Summary | None:
    """Without rebuilding the graph. None if it has ended."""
    fields = json.loads(bytes(next(_parts(saved))))
    return fields and Summary(*fields)


def first_vertex(saved: SavedGraph) -> tuple[bool, bytes] | None:
    """Whether the graph has sides, and how its ids start. None if it has had no vertex."""
    _, head, *entries = _parts(saved)
    _, fields = journal.read_head(saved.graph_id, bytes(head))
    if not fields.get("vertices"):
        return None
    return fields["bipartite"], journal.ids_in(entries[0]) if entries else b""


def resume(
    saved: SavedGraph, options: Options, starts_over: bool, max_bytes: int | None = None
) -> journal.JournaledGraph:
    """The graph, ready for more events, and with nothing of it in a runner's state yet."""
    _, head, *entries = _parts(saved)
    stored = journal.load(saved.graph_id, options, bytes(head), entries, max_bytes, paused=True)
    if max_bytes is not None and stored.journal_bytes > max_bytes // 2:
        raise StateError(
            f"graph {brief(saved.graph_id)} has {stored.journal_bytes:,} bytes of state, too many "
            "for a stream; save it with expire_after, or split it"
        )
    stored.token = b""
    stored.live.go_on(starts_over)
    return stored


def _parts(saved: SavedGraph) -> Iterator[memoryview]:
    view, start = memoryview(saved.payload), 0
    while start < len(view):
        stop = start + _SIZE.size + _SIZE.unpack_from(view, start)[0]
        yield view[start + _SIZE.size : stop]
        start = stop
