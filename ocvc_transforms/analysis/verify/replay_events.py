"""The order in which events have their turn, and what may be said against those that have none.

With ``presence`` this is a second statement of the engine's rules, on purpose: it shares no code
with the engine.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
from ocvc_transforms.formats.results.state_tables import SavedTables, read_state_tables

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
# Ranks rows that compete for one place in a graph's order. The lowest wins, then the first read.
Referee = Callable[[pa.Table, Ints], Ints]

ARRIVAL, DEPARTURE, CLOSE, EDGE = range(4)
LEFT, RIGHT, NO_SIDE = range(3)
REASON_BITS = {reason.value: 1 << index for index, reason in enumerate(Reason)}
NO_TIME = -(2**63)
_YEAR_ONE = -62_135_596_800 * 10**6


@dataclass(frozen=True)
class Terms:
    """What decides, beside the events, which graphs they reveal. Durations are in seconds."""

    order: str = "sequence"
    first_sequence: int = 0
    one_sided: bool = False
    whole_weights: bool = False
    expire_after: float | None = None
    every: float | str | None = None
    # The graphs that the run resumed, and whether its events are numbered and timed on their own.
    start: SavedTables = field(default_factory=lambda: read_state_tables(None))
    starts_over: bool = False
    pauses: bool = False

    @property
    def needs_time(self) -> bool:
        return bool(self.expire_after) or self.every not in (None, "all", 0)


class Names(NamedTuple):
    """Each row's ids, as places in ``ids``, which is in the order of their bytes."""

    ids: pa.Array
    own: Ints
    # Row i lists the neighbours listed[starts[i] : starts[i + 1]].
    starts: Ints
    listed: Ints


@dataclass
class Fates:
    """What becomes of each row of ``events``.

    Those are the events that the saved graphs held, the run's own, and from ``first_saved`` on an
    arrival for each vertex that the saved graphs had.
    """

    events: pa.Table
    first_saved: int
    graph_ids: pa.Array
    # Graphs that had ended in an earlier run are not among ``graph_ids``.
    ended_before: list[str]
    names: Names
    # By row. A row with no graph has -1, and one that applies has no faults.
    graphs: Ints
    kinds: Ints
    sides: Ints
    weights: Floats
    neighbor_weights: Floats
    times: Ints
    faults: Ints
    # The sound rows that have their turn, up to any CLOSE, graph by graph, in order.
    ordered: Ints
    # The rows that still wait behind a gap when the run pauses.
    held: Ints
    # By graph. ``released`` is the last sequence that has had its turn.
    saved: pa.Table
    closed: Mask
    missing: Ints
    released: Ints

    def at_start(self, name: str) -> NDArray[Any]:
        """Each graph's saved value of a field, or zero for a new graph."""
        column = self.saved[name]
        return np.asarray(column.fill_null(pa.scalar(0).cast(column.type))).copy()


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


def decide_fates(events: pa.Table, terms: Terms, referee: Referee | None) -> Fates:
    start = terms.start
    events = pa.concat_tables([start.held, _numbered_on(events, terms), start.arrivals()])
    ended = start.graphs["graph_id"].filter(start.graphs["closed"])
    ids = pa.chunked_array([*events["graph_id"].chunks, *start.graphs["graph_id"].chunks], "string")
    graph_ids = pc.unique(ids.filter(pc.and_(pc.greater(_bytes(ids), 0), _fits(ids))))
    graph_ids = graph_ids.filter(pc.invert(pc.is_in(graph_ids, ended)))
    count, nothing = len(graph_ids), np.zeros(0, np.int64)
    fates = Fates(
        events,
        len(events) - len(start.vertices),
        graph_ids,
        ended.to_pylist(),
        _encode_ids(events),
        graphs=numbers(pc.index_in(events["graph_id"], graph_ids)),
        kinds=_symbols(events["kind"], list(Kind), null=ARRIVAL),
        sides=_symbols(events["side"], list(Side), null=NO_SIDE),
        weights=np.asarray(events["weight"].fill_null(1.0)),
        neighbor_weights=np.asarray(events["neighbor_weight"].fill_null(1.0)),
        times=numbers(events["event_time"], null=NO_TIME),
        faults=np.zeros(len(events), np.int64),
        ordered=nothing,
        held=nothing,
        saved=start.graphs.take(pc.index_in(graph_ids, start.graphs["graph_id"])),
        closed=np.zeros(count, bool),
        missing=np.zeros(count, np.int64),
        released=_last_keys(graph_ids, terms),
    )
    _check_fields(events, fates)
    blame(fates, truths(pc.is_in(events["graph_id"], ended)), Reason.GRAPH_CLOSED)
    if terms.needs_time:
        blame(fates, (fates.times == NO_TIME) & (fates.kinds != CLOSE), Reason.MISSING_TIME)
    rows = _put_in_order(events, fates, terms, referee)
    if terms.order == "sequence":
        rows = _follow_sequences(rows, fates, terms.pauses)
    else:
        rows = _stop_at_close(rows, fates, np.ones(len(rows), bool))
    fates.faults[fates.first_saved :] = 0
    rows = np.append(np.arange(fates.first_saved, len(events)), rows[fates.faults[rows] == 0])
    fates.ordered = rows[np.argsort(fates.graphs[rows], kind="stable")]
    return fates


