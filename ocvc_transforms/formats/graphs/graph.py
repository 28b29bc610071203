"""A whole graph in arrays, and the arrivals that reveal it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events.tables import event_table
from ocvc_transforms.formats.graphs.source import Floats, Ints, Mask, Strings, counted, matches
from ocvc_transforms.formats.storage.text import Notify

# Arrow counts the bytes of a column of strings in 32 bits.
_BYTES_PER_CHUNK = 1 << 28
_ORDER_NOTES = {
    "time": "by first appearance in time",
    "file": "by first appearance in the file",
    "id": "in order of id",
    "left-first": "left side first",
    "random": "in random order",
}


@dataclass
class Graph:
    """Vertices in order of first appearance, and edges as places in that order.

    Repeats and self-loops are still in. A weight of NaN was not given.
    """

    ids: Strings
    tails: Ints
    heads: Ints
    weights: Floats | None = None
    is_right: Mask | None = None
    #: When each vertex first appears, in microseconds, if the order is that of time.
    times: Ints | None = None
    #: Whether ids start with L: or R:, because the sides share some.
    prefixed: bool = False
    #: Whether the format lists each edge from both ends, so that this is no repeat.
    mirrored: bool = False

    def add_isolated(self, ids: Strings, is_right: Mask | None = None) -> None:
        """These arrive last."""
        self.ids = pa.concat_arrays([self.ids, ids.cast(self.ids.type)])
        if self.weights is not None:
            self.weights = np.r_[self.weights, np.full(len(ids), np.nan)]
        if self.is_right is not None and is_right is not None:
            self.is_right = np.r_[self.is_right, is_right]
        if self.times is not None:
            self.times = np.r_[self.times, np.full(len(ids), self.times.max(initial=0))]


def first_appearances(codes: Ints, count: int) -> Ints:
    """Where each of the codes below ``count`` first occurs, in rising order."""
    first = np.full(count, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return np.sort(first[first < len(codes)])


def graph_from_rows(
    names: Strings, ends: Ints, *, bipartite: bool = False, times: Ints | None = None
) -> Graph:
    """``ends`` has a row of two places in ``names`` for each edge; -1 is an end that is missing."""
    count = len(names)
    codes = ends + np.array([0, count]) * bipartite
    codes = np.where(ends < 0, 2 * count, codes).ravel()
    first = first_appearances(codes, 2 * count + 1)
    first = first[codes[first] < 2 * count]
    vertices = codes[first]
    place = np.full(2 * count + 1, -1)
    place[vertices] = np.arange(len(vertices))
    tails, heads = place[codes[0::2]], place[codes[1::2]]
    whole = (tails >= 0) & (heads >= 0)
    graph = Graph(names.take(vertices % max(count, 1)), tails[whole], heads[whole])
    if times is not None:
        graph.times = times[first // 2]
    if bipartite:
        graph.is_right = vertices >= count
        if ((place[:count] >= 0) & (place[count:-1] >= 0)).any():
            graph.ids, graph.prefixed = with_side_prefix(graph.ids, graph.is_right), True
    return graph


def with_side_prefix(ids: Strings, is_right: Mask) -> Strings:
    prefixes = pa.array(["L", "R"], ids.type).take(is_right.astype(np.int8))
    return pc.binary_join_element_wise(prefixes, ids, pa.scalar(":", ids.type))


def two_colouring(graph: Graph) -> Mask | None:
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


def arrivals(graph: Graph, graph_id: str, arrival: str, seed: int, note: Notify) -> pa.Table:
    """One event a vertex, with its edges to earlier vertices. Costs a sort of the edges."""
    n = len(graph.ids)
    order = _arrival_order(graph, arrival, seed)
    rank = np.empty(n, np.int64)
    rank[order] = np.arange(n)
    later, earlier = _simple_edges(rank[graph.tails], rank[graph.heads], n, graph.mirrored, note)
    offsets = np.r_[0, np.cumsum(np.bincount(later, minlength=n))]
    ids = graph.ids.take(order)

    columns = {"graph_id": pa.repeat(graph_id, n), "vertex_id": ids, "sequence": np.arange(n)}
    weights = np.ones(n) if graph.weights is None else graph.weights[order]
    if missing := np.isnan(weights).sum():
        note(f"gave weight 1 to {counted(missing, 'vertex', 'vertices')} without one")
    columns["weight"] = np.where(np.isnan(weights), 1.0, weights)
    if graph.times is not None and arrival == "time":
        columns["event_time"] = pa.array(graph.times, pa.timestamp("us", "UTC"))
    sides = ""
    if graph.is_right is not None:
        columns["side"] = pa.array(["LEFT", "RIGHT"]).take(graph.is_right[order].astype(np.int8))
        sides = f" ({n - graph.is_right.sum():,} left, {graph.is_right.sum():,} right)"
    if graph.prefixed:
        note("the two sides share ids, so ids start with L: or R:")
    note(
        f"{counted(n, 'vertex', 'vertices')}{sides} and {counted(len(later), 'edge')}, arriving "
        + _ORDER_NOTES[arrival]
        + (f" (seed {seed})" if arrival == "random" else "")
    )

    lengths = np.asarray(pc.binary_length(ids), np.int64)
    size = np.r_[0, np.cumsum(lengths[earlier])][offsets[:-1]] + np.cumsum(lengths)
    cuts = [0, *(np.flatnonzero(np.diff(size // _BYTES_PER_CHUNK)) + 1), n]
    return pa.concat_tables(
        event_table(
            **{name: column[start:stop] for name, column in columns.items()},
            neighbors=pa.ListArray.from_arrays(
                pa.array(offsets[start : stop + 1] - offsets[start], pa.int32()),
                ids.take(earlier[offsets[start] : offsets[stop]]).cast(pa.string()),
            ),
        )
        for start, stop in pairwise(cuts)
    )


def _arrival_order(graph: Graph, arrival: str, seed: int) -> Ints:
    n = len(graph.ids)
    if arrival == "random":
        # NumPy promises the raw stream of a seed, but not what `permutation` makes of it.
        return np.argsort(np.random.PCG64(seed).random_raw(n), kind="stable")
    if arrival == "left-first" and graph.is_right is not None:
        return np.argsort(graph.is_right, kind="stable")
    if arrival == "id":
        ids = pc.utf8_slice_codeunits(graph.ids, 2) if graph.prefixed else graph.ids
        if matches(ids, r"-?\d{1,38}").all():
            ids = pc.cast(ids, pa.decimal128(38))
        return np.asarray(pc.sort_indices(ids), np.int64)
    return np.arange(n)


def _simple_edges(
    tails: Ints, heads: Ints, n: int, mirrored: bool, note: Notify
) -> tuple[Ints, Ints]:
    """Each edge once, sorted by its later end and then its earlier one."""
    proper = tails != heads
    keys = (np.maximum(tails, heads) * n + np.minimum(tails, heads)) * 2 + (tails < heads)
    directed = distinct(keys[proper])
    edges = distinct(directed >> 1)
    dropped = {
        "self-loop": len(tails) - proper.sum(),
        "repeated edge": proper.sum() - len(directed),
        "reversed edge": 0 if mirrored else len(directed) - len(edges),
    }
    if any(dropped.values()):
        listed = ", ".join(counted(count, what) for what, count in dropped.items() if count)
        note(f"dropped {listed}" + (" (direction is ignored)" if dropped["reversed edge"] else ""))
    return edges // max(n, 1), edges % max(n, 1)


def distinct(values: Ints) -> Ints:
    """As ``np.unique``, which hashes and is several times slower on many distinct values."""
    values = np.sort(values)
    return values[np.r_[True, values[1:] != values[:-1]]] if len(values) else values
