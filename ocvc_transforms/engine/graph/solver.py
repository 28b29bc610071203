"""Any number of graphs whose input ends, decided without stored state."""

from collections.abc import Iterator

import pyarrow as pa

from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.events.batching import NO_GRAPH, CheckedTable
from ocvc_transforms.engine.graph.live import LiveGraph, reject_without_graph
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk, RowChunk
from ocvc_transforms.native.columns import Longs

# An engine takes as long to make as some dozens of events take to decide.
_MOST_PARKED_EVENTS, _MOST_PARKED_BYTES = 256, 64 << 10
_STATUSES_PER_CHUNK = 8192
_NONE = -1


class Solver:
    """A large graph is decided as its events come. Small ones wait, and then share one engine.

    ``offer`` and ``end`` yield chunks, and act only as those are consumed. With ``status``, each
    graph that is still open at the end first reports one.
    """

    def __init__(self, options: Options, status: bool = False) -> None:
        self.events_applied = self.missing_events = 0
        self._options, self._reports_status = options, status
        self._start_over()

    def _start_over(self) -> None:
        self._recorder = Recorder()
        # In order of first appearance: a large graph's engine, or a small one's number.
        self._graphs: dict[str, LiveGraph | int] = {}
        self._parked, self._batch = EventBatch(), EventBatch()
        self._next = Longs()  # For a parked event, the next of its graph.
        self._first, self._last, self._events, self._bytes = Longs(), Longs(), Longs(), Longs()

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
                graph = self._graphs[graph_id] = self._engine(graph_id)
                yield from self._decide(graph, parked)
            for batch in checked.batches(index, self._batch):
                yield from self._decide(graph, batch)
        yield from self._recorder.take()

    def end(self) -> Iterator[Chunk]:
        shared, statuses = self._engine(NO_GRAPH), []
        for graph_id, graph in self._graphs.items():
            if isinstance(graph, int):
                shared.restart(graph_id)
                yield from self._decide(shared, self._gather(graph))
            live = shared if isinstance(graph, int) else graph
            if self._reports_status and not live.graph.closed:
                statuses.append(live.status())
            if len(statuses) >= _STATUSES_PER_CHUNK:
                yield RowChunk("status", statuses)
                statuses = []
            self._count(live, -1)
            yield from live.end("END_OF_INPUT")
            self._count(live, 1)
        yield from self._recorder.take()
        self._start_over()
        if statuses:
            yield RowChunk("status", statuses)

    def _engine(self, graph_id: str) -> LiveGraph:
        return LiveGraph(graph_id, self._options, recorder=self._recorder)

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
