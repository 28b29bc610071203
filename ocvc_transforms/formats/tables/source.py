"""Open text: a look at its first lines, then one pass over all of them as arrays."""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.text import TextBlock, read_blocks
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.values.arrays import Int64s, Mask, Strings, as_mask, counted, matches, shown

HEAD_LINES = 500
HEAD_LINE_BYTES = 8192
_FILLED_LINE = re.compile(rb"^[ \t]*+\S.{0,%d}" % HEAD_LINE_BYTES, re.MULTILINE)
_OPENING = re.compile(rb"^[ \t]*+[^\s#%%].{0,%d}" % HEAD_LINE_BYTES, re.MULTILINE)
# Code fences and the rules of a printed table.
_DECORATION = r"```\w*\s*|[+|: ]*(---|===)[-+|=: ]*"
_MARKED = ("#", "%", "c ")
_LAST_COMMENTS = 3


class EdgeDetailError(InputError):
    """The columns of an edge's ends are clear, but not its time or its sides."""


class Line(NamedTuple):
    number: int
    text: str


class Lines(NamedTuple):
    """Some lines of a file, with their numbers."""

    numbers: Int64s
    texts: Strings

    def where(self, keep: Mask) -> "Lines":
        return self if keep.all() else Lines(self.numbers[keep], self.texts.filter(keep))


class PartStart(NamedTuple):
    """Where one of a table's files starts. Lines, or rows, are numbered on through all of them."""

    first: int
    path: str


