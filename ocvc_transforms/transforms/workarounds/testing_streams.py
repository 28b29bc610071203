"""What Beam does not tell a transform about a ``TestStream`` (2.78): that it ends, and its clock.

A processing-time timer is set to an absolute time, and a DoFn has only the wall clock to count
from, while the stream's clock starts at 0. Without the private names, timeouts keep to the wall's.
"""

import threading
import time
from functools import cache
from typing import Any

import apache_beam as beam

from ocvc_transforms.transforms.workarounds.direct_holds import after_direct_pardo

# A stream that advances so many seconds means to bring its clock up to the wall's.
_DECADES = 10**9
_runner = threading.local()


def stream_behind(collection: beam.PCollection[Any]) -> Any:
    """A ``TestStream`` that feeds the collection, or None."""
    if collection.is_bounded:
        return None
    from apache_beam.testing.test_stream import TestStream

    waiting, seen = [collection.producer], set()
    while waiting:
        node = waiting.pop()
        if node is not None and node not in seen:
            if isinstance(node.transform, TestStream):
                return node.transform
            seen.add(node)
            waiting += [value.producer for value in node.inputs]
    return None


def clock_for(events: beam.PCollection[Any]) -> Any:
    """A function that gives the processing time, in seconds."""
    steps = getattr(stream_behind(events), "_events", None)
    if steps is None or any(getattr(step, "advance_by", 0) >= _DECADES for step in steps):
        return time.time
    _follow_the_runners_clock()
    return _runners_time


@cache
def _follow_the_runners_clock() -> None:
    def note(evaluator: Any, _: None) -> None:
        _runner.time = evaluator._evaluation_context._watermark_manager._clock.time

    after_direct_pardo("start_bundle", note)


def _runners_time() -> float:
    return float(getattr(_runner, "time", time.time)())
