"""What only the pass over all rows shows: comments, totals, headers among rows, and two sides."""

import re
from functools import partial
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from ocvc_transforms.formats.tables.layout import Layout
from ocvc_transforms.formats.tables.rows import split_line
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.columns import EdgeColumns
from ocvc_transforms.formats.tables.sniff.evidence import is_value, stem
from ocvc_transforms.formats.tables.sniff.header import (
    REMARK,
    TOTAL,
    columns_of_values,
    is_edge_header,
)
from ocvc_transforms.formats.tables.sniff.missing import MISSING_WORDS
from ocvc_transforms.formats.tables.source import Lines, Source
from ocvc_transforms.formats.tables.table import Columns, cut_columns
from ocvc_transforms.values.arrays import Mask, as_mask, counted, matches, shown

#: When ids that both columns hold may be different vertices: always, or if one column has them all.
Doubt = Literal["shared", "nested"] | None


def read_columns(
    source: Source, layout: Layout, wanted: list[int], *, ids: int, ragged: bool = False
) -> Columns:
    """The columns that ``cut_columns`` gives, once no line is in doubt."""
    are_comments = partial(_are_comments, source, layout)
    columns = cut_columns(
        source, layout, wanted, are_comments, MISSING_WORDS, ids=ids, ragged=ragged
    )
    _check_part_headers(source, layout)
    columns = _without_total(source, columns)
    if layout.first_row_in_doubt:
        _settle_first_row(source, layout, columns)
    return columns


def _check_part_headers(source: Source, layout: Layout) -> None:
    """Raise InputError if a later part has other columns, or the same in another order."""
    if len(source.openings) < 2:
        return
    header = layout.header or []
    openings = dict(source.openings)
    rows = [row for row in layout.rows if row.number not in openings]
    seen = {cell for row in rows for cell in row.cells}
    numbered = columns_of_values(rows)
    stems = set(map(stem, seen)) - {""}
    for number, text in source.openings[1:]:
        cells = split_line(text, layout.delimiter)
        if cells == header[-len(cells) :] or number <= min((n for n, _ in layout.rows), default=0):
            continue
        words = {cell for cell in cells if cell not in ("", *MISSING_WORDS)}
        is_new = not any(map(is_value, cells)) and words.isdisjoint(seen)
        heads_numbers = not words.isdisjoint(cells[c] for c in numbered if c < len(cells))
        # Ids such as u1,v1 or node1,node2 look like a header, but not among others of their kind.
        is_named = is_edge_header(source, cells) and stems.isdisjoint(map(stem, cells))
        if len(words & set(header)) > 1 or (is_new and (is_named or heads_numbers)):
            first = shown(header) if header else "has no header"
            raise source.error(
                f"this part has the columns {shown(cells)}, and the first {first}", number
            )


def _are_comments(source: Source, layout: Layout, lines: Lines) -> Mask:
    """Which of the lines that start with # are comments, and no rows that start with a hashtag."""
    comments = np.ones(len(lines.numbers), bool)
    firsts = [row.cells[0] for row in layout.rows if not re.match(r"[#%]\d+$", row.cells[0])]
    if firsts and all(map(is_value, firsts[:-1] or firsts)):
        return comments
    if layout.is_headed_csv:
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


def are_two_sides(
    source: Source, layout: Layout, chosen: EdgeColumns, rows: Columns, doubt: Doubt
) -> bool:
    """Whether the two ends' columns hold different vertices, even where their ids are equal."""
    header = [name for column in chosen.all[:2] for name in layout.names[column : column + 1]]
    if names.state_two_id_spaces(header):
        source.note("the header gives each end an id space of its own, so those are the sides")
        return True
    sided = names.named(header, "left.*") == [0] and names.named(header, "right.*") == [1]
    is_known = sided or doubt or names.suggest_two_id_spaces(header)
    if not is_known and not names.may_be_two_id_spaces(header):
        return False
    used = np.zeros((2, len(rows.ids) + 1), bool)  # The last place takes the ends that are missing.
    used[0, rows.places[:, 0]] = used[1, rows.places[:, 1]] = True
    in_both = used[:, :-1].all(axis=0)
    shared = np.count_nonzero(in_both)
    # Two tables number their rows alike, but a word in both columns is one vertex.
    if not is_known and not as_mask(pc.ascii_is_decimal(rows.ids.filter(in_both))).all():
        return False
    if shared and (doubt != "nested" or shared == used[:, :-1].sum(axis=1).min()):
        raise source.error(
            f"columns {' and '.join(map(layout.label, chosen.all[:2]))} share "
            f"{counted(shared, 'id')}, which may be different vertices on two sides: "
            "pass --bipartite or --no-bipartite",
            rows.lines[0],
        )
    return sided