class Source:
    """A file being read, with the options that apply to it and the notes made so far.

    With ``texts`` it is those files, one after another. With none, it only keeps the notes for
    a table that has rows and no lines.
    """

    def __init__(
        self, path: str, options: GraphFileOptions, texts: Sequence[str] | None = None
    ) -> None:
        self.path = path
        self.options = options
        self.notes: list[str] = []
        marks, delimiter = options.comments, options.delimiter or ""
        self.comment_marks = ("#", "%") if marks is None else tuple(marks * (marks != "none"))
        #: What --delimiter says, or nothing.
        self.delimiter = {"tab": "\t", "space": " "}.get(delimiter, delimiter)
        #: The parts that have been opened so far.
        self.parts: list[PartStart] = []
        #: The first line of each part that is neither blank nor a comment.
        self.openings: list[Line] = []
        self.unit = "line" if texts is None or texts else "row"
        self._unread = self._read([path] if texts is None else texts)
        self._looked_at: deque[TextBlock] = deque()
        #: The first lines that are not blank, each cut to a few thousand characters.
        self.head = list(islice(self._look(), HEAD_LINES))

    @property
    def content(self) -> list[Line]:
        """The lines of ``head`` that are no comments."""
        return [line for line in self.head if not line.text.lstrip().startswith(self.comment_marks)]

    def start(self) -> bytes:
        """The text up to a megabyte or so past ``head``."""
        self._looked_at.extend(islice(self._unread, 1))
        return b"".join(block.data for block in self._looked_at)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def place(self, line: int | np.int64) -> str:
        """Where a line is, in the words of a note."""
        part = self._part_with(line)
        where = f"{self.unit} {line - part.first + 1}"
        return where if part.path == self.path else f"{where} of {part.path}"

    def error(self, message: str, line: int | np.int64 | None = None) -> InputError:
        if line is None:
            return InputError(f"{self.path}: {message}")
        part = self._part_with(line)
        return InputError(f"{part.path}, {self.unit} {line - part.first + 1}: {message}")

    def refuse(self, bad: Mask, lines: Int64s, message: str, cells: Any = None) -> None:
        """Raise the error about the first bad row, if any. ``{}`` stands for its cell."""
        if bad.any():
            row = int(bad.argmax())
            said = message if cells is None else message.replace("{}", shown(cells[row]), 1)
            raise self.error(said, lines[row]) from None

    def question(self, doubt: str, answers: str, line: int | np.int64 | None = None) -> InputError:
        """The refusal of a file that can be read in several ways. ``answers`` has the flags."""
        return self.error(f"{doubt}: pass {answers}", line)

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

    def blocks(self, start: int = 1) -> Iterator[TextBlock]:
        """The text from line ``start`` on. The file can be read once."""
        while block := self._looked_at.popleft() if self._looked_at else next(self._unread, None):
            if (block := _from_line(block, start)).data:
                yield block

    def lines(self, start: int = 1) -> Iterator[Lines]:
        return map(lines_of, self.blocks(start))

    def are_marked(self, lines: Lines) -> Mask:
        """Which lines start as a comment does."""
        starts, marked = pc.utf8_ltrim_whitespace(lines.texts), np.zeros(len(lines.numbers), bool)
        for mark in self.comment_marks:
            marked |= as_mask(pc.starts_with(starts, mark))
        return marked

    def skip_title(self, format: str, below: int = 0) -> tuple[Line | None, list[Line]]:
        """The first line past line ``below`` that starts with a number, and all lines above it."""
        numbered = (line for line in self.head if re.match(r"\s*\d", line.text))
        first = next((line for line in numbered if line.number > below), None)
        above = [line for line in self.head if not first or line.number < first.number]
        titles = [t for t in above if t.number != below and t.text.lstrip()[0] not in "%#"]
        if titles and not first:
            raise self.error(f"this is not {format} (see --input-format)", titles[0].number)
        self.note_title(titles)
        return first, above

    def text(self) -> str:
        text = b"".join(block.data for block in self.blocks()).decode()
        return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text

    def _part_with(self, line: int | np.int64) -> PartStart:
        place = bisect_right(self.parts, line, key=lambda part: part.first)
        return self.parts[place - 1] if place else PartStart(1, self.path)

    def _read(self, paths: Sequence[str]) -> Iterator[TextBlock]:
        def note_once(text: str) -> None:
            self.notes += [text] * (text not in self.notes)

        first = 1
        for path in paths:
            self.parts.append(PartStart(first, path))
            block, opening = TextBlock(1, b""), None
            for block in read_blocks(path, self.options.encoding, note_once):
                number, data = _from_line(block, self.options.skip_lines + 1)
                number += first - 1
                if not opening and (opening := _OPENING.search(data)):
                    line = number + data.count(b"\n", 0, opening.start())
                    self.openings.append(Line(line, opening[0].decode(errors="ignore")))
                yield TextBlock(number, data)
            first += block.first_line - 1 + block.data.count(b"\n")

    def _look(self) -> Iterator[Line]:
        comments, passed_over = 0, deque[Line](maxlen=_LAST_COMMENTS)
        for block in self._unread:
            self._looked_at.append(block)
            number, position = block.first_line, 0
            for match in _FILLED_LINE.finditer(block.data):
                number += block.data.count(b"\n", position, match.start())
                position = match.start()
                text = match[0][:HEAD_LINE_BYTES].decode(errors="ignore")
                if re.fullmatch(rf"\s*|{_DECORATION}", text):
                    continue
                # A long licence must not crowd out the data, nor a header at its end.
                comments += text.startswith(_MARKED)
                if comments > HEAD_LINES // 2 and text.startswith(_MARKED):
                    passed_over.append(Line(number, text))
                else:
                    yield from (*passed_over, Line(number, text))
                    passed_over.clear()


def _from_line(block: TextBlock, start: int) -> TextBlock:
    if start <= block.first_line:
        return block
    return TextBlock(start, block.data.split(b"\n", start - block.first_line)[-1])


def may_be_decorated(data: bytes) -> bool:
    # One byte is found several times faster than three.
    return any(sign in data and sign * 3 in data for sign in (b"`", b"-", b"="))


def lines_of(block: TextBlock) -> Lines:
    """A block's lines, but for decoration."""
    ends = pa.py_buffer(np.array([0, len(block.data) - 1], np.int32))
    whole = pa.StringArray.from_buffers(1, ends, pa.py_buffer(block.data))
    texts = pc.split_pattern(whole, "\n").values
    lines = Lines(np.arange(block.first_line, block.first_line + len(texts)), texts)
    return lines.where(~matches(texts, _DECORATION)) if may_be_decorated(block.data) else lines


def joined(parts: list[Int64s]) -> Int64s:
    return np.concatenate(parts) if parts else np.empty(0, np.int64)


def text_offsets(texts: Strings) -> NDArray[np.int32]:
    """Where each text of an unchunked array starts in its buffer, and where the last ends."""
    return np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)


def place_type(count: int) -> Any:
    """The narrowest type for places among so many, with room to double them."""
    return np.int32 if count < 1 << 30 else np.int64
