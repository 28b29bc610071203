"""Lines cut into cells, a block at a time."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.tables.source import Lines, Source, joined
from ocvc_transforms.values.arrays import Int64s, Mask, Strings, as_mask, matches

#: As a delimiter, a space stands for any run of white space.
SPACE = " "
#: MovieLens parts its cells with this, and quotes none.
COLONS = "::"
MAX_ROW_BYTES = 1 << 20
# What follows an edge in NetworkX's edge lists: a dict of attributes, or a comment.
_TRAILER = r"""^(\s*\S+\s+\S.*?)\s+(\{(['"].*)?\}\s*|#\s.*)$"""

#: Lines, and which of them are comments unless they lie inside a quoted cell.
Marked = tuple[Lines, Mask]


class Rows(NamedTuple):
    """Some rows of a table: the line on which each starts, and its list of cells."""

    numbers: Int64s
    cells: Any

    @classmethod
    def join(cls, blocks: list["Rows"]) -> "Rows":
        cells = pa.chunked_array([rows.cells for rows in blocks], pa.list_(pa.string()))
        return cls(joined([rows.numbers for rows in blocks]), cells.combine_chunks())

    def widths(self) -> Int64s:
        return np.diff(np.asarray(self.cells.offsets)).astype(np.int64)

    def column(self, index: int) -> Strings:
        """The cells of one column, with null where a row is too short."""
        places = np.asarray(self.cells.offsets)[:-1] + np.int64(index)
        return self.cells.values.take(pa.array(places, mask=self.widths() <= index))

    def cell_places(self) -> tuple[Int64s, Int64s]:
        """For each cell of all rows, its row and its column."""
        owners = np.repeat(np.arange(len(self.numbers)), self.widths())
        return owners, np.arange(len(owners)) - np.asarray(self.cells.offsets)[owners]

    def filled_widths(self) -> Int64s:
        """Each row's width without the empty cells at its end."""
        offsets = np.asarray(self.cells.offsets)
        filled = np.asarray(pc.binary_length(self.cells.values)) > 0
        if filled.all():
            return self.widths()
        after_last = np.maximum.accumulate(np.r_[0, (np.arange(len(filled)) + 1) * filled])
        return np.asarray(np.maximum(after_last[offsets[1:]] - offsets[:-1], 0), np.int64)

    def where(self, keep: Mask) -> "Rows":
        return self if keep.all() else Rows(self.numbers[keep], self.cells.filter(keep))


def words(lines: Lines) -> Rows:
    """Lines cut at white space. A blank line has no cells."""
    texts = pc.utf8_trim_whitespace(lines.texts)
    texts = pc.if_else(pc.equal(texts, ""), pa.scalar(None, pa.string()), texts)
    return Rows(lines.numbers, pc.utf8_split_whitespace(texts))


def split_line(text: str, delimiter: str) -> list[str]:
    """One line's cells, as ``split_rows`` gives them, without the empty ones at its end."""
    if delimiter == SPACE:
        text = " ".join(re.sub(_TRAILER, r"\1", text).split())
    if delimiter == COLONS:
        cells = [cell.strip() for cell in text.split(COLONS)]
    else:
        cells = [cell.strip() for cell in next(csv.reader([text], **_dialect(delimiter)), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_rows(source: Source, blocks: Iterable[Marked], delimiter: str) -> Iterator[Rows]:
    """Rows of trimmed cells, quoted as in CSV. Comments and empty rows are left out."""
    prepared = ((_prepare(source, lines, delimiter), comments) for lines, comments in blocks)
    for lines, comments in prepared:
        rows = _split_plainly(lines.where(~comments), delimiter)
        rows = rows or _split_quoted(source, (lines, comments), prepared, delimiter)
        yield rows.where(rows.filled_widths() > 0)


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _holds(texts: Strings, mark: bytes) -> bool:
    """Whether the mark may be in the texts. Their buffer, which is searched, may hold more."""
    data = texts.buffers()[2]
    return data is not None and mark in data.to_pybytes()


def _prepare(source: Source, lines: Lines, delimiter: str) -> Lines:
    problem = f"longer than the limit of {MAX_ROW_BYTES >> 20} MiB for a row of a table"
    source.refuse(np.asarray(pc.binary_length(lines.texts)) > MAX_ROW_BYTES, lines.numbers, problem)
    if delimiter == SPACE and (_holds(lines.texts, b"{") or _holds(lines.texts, b"#")):
        return lines._replace(texts=pc.replace_substring_regex(lines.texts, _TRAILER, r"\1"))
    return lines


def _split_plainly(lines: Lines, delimiter: str) -> Rows | None:
    """The rows, or None if some quotes do more than wrap a cell."""
    cells = words(lines).cells if delimiter == SPACE else pc.split_pattern(lines.texts, delimiter)
    values = pc.utf8_trim_whitespace(cells.values)
    if delimiter != COLONS and _holds(values, b'"'):
        quoted = as_mask(pc.starts_with(values, '"'))
        if not matches(values.filter(quoted), '"[^"]*"').all():
            return None
        values = pc.if_else(quoted, pc.utf8_trim_whitespace(pc.utf8_trim(values, '"')), values)
    return Rows(lines.numbers, pa.ListArray.from_arrays(cells.offsets, values))


def _split_quoted(source: Source, block: Marked, later: Iterator[Marked], delimiter: str) -> Rows:
    """A block's rows. Its last may run on into later blocks, in a quoted cell with line breaks."""
    waiting: deque[tuple[int, str, bool]] = deque()

    def queue(lines: Lines, comments: Mask) -> None:
        texts = pc.replace_substring_regex(lines.texts, '" +$', '"').to_pylist()
        waiting.extend(zip(lines.numbers.tolist(), texts, comments.tolist(), strict=True))

    def feed() -> Iterator[str]:
        while True:
            while waiting:
                text = waiting.popleft()[1]
                yield (" ".join(text.split()) if delimiter == SPACE else text) + "\n"
            if (more := next(later, None)) is None:
                return
            queue(*more)

    queue(*block)
    reader = csv.reader(feed(), strict=True, **_dialect(delimiter))
    numbers, rows = [], []
    while waiting:
        number, _, is_comment = waiting[0]
        if is_comment:
            waiting.popleft()
            continue
        numbers.append(number)
        try:
            rows.append(next(reader))
        except csv.Error as error:
            raise source.error(
                f"a quote is not closed, or not doubled inside a quoted cell ({error})", numbers[-1]
            ) from None
    cells = pa.array(rows, pa.list_(pa.string()))
    cells = pa.ListArray.from_arrays(cells.offsets, pc.utf8_trim_whitespace(cells.values))
    return Rows(np.array(numbers, np.int64), cells)
