"""The ends of edges in a table without a header.

The first two columns are a guess, which is tested: ends share their values with each other, but
hardly ever within a row, and not with times, scores or relations.
"""

import re
from collections import Counter
from itertools import pairwise
from math import gcd
from typing import NamedTuple

from ocvc_transforms.formats.edges.times import is_clock, is_date, is_unix_time
from ocvc_transforms.formats.tables.layout import Layout
from ocvc_transforms.formats.tables.rows import SPACE
from ocvc_transforms.formats.tables.sniff.evidence import is_value

# 1,200 may be an id with its thousands parted.
_SCORE = re.compile(r"[-+]?(0?[.,]\d*[1-9]\d*|\d{1,3}[.,](?!\d{3}$)\d*[1-9]\d*)")
_WHOLE = re.compile(r"[0-9]{1,19}")
# With fewer rows than this, numbers share values by chance.
_MANY_ROWS = 20


class BareEnds(NamedTuple):
    source: int
    target: int
    #: The column of the time, where that is what showed the ends.
    time: list[int] | None = None


def find_bare_ends(layout: Layout) -> BareEnds | str:
    """The ends, or else why the first two columns may not be them."""
    if layout.width == 2:
        return BareEnds(0, 1)
    if layout.all(0, is_date) and not layout.all(1, is_date):
        return "columns 1 and 2 hold a time" if layout.all(1, is_clock) else BareEnds(1, 2)
    if found := _after_the_first_column(layout):
        return found
    first, second, third = map(layout.sample, range(3))
    time_first = _is_unix(layout, 0) and first == sorted(first) and len(first) > 2
    if time_first and not any(map(is_unix_time, second)):
        return "column 1 looks like a time"
    for column in 0, 1:
        if _holds_no_ids(layout, column) and not _holds_no_ids(layout, 1 - column):
            return f"column {column + 1} looks like a score or a time"
    if _is_relation(layout):
        return "column 1 shares its values with column 3, not 2"
    text_third = bool(third) and not any(map(is_value, third)) and not all(map(is_clock, third))
    if layout.delimiter == SPACE and text_third and not all(map(is_value, first)):
        return "a name may have spaces in it"
    return BareEnds(0, 1)


def _after_the_first_column(layout: Layout) -> BareEnds | str | None:
    """Contact logs have the time first, and pandas and R the number of the row."""
    first, second, third = map(layout.sample, range(3))
    values = sum(is_value(cell) or is_clock(cell) for cell in first)
    if not _may_hold_ids(layout, 1, 2) or values <= 0.75 * len(first):
        return None
    shared, apart = _likeness(layout, 1, 2), _never_equal(layout, 1, 2)
    numbers = [int(cell) for cell in first if _WHOLE.fullmatch(cell)]
    rises = len(numbers) == len(first) and all(a <= b for a, b in pairwise(numbers))
    unix = _is_unix(layout, 0) and not _is_unix(layout, 1)
    is_time = layout.all(0, is_clock) or (rises and (unix or _ticks(layout, numbers)))
    # Ratings and counts are small numbers, which any numbered ids would share.
    ratings = layout.all(2, lambda cell: bool(re.fullmatch(r"-?(\d|10)", cell)))
    if layout.width > 4 and _are_classes(layout) and (is_time or unix or (rises and shared)):
        return BareEnds(1, 2, [0])
    if is_time and shared >= 0.1 and apart and not ratings:
        return BareEnds(1, 2, [0])
    if (is_time and (shared or not (ratings or _is_unix(layout, 2)))) or (unix and shared >= 0.1):
        return "column 1 looks like a time"

    counts_rows = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(first)))
    if shared and not any(map(is_value, second + third)):
        return BareEnds(1, 2) if counts_rows else "column 2 shares its values with column 3, not 1"
    if not apart or shared < 0.25:
        return None
    if len(first) < _MANY_ROWS:
        doubt = not ratings and not _overlap(layout, 0, 1)
    elif counts_rows and shared > 2 * _likeness(layout, 0, 1):
        return "column 1 looks like the number of the row"
    else:
        # The first rows may all be one vertex's, but then they do not repeat an edge.
        varied = len(set(first)) > 2 or len(set(second)) < len(second) / 2
        doubt = (varied and shared > 2 * _overlap(layout, 0, 1)) or _avoid_each_other(layout, 1, 2)
    return "column 2 shares its values with column 3, not 1" if doubt else None


