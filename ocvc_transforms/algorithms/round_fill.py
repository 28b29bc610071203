"""A maximal matching of a round's edges, which serves first the vertices with least choice."""

from ocvc_transforms.algorithms.round_graph import RoundGraph
from ocvc_transforms.native.columns import Floats, Ints

INFINITY = float("inf")


class Fill:
    """Match the vertex with the fewest open edges to its neighbour with the fewest, and repeat.

    Each step fills an end, and so closes about as many edges as it read: O(m) in all.

    Karp and Sipser, "Maximum matchings in sparse random graphs", 1981.
    """

    def __init__(self, graph: RoundGraph) -> None:
        self.graph = graph
        self.weight, self.room = Floats(), Floats()
        self.ones, self.others, self.amounts = Ints(), Ints(), Floats()
        self._top, self._vertex, self._below, self._fewest = Ints(), Ints(), Ints(), 0

    def run(self) -> None:
        """Use up ``room`` until each edge has a full end, or two ends that are ``chosen``."""
        graph, room = self.graph, self.room.at
        for i in range(graph.size):
            graph.shut.at[i] = room[i] == 0.0
        graph.open()
        self.ones.size = self.others.size = self.amounts.size = 0
        if graph.open_edges > 0:
            self._stack_all()
        while graph.open_edges > 0:
            vertex = self._next_vertex()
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

    def _stack_all(self) -> None:
        graph = self.graph
        self._top.resize(graph.size)
        self._vertex.reserve(graph.size + graph.open_edges)
        self._below.reserve(graph.size + graph.open_edges)
        self._vertex.size, self._fewest = 0, graph.size
        for degree in range(graph.size):
            self._top.at[degree] = -1
        for vertex in range(graph.size):
            self._stack(vertex)

    def _stack(self, vertex: int) -> None:
        degree, entry = self.graph.degree.at[vertex], self._vertex.size
        if degree > 0:
            self._vertex.at[entry], self._below.at[entry] = vertex, self._top.at[degree]
            self._top.at[degree], self._vertex.size = entry, entry + 1
            self._fewest = min(self._fewest, degree)

    def _next_vertex(self) -> int:
        """A vertex with the fewest open edges, among those that have any."""
        while True:
            entry = self._top.at[self._fewest]
            if entry < 0:
                self._fewest += 1
            elif self.graph.degree.at[self._vertex.at[entry]] == self._fewest:
                return self._vertex.at[entry]
            else:
                self._top.at[self._fewest] = self._below.at[entry]

    def _best_neighbor(self, vertex: int, least_room: float) -> int:
        """Of those with so much room, the one with the fewest open edges, then the least full."""
        graph, degree, best = self.graph, self.graph.degree.at, -1
        for arc in range(graph.start.at[vertex], graph.gather(vertex)):
            neighbor = graph.open_neighbors.at[arc]
            if best >= 0 and degree[neighbor] > degree[best]:
                continue
            if self.room.at[neighbor] >= least_room and (
                best < 0
                or degree[neighbor] < degree[best]
                or self._free_share(neighbor) > self._free_share(best)
            ):
                best = neighbor
        return best

    def _free_share(self, vertex: int) -> float:
        room = self.room.at[vertex]
        return 1.0 if room == INFINITY else room / self.weight.at[vertex]

    def _use(self, vertex: int, amount: float) -> None:
        graph = self.graph
        self.room.at[vertex] -= amount
        if self.room.at[vertex] == 0.0:
            for arc in range(graph.start.at[vertex], graph.close(vertex)):
                self._stack(graph.open_neighbors.at[arc])
