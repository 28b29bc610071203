"""Which two columns hold the ends of the edges: by their names if they tell, else by their cells.

Standing first is no evidence where other columns could be the ends as well.
"""

from itertools import combinations

from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.bare_ends import Ends, ends_in_a_narrow_table
from ocvc_transforms.formats.tables.sniff.evidence import (
    FEW_LOOPS,
    MANY_ROWS,
    Column,
    determine,
    likeness,
    loops,
    map_one_to_one,
    overlap,
    share_words,
)
from ocvc_transforms.values.dates import is_date

_Pair = tuple[Column, Column]
# With this many other columns of ids, a table is wide.
_WIDE = 3
# The likeness from which two columns draw on the same ids.
_ALIKE = 0.1
# Each two of this many columns are compared.
_COLUMNS_COMPARED = 40


def ends_by_names(columns: list[Column], *, is_record: bool = False) -> Ends:
    """The ends under a header. One record is no sample, so its names must suggest vertices."""
    header = [column.name for column in columns]
    stated = names.stated_ends(header)
    if stated and not any(columns[place].all(is_date) for place in stated):
        return Ends(columns[stated[0]], columns[stated[1]])
    about_edges = names.named(header, f"{names.TIME}|{names.WEAK_TIME}|{names.EDGE_VALUE}|")
    left = [c for at, c in enumerate(columns) if at not in about_edges and not c.all(is_date)]
    if len(left) > 2 or is_record:
        left = [c for c in left if not names.means(c.name, names.ROW_NUMBER)]
    if paired := _paired_ends(columns, left[:2]):
        return paired
    if short := names.short_ends(header):
        return Ends(columns[short[0]], columns[short[1]])

    lone_ends = len(names.named(header, f"{names.SOURCE}|{names.TARGET}"))
    if len(left) < 2 or lone_ends > (0 if is_record else 2):
        return likeliest_ends(left if len(left) > 1 else columns)
    first, second, *others = left
    are_nouns = all(names.means(column.name, names.COMMON) for column in (first, second))
    if is_record:
        return Ends(first, second) if are_nouns and not others else likeliest_ends(left)
    if others and not _are_likely_ends(first, second):
        return likeliest_ends(left)
    if names.suggest_two_id_spaces([first.name, second.name]):  # User 1 and item 1 are no loop.
        return Ends(first, second)
    # The only two that are left, beside times and values, may still be a code and its name.
    is_checked = others or (len(columns) > 2 and len(first.cells) >= MANY_ROWS and not are_nouns)
    if is_checked and (doubt := _against(first, second, others)):
        return likeliest_ends(left, doubt)
    return Ends(first, second)


def ends_by_cells(columns: list[Column]) -> Ends:
    """The ends in a table without a header."""
    ends = ends_in_a_narrow_table(*columns)
    if ends.doubt is not None:
        return ends if len(columns) == 3 else likeliest_ends(columns, ends.doubt, ends)
    first, second = ends.source, ends.target
    columns = columns[:_COLUMNS_COMPARED]
    others = [c for c in columns if c not in (first, second, ends.time) and _looks_like_ids(c)]
    doubt = None
    if len(others) > 1 or (others and len(first.cells) >= MANY_ROWS):
        doubt = _against(first, second, others)
    if not doubt and not overlap(first, second):
        if first.counts_rows and others:
            doubt = f"column {first.place + 1} looks like the number of the row"
        elif len(others) >= _WIDE:
            doubt = "several other columns may hold ids"
    return likeliest_ends(columns, doubt) if doubt else ends


