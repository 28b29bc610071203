"""Edge lists: SNAP's, KONECT's, and any table with a row for each edge."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.graphs import names
from ocvc_transforms.formats.graphs.edge_columns import find_edge_columns, is_edge_header
from ocvc_transforms.formats.graphs.graph import Graph, distinct, graph_from_rows
from ocvc_transforms.formats.graphs.layout import Layout, Row, find_layout
from ocvc_transforms.formats.graphs.matrix_market import MatrixSize, matrix_graph
from ocvc_transforms.formats.graphs.source import (
    Ints,
    Mask,
    Source,
    Strings,
    as_mask,
    counted,
    matches,
    shown,
)
from ocvc_transforms.formats.graphs.table import Columns, describe, note_ignored, read_columns
from ocvc_transforms.formats.graphs.times import parse_times
from ocvc_transforms.formats.graphs.values import NUMBER, note_lookalikes, tidy_ids
from ocvc_transforms.formats.storage.files import base_name

KONECT_BANNER = re.compile(r"(?i)[%#\s]*(sym|asym|bip)[\s,;]+(un|multi|pos|sign|weight|dyn|rat)\w+")
KONECT_SIZE = re.compile(r"[%#]+\s*(\d{1,18})[\s,;]+(\d{1,18})[\s,;]+(\d{1,18})[\s,;]*$")
_SNAP_SIZE = re.compile(r"(?i)[%#\s]*Nodes:\s*\d+[\s,;]+Edges:\s*(\d{1,18})\b")


class _Size(NamedTuple):
    line: int
    numbers: list[int]


def read_edge_list(source: Source, *, konect: bool = False) -> Graph:
    layout = find_layout(source, partial(is_edge_header, source), tabs=not konect)
    size = _take_size_row(source, layout)
    if not layout.rows:
        # Only comments: they are still checked, as hashtags or as a size line.
        read_columns(source, layout, [0, 1], ids=2, ragged=True)
        _check_size(source, layout, size, 0, konect)
        return graph_from_rows(pa.array([], pa.string()), np.empty((0, 2), np.int64))

    tail, head, time = find_edge_columns(source, layout, konect=konect)
    source.note(
        f"edges from column {layout.label(tail)} to {layout.label(head)}, {describe(layout)}"
    )
    note_ignored(source, layout, [tail, head, *time], " (an edge's value is no vertex weight)")
    ragged = konect or source.options.source_column is not None
    columns = read_columns(source, layout, [tail, head, *time], ids=2, ragged=ragged)
    ids, ends = _encode(source, columns)
    if not size and not konect and (matrix := _bare_matrix(source, layout, ids, ends)):
        return matrix
    if konect and not size and _starts_with_konect_size(layout, len(ends)):
        size = _Size(layout.rows[0].number, list(map(int, layout.rows[0].cells)))
        columns, ends = columns.where(np.arange(len(ends)) > 0), ends[1:]
    size = _check_size(source, layout, size, len(ends), konect)

    keep = _rows_with_an_end(source, layout, columns.lines, ends, (tail, head))
    columns, ends = columns.where(keep), ends[keep]
    _note_odd_ids(source, ids, ends, columns.lines)
    note_lookalikes(source, ids)
    bipartite = _is_bipartite(source, layout, (tail, head), ends, size if konect else None)
    if not time or not len(ends):
        return graph_from_rows(ids, ends, bipartite=bipartite)
    cells = columns.cells[2:]
    text = cells[0] if len(cells) == 1 else pc.binary_join_element_wise(*cells, " ")
    times = parse_times(source, text, columns.lines, layout.label(time[0]))
    source.note(f"times from column {' and '.join(map(layout.label, time))}, as {times.spelling}")
    order = np.argsort(times.keys, kind="stable")
    return graph_from_rows(ids, ends[order], bipartite=bipartite, times=times.microseconds[order])


def _encode(source: Source, columns: Columns) -> tuple[Strings, Ints]:
    """The distinct ids, and each row's two places among them; -1 for an empty cell."""
    chunks = [chunk.cast(pa.large_string()) for ends in columns.cells[:2] for chunk in ends.chunks]
    encoded = pc.dictionary_encode(pa.chunked_array(chunks, pa.large_string())).combine_chunks()
    tidied = pc.dictionary_encode(tidy_ids(source, encoded.dictionary))
    places = np.asarray(tidied.indices, np.int64).copy()
    places[as_mask(pc.equal(tidied.dictionary, ""))[places]] = -1
    return tidied.dictionary, places[np.asarray(encoded.indices)].reshape(2, -1).T


def _counts(row: Row) -> list[int] | None:
    whole = all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in row.cells)
    return list(map(int, row.cells)) if whole else None


def _take_size_row(source: Source, layout: Layout) -> _Size | None:
    """Three counts above rows of another width are a size line."""
    if layout.header or len(layout.rows) < 2 or source.options.header is False:
        return None
    first, *rest = layout.rows
    counts = _counts(first)
    if not counts or len(counts) != 3 or any(len(row.cells) == 3 for row in rest):
        return None
    if not any(KONECT_BANNER.match(line.text) for line in source.head[:10]):
        return None
    layout.rows, layout.start = rest, first.number + 1
    return _Size(first.number, counts)


