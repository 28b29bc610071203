"""A cheap cover of a round's edges. The guarantee does not depend on how cheap."""

from ocvc_transforms.algorithms.round_graph import RoundGraph
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Floats, Ints, Octets
from ocvc_transforms.native.heap import Heap


class Choice:
    """Take a leaf's neighbour if it is no dearer, or else the lowest price for each open edge.

    Then drop, dearest first, each vertex whose neighbours are all in the cover. O(m log m).
    """

    def __init__(self, graph: RoundGraph) -> None:
        self.graph = graph
        self.price, self.covered = Floats(), Octets()
        self._leaves, self._heap, self._queued_degree = Ints(), Heap(), Ints()
        self._number = Floats(bytes(8))

    def run(self) -> None:
        """Extend the graph's ``chosen`` until it covers every edge that ``covered`` does not."""
        graph = self.graph
        for vertex in range(graph.size):
            graph.shut.at[vertex] = self.covered.at[vertex] | graph.chosen.at[vertex]
        graph.open()
        self._leaves.reserve(graph.size)
        for vertex in range(graph.size):
            self._note_if_leaf(vertex)
        self._take_beside_leaves()
        if graph.open_edges > 0:
            self._take_by_price()
        self._drop_needless()

    def _take_by_price(self) -> None:
        graph, heap = self.graph, self._heap
        self._queued_degree.resize(graph.size)
        heap.keys.size = heap.items.size = 0
        for i in range(graph.size):
            self._queue(i)
        while graph.open_edges > 0:
            vertex = heap.pop()
            if graph.degree.at[vertex] == self._queued_degree.at[vertex]:
                self._take(vertex)
                self._take_beside_leaves()
            else:  # It has lost edges, so it belongs further back.
                self._queue(vertex)

    def _queue(self, vertex: int) -> None:
        self._queued_degree.at[vertex] = degree = self.graph.degree.at[vertex]
        if degree > 0:
            self._heap.push(self._key(self.price.at[vertex] / degree), vertex)

    def _take_beside_leaves(self) -> None:
        graph, leaves = self.graph, self._leaves
        while leaves.size > 0:
            leaves.size -= 1
            leaf = leaves.at[leaves.size]
            if graph.degree.at[leaf] == 1:
                neighbor = graph.open_neighbors.at[graph.gather(leaf) - 1]
                if self.price.at[neighbor] <= self.price.at[leaf]:
                    self._take(neighbor)

    def _take(self, vertex: int) -> None:
        graph = self.graph
        graph.chosen.at[vertex] = True
        for arc in range(graph.start.at[vertex], graph.close(vertex)):
            self._note_if_leaf(graph.open_neighbors.at[arc])

    def _note_if_leaf(self, vertex: int) -> None:
        if self.graph.degree.at[vertex] == 1:
            self._leaves.at[self._leaves.size] = vertex
            self._leaves.size += 1

    def _drop_needless(self) -> None:
        graph, heap = self.graph, self._heap
        heap.keys.size = heap.items.size = 0
        for i in range(graph.size):
            if graph.chosen.at[i] and self._is_needless(i):
                heap.push(-self._key(self.price.at[i]), i)
        while heap.keys.size > 0:
            vertex = heap.pop()
            graph.chosen.at[vertex] = not self._is_needless(vertex)

    def _is_needless(self, vertex: int) -> bool:
        graph = self.graph
        for arc in range(graph.start.at[vertex], graph.start.at[vertex + 1]):
            neighbor = graph.neighbors.at[arc]
            if not (graph.chosen.at[neighbor] | self.covered.at[neighbor]):
                return False
        return True

    def _key(self, price: float) -> int:
        """An integer for the heap. Floats that are not negative are in the order of their bits."""
        self._number.at[0] = abs(price)
        return pointers.longs(self._number.store)[0]
