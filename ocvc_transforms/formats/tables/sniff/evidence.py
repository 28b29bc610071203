"""What the first rows of a table show about a column, and about two columns side by side."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property

from ocvc_transforms.formats.tables.layout import Layout
from ocvc_transforms.values.dates import is_clock, is_date
from ocvc_transforms.values.times import is_unix_time

#: With fewer rows than this, numbers share values by chance.
MANY_ROWS = 20
#: The share of cells that must keep a rule for it to hold: real tables have slips.
NEARLY_ALL = 0.9
#: The share of equal cells, row by row, above which two columns are seldom an edge's ends.
FEW_LOOPS = 0.25
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?|inf")
# 1,200 may be an id with its thousands parted.
_SCORE = re.compile(r"[-+]?(0?[.,]\d*[1-9]\d*|\d{1,3}[.,](?!\d{3}$)\d*[1-9]\d*)")
_FRACTION = re.compile(r"[-+]?\d*[.,](?!\d{3}$)\d*[1-9]\d*([eE][-+]?\d+)?")
_RATING = re.compile(r"-?(\d|10)")


def is_value(cell: str) -> bool:
    """Whether the cell is a number in any spelling, or a date."""
    return bool(_NUMBER.fullmatch(cell)) or is_date(cell)


def stem(cell: str) -> str:
    """The cell without a number at its end: node1 and node2 are of one series."""
    return cell.rstrip("0123456789")


class Column:
    """A column's cells in the first rows."""

    def __init__(self, layout: Layout, place: int) -> None:
        self.place, self.name = place, layout.name(place)
        #: One for each row, empty where the row has none.
        self.cells = [cells[place] if place < len(cells) else "" for _, cells in layout.rows]
        self.filled = list(filter(None, self.cells))
        self.values = set(self.filled)

    def all(self, test: Callable[[str], object]) -> bool:
        """Whether there are filled cells, and all pass the test."""
        return bool(self.values) and all(map(test, self.values))

    @cached_property
    def words(self) -> set[str]:
        """The values that are no number and no date."""
        return {cell for cell in self.values if not is_value(cell)}

    @cached_property
    def holds_scores(self) -> bool:
        scores = sum(map(bool, map(_SCORE.fullmatch, self.filled)))
        return 2 * scores >= len(self.filled) > 0 and not self.words

    @cached_property
    def has_fractions(self) -> bool:
        return not self.words and any(map(_FRACTION.fullmatch, self.values))

    @cached_property
    def holds_dates(self) -> bool:
        return self.all(is_clock) or self.all(is_date)

    @cached_property
    def holds_unix_times(self) -> bool:
        return self.all(is_unix_time)

    @property
    def holds_ratings(self) -> bool:
        """Whether it has only small numbers, which any numbered ids would share."""
        return self.all(_RATING.fullmatch)

    @property
    def may_hold_ids(self) -> bool:
        return bool(self.values) and not self.holds_scores and not self.holds_dates

    @property
    def is_unique(self) -> bool:
        return len(self.values) == len(self.filled) > 2

    @property
    def counts_rows(self) -> bool:
        if not self.is_unique or not re.fullmatch(r"[0-9]{1,19}", self.filled[0]):
            return False
        return all(cell == str(n) for n, cell in enumerate(self.filled, int(self.filled[0])))


def likeness(one: Column, other: Column) -> float:
    """The share of the richer column's values that the other has too."""
    return len(one.values & other.values) / max(len(one.values), len(other.values), 1)


def overlap(one: Column, other: Column) -> float:
    """The share of the poorer column's values that the other has too."""
    return len(one.values & other.values) / max(min(len(one.values), len(other.values)), 1)


def share_words(one: Column, other: Column) -> bool:
    """Whether both hold some word. Unlike a number, that is seldom chance."""
    return bool(one.words & other.words)


def loops(one: Column, other: Column) -> float:
    """The share of rows that would be self-loops."""
    equal = [a == b for a, b in filled_pairs(one, other)]
    return sum(equal) / max(len(equal), 1)


def loops_by_chance(one: Column, other: Column) -> float:
    """How many rows would be self-loops if the columns were shuffled."""
    counts = Counter(other.filled)
    return sum(counts[cell] for cell in one.filled) / len(one.cells)


def filled_pairs(one: Column, other: Column) -> list[tuple[str, str]]:
    return [(a, b) for a, b in zip(one.cells, other.cells, strict=True) if a and b]


def determine(keys: Iterable[Column], values: Iterable[Column]) -> bool:
    """Whether a cell of the ``keys`` tells the one beside it, as an id tells its name."""
    pairs = {pair for both in zip(keys, values, strict=True) for pair in filled_pairs(*both)}
    return len({key for key, _ in pairs}) >= NEARLY_ALL * len(pairs)


def map_one_to_one(one: Column, other: Column) -> bool:
    """Whether the columns may be two spellings of one thing, such as a code and its number."""
    return not overlap(one, other) and determine([one], [other]) and determine([other], [one])


def counts_up(cells: list[str]) -> bool:
    """Whether the cells number rows or columns, from 0 or from 1."""
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))
