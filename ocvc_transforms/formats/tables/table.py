"""The columns of a table, read in one pass, with every row checked against its layout."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import place_type
from ocvc_transforms.formats.edges.missing import QUOTED, mark_quoted_words
from ocvc_transforms.formats.tables.id_codes import IdCodes
from ocvc_transforms.formats.tables.plain_blocks import parse_ahead
from ocvc_transforms.formats.tables.rows import SPACE, Marked, Rows, split_line, split_rows
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.layout import (
    DELIMITER_NAMES,
    REMARK,
    TOTAL,
    Layout,
    comment_marks,
    is_value,
)
from ocvc_transforms.formats.tables.source import (
    Ints,
    Lines,
    Mask,
    Source,
    Strings,
    as_mask,
    counted,
    joined,
    lines_of,
    matches,
    shown,
)

# The last line of a query's output.
_ROW_COUNT = r"\s*\(\d+ rows?( affected)?\)\s*"


class Columns(NamedTuple):
    """Some columns of a table: those of ids as places in one list of the distinct ids."""

    ids: Strings
    #: A row of places for each row of the table. Once ids are tidied, -1 is one that is missing.
    places: Ints
    lines: Ints
    #: The other columns, by their places in the table.
    cells: dict[int, Any]

    def where(self, keep: Mask) -> "Columns":
        if keep.all():
            return self
        cells = {place: column.filter(keep) for place, column in self.cells.items()}
        return Columns(self.ids, self.places[keep], self.lines[keep], cells)


def choose_column(source: Source, layout: Layout, flag: str, choice: str) -> int:
    """The column that a flag names, or counts from 1."""
    header = layout.names
    for spelling in str, names.plain:
        found = [place for place, name in enumerate(header) if spelling(name) == spelling(choice)]
        if len(found) == 1 and spelling(choice):
            return found[0]
    width = max([layout.width, *(len(row.cells) for row in layout.rows)])
    if re.fullmatch(r"[0-9]{1,9}", choice) and 1 <= int(choice) <= width:
        return int(choice) - 1
    known = ", ".join(map(shown, header[:20])) or f"1 to {width}, without a header (see --header)"
    raise source.error(f"{flag} {shown(choice)} is not one column; the columns are {known}")


def describe(layout: Layout) -> str:
    parted = DELIMITER_NAMES.get(layout.delimiter, repr(layout.delimiter))
    return f"parted by {parted}, {'with' if layout.header else 'without'} a header"


def note_ignored(source: Source, layout: Layout, used: list[int], remark: str = "") -> None:
    unused = [c for c in range(layout.width) if c not in used and layout.sample(c)]
    if unused:
        labels = ", ".join(map(layout.label, unused[:8])) + ", ..." * (len(unused) > 8)
        source.note(f"ignored {counted(len(unused), 'column')}: {labels}{remark}")


def read_columns(
    source: Source, layout: Layout, wanted: list[int], *, ids: int, ragged: bool = False
) -> Columns:
    """The wanted columns, of which the first ``ids`` hold ids. A cell that is absent is empty.

    Unless ``ragged``, a row of another width is refused: its cells may have shifted. An id such
    as "NA" in quotes starts with ``QUOTED``.
    """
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
            texts = map(lines_of, map(mark_quoted_words, chain([block], later)))
            marked = _data_lines(source, layout, texts, skipped)
            rows = next(split_rows(source, marked, layout.delimiter))
            rows = _without_headers(layout, rows, wanted[: ids + 1], skipped)
            _check_widths(source, layout, rows, max(wanted[:ids]) + 1, ragged)
            lines.append(rows.numbers)
            found = [pc.fill_null(rows.column(column), "") for column in wanted]
            found[ids:] = [pc.replace_substring(cells, QUOTED, "") for cells in found[ids:]]
        places.append(np.stack([codes.encode(cells) for cells in found[:ids]], axis=1))
        parts.append(found[ids:])
    _check_part_headers(source, layout)
    for what, count in (+skipped).items():
        source.note(f"skipped {counted(count, what)} among the rows")
    cells = {
        column: pa.chunked_array([part[i] for part in parts], pa.string())
        for i, column in enumerate(wanted[ids:])
    }
    columns = Columns(codes.ids(), np.concatenate(places), joined(lines), cells)
    columns = _without_total(source, columns)
    if layout.first_row_in_doubt:
        _settle_first_row(source, layout, columns)
    return columns


def _without_headers(layout: Layout, rows: Rows, columns: list[int], skipped: Counter[str]) -> Rows:
    if not layout.header:
        return rows
    repeats = np.ones(len(rows.numbers), bool)
    for column in columns:
        name = layout.header[column] if column < len(layout.header) else ""
        repeats &= as_mask(pc.equal(rows.column(column), name))
    skipped["repeated header"] += int(repeats.sum())
    return rows.where(~repeats)


def _check_part_headers(source: Source, layout: Layout) -> None:
    """A part with other columns, or the same in another order, would be read by the first's."""
    if not layout.header:
        return
    for number, text in source.openings[1:]:
        cells = split_line(text, layout.delimiter)
        alike = len((set(cells) & set(layout.header)) - {""}) > 1 or (
            len(names.named(cells, f"{names.SOURCE}|{names.TARGET}")) > 1
            and names.named(cells, names.SURE)
        )
        if alike and cells != layout.header[-len(cells) :]:
            raise source.error(
                f"this part has the columns {shown(cells)}, and the first {shown(layout.header)}",
                number,
            )


