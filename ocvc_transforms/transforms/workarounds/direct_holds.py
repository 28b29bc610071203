"""Makes timers hold the watermark on ``BundleBasedDirectRunner``, as they do on other runners.

There they hold nothing (apache/beam issue 28716, Beam 2.78). A graph would end before the last
batch of a ``GroupIntoBatches`` reached it, and its own last records would miss the next window.
No step can undo that, so the runner's evaluator is wrapped. Pipelines without ocvc see no change.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import RuntimeTimer
from apache_beam.utils.timestamp import TIME_GRANULARITY

_STATEFUL_STEP = "/Decide/Step"


def after_direct_pardo(method: str, action: Callable[[Any, Any], None]) -> None:
    """Call ``action(evaluator, result)`` after a method of the evaluator, if it has the names."""
    with suppress(ImportError, AttributeError):
        from apache_beam.runners.direct.transform_evaluator import _ParDoEvaluator

        original = getattr(_ParDoEvaluator, method)

        def wrapper(evaluator: Any) -> Any:
            result = original(evaluator)
            with suppress(AttributeError):
                action(evaluator, result)
            return result

        setattr(_ParDoEvaluator, method, wrapper)


def last_to_fire(timer: Any, expiry: int) -> int:
    """When a window's last timer should fire, in microseconds.

    This runner fires a timer once the watermark reaches it, and not once it has passed. The output
    of a timer at the window's very end, as ``GroupIntoBatches`` sets, would still be on its way.
    """
    return expiry + 1 if isinstance(timer, RuntimeTimer) else expiry


@cache
def let_direct_timers_hold() -> None:
    after_direct_pardo("finish_bundle", _add_holds)


def _add_holds(_: Any, result: Any) -> None:
    if not result.partial_keyed_state:
        return
    labels = result.transform.inputs[0].pipeline.applied_labels
    if not any(label.endswith(_STATEFUL_STEP) for label in labels):
        return
    for key, state in result.partial_keyed_state.items():
        holds = [
            getattr(time, "hold", time) - TIME_GRANULARITY
            for timers in state.timers.values()
            for (_name, domain, _tag), time in timers.items()
            if domain == TimeDomain.WATERMARK or hasattr(time, "hold")
        ]
        result.keyed_watermark_holds[key] = min(holds, default=None)
