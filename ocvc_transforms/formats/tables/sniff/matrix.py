"""Whether a table is a matrix and not a list of edges, and where its labels are."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ocvc_transforms.formats.tables.layout import Row, usual_width
from ocvc_transforms.formats.tables.rows import SPACE, split_line
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.evidence import NEARLY_ALL, counts_up, stem
from ocvc_transforms.formats.tables.sniff.header import TOTAL
from ocvc_transforms.formats.tables.source import HEAD_LINE_BYTES, HEAD_LINES, Source
from ocvc_transforms.values.arrays import Int64s

#: The cells of a matrix that are no edge, and those that are one but no number.
NO_EDGE = r"[-+]?(0+([.,]0*)?|[.,]0+)(e[-+]?\d+)?|false|no|n|na|n/a|nan|null|-|\.|"
MARK = r"true|yes|y|x|\+|✓|inf"
AMOUNT = r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?"
#: The label of a last row or column of sums. pandas calls it All.
MARGIN = f"{TOTAL}|all"
_ONE = r"1([.,]0*)?(e\+00?)?"
_CELL = re.compile(f"{NO_EDGE}|{MARK}|{AMOUNT}", re.IGNORECASE)
_BINARY = re.compile(f"{NO_EDGE}|{MARK}|{_ONE}", re.IGNORECASE)
_EMPTY = re.compile(NO_EDGE, re.IGNORECASE)
_WHOLE = re.compile(r"\d+(\.0*|(\.\d+)?e\+\d+)?", re.IGNORECASE)
# Enough to judge by.
_COLUMNS_SEEN = 60
# Two rows of more numbers than these surely are, or may be, an array of edges.
_SURE_INDEX, _LIKELY_INDEX = 12, 6
# The shares of cells that are 0 or 1, and of rows that start with two, in a matrix with slips.
_BINARY_CELLS, _BINARY_STARTS = 0.7, 0.6
# The shares of empty cells, and of rows that start with them, that no list of edges has.
_EMPTY_CELLS, _EMPTY_STARTS = 0.25, 0.1
# Among this many labels, "to" may be a word; and edges seldom have more values than these.
_WIDE_FOR_EDGES, _FEW_VALUES = 20, 5


class MatrixLayout(NamedTuple):
    delimiter: str
    #: The first rows, from the header on.
    rows: list[Row]
    has_header: bool
    has_row_labels: bool
    #: Whether the header has a cell above the labels of the rows. R leaves it out.
    has_corner: bool

    @property
    def column_labels(self) -> list[str]:
        labels = self.rows[0].cells[self.has_corner :] if self.has_header else []
        return labels[: max((place for place, label in enumerate(labels, 1) if label), default=0)]


def find_matrix_layout(source: Source) -> MatrixLayout:
    """How the table is laid out, if it is a matrix."""
    lines = [line for line in source.content if not re.match(r'(?i)"?sep=', line.text)]
    last = lines[-1].text.strip(" ") if lines else ""
    delimiter = source.delimiter or next((m for m in "\t;,|" if m in last), SPACE)
    rows = [Row(n, cells) for n, text in lines if (cells := _cells(text, delimiter))]
    width = usual_width(rows)
    cut = {number for number, text in lines if _is_cut(text)}
    while len(rows) > 2 and rows[0].number not in cut and _is_title(rows, width):
        del rows[0]
    if len(rows) < 2:
        return MatrixLayout(delimiter, rows, False, False, False)

    first, firsts = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if cut:
        short = first[0] == firsts[0] != firsts[-1] and not _are_cells(first[:1])
    else:
        short = {len(row.cells) for row in rows[1:]} == {len(first) + 1}
    has_header = source.options.header
    has_header = (short or _is_header(rows)) if has_header is None else has_header
    if not has_header:
        labelled = not _are_cells([first[0], *firsts])
    else:
        labelled = short or not first[0] or not _are_cells(firsts) or _numbers_label_rows(rows)
    return MatrixLayout(delimiter, rows, has_header, labelled, labelled and not short)


def _is_cut(text: str) -> bool:
    return len(text.encode()) > HEAD_LINE_BYTES - 4


def _cells(text: str, delimiter: str) -> list[str]:
    """A line's cells, empty ones too. The last of a line that was cut may be half a cell."""
    cells = (
        split_line(text, SPACE)
        if delimiter == SPACE
        else split_line(f"{text}{delimiter}x", delimiter)[:-1]
    )
    cells = cells[:-1] if _is_cut(text) else cells
    return cells if any(cells) else []


def _are_cells(cells: Iterable[str], spelling: re.Pattern[str] = _CELL) -> bool:
    return all(map(spelling.fullmatch, cells))


def _is_title(rows: list[Row], width: int) -> bool:
    cells, below = rows[0].cells, rows[1].cells
    narrow = not any(cells[1:]) or len(cells) < width - 1 <= len(below)
    return narrow and not _are_cells(cells[:1])


