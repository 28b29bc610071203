"""Walks a NetworkX graph's adjacency into columns, with no Python object for each edge."""

from collections.abc import Mapping
from typing import Any

from ocvc_transforms.native.columns import Ints, Longs

# A table of places may have this many rows for each node.
SPARSEST = 8


def neighbor_lists(
    rows: list[Mapping[Any, Any]], nodes: list[Any], directed: bool
) -> tuple[Longs, Ints]:
    """Each node's row of neighbours as places in ``nodes``, in CSR form and without self-loops.

    Both ends of an undirected edge know it, so only the later one lists it.
    """
    by_number = _places_by_number(nodes)
    by_node: dict[Any, int] = {}
    known = 0
    starts, listed = Longs(), Ints()
    starts.append(0)
    for place in range(len(nodes)):
        row = rows[place]
        neighbors = row if type(row) is dict else dict(row)  # A view's rows are other mappings.
        for neighbor in neighbors:
            number = neighbor if by_number.size > 0 and type(neighbor) is int else -1
            if 0 <= number < by_number.size:
                other = by_number.at[number]
            else:
                # Later nodes stay out while they can, since a miss is cheaper than a hit.
                while known < (len(nodes) if directed else place):
                    by_node[nodes[known]] = known
                    known += 1
                other = by_node.get(neighbor, place)
            if other < place or (directed and other != place):
                listed.append(other)
        starts.append(listed.size)
    return starts, listed


def _places_by_number(nodes: list[Any]) -> Ints:
    """Nodes are often small numbers, whose places need no hashing. Otherwise this is empty."""
    places = Ints()
    if set(map(type, nodes)) == {int} and min(nodes) >= 0 and max(nodes) < SPARSEST * len(nodes):
        places.resize(max(nodes) + 1)
        for place in range(len(nodes)):
            places.at[nodes[place]] = place
    return places
