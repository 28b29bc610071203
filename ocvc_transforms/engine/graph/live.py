"""A graph from first event to summary: the reorder buffer in front of the graph."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from ocvc_transforms.algorithms.rounding import draw_rank_key, draw_threshold
from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events.batch import MISSING, EventBatch
from ocvc_transforms.engine.graph.graph import Graph
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.engine.graph.reorder import ReorderBuffer
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.engine.outputs.records import Status, Summary
from ocvc_transforms.engine.outputs.rejections import rejections

UNLIMITED = sys.maxsize
_POTENTIALS_PER_CHUNK = 65_536
_FORCED_AT_ONCE = 1024
# Empty recorders, lent for a call, since one takes longer to make than an event does to decide.
_SPARE_RECORDERS: list[Recorder] = []


class LiveGraph:
    """``offer``, ``release`` and ``end`` yield chunks, and act only as those are consumed.

    Graphs that share a ``recorder`` leave their records in it until it is full.
    """

    def __init__(
        self,
        graph_id: str,
        options: Options,
        threshold: float | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        self.graph_id = graph_id
        self.options = options
        self.threshold = threshold or self._draw_threshold()
        self.graph = Graph(options, self.threshold, self._draw_rank_key())
        self.buffer = ReorderBuffer(options.order, options.first_sequence)
        # Batches put in the buffer, for a journal to collect. None where there is no journal.
        self.newly_held: list[EventBatch] | None = None
        self._max_bytes = UNLIMITED
        self._shared = recorder

    @property
    def closed(self) -> bool:
        return self.graph.closed

    @property
    def events_applied(self) -> int:
        return self.graph.applied

    def restart(self, graph_id: str) -> None:
        """Become another graph, empty, in the same memory."""
        self.graph_id = graph_id
        self.threshold = self._draw_threshold()
        self.graph.clear(self.threshold, self._draw_rank_key())
        self.buffer.clear()

    def track_for_journal(self, max_bytes: int) -> None:
        """Note what is unsaved, and keep the rows, ids and held events within ``max_bytes``."""
        self.newly_held = []
        self.graph.unsaved.tracked = self.graph.pending.unsaved.tracked = True
        self._max_bytes = max_bytes
        self.graph.max_bytes = max_bytes - max_bytes // 8  # The rest is kept for held events.

    def offer(self, batch: EventBatch) -> Iterator[Chunk]:
        """Take in events. Call ``release`` next, for those that had to wait."""
        if self.graph.closed:
            yield from self._refuse_after_end(batch)
        elif self.buffer.pass_through(batch):
            yield from self.apply(batch)
        else:
            if self.newly_held is not None:
                self.newly_held.append(batch)
            yield from self._reject(self.buffer.hold(batch))

    def release(self, limit: int = UNLIMITED, capacity: int = UNLIMITED) -> Iterator[Chunk]:
        """Apply about ``limit`` waiting events at most, and skip gaps to get within capacity."""
        graph, buffer = self.graph, self.buffer
        while True:
            buffer.max_bytes = self._max_bytes - graph.row_bytes() - graph.ids.text_in_use
            if not buffer.is_ready(capacity) or (limit <= 0 and not buffer.is_overfull()):
                return
            ready, repeats = buffer.release(limit if limit > 0 else _FORCED_AT_ONCE, capacity)
            limit -= len(ready) + len(repeats)
            yield from self._reject(repeats)
            yield from self.apply(ready)

    def end(self, cause: str) -> Iterator[Chunk]:
        """Stop waiting: apply all that is held, and close the graph."""
        self.buffer.due = UNLIMITED
        if self.buffer.heap.keys.size:
            yield from self.release()
        if not self.graph.closed:
            self.graph.closed = True
            yield from self._conclude(cause, MISSING)

    def apply(self, batch: EventBatch) -> Iterable[Chunk]:
        """Apply events whose turn it is, at once."""
        recorder = self._borrow_recorder()
        refusals = self.graph.apply(batch, recorder)
        timestamp, chunks = recorder.timestamp, self._return_recorder(recorder)
        if refusals or self.graph.closed:
            return self._follow_up(chunks, batch, refusals, timestamp)
        return chunks

    def status(self, state_bytes: int = 0) -> Status:
        graph, buffer = self.graph, self.buffer
        return Status(
            self.graph_id,
            graph.applied,
            len(buffer),
            min(buffer.released, UNLIMITED - 1) + 1 if buffer.by_sequence else None,
            buffer.missing_events,
            graph.vertices - graph.departures,
            graph.edges,
            graph.pending.count(),
            *self._costs(),
            state_bytes,
        )

    def memory_bytes(self) -> int:
        # The constant is what an empty graph's objects take.
        return 8500 + self.graph.memory_bytes() + self.buffer.held.nbytes() + 24 * len(self.buffer)

    def _draw_threshold(self) -> float:
        if self.options.threshold:
            return self.options.threshold
        assert self.options.seed is not None, "call Options.with_seed first"
        return draw_threshold(self.options.seed, self.graph_id.encode())

    def _draw_rank_key(self) -> float:
        if self.options.matching != "integral":
            return 0.0
        return draw_rank_key(self.options.seed, self.options.threshold, self.graph_id.encode())

    def _borrow_recorder(self) -> Recorder:
        try:
            recorder = self._shared or _SPARE_RECORDERS.pop()
        except IndexError:
            recorder = Recorder()
        recorder.start_graph(self.graph_id)
        return recorder

    def _return_recorder(self, recorder: Recorder) -> list[Chunk]:
        if recorder is self._shared:
            return recorder.take() if recorder.is_full() else []
        is_small, chunks = not recorder.is_full(), recorder.take()
        if is_small:  # It keeps its room for good.
            _SPARE_RECORDERS.append(recorder)
        return chunks

    def _follow_up(
        self, chunks: list[Chunk], batch: EventBatch, refusals: list[Any], timestamp: int
    ) -> Iterator[Chunk]:
        yield from chunks
        yield from self._reject([(batch, *refusal) for refusal in refusals])
        if self.graph.closed:
            yield from self._conclude("CLOSE", timestamp)

    def _conclude(self, cause: str, timestamp: int) -> Iterator[Chunk]:
        for held in self.buffer.drain():
            yield from self._refuse_after_end(held)
        start = 0
        while start <= self.graph.position.size:
            recorder = self._borrow_recorder()
            recorder.start_event(0, 0, timestamp)
            self.graph.record_potentials(start, start + _POTENTIALS_PER_CHUNK, recorder)
            start += _POTENTIALS_PER_CHUNK
            if start > self.graph.position.size:
                recorder.summary(self._summary(cause))
            yield from self._return_recorder(recorder)

    def _summary(self, cause: str) -> Summary:
        graph = self.graph
        threshold = graph.rounding_threshold()
        return Summary(
            self.graph_id,
            graph.vertices,
            graph.edges,
            graph.pending.count(),
            self.buffer.missing_events,
            *self._costs(),
            graph.kernel.guarantee(),
            threshold if threshold == threshold else None,
            graph.departures,
            graph.dropped_edges,
            cause,
        )

    def _costs(self) -> tuple[float, float, float, float, float]:
        kernel = self.graph.kernel
        bound = kernel.lower_bound()
        ratio = kernel.cover_cost / bound if bound > 0 else 1.0
        return kernel.cover_cost, kernel.integral_cover_cost, kernel.matching_value, bound, ratio

    def _refuse_after_end(self, batch: EventBatch) -> Iterable[Chunk]:
        reasons = self.buffer.reasons_after_end(batch)
        return self._reject([(batch, i, reason) for i, reason in enumerate(reasons)])

    def _reject(self, refusals: list[Any]) -> Iterable[Chunk]:
        if not refusals:
            return ()
        obstacle = self.graph.kernel.late_edge_obstacle
        return rejections(self.graph_id, self.options, refusals, obstacle)


def reject_without_graph(batch: EventBatch, options: Options) -> Chunk:
    """Events under ``NO_GRAPH`` were all refused before the shuffle, and carry their reasons."""
    refusals = [(batch, i, Reason.MISSING_ID) for i in range(len(batch))]
    return next(rejections("", options, refusals, per_chunk=len(refusals)))
