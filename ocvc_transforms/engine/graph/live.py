"""A graph from first event to summary: the reorder buffer in front of the graph."""

import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from math import isnan
from typing import Any

from ocvc_transforms.algorithms.rounding import draw_threshold
from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.graph.graph import Graph
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.engine.graph.reorder import ReorderBuffer
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk, RowChunk
from ocvc_transforms.engine.outputs.records import Status, Summary
from ocvc_transforms.engine.outputs.rejections import rejection

UNLIMITED = sys.maxsize
_POTENTIALS_PER_CHUNK = 65_536
_REJECTIONS_PER_CHUNK = 4096


class LiveGraph:
    """Its methods are generators of output chunks, and act only as they are consumed."""

    def __init__(self, graph_id: str, options: Options, threshold: float | None = None) -> None:
        self.graph_id = graph_id
        self.options = options
        self.threshold = threshold or options.threshold or self._draw_threshold()
        self.graph = Graph(options, self.threshold)
        self.buffer = ReorderBuffer(options.order == "sequence", options.first_sequence)
        # Batches put in the buffer, for a journal to collect. None where there is no journal.
        self.newly_held: list[EventBatch] | None = None

    @property
    def closed(self) -> bool:
        return self.graph.closed

    @property
    def events_applied(self) -> int:
        return self.graph.vertices + self.graph.departures

    def offer(self, batch: EventBatch) -> Iterator[Chunk]:
        """Take in events. Call ``release`` next, for those that had to wait."""
        if self.closed:
            yield from self._refuse_after_end(batch)
        elif self.buffer.pass_through(batch):
            yield from self._apply(batch)
        else:
            if self.newly_held is not None:
                self.newly_held.append(batch)
            yield from self._reject(self.buffer.hold(batch))

    def release(self, limit: int = UNLIMITED, capacity: int = UNLIMITED) -> Iterator[Chunk]:
        """Apply about ``limit`` waiting events at most, and skip gaps to get within capacity."""
        while limit > 0 and self.buffer.is_ready(capacity):
            ready, repeats = self.buffer.release(limit, capacity)
            limit -= len(ready) + len(repeats)
            yield from self._reject(repeats)
            yield from self._apply(ready)

    def end(self, cause: str) -> Iterator[Chunk]:
        """Stop waiting: apply all that is held, and close the graph."""
        self.buffer.due = UNLIMITED
        yield from self.release()
        if not self.closed:
            self.graph.closed = True
            yield from self._conclude(cause)

    def status(self, state_bytes: int = 0) -> Status:
        graph, buffer = self.graph, self.buffer
        return Status(
            self.graph_id,
            self.events_applied,
            len(buffer),
            min(buffer.released + 1, UNLIMITED) if buffer.by_sequence else None,
            buffer.missing_events,
            graph.vertices - graph.departures,
            graph.edges,
            graph.pending.count(),
            *self._costs(),
            state_bytes,
        )

    def memory_bytes(self) -> int:
        # The constant is what an empty graph's objects take.
        return 6000 + self.graph.memory_bytes() + self.buffer.held.nbytes() + 12 * len(self.buffer)

    def _draw_threshold(self) -> float:
        assert self.options.seed is not None, "call Options.with_seed first"
        return draw_threshold(self.options.seed, self.graph_id.encode())

    def _apply(self, batch: EventBatch) -> Iterator[Chunk]:
        recorder = Recorder(self.graph.ids, self.graph.kernel)
        refusals = self.graph.apply(batch, recorder)
        yield from recorder.chunks(self.graph_id)
        if refusals:
            yield from self._reject((batch, *refusal) for refusal in refusals)
        if self.closed:
            yield from self._conclude("CLOSE")

    def _conclude(self, cause: str) -> Iterator[Chunk]:
        graph = self.graph
        for held in self.buffer.drain():
            yield from self._refuse_after_end(held)
        for start in range(0, graph.position.size, _POTENTIALS_PER_CHUNK):
            recorder = Recorder(graph.ids, graph.kernel)
            graph.record_potentials(start, start + _POTENTIALS_PER_CHUNK, recorder)
            yield from recorder.chunks(self.graph_id)
        threshold = graph.rounding_threshold()
        summary = Summary(
            self.graph_id,
            graph.vertices,
            graph.edges,
            graph.pending.count(),
            self.buffer.missing_events,
            *self._costs(),
            self.options.guarantee,
            None if isnan(threshold) else threshold,
            graph.departures,
            graph.dropped_edges,
            cause,
        )
        yield RowChunk("summaries", [summary])

    def _costs(self) -> tuple[float, float, float, float, float]:
        kernel = self.graph.kernel
        bound = kernel.lower_bound()
        ratio = kernel.cover_cost / bound if bound > 0 else 1.0
        return kernel.cover_cost, kernel.integral_cover_cost, kernel.matching_value, bound, ratio

    def _refuse_after_end(self, batch: EventBatch) -> Iterator[Chunk]:
        reasons = self.buffer.reasons_after_end(batch)
        return self._reject((batch, i, reason) for i, reason in enumerate(reasons))

    def _reject(self, refusals: Iterable[tuple[Any, ...]]) -> Iterator[Chunk]:
        rows = (rejection(self.graph_id, self.options, *refusal) for refusal in refusals)
        while some := list(islice(rows, _REJECTIONS_PER_CHUNK)):
            yield RowChunk("rejected", some)


def reject_without_graph(batch: EventBatch, options: Options) -> Chunk:
    """Events under ``NO_GRAPH`` were all refused before the shuffle, and carry their reasons."""
    rows = [rejection("", options, batch, i, Reason.MISSING_ID) for i in range(len(batch))]
    return RowChunk("rejected", rows)
