"""Which events apply and in what order, and what may be said against each of the others.

This is a second statement of the engine's rules, on purpose. It looks at all events at once,
where the engine takes them one by one, and it shares no code with the engine.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.engine.events import (
    MAX_FINITE_WEIGHT,
    MAX_ID_BYTES,
    MAX_NEIGHBORS,
    Kind,
    Reason,
    Side,
)

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
# Ranks rows that compete for one place in a graph's order. The lowest wins, then the first read.
Referee = Callable[[Ints], Ints]

ARRIVAL, DEPARTURE, CLOSE = range(3)
LEFT, RIGHT, NO_SIDE = range(3)
REASON_BITS = {reason.value: 1 << index for index, reason in enumerate(Reason)}


@dataclass
class Fates:
    """What becomes of each row of an event table."""

    graph_ids: pa.Array
    # By row. A row with no graph has -1, and one that applies has no faults.
    graphs: Ints
    kinds: Ints
    sides: Ints
    weights: Floats
    faults: Ints
    # The rows of applied arrivals and departures, graph by graph, in order.
    steps: Ints
    # By graph.
    sided: Mask
    closed: Mask
    missing: Ints


def numbers(column: pa.ChunkedArray | pa.Array, null: int = -1) -> Ints:
    return np.asarray(column.cast(pa.int64()).fill_null(null))


def truths(column: pa.ChunkedArray | pa.Array) -> Mask:
    return np.asarray(column.fill_null(False))


def run_starts(*keys: Ints) -> Mask:
    """Where a row differs from the one before it in any key."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def decide_fates(
    events: pa.Table, order: str, first_sequence: int, one_sided: bool, referee: Referee | None
) -> Fates:
    named = pc.and_(pc.greater(_bytes(events["graph_id"]), 0), _fits(events["graph_id"]))
    graph_ids = pc.unique(events["graph_id"].filter(named))
    count = len(graph_ids)
    fates = Fates(
        graph_ids,
        graphs=numbers(pc.index_in(events["graph_id"], graph_ids)),
        kinds=_symbols(events["kind"], list(Kind), null=ARRIVAL),
        sides=_symbols(events["side"], list(Side), null=NO_SIDE),
        weights=np.asarray(events["weight"].fill_null(1.0)),
        faults=np.zeros(len(events), np.int64),
        steps=np.zeros(0, np.int64),
        sided=np.zeros(count, bool),
        closed=np.zeros(count, bool),
        missing=np.zeros(count, np.int64),
    )
    _check_fields(events, fates)
    # Dense ranks in the order of the ids, which event-time order needs.
    names = numbers(pc.rank(events["vertex_id"].fill_null(""), tiebreaker="dense"))
    rows = _put_in_order(events, fates, names, order, first_sequence, referee)
    rows = _stop_at_close(rows, fates)
    if order == "sequence":
        _count_missing(rows, numbers(events["sequence"]), first_sequence, fates)
    rows = rows[(fates.faults[rows] == 0) & (fates.kinds[rows] != CLOSE)]
    fates.steps = _follow_vertices(_require_sides(rows, fates, one_sided), fates, names)
    return fates


def _blame(fates: Fates, rows: Ints | Mask, reason: Reason) -> None:
    fates.faults[rows] |= REASON_BITS[reason]


