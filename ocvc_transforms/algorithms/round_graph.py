"""One round's edges as a graph of their own, in a form that their order does not affect."""

from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Ints, Longs, Octets
from ocvc_transforms.native.sorting import Sorter


class RoundGraph:
    """Vertices numbered from 0 by rank, each with its distinct neighbours in rising order.

    Each pass over it first opens some of the edges, and then closes vertices until none is open.
    """

    def __init__(self) -> None:
        self.size = self.edges = self.open_edges = 0
        self.slot, self.start, self.degree = Ints(), Longs(), Ints()
        self.neighbors, self.open_neighbors = Ints(), Ints()
        self.shut = Octets()
        self._number, self._sorter, self._first_edge = Ints(), Sorter(), Longs()

    def build(self, rank: Longs, tails: Ints, heads: Ints) -> None:
        """Become the graph of these edges between slots."""
        self._number_vertices(rank, tails, heads)
        self._sort_edges(tails, heads)
        self._list_neighbors()
        self.shut.resize(self.size)
        for vertex in range(self.size):
            self._number.at[self.slot.at[vertex]] = 0

    def _number_vertices(self, rank: Longs, tails: Ints, heads: Ints) -> None:
        self._number.reserve(rank.size)
        number, sorter = self._number.at, self._sorter
        sorter.clear(min(rank.size, 2 * tails.size))
        for i in range(2 * tails.size):
            slot = heads.at[i >> 1] if i & 1 else tails.at[i >> 1]
            if not number[slot]:
                number[slot] = 1
                sorter.add(rank.at[slot], slot)
        sorter.sort()
        self.size = sorter.items.size
        self.slot.resize(self.size)
        for vertex in range(self.size):
            self.slot.at[vertex] = sorter.items.at[vertex]
            number[sorter.items.at[vertex]] = vertex + 1

    def _sort_edges(self, tails: Ints, heads: Ints) -> None:
        """Of an edge's repeats, keep one that leaves the lower end, if any does."""
        number, sorter = self._number.at, self._sorter
        sorter.clear(tails.size)
        for i in range(tails.size):
            tail, head = number[tails.at[i]] - 1, number[heads.at[i]] - 1
            sorter.add(2 * _edge_key(tail, head) + (tail > head), i)
        sorter.sort()
        keys, places, kept = sorter.keys.at, sorter.items.at, 0
        for i in range(tails.size):
            if kept == 0 or keys[i] >> 1 != keys[kept - 1]:
                keys[kept], places[kept] = keys[i] >> 1, places[i]
                kept += 1
        self.edges = kept

    def _list_neighbors(self) -> None:
        self.start.resize(self.size + 1)
        self._first_edge.resize(self.size + 1)
        self.degree.resize(self.size)
        self.neighbors.resize(2 * self.edges)
        self.open_neighbors.resize(2 * self.edges)
        keys, start, degree = self._sorter.keys.at, self.start.at, self.degree.at
        first_edge, neighbors = self._first_edge.at, self.neighbors.at
        for vertex in range(self.size):
            degree[vertex] = first_edge[vertex + 1] = 0
        for i in range(self.edges):
            first_edge[(keys[i] >> 31) + 1] += 1
            degree[keys[i] & 0x7FFFFFFF] += 1
        for vertex in range(self.size):
            start[vertex + 1] = start[vertex] + degree[vertex] + first_edge[vertex + 1]
            first_edge[vertex + 1] += first_edge[vertex]
            degree[vertex] = 0
        for i in range(self.edges):
            low, high = keys[i] >> 31, keys[i] & 0x7FFFFFFF
            neighbors[start[low] + degree[low]] = high
            neighbors[start[high] + degree[high]] = low
            degree[low] += 1
            degree[high] += 1

    def place_of(self, one: int, other: int) -> int:
        """The index in ``tails`` and ``heads`` of the edge between two vertices."""
        key, vertex = _edge_key(one, other), min(one, other)
        low, high = self._first_edge.at[vertex], self._first_edge.at[vertex + 1]
        while high - low > 1:
            middle = (low + high) >> 1
            if self._sorter.keys.at[middle] <= key:
                low = middle
            else:
                high = middle
        return self._sorter.items.at[low]

    def open(self) -> None:
        """Open each edge of which neither end is ``shut``."""
        start, shut = self.start.at, self.shut.at
        neighbors, open_neighbors, ends = self.neighbors.at, self.open_neighbors.at, 0
        for vertex in range(self.size):
            end = start[vertex]
            for arc in range(start[vertex], end if shut[vertex] else start[vertex + 1]):
                open_neighbors[end] = neighbor = neighbors[arc]
                end += 1 - shut[neighbor]
            self.degree.at[vertex] = end - start[vertex]
            ends += end - start[vertex]
        self.open_edges = ends // 2

    def prefetch(self, vertex: int) -> None:
        """Start loading the open neighbours of a vertex that may be gathered soon."""
        pointers.prefetch(self.open_neighbors.at, self.start.at[vertex])

    def gather(self, vertex: int) -> int:
        """Where the vertex's ``open_neighbors`` stop, after dropping those that have closed."""
        open_neighbors, shut = self.open_neighbors.at, self.shut.at
        arc = end = self.start.at[vertex]
        stop = end + self.degree.at[vertex]
        while end < stop:
            open_neighbors[end] = neighbor = open_neighbors[arc]
            end += 1 - shut[neighbor]
            pointers.prefetch(self.degree.at, neighbor)
            pointers.prefetch(self.start.at, neighbor)
            arc += 1
        return stop

    def close(self, vertex: int) -> int:
        """Close a vertex's edges. Returns where the ``open_neighbors`` that it had stop."""
        stop = self.gather(vertex)
        for arc in range(self.start.at[vertex], stop):
            self.degree.at[self.open_neighbors.at[arc]] -= 1
        self.open_edges -= self.degree.at[vertex]
        self.degree.at[vertex], self.shut.at[vertex] = 0, True
        return stop


def _edge_key(tail: int, head: int) -> int:
    """The lower end and then the higher, in 31 bits each."""
    return min(tail, head) << 31 | max(tail, head)