def _last_keys(graph_ids: pa.Array | pa.ChunkedArray, terms: Terms) -> Ints:
    """For each of these graphs, the last sequence or time that had passed before the run."""
    saved = terms.start.graphs
    saved = saved.filter(pc.equal(saved["order"], terms.order))
    released = saved["released"].take(pc.index_in(graph_ids, saved["graph_id"]))
    if terms.order == "sequence":
        return numbers(released, null=terms.first_sequence - 1).copy()
    if terms.starts_over:
        return np.full(len(graph_ids), NO_TIME)
    # The events of one instant may lie in two runs.
    return np.maximum(numbers(released, null=NO_TIME), NO_TIME + 1) - 1


def _numbered_on(events: pa.Table, terms: Terms) -> pa.Table:
    """Events that are numbered afresh follow all that their saved graphs have seen."""
    if not terms.starts_over or terms.order != "sequence":
        return events
    held = terms.start.held.group_by("graph_id").aggregate([("sequence", "max")])
    highest = held["sequence_max"].take(pc.index_in(events["graph_id"], held["graph_id"]))
    last = np.maximum(_last_keys(events["graph_id"], terms), numbers(highest))
    sequences = pc.add(events["sequence"], last + 1 - terms.first_sequence)
    return events.set_column(events.column_names.index("sequence"), "sequence", sequences)


def _encode_ids(events: pa.Table) -> Names:
    own, lists = events["vertex_id"].fill_null(""), events["neighbors"]
    items = pc.list_flatten(lists)
    # With an id always there, there is a chunk to take the dictionary from.
    encoded = pc.dictionary_encode(pa.chunked_array([pa.array([""]), *own.chunks, *items.chunks]))
    ids = encoded.chunks[-1].dictionary
    order = numbers(pc.sort_indices(ids))
    codes = numbers(pa.chunked_array([chunk.indices for chunk in encoded.chunks]))[1:]
    names = np.argsort(order)[codes]
    starts = np.append(0, numbers(pc.list_value_length(lists), null=0).cumsum())
    listed, nulls = names[len(own) :], np.flatnonzero(codes[len(own) :] < 0)
    starts -= np.searchsorted(nulls, starts)
    return Names(ids.take(order), names[: len(own)].copy(), starts, np.delete(listed, nulls))


def blame(fates: Fates, rows: int | Ints | Mask, reason: Reason) -> None:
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
    arrives = np.isin(fates.kinds, (ARRIVAL, EDGE))
    nameless = (numbers(_bytes(events["vertex_id"])) == 0) & (fates.kinds != CLOSE)
    empty = np.flatnonzero(fates.names.listed == 0)  # The empty id is the first in order.
    listers = np.searchsorted(fates.names.starts, empty, side="right") - 1
    nameless[listers[fates.kinds[listers] == EDGE]] = True
    blame(fates, nameless | (numbers(_bytes(events["graph_id"])) == 0), Reason.MISSING_ID)
    blame(fates, (fates.kinds < 0) | (arrives & (fates.sides < 0)), Reason.INVALID_FIELD)

    too_big = ~truths(_fits(events["graph_id"])) | ~truths(_fits(events["vertex_id"]))
    for counts, weights in (arrives, fates.weights), (fates.kinds == EDGE, fates.neighbor_weights):
        blame(fates, counts & ~(weights >= 0), Reason.INVALID_WEIGHT)
        too_big |= counts & np.isfinite(weights) & (weights > MAX_FINITE_WEIGHT)
        too_big |= counts & (weights > 0) & (weights < sys.float_info.min)
    lengths = numbers(pc.list_value_length(events["neighbors"]), null=0)
    too_big |= lengths > MAX_NEIGHBORS
    too_long = np.flatnonzero(~truths(_fits(pc.list_flatten(events["neighbors"]))))
    too_big[np.searchsorted(np.cumsum(lengths), too_long, side="right")] = True
    blame(fates, too_big, Reason.LIMIT_EXCEEDED)


