"""A graph revealed an edge at a time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import (
    GraphArrays,
    distinct,
    events_with_neighbors,
    first_appearances,
    note_size,
    note_unweighted,
    places_in_groups,
    vertex_columns,
    with_side_prefix,
)
from ocvc_transforms.formats.edges.weights import VertexWeights
from ocvc_transforms.formats.storage.text import Notify
from ocvc_transforms.values.arrays import Floats, Int64s, Mask, Strings, counted


def edge_events(graph: GraphArrays, graph_id: str, note: Notify) -> pa.Table:
    """An EDGE event for each edge, repeats included. Vertices without an edge arrive last.

    An event has a weight and a side for its own vertex only. So a new target that needs them is
    that vertex or, if the source is new as well, arrives just before. Sending all vertices first
    would make every edge late.
    """
    kept = np.flatnonzero(_is_revealed(graph, note))
    tails, heads = graph.tails[kept], graph.heads[kept]
    first = first_appearances(np.c_[tails, heads].ravel(), len(graph.ids))
    is_new = np.zeros((len(kept), 2), bool)
    is_new.ravel()[first] = True
    special = is_new[:, 1] & _differs_from_default(graph, tails, heads)
    turned, ahead = special & ~is_new[:, 0], np.flatnonzero(special & is_new[:, 0])
    tails, heads = np.where(turned, heads, tails), np.where(turned, tails, heads)
    lone = np.ones(len(graph.ids), bool)
    lone[tails[is_new.any(axis=1)]] = lone[heads[is_new.any(axis=1)]] = False

    vertices = np.r_[np.insert(tails, ahead, heads[ahead]), np.flatnonzero(lone)]
    neighbors = np.r_[np.insert(heads, ahead, -1), np.full(lone.sum(), -1)]
    times = None
    if graph.times is not None and graph.edge_times is not None:
        times = graph.edge_times[kept]
        times = np.r_[np.insert(times, ahead, times[ahead]), graph.times[lone]]
        times = np.maximum.accumulate(times)
    if graph.graphs is not None:
        order = np.argsort(graph.graphs[vertices], kind="stable")
        vertices, neighbors = vertices[order], neighbors[order]
        times = None if times is None else times[order]

    columns = vertex_columns(graph, graph_id, vertices, note)
    is_edge = neighbors >= 0
    columns["kind"] = pa.array(["ARRIVAL", "EDGE"]).take(is_edge.view(np.int8))
    if times is not None:
        columns["event_time"] = pa.array(times, pa.timestamp("us", "UTC"))
    late = len(kept) - np.count_nonzero(is_new.any(axis=1))
    remark = f", in {'file' if times is None else 'time'} order; {late:,} between present vertices"
    note_size(graph, len(kept), "edges", remark, note)
    offsets = np.r_[0, np.cumsum(is_edge)]
    return events_with_neighbors(columns, offsets, graph.ids, neighbors[is_edge])


def lasting_graph_events(
    graph: GraphArrays, graph_id: str, listed: VertexWeights | None, note: Notify
) -> pa.Table:
    """One EDGE event for each edge, whatever else the file holds."""
    graphs = pa.repeat(graph_id, len(graph.ids))
    if graph.graphs is not None and graph.graph_ids is not None:
        graphs = graph.graph_ids.take(graph.graphs)
    bare = graph.bare_ids
    ids = bare if graph.is_right is None else with_side_prefix(bare, graph.is_right)
    ends = np.c_[graph.tails, graph.heads]
    ends = ends[_is_revealed(graph, note)] if graph.mirrored else ends

    if listed:
        graph.weigh(np.arange(len(ids)), listed.of_all(graphs, ids, bare))
    weights = graph.end_weights
    if graph.weights is not None:
        own = graph.weights[ends]
        weights = own if weights is None else np.where(np.isnan(weights), own, weights)
    if weights is not None:
        note_unweighted(len(distinct(ends[np.isnan(weights)])), note)
    if lone := len(ids) - np.count_nonzero(np.bincount(ends.ravel())):
        note(f"left out {counted(lone, 'vertex', 'vertices')} without edges")
    graph.prefixed = False
    remark = "" if graph.is_right is None else ", with L: or R: before each id"
    note_size(graph, len(ends), "edges", remark, note)

    tails, heads = ends.T
    is_right = None if graph.is_right is None else graph.is_right[tails]
    return lasting_events(
        graphs.take(tails), ids.take(tails), ids.take(heads), graph.edge_times, weights, is_right
    )


def lasting_events(
    graphs: Strings,
    sources: Strings,
    targets: Strings,
    times: Int64s | None,
    weights: Floats | None,
    is_right: Mask | None,
) -> pa.Table:
    """Numbered EDGE events. ``weights`` has a row for each, and ``is_right`` its source's side."""
    graphs, sources, targets = (
        one.combine_chunks() if isinstance(one, pa.ChunkedArray) else one
        for one in (graphs, sources, targets)
    )
    columns = {
        "graph_id": graphs,
        "vertex_id": sources,
        "sequence": places_in_groups(np.asarray(pc.dictionary_encode(graphs).indices)),
        "kind": pa.repeat("EDGE", len(graphs)),
    }
    if times is not None:
        columns["event_time"] = pa.array(times, pa.timestamp("us", "UTC"))
    if weights is not None:
        columns["weight"], columns["neighbor_weight"] = np.where(np.isnan(weights), 1, weights).T
    if is_right is not None:
        columns["side"] = pa.array(["LEFT", "RIGHT"]).take(is_right.astype(np.int8))
    return events_with_neighbors(columns, np.arange(len(graphs) + 1), targets, None)


def _is_revealed(graph: GraphArrays, note: Notify) -> Mask:
    """Not a self-loop, nor the second listing in a format that lists an edge from both ends."""
    kept: Mask = graph.tails != graph.heads
    if loops := np.count_nonzero(~kept):
        note(f"dropped {counted(loops, 'self-loop')}")
    if graph.mirrored:
        pairs = np.maximum(graph.tails, graph.heads).astype(np.int64) * len(graph.ids)
        pairs += np.minimum(graph.tails, graph.heads)
        _, first, edge = np.unique(pairs, return_index=True, return_inverse=True)
        kept &= graph.tails == graph.tails[first[edge]]
    return kept


def _differs_from_default(graph: GraphArrays, tails: Int64s, heads: Int64s) -> Mask:
    """A new neighbour gets weight 1 and the side across from the event's vertex."""
    differs = np.zeros(len(heads), bool)
    if graph.weights is not None:
        differs |= ((graph.weights != 1) & ~np.isnan(graph.weights))[heads]
    if graph.is_right is not None:
        differs |= graph.is_right[tails] == graph.is_right[heads]
    return differs