def _paired_ends(columns: list[Column], leading: list[Column]) -> Ends | None:
    """Of the columns that are named as from and to are, those that tell the others' values."""
    found = {
        (columns[source], columns[target]): rest
        for source, target, rest in names.paired([column.name for column in columns])
        if not _is_about_edges((columns[source], columns[target]), rest, leading)
    }
    in_front = [pair for pair in found if set(pair) == set(leading) and share_words(*pair)]
    pairs = [pair for pair in found if loops(*pair) <= 0.5] or list(found)
    pairs = [p for p in pairs if p in in_front or names.names_an_id(found[p])] or pairs
    if len(pairs) < 2:
        return Ends(*pairs[0]) if pairs else None
    # Of an id and a name that tell each other, the id is the safer.
    numbered = [pair for pair in pairs if found[pair].endswith("id")]
    finest = [p for p in [*in_front, *numbered, *pairs] if all(determine(p, q) for q in pairs)]
    best = (finest or in_front or numbered or pairs)[0]
    has_repeats = len(best[0].values | best[1].values) < len(best[0].filled + best[1].filled)
    is_sure = in_front == [best] if in_front else (finest and has_repeats) or numbered == [best]
    return Ends(*best, doubt=None if is_sure else "several pairs are named like ends")


def _is_about_edges(pair: _Pair, rest: str, leading: list[Column]) -> bool:
    """Whether such a pair is a span, a measure, or a trait of the ``leading`` two columns.

    So are from and to in person,friend,from,to, and in person,friend,from_city,to_city.
    """
    if any(column.holds_dates for column in pair):
        return True
    is_behind = len(leading) == 2 and set(pair).isdisjoint(leading)
    if is_behind and _are_likely_ends(*leading) and overlap(*leading) and determine(leading, pair):
        return True
    if names.names_an_id(rest):
        return False
    is_span = is_behind and not names.means(pair[0].name, names.DIRECTED)
    are_measures = any(column.has_fractions or column.holds_unix_times for column in pair)
    return are_measures or (is_span and not pair[0].words and not pair[1].words)


def _are_likely_ends(*pair: Column) -> bool:
    return all(names.means(column.name, names.COMMON) for column in pair) or share_words(*pair)


def _looks_like_ids(column: Column) -> bool:
    is_measure = column.has_fractions or column.holds_unix_times or column.holds_ratings
    return len(column.values) > 1 and column.may_hold_ids and not is_measure


def _against(first: Column, second: Column, others: list[Column]) -> str | None:
    """Why these two may not be the ends, if there is a reason."""
    both = f"columns {first.place + 1} and {second.place + 1}"
    if loops(first, second) > 0.5:
        return f"{both} are equal in most rows"
    if len(others) > 1 and min(len(first.values), len(second.values)) == 1 < len(first.cells):
        return f"one of {both} is the same in each row"
    repeats = len(first.values) < len(first.filled)
    if map_one_to_one(first, second) and (repeats or (len(others) > 1 and first.is_unique)):
        return f"{both} map one to one"
    own = _kinship(first, second)
    for pair in combinations([first, second, *others][:_COLUMNS_COMPARED], 2):
        # The ends' names or classes may stand beside them.
        describes = overlap(first, second) and determine((first, second), pair)
        if _kinship(*pair) > max(2 * own, _ALIKE) and not describes:
            return f"columns {pair[0].place + 1} and {pair[1].place + 1} share their values"
    return None


def _kinship(one: Column, other: Column) -> float:
    """The likeness of two columns of words that are seldom equal, and else 0."""
    are_kin = len(one.words & other.words) > 0 and min(len(one.values), len(other.values)) > 2
    return likeness(one, other) if are_kin and loops(one, other) <= FEW_LOOPS else 0


def likeliest_ends(columns: list[Column], doubt: str = "", favourite: Ends | None = None) -> Ends:
    """The two columns to offer in a question."""

    def merit(pair: _Pair) -> tuple[float, ...]:
        one, other = pair
        are_ids = all(_looks_like_ids(column) or column.holds_ratings for column in pair)
        is_twice = loops(*pair) > 0.5 or (map_one_to_one(*pair) and not one.is_unique)
        return (
            are_ids and not is_twice,
            round(_kinship(*pair), 1),
            favourite is not None and pair == favourite[:2],
            names.are_numbered(one.name, other.name),
            sum(not column.is_unique for column in pair),
            sum(names.names_an_id(names.spaced(column.name)) for column in pair),
            sum(map(_looks_like_ids, pair)),
            likeness(*pair) >= _ALIKE and not loops(*pair),
        )

    return Ends(*max(combinations(columns[:_COLUMNS_COMPARED], 2), key=merit), doubt=doubt)
