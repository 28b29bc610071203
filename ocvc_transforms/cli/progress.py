"""Shows how far a long local run has come."""

import sys
import time
from collections.abc import Sized

from ocvc_transforms.cli.terminal import Screen, say

_SECONDS_ON_A_TERMINAL = 0.5
_SECONDS_IN_A_LOG = 10.0
_ERASE_LINE = "\r\x1b[K"


class Progress:
    """Counts the rows of tables or chunks as they pass, and says so on standard error."""

    def __init__(self, what: str) -> None:
        self._what, self._count = what, 0
        self._started = self._shown = time.monotonic()

    def count(self, rows: Sized) -> None:
        self._count += len(rows)
        now, screen = time.monotonic(), Screen(sys.stderr)
        on_terminal = screen.isatty()
        if now - self._shown >= (_SECONDS_ON_A_TERMINAL if on_terminal else _SECONDS_IN_A_LOG):
            self._shown = now
            line = f"{self._count:,} {self._what} in {now - self._started:.0f} s"
            screen.write(_ERASE_LINE + line if on_terminal else line + "\n")


def say_over_progress(note: str) -> None:
    erase_progress()
    say(note)


def erase_progress() -> None:
    if (screen := Screen(sys.stderr)).isatty():
        screen.write(_ERASE_LINE)