def _bytes(ids: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray:
    return pc.binary_length(ids).fill_null(0)


def _fits(ids: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray:
    return pc.less_equal(_bytes(ids), MAX_ID_BYTES)


def _symbols(column: pa.ChunkedArray, symbols: list[str], null: int) -> Ints:
    spelled = pc.utf8_upper(pc.utf8_trim_whitespace(column.fill_null("")))
    codes = numbers(pc.index_in(spelled, pa.array(symbols)))
    return np.where(truths(pc.equal(spelled, "")), null, codes)


def _check_fields(events: pa.Table, fates: Fates) -> None:
    """Note every fault that a row has by itself. Any of them justifies its rejection."""
    given = numbers(pc.index_in(events["reason"], pa.array(list(REASON_BITS))))
    fates.faults[given >= 0] = 1 << given[given >= 0]
    arrives, weights = fates.kinds == ARRIVAL, fates.weights
    nameless = (numbers(_bytes(events["vertex_id"])) == 0) & (fates.kinds != CLOSE)
    _blame(fates, nameless | (numbers(_bytes(events["graph_id"])) == 0), Reason.MISSING_ID)
    _blame(fates, (fates.kinds < 0) | (arrives & (fates.sides < 0)), Reason.INVALID_FIELD)
    _blame(fates, arrives & ~(weights >= 0), Reason.INVALID_WEIGHT)

    too_big = ~truths(_fits(events["graph_id"])) | ~truths(_fits(events["vertex_id"]))
    too_big |= arrives & np.isfinite(weights) & (weights > MAX_FINITE_WEIGHT)
    lengths = numbers(pc.list_value_length(events["neighbors"]), null=0)
    too_big |= lengths > MAX_NEIGHBORS
    too_long = np.flatnonzero(~truths(_fits(pc.list_flatten(events["neighbors"]))))
    too_big[np.searchsorted(np.cumsum(lengths), too_long, side="right")] = True
    _blame(fates, too_big, Reason.LIMIT_EXCEEDED)


def _put_in_order(
    events: pa.Table,
    fates: Fates,
    names: Ints,
    order: str,
    first_sequence: int,
    referee: Referee | None,
) -> Ints:
    """The rows that have a place, in order. One that lost its place is a DUPLICATE_EVENT."""
    sequences = numbers(events["sequence"])
    numbered = truths(events["sequence"].is_valid())
    if order == "sequence":
        keyed, late = numbered, numbered & (sequences < first_sequence)
        keys = [fates.graphs, sequences]
    else:
        keyed, late = truths(events["event_time"].is_valid()), np.zeros(len(events), bool)
        closes = (fates.kinds == CLOSE).astype(np.int64)
        times = numbers(events["event_time"])
        keys = [fates.graphs, times, closes, numbered.astype(np.int64), sequences]
        keys += [names, fates.kinds]
    _blame(fates, ~keyed, Reason.MISSING_ORDER_KEY)
    _blame(fates, late, Reason.TOO_LATE)
    # A refused event uses up its sequence, but it does not use up a moment in time.
    placed = keyed & ~late & (fates.graphs >= 0) & ((order == "sequence") | (fates.faults == 0))
    rows = np.flatnonzero(placed)
    rows = rows[np.lexsort([key[rows] for key in reversed(keys)])]
    first = run_starts(*(key[rows] for key in keys))
    if referee is not None and not first.all():
        places = np.cumsum(first)
        contested = np.bincount(places)[places] > 1
        rivals = rows[contested]
        rows[contested] = rivals[np.lexsort((referee(rivals), places[contested]))]
    _blame(fates, rows[~first], Reason.DUPLICATE_EVENT)
    return rows


def _stop_at_close(rows: Ints, fates: Fates) -> Ints:
    graphs = fates.graphs[rows]
    closes = np.flatnonzero((fates.kinds[rows] == CLOSE) & (fates.faults[rows] == 0))
    closes = closes[run_starts(graphs[closes])]
    fates.closed[graphs[closes]] = True
    end = np.full(len(fates.closed), len(rows))
    end[graphs[closes]] = closes
    after = np.arange(len(rows)) > end[graphs]
    _blame(fates, rows[after], Reason.GRAPH_CLOSED)
    return rows[~after]


def _count_missing(rows: Ints, sequences: Ints, first_sequence: int, fates: Fates) -> None:
    graphs, sequences = fates.graphs[rows], sequences[rows]
    expected = np.where(run_starts(graphs), first_sequence, np.roll(sequences, 1) + 1)
    gaps = np.where(run_starts(graphs, sequences), sequences - expected, 0)
    np.add.at(fates.missing, graphs, gaps)


def _require_sides(rows: Ints, fates: Fates, one_sided: bool) -> Ints:
    arrivals = rows[fates.kinds[rows] == ARRIVAL]
    has_side = fates.sides[arrivals] != NO_SIDE
    founders = np.flatnonzero(has_side) if one_sided else np.arange(len(arrivals))
    founders = founders[run_starts(fates.graphs[arrivals[founders]])]
    fates.sided[fates.graphs[arrivals[founders]]] = has_side[founders]
    needs_side = fates.sided[fates.graphs[arrivals]] | one_sided
    _blame(fates, arrivals[needs_side & ~has_side], Reason.MISSING_SIDE)
    return rows


def _follow_vertices(rows: Ints, fates: Fates, names: Ints) -> Ints:
    """Refuse arrivals of vertices that are present, and departures of ones that are not."""
    by_name = rows[np.argsort(names[rows], kind="stable")]
    arrives = fates.kinds[by_name] == ARRIVAL
    # Applied or not, a sound arrival leaves its id present and a departure leaves it absent.
    index = np.arange(len(by_name))
    latest = np.maximum.accumulate(np.where(fates.faults[by_name] == 0, index, -1))
    before = np.concatenate([[-1], latest])[:-1]
    first = run_starts(names[by_name], fates.graphs[by_name])
    present = (before >= np.maximum.accumulate(index * first)) & arrives[before]
    _blame(fates, by_name[arrives & present], Reason.DUPLICATE_VERTEX)
    _blame(fates, by_name[~arrives & ~present], Reason.UNKNOWN_VERTEX)
    steps: Ints = rows[fates.faults[rows] == 0]
    return steps
