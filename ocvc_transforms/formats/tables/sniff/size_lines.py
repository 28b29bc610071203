"""Whether a line of counts at the top of a list of edges gives the graph's size."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.tables.layout import Layout, Row
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import Int64s, Strings, matches

KONECT_BANNER = re.compile(r"(?i)[%#\s]*(sym|asym|bip)[\s,;]+(un|multi|pos|sign|weight|dyn|rat)\w+")
KONECT_SIZE = re.compile(r"[%#]+\s*(\d{1,18})[\s,;]+(\d{1,18})[\s,;]+(\d{1,18})[\s,;]*$")
_SNAP_SIZE = re.compile(r"(?i)[%#\s]*Nodes:\s*\d+[\s,;]+Edges:\s*(\d{1,18})\b")
_ROWS_SEEN = 20


class SizeLine(NamedTuple):
    line: int
    numbers: list[int]


def _counts(row: Row) -> list[int] | None:
    whole = all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in row.cells)
    return list(map(int, row.cells)) if whole else None


def take_size_row(source: Source, layout: Layout) -> SizeLine | None:
    """The first row, taken out of the layout, if it has three counts and no other row does."""
    if layout.header or len(layout.rows) < 2 or source.options.header is False:
        return None
    first, *rest = layout.rows
    counts = _counts(first)
    if not counts or len(counts) != 3 or any(len(row.cells) == 3 for row in rest):
        return None
    if not any(KONECT_BANNER.match(line.text) for line in source.head[:10]):
        return None
    layout.rows, layout.start = rest, first.number + 1
    return SizeLine(first.number, counts)


def konect_size_row(layout: Layout, rows: int) -> SizeLine | None:
    """The first row, if it counts the others and bounds both sides."""
    counts = _counts(layout.rows[0])
    if not counts or len(counts) != 3 or counts[0] != rows - 1:
        return None
    rest = [_counts(Row(0, row.cells[:2])) for row in layout.rows[1:]]
    fits = counts[2] > 1 and all(e and e[0] <= counts[1] and e[1] <= counts[2] for e in rest)
    return SizeLine(layout.rows[0].number, counts) if fits else None


def matrix_size_row(source: Source, layout: Layout, ids: Strings, ends: Int64s) -> SizeLine | None:
    """The first row, if it counts the rows below it and bounds their ids."""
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
    return SizeLine(line, counts)


def check_size(
    source: Source, layout: Layout, size: SizeLine | None, rows: int, konect: bool
) -> SizeLine:
    """KONECT's size line, or an empty one, once the count of rows is held to what is stated."""
    end = layout.rows[0].number if layout.rows else np.inf
    for number, text in source.head:
        if number < end and (snap := _SNAP_SIZE.match(text)):
            source.check_count(rows, int(snap[1]), "edges", number)
        if number < end and konect and not size and (stated := KONECT_SIZE.match(text)):
            size = SizeLine(number, list(map(int, stated.groups())))
    if size:
        source.check_count(rows, size.numbers[0], "edges", size.line)
    return size or SizeLine(0, [])


def konect_sides(source: Source, size: SizeLine) -> bool | None:
    for line in source.head[:10]:
        if banner := KONECT_BANNER.match(line.text):
            return banner[1].lower() == "bip"
    if source.options.bipartite is None and size.numbers and size.numbers[1] != size.numbers[2]:
        source.note(f"no banner, but line {size.line} counts two sides")
        return True
    return None


def format_of_numbers(opening: str, lines: list[str], is_konect_name: bool) -> str | None:
    """The format, KONECT's or Matrix Market, that a size line without a banner shows."""
    rows = [re.split(r"[\s,;]+", text.strip(",;")) for text in lines]
    pairs = [_counts(Row(0, row[:2])) or [] for row in rows[:_ROWS_SEEN]]
    if not pairs or not all(pairs):
        return None
    if is_konect_name:
        return "konect"

    def bound(left: int, right: int, entries: list[list[int]]) -> bool:
        return all(len(entry) > 1 and entry[0] <= left and entry[1] <= right for entry in entries)

    if opening[0] == "%" and (stated := KONECT_SIZE.match(opening)):
        size = list(map(int, stated.groups()))
        # KONECT counts the edges, then each side: never fewer edges than half a side.
        if bound(size[1], size[2], pairs) and size[0] != size[1] and 2 * size[0] >= max(size[1:]):
            return "konect"
        if bound(size[0], size[1], pairs):
            return "matrix-market"
    is_size = len(rows[0]) == 3 and rows[0][2].isdecimal() and set(map(len, rows[1:])) == {2}
    return "matrix-market" if is_size and bound(pairs[0][0], pairs[0][1], pairs[1:]) else None
