"""One graph: applies events that are already in order, and refuses those that do not fit it."""

import sys

from ocvc_transforms.algorithms import kernel as kernel_codes
from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.engine.durations import to_micros
from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events import batch as batch_codes
from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.graph import reorder
from ocvc_transforms.engine.graph.expiry import Expiry
from ocvc_transforms.engine.graph.lineup import Lineup
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.engine.graph.undecided import UndecidedEdges
from ocvc_transforms.engine.graph.vertices import Vertices
from ocvc_transforms.engine.options import Options
from ocvc_transforms.native import take_turns
from ocvc_transforms.native.columns import Ints

# Copies that the .pxd makes C variables.
_ARRIVAL, _DEPARTURE, _CLOSE = batch_codes.ARRIVAL, batch_codes.DEPARTURE, batch_codes.CLOSE
_EDGE, _REFUSED, _MISSING = batch_codes.EDGE, batch_codes.REFUSED, batch_codes.MISSING
_NO_SIDE, _LEFT, _RIGHT = kernel_codes.NO_SIDE, kernel_codes.LEFT, kernel_codes.RIGHT
_INFINITY, _NAN = float("inf"), float("nan")

# The event's index, the reason, and the ids of the ends if only an edge was refused.
Refusal = tuple[int, Reason, tuple[bytes, bytes] | None]


