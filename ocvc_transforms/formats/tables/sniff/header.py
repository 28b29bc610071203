"""Where a table starts and how it is cut, judged from the first lines of its file."""

import re
from functools import partial

from ocvc_transforms.formats.tables.layout import Layout, Row, plain, usual_width
from ocvc_transforms.formats.tables.rows import SPACE, split_line
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.dialect import MAX_TITLE_ROWS, Recognizer, find_delimiter
from ocvc_transforms.formats.tables.sniff.evidence import (
    NEARLY_ALL,
    Column,
    counts_up,
    is_value,
    share_words,
    stem,
)
from ocvc_transforms.formats.tables.source import Line, Source

#: The last row of a spreadsheet may start with this.
TOTAL = r"(grand |sub)?totals?:?|sum:?|summe|gesamt"
_MAX_NAME_WORDS = 5
_COLUMNS_SEEN, _LIST_CELLS_SEEN = 100, 5
#: Below the header of a CSV file, only this is a comment: #tea is an id.
REMARK = r"\s*[#%]+ .*"


def find_edge_layout(source: Source, *, tabs: bool = True) -> Layout:
    """The layout of a table of edges."""
    return find_layout(source, partial(is_edge_header, source), tabs=tabs)


def is_edge_header(source: Source, cells: list[str]) -> bool:
    chosen = {source.options.source_column, source.options.target_column} - {None}
    if chosen and {plain(str(name)) for name in chosen} <= set(map(plain, cells)):
        return not any(map(is_value, cells))
    return names.named_ends(cells) is not None


def find_layout(source: Source, recognizes: Recognizer, *, tabs: bool = True) -> Layout:
    """The delimiter, the header and the first rows. With ``tabs`` off, a tab is a space."""
    marks = source.comment_marks
    # A spreadsheet puts quotes around a comment that it saves.
    starts = marks + tuple(f'"{mark} ' for mark in marks)
    comments = [line for line in source.head if line.text.lstrip().startswith(starts)]
    lines = [line for line in source.head if not line.text.lstrip().startswith(starts)]
    start, delimiter = 1, source.delimiter
    if lines and (stated := re.fullmatch(r'"?sep=([^\w"])"?[,; ]*', lines[0].text, re.IGNORECASE)):
        start, delimiter = lines.pop(0).number + 1, delimiter or stated[1]
    delimiter = delimiter or find_delimiter(source, lines or comments, recognizes, tabs)
    rows = [Row(n, cells) for n, text in lines if (cells := split_line(text, delimiter))]
    layout = Layout(delimiter, rows, start)
    if not rows:
        return layout

    titles, has_header = _find_header(source, layout, recognizes)
    skipped = {row.number for row in rows[:titles]}
    source.note_title([line for line in lines if line.number in skipped])
    if above := rows[: titles + has_header]:
        layout.start = above[-1].number + 1
        layout.rows = rows[len(above) :]
    if has_header:
        layout.header = above[-1].cells
        if delimiter != SPACE and source.options.comments is None:
            tagged = [c for c in comments if delimiter in c.text and not re.match(REMARK, c.text)]
            tagged_rows = [Row(n, split_line(t, delimiter)) for n, t in tagged if n >= layout.start]
            layout.rows = sorted(layout.rows + tagged_rows)
        # R leaves the column of row names without a name.
        if layout.rows and all(
            len(row.cells) == len(layout.header) + 1 and row.cells[0] == str(place)
            for place, row in enumerate(layout.rows, 1)
        ):
            layout.header = ["", *layout.header] if len(layout.rows) > 2 else layout.header
        layout.last_spreads = _last_column_spreads(layout)
    elif source.options.header is not False and layout.rows:
        _take_commented_header(source, layout, comments, recognizes)
    return layout


