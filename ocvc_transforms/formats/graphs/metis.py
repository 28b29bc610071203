"""METIS: a size line, then line i with the weights and neighbours of vertex i.

Each edge is listed from both ends. A line lost or added breaks that, so it is checked.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.graph import GraphArrays, distinct
from ocvc_transforms.formats.edges.numbered import as_ids, check_range
from ocvc_transforms.formats.tables.rows import words
from ocvc_transforms.formats.tables.source import Line, Source, joined
from ocvc_transforms.values.arrays import Int64s, Strings, matches
from ocvc_transforms.values.numbers import parse_integers, parse_weights

_SIZE = re.compile(r"[%#\s]*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?\s*$")


class _Size(NamedTuple):
    line: int
    vertices: int
    edges: int
    has_sizes: bool = False
    weights: int = 0
    has_edge_values: bool = False


class _Body(NamedTuple):
    """The lines that are no comments: each one's number and width, and all their cells."""

    lines: Int64s
    widths: Int64s
    cells: Strings

    def below(self, line: int) -> "_Body":
        skip = int(np.searchsorted(self.lines, line, side="right"))
        return _Body(self.lines[skip:], self.widths[skip:], self.cells[self.widths[:skip].sum() :])


def read_metis(source: Source) -> GraphArrays:
    first, above = source.skip_title("METIS")
    start = max((line.number + 1 for line in above if line.text.lstrip()[0] not in "%#"), default=1)
    blocks = [
        words(lines.where(~matches(lines.texts, r"\s*[%#].*"))) for lines in source.lines(start)
    ]
    body = _Body(
        joined([rows.numbers for rows in blocks]),
        joined([rows.widths() for rows in blocks]),
        pa.chunked_array([rows.cells.flatten() for rows in blocks], pa.string()),
    )

    # The size line may be first, in a comment or missing. Only a consistent reading passes.
    candidates = [first] if first and source.options.header is not False else []
    sizes: list[_Size | None] = [s for line in candidates + above[::-1][:5] if (s := _size(line))]
    errors = []
    for size in sizes if source.options.header and sizes else [*sizes, None]:
        notes = len(source.notes)
        try:
            return _graph(source, body.below(size.line) if size else body, size)
        except InputError as error:
            errors.append(error)
            del source.notes[notes:]
    raise InputError(f"{errors[0]} (read as METIS; see --input-format)")


def _size(line: Line) -> _Size | None:
    if not (found := _SIZE.match(line.text)):
        return None
    sizes, weights, values = (digit == "1" for digit in (found[3] or "").zfill(3))
    count = max(int(found[4] or 1), 1) if weights else 0
    return _Size(line.number, int(found[1]), int(found[2]), sizes, count, values)


def _graph(source: Source, body: _Body, stated: _Size | None) -> GraphArrays:
    lines, widths = _vertex_lines(source, body, stated)
    size = stated or _Size(0, len(lines), 0)
    lead, step = size.has_sizes + size.weights, 1 + size.has_edge_values
    is_odd = (widths < lead) | ((widths - lead) % step != 0)
    source.refuse(is_odd, lines, "a number is missing, by the size line's format")

    starts = np.cumsum(widths) - widths
    degrees = (widths - lead) // step
    tails = np.repeat(np.arange(len(lines)), degrees)
    within = np.arange(len(tails)) - (np.cumsum(degrees) - degrees)[tails]
    cells = body.cells.take(starts[tails] + lead + within * step)
    heads = parse_integers(source, cells, lines[tails], "a vertex's number") - 1

    # An editor may have trimmed the blank lines of the last vertices, which have no edges.
    trimmed = not lead and len(tails) == 2 * size.edges and size.vertices <= 2 * len(lines) + 1000
    n = size.vertices if stated and trimmed else len(lines)
    if stated:
        source.check_count(n, size.vertices, "vertices", size.line)
        check_range(source, heads + 1, lines[tails], 1, size.vertices)
        source.check_count(len(tails) // 2, size.edges, "edges", size.line)
    else:
        source.note("there is no size line")
    if source.options.ignore_size_line and stated:
        inside = (heads >= 0) & (heads < n)
        if not inside.all():
            source.note(f"dropped {np.sum(~inside):,} neighbours that have no line")
        tails, heads = tails[inside], heads[inside]
    else:
        _check_mirrored(source, tails, heads, n, lines)

    graph = GraphArrays(as_ids(np.arange(1, n + 1)), tails, heads, mirrored=True)
    choice = source.options.weight_column or "1"
    if size.weights and choice != "none":
        which = int(choice) if choice.isdecimal() and not source.options.vertices else 1
        if not 1 <= which <= size.weights:
            raise source.error(f"--weight-column must be from 1 to {size.weights}", size.line)
        cells = body.cells.take(starts + size.has_sizes + which - 1)
        graph.weights = parse_weights(source, cells, lines)
        source.note(f"vertex weights from each line (weight {which} of {size.weights})")
    if size.has_edge_values:
        source.note("ignored the edges' weights (an edge's value is no vertex weight)")
    return graph


def _vertex_lines(source: Source, body: _Body, size: _Size | None) -> tuple[Int64s, Int64s]:
    """Each vertex's line and width. A blank line is one, unless the others are enough."""
    filled = body.widths > 0
    if size and (size.weights or size.has_sizes or filled.sum() == size.vertices):
        keep = filled
    else:
        end = int(np.flatnonzero(filled).max(initial=-1)) + 1
        keep = np.arange(len(filled)) < max(end, size.vertices if size else 0)
    if size and keep.sum() > size.vertices and not source.options.ignore_size_line:
        raise source.error(
            f"this says {size.vertices:,} vertices but {keep.sum():,} lines follow, and a blank "
            "line counts as a vertex",
            size.line,
        )
    return body.lines[keep], body.widths[keep]


def _check_mirrored(source: Source, tails: Int64s, heads: Int64s, n: int, lines: Int64s) -> None:
    inside = (heads >= 0) & (heads < n)
    listed, mirror = tails * n + heads, heads * n + tails
    if inside.all() and np.array_equal(distinct(listed), distinct(mirror)):
        return
    first = int((~inside | ~np.isin(mirror, listed)).argmax())
    raise source.error(
        f"vertex {tails[first] + 1} lists {heads[first] + 1}, which does not list it: a line is "
        "missing or added, or --ignore-size-line reads the file as it is",
        lines[tails[first]],
    )
