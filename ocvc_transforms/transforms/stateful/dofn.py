"""The stateful DoFn, keyed by graph id, that serves batch and streaming alike."""

import time
import uuid
from collections.abc import Iterable, Iterator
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
from apache_beam.utils.timestamp import Timestamp

from ocvc_transforms.engine.events.batch import decode_batch
from ocvc_transforms.engine.events.batching import NO_GRAPH
from ocvc_transforms.engine.graph.live import UNLIMITED, LiveGraph, reject_without_graph
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk, RowChunk
from ocvc_transforms.engine.state import cache, journal
from ocvc_transforms.transforms.stateful import alarms, metrics
from ocvc_transforms.transforms.stateful.limits import StreamLimits

# Running jobs' state and timers are filed under these names: never change them.
_HEAD = beam.DoFn.StateParam(ReadModifyWriteStateSpec("head", BytesCoder()))
_JOURNAL = beam.DoFn.StateParam(BagStateSpec("journal", BytesCoder()))
_WATERMARK, _CLOCK, _END = "watermark", "clock", "end"
# A private output, with an empty element for each graph that its window will end.
OPENED = "opened"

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


class GraphFn(beam.DoFn):
    """Every call is one step: fetch the graph, act, store what changed, set the timers.

    ``limits`` is None on bounded input, whose end settles every wait.
    """

    _WATERMARK_SPEC = TimerSpec(_WATERMARK, TimeDomain.WATERMARK)

    def __init__(self, options: Options, limits: StreamLimits | None) -> None:
        self._options = options
        self._limits = limits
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
        batch = decode_batch(encoded)
        if cell.graph_id == NO_GRAPH:
            return self._emit([reject_without_graph(batch, self._options)])
        stored = self._fetch(cell) or journal.JournaledGraph(
            LiveGraph(cell.graph_id, self._options)
        )
        if stored.live.closed:
            return self._emit(stored.live.offer(batch))
        return self._step(cell, stored, stored.live.offer(batch), offered=len(batch))

    def _on_watermark(self, cell: _Cell, tag: str) -> Outputs:
        if tag == _END and cell.clock is not None:
            cell.clock.clear()  # While one is pending, Flink cannot finish a drain.
            cell = cell._replace(clock=None)
        stored = self._fetch(cell)
        if stored is None or stored.live.closed:
            return iter(())
        if tag == _END:
            return self._step(
                cell, stored, stored.live.end("END_OF_INPUT"), is_last=not self._limits
            )
        assert self._limits
        alarms.watermark_reached(stored, self._limits, cell.millis)
        return self._step(cell, stored, ())

    def _on_clock(self, cell: _Cell) -> Outputs:
        stored = self._fetch(cell)
        if stored is None:
            return iter(())
        due = alarms.clock_reached(stored, cell.millis)
        if stored.live.closed:
            if "forget" in due:
                cell.head.clear()
                cell.watermark.clear(dynamic_timer_tag=_END)
            return iter(())
        return self._step(cell, stored, stored.live.end("IDLE_TIMEOUT") if "idle" in due else ())

    def _fetch(self, cell: _Cell) -> journal.JournaledGraph | None:
        head = cell.head.read()
        stored = cache.PROCESS_CACHE.take(self._cache_key(cell), head)
        if stored is None and head is not None:
            metrics.STATE_LOADS.inc()
            stored = journal.load(cell.graph_id, self._options, head, cell.journal.read())
        return stored

    def _step(
        self,
        cell: _Cell,
        stored: journal.JournaledGraph,
        action: Iterable[Chunk],
        offered: int = 0,
        is_last: bool = False,
    ) -> Outputs:
        live = stored.live
        applied, missing = live.events_applied, live.buffer.missing_events
        yield from self._emit(action)
        if len(live.buffer):
            yield from self._release(live, offered)
        metrics.count_progress(live.events_applied - applied, live.buffer.missing_events - missing)
        if is_last:  # No event can follow, and the runner frees the state with the window.
            return

        if not stored.token and not live.closed:
            yield TaggedOutput(OPENED, b"")
        self._set_timers(cell, stored, active=offered > 0)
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
            yield TaggedOutput("status", RowChunk("status", [status]))

    def _release(self, live: LiveGraph, offered: int) -> Outputs:
        if self._limits is None:
            yield from self._emit(live.release())
            return
        # As many events as came in may always go out, or a backlog could grow without bound.
        held = len(live.buffer)
        limit = offered + self._backlog_allowance
        yield from self._emit(live.release(limit, self._limits.max_buffered_events))
        self._backlog_allowance = min(
            max(limit - held + len(live.buffer), 0), self._backlog_allowance
        )

    def _set_timers(self, cell: _Cell, stored: journal.JournaledGraph, active: bool) -> None:
        is_new = not stored.token
        # A closed graph that waits to be forgotten has a clock, which the end must stop.
        needs_end = not stored.live.closed or bool(self._limits and self._limits.closed_timeout)
        if is_new and needs_end:
            cell.watermark.set(cell.window.max_timestamp(), dynamic_timer_tag=_END)
        elif not is_new and not needs_end and self._limits:
            cell.watermark.clear(dynamic_timer_tag=_END)  # In the global window it never fires.
        if self._limits is None:
            return
        window_end = cell.window.max_timestamp().micros // 1000
        for tag, millis in alarms.watermark_alarms(stored, self._limits, cell.millis, window_end):
            cell.watermark.set(Timestamp(micros=1000 * millis), dynamic_timer_tag=tag)
        if cell.clock is not None:
            was_set = alarms.next_clock_alarm(stored)
            alarms.update_clock_alarms(stored, self._limits, time.time_ns() // 10**6, active)
            if (wake := alarms.next_clock_alarm(stored)) is not None:
                cell.clock.set(Timestamp(micros=1000 * wake))
            elif was_set is not None:
                cell.clock.clear()  # A pending timer holds the output watermark.

    def _cache_key(self, cell: _Cell) -> tuple[str, str, Any]:
        return self._cache_name, cell.graph_id, cell.window

    @staticmethod
    def _emit(chunks: Iterable[Chunk]) -> Outputs:
        for chunk in chunks:
            metrics.count_output(chunk)
            yield TaggedOutput(chunk.output, chunk)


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
