"""The DoFn's Beam metrics, all in the namespace ``ocvc``."""

from collections import Counter

from apache_beam.metrics import Metrics

from ocvc_transforms.engine.outputs.chunks import Chunk, RowChunk
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS, Status

_NAMESPACE = "ocvc"
_RECORDS = {output: Metrics.counter(_NAMESPACE, f"{output}_out") for output in RESULT_OUTPUTS}
EVENTS_IN = Metrics.counter(_NAMESPACE, "events_in")
_EVENTS_APPLIED = Metrics.counter(_NAMESPACE, "events_applied")
_MISSING_EVENTS = Metrics.counter(_NAMESPACE, "missing_events")
_EVENTS_BUFFERED = Metrics.distribution(_NAMESPACE, "events_buffered")
_LIVE_VERTICES = Metrics.distribution(_NAMESPACE, "live_vertices")
_STATE_BYTES = Metrics.distribution(_NAMESPACE, "state_bytes")
# Beam's distributions hold integers.
_COVER_COST = Metrics.distribution(_NAMESPACE, "cover_cost")
_MATCHING_VALUE = Metrics.distribution(_NAMESPACE, "matching_value")
_CERTIFIED_RATIO = Metrics.distribution(_NAMESPACE, "certified_ratio_thousandths")
_LARGEST_COST = 2**40  # Keeps a distribution's 64-bit sum from overflowing at once.
STATE_LOADS = Metrics.counter(_NAMESPACE, "state_loads")
_SNAPSHOTS = Metrics.counter(_NAMESPACE, "snapshots")


def count_output(chunk: Chunk) -> None:
    if chunk.output in _RECORDS:
        _RECORDS[chunk.output].inc(len(chunk))
    if chunk.output == "rejected" and isinstance(chunk, RowChunk):
        for reason, count in Counter(row.reason for row in chunk.rows).items():
            Metrics.counter(_NAMESPACE, f"rejected_{reason}").inc(count)


def count_progress(applied: int, missing: int) -> None:
    _EVENTS_APPLIED.inc(applied)
    if missing:
        _MISSING_EVENTS.inc(missing)


def observe(status: Status, snapshot: bool) -> None:
    if snapshot:
        _SNAPSHOTS.inc()
    _EVENTS_BUFFERED.update(status.events_buffered)
    _LIVE_VERTICES.update(status.live_vertices)
    _STATE_BYTES.update(status.state_bytes)
    _COVER_COST.update(round(min(status.cover_cost, _LARGEST_COST)))
    _MATCHING_VALUE.update(round(min(status.matching_value, _LARGEST_COST)))
    _CERTIFIED_RATIO.update(round(1000 * status.certified_ratio))
