"""Shows how far a long local run has come."""

import sys
import time
from collections.abc import Sized

import apache_beam as beam

from ocvc_transforms.cli.terminal import Screen

_SECONDS_ON_A_TERMINAL = 0.5
_SECONDS_IN_A_LOG = 10.0
_ERASE_LINE = "\r\x1b[K"


class ShowProgress(beam.DoFn):
    """Counts the rows of tables or chunks as they pass, and says so on standard error.

    It prints from the worker, because the in-process runners give no metrics until they finish.
    """

    def __init__(self, what: str, seconds: float | None = None) -> None:
        self._what = what
        self._seconds = seconds

    def setup(self) -> None:
        self._count = 0
        self._started = self._shown = time.monotonic()
        self._on_terminal = Screen(sys.stderr).isatty()
        if self._seconds is None:
            self._seconds = _SECONDS_ON_A_TERMINAL if self._on_terminal else _SECONDS_IN_A_LOG

    def process(self, rows: Sized) -> None:
        self._count += len(rows)
        now = time.monotonic()
        if now - self._shown >= (self._seconds or 0):
            self._shown = now
            line = f"{self._count:,} {self._what} in {now - self._started:.0f} s"
            Screen(sys.stderr).write(_ERASE_LINE + line if self._on_terminal else line + "\n")


def erase_progress() -> None:
    if (screen := Screen(sys.stderr)).isatty():
        screen.write(_ERASE_LINE)
