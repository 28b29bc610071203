"""The stateful DoFn, keyed by graph id, that serves batch and streaming alike."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.coders import BytesCoder
from apache_beam.pvalue import TaggedOutput
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
    on_timer,
)
from apache_beam.transforms.window import GlobalWindow
from apache_beam.utils import windowed_value
from apache_beam.utils.timestamp import Timestamp

from ocvc_transforms.engine.events.batch import decode_batch
from ocvc_transforms.engine.events.batching import NO_GRAPH
from ocvc_transforms.engine.graph.live import UNLIMITED, LiveGraph, reject_without_graph
from ocvc_transforms.engine.outputs.chunks import Chunk, RowChunk
from ocvc_transforms.engine.state import cache, journal, saved
from ocvc_transforms.transforms.stateful import alarms, metrics
from ocvc_transforms.transforms.stateful.job import Job
from ocvc_transforms.transforms.stateful.limits import StreamLimits
from ocvc_transforms.transforms.workarounds.direct_holds import last_to_fire
from ocvc_transforms.transforms.workarounds.holds import set_timer

# Running jobs' state and timers are filed under these names: never change them.
_HEAD = beam.DoFn.StateParam(ReadModifyWriteStateSpec("head", BytesCoder()))
_JOURNAL = beam.DoFn.StateParam(BagStateSpec("journal", BytesCoder()))
_WATERMARK, _CLOCK, _END = "watermark", "clock", "end"
# A timer of this tag and a time fires with the end, and holds the output watermark at that time.
_HOLD = "hold "
# The head of a resumed graph that has ended and been forgotten, so that it is not resumed again.
_FORGOTTEN = b"forgotten"
_END_OF_TIME = GlobalWindow().max_timestamp().micros

Outputs = Iterator[TaggedOutput]


class _Cell(NamedTuple):
    """What Beam hands one call: a key and window, with their state and timers."""

    graph_id: str
    window: Any
    timestamp: Timestamp
    head: Any
    journal: Any
    watermark: Any
    clock: Any = None

    @property
    def millis(self) -> int:
        return int(self.timestamp.micros) // 1000

    @property
    def window_end(self) -> int:
        """The window's last microsecond."""
        return int(self.window.max_timestamp().micros)


