"""Matrix Market. A square matrix is a graph; any other has its rows left and its columns right.

SciPy's reader is not used: it needs an intact banner and size line, and allocates what they claim.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import GraphArrays
from ocvc_transforms.formats.edges.numbered import check_range, numbered_graph, vertex_numbers
from ocvc_transforms.formats.tables.rows import Rows, words
from ocvc_transforms.formats.tables.source import Line, Source, joined
from ocvc_transforms.values.arrays import Int64s, matches
from ocvc_transforms.values.numbers import parse_numbers

BANNER = re.compile(r'(?i)[%#\s"]*MatrixMarket[\s,;]')
_SIZE = re.compile(r"[%#\s]*(\d{1,18})[\s,;]+(\d{1,18})(?:[\s,;]+(\d{1,18}))?[\s,;]*$")


class MatrixSize(NamedTuple):
    line: int
    rows: int
    columns: int
    entries: int


def read_matrix_market(source: Source) -> GraphArrays:
    banner = next((line for line in source.head if BANNER.match(line.text)), Line(0, ""))
    kind = set(re.findall(r"\w+", banner.text.lower()))
    symmetric = bool(kind & {"symmetric", "hermitian"})
    first, above = source.skip_title("Matrix Market", banner.number)
    if "array" in kind:
        return _read_array(source, first, kind)

    tails, heads, lines, widths = [], [], [], []
    for rows in _entries(source, first.number) if first else ():
        tails.append(vertex_numbers(source, rows, 0))
        heads.append(vertex_numbers(source, rows, 1))
        lines.append(rows.numbers)
        widths.append(rows.widths())
    tail, head, line, width = map(joined, (tails, heads, lines, widths))
    has_values = bool((width[1:] > 2).any()) or bool(kind & {"real", "integer", "complex"})
    if has_values:
        source.note("ignored the entries' values (an edge's value is no vertex weight)")
        if len(width) > 1 and width[-1] < 3 <= width[1:-1].min(initial=3) and len(width) > 2:
            raise source.error("the last entry has no value, so the file is cut short", line[-1])

    stated = _size(first) if first and source.options.header is not False else None
    in_comments = [size for comment in above if (size := _size(comment))]
    size = next((size for size in in_comments if size.entries == len(tail)), None)
    if stated and (
        not has_values
        or source.options.header
        or stated.entries == len(tail) - 1
        or (not size and _bounds(stated, tail[1:], head[1:], symmetric))
    ):
        size, tail, head, line = stated, tail[1:], head[1:], line[1:]
    elif size := size or next((s for s in in_comments if _bounds(s, tail, head, symmetric)), None):
        source.note(f"the size is in the comment on line {size.line}")
    else:
        return _without_size(source, tail, head, symmetric)
    source.check_count(len(tail), size.entries, "entries", size.line)
    check_range(source, tail, line, 1, size.rows)
    check_range(source, head, line, 1, size.columns)
    return matrix_graph(source, size, tail, head, symmetric=symmetric)


def matrix_graph(
    source: Source, size: MatrixSize, tails: Int64s, heads: Int64s, *, symmetric: bool = False
) -> GraphArrays:
    # A symmetric file holds half its matrix, so its rows are no side.
    bipartite = source.options.bipartite
    if not symmetric and (size.rows != size.columns if bipartite is None else bipartite):
        source.note("rows are the left side and columns the right")
        return numbered_graph(source, tails, heads, [size.rows, size.columns])
    return numbered_graph(source, tails, heads, [max(size.rows, size.columns)])


def _size(line: Line) -> MatrixSize | None:
    found = _SIZE.match(line.text)
    return MatrixSize(line.number, *map(int, found.groups())) if found and found[3] else None


def _bounds(size: MatrixSize, tails: Int64s, heads: Int64s, symmetric: bool) -> bool:
    square = size.rows == size.columns
    inside = tails.max(initial=0) <= size.rows and heads.max(initial=0) <= size.columns
    return bool(inside and (square or not symmetric))


def _entries(source: Source, start: int, *, commas: bool = True) -> Iterator[Rows]:
    """The rows of numbers, which a spreadsheet may have parted by commas or semicolons."""
    commas &= any(re.match(r"\d+[,;]\d", line.text) for line in source.head)
    for lines in source.lines(start):
        if commas:
            lines = lines._replace(texts=pc.replace_substring_regex(lines.texts, "[,;]", " "))
        yield words(lines.where(~matches(lines.texts, r"[\s\xa0]*([%#].*)?")))


def _without_size(source: Source, tails: Int64s, heads: Int64s, symmetric: bool) -> GraphArrays:
    rows, columns = int(tails.max(initial=0)), int(heads.max(initial=0))
    if not symmetric and rows != columns and source.options.bipartite is None:
        raise source.error(
            f"there is no size line, and the entries span {rows} rows and {columns} columns: "
            "pass --bipartite if rows and columns are different vertices, else --no-bipartite"
        )
    source.note("there is no size line, so a file cut short would not show")
    size = MatrixSize(0, max(rows, 0), max(columns, 0), len(tails))
    return matrix_graph(source, size, tails, heads, symmetric=symmetric)


def _read_array(source: Source, first: Line | None, kind: set[str]) -> GraphArrays:
    """A dense matrix lists every value, column by column; one that is not 0 is an edge."""
    if not first or not (stated := _SIZE.match(first.text)):
        raise source.error("a dense matrix needs a size line with its rows and columns")
    rows, columns = int(stated[1]), int(stated[2])
    places, count = [], 0
    for block in _entries(source, first.number + 1, commas=False):
        cells = block.cells.flatten()
        values = parse_numbers(source, cells, np.repeat(block.numbers, block.widths()), "a number")
        places.append(np.flatnonzero(values) + count)
        count += len(values)
    per_entry = 2 if "complex" in kind else 1
    place, count = np.unique(joined(places) // per_entry), count // per_entry
    symmetric, below = bool(kind & {"symmetric", "hermitian"}), int("skew" in kind)
    expected = (rows - below) * (rows - below + 1) // 2 if symmetric else rows * columns
    if count != expected:
        raise source.error(f"this size needs {expected:,} values, not {count:,}", first.number)
    if symmetric:
        starts = np.r_[0, np.cumsum(np.arange(rows - below, 0, -1))]
        column = np.searchsorted(starts, place, side="right") - 1
        row = place - starts[column] + column + below
    else:
        column, row = np.divmod(place, max(rows, 1))
    source.note("every value but 0 is an edge (an edge's value is no vertex weight)")
    size = MatrixSize(first.number, rows, columns, count)
    return matrix_graph(source, size, row + 1, column + 1, symmetric=symmetric)
