"""One graph in memory, decided an event at a time."""

import operator
import os
import pickle
import threading
import zlib
from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from typing import Any

from ocvc_transforms.engine.events import Kind, Side, VertexEvent
from ocvc_transforms.engine.events.batch import MISSING, EventBatch
from ocvc_transforms.engine.events.batching import add_if_plain, split_events
from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.graph.vertices import Row
from ocvc_transforms.engine.options import OPTION_NAMES, Options, settle
from ocvc_transforms.engine.outputs.records import Status
from ocvc_transforms.engine.state import journal, saved
from ocvc_transforms.errors import OptionError, StateError
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.memory.outputs import Outputs


class OnlineGraph:
    """One graph, decided a call at a time. Each call returns the ``Outputs`` that it caused.

    It takes ``algorithm`` and the options of ``PrimalDual`` and ``Rounds`` that do not concern
    order. A bad event raises nothing: it comes back in ``rejected``, as in a pipeline. A graph can
    be pickled, and later releases open the pickle. Calls from several threads take turns.

    >>> graph = OnlineGraph(seed=7)
    >>> graph.arrive("a")
    <Outputs: 1 decisions, 0 cover, 0 matching, 0 potentials, 0 summaries, 0 rejected>
    >>> round(graph.arrive("b", ["a"]).matching[0].amount, 3)
    0.526
    >>> round(graph.potential("a"), 3)
    0.554
    """

    def __init__(self, graph_id: str = "graph", **options: Any) -> None:
        settled = settle(options)
        if settled.order == "event-time":
            raise OptionError(
                "an OnlineGraph applies events in the order of calls; leave order out"
            )
        if not isinstance(graph_id, str) or not graph_id:
            raise OptionError(f"graph_id must be text, and not empty; it is {graph_id!r}")
        self._start(LiveGraph(graph_id, settled), settled.first_sequence)

    @classmethod
    def load(
        cls, folder: str | os.PathLike[str], graph_id: str | None = None, **options: Any
    ) -> "OnlineGraph":
        """A graph of a result that has saved state. ``graph_id`` is needed if it has several."""
        state = SavedState.open(folder)
        found = state.find(graph_id or state.only_graph() or "")
        if found is None:
            some = ", ".join(map(brief, islice(state.graph_ids(), 5))) or "none"
            raise StateError(
                f"{os.fspath(folder)} has no saved graph {graph_id!r}; it has such as: {some}"
            )
        if found.held_events:
            raise StateError(
                f"graph {brief(found.graph_id)} holds {found.held_events:,} events that wait for a "
                "missing sequence; resume it with solve, which takes numbered events"
            )
        settled = settle({**options, "order": "sequence"}, state.options)
        live = saved.resume(found, settled, starts_over=False).live
        graph = cls.__new__(cls)
        graph._start(live, live.buffer.released + 1)
        return graph

    def arrive(
        self,
        vertex_id: str,
        neighbors: Iterable[str] = (),
        weight: float = 1.0,
        side: Side | str | None = None,
        *,
        event_time: datetime | None = None,
    ) -> Outputs:
        return self._apply(vertex_id, event_time, neighbors, weight, side, Kind.ARRIVAL)

    def connect(
        self,
        u: str,
        v: str,
        weight: float = 1.0,
        side: Side | str | None = None,
        *,
        neighbor_weight: float = 1.0,
        event_time: datetime | None = None,
    ) -> Outputs:
        """Add an edge now. An end that is not present arrives with it.

        A new ``u`` has ``weight`` and ``side``; a new ``v`` has ``neighbor_weight`` and the other
        side. An edge between two present vertices is late, and may weaken the ``guarantee``.
        """
        return self._apply(u, event_time, (v,), weight, side, Kind.EDGE, neighbor_weight)

    def depart(self, vertex_id: str, *, event_time: datetime | None = None) -> Outputs:
        return self._apply(vertex_id, event_time, (), 1.0, None, Kind.DEPARTURE)

    def end_round(self) -> Outputs:
        """Decide the events that wait for their round to end."""
        with self._lock:
            live = self._intact()
            self._is_midway = True
            chunks = live.end_round()
            self._is_midway = False
        return Outputs(chunks, live.options)

    def close(self) -> Outputs:
        """End the graph. The result has its summary and the remaining potentials."""
        return self._apply("", None, (), 1.0, None, Kind.CLOSE)

    def potential(self, vertex_id: str) -> float:
        """A vertex's share of the fractional cover now. ``KeyError`` unless it is present."""
        return self._row(vertex_id).potential

    def in_cover(self, vertex_id: str) -> bool:
        """Whether a vertex is in the integral cover now. One that is not present is not.

        The ids of a table that was read as bipartite start with ``L:`` or ``R:``.
        """
        try:
            return self._row(vertex_id).in_cover
        except KeyError:
            return False

    def room(self, vertex_id: str) -> float:
        """How much of a vertex's weight is not matched. ``KeyError`` unless it is present."""
        return self._row(vertex_id).room

    def status(self) -> Status:
        with self._lock:
            return self._intact().status()

    def __reduce__(self) -> tuple[Any, ...]:
        # One string under one checksum, so that damage anywhere in it is found.
        data = pickle.dumps(self.__getstate__())
        return _unpickle, (type(self), zlib.crc32(data), data)

    def __getstate__(self) -> tuple[Any, ...]:
        with self._lock:
            live = self._intact()
            head, _, entries = journal.JournaledGraph(live, None).copy()
            options = {name: getattr(live.options, name) for name in OPTION_NAMES}
            return live.graph_id, options, self._sequence, head, entries

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        try:
            graph_id, options, sequence, head, entries = state
            if not isinstance(graph_id, str):
                raise TypeError(f"its graph id is {graph_id!r}")
            live = journal.load(graph_id, Options(**options), head, entries, None).live
            self._start(live, operator.index(sequence))
        except (StateError, MemoryError):
            raise
        except Exception as error:  # Before 0.3.0 no checksum covered all of a pickle.
            raise StateError(f"the pickle of this graph is damaged: {error!r}") from error

    def _start(self, live: LiveGraph, sequence: int) -> None:
        self._live, self._batch, self._sequence = live, EventBatch(), sequence
        self._lock, self._is_midway = threading.RLock(), False

    def _intact(self) -> LiveGraph:
        if self._is_midway:
            raise StateError(
                f"a call on graph {brief(self._live.graph_id)} was interrupted midway, so it "
                "cannot go on; start it again, or load a pickle of it"
            )
        return self._live

    def _row(self, vertex_id: str) -> Row:
        with self._lock:
            row = self._intact().graph.row(str(vertex_id).encode())
        if row is None:
            raise KeyError(vertex_id)
        return row

    def _apply(
        self,
        vertex_id: Any,
        time: Any,
        neighbors: Any,
        weight: Any,
        side: Any,
        kind: str,
        neighbor_weight: Any = 1.0,
    ) -> Outputs:
        with self._lock:
            live, batch = self._intact(), self._batch
            event = (live.graph_id, vertex_id, self._sequence, time, neighbors, weight, side, kind)
            batch.keep(0)
            if neighbor_weight != 1.0 or not add_if_plain(batch, event, MISSING):
                fields = dict(zip(VertexEvent._fields, event, strict=True))
                if neighbor_weight != 1.0:
                    fields["neighbor_weight"] = neighbor_weight
                [(_, batch)] = split_events([fields])
            self._is_midway = True
            self._sequence += 1
            chunks = list(live.offer(batch))
            self._is_midway = False
        return Outputs(chunks, live.options)


def _unpickle(cls: type[OnlineGraph], checksum: int, data: bytes) -> OnlineGraph:
    """Pickles name this function, so it must stay."""
    if not isinstance(data, bytes) or zlib.crc32(data) != checksum:
        raise StateError("the pickle of this graph is damaged: it fails its checksum")
    graph = cls.__new__(cls)
    graph.__setstate__(pickle.loads(data))
    return graph
