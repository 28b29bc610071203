"""Text for a terminal. Ids are users' text, so nothing in them may act as a control code."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

_WIDEST_CELL = 48


class Screen:
    """Standard output or error, which drops its text once it is closed or full.

    Work must not be lost for want of a reader. ``failure`` is the first error, if there was one.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        try:
            if self._stream:
                self._stream.write(text)
                self._stream.flush()
        except OSError as error:
            self.failure = self.failure or error
            # Python flushes once more at exit, and child processes write there too.
            with suppress(OSError), Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
        return len(text)

    def flush(self) -> None:
        self.write("")

    def isatty(self) -> bool:
        return bool(self._stream and self._stream.isatty())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def say(line: str) -> None:
    """Write one line on standard error, if that can be done."""
    Screen(sys.stderr).write(printable(line) + "\n")


def printable(text: str) -> str:
    """Spell out control and invisible characters, such as escapes, newlines and bidi marks."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def format_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Align rows under a header: text to the left, numbers to the right."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    columns = range(len(header))
    widths = [max(len(row[i]) for row in cells) for i in columns]
    numeric = [any(isinstance(row[i], int | float) for row in rows) for i in columns]
    lines = (
        "  ".join(
            row[i].rjust(widths[i]) if numeric[i] else row[i].ljust(widths[i]) for i in columns
        )
        for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def _cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.3f}" if value == 0 or 0.01 <= abs(value) < 1e12 else f"{value:.3e}"
    text = printable(str(value))
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."
