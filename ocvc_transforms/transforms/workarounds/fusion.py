"""Keeps a step out of its producer's stage on ``FnApiRunner``, which mishandles shared stages.

That runner fuses a stateful DoFn with its neighbours (Beam 2.78). Two DoFns in a stage then lose
timers that share a name, or fire them in the wrong order, and a side input that is taken from the
stage gets its elements twice. Other runners need no help.
"""

from collections.abc import Iterable
from typing import Any

import apache_beam as beam
from apache_beam.runners.direct.direct_runner import SwitchingDirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner


def in_new_stage(elements: beam.PCollection[Any], label: str) -> beam.PCollection[Any]:
    runner = elements.pipeline.runner
    if any(cls.__name__ == "InteractiveRunner" for cls in type(runner).__mro__):
        runner = getattr(runner, "_underlying_runner", SwitchingDirectRunner())
    if not isinstance(runner, FnApiRunner | SwitchingDirectRunner):
        return elements
    return elements | label >> _BreakFusion()


class _BreakFusion(beam.PTransform):
    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        # A Flatten of two inputs ends a stage and, unlike a Reshuffle, groups nothing.
        none = elements | beam.FlatMap(nothing).with_output_types(elements.element_type)
        return (elements, none) | beam.Flatten()


def nothing(_: Any) -> Iterable[Any]:
    return ()