def _find_header(source: Source, layout: Layout, recognizes: Recognizer) -> tuple[int, bool]:
    """How many rows are titles, and whether a header follows them."""
    rows, stated = layout.rows, source.options.header
    if stated is False:
        return 0, False
    if stated is None and _each_part_starts_alike(source) and source.openings[0][0] == rows[0][0]:
        return 0, True
    for place, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if recognizes(row.cells) and not any(map(is_value, row.cells)):
            if (stated and not place) or _heads_the_table(row, rows[:place], rows[place + 1 :]):
                return place, True
            break

    titles = 0
    while titles < min(len(rows) - 1, MAX_TITLE_ROWS) and _is_title(rows[titles:], layout):
        titles += 1
    if stated:
        return titles, True
    first, *rest = rows[titles:]
    if not rest:
        return titles, False
    over_values = [c for c in columns_of_values(rest) if c < len(first.cells)]
    if not any(map(is_value, first.cells)):
        if over_values and all(first.cells[column] for column in over_values[-1:]):
            return titles, True
        if all(re.fullmatch(names.COMMON, plain(cell)) for cell in first.cells):
            if _heads_the_table(first, [], rest):
                return titles, True
            layout.first_row_in_doubt = all(len(cell) == 1 for cell in first.cells)
            return titles, False
    # Over the numbers of the rows, pandas and R leave the header empty.
    if not first.cells[0] and counts_up([row.cells[0] for row in rest]) and len(first.cells) > 2:
        return titles, True
    # pandas numbers the columns that have no names.
    numbered = [str(column) for column in range(len(first.cells))]
    if first.cells == ["", *numbered[:-1]] or (
        first.cells == numbered and not any(is_value(c) for row in rest for c in row.cells[:2])
    ):
        return titles, True
    layout.first_row_in_doubt = _stands_out(first, rest, over_values, layout.delimiter)
    return titles, False


def _each_part_starts_alike(source: Source) -> bool:
    """Whether all parts start with one line, whose words are on no other row: a header."""
    if len(source.openings) < 2 or len({line.text for line in source.openings}) > 1:
        return False
    opening = source.openings[0].text
    words = set(re.findall(r"\w+", opening))
    others = (re.findall(r"\w+", text) for _, text in source.head if text != opening)
    return not any(map(str.isdigit, words)) and all(map(words.isdisjoint, others))


def _heads_the_table(row: Row, above: list[Row], below: list[Row]) -> bool:
    """Whether a row of names is the header, and no edge such as v1,v2 above v3,v4."""
    ids = {cell for other in below if other.cells != row.cells for cell in other.cells if cell}
    pairs = names.paired(row.cells)
    plain_names = names.named(row.cells, names.SURE) or any(names.names_an_id(p[2]) for p in pairs)
    full_rows = [other for other in above if len(other.cells) == len(row.cells)]
    if any(ids.intersection(other.cells[:2]) for other in full_rows):
        return False
    if plain_names or (below and all(map(is_value, below[0].cells[:2]))):
        return True
    stems = {stem(cell) for cell in ids} - {""}
    letters = below and all(len(cell) == 1 for cell in row.cells[:2] + below[0].cells[:2])
    ends = names.named_ends(row.cells) or range(len(row.cells))
    alike = letters or any(stem(row.cells[place]) in stems for place in ends)
    return not (alike or full_rows)


def columns_of_values(rows: list[Row]) -> list[int]:
    """The columns that hold numbers or dates. The last row may be a total."""
    columns = []
    for column in range(min(usual_width(rows), _COLUMNS_SEEN)):
        cells = [c for row in rows[:-1] or rows for c in row.cells[column : column + 1] if c]
        if cells and sum(map(is_value, cells)) >= NEARLY_ALL * len(cells):
            columns.append(column)
    return columns


