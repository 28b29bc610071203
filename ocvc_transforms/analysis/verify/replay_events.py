"""The order in which events have their turn, and what may be said against those that have none.

With ``presence`` this is a second statement of the engine's rules, on purpose: it shares no code
with the engine.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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

ARRIVAL, DEPARTURE, CLOSE, EDGE = range(4)
LEFT, RIGHT, NO_SIDE = range(3)
REASON_BITS = {reason.value: 1 << index for index, reason in enumerate(Reason)}


class Names(NamedTuple):
    """Each row's ids, as places in ``ids``, which is in the order of their bytes."""

    ids: pa.Array
    own: Ints
    # Row i lists the neighbours listed[starts[i] : starts[i + 1]].
    starts: Ints
    listed: Ints


@dataclass
class Fates:
    """What becomes of each row of an event table."""

    graph_ids: pa.Array
    names: Names
    # By row. A row with no graph has -1, and one that applies has no faults.
    graphs: Ints
    kinds: Ints
    sides: Ints
    weights: Floats
    faults: Ints
    # The sound rows that have their turn before any CLOSE, graph by graph, in order.
    ordered: Ints
    # By graph.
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
    events: pa.Table, order: str, first_sequence: int, referee: Referee | None
) -> Fates:
    named = pc.and_(pc.greater(_bytes(events["graph_id"]), 0), _fits(events["graph_id"]))
    graph_ids = pc.unique(events["graph_id"].filter(named))
    count = len(graph_ids)
    fates = Fates(
        graph_ids,
        _encode_ids(events),
        graphs=numbers(pc.index_in(events["graph_id"], graph_ids)),
        kinds=_symbols(events["kind"], list(Kind), null=ARRIVAL),
        sides=_symbols(events["side"], list(Side), null=NO_SIDE),
        weights=np.asarray(events["weight"].fill_null(1.0)),
        faults=np.zeros(len(events), np.int64),
        ordered=np.zeros(0, np.int64),
        closed=np.zeros(count, bool),
        missing=np.zeros(count, np.int64),
    )
    _check_fields(events, fates)
    rows = _put_in_order(events, fates, order, first_sequence, referee)
    rows = _stop_at_close(rows, fates)
    if order == "sequence":
        _count_missing(rows, numbers(events["sequence"]), first_sequence, fates)
    fates.ordered = rows[(fates.faults[rows] == 0) & (fates.kinds[rows] != CLOSE)]
    return fates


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
    arrives, weights = np.isin(fates.kinds, (ARRIVAL, EDGE)), fates.weights
    nameless = (numbers(_bytes(events["vertex_id"])) == 0) & (fates.kinds != CLOSE)
    empty = np.flatnonzero(fates.names.listed == 0)  # The empty id is the first in order.
    listers = np.searchsorted(fates.names.starts, empty, side="right") - 1
    nameless[listers[fates.kinds[listers] == EDGE]] = True
    blame(fates, nameless | (numbers(_bytes(events["graph_id"])) == 0), Reason.MISSING_ID)
    blame(fates, (fates.kinds < 0) | (arrives & (fates.sides < 0)), Reason.INVALID_FIELD)
    blame(fates, arrives & ~(weights >= 0), Reason.INVALID_WEIGHT)

    too_big = ~truths(_fits(events["graph_id"])) | ~truths(_fits(events["vertex_id"]))
    too_big |= arrives & np.isfinite(weights) & (weights > MAX_FINITE_WEIGHT)
    too_big |= arrives & (weights > 0) & (weights < sys.float_info.min)
    lengths = numbers(pc.list_value_length(events["neighbors"]), null=0)
    too_big |= lengths > MAX_NEIGHBORS
    too_long = np.flatnonzero(~truths(_fits(pc.list_flatten(events["neighbors"]))))
    too_big[np.searchsorted(np.cumsum(lengths), too_long, side="right")] = True
    blame(fates, too_big, Reason.LIMIT_EXCEEDED)


def _put_in_order(
    events: pa.Table,
    fates: Fates,
    order: str,
    first_sequence: int,
    referee: Referee | None,
) -> Ints:
    """The rows that have a place, in order. One that lost its place is a DUPLICATE_EVENT."""
    sequences = numbers(events["sequence"])
    numbered = truths(events["sequence"].is_valid())
    keyed, late = np.ones(len(events), bool), np.zeros(len(events), bool)
    if order == "sequence":
        keyed, late = numbered, numbered & (sequences < first_sequence)
        keys = [fates.graphs, sequences]
    elif order == "delivery":
        keys = [fates.graphs, np.arange(len(events))]
    else:
        keyed = truths(events["event_time"].is_valid())
        closes = (fates.kinds == CLOSE).astype(np.int64)
        keys = [fates.graphs, numbers(events["event_time"]), closes]
        keys += [numbered.astype(np.int64), sequences]
        keys += _tie_breaks(fates, keys[:2], numbered)
    blame(fates, ~keyed, Reason.MISSING_ORDER_KEY)
    blame(fates, late, Reason.TOO_LATE)
    # A refused event uses up its sequence, but it does not use up a moment in time.
    placed = keyed & ~late & (fates.graphs >= 0) & ((order != "event-time") | (fates.faults == 0))
    rows = np.flatnonzero(placed)
    rows = rows[np.lexsort([key[rows] for key in reversed(keys)])]
    first = run_starts(*(key[rows] for key in keys))
    if referee is not None and not first.all():
        places = np.cumsum(first)
        contested = np.bincount(places)[places] > 1
        rivals = rows[contested]
        rows[contested] = rivals[np.lexsort((referee(rivals), places[contested]))]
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
            0 if numbered[row] else row,  # Without a sequence, an equal edge is a repeated one.
        )
        for row in edges
    ]
    ranks, rank, previous = np.zeros(len(order), np.int64), 0, None
    for content, row in sorted(zip(contents, edges, strict=True)):
        rank += content != previous
        ranks[row], previous = rank, content
    return [stages, names.own, fates.kinds, ranks]


def _stop_at_close(rows: Ints, fates: Fates) -> Ints:
    graphs = fates.graphs[rows]
    closes = np.flatnonzero((fates.kinds[rows] == CLOSE) & (fates.faults[rows] == 0))
    closes = closes[run_starts(graphs[closes])]
    fates.closed[graphs[closes]] = True
    end = np.full(len(fates.closed), len(rows))
    end[graphs[closes]] = closes
    after = np.arange(len(rows)) > end[graphs]
    blame(fates, rows[after], Reason.GRAPH_CLOSED)
    return rows[~after]


def _count_missing(rows: Ints, sequences: Ints, first_sequence: int, fates: Fates) -> None:
    graphs, sequences = fates.graphs[rows], sequences[rows]
    expected = np.where(run_starts(graphs), first_sequence, np.roll(sequences, 1) + 1)
    gaps = np.where(run_starts(graphs, sequences), sequences - expected, 0)
    np.add.at(fates.missing, graphs, gaps)