class GraphFn(beam.DoFn):
    """Every call is one step: fetch the graph, act, store what changed, set the timers.

    ``limits`` is None on bounded input, whose end settles every wait. ``lateness`` is the
    microseconds by which a graph outlives its window. ``now`` gives the processing time.
    """

    _WATERMARK_SPEC = TimerSpec(_WATERMARK, TimeDomain.WATERMARK)

    def __init__(
        self, job: Job, limits: StreamLimits | None, lateness: int, now: Callable[[], float]
    ) -> None:
        self.job, self._limits, self._lateness, self._now = job, limits, lateness, now
        self._max_bytes = journal.MAX_BYTES if limits else UNLIMITED
        self._cache_name = uuid.uuid4().hex  # Apart from other transforms in the process.

    def start_bundle(self) -> None:
        self._backlog_allowance = self._limits.max_events_per_bundle if self._limits else UNLIMITED

    def process(
        self,
        element: tuple[str, bytes],
        window: Any = beam.DoFn.WindowParam,
        timestamp: Timestamp = beam.DoFn.TimestampParam,
        head: Any = _HEAD,
        log: Any = _JOURNAL,
        watermark: Any = beam.DoFn.TimerParam(_WATERMARK_SPEC),
    ) -> Iterable[Any]:
        graph_id, encoded = element
        return self._on_events(_Cell(graph_id, window, timestamp, head, log, watermark), encoded)

    @on_timer(_WATERMARK_SPEC)
    def on_watermark(
        self,
        key: str = beam.DoFn.KeyParam,
        tag: str = beam.DoFn.DynamicTimerTagParam,
        window: Any = beam.DoFn.WindowParam,
        timestamp: Timestamp = beam.DoFn.TimestampParam,
        head: Any = _HEAD,
        log: Any = _JOURNAL,
        watermark: Any = beam.DoFn.TimerParam(_WATERMARK_SPEC),
    ) -> Outputs:
        return self._on_watermark(_Cell(key, window, timestamp, head, log, watermark), tag)

    def _on_events(self, cell: _Cell, encoded: bytes) -> Outputs:
        """An empty batch only calls up a saved graph."""
        batch = decode_batch(encoded)
        time = max(cell.timestamp.micros, batch.latest_timestamp())
        if cell.graph_id == NO_GRAPH:
            return self._emit(cell, time, [reject_without_graph(batch, self.job.options)])
        if not len(batch) and cell.head.read() is not None:
            return iter(())
        stored = self._fetch(cell) or self._begin(cell)
        if stored.live.closed and stored.token:
            return self._emit(cell, time, stored.live.offer(batch))
        if cell.clock is not None:
            stored.alarms["latest"] = max(time, stored.alarms.get("latest", time))
        return self._emit(
            cell, time, self._step(cell, stored, stored.live.offer(batch), len(batch))
        )

    def _on_watermark(self, cell: _Cell, tag: str) -> Outputs:
        is_end = tag == _END or tag.startswith(_HOLD)
        if is_end and cell.clock is not None:
            cell.clock.clear()  # While one is pending, Flink cannot finish a drain.
            cell = cell._replace(clock=None)
        stored = self._fetch(cell)
        if stored is None or stored.live.closed:
            return iter(())
        if is_end:
            live = stored.live
            action = _pause(live) if self.job.saves_state else live.end("END_OF_INPUT")
            return self._emit(cell, cell.window_end, self._step(cell, stored, action))
        limits = self._limits
        reached = alarms.watermark_reached(stored, limits, cell.millis) if limits else None
        time = min(cell.timestamp.micros, cell.window_end)
        return self._emit(cell, time, self._step(cell, stored, (), reached=reached))

    def _on_clock(self, cell: _Cell) -> Outputs:
        stored = self._fetch(cell)
        if stored is None:
            return iter(())
        due = alarms.clock_reached(stored, cell.millis)
        if stored.live.closed:
            if "forget" in due:
                self._forget(cell)
            return iter(())
        action = stored.live.end("IDLE_TIMEOUT") if "idle" in due else ()
        time = _event_time(cell, stored, cell.timestamp.micros)
        return self._emit(cell, time, self._step(cell, stored, action))

    def _fetch(self, cell: _Cell) -> journal.JournaledGraph | None:
        head = cell.head.read()
        stored = cache.PROCESS_CACHE.take(self._cache_key(cell), head)
        if stored is None and head not in (None, _FORGOTTEN):
            metrics.STATE_LOADS.inc()
            entries = cell.journal.read()
            stored = journal.load(cell.graph_id, self.job.options, head, entries, self._max_bytes)
        return stored

    def _begin(self, cell: _Cell) -> journal.JournaledGraph:
        """A graph that the runner has no state for: the saved one, or a new one."""
        start, options = self.job.start, self.job.options
        if start and cell.head.read() is None and (found := start.find(cell.graph_id)):
            return saved.resume(found, options, start.starts_over, self._max_bytes)
        return journal.JournaledGraph(LiveGraph(cell.graph_id, options), self._max_bytes)

    def _forget(self, cell: _Cell) -> None:
        if self.job.start and self.job.start.has(cell.graph_id):
            cell.head.write(_FORGOTTEN)
        else:
            cell.head.clear()
        cell.watermark.clear(dynamic_timer_tag=_END)

    def _step(
        self,
        cell: _Cell,
        stored: journal.JournaledGraph,
        action: Iterable[Chunk],
        offered: int = 0,
        reached: int | None = None,
    ) -> Iterator[Chunk]:
        live = stored.live
        applied, missing, held = live.events_applied, live.buffer.missing_events, live.events_held
        if self._limits and live.round is not None:
            live.round.limit_events(self._limits.max_buffered_events)
        yield from action
        if len(live.buffer):
            yield from self._release(live, offered)
        if reached is not None and not live.buffer.is_ready(UNLIMITED):  # A backlog goes first.
            yield from live.reach(reached)
        if self.job.saves_state and live.closed and live.ended_by:
            yield RowChunk(saved.STATE, [saved.save(live)])
        metrics.count_progress(live.events_applied - applied, live.buffer.missing_events - missing)

        self._set_end(cell, stored)
        self._set_alarms(cell, stored, active=offered > 0 or not stored.token)
        write = stored.save()
        cell.head.write(write.head)
        if write.clear_journal:
            cell.journal.clear()
        for entry in write.entries:
            cell.journal.add(entry)
        if not live.closed:
            status = live.status(len(write.head) + stored.journal_bytes)
            cache.PROCESS_CACHE.put(self._cache_key(cell), stored)
            metrics.observe(status, snapshot=write.clear_journal)
            if offered or live.events_held != held:  # Or it would only repeat the last.
                yield RowChunk("status", [status])

    def _release(self, live: LiveGraph, offered: int) -> Iterator[Chunk]:
        if self._limits is None:
            yield from live.release()
            return
        # As many events as came in may always go out, or a backlog could grow without bound.
        held = len(live.buffer)
        limit = offered + self._backlog_allowance
        yield from live.release(limit, self._limits.max_buffered_events)
        self._backlog_allowance = min(
            max(limit - held + len(live.buffer), 0), self._backlog_allowance
        )

    def _set_end(self, cell: _Cell, stored: journal.JournaledGraph) -> None:
        """Keeps the output watermark behind all that the graph may yet emit."""
        live, is_new = stored.live, not stored.token
        end = last_to_fire(cell.watermark, self._expiry(cell))
        # A closed graph that waits to be forgotten has a clock, which the end must stop.
        needs_end = not live.closed or bool(self._limits and self._limits.closed_timeout)
        if is_new and needs_end:
            set_timer(cell.watermark, end, cell.window_end, _END)
        elif not is_new and not needs_end and self._limits:
            cell.watermark.clear(dynamic_timer_tag=_END)  # In the global window it never fires.

        earliest = live.earliest_timestamp() if live.events_held else None
        hold = None if earliest is None else min(earliest, cell.window_end) // 1000
        if hold == stored.alarms.get("hold"):
            return
        # A new tag each time, so that no runner need tell timers apart by their holds alone.
        if (old := stored.alarms.pop("hold", None)) is not None:
            cell.watermark.clear(dynamic_timer_tag=f"{_HOLD}{old}")
        if hold is not None:
            stored.alarms["hold"] = hold
            set_timer(cell.watermark, end, 1000 * hold, f"{_HOLD}{hold}")

    def _set_alarms(self, cell: _Cell, stored: journal.JournaledGraph, active: bool) -> None:
        if self._limits is None:
            return
        expiry = self._expiry(cell) // 1000
        for tag, millis in alarms.watermark_alarms(stored, self._limits, cell.millis, expiry):
            cell.watermark.set(Timestamp(micros=1000 * millis), dynamic_timer_tag=tag)
        if cell.clock is not None:
            was_set = alarms.next_clock_alarm(stored)
            alarms.update_clock_alarms(stored, self._limits, int(1000 * self._now()), active)
            if (wake := alarms.next_clock_alarm(stored)) is not None:
                set_timer(cell.clock, 1000 * wake, _event_time(cell, stored, 1000 * wake))
            elif was_set is not None:
                cell.clock.clear()  # A pending timer holds the output watermark.

    def _expiry(self, cell: _Cell) -> int:
        return int(min(cell.window_end + self._lateness, _END_OF_TIME))

    def _cache_key(self, cell: _Cell) -> tuple[str, str, Any]:
        return self._cache_name, cell.graph_id, cell.window

    def _emit(self, cell: _Cell, time: int, chunks: Iterable[Chunk]) -> Outputs:
        """A chunk has the time of its earliest event, or that of the step if no event caused it."""
        for chunk in chunks:
            self.job.note_output(chunk)
            earliest = chunk.earliest()
            micros = time if earliest is None else earliest
            yield TaggedOutput(chunk.output, windowed_value.create(chunk, micros, (cell.window,)))


