"""Keeps the watermark behind a graph's last outputs on ``BundleBasedDirectRunner``.

There a DoFn's timer holds no watermark (Beam 2.78), so a later GroupByKey or side input would close
its window just before the timer that ends the graphs fires. A GroupByKey does hold it, and the
runner fires its timers after those of the steps before it. Other runners need no help.
"""

import apache_beam as beam
from apache_beam.runners.direct.direct_runner import BundleBasedDirectRunner, SwitchingDirectRunner
from apache_beam.transforms.trigger import AccumulationMode, AfterWatermark

from ocvc_transforms.transforms.workarounds.fusion import nothing


def needs_hold(pipeline: beam.Pipeline) -> bool:
    return isinstance(pipeline.runner, BundleBasedDirectRunner | SwitchingDirectRunner)


class HoldUntilWindowsEnd(beam.PTransform):
    """Gives no elements, but a watermark that waits at the end of each window that had one."""

    def expand(self, marks: beam.PCollection) -> beam.PCollection:
        # Beam refuses its default trigger in an endless window.
        once = beam.WindowInto(
            marks.windowing.windowfn,
            trigger=AfterWatermark(),
            accumulation_mode=AccumulationMode.DISCARDING,
        )
        return (
            marks
            | beam.WithKeys(0).with_output_types(tuple[int, bytes])
            | once
            | beam.GroupByKey()
            | beam.FlatMap(nothing)
            | "Restore" >> beam.WindowInto(marks.windowing)
        )