class Graph(Vertices):
    """``docs/reference/events.md`` says what each kind of event does."""

    def __init__(self, options: Options, threshold: float, rank_key: float) -> None:
        rules = options.algorithm, options.function, options.matching
        expiry = Expiry(to_micros(options.expire_after)) if options.expire_after else None
        Vertices.__init__(self, Kernel(*rules, threshold, options.cover, rank_key), expiry)
        self.one_sided, self.needs_time = options.function.one_sided, options.needs_time
        self.max_bytes = sys.maxsize
        self._undecided = UndecidedEdges() if self.kernel.in_rounds else None
        self._lineup = Lineup(self.ids)
        self._neighbors, self._ends, self._raised = Ints(), Ints(), Ints()
        self.clear(threshold, rank_key)

    def clear(self, threshold: float, rank_key: float) -> None:
        """Become a new, empty graph, in the same memory."""
        self.clear_rows()
        self.kernel.reset(threshold, rank_key)
        self.applied = self.vertices = self.departures = self.edges = self.dropped_edges = 0
        self.early_departures = self.early_dropped_edges = 0
        self.bipartite = self.closed = False

    def apply(self, batch: EventBatch, recorder: Recorder) -> list[Refusal]:
        """Under a rule that decides in rounds, the batch is a whole round."""
        self._refusals: list[Refusal] = []
        prefetched = 0
        for i in range(batch.kind.size):
            if self.closed:
                self._refusals.append((i, Reason.GRAPH_CLOSED, None))
                continue
            if i % 64 == 63:
                take_turns()
            if batch.first_name.at[i + 1] > prefetched:
                prefetched = self.prefetch(batch, i)
            self._event, kind = i, batch.kind.at[i]
            if (reason := self.why_not_take(batch, i)) is None:
                if self.expiry is not None and reorder.time_of(batch, i) != _MISSING:
                    self._expire(reorder.time_of(batch, i), batch.timestamp.at[i], recorder)
                    self.early_departures = self.early_dropped_edges = 0
                if kind in (_DEPARTURE, _CLOSE):
                    self._end_round(recorder)
                recorder.start_event(self.applied, batch.sequence.at[i], batch.timestamp.at[i])
                if kind == _ARRIVAL:
                    reason = self._arrive(batch, i, recorder)
                elif kind == _EDGE:
                    reason = self._connect(batch, i, recorder)
                elif kind == _DEPARTURE:
                    reason = self._depart(batch, i, recorder)
                else:
                    self.closed = True
                    continue
            if reason is not None:
                self._refusals.append((i, reason, None))
                continue
            self.applied += 1
            if self.expiry is not None and kind != _DEPARTURE:
                self._note_named(batch, i)
        self._end_round(recorder)
        return self._refusals

    def why_not_take(self, batch: EventBatch, i: int) -> Reason | None:
        """What is wrong with an event whatever the graph holds."""
        if batch.kind.at[i] == _REFUSED:  # Before the shuffle; it carries its own reason.
            return Reason.INVALID_FIELD
        if self.needs_time and batch.kind.at[i] != _CLOSE and reorder.time_of(batch, i) == _MISSING:
            return Reason.MISSING_TIME
        return None

    def expire_early(self, time: int, recorder: Recorder) -> None:
        """Free the vertices that any event from ``time`` on would expire.

        Bounded input has no watermark to do so, and the summary must be the same there. So it
        leaves these departures out until an event confirms them.
        """
        departures, dropped_edges = self.departures, self.dropped_edges
        self._expire(time, _MISSING, recorder)
        self.early_departures += self.departures - departures
        self.early_dropped_edges += self.dropped_edges - dropped_edges

    def record_potentials(self, start: int, stop: int, recorder: Recorder) -> None:
        for slot in range(start, min(stop, self.position.size)):
            if self.is_present(slot):
                recorder.final_potential(self.ids, self.kernel, slot, self.position.at[slot])

    def rounding_threshold(self) -> float:
        """NaN where the integral cover is not rounded."""
        return self.kernel.threshold if self.bipartite and not self.kernel.greedy else _NAN

    def _arrive(self, batch: EventBatch, i: int, recorder: Recorder) -> Reason | None:
        if (reason := self._why_not_arrive(batch, i)) is not None:
            return reason
        byte, size = batch.first_byte.at[i], batch.lengths.at[batch.first_name.at[i]]
        slot = self.slot(batch.text, byte, size)
        if self.is_present(slot):
            return Reason.DUPLICATE_VERTEX
        self._own = slot
        self._line_up_pending(slot)
        self._line_up_listed(batch, i, slot)
        self._enter(slot, batch.weight.at[i], self._settle_side(batch.side.at[i]), recorder)
        if self._undecided is not None:
            self._undecided.end_event(slot, reorder.time_of(batch, i), recorder)
        else:
            recorder.decision(self.ids, self.kernel, slot, self.kernel.level, self.kernel.raised)
        return None

    def _connect(self, batch: EventBatch, i: int, recorder: Recorder) -> Reason | None:
        byte, size = batch.first_byte.at[i], batch.lengths.at[batch.first_name.at[i]]
        slot = self.live_slot(batch.text, byte, size)
        is_new = slot < 0
        is_whole = not self.kernel.whole_weights or not batch.neighbor_weight.at[i] % 1.0 > 0.0
        if not is_whole and self._lists_a_newcomer(batch, i):
            return Reason.INVALID_WEIGHT
        if is_new:
            if (reason := self._why_not_arrive(batch, i)) is not None:
                return reason
            slot = self.slot(batch.text, byte, size)
        elif not self._has_room(batch, i) and self._lists_a_newcomer(batch, i):
            return Reason.LIMIT_EXCEEDED
        self._own, self._other_weight = slot, batch.neighbor_weight.at[i]
        side = self._settle_side(batch.side.at[i]) if is_new else self.kernel.side.at[slot]
        other_side = _NO_SIDE if side == _NO_SIDE else _LEFT + _RIGHT - side
        ends = self._ends
        self._line_up_listed(batch, i, slot)
        self._lineup.take(ends)
        self._raised.size = 0

        if is_new:
            # Its new neighbours come first, unless only they may reveal the edges.
            for j in range(0 if self.one_sided and side == _LEFT else ends.size):
                if not self.is_present(ends.at[j]):
                    self._enter_with_edge(ends.at[j], other_side, -1, recorder)
            self._line_up_pending(slot)
            for j in range(ends.size):
                if self.is_present(ends.at[j]):
                    self._lineup.add(self.position.at[ends.at[j]], ends.at[j])
            self._enter(slot, batch.weight.at[i], side, recorder)
            self._note_raised(-1)
        for j in range(ends.size):
            if not self.is_present(ends.at[j]):
                self._enter_with_edge(ends.at[j], other_side, slot, recorder)
            elif not is_new:
                self._add_late_edge(slot, ends.at[j], recorder)
        if self._undecided is not None:
            self._undecided.end_event(slot, reorder.time_of(batch, i), recorder)
        else:
            self._record_joint_decision(slot, recorder)
        return None

    def _depart(self, batch: EventBatch, i: int, recorder: Recorder) -> Reason | None:
        size = batch.lengths.at[batch.first_name.at[i]]
        slot = self.live_slot(batch.text, batch.first_byte.at[i], size)
        if slot < 0:
            return Reason.UNKNOWN_VERTEX
        self._remove(slot, recorder)
        return None

    def _remove(self, slot: int, recorder: Recorder) -> None:
        recorder.final_potential(self.ids, self.kernel, slot, self.position.at[slot])
        self.kernel.depart(slot)
        while self.pending.newest(slot) >= 0:
            awaited = self.pending.pop(slot)
            self.dropped_edges += 1
            if self.pending.newest(awaited) < 0:
                self.free(awaited)
        self.free(slot)
        self.departures += 1

    def _expire(self, time: int, timestamp: int, recorder: Recorder) -> None:
        if self.expiry is None or self.expiry.first_due() > time:
            return
        due = self._ends
        self.expiry.line_up_due(time, self._lineup)
        self._lineup.take(due)
        for j in range(due.size):
            if self._undecided is not None and self._undecided.involves(due.at[j]):
                self._end_round(recorder)
            recorder.start_event(self.applied, _MISSING, timestamp)
            self._remove(due.at[j], recorder)

    def _note_named(self, batch: EventBatch, i: int) -> None:
        byte, time = batch.first_byte.at[i], reorder.time_of(batch, i)
        for name in range(batch.first_name.at[i], batch.first_name.at[i + 1]):
            slot = self.live_slot(batch.text, byte, batch.lengths.at[name])
            byte += batch.lengths.at[name]
            if slot >= 0 and self.expiry is not None:
                self.expiry.name(slot, time)
                self.unsaved.mark(slot)

    def _end_round(self, recorder: Recorder) -> None:
        if self._undecided is not None and self._undecided.decide(self.ids, self.kernel, recorder):
            self._mark_changed()

    def _why_not_arrive(self, batch: EventBatch, i: int) -> Reason | None:
        if batch.side.at[i] == _NO_SIDE and (self.bipartite or self.one_sided):
            return Reason.MISSING_SIDE
        if self.kernel.whole_weights and batch.weight.at[i] % 1.0 > 0.0:
            return Reason.INVALID_WEIGHT
        return None if self._has_room(batch, i) else Reason.LIMIT_EXCEEDED

    def _has_room(self, batch: EventBatch, i: int) -> bool:
        """Even if every name in the event takes a row and a pending edge."""
        names = batch.first_name.at[i + 1] - batch.first_name.at[i]
        text_bytes = self.ids.text_in_use + batch.first_byte.at[i + 1] - batch.first_byte.at[i]
        row_bytes = self.row_bytes() + names * (self.vertex_bytes + self.edge_bytes)
        return row_bytes + text_bytes <= self.max_bytes

    def _lists_a_newcomer(self, batch: EventBatch, i: int) -> bool:
        return None in map(self.row, batch.names(i))

    def _settle_side(self, side: int) -> int:
        """The graph's first vertex decides whether sides count."""
        if not self.vertices:
            self.bipartite = side != _NO_SIDE
        return side if self.bipartite else _NO_SIDE

    def _line_up_pending(self, slot: int) -> None:
        while self.pending.newest(slot) >= 0:
            other = self.pending.pop(slot)
            self._lineup.add(self.position.at[other], other)

    def _line_up_listed(self, batch: EventBatch, i: int, slot: int) -> None:
        """An absent neighbour goes last if it arrives with the event. Otherwise its edge waits."""
        has_loop = False
        byte = batch.first_byte.at[i] + batch.lengths.at[batch.first_name.at[i]]
        for name in range(batch.first_name.at[i] + 1, batch.first_name.at[i + 1]):
            other = self.slot(batch.text, byte, batch.lengths.at[name])
            byte += batch.lengths.at[name]
            if other == slot:
                has_loop = True
            elif self.is_present(other):
                self._lineup.add(self.position.at[other], other)
            elif batch.kind.at[i] == _EDGE:
                self._lineup.add(self.applied, other)
            elif self.pending.newest(other) != slot:
                self.pending.add(slot, other)
        if has_loop:
            self._refuse_edge(Reason.SELF_LOOP, slot, slot)

    def _enter(self, slot: int, weight: float, side: int, recorder: Recorder) -> None:
        """A vertex arrives, with an edge to each vertex that is lined up."""
        neighbors, kernel = self._neighbors, self.kernel
        self._lineup.take(neighbors)
        listed, neighbors.size = neighbors.size, 0
        for j in range(listed):
            other = neighbors.at[j]
            if not self._check_edge(slot, weight, side, other):
                continue
            if self.one_sided and side == _LEFT:
                self._refuse_edge(Reason.LEFT_REVEALS_EDGE, slot, other)
            elif self._undecided is not None:
                self._add_undecided(slot, other)
            else:
                neighbors.at[neighbors.size] = other
                neighbors.size += 1
        if kernel.ranked:
            kernel.set_rank(slot, self.ids.text, self.ids.start.at[slot], self.ids.length.at[slot])
        kernel.arrive(slot, weight, side, neighbors)
        self.position.at[slot] = self.applied
        self.vertices += 1
        self.edges += neighbors.size
        self._record_step(slot, recorder)

    def _enter_with_edge(self, slot: int, side: int, neighbor: int, recorder: Recorder) -> None:
        """A vertex that an ``EDGE`` event lists arrives. ``neighbor`` is -1 if that comes later."""
        self._line_up_pending(slot)
        if neighbor >= 0:
            self._lineup.add(self.position.at[neighbor], neighbor)
        self._enter(slot, self._other_weight, side, recorder)
        self._note_raised(slot)

    def _add_late_edge(self, slot: int, other: int, recorder: Recorder) -> None:
        kernel = self.kernel
        if not self._check_edge(slot, kernel.weight.at[slot], kernel.side.at[slot], other):
            return
        if kernel.late_edge_obstacle is not None:
            self._refuse_edge(Reason.LATE_EDGE, slot, other)
            return
        if self._undecided is not None:
            self._add_undecided(slot, other)
            return
        kernel.connect(slot, other)
        self.edges += 1
        self._record_step(slot, recorder)
        self._note_raised(-1)

    def _add_undecided(self, slot: int, other: int) -> None:
        """The event's own vertex goes first, so that the edge comes out as it went in."""
        if other == self._own:
            slot, other = other, slot
        if self._undecided is not None:
            self._undecided.add_edge(slot, other)
        self.edges += 1

    def _check_edge(self, slot: int, weight: float, side: int, other: int) -> bool:
        if side != _NO_SIDE and self.kernel.side.at[other] == side:
            self._refuse_edge(Reason.SAME_SIDE, slot, other)
        elif weight == _INFINITY and self.kernel.weight.at[other] == _INFINITY:
            self._refuse_edge(Reason.INFINITE_WEIGHTS, slot, other)
        else:
            return True
        return False

    def _refuse_edge(self, reason: Reason, slot: int, other: int) -> None:
        self._refusals.append((self._event, reason, (self.ids.name(slot), self.ids.name(other))))

    def _record_step(self, slot: int, recorder: Recorder) -> None:
        if self.unsaved.tracked:
            self.unsaved.mark(slot)
            self._mark_changed()
        recorder.step(self.ids, self.kernel, slot, self.rounding_threshold())

    def _mark_changed(self) -> None:
        for j in range(self.kernel.changed.size if self.unsaved.tracked else 0):
            self.unsaved.mark(self.kernel.changed.at[j])

    def _note_raised(self, newcomer: int) -> None:
        self._raised.extend(self.kernel.raised, 0, self.kernel.raised.size)
        if newcomer >= 0 and self.kernel.potential.at[newcomer] > 0.0:
            self._raised.append(newcomer)

    def _record_joint_decision(self, slot: int, recorder: Recorder) -> None:
        """One record for all the steps of an ``EDGE`` event."""
        raised, potential = self._raised, self.kernel.potential.at
        lowest = 1.0
        for j in range(raised.size):
            if raised.at[j] != slot:
                self._lineup.add(self.position.at[raised.at[j]], raised.at[j])
                lowest = min(lowest, potential[raised.at[j]])
        self._lineup.take(raised)
        level = lowest if raised.size else 1.0 - potential[slot]
        recorder.decision(self.ids, self.kernel, slot, level, raised)
