"""An endless source for ``BundleBasedDirectRunner``, which has none but Pub/Sub (Beam 2.78).

A splittable DoFn fails there under ``--streaming``, and otherwise starves the steps after it. So
this is a source as that runner's Pub/Sub reader is one: it is called whenever nothing else is to
do, and its watermark is the clock.
"""

import time
from collections.abc import Callable, Iterable
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows
from apache_beam.utils.timestamp import Timestamp

from ocvc_transforms.errors import OptionError


class Poll(beam.PTransform):
    """Gives what ``poll`` returns, call after call. Timers wait for each call, so keep it short."""

    def __init__(self, poll: Callable[[], Iterable[Any]]) -> None:
        super().__init__()
        self.poll = poll
        try:
            _teach_the_runner()
        except (ImportError, AttributeError):
            raise OptionError(
                "this Beam cannot read that source in process: add --runner"
            ) from None

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        return beam.PCollection(begin.pipeline, Any, is_bounded=False)

    def get_windowing(self, _: Any) -> beam.Windowing:
        return beam.Windowing(GlobalWindows())

    def to_runner_api_parameter(self, context: Any) -> Any:
        return self.to_runner_api_pickled(context)


def _teach_the_runner() -> None:
    from apache_beam.runners.direct import transform_evaluator as direct
    from apache_beam.runners.direct.util import TransformResult

    class Evaluator(direct._TransformEvaluator):
        def process_element(self, _: Any) -> None:
            pass

        def finish_bundle(self) -> Any:
            step, new_bundle = self._applied_ptransform, self._evaluation_context.create_bundle
            elements, now = step.transform.poll(), Timestamp.of(time.time())
            bundles = [new_bundle(step.outputs[None])] if elements else []
            for element in elements:
                bundles[0].output(GlobalWindows.windowed_value(element, now))
            again = new_bundle(beam.pvalue.PBegin(step.outputs[None].pipeline))
            return TransformResult(self, bundles, [again], None, {None: now})

    direct.TransformEvaluatorRegistry._test_evaluators_overrides[Poll] = Evaluator
