"""A graph revealed an edge at a time."""

import numpy as np
import pyarrow as pa

from ocvc_transforms.formats.edges.graph import (
    Graph,
    events_with_neighbors,
    first_appearances,
    note_size,
    vertex_columns,
)
from ocvc_transforms.formats.storage.text import Notify
from ocvc_transforms.formats.tables.source import Ints, Mask, counted


def edge_events(graph: Graph, graph_id: str, note: Notify) -> pa.Table:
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


def _is_revealed(graph: Graph, note: Notify) -> Mask:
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


def _differs_from_default(graph: Graph, tails: Ints, heads: Ints) -> Mask:
    """A new neighbour gets weight 1 and the side across from the event's vertex."""
    differs = np.zeros(len(heads), bool)
    if graph.weights is not None:
        differs |= ((graph.weights != 1) & ~np.isnan(graph.weights))[heads]
    if graph.is_right is not None:
        differs |= graph.is_right[tails] == graph.is_right[heads]
    return differs
