"""Spares ``FnApiRunner`` a shuffle, for which it would keep the whole input in memory (Beam 2.78).

With one worker it gives a stage all of its input in one bundle, unless a timer or a splittable DoFn
is in that stage. Beam does not promise so, and a step that counts on it must check.
"""

from typing import Any
from weakref import WeakSet

import apache_beam as beam
from apache_beam.options.pipeline_options import DirectOptions

# For their makers to add to: collections in the global window, with no such DoFn in their stage.
IN_PLAIN_STAGE: WeakSet[beam.PCollection[Any]] = WeakSet()


def comes_in_one_bundle(elements: beam.PCollection[Any]) -> bool:
    direct = elements.pipeline.options.view_as(DirectOptions)
    is_one_pass = direct.direct_num_workers == 1 and not direct.direct_runner_bundle_repeat
    return is_one_pass and elements in IN_PLAIN_STAGE