def _ticks(layout: Layout, numbers: list[int]) -> bool:
    """Whether column 1 goes up in steps, as of 20 seconds, that column 2 does not keep to."""
    tick = gcd(*(b - a for a, b in pairwise(numbers)))
    if len(set(numbers)) < 3 or tick < 5 or _likeness(layout, 1, 2) < _likeness(layout, 0, 1):
        return False
    return not layout.all(1, lambda c: _WHOLE.fullmatch(c) and (int(c) - numbers[0]) % tick == 0)


def _is_relation(layout: Layout) -> bool:
    """Whether column 2 says how the others are tied, as in "a likes b", "1 -> 2" or "a -1 b"."""
    first, second, third = (set(layout.sample(column)) for column in range(3))
    if not first & third:
        return False
    worded = [not any(map(is_value, cells)) for cells in (first, second, third)]
    if worded[1]:
        return not first & second and (worded[2] or all(map(is_value, first)))
    if worded[0] and worded[2]:
        return not first & second
    if not _may_hold_ids(layout, 0, 2) or not _never_equal(layout, 0, 2):
        return False
    if _is_unix(layout, 1) and not _is_unix(layout, 0):
        return not _overlap(layout, 0, 1) and _likeness(layout, 0, 2) >= 0.1
    if _likeness(layout, 0, 2) < 0.3:
        return False
    signs = second <= {"-1", "+1", "1", "0"} and "-1" in second
    few = len(layout.rows) >= _MANY_ROWS and 3 * len(second) <= min(len(first), len(third))
    return signs or few or _avoid_each_other(layout, 0, 2)


def _is_unix(layout: Layout, column: int) -> bool:
    return layout.all(column, is_unix_time)


def _holds_no_ids(layout: Layout, column: int) -> bool:
    scores = [bool(_SCORE.fullmatch(cell)) for cell in layout.sample(column)]
    if 2 * sum(scores) >= len(scores) and layout.all(column, is_value):
        return True
    return layout.all(column, is_clock) or layout.all(column, is_date)


def _may_hold_ids(layout: Layout, *columns: int) -> bool:
    return all(layout.sample(c) and not _holds_no_ids(layout, c) for c in columns)


def _never_equal(layout: Layout, one: int, other: int) -> bool:
    """Columns that merely draw on the same numbers are equal in some rows. Ends seldom are."""
    return not any(len(r.cells) > other and r.cells[one] == r.cells[other] for r in layout.rows)


def _avoid_each_other(layout: Layout, one: int, other: int) -> bool:
    """Whether chance would make these columns equal in several rows, as it does the first two."""
    a, b = Counter(layout.sample(one)), Counter(layout.sample(other))
    expected = sum(count * b[value] for value, count in a.items()) / len(layout.rows)
    return expected >= 5 and not _never_equal(layout, 0, 1)


def _likeness(layout: Layout, one: int, other: int) -> float:
    """The share of the richer column's values that the other has too."""
    a, b = set(layout.sample(one)), set(layout.sample(other))
    return len(a & b) / max(len(a), len(b), 1)


def _overlap(layout: Layout, one: int, other: int) -> float:
    """The share of the poorer column's values that the other has too."""
    a, b = set(layout.sample(one)), set(layout.sample(other))
    return len(a & b) / max(min(len(a), len(b)), 1)


def _are_classes(layout: Layout) -> bool:
    """Whether columns 4 and 5 give one class to each value of columns 2 and 3."""
    rows = [row.cells for row in layout.rows if len(row.cells) > 4]
    pairs = {(cells[end], cells[end + 2]) for cells in rows for end in (1, 2)}
    persons, classes = {person for person, _ in pairs}, {name for _, name in pairs}
    worded = not all(map(is_value, classes))
    return len(pairs) == len(persons) < 2 * len(rows) and (worded or len(classes) > 1)