def _is_header(rows: list[Row]) -> bool:
    """Whether the first row labels the columns: with words, or with numbers unlike the cells."""
    corner, *labels = rows[0].cells
    if not _are_cells(labels) or (len(labels) > 2 and counts_up(rows[0].cells)):
        return True
    if len(set(labels)) < len(labels):
        return False
    firsts = [row.cells[0] for row in rows[1:]]
    if not corner:
        return all(firsts)
    if _are_cells([corner]) or _are_cells(labels, _BINARY):
        return False
    body = [cell for row in rows[1:] for cell in row.cells[1:_COLUMNS_SEEN]]
    sparse = len(labels) > 2 and 3 * sum(map(bool, map(_EMPTY.fullmatch, body))) > len(body)
    return labels[:2] == firsts[:2] or sparse or _are_cells(body, _BINARY)


def _numbers_label_rows(rows: list[Row]) -> bool:
    """Whether the first column has distinct numbers, under a name unlike that of the next."""
    header, firsts = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if _are_cells(header[:1]) or _is_series(header[:2]) or _are_cells(firsts, _BINARY):
        return False
    return len(set(firsts)) == len(firsts) and (
        len(firsts) != len(header) or not any(map(_EMPTY.fullmatch, firsts))
    )


def _is_series(labels: list[str]) -> bool:
    """Whether the labels differ only in a last number, as u1, u2 and u3 do."""
    return len({stem(label) for label in labels}) == 1


def judge_table(source: Source) -> str:
    """The format of a table: edge-list, matrix or edge-index. Mixed evidence is an InputError."""
    layout = find_matrix_layout(source)
    if len(layout.rows) < 2 or source.options.source_column:
        return "edge-list"
    is_matrix = _is_matrix(layout, is_whole=len(source.head) < HEAD_LINES)
    is_index = not is_matrix and _is_edge_index(layout)
    for verdict, format, what in (
        (is_index, "edge-index", "an array with a column for each edge"),
        (is_matrix, "matrix", "an adjacency matrix or an incidence matrix"),
    ):
        if verdict:
            return format
        if verdict is None:
            raise source.error(
                f"this may be {what}: pass --input-format {format}, or if it has a row for each "
                "edge, --source-column and --target-column",
                layout.rows[0].number,
            )
    return "edge-list"


def _is_edge_index(layout: MatrixLayout) -> bool | None:
    """Whether these are two rows of vertex numbers, perhaps under a header. None if unsure."""
    rows = [row.cells for row in layout.rows]
    numbered = len(rows) == 3 and counts_up(rows[0][not rows[0][0] :])
    if len(rows) != 2 + numbered:
        return False
    tails, heads = (list(filter(None, row))[numbered and not rows[0][0] :] for row in rows[-2:])
    whole = [bool(_WHOLE.fullmatch(cell)) for cell in tails + heads]
    if len(tails) > _SURE_INDEX and sum(whole) > NEARLY_ALL * len(whole):
        return True
    if not 2 < len(tails) == len(heads) or not all(whole):
        return False
    if len(tails) > _LIKELY_INDEX:
        return None
    # Read as two edges, the rest of each row would be values, and not vertices over again.
    rest = [tails[c] in heads or heads[c] in tails for c in range(2, len(tails))]
    if tails[2:] == heads[2:] or any(a == b for a, b in zip(tails, heads, strict=True)):
        return False
    if len(tails) == 3:
        return None if set(tails) == set(heads) else False
    return None if any(rest) or max(map(float, tails + heads)) < 2 * len(tails) else False


def _is_matrix(layout: MatrixLayout, *, is_whole: bool) -> bool | None:
    """Whether the table is a matrix. None if it could as well list edges."""
    rows, columns = layout.rows[layout.has_header :], layout.column_labels
    if layout.has_row_labels and re.fullmatch(MARGIN, rows[-1].cells[0], re.IGNORECASE):
        rows = rows[:-1] or rows
    labels = [row.cells[0] for row in rows] if layout.has_row_labels else []
    width = max(len(row.cells) for row in rows) - layout.has_row_labels
    if columns and re.fullmatch(MARGIN, columns[-1], re.IGNORECASE):
        columns, width = columns[:-1], len(columns) - 1
    body = [row.cells[layout.has_row_labels :][: min(width, _COLUMNS_SEEN)] for row in rows]
    cells = {cell for row in body for cell in row}
    if width < 2:
        return False
    if not _are_cells(cells):
        return None if _is_mostly_binary(body) and not _names_edge_columns(layout) else False
    alike = same_labels(labels, columns, whole=is_whole and len(columns) < _COLUMNS_SEEN)
    worded = not _are_cells(labels)
    if alike and worded:
        return True
    if len(set(labels)) < len(labels) or (columns and _names_edge_columns(layout)):
        return False
    # Three columns of 0 and 1 without labels may still be the edges between two vertices.
    if _are_cells(cells, _BINARY) and len(rows) > 1:
        if alike or width + bool(labels or columns) > 3 or (worded and columns):
            return True
        return None if width == 3 and len(rows) > 2 else False
    if width < 3 or len(rows) < 3:
        return False

    body = [row + [""] * (min(width, _COLUMNS_SEEN) - len(row)) for row in body]
    square = len(rows) == width or (not is_whole and width > len(rows))
    hollow, symmetric, sparse = _traits(body, square=square, one_end=worded)
    if (symmetric and (width > 3 or (hollow and columns))) or (alike and (hollow or sparse)):
        return True
    cornerless = labels and columns and not (layout.has_corner and layout.rows[0].cells[0])
    if cornerless and (worded or sparse):
        return True
    if worded and columns and (_is_series(columns) or (sparse and width > 3)):
        return True
    doubt = alike or (hollow and width > 3) or (sparse and width + bool(labels) > 3)
    return None if doubt else False


