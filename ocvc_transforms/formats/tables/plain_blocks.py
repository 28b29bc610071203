"""The quick way through a table: Arrow parses each block that holds nothing but plain rows."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.text import TextBlock
from ocvc_transforms.formats.tables.layout import Layout
from ocvc_transforms.formats.tables.rows import COLONS, MAX_ROW_BYTES, SPACE
from ocvc_transforms.formats.tables.source import Source, may_be_decorated, text_offsets
from ocvc_transforms.values.arrays import Strings

_BLOCKS_AHEAD = 4


def parse_ahead(
    source: Source, layout: Layout, wanted: list[int]
) -> Iterator[tuple[TextBlock, list[Strings] | None]]:
    """Each block of rows with its ``plain_columns``, which another thread works out meanwhile."""
    waiting: deque[tuple[TextBlock, Future[list[Strings] | None]]] = deque()
    fault = None
    with ThreadPoolExecutor(2) as pool:
        try:
            for block in source.blocks(layout.start):
                cells = pool.submit(plain_columns, source, layout, block.data, wanted)
                waiting.append((block, cells))
                if len(waiting) > _BLOCKS_AHEAD:
                    block, cells = waiting.popleft()
                    yield block, cells.result()
        except InputError as error:  # A fault in an earlier row is to be named first.
            fault = error
        for block, cells in waiting:
            yield block, cells.result()
    if fault:
        raise fault


def plain_columns(
    source: Source, layout: Layout, data: bytes, wanted: list[int]
) -> list[Strings] | None:
    """The wanted cells of each line, as the slow way gives them. None leaves the block to that."""
    delimiter, width = layout.delimiter, layout.width
    spaced = delimiter == SPACE
    special = ['"', "\v", "\f", *source.comment_marks, *"{#" * spaced]
    if (
        not max(wanted) < width > 1
        or any(mark.encode() in data for mark in special)
        or may_be_decorated(data)
        or (spaced and not data.isascii())
        or _may_have_a_long_line(data)
    ):
        return None
    if spaced:
        data = data.replace(b"\t", b" ")
        data = data.replace(b" \n", b"\n") if data.endswith(b" \n") else data
    elif delimiter == COLONS:
        data, delimiter = data.replace(b"::", b"\x1f"), "\x1f"
    # Between two spaces Arrow sees an empty cell, in whichever column.
    needed = [str(column) for column in (range(width) if spaced else dict.fromkeys(wanted))]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                column_names=list(map(str, range(width))), use_threads=False, block_size=len(data)
            ),
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(needed, pa.string()),
                include_columns=needed,
            ),
        )
    except pa.ArrowInvalid:  # A row of another width.
        return None
    cells = {int(name): _whole(table[name]) for name in needed}
    blanks = {b" ", b"\t"} - {delimiter.encode()}
    if not data.isascii() or any(blank in data for blank in blanks):
        cells = {column: pc.utf8_trim_whitespace(texts) for column, texts in cells.items()}
    # A row without its first cell may be blank, and one with that column's name a header.
    for offsets in map(text_offsets, cells.values() if spaced else [cells[wanted[0]]]):
        if (offsets[1:] == offsets[:-1]).any():
            return None
    name = layout.header[wanted[0]] if layout.header else ""
    may_repeat = name and all(letter in data for letter in name.encode())
    if may_repeat and pc.any(pc.equal(cells[wanted[0]], name)).as_py():
        return None
    return [cells[column] for column in wanted]


def _whole(column: pa.ChunkedArray) -> Strings:
    """The column as one array. ``combine_chunks`` would copy even a single chunk."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _may_have_a_long_line(data: bytes) -> bool:
    step = MAX_ROW_BYTES // 2
    return any(data.find(b"\n", start, start + step) < 0 for start in range(0, len(data), step))
