"""Keeps a stream's watermark short of the end of time, so that ``flink stop`` ends no graph.

Beam's source for Flink 1.20 sends the final watermark whenever it stops, also for a savepoint.
Every graph would then end, and the runner would clear all state just before saving it.
The Kafka suite shows it, in ``test_a_stop_still_ends_the_watermark``.
"""

from collections.abc import Iterable
from typing import Any

import apache_beam as beam
from apache_beam.io.restriction_trackers import OffsetRange, OffsetRestrictionTracker
from apache_beam.io.watermark_estimators import ManualWatermarkEstimator
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.utils.timestamp import Duration, Timestamp

_FAR_FUTURE = Timestamp(seconds=10**12)  # Past the year 9999, where event times end.
_CENTURY = Duration(seconds=100 * 365 * 24 * 3600)


def has_flink_checkpoints(options: PipelineOptions) -> bool:
    interval = str(
        options.get_all_options(retain_unknown_options=True).get("checkpointing_interval")
    )
    return interval.isdecimal() and int(interval) > 0


class NeverEnding(beam.PTransform):
    """Joins the input with an empty stream whose watermark stays in the far future until a drain.

    It needs checkpoints: without them Flink finishes the empty stream at once.
    """

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        # Running jobs find their state by these labels: never change them.
        hold = beam.ParDo(_Hold()).with_output_types(elements.element_type)
        nothing = elements.pipeline | "Start" >> beam.Impulse() | "Hold" >> hold
        return (elements, nothing) | "Join" >> beam.Flatten()


class _TwoSteps(beam.RestrictionProvider):
    def initial_restriction(self, _: bytes) -> OffsetRange:
        return OffsetRange(0, 2)

    def create_tracker(self, restriction: OffsetRange) -> OffsetRestrictionTracker:
        return OffsetRestrictionTracker(restriction)

    def restriction_size(self, _: bytes, restriction: OffsetRange) -> int:
        return int(restriction.size())


class _Hold(beam.DoFn):
    """Puts off its second step, which holds the watermark. Flink takes that step when it drains.

    A timer would hold it too, but a drain would then hang and take the task manager down.
    """

    @beam.DoFn.unbounded_per_element()
    def process(
        self,
        _: bytes,
        steps: Any = beam.DoFn.RestrictionParam(_TwoSteps()),  # noqa: B008
        watermark: Any = beam.DoFn.WatermarkEstimatorParam(  # noqa: B008
            ManualWatermarkEstimator.default_provider()  # noqa: B008
        ),
    ) -> Iterable[Any]:
        step = steps.current_restriction().start
        if steps.try_claim(step) and step == 0:
            watermark.set_watermark(_FAR_FUTURE)
            steps.defer_remainder(_CENTURY)
        yield from ()
