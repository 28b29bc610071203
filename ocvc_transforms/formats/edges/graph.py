"""A whole graph in arrays, and the arrivals that reveal it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.engine.events.tables import event_table
from ocvc_transforms.formats.storage.text import Notify
from ocvc_transforms.formats.tables.source import place_type
from ocvc_transforms.values.arrays import Floats, Int64s, Mask, Strings, counted, matches

# Arrow counts the bytes of a column of strings in 32 bits.
_BYTES_PER_CHUNK = 1 << 28
# Long arrays are worked through in pieces, which stay in the cache and need no copy of the whole.
_PIECE = 1 << 18
_ORDER_NOTES = {
    "time": "by first appearance in time",
    "file": "by first appearance in the file",
    "id": "in order of id",
    "left-first": "left side first",
    "random": "in random order",
    "edges": "an edge at a time",
}


@dataclass
class GraphArrays:
    """Vertices in order of first appearance, and edges as places in that order.

    Repeats and self-loops are still in. A weight of NaN was not given.
    """

    ids: Strings
    tails: Int64s
    heads: Int64s
    weights: Floats | None = None
    is_right: Mask | None = None
    #: When each vertex first appears, in microseconds, if the order is that of time.
    times: Int64s | None = None
    #: Whether ids start with L: or R:, because the sides share some.
    prefixed: bool = False
    #: Whether the format lists each edge from both ends, so that this is no repeat.
    mirrored: bool = False
    #: When each edge comes, if ``times`` is known.
    edge_times: Int64s | None = None
    #: Where this is several graphs side by side: their ids, and each vertex's place among those.
    graph_ids: Strings | None = None
    graphs: Int64s | None = None
    #: The weights that each edge's row gives its two ends.
    end_weights: Floats | None = None
    #: The rows that are no edges, and go to ``rejected``.
    refused: Sequence[InvalidEvent] = ()

    @property
    def bare_ids(self) -> Strings:
        return pc.utf8_slice_codeunits(self.ids, 2) if self.prefixed else self.ids

    def prefix_ids(self) -> None:
        """Start each id with L: or R:, if there are sides."""
        if self.is_right is not None and not self.prefixed:
            self.ids, self.prefixed = with_side_prefix(self.ids, self.is_right), True

    def weigh(self, vertices: Int64s, weights: Floats) -> Mask:
        """Set these weights, but for NaN and vertex -1. Returns which a later one contradicts."""
        given = (vertices >= 0) & ~np.isnan(weights)
        if self.weights is None:
            self.weights = np.full(len(self.ids), np.nan)
        self.weights[vertices[given]] = weights[given]
        return np.asarray(given & (self.weights[vertices] != weights))

    def weigh_by_rows(self) -> None:
        """A vertex takes the weight in its first row, if that has one."""
        if self.end_weights is not None:
            ends = np.c_[self.tails, self.heads].ravel()
            first = first_appearances(ends, len(self.ids))
            self.weigh(ends[first], self.end_weights.ravel()[first])

    def add_isolated(
        self, ids: Strings, is_right: Mask | None = None, graphs: Int64s | None = None
    ) -> None:
        """These arrive last."""
        if self.graphs is not None and graphs is not None:
            self.graphs = np.r_[self.graphs, graphs]
        self.ids = pa.concat_arrays([self.ids, ids.cast(self.ids.type)])
        if self.weights is not None:
            self.weights = np.r_[self.weights, np.full(len(ids), np.nan)]
        if self.is_right is not None and is_right is not None:
            self.is_right = np.r_[self.is_right, is_right]
        if self.times is not None:
            self.times = np.r_[self.times, np.full(len(ids), self.times.max(initial=0))]


def first_appearances(codes: Int64s, count: int) -> Int64s:
    """Where each of the codes below ``count`` first occurs, in rising order."""
    first, unseen = np.full(count, len(codes)), np.ones(count, bool)
    for start in range(0, len(codes), _PIECE):
        piece = codes[start : start + _PIECE]
        new = np.flatnonzero(unseen.take(piece))
        np.minimum.at(first, piece[new], new + start)
        unseen[piece[new]] = False
    return np.sort(first[~unseen])


def graph_from_rows(
    names: Strings,
    ends: Int64s,
    *,
    bipartite: bool = False,
    times: Int64s | None = None,
    graphs: Int64s | None = None,
) -> GraphArrays:
    """``ends`` has a row of two places in ``names`` for each edge; -1 is an end that is missing.

    ``times`` has a value for each row, and ``graphs`` for each name.
    """
    count = len(names)
    none = count * (1 + bipartite)
    kind = place_type(none)
    codes = ends + np.array([0, count], kind) if bipartite else ends
    gaps = ends.min(initial=0) < 0
    codes = (np.where(ends < 0, none, codes) if gaps else codes).ravel()
    first = first_appearances(codes, none + 1)
    first = first[codes[first] < none]
    vertices = codes[first]
    place = np.full(none + 1, -1, kind)
    place[vertices] = np.arange(len(vertices))
    tails, heads = np.empty((2, len(ends)), kind)
    for start in range(0, len(ends), _PIECE):
        piece = place.take(codes[2 * start : 2 * (start + _PIECE)])
        tails[start : start + _PIECE], heads[start : start + _PIECE] = piece[0::2], piece[1::2]
    whole = (tails >= 0) & (heads >= 0) if gaps else slice(None)
    graph = GraphArrays(names.take(vertices % max(count, 1)), tails[whole], heads[whole])
    if times is not None:
        graph.times, graph.edge_times = times[first // 2], times[whole]
    if graphs is not None:
        graph.graphs = graphs[vertices % max(count, 1)]
    if bipartite:
        graph.is_right = vertices >= count
        if ((place[:count] >= 0) & (place[count:-1] >= 0)).any():
            graph.prefix_ids()
    return graph


def with_side_prefix(ids: Strings, is_right: Mask) -> Strings:
    prefixes = pa.array(["L", "R"], ids.type).take(is_right.astype(np.int8))
    return pc.binary_join_element_wise(prefixes, ids, pa.scalar(":", ids.type))


def two_colouring(graph: GraphArrays) -> Mask | None:
    """Sides, with each component's first vertex on the left; None if there is an odd cycle."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # In the double cover, a vertex and its copy are apart exactly if the component has two sides.
    n, proper = len(graph.ids), graph.tails != graph.heads
    tails, heads = graph.tails[proper], graph.heads[proper]
    edges = np.r_[tails, tails + n], np.r_[heads + n, heads]
    cover = coo_array((np.ones(len(edges[0]), bool), edges), shape=(2 * n, 2 * n))
    count, labels = connected_components(cover, directed=False)
    first = np.full(count, 2 * n)
    np.minimum.at(first, labels, np.arange(2 * n))
    own, copy = first[labels[:n]], first[labels[n:]]
    return None if (own == copy).any() else np.asarray(own > copy)


