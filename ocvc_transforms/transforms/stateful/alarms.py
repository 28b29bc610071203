"""When a graph must be woken though no event comes, and what it does then. Times are in ms.

Runners may fire a timer that was cleared or moved, so what is due is always read from the
alarms stored with the graph, never from the mere fact that a timer fired.
"""

from collections.abc import Iterator
from math import ceil

from ocvc_transforms.engine.graph.live import UNLIMITED, LiveGraph
from ocvc_transforms.engine.state.journal import JournaledGraph
from ocvc_transforms.transforms.stateful.limits import StreamLimits

_WATERMARK_ALARMS = ("next", "horizon", "round", "next expiry", "expiry horizon")
_CLOCK_ALARMS = ("gap", "idle", "forget", "backlog")


def watermark_alarms(
    stored: JournaledGraph, limits: StreamLimits, timestamp: int, window_end: int
) -> Iterator[tuple[str, int]]:
    """The event-time timers to set, as (name, time).

    ``next`` is for the first event held, or to go on with a backlog. Alone it would release one
    millisecond of events a firing, so ``horizon`` waits for the last event held and lets a graph
    catch up with the watermark in one step. Vertices that expire have the same pair.
    """
    buffer, alarms = stored.live.buffer, stored.alarms
    wanted = {
        name: -(-(micros + stored.live.lag) // 1000) + _millis(limits.max_delay)
        for name, micros in _deadlines(stored.live)
    }
    if len(buffer) and not buffer.by_sequence:
        delay = _millis(limits.max_delay)
        wanted["next"] = buffer.lowest() // 1000 + 1 + delay
        wanted["horizon"] = alarms.get("horizon", buffer.highest // 1000 + 1 + delay)
    if buffer.is_ready(limits.max_buffered_events):
        wanted["next"] = timestamp
    for name, time in wanted.items():
        # A timer's time is also its outputs' timestamp, which must not go back.
        time = max(time, timestamp + 1)
        if time < min(alarms.get(name, window_end), window_end):
            alarms[name] = time
            yield name, time


def _deadlines(live: LiveGraph) -> Iterator[tuple[str, int]]:
    """When the open round ends and when vertices expire, in microseconds of the events' time."""
    if live.round and live.round.period:
        yield "round", live.round.end
    expiry = live.graph.expiry
    if expiry and live.may_expire() and expiry.first_due() != UNLIMITED:
        yield "next expiry", expiry.first_due()
        yield "expiry horizon", expiry.last_due()


def watermark_reached(stored: JournaledGraph, limits: StreamLimits, time: int) -> int:
    """Let held events go. Returns the event time, in microseconds, that the stream has reached."""
    _take_due(stored, _WATERMARK_ALARMS, time)
    buffer, reached = stored.live.buffer, (time - _millis(limits.max_delay)) * 1000
    if not buffer.by_sequence:
        buffer.due = max(buffer.due, reached - 1)
    return reached - stored.live.lag


def update_clock_alarms(
    stored: JournaledGraph, limits: StreamLimits, now: int, active: bool
) -> None:
    """``active`` says that events just came."""
    buffer, alarms = stored.live.buffer, stored.alarms
    if stored.live.closed:
        alarms.clear()
        if limits.closed_timeout:
            alarms["forget"] = now + _millis(limits.closed_timeout)
        return

    if active and limits.idle_timeout:
        alarms["idle"] = now + _millis(limits.idle_timeout)
    if not limits.idle_timeout:  # A restored job may have dropped it.
        alarms.pop("idle", None)
    if buffer.is_ready(limits.max_buffered_events):
        alarms.setdefault("backlog", now)

    # One alarm serves every gap below the highest sequence held when it was set. Were each gap to
    # wait its own turn, a stream that loses messages often would fall behind for ever.
    settled = max(buffer.released, buffer.due)
    if alarms.get("gap_below", settled) <= settled or not limits.gap_timeout:
        alarms.pop("gap", None)
        alarms.pop("gap_below", None)
    if limits.gap_timeout and buffer.by_sequence and buffer.highest > settled:
        alarms.setdefault("gap", now + _millis(limits.gap_timeout))
        alarms.setdefault("gap_below", buffer.highest)


def next_clock_alarm(stored: JournaledGraph) -> int | None:
    return min(
        (stored.alarms[name] for name in _CLOCK_ALARMS if name in stored.alarms), default=None
    )


def clock_reached(stored: JournaledGraph, time: int) -> list[str]:
    """The alarms that are due. If ``gap`` is one, the gaps that it served are given up."""
    due = _take_due(stored, _CLOCK_ALARMS, time)
    if "gap" in due:
        stored.live.buffer.due = stored.alarms.pop("gap_below")
    return due


def _take_due(stored: JournaledGraph, names: tuple[str, ...], time: int) -> list[str]:
    due = [name for name in names if stored.alarms.get(name, time + 1) <= time]
    for name in due:
        del stored.alarms[name]
    return due


def _millis(seconds: float) -> int:
    return ceil(seconds * 1000)
