"""An endless source for ``BundleBasedDirectRunner``, which has none but Pub/Sub (Beam 2.78).

Its splittable DoFns come close. They fail under ``--streaming`` and on an empty element, get back a
restriction that is not theirs, and keep the watermark at the start of time.
"""

from collections.abc import Callable, Iterable
from typing import Any

import apache_beam as beam
from apache_beam.io.restriction_trackers import OffsetRange, OffsetRestrictionTracker


class Poll(beam.PTransform):
    """Gives what ``poll`` returns, call after call. Each call should take well under a second."""

    def __init__(self, poll: Callable[[], Iterable[Any]]) -> None:
        super().__init__()
        self._poll = poll

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        return begin | beam.Create(["start"]) | beam.ParDo(_Poll(self._poll))


class _Rounds(beam.RestrictionProvider):
    def initial_restriction(self, _: str) -> OffsetRange:
        return OffsetRange(0, 2**62)

    def create_tracker(self, _: Any) -> OffsetRestrictionTracker:
        return OffsetRestrictionTracker(self.initial_restriction(""))

    def restriction_size(self, _: str, restriction: Any) -> int:
        return 1


class _Poll(beam.DoFn):
    def __init__(self, poll: Callable[[], Iterable[Any]]) -> None:
        self._poll = poll

    @beam.DoFn.unbounded_per_element()
    def process(self, _: str, rounds: Any = beam.DoFn.RestrictionParam(_Rounds())) -> Iterable[Any]:  # noqa: B008
        elements: list[Any] = []
        done = 0
        while rounds.try_claim(done):  # The runner ends this after a second, and calls again.
            elements += self._poll()
            done += 1
        return elements
