"""Lets a timer hold the output watermark at a time before it fires, so that no record is late.

Java has ``withOutputTimestamp`` for this. Python's timers carry such a time too, but nothing public
sets it (Beam 2.78). Without the private names a timer holds the watermark where it fires.
"""

from copy import copy
from typing import Any

from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.utils.timestamp import Timestamp


class _FiringTime(Timestamp):
    """``BundleBasedDirectRunner`` keeps only this of a timer, so it carries the hold."""

    hold: Timestamp


def set_timer(timer: Any, fire: int, hold: int, tag: str = "") -> None:
    """The times are in microseconds."""
    time = _FiringTime(micros=fire)
    time.hold = Timestamp(micros=hold)
    if hasattr(timer, "_input_timestamp") and hasattr(timer, "_time_domain"):
        # It then writes the hold as it does for a processing-time timer.
        timer = copy(timer)
        timer._input_timestamp, timer._time_domain = time.hold, TimeDomain.REAL_TIME
    timer.set(time, dynamic_timer_tag=tag)
