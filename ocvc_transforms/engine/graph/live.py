"""A graph from first event to summary: the reorder buffer, the open round and the graph."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from ocvc_transforms.algorithms.rounding import draw_rank_key, draw_threshold
from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events.batch import MISSING, EventBatch
from ocvc_transforms.engine.graph import reorder
from ocvc_transforms.engine.graph.graph import Graph
from ocvc_transforms.engine.graph.open_round import OpenRound
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.engine.graph.reorder import ReorderBuffer
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.engine.outputs.records import Status, Summary
from ocvc_transforms.engine.outputs.rejections import rejections

UNLIMITED = sys.maxsize
_UNKNOWN_LAG = -1  # Until a resumed graph gets an event, the watermark tells it nothing.
_MISSING = MISSING  # A copy that the .pxd makes a C variable.
_POTENTIALS_PER_CHUNK = 65_536
_FORCED_AT_ONCE = 1024
# Empty recorders, lent for a call, since one takes longer to make than an event does to decide.
_SPARE_RECORDERS: list[Recorder] = []


class LiveGraph:
    """Its methods that yield chunks act only as those are consumed.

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
        self.buffer = ReorderBuffer(options)
        self.round = None if options.every is None else OpenRound(options.every)
        self.lag = 0
        self.ended_by: str | None = None
        # Batches put in the buffer, for a journal to collect. None where there is no journal.
        self.newly_held: list[EventBatch] | None = None
        self._max_bytes = UNLIMITED
        self.shared_recorder = recorder

    @property
    def closed(self) -> bool:
        return self.graph.closed

    @property
    def events_applied(self) -> int:
        return self.graph.applied

    @property
    def events_held(self) -> int:
        """Those that wait for their turn, or for their round to end."""
        return len(self.buffer) + len(self.round or ())

    def restart(self, graph_id: str) -> None:
        """Become another graph, empty, in the same memory."""
        self.graph_id, self.ended_by = graph_id, None
        self.threshold = self._draw_threshold()
        self.graph.clear(self.threshold, self._draw_rank_key())
        self.buffer.clear()
        if self.round is not None:
            self.round.clear()

    def go_on(self, starts_over: bool) -> None:
        """Get ready for the events of another run."""
        self.buffer.go_on(starts_over)
        self.lag = 0 if self.options.order == "event-time" else _UNKNOWN_LAG
        if self.round is not None:
            self.round.clear()

    def retire(self) -> None:
        """Do nothing more in this run. What it holds has been saved."""
        self.graph.closed = True
        self.buffer.drain()

    def track_for_journal(self, max_bytes: int) -> None:
        """Note what is unsaved, and keep the rows, ids and held events within ``max_bytes``."""
        self.newly_held = []
        self.graph.unsaved.tracked = self.graph.pending.unsaved.tracked = True
        self._max_bytes = max_bytes
        self.graph.max_bytes = max_bytes - max_bytes // 8  # The rest is kept for held events.
        if self.round is not None:
            self.round.max_bytes = max_bytes // 8

    def offer(self, batch: EventBatch) -> Iterator[Chunk]:
        """Take in events. Call ``release`` next, for those that had to wait."""
        if self.options.heeds_sequences:
            self._choose_order(batch)
        self.buffer.count_on(batch)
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
            buffer.max_bytes -= self.round_bytes()
            if not buffer.is_ready(capacity) or (limit <= 0 and not buffer.is_overfull()):
                return
            ready, repeats = buffer.release(limit if limit > 0 else _FORCED_AT_ONCE, capacity)
            limit -= len(ready) + len(repeats)
            yield from self._reject(repeats)
            yield from self.apply(ready)

    def reach(self, time: int) -> Iterator[Chunk]:
        """No more events are expected from before ``time``: end the round, and free who is due."""
        if self.round is not None and len(self.round) and self.round.is_over_at(time):
            yield from self.end_round()
            self.round.move_to(time)
        if self.may_expire():
            recorder = self._borrow_recorder()
            self.graph.expire_early(time, recorder)
            yield from self._return_recorder(recorder)

    def may_expire(self) -> bool:
        """Not while an event that could name a vertex waits for a gap or for its round's end."""
        is_waiting = self.round or (self.buffer.by_sequence and len(self.buffer))
        is_in_doubt = is_waiting or self.lag == _UNKNOWN_LAG
        return self.graph.expiry is not None and not is_in_doubt and not self.graph.closed

    def end_round(self) -> list[Chunk]:
        if not self.round:
            return []
        recorder = self._borrow_recorder()
        rejected = self._decide_round(self.round, recorder)
        return self._return_recorder(recorder) + rejected

    def end(self, cause: str) -> Iterator[Chunk]:
        """Stop waiting: apply all that is held, and close the graph."""
        yield from self._stop_waiting()
        if not self.graph.closed:
            self.graph.closed = True
            yield from self._conclude(cause, MISSING)

    def pause(self) -> Iterator[Chunk]:
        """End a run but not the graph. Only events behind a gap go on waiting."""
        yield from self.end_round() if self.buffer.by_sequence else self._stop_waiting()
        if not self.graph.closed:
            recorder = self._borrow_recorder()
            recorder.start_event(0, 0, MISSING)
            recorder.summary(self.summary("PAUSED"))
            yield from self._return_recorder(recorder)

    def apply(self, batch: EventBatch) -> Iterable[Chunk]:
        """Apply events whose turn it is: at once, or as their rounds end."""
        if self.graph.needs_time and self.newly_held is not None:
            self._note_lag(batch)
        recorder = self._borrow_recorder()
        if self.round is None:
            rejected = self._apply_now(batch, recorder)
        else:
            rejected = self._apply_in_rounds(self.round, batch, recorder)
        timestamp, chunks = recorder.timestamp, self._return_recorder(recorder)
        if rejected or self.graph.closed:
            return self._follow_up(chunks, rejected, timestamp)
        return chunks

    def earliest_timestamp(self) -> int | None:
        """The least timestamp that a record of a held event can have."""
        stamps = [self.buffer.earliest_timestamp() if len(self.buffer) else None]
        if self.round and self.round.earliest_timestamp != MISSING:
            stamps.append(self.round.earliest_timestamp)
        return min([stamp for stamp in stamps if stamp is not None], default=None)

    def round_bytes(self) -> int:
        return 0 if self.round is None else self.round.held.nbytes()

    def status(self, state_bytes: int = 0) -> Status:
        graph, buffer = self.graph, self.buffer
        return Status(
            self.graph_id,
            graph.applied,
            self.events_held,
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
        held = self.buffer.held.nbytes() + 24 * len(self.buffer) + self.round_bytes()
        return 8500 + self.graph.memory_bytes() + held

    def _draw_threshold(self) -> float:
        if self.options.threshold:
            return self.options.threshold
        assert self.options.seed is not None, "call Options.with_seed first"
        return draw_threshold(self.options.seed, self.graph_id.encode())

    def _draw_rank_key(self) -> float:
        if not self.options.needs.random_ranks:
            return 0.0
        return draw_rank_key(self.options.seed, self.options.threshold, self.graph_id.encode())

    def _borrow_recorder(self) -> Recorder:
        try:
            recorder = self.shared_recorder or _SPARE_RECORDERS.pop()
        except IndexError:
            recorder = Recorder()
        recorder.start_graph(self.graph_id)
        return recorder

    def _return_recorder(self, recorder: Recorder) -> list[Chunk]:
        if recorder is self.shared_recorder:
            return recorder.take() if recorder.is_full() else []
        is_small, chunks = not recorder.is_full(), recorder.take()
        if is_small:  # It keeps its room for good.
            _SPARE_RECORDERS.append(recorder)
        return chunks

    def _choose_order(self, batch: EventBatch) -> None:
        is_first = not (self.graph.applied or self.events_held or self.graph.closed)
        if is_first and batch.sequence.size and batch.sequence.at[0] != _MISSING:
            self.options = self.options.by_sequence()
            self.buffer = ReorderBuffer(self.options)

    def _apply_now(self, batch: EventBatch, recorder: Recorder) -> Iterable[Chunk]:
        refusals = self.graph.apply(batch, recorder)
        return self._reject([(batch, *refusal) for refusal in refusals]) if refusals else ()

    def _apply_in_rounds(
        self, round: OpenRound, batch: EventBatch, recorder: Recorder
    ) -> list[Chunk]:
        rejected, refusals = [], []
        for i in range(batch.kind.size):
            reason = Reason.GRAPH_CLOSED if self.graph.closed else self.graph.why_not_take(batch, i)
            if reason is not None:
                refusals.append((batch, i, reason))
                continue
            time = reorder.time_of(batch, i)
            if time != _MISSING and round.is_over_at(time):
                rejected += self._decide_round(round, recorder)
                round.move_to(time)
            if round.add(batch, i):
                rejected += self._decide_round(round, recorder)
        return [*rejected, *self._reject(refusals)]

    def _decide_round(self, round: OpenRound, recorder: Recorder) -> list[Chunk]:
        rejected = list(self._apply_now(round.held, recorder))
        round.start_next()
        return rejected

    def _note_lag(self, batch: EventBatch) -> None:
        """A replay of old events has new timestamps, and the watermark follows those."""
        last = batch.kind.size - 1
        if last >= 0 and self.options.order != "event-time":
            time, timestamp = reorder.time_of(batch, last), batch.timestamp.at[last]
            if time != _MISSING:
                self.lag = timestamp - time if timestamp > time else 0

    def _stop_waiting(self) -> Iterator[Chunk]:
        self.buffer.due = UNLIMITED
        if self.buffer.heap.keys.size:
            yield from self.release()
        yield from self.end_round()

    def _follow_up(
        self, chunks: list[Chunk], rejected: Iterable[Chunk], timestamp: int
    ) -> Iterator[Chunk]:
        yield from chunks
        yield from rejected
        if self.graph.closed:
            yield from self._conclude("CLOSE", timestamp)

    def _conclude(self, cause: str, timestamp: int) -> Iterator[Chunk]:
        self.ended_by = cause
        for held in self.buffer.drain():
            yield from self._refuse_after_end(held)
        start = 0
        while start <= self.graph.position.size:
            recorder = self._borrow_recorder()
            recorder.start_event(0, 0, timestamp)
            self.graph.record_potentials(start, start + _POTENTIALS_PER_CHUNK, recorder)
            start += _POTENTIALS_PER_CHUNK
            if start > self.graph.position.size:
                recorder.summary(self.summary(cause))
            yield from self._return_recorder(recorder)

    def summary(self, cause: str) -> Summary:
        graph = self.graph
        threshold = graph.rounding_threshold()
        return Summary(
            self.graph_id,
            graph.vertices,
            graph.edges,
            graph.pending.count() + graph.early_dropped_edges,
            self.buffer.missing_events,
            *self._costs(),
            graph.kernel.guarantee(),
            threshold if threshold == threshold else None,
            graph.departures - graph.early_departures,
            graph.dropped_edges - graph.early_dropped_edges,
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
        return rejections(self.graph_id, self.options, refusals, obstacle, self.ended_by)


def reject_without_graph(batch: EventBatch, options: Options) -> Chunk:
    """Events under ``NO_GRAPH`` were all refused before the shuffle, and carry their reasons."""
    refusals = [(batch, i, Reason.MISSING_ID) for i in range(len(batch))]
    return next(rejections("", options, refusals, per_chunk=len(refusals)))
