"""Any number of graphs whose input ends, decided without a runner's state."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from ocvc_transforms.engine.events.batch import MISSING, EventBatch
from ocvc_transforms.engine.events.batching import NO_GRAPH, CheckedTable
from ocvc_transforms.engine.graph.live import LiveGraph, reject_without_graph
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk, RowChunk
from ocvc_transforms.engine.outputs.records import Status
from ocvc_transforms.engine.state import saved
from ocvc_transforms.native.columns import Longs

# An engine takes as long to make as some dozens of events take to decide.
_MOST_PARKED_EVENTS, _MOST_PARKED_BYTES = 256, 64 << 10
_ROWS_PER_CHUNK, _BYTES_PER_CHUNK = 8192, 8 << 20
_NONE = -1


class Solver:
    """A large graph is decided as its events come. Small ones wait, and then share one engine.

    ``offer`` and ``end`` yield chunks, and act only as those are consumed. With ``status``, each
    graph that is still open at the end first reports one. Graphs go on from ``start`` if it has
    them. With ``save_state`` they pause at the end, and come out in chunks of ``saved.STATE``.
    """

    def __init__(
        self,
        options: Options,
        status: bool = False,
        start: saved.SavedGraphs | None = None,
        save_state: bool = False,
    ) -> None:
        self.events_applied = self.missing_events = 0
        self._options, self._reports_status = options, status
        self._start, self._saves_state = start, save_state
        self._start_over()

    def _start_over(self) -> None:
        self._recorder = Recorder()
        self._shared: LiveGraph | None = None
        self._statuses: list[Status] = []
        self._saved: list[saved.SavedGraph] = []
        self._saved_bytes = 0
        # In order of first appearance: a large graph's engine, or a small one's number.
        self._graphs: dict[str, LiveGraph | int] = {}
        self._parked, self._batch = EventBatch(), EventBatch()
        self._next = Longs()
        self._first, self._last, self._events, self._bytes = Longs(), Longs(), Longs(), Longs()

    def decide_all(self, tables: Iterable[pa.Table]) -> Iterator[Chunk]:
        for table in tables:
            yield from self.offer(table)
        yield from self.end()

    def offer(self, table: pa.Table) -> Iterator[Chunk]:
        """Take in an ``EVENT_TABLE``, which may also have the column ``timestamp``."""
        if not table.num_rows:
            return
        checked = CheckedTable(table)
        for index, graph_id in enumerate(checked.graph_ids):
            if graph_id == NO_GRAPH:
                for batch in checked.batches(index):
                    yield reject_without_graph(batch, self._options)
                continue
            graph = self._graphs.get(graph_id)
            if graph is None:
                graph = self._graphs[graph_id] = self._add_small_graph()
            if isinstance(graph, int):
                if self._park(checked, index, graph):
                    continue
                parked = self._gather(graph)
                graph = self._graphs[graph_id] = self._resumed(graph_id) or self._engine(graph_id)
                yield from self._decide(graph, parked)
            for batch in checked.batches(index, self._batch):
                yield from self._decide(graph, batch)
        yield from self._recorder.take()

    def end(self) -> Iterator[Chunk]:
        for graph_id, graph in self._graphs.items():
            if isinstance(graph, int):
                live = self._resumed(graph_id) or self._small(graph_id)
                yield from self._decide(live, self._gather(graph))
            yield from self._finish(live if isinstance(graph, int) else graph)
        for graph_id in self._start.graph_ids() if self._start else ():
            if graph_id not in self._graphs:
                yield from self._carry_over(graph_id)
        yield from self._recorder.take()
        yield from self._take_rows()
        self._start_over()

    def _engine(self, graph_id: str) -> LiveGraph:
        return LiveGraph(graph_id, self._options, recorder=self._recorder)

    def _small(self, graph_id: str) -> LiveGraph:
        if self._shared is None or self._shared.options is not self._options:  # It chose an order.
            self._shared = self._engine(graph_id)
        self._shared.restart(graph_id)
        return self._shared

    def _resumed(self, graph_id: str) -> LiveGraph | None:
        if self._start is None or (found := self._start.find(graph_id)) is None:
            return None
        live = saved.resume(found, self._options, self._start.starts_over).live
        live.shared_recorder = self._recorder
        return live

    def _finish(self, live: LiveGraph) -> Iterator[Chunk]:
        if self._reports_status and not live.graph.closed:
            self._statuses.append(live.status())
        self._count(live, -1)
        yield from live.pause() if self._saves_state else live.end("END_OF_INPUT")
        self._count(live, 1)
        if self._saves_state:
            yield from self._keep(saved.save(live))
        elif len(self._statuses) >= _ROWS_PER_CHUNK:
            yield from self._take_rows()

    def _carry_over(self, graph_id: str) -> Iterator[Chunk]:
        """A saved graph that got no event. If it only pauses again, it need not be rebuilt."""
        if not self._saves_state:
            if live := self._resumed(graph_id):
                yield from self._finish(live)
        elif self._start and (found := self._start.find(graph_id)):
            if summary := saved.summary_of(found):
                self._recorder.start_event(0, 0, MISSING)
                self._recorder.summary(summary)
            yield from self._recorder.take() if self._recorder.is_full() else ()
            yield from self._keep(found)

    def _keep(self, graph: saved.SavedGraph) -> list[Chunk]:
        self._saved.append(graph)
        self._saved_bytes += len(graph.payload)
        is_full = len(self._saved) >= _ROWS_PER_CHUNK or self._saved_bytes >= _BYTES_PER_CHUNK
        return self._take_rows() if is_full else []

    def _take_rows(self) -> list[Chunk]:
        chunks = [RowChunk("status", self._statuses), RowChunk(saved.STATE, self._saved)]
        self._statuses, self._saved, self._saved_bytes = [], [], 0
        return [chunk for chunk in chunks if chunk.rows]

    def _decide(self, live: LiveGraph, batch: EventBatch) -> Iterator[Chunk]:
        self._count(live, -1)
        yield from live.offer(batch)
        if len(live.buffer):
            yield from live.release()
        self._count(live, 1)

    def _count(self, live: LiveGraph, sign: int) -> None:
        self.events_applied += sign * live.graph.applied
        self.missing_events += sign * int(live.buffer.missing_events)

    def _add_small_graph(self) -> int:
        self._first.append(_NONE)
        self._last.append(_NONE)
        self._events.append(0)
        self._bytes.append(0)
        return self._first.size - 1

    def _park(self, checked: CheckedTable, index: int, graph: int) -> bool:
        """Keep the table's events of a graph for the end, unless they make it large."""
        start, stop = checked.first_row.at[index], checked.first_row.at[index + 1]
        self._events.at[graph] += stop - start
        if (
            self._events.at[graph] > _MOST_PARKED_EVENTS
            or self._bytes.at[graph] > _MOST_PARKED_BYTES
        ):
            return False
        for place in range(start, stop):
            event = self._next.size
            checked.copy_row(checked.rows.at[place], self._parked)
            self._bytes.at[graph] += self._parked.event_bytes(event)
            self._next.append(_NONE)
            if self._last.at[graph] == _NONE:
                self._first.at[graph] = event
            else:
                self._next.at[self._last.at[graph]] = event
            self._last.at[graph] = event
        return True

    def _gather(self, graph: int) -> EventBatch:
        batch = self._batch
        batch.keep(0)
        event = self._first.at[graph]
        while event != _NONE:
            batch.append_from(self._parked, event)
            event = self._next.at[event]
        return batch