def _starts_with_konect_size(layout: Layout, rows: int) -> bool:
    counts = _counts(layout.rows[0])
    if not counts or len(counts) != 3 or counts[0] != rows - 1:
        return False
    rest = [_counts(Row(0, row.cells[:2])) for row in layout.rows[1:]]
    return counts[2] > 1 and all(e and e[0] <= counts[1] and e[1] <= counts[2] for e in rest)


def _bare_matrix(source: Source, layout: Layout, ids: Strings, ends: Ints) -> Graph | None:
    """A first row that counts the rows below it, and bounds their ids, may be a size line."""
    counts = _counts(layout.rows[0])
    if layout.header or source.options.header is False or not counts or len(counts) > 3:
        return None
    if not 0 < counts[-1] == len(ends) - 1 or ends.min() < 0 or not matches(ids, r"\d{1,18}").all():
        return None
    tails, heads = np.asarray(pc.cast(ids, pa.int64()))[ends[1:]].T
    if tails.max() > counts[0] or heads.max() > counts[-2]:
        return None
    line = layout.rows[0].number
    if len(counts) == 2 or counts[0] != counts[1] or min(tails.min(), heads.min()) == 0:
        raise source.error(
            f"{' '.join(map(str, counts))} may be an edge or the graph's size: pass --no-header "
            "for an edge, --header to skip it, or --input-format (matrix-market, metis)",
            line,
        )
    source.note(f"line {line} is the size of a matrix")
    return matrix_graph(source, MatrixSize(line, *counts), tails, heads)


def _check_size(
    source: Source, layout: Layout, size: _Size | None, rows: int, konect: bool
) -> _Size | None:
    """Hold the count of rows to what the file states. Returns KONECT's size line, or its lack."""
    end = layout.rows[0].number if layout.rows else np.inf
    for number, text in source.head:
        if number < end and (snap := _SNAP_SIZE.match(text)):
            source.check_count(rows, int(snap[1]), "edges", number)
        if number < end and konect and not size and (stated := KONECT_SIZE.match(text)):
            size = _Size(number, list(map(int, stated.groups())))
    if size:
        source.check_count(rows, size.numbers[0], "edges", size.line)
    return size or _Size(0, [])


def _rows_with_an_end(
    source: Source, layout: Layout, lines: Ints, ends: Ints, columns: tuple[int, int]
) -> Mask:
    filled = ends >= 0
    for column, cells in zip(columns, filled.T, strict=True):
        if len(cells) and not cells.any():
            raise source.error(
                f"column {layout.label(column)} is empty: see --source-column and --target-column"
            )
    count = filled[:, 0].astype(np.int8) + filled[:, 1]
    for ends_found, what in (0, "no end: dropped"), (1, "one end: a vertex but no edge"):
        if len(found := lines[count == ends_found]):
            source.note(f"{counted(len(found), 'row')}, from line {found[0]}, with {what}")
    return np.asarray(count > 0)


def _note_odd_ids(source: Source, ids: Strings, ends: Ints, lines: Ints) -> None:
    """A few words or fractions among whole numbers are often no ids at all."""
    odd = ~matches(ids, r"(-?\d+)?")
    if odd.any() and (odd.sum() <= len(ids) / 5 or matches(ids, NUMBER).all()):
        row, end = np.argwhere(odd[ends] & (ends >= 0))[0]
        source.note(
            f"ids are whole numbers but for {odd.sum():,}, "
            f"such as {shown(ids[ends[row, end]])} on line {lines[row]}"
        )


def _is_bipartite(
    source: Source, layout: Layout, columns: tuple[int, int], ends: Ints, konect: _Size | None
) -> bool:
    if source.options.bipartite is not None:
        return source.options.bipartite
    if konect:
        for line in source.head[:10]:
            if banner := KONECT_BANNER.match(line.text):
                return banner[1].lower() == "bip"
        if konect.numbers and konect.numbers[1] != konect.numbers[2]:
            source.note(f"no banner, but line {konect.line} counts two sides")
            return True
    header = [layout.header[c] for c in columns if c < len(layout.header)] if layout.header else []
    sided = names.named(header, "left.*") == [0] and names.named(header, "right.*") == [1]
    unlike = bool(names.named(header, names.THING) and names.named(header, names.AGENT))
    unmarked = bool(konect and not konect.numbers) and base_name(source.path).startswith("out.")
    if not (sided or unlike or unmarked):
        return False
    tails, heads = (distinct(column[column >= 0]) for column in ends.T)
    shared = len(np.intersect1d(tails, heads, assume_unique=True))
    # KONECT numbers each side from 1, so one side's ids are all among the other's.
    if shared and (not unmarked or shared == min(len(tails), len(heads))):
        raise source.error(
            f"columns {' and '.join(map(layout.label, columns))} share {counted(shared, 'id')}, "
            "which may be different vertices on two sides: pass --bipartite or --no-bipartite",
            layout.rows[0].number,
        )
    return sided
