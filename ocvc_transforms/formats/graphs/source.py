"""An open text file: a look at its first lines, then one pass over all of them as arrays."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.graphs.options import GraphFileOptions
from ocvc_transforms.formats.storage.text import TextBlock, read_blocks

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Strings: TypeAlias = Any  # A pyarrow array of strings, chunked or not.

_HEAD_LINES = 500
_HEAD_LINE_BYTES = 8192
_FILLED_LINE = re.compile(rb"^[ \t]*+\S.{0,%d}" % _HEAD_LINE_BYTES, re.MULTILINE)
# Code fences and the rules of a printed table.
_DECORATION = r"```\w*\s*|[+|: ]*(---|===)[-+|=: ]*"
_MARKED = ("#", "%", "c ")


class Line(NamedTuple):
    number: int
    text: str


class Lines(NamedTuple):
    """Some lines of a file, with their numbers."""

    numbers: Ints
    texts: Strings

    def where(self, keep: Mask) -> "Lines":
        return self if keep.all() else Lines(self.numbers[keep], self.texts.filter(keep))


class Source:
    """A file being read, with the options that apply to it and the notes made so far."""

    def __init__(self, path: str, options: GraphFileOptions) -> None:
        self.path = path
        self.options = options
        self.notes: list[str] = []
        self._unread = read_blocks(path, options.encoding, self.note)
        self._looked_at: deque[TextBlock] = deque()
        #: The first lines that are not blank, each cut to a few thousand characters.
        self.head = list(islice(self._look(), _HEAD_LINES))

    def note(self, text: str) -> None:
        self.notes.append(text)

    def error(self, message: str, line: int | np.int64 | None = None) -> InputError:
        return InputError(f"{self.path}{'' if line is None else f', line {line}'}: {message}")

    def check_count(self, found: int, stated: int, what: str, line: int) -> None:
        """Refuse a file that has less than its size line says, and note one that has more."""
        if found < stated and not self.options.ignore_size_line:
            raise self.error(
                f"this says {stated:,} {what} but the file has {found:,}, so it may be cut short; "
                "--ignore-size-line reads it as it is",
                line,
            )
        if found != stated:
            self.note(f"line {line} says {stated:,} {what} but the file has {found:,}")

    def note_title(self, lines: list[Line]) -> None:
        if lines:
            self.note(
                f"skipped {counted(len(lines), 'title line')}, "
                f"from line {lines[0].number}: {shown(lines[0].text.strip())}"
            )

    def lines(self, start: int = 1) -> Iterator[Lines]:
        """Every line from ``start`` on, but for decoration. The file can be read once."""
        start = max(start, self.options.skip_lines + 1)
        for block in self._blocks():
            ends = pa.py_buffer(np.array([0, len(block.data) - 1], np.int32))
            whole = pa.StringArray.from_buffers(1, ends, pa.py_buffer(block.data))
            texts = pc.split_pattern(whole, "\n").values
            numbers = np.arange(block.first_line, block.first_line + len(texts))
            keep = numbers >= start
            if any(sign in block.data for sign in (b"```", b"---", b"===")):
                keep &= ~matches(texts, _DECORATION)
            yield Lines(numbers, texts).where(keep)

    def text(self) -> str:
        whole = b"".join(block.data for block in self._blocks()).decode()
        text = whole.split("\n", self.options.skip_lines)[-1]
        return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text

    def _blocks(self) -> Iterator[TextBlock]:
        while self._looked_at:
            yield self._looked_at.popleft()
        yield from self._unread

    def _look(self) -> Iterator[Line]:
        comments = 0
        for block in self._unread:
            self._looked_at.append(block)
            number, position = block.first_line, 0
            for match in _FILLED_LINE.finditer(block.data):
                number += block.data.count(b"\n", position, match.start())
                position = match.start()
                text = match[0][:_HEAD_LINE_BYTES].decode(errors="ignore")
                if number <= self.options.skip_lines or re.fullmatch(rf"\s*|{_DECORATION}", text):
                    continue
                # A long licence at the top must not crowd the data out.
                comments += text.startswith(_MARKED)
                if comments <= _HEAD_LINES // 2 or not text.startswith(_MARKED):
                    yield Line(number, text)


def as_mask(flags: Any) -> Mask:
    """Arrow's booleans as NumPy's, with False for null."""
    return np.array(pc.fill_null(flags, False), dtype=bool)


def matches(texts: Strings, pattern: str) -> Mask:
    """Which texts the pattern matches whole, in any letter case."""
    return as_mask(pc.match_substring_regex(texts, f"(?i)^(?:{pattern})$"))


def joined(parts: list[Ints]) -> Ints:
    return np.concatenate(parts) if parts else np.empty(0, np.int64)


def shown(value: object) -> str:
    """A value from the file, quoted and short enough for a message."""
    text = repr(value.as_py() if isinstance(value, pa.Scalar) else value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def counted(count: int | np.integer[Any], noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
