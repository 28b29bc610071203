"""The columns of a table, read in one pass, with every row checked against its layout."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.storage.text import TextBlock
from ocvc_transforms.formats.tables.id_codes import IdCodes
from ocvc_transforms.formats.tables.layout import Layout, describe
from ocvc_transforms.formats.tables.plain_blocks import parse_ahead
from ocvc_transforms.formats.tables.rows import SPACE, Marked, Rows, split_rows
from ocvc_transforms.formats.tables.source import Lines, Source, joined, lines_of, place_type
from ocvc_transforms.values.arrays import Int64s, Mask, Strings, as_mask, counted, matches, shown

#: Text holds no control bytes, so this can tell "NA" from NA until the ids are settled.
QUOTED = "\x01"
# The last line of a query's output.
_ROW_COUNT = r"\s*\(\d+ rows?( affected)?\)\s*"


class Columns(NamedTuple):
    """Some columns of a table: those of ids as places in one list of the distinct ids."""

    ids: Strings
    #: A row of places for each row of the table. Once ids are tidied, -1 is one that is missing.
    places: Int64s
    lines: Int64s
    #: The other columns, by their places in the table.
    cells: dict[int, Any]

    def where(self, keep: Mask) -> "Columns":
        if keep.all():
            return self
        cells = {place: column.filter(keep) for place, column in self.cells.items()}
        return Columns(self.ids, self.places[keep], self.lines[keep], cells)


def cut_columns(
    source: Source,
    layout: Layout,
    wanted: list[int],
    are_comments: Callable[[Lines], Mask],
    quoted_words: Sequence[str],
    *,
    ids: int,
    ragged: bool,
) -> Columns:
    """The wanted columns, of which the first ``ids`` hold ids. A cell that is absent is empty.

    Unless ``ragged``, a row of another width is refused: its cells may have shifted. An id that
    is one of the ``quoted_words``, in quotes, starts with ``QUOTED``. Unless ``--comments`` is
    given, ``are_comments`` judges the lines that start like one.
    """
    in_quotes = re.compile(f'"({"|".join(map(re.escape, quoted_words))})"'.encode())

    def with_marked_words(block: TextBlock) -> Lines:
        return lines_of(
            block._replace(data=in_quotes.sub(rb'"%b\1"' % QUOTED.encode(), block.data))
        )

    skipped: Counter[str] = Counter()
    codes, places, lines, parts = IdCodes(), [np.empty((0, ids), np.int32)], [], []
    blocks = parse_ahead(source, layout, wanted)
    for block, found in blocks:
        if found:
            last = block.first_line + len(found[0])
            lines.append(np.arange(block.first_line, last, dtype=place_type(last)))
        else:
            # A quoted cell may run on into later blocks, which this then takes.
            later = (block for block, _ in blocks)
            texts = map(with_marked_words, chain([block], later))
            marked = _data_lines(source, layout, texts, are_comments, skipped)
            rows = next(split_rows(source, marked, layout.delimiter))
            rows = _without_headers(layout, rows, wanted[: ids + 1], skipped)
            _check_widths(source, layout, rows, wanted[:ids], ragged)
            lines.append(rows.numbers)
            found = [pc.fill_null(rows.column(column), "") for column in wanted]
            found[ids:] = [pc.replace_substring(cells, QUOTED, "") for cells in found[ids:]]
        places.append(np.stack([codes.encode(cells) for cells in found[:ids]], axis=1))
        parts.append(found[ids:])
    for what, count in (+skipped).items():
        source.note(f"skipped {counted(count, what)} among the rows")
    cells = {
        column: pa.chunked_array([part[i] for part in parts], pa.string())
        for i, column in enumerate(wanted[ids:])
    }
    return Columns(codes.ids(), np.concatenate(places), joined(lines), cells)


def _without_headers(layout: Layout, rows: Rows, columns: list[int], skipped: Counter[str]) -> Rows:
    if not layout.header:
        return rows
    repeats = np.ones(len(rows.numbers), bool)
    for column in columns:
        name = layout.header[column] if column < len(layout.header) else ""
        repeats &= as_mask(pc.equal(rows.column(column), name))
    skipped["repeated header"] += int(repeats.sum())
    return rows.where(~repeats)


def _data_lines(
    source: Source,
    layout: Layout,
    blocks: Iterable[Lines],
    are_comments: Callable[[Lines], Mask],
    skipped: Counter[str],
) -> Iterator[Marked]:
    first_row = layout.rows[0].number if layout.rows else 0
    if source.options.comments is None and layout.is_headed_csv:
        first_row = layout.start
    for lines in blocks:
        marked = source.are_marked(lines)
        if len(marked) and lines.numbers[0] < first_row:  # A spreadsheet quotes a comment.
            for mark in source.comment_marks:
                is_quoted = as_mask(
                    pc.starts_with(pc.utf8_ltrim_whitespace(lines.texts), f'"{mark} ')
                )
                marked |= is_quoted & (lines.numbers < first_row)
        if source.options.comments is None and marked.any():
            marked[marked] = are_comments(lines.where(marked))
        skipped["comment line"] += int((marked & (lines.numbers > first_row)).sum())
        if len(marked) and matches(lines.texts[-3:], _ROW_COUNT).any():
            marked |= matches(lines.texts, _ROW_COUNT)
        yield lines, marked


def _check_widths(source: Source, layout: Layout, rows: Rows, ids: list[int], ragged: bool) -> None:
    widths, filled, needed = rows.widths(), rows.filled_widths(), max(ids) + 1
    bad = widths < needed
    if not ragged:
        # Under a header, an unnamed last column is still a column.
        bad |= filled > layout.width
        if layout.delimiter == SPACE or not layout.header:
            bad |= widths < layout.width
    if bad.any():
        first = int(bad.argmax())
        cells = [cell.replace(QUOTED, "") for cell in rows.cells[first].as_py()]
        found = max(filled[first], min(widths[first], layout.width))
        answer = ""
        if len(ids) == 2 and widths[first] >= needed:
            ends = "--source-column {} --target-column {}".format(*map(layout.as_argument, ids))
            answer = f". If the ends stand in their places: pass {ends}"
        raise source.error(
            f"this row has {counted(found, 'cell')}, not {max(layout.width, needed)}, when "
            f"{describe(layout).partition(',')[0]}: {shown(cells)}. Mend it, or see "
            f"--delimiter, --skip-lines and --input-format (adjlist, metis, sif){answer}",
            rows.numbers[first],
        )