def _is_mostly_binary(body: list[list[str]]) -> bool:
    """Whether most cells are 0 or 1, as in a matrix with a slip or a column of remarks."""
    binary = [[bool(_BINARY.fullmatch(cell)) for cell in row] for row in body]
    ends = sum(all(row[:2]) for row in binary)
    many = sum(map(sum, binary)) >= _BINARY_CELLS * sum(map(len, binary))
    return len(body) > 2 and len(body[-1]) > 3 and many and ends >= _BINARY_STARTS * len(body)


def _traits(body: list[list[str]], *, square: bool, one_end: bool) -> tuple[bool, bool, bool]:
    """Whether the diagonal is empty, the cells are symmetric, and too many are 0 to be edges.

    With ``one_end``, the rows' labels would be the edges' other ends.
    """
    empty = [[bool(_EMPTY.fullmatch(cell)) for cell in row] for row in body]
    size = min(len(body), len(body[0]))
    hollow = square and all(empty[i][i] for i in range(size))
    symmetric = square and all(body[i][j] == body[j][i] for i in range(size) for j in range(i))
    no_ends = sum(row[0] and (one_end or row[1]) for row in empty)
    sparse = (
        no_ends >= max(2, _EMPTY_STARTS * len(body))
        and sum(map(sum, empty)) >= _EMPTY_CELLS * len(body) * size
    )
    return hollow, symmetric, sparse


def _names_edge_columns(layout: MatrixLayout) -> bool:
    header, columns = layout.rows[0].cells, layout.column_labels
    if names.named(header, names.SOURCE) and names.named(header, names.TARGET):
        return len(columns) < _WIDE_FOR_EDGES or bool(names.named(header[:4], names.SURE))
    if len(columns) > 2 and _is_series(columns[:3]):
        return False
    return names.named(header, names.COMMON)[:2] == [0, 1] or bool(
        names.named(columns, rf"(?=..)({names.EDGE_VALUE}|{names.TIME})")
        and len(columns) <= _FEW_VALUES
    )


def has_two_sides(
    source: Source,
    layout: MatrixLayout,
    rows: list[str],
    columns: list[str],
    tails: Int64s,
    heads: Int64s,
) -> bool:
    """Whether a matrix's rows and columns are different vertices."""
    both_labelled, square = layout.has_header and layout.has_row_labels, len(rows) == len(columns)
    if source.options.bipartite is not None:
        return source.options.bipartite or not (both_labelled or square)
    numbered = all(label_key(label).isdecimal() for label in rows + columns)
    if both_labelled and not same_labels(rows, columns):
        folded = [sorted(map(str.casefold, labels)) for labels in (rows, columns)]
        if numbered or (set(rows).isdisjoint(columns) and folded[0] != folded[1]):
            return True
        doubt = "the labels of the rows and of the columns are alike, but not the same"
    elif not square or (both_labelled and not numbered):
        return not square
    elif (tails != heads).all() or np.array_equal(
        np.sort(tails * len(rows) + heads), np.sort(heads * len(rows) + tails)
    ):
        return False
    else:
        doubt = "the matrix is square, but not symmetric, and has cells on its diagonal"
    raise source.error(
        f"{doubt}: pass --bipartite if rows and columns are different vertices, else --no-bipartite"
    )


def label_key(label: str) -> str:
    """One spelling for a label and the name that R makes of it: X1 or V1 for 1, a.b for a-b."""
    return re.sub(r"[^\w]", ".", re.sub(r"^[XV](?=\d)", "", label))


def same_labels(rows: list[str], columns: list[str], *, whole: bool = True) -> bool:
    """Whether rows and columns name the same vertices. Unless ``whole``, judged by the first."""
    count = None if whole else min(len(rows), len(columns), _COLUMNS_SEEN)
    keys = [sorted(map(label_key, labels[:count])) for labels in (rows, columns)]
    return len(keys[0]) > 1 and keys[0] == keys[1]
