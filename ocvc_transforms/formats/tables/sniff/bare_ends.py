"""The ends of edges among the first three columns of a table without a header.

The first two are a guess, which is tested: ends share their values with each other, but hardly
ever within a row, and not with times, scores or relations.
"""

import re
from itertools import pairwise
from math import gcd
from typing import NamedTuple

from ocvc_transforms.formats.tables.sniff.evidence import (
    MANY_ROWS,
    Column,
    filled_pairs,
    is_value,
    likeness,
    loops,
    loops_by_chance,
    overlap,
)
from ocvc_transforms.values.dates import is_clock, is_date
from ocvc_transforms.values.times import is_unix_time

_WHOLE = re.compile(r"[0-9]{1,19}")
# How alike two columns must be to pass for the ends: beside a time, after any other first column,
# and around a relation.
_ALIKE_BESIDE_A_TIME, _ALIKE_AFTER_A_NUMBER, _ALIKE_AROUND_A_RELATION = 0.1, 0.25, 0.3
# A first column with a greater share of numbers may be a time or a count.
_MOSTLY_NUMBERS = 0.75
# Columns that chance would make equal in this many rows, and that never are, avoid each other.
_MISSED_LOOPS = 5
_SHORTEST_TICK = 5


class Ends(NamedTuple):
    """The likeliest ends. They are sure if ``doubt`` is None, which else says why, or is empty."""

    source: Column
    target: Column
    #: The column of the time, where that is what showed the ends.
    time: Column | None = None
    doubt: str | None = None


def ends_in_a_narrow_table(first: Column, second: Column, *rest: Column) -> Ends:
    if not rest:
        return Ends(first, second)
    third = rest[0]
    if first.all(is_date) and not second.all(is_date):
        doubt = "columns 1 and 2 hold a time" if second.all(is_clock) else None
        return Ends(second, third, doubt=doubt)
    if found := _after_the_first_column(first, second, third, rest[1:3]):
        return found
    is_sorted = first.filled == sorted(first.filled) and len(first.filled) > 2
    if first.holds_unix_times and is_sorted and not any(map(is_unix_time, second.values)):
        return Ends(second, third, doubt="column 1 looks like a time")
    for column, end in (first, second), (second, first):
        if _is_measure(column) and not _is_measure(end):
            return Ends(end, third, doubt=f"column {column.place + 1} looks like a score or a time")
    if _is_relation(first, second, third):
        return Ends(first, third, doubt="column 1 shares its values with column 3, not 2")
    return Ends(first, second)


def _is_measure(column: Column) -> bool:
    return column.holds_scores or column.holds_dates


def _after_the_first_column(
    first: Column, second: Column, third: Column, classes: tuple[Column, ...]
) -> Ends | None:
    """Columns 2 and 3, if the first seems to hold a time, or the row's number or key."""
    values = sum(is_value(cell) or is_clock(cell) for cell in first.filled)
    is_key = first.is_unique and not overlap(first, second) and not second.words | third.words
    may_lead = is_key or values > _MOSTLY_NUMBERS * len(first.filled)
    if not (may_lead and second.may_hold_ids and third.may_hold_ids):
        return None
    shared, apart, ratings = likeness(second, third), not loops(second, third), third.holds_ratings
    numbers = [int(cell) for cell in first.filled if _WHOLE.fullmatch(cell)]
    rises = len(numbers) == len(first.filled) and numbers == sorted(numbers)
    unix = first.holds_unix_times and not second.holds_unix_times
    ticks = rises and shared >= likeness(first, second) and _ticks(numbers, second)
    is_time = first.all(is_clock) or (rises and unix) or ticks
    if _are_classes((second, third), classes) and (is_time or unix or (rises and shared)):
        return Ends(second, third, first)
    if is_time and shared >= _ALIKE_BESIDE_A_TIME and apart and not ratings:
        return Ends(second, third, first)
    if (is_time and (shared or not (ratings or third.holds_unix_times))) or (
        unix and shared >= _ALIKE_BESIDE_A_TIME
    ):
        return Ends(second, third, doubt="column 1 looks like a time")

    unsure = Ends(second, third, doubt="column 2 shares its values with column 3, not 1")
    if shared and second.words == second.values and third.words == third.values:
        return Ends(second, third) if first.counts_rows else unsure
    if not apart or shared < _ALIKE_AFTER_A_NUMBER:
        return None
    if len(first.filled) < MANY_ROWS:
        return unsure if not ratings and not overlap(first, second) else None
    if first.counts_rows and shared > 2 * likeness(first, second):
        return unsure._replace(doubt="column 1 looks like the number of the row")
    # The first rows may all be one vertex's, but then they do not repeat an edge.
    varied = len(first.values) > 2 or len(second.values) < len(second.filled) / 2
    avoid = loops(first, second) and loops_by_chance(second, third) >= _MISSED_LOOPS
    return unsure if avoid or (varied and shared > 2 * overlap(first, second)) else None


def _ticks(numbers: list[int], beside: Column) -> bool:
    """Whether the numbers go up in steps, as of 20 seconds, that the next column does not keep."""
    tick = gcd(*(b - a for a, b in pairwise(numbers)))
    if len(set(numbers)) < 3 or tick < _SHORTEST_TICK:
        return False
    return not beside.all(lambda c: _WHOLE.fullmatch(c) and (int(c) - numbers[0]) % tick == 0)


def _is_relation(first: Column, second: Column, third: Column) -> bool:
    """Whether column 2 says how the others are tied, as in "a likes b", "1 -> 2" or "a -1 b"."""
    if not overlap(first, third):
        return False
    worded = [column.words == column.values for column in (first, second, third)]
    if worded[1] or (worded[0] and worded[2]):
        return not overlap(first, second) and (worded[2] or not first.words)
    if not first.may_hold_ids or not third.may_hold_ids or loops(first, third):
        return False
    if second.holds_unix_times and not first.holds_unix_times:
        return not overlap(first, second) and likeness(first, third) >= _ALIKE_BESIDE_A_TIME
    signs = second.values <= {"-1", "+1", "1", "0"} and "-1" in second.values
    fewest = min(len(first.values), len(third.values))
    few = len(first.cells) >= MANY_ROWS and 3 * len(second.values) <= fewest
    avoid = loops(first, second) > 0 and loops_by_chance(first, third) >= _MISSED_LOOPS
    return likeness(first, third) >= _ALIKE_AROUND_A_RELATION and (signs or few or avoid)


def _are_classes(ends: tuple[Column, Column], classes: tuple[Column, ...]) -> bool:
    """Whether the two ``classes`` give one class to each value of the ends."""
    if len(classes) < 2:
        return False
    pairs = {pair for both in zip(ends, classes, strict=True) for pair in filled_pairs(*both)}
    is_varied = len(classes[0].values | classes[1].values) > 1 or bool(classes[0].words)
    return len(pairs) == len(dict(pairs)) < 2 * len(ends[0].cells) and is_varied
