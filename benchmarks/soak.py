"""A long stream on the streaming DirectRunner: ``python -m benchmarks.soak arrivals|edges``."""

import sys
import threading
from collections import defaultdict
from datetime import UTC, datetime

import apache_beam as beam
import numpy as np
import psutil
from apache_beam.testing.test_stream import TestStream

import ocvc_transforms as ocvc
from benchmarks.jobs import streaming_pipeline

ARRIVALS, EDGES, LIVE, EVENTS_PER_BUNDLE, PERIODS = 2_000_000, 1_000_000, 10_000, 1000, 5


def _arrivals():
    """Each departs after ``LIVE`` more have come."""
    for table in ocvc.random_events(ARRIVALS, lifetime=LIVE):
        for start in range(0, len(table), EVENTS_PER_BUNDLE):
            yield table.slice(start, EVENTS_PER_BUNDLE)


def _edges():
    """One a second, from a new id to a recent one. None departs, so only expiry frees them."""
    random = np.random.default_rng(0)
    for start in range(0, EDGES, EVENTS_PER_BUNDLE):
        new = np.arange(start, start + EVENTS_PER_BUNDLE)
        recent = new - random.integers(1, LIVE // 2, len(new))
        yield [
            ocvc.VertexEvent("g", str(u), u, datetime.fromtimestamp(u, UTC), [str(v)], kind="EDGE")
            for u, v in zip(new.tolist(), recent.tolist(), strict=True)
        ]


# The number of events, their pieces and the options. Events are made as they are needed, or the
# test stream itself would fill the memory.
_STREAMS = {
    "arrivals": (2 * ARRIVALS - LIVE, ([piece] for piece in _arrivals()), {}),
    "edges": (EDGES, _edges(), {"expire_after": LIVE}),
}
_LOCK = threading.Lock()
_SAMPLES = defaultdict(list)


def _next_piece(_, kind):
    with _LOCK:
        return next(_STREAMS[kind][1], [])


def _sample(status, count):
    resident = psutil.Process().memory_info().rss
    period = (status.events_applied - 1) * PERIODS // count
    _SAMPLES[period].append(
        (status.events_applied, status.live_vertices, status.state_bytes, resident)
    )


def soak(kind):
    """For each fifth of the stream, the most events applied, live vertices, state and memory."""
    count, _, options = _STREAMS[kind]
    ticks = TestStream()
    for _ in range(int(1.02 * count / EVENTS_PER_BUNDLE)):
        ticks.add_elements([0])
    with streaming_pipeline() as pipeline:
        events = pipeline | ticks.advance_watermark_to_infinity() | beam.FlatMap(_next_piece, kind)
        (events | ocvc.PrimalDual(seed=1, **options)).status | beam.Map(_sample, count)
    return [tuple(map(max, *_SAMPLES[period])) for period in range(PERIODS)]


if __name__ == "__main__":
    from benchmarks.soak import soak  # Beam must find the functions in a module, not in __main__.

    print(
        "| events applied | live vertices | state | process memory |\n| ---: | ---: | ---: | ---: |"
    )
    for applied, live, state, resident in soak(sys.argv[1]):
        print(f"| {applied:,} | {live:,} | {state / 1e3:,.0f} kB | {resident / 1e6:,.0f} MB |")