def _put_in_order(events: pa.Table, fates: Fates, terms: Terms, referee: Referee | None) -> Ints:
    """The rows that have a place, in order. One that lost its place is a DUPLICATE_EVENT."""
    order, sequences = terms.order, numbers(events["sequence"])
    passed = _last_keys(events["graph_id"], terms)
    numbered = truths(events["sequence"].is_valid())
    keyed, late = np.ones(len(events), bool), np.zeros(len(events), bool)
    if order == "sequence":
        keyed, late = numbered, numbered & (sequences <= passed)
        blame(fates, late & (sequences >= terms.first_sequence), Reason.DUPLICATE_EVENT)
        keys = [fates.graphs, sequences]
    elif order == "delivery":
        keys = [fates.graphs, np.arange(len(events))]
    else:
        times = fates.times
        if terms.every is not None and not terms.needs_time:  # Such rounds need no times.
            times = np.where(times == NO_TIME, _YEAR_ONE, times)
        keyed = times != NO_TIME
        late = keyed & (times <= passed)
        closes = (fates.kinds == CLOSE).astype(np.int64)
        keys = [fates.graphs, times, closes]
        keys += [numbered.astype(np.int64), sequences]
        keys += _tie_breaks(fates, keys[:2], numbered)
    blame(fates, ~keyed, Reason.MISSING_ORDER_KEY)
    blame(fates, late, Reason.TOO_LATE)
    # A refused event uses up its sequence, but it does not use up a moment in time.
    placed = keyed & ~late & (fates.graphs >= 0) & ((order != "event-time") | (fates.faults == 0))
    rows = np.flatnonzero(placed[: fates.first_saved])
    rows = rows[np.lexsort([key[rows] for key in reversed(keys)])]
    first = run_starts(*(key[rows] for key in keys))
    if referee is not None and not first.all():
        places = np.cumsum(first)
        contested = np.bincount(places)[places] > 1
        rivals = rows[contested]
        rows[contested] = rivals[np.lexsort((referee(events, rivals), places[contested]))]
    blame(fates, rows[~first], Reason.DUPLICATE_EVENT)
    return rows


def _tie_breaks(fates: Fates, ties: list[Ints], numbered: Mask) -> list[Ints]:
    """Further keys for events of one graph and time. Rows that share them all are repeats."""
    names = fates.names
    edges = np.flatnonzero((fates.kinds == EDGE) & (fates.faults == 0))
    if not len(edges):
        return [names.own, fates.kinds]
    order = np.lexsort(ties[::-1])
    tie = np.empty(len(order), np.int64)
    tie[order] = np.cumsum(run_starts(*(key[order] for key in ties)))
    # In a tie with edges, departures wait for them.
    stages = np.where((fates.kinds == DEPARTURE) & np.isin(tie, tie[edges]), 2, 0)
    stages[edges] = 1
    edges = edges[np.bincount(tie[edges])[tie[edges]] > 1]
    contents = [
        (
            names.listed[names.starts[row] : names.starts[row + 1]].tolist(),
            fates.weights[row],
            (fates.sides[row] + 1) % 3,
            fates.neighbor_weights[row],
            0 if numbered[row] else row,  # Without a sequence, an equal edge is a repeated one.
        )
        for row in edges
    ]
    ranks, rank, previous = np.zeros(len(order), np.int64), 0, None
    for content, row in sorted(zip(contents, edges, strict=True)):
        rank += content != previous
        ranks[row], previous = rank, content
    return [stages, names.own, fates.kinds, ranks]


def _stop_at_close(rows: Ints, fates: Fates, has_turn: Mask) -> Ints:
    graphs = fates.graphs[rows]
    closes = np.flatnonzero((fates.kinds[rows] == CLOSE) & (fates.faults[rows] == 0) & has_turn)
    closes = closes[run_starts(graphs[closes])]
    fates.closed[graphs[closes]] = True
    end = np.full(len(fates.closed), len(rows))
    end[graphs[closes]] = closes
    after = np.arange(len(rows)) > end[graphs]
    blame(fates, rows[after], Reason.GRAPH_CLOSED)
    return rows[~after]


def _follow_sequences(rows: Ints, fates: Fates, pauses: bool) -> Ints:
    """The rows that have their turn. A run that pauses waits at a gap; any other counts it."""
    sequences = numbers(fates.events["sequence"])

    def gaps_before(rows: Ints) -> Ints:
        graphs, own = fates.graphs[rows], sequences[rows]
        expected = np.where(run_starts(graphs), fates.released[graphs], np.roll(own, 1)) + 1
        return np.where(run_starts(graphs, own), own - expected, 0)

    waits = np.zeros(len(sequences), bool)
    if pauses:
        first_gap = np.full(len(fates.closed), len(rows))
        behind = np.flatnonzero(gaps_before(rows))
        np.minimum.at(first_gap, fates.graphs[rows[behind]], behind)
        waits[rows] = np.arange(len(rows)) >= first_gap[fates.graphs[rows]]
    rows = _stop_at_close(rows, fates, ~waits[rows])
    fates.held, rows = rows[waits[rows]], rows[~waits[rows]]
    fates.faults[fates.held] = 0  # They are judged when their turn comes.
    np.add.at(fates.missing, fates.graphs[rows], gaps_before(rows))
    np.maximum.at(fates.released, fates.graphs[rows], sequences[rows])
    return rows
