"""A maximal matching of a round's edges, which serves first the vertices with least choice."""

from ocvc_transforms.algorithms.round_graph import RoundGraph
from ocvc_transforms.native.buckets import Buckets
from ocvc_transforms.native.columns import Floats, Ints, Longs
from ocvc_transforms.native.sorting import Sorter

INFINITY = float("inf")


class Fill:
    """Match the vertex with the fewest open edges to its neighbour with the fewest, and repeat.

    Each step fills an end, and so closes about as many edges as it read: O(m) after a sort.

    Karp and Sipser, "Maximum matchings in sparse random graphs", 1981.
    """

    def __init__(self, graph: RoundGraph) -> None:
        self.graph = graph
        self.weight, self.room = Floats(), Floats()
        self.turn, self._by_turn = Longs(), Sorter()
        self.ones, self.others, self.amounts = Ints(), Ints(), Floats()
        self._by_degree = Buckets()

    def run(self) -> None:
        """Use up ``room`` until each edge has a full end."""
        graph, room = self.graph, self.room.at
        for i in range(graph.size):
            graph.shut.at[i] = room[i] == 0.0
        graph.open()
        self.ones.size = self.others.size = self.amounts.size = 0
        self._queue_in_turn()
        while graph.open_edges > 0:
            vertex = self._by_degree.pop()
            graph.prefetch(self._by_degree.likely_next())
            if graph.degree.at[vertex] != self._by_degree.lowest:
                continue  # It has lost edges since, and was queued again if it had any left.
            neighbor = self._best_neighbor(vertex, 0.0)
            if room[vertex] > room[neighbor]:
                # Others with as few edges may be able to take it all: spread the load among them.
                vertex = self._best_neighbor(neighbor, room[neighbor])
            amount = min(room[vertex], room[neighbor])
            self.ones.append(vertex)
            self.others.append(neighbor)
            self.amounts.append(amount)
            self._use(vertex, amount)
            self._use(neighbor, amount)

    def _queue_in_turn(self) -> None:
        graph, by_turn = self.graph, self._by_turn
        by_turn.clear(graph.size)
        for vertex in range(graph.size):
            if graph.degree.at[vertex] > 0:
                by_turn.add(self.turn.at[vertex], vertex)
        by_turn.sort()
        self._by_degree.clear(graph.size, graph.size + graph.open_edges)
        for i in range(by_turn.items.size):
            self._queue(by_turn.items.at[i])

    def _queue(self, vertex: int) -> None:
        if self.graph.degree.at[vertex] > 0:
            self._by_degree.push(self.graph.degree.at[vertex], vertex)

    def _best_neighbor(self, vertex: int, least_room: float) -> int:
        """Of those with so much room, the one with the fewest open edges."""
        graph, degree, best = self.graph, self.graph.degree.at, -1
        for arc in range(graph.start.at[vertex], graph.gather(vertex)):
            neighbor = graph.open_neighbors.at[arc]
            if best >= 0 and degree[neighbor] > degree[best]:
                continue
            graph.prefetch(neighbor)
            if self.room.at[neighbor] >= least_room and (
                best < 0 or degree[neighbor] < degree[best] or self._wins_tie(neighbor, best)
            ):
                best = neighbor
        return best

    def _wins_tie(self, vertex: int, other: int) -> bool:
        """The less full wins, or else the one whose turn is earlier."""
        own, theirs = self._free_share(vertex), self._free_share(other)
        return own > theirs or (own == theirs and self.turn.at[vertex] < self.turn.at[other])

    def _free_share(self, vertex: int) -> float:
        room = self.room.at[vertex]
        return 1.0 if room == INFINITY else room / self.weight.at[vertex]

    def _use(self, vertex: int, amount: float) -> None:
        graph = self.graph
        self.room.at[vertex] -= amount
        if self.room.at[vertex] == 0.0:
            for arc in range(graph.start.at[vertex], graph.close(vertex)):
                self._queue(graph.open_neighbors.at[arc])