def _event_time(cell: _Cell, stored: journal.JournaledGraph, clock: int) -> int:
    """The timestamp of what the clock causes: in the graph's window, and after its events."""
    if stored.live.closed:
        return cell.window_end
    return min(max(clock, stored.alarms.get("latest", clock)), cell.window_end)


def _pause(live: LiveGraph) -> Iterator[Chunk]:
    yield from live.pause()
    if not live.closed:
        yield RowChunk(saved.STATE, [saved.save(live)])
        live.retire()


class ClockedGraphFn(GraphFn):
    """The same steps with a processing-time timer, for the timeouts.

    ``DirectRunner`` forbids one class: it runs a DoFn that merely declares such a timer on neither
    Prism nor ``FnApiRunner``, only on its slowest engine.
    """

    _WATERMARK_SPEC = TimerSpec(_WATERMARK, TimeDomain.WATERMARK)
    _CLOCK_SPEC = TimerSpec(_CLOCK, TimeDomain.REAL_TIME)

    def process(
        self,
        element: tuple[str, bytes],
        window: Any = beam.DoFn.WindowParam,
        timestamp: Timestamp = beam.DoFn.TimestampParam,
        head: Any = _HEAD,
        log: Any = _JOURNAL,
        watermark: Any = beam.DoFn.TimerParam(_WATERMARK_SPEC),
        clock: Any = beam.DoFn.TimerParam(_CLOCK_SPEC),
    ) -> Iterable[Any]:
        key, encoded = element
        return self._on_events(_Cell(key, window, timestamp, head, log, watermark, clock), encoded)

    @on_timer(_WATERMARK_SPEC)
    def on_watermark(
        self,
        key: str = beam.DoFn.KeyParam,
        tag: str = beam.DoFn.DynamicTimerTagParam,
        window: Any = beam.DoFn.WindowParam,
        timestamp: Timestamp = beam.DoFn.TimestampParam,
        head: Any = _HEAD,
        log: Any = _JOURNAL,
        watermark: Any = beam.DoFn.TimerParam(_WATERMARK_SPEC),
        clock: Any = beam.DoFn.TimerParam(_CLOCK_SPEC),
    ) -> Outputs:
        return self._on_watermark(_Cell(key, window, timestamp, head, log, watermark, clock), tag)

    @on_timer(_CLOCK_SPEC)
    def on_clock(
        self,
        key: str = beam.DoFn.KeyParam,
        window: Any = beam.DoFn.WindowParam,
        timestamp: Timestamp = beam.DoFn.TimestampParam,
        head: Any = _HEAD,
        log: Any = _JOURNAL,
        watermark: Any = beam.DoFn.TimerParam(_WATERMARK_SPEC),
        clock: Any = beam.DoFn.TimerParam(_CLOCK_SPEC),
    ) -> Outputs:
        return self._on_clock(_Cell(key, window, timestamp, head, log, watermark, clock))