def _data_lines(
    source: Source, layout: Layout, blocks: Iterable[Lines], skipped: Counter[str]
) -> Iterator[Marked]:
    marks = comment_marks(source)
    first_row = layout.rows[0].number if layout.rows else 0
    named = layout.header is not None and not layout.header_is_comment
    if source.options.comments is None and named and layout.delimiter != SPACE:
        first_row = layout.start
    quoted = tuple(f'"{mark} ' for mark in marks)
    for lines in blocks:
        starts = pc.utf8_ltrim_whitespace(lines.texts)
        marked = np.zeros(len(lines.numbers), bool)
        for mark in marks:
            marked |= as_mask(pc.starts_with(starts, mark))
        for mark in quoted if len(marked) and lines.numbers[0] < first_row else ():
            marked |= as_mask(pc.starts_with(starts, mark)) & (lines.numbers < first_row)
        if source.options.comments is None and marked.any():
            marked[marked] = _are_comments(source, layout, lines.where(marked), named)
        skipped["comment line"] += int((marked & (lines.numbers > first_row)).sum())
        if len(marked) and matches(starts[-3:], _ROW_COUNT).any():
            marked |= matches(starts, _ROW_COUNT)
        yield lines, marked


def _are_comments(source: Source, layout: Layout, lines: Lines, below_header: bool) -> Mask:
    """A line that starts with # may be a row whose first id is a hashtag."""
    comments = np.ones(len(lines.numbers), bool)
    firsts = [row.cells[0] for row in layout.rows if not re.match(r"[#%]\d+$", row.cells[0])]
    if firsts and all(map(is_value, firsts[:-1] or firsts)):
        return comments
    if below_header and layout.delimiter != SPACE:
        parted = as_mask(pc.match_substring(lines.texts, layout.delimiter))
        return ~parted | matches(lines.texts, REMARK)
    glued = matches(lines.texts, r"\s*[#%][^\s#%!].*")
    for number, text in zip(*lines.where(glued), strict=True):
        if len(split_line(text.as_py(), layout.delimiter)) == (layout.width or 2):
            raise source.error(
                f"{shown(text)} may be a comment or a row: "
                f"pass --comments '{text.as_py().lstrip()[0]}' or --comments none",
                number,
            )
    return comments


def _check_widths(source: Source, layout: Layout, rows: Rows, needed: int, ragged: bool) -> None:
    widths, filled = rows.widths(), rows.filled_widths()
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
        raise source.error(
            f"this row has {counted(found, 'cell')}, not {max(layout.width, needed)}, when "
            f"{describe(layout).partition(',')[0]}: {shown(cells)}. Mend it, or see "
            "--delimiter, --skip-lines, --source-column and --input-format (adjlist, metis, sif)",
            rows.numbers[first],
        )


def _without_total(source: Source, columns: Columns) -> Columns:
    ids, places = columns.ids, columns.places
    if len(places) < 2:
        return columns
    label, *beside = ids.take(places[-1]).to_pylist()
    if not re.fullmatch(TOTAL, label, re.IGNORECASE):
        return columns
    # With a name beside it, or other rows, "total" is a vertex.
    if any(cell and not is_value(cell) for cell in beside) or (places == places[-1, 0]).sum() > 1:
        return columns
    source.note(f"skipped the row of totals on {source.place(columns.lines[-1])}")
    columns = columns.where(np.arange(len(places)) < len(places) - 1)
    used = np.bincount(columns.places.ravel(), minlength=len(ids)) > 0
    return columns._replace(ids=ids.filter(used), places=(np.cumsum(used) - 1)[columns.places])


def _settle_first_row(source: Source, layout: Layout, columns: Columns) -> None:
    firsts = [p for p in columns.places[:1].ravel() if not is_value(columns.ids[p].as_py())]
    if not np.isin(columns.places[1:], firsts).any():
        number, row = layout.rows[0]
        raise source.error(
            f"{shown(row)} may be a header or data: pass --header or --no-header", number
        )
