"""Walks a NetworkX graph's adjacency into columns, with no Python object for each edge."""

from collections.abc import Mapping
from typing import Any

from ocvc_transforms.native.columns import Ints, Longs


def neighbor_lists(
    adjacency: Mapping[Any, Mapping[Any, Any]], nodes: list[Any], directed: bool
) -> tuple[Longs, Ints]:
    """Each node's neighbours as places in ``nodes``, in CSR form and without self-loops.

    Both ends of an undirected edge know it, so only the later one lists it.
    """
    count = len(nodes)
    # Nodes are often 0, 1, 2, ..., and then each is its own place, which saves a hash lookup.
    numbered = set(map(type, nodes)) == {int} and nodes == list(range(count))
    places = dict(zip(nodes, range(count), strict=True))
    starts, listed = Longs(), Ints()
    starts.append(0)
    for place in range(count):
        row = adjacency[nodes[place]]
        neighbors = row if type(row) is dict else dict(row)  # A view's rows are other mappings.
        for neighbor in neighbors:
            other = neighbor if numbered and type(neighbor) is int else places[neighbor]
            if other < place or (directed and other != place):
                if not 0 <= other < count:  # The sweep checks no index.
                    raise KeyError(neighbor)
                listed.append(other)
        starts.append(listed.size)
    return starts, listed
