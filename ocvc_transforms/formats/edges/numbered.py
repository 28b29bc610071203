"""What the formats share that number their vertices and state how many there are."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import GraphArrays, graph_from_rows, with_side_prefix
from ocvc_transforms.formats.tables.rows import Rows
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import Int64s, Strings, counted
from ocvc_transforms.values.numbers import parse_integers

#: A size line costs nothing to write, so the vertices that only it names are capped.
MAX_ISOLATED_VERTICES = 1_000_000


def as_ids(numbers: Int64s) -> Strings:
    return pa.array(numbers).cast(pa.large_string())


def vertex_numbers(source: Source, rows: Rows, column: int) -> Int64s:
    source.refuse(rows.widths() <= column, rows.numbers, "{} lacks a vertex", rows.cells)
    return parse_integers(source, rows.column(column), rows.numbers, "a vertex's number")


def check_range(source: Source, numbers: Int64s, lines: Int64s, first: int, count: int) -> None:
    outside = (numbers < first) | (numbers >= first + count)
    if outside.any() and not source.options.ignore_size_line:
        raise source.error(
            f"vertex {numbers[outside][0]} is not among the size line's {first} to "
            f"{first + count - 1}; --ignore-size-line reads it as it is",
            lines[outside][0],
        )


def numbered_graph(
    source: Source, tails: Int64s, heads: Int64s, counts: list[int], first: int = 1
) -> GraphArrays:
    """``counts`` has the number of vertices, or that of each side if they are numbered apart.

    Vertices without edges follow the others.
    """
    encoded = pc.dictionary_encode(pa.array(np.c_[tails, heads].ravel()))
    ends = np.asarray(encoded.indices, np.int64).reshape(-1, 2)
    bipartite = len(counts) == 2
    graph = graph_from_rows(as_ids(np.asarray(encoded.dictionary)), ends, bipartite=bipartite)
    graph.prefix_ids()
    if (isolated := sum(counts) - len(graph.ids)) > max(MAX_ISOLATED_VERTICES, len(graph.ids)):
        source.note(f"left out {isolated:,} vertices without edges, which change no cost")
        return graph
    added = 0
    for side, count in enumerate(counts):
        seen = (tails, heads)[side] if bipartite else np.asarray(encoded.dictionary)
        unseen = np.ones(count, bool)
        unseen[seen[(seen >= first) & (seen < first + count)] - first] = False
        ids = as_ids(np.flatnonzero(unseen) + first)
        is_right = np.full(len(ids), side == 1)
        graph.add_isolated(with_side_prefix(ids, is_right) if bipartite else ids, is_right)
        added += len(ids)
    if added:
        source.note(f"{counted(added, 'vertex', 'vertices')} without edges come last")
    return graph