def arrivals(graph: GraphArrays, graph_id: str, arrival: str, seed: int, note: Notify) -> pa.Table:
    """One event a vertex, with its edges to earlier vertices. Costs a sort of the edges."""
    order = arrival_order(graph, arrival, seed)
    if graph.graphs is not None:
        order = order[np.argsort(graph.graphs[order], kind="stable")]
    offsets, earlier = _simple_edges(graph, order, note)
    columns = vertex_columns(graph, graph_id, order, note)
    note_size(graph, len(earlier), arrival, f" (seed {seed})" * (arrival == "random"), note)
    if graph.times is not None and arrival == "time":
        columns["event_time"] = pa.array(graph.times[order], pa.timestamp("us", "UTC"))
    return events_with_neighbors(columns, offsets, columns["vertex_id"], earlier)


def vertex_columns(
    graph: GraphArrays, graph_id: str, vertices: Int64s, note: Notify
) -> dict[str, Any]:
    """The columns of numbered events about these vertices, which are grouped by graph."""
    columns = {"vertex_id": graph.ids.take(vertices), "weight": np.ones(len(vertices))}
    if graph.graphs is None or graph.graph_ids is None:
        columns["graph_id"] = pa.repeat(graph_id, len(vertices))
        columns["sequence"] = np.arange(len(vertices))
    else:
        columns["graph_id"] = graph.graph_ids.take(graph.graphs[vertices])
        columns["sequence"] = places_in_groups(graph.graphs[vertices])
    if graph.weights is not None:
        note_unweighted(np.isnan(graph.weights).sum(), note)
        columns["weight"] = np.where(np.isnan(graph.weights), 1.0, graph.weights)[vertices]
    if graph.is_right is not None:
        columns["side"] = pa.array(["LEFT", "RIGHT"]).take(graph.is_right[vertices].astype(np.int8))
    return columns


def note_unweighted(count: int, note: Notify) -> None:
    if count:
        note(f"gave weight 1 to {counted(count, 'vertex', 'vertices')} without one")


def note_size(graph: GraphArrays, edges: int, arrival: str, remark: str, note: Notify) -> None:
    n, sides, graphs = len(graph.ids), "", ""
    if graph.is_right is not None:
        sides = f" ({n - graph.is_right.sum():,} left, {graph.is_right.sum():,} right)"
    if graph.graph_ids is not None:
        graphs = f" in {counted(len(graph.graph_ids), 'graph')}"
    if graph.prefixed:
        note("the two sides share ids, so ids start with L: or R:")
    note(
        f"{counted(n, 'vertex', 'vertices')}{sides} and {counted(edges, 'edge')}{graphs}, "
        f"arriving {_ORDER_NOTES[arrival]}{remark}"
    )


