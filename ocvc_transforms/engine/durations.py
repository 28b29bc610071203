"""Lengths of time, as users give them."""

import re
from contextlib import suppress
from datetime import timedelta
from numbers import Real

import numpy as np

from ocvc_transforms.errors import OptionError

Duration = float | str | timedelta

_SECONDS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}
_TEXT = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*(ms|[wdhms])\s*")
_LONGEST = 1e12  # Added to any date, its microseconds still fit in 64 bits.


def to_seconds(name: str, value: object, *, may_be_zero: bool = False) -> float:
    """The seconds in a number, a ``timedelta`` or text such as ``5m``. ``name`` is the option's."""
    seconds = -1.0
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        with suppress(TypeError):  # A month has no fixed length.
            seconds = float(value / np.timedelta64(1, "s"))
    elif isinstance(value, str) and (found := _TEXT.fullmatch(value)):
        seconds = float(found[1]) * _SECONDS[found[2]]
    elif isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < 1e300:
        seconds = float(value)
    if seconds > 0 or (may_be_zero and seconds == 0):
        return min(seconds, _LONGEST)
    least = "0 or more" if may_be_zero else "above 0"
    raise OptionError(
        f"{name} must be seconds, {least}, or a duration such as 90s, 5m, 1h or 7d, not {value!r}"
    )


def to_micros(seconds: float) -> int:
    """Whole microseconds, and at least one unless ``seconds`` is 0."""
    return max(round(seconds * 1e6), seconds > 0)