def _is_title(rows: list[Row], layout: Layout) -> bool:
    first, *rest = rows
    width = usual_width(rest)
    if width < 2:
        return False
    if not any(first.cells[1:]):
        count = layout.delimiter == SPACE and is_value(first.cells[0])
        return count or not any(first.cells[0] in row.cells for row in rest)
    if all(map(is_value, filter(None, first.cells[:2]))) and first.cells[0]:
        return False
    # Text above a table of numbers is a title, unless it fits as the header.
    body = rest[len(rest) // 2 :]
    if not all(is_value(cell) for row in body[:-1] or body for cell in row.cells[:2]):
        return False
    if any(cell in row.cells for row in rest for cell in first.cells if not is_value(cell)):
        return False
    more_text = not any(map(is_value, rest[0].cells[:2]))
    return more_text or (len(first.cells) != width and layout.delimiter == SPACE)


def _stands_out(first: Row, rest: list[Row], over_values: list[int], delimiter: str) -> bool:
    """Whether a first row that is no clear header differs from the rows below it."""
    if any(not is_value(first.cells[column]) for column in over_values if first.cells[column]):
        return sum(map(is_value, first.cells)) <= len(first.cells) / 2
    if over_values or any(map(is_value, first.cells)):
        return False
    if rest[0].number > first.number + 1:
        return True
    alike = all(len(cell) == 1 or re.search(r"\d", cell) for cell in first.cells + rest[0].cells)
    return not alike and delimiter != SPACE


def _take_commented_header(
    source: Source, layout: Layout, comments: list[Line], recognizes: Recognizer
) -> None:
    """Take the header from a comment, where SNAP, NumPy and many logs put it."""
    marks, found = "".join(source.comment_marks), []
    for number, text in reversed(comments):
        is_glued = source.options.comments is None and not re.match(REMARK, text)
        text, labelled = re.subn(
            rf"(?i)^\s*[{re.escape(marks)}]+\s*(fields|columns)\b:?\s*", "", text
        )
        for delimiter in (layout.delimiter, SPACE) if number < layout.rows[0].number else ():
            cells = [cell.lstrip(marks + " ") for cell in split_line(text, delimiter)]
            cells = cells if any(cells[:1]) else cells[1:]
            if len(cells) != layout.width:
                continue
            is_sure = labelled or recognizes(cells)
            if is_sure or (delimiter != SPACE and _may_name_columns(cells, layout, is_glued)):
                found.append((not is_sure, number, cells))
    if found:
        layout.names_in_doubt, number, layout.header = min(found, key=lambda one: one[0])
        layout.header_is_comment, layout.first_row_in_doubt = True, False
        layout.start = max(layout.start, number + 1)


def _may_name_columns(cells: list[str], layout: Layout, is_glued: bool) -> bool:
    """Whether unfamiliar words are worth taking for names: the cells alone show no ends."""
    if any(is_value(cell) or len(cell.split()) > _MAX_NAME_WORDS for cell in cells):
        return False
    if len(cells) < 3:
        return names.suggest_two_id_spaces(cells) or names.may_be_two_id_spaces(cells)
    first, second = Column(layout, 0), Column(layout, 1)
    # A row that starts with a hashtag has cells like those below it, and is all words like them.
    is_row = any(cell in row.cells for row in layout.rows for cell in cells[:2])
    may_be_row = is_glued and len(cells) == 3 and not columns_of_values(layout.rows)
    return not (is_row or may_be_row or share_words(first, second))


def _last_column_spreads(layout: Layout) -> bool:
    """Whether most rows are longer than the header, with numbers that show that no cell shifted."""
    width = layout.width
    longer = [row.cells for row in layout.rows if len(row.cells) > width]
    # R writes a row's name in front, and none for it in the header.
    has_row_names = Column(layout, 0).is_unique or len(layout.rows) < 3
    if width < 3 or (has_row_names and all(len(cells) == width + 1 for cells in longer)):
        return False
    return 2 * len(longer) > len(layout.rows) and any(
        all(is_value(cell) for cells in longer for cell in cells[part][:_LIST_CELLS_SEEN])
        for part in (slice(width - 1, None), slice(width - 2, width - 1))
    )