def events_with_neighbors(
    columns: dict[str, Any], offsets: Int64s, ids: Strings, neighbors: Int64s | None
) -> pa.Table:
    """Event i names the ``ids`` at ``neighbors[offsets[i] : offsets[i + 1]]``, or that slice."""
    count, lengths = len(offsets) - 1, np.asarray(pc.binary_length(ids), np.int64)
    per_chunk = min(4 * _PIECE, _BYTES_PER_CHUNK // int(lengths.max(initial=1)) + 1)
    cuts = np.flatnonzero(np.diff((offsets[:-1] + np.arange(count)) // per_chunk)) + 1
    if lengths.sum() < _BYTES_PER_CHUNK:
        ids = ids.cast(pa.string())

    def chunk(start: int, stop: int) -> pa.Table:
        span = slice(offsets[start], offsets[stop])
        return event_table(
            **{name: column[start:stop] for name, column in columns.items()},
            neighbors=pa.ListArray.from_arrays(
                pa.array(offsets[start : stop + 1] - offsets[start], pa.int32()),
                (ids[span] if neighbors is None else ids.take(neighbors[span])).cast(pa.string()),
            ),
        )

    if not len(cuts):
        return chunk(0, count)
    with ThreadPoolExecutor(2) as pool:  # Arrow waits for memory here, without the GIL.
        return pa.concat_tables(pool.map(chunk, [0, *cuts], [*cuts, count]))


def arrival_order(graph: GraphArrays, arrival: str, seed: int) -> Int64s:
    n = len(graph.ids)
    if arrival == "random":
        # NumPy promises the raw stream of a seed, but not what `permutation` makes of it.
        draws = np.random.PCG64(seed).random_raw(n)
        if graph.graphs is not None:  # Each graph draws as it would alone.
            draws = draws[places_in_groups(graph.graphs)]
        return np.argsort(draws, kind="stable")
    if arrival == "left-first" and graph.is_right is not None:
        return np.argsort(graph.is_right, kind="stable")
    if arrival == "id":
        ids = graph.bare_ids
        if matches(ids, r"-?\d{1,38}").all():
            ids = pc.cast(ids, pa.decimal128(38))
        return np.asarray(pc.sort_indices(ids), np.int64)
    return np.arange(n)


def _simple_edges(graph: GraphArrays, order: Int64s, note: Notify) -> tuple[Int64s, Int64s]:
    """Each edge once, by its later end: where each vertex's edges start, and the earlier ends."""
    n, rank = len(order), None
    if (order != np.arange(n)).any():
        rank = np.empty(n, place_type(n))
        rank[order] = np.arange(n)
    # A key holds the later end, the earlier end and the direction. That of a self-loop is -1.
    bits, keys = n.bit_length(), np.empty(len(graph.tails), np.int64)
    for start in range(0, len(keys), _PIECE):
        tails, heads, key = (a[start : start + _PIECE] for a in (graph.tails, graph.heads, keys))
        if rank is not None:
            tails, heads = rank[tails], rank[heads]
        key[:] = np.maximum(tails, heads)
        key <<= bits
        key |= np.minimum(tails, heads)
        key <<= 1
        key |= tails < heads
        key[tails == heads] = -1
    keys.sort()
    loops = int(np.searchsorted(keys, 0))
    keys = keys[loops:]
    repeats = int(np.count_nonzero(keys[1:] == keys[:-1]))
    keys >>= 1
    is_first = np.r_[True, keys[1:] != keys[:-1]][: len(keys)]
    reversals = 0 if graph.mirrored else len(keys) - int(np.count_nonzero(is_first)) - repeats
    dropped = {"self-loop": loops, "repeated edge": repeats, "reversed edge": reversals}
    if any(dropped.values()):
        listed = ", ".join(counted(count, what) for what, count in dropped.items() if count)
        note(f"dropped {listed}" + (" (direction is ignored)" if reversals else ""))
    keys = keys[is_first]
    offsets = np.searchsorted(keys, np.arange(n + 1) << bits)
    keys &= (1 << bits) - 1
    return offsets, keys


def distinct(values: Int64s) -> Int64s:
    """As ``np.unique``, which hashes and is several times slower on many distinct values."""
    values = np.sort(values)
    return values[np.r_[True, values[1:] != values[:-1]]] if len(values) else values


def places_in_groups(groups: Int64s) -> Int64s:
    """0, 1, 2 and so on, counted apart for each group."""
    sizes, places = np.bincount(groups), np.empty(len(groups), np.int64)
    # Sorted by group, a row's place is its distance from its group's first row.
    places[np.argsort(groups, kind="stable")] = np.arange(len(groups))
    return places - (np.cumsum(sizes) - sizes).take(groups)
