"""A cheap cover of a round's edges. The guarantee does not depend on how cheap."""

from ocvc_transforms.algorithms.round_graph import RoundGraph
from ocvc_transforms.native import pointers
from ocvc_transforms.native.buckets import Buckets
from ocvc_transforms.native.columns import Floats, Ints, Octets
from ocvc_transforms.native.sorting import Sorter

_GRADES = 1 << 16


class Choice:
    """Take a leaf's neighbour if it is no dearer, or else the lowest price for each open edge.

    Then drop, dearest first, each vertex whose neighbours are all in the cover. O(m log m).
    """

    def __init__(self, graph: RoundGraph) -> None:
        self.graph = graph
        self.price, self.covered, self.chosen = Floats(), Octets(), Octets()
        self._leaves, self._by_price, self._needless = Ints(), Buckets(), Sorter()
        self._number = Floats(bytes(8))

    def clear(self) -> None:
        self.chosen.resize(self.graph.size)
        for vertex in range(self.graph.size):
            self.chosen.at[vertex] = False

    def run(self) -> None:
        """Extend ``chosen`` until it covers every edge that ``covered`` does not."""
        graph = self.graph
        for vertex in range(graph.size):
            graph.shut.at[vertex] = self.covered.at[vertex] | self.chosen.at[vertex]
        graph.open()
        self._leaves.reserve(graph.size)
        for vertex in range(graph.size):
            self._note_if_leaf(vertex)
        self._take_beside_leaves()
        if graph.open_edges > 0:
            self._take_by_price()
        self._drop_needless()

    def _take_by_price(self) -> None:
        graph, queue, degree = self.graph, self._by_price, self.graph.degree.at
        cheapest, dearest = _GRADES, 0
        for i in range(graph.size):
            if degree[i] > 0:
                cheapest = min(cheapest, self._grade(i, degree[i]))
                dearest = max(dearest, self._grade(i, 1))
        queue.clear(dearest - cheapest + 1, graph.size + graph.open_edges)
        for i in range(graph.size):
            if degree[i] > 0:
                queue.push(self._grade(i, degree[i]) - cheapest, i)
        while graph.open_edges > 0:
            vertex = queue.pop()
            graph.prefetch(queue.likely_next())
            if degree[vertex] == 0:
                continue
            grade = self._grade(vertex, degree[vertex]) - cheapest
            if grade > queue.lowest:  # It has lost edges, so it belongs further back.
                queue.push(grade, vertex)
            else:
                self._take(vertex)
                self._take_beside_leaves()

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
        self.chosen.at[vertex] = True
        for arc in range(graph.start.at[vertex], graph.close(vertex)):
            self._note_if_leaf(graph.open_neighbors.at[arc])

    def _note_if_leaf(self, vertex: int) -> None:
        if self.graph.degree.at[vertex] == 1:
            self._leaves.at[self._leaves.size] = vertex
            self._leaves.size += 1
            self.graph.prefetch(vertex)

    def _drop_needless(self) -> None:
        graph, needless = self.graph, self._needless
        needless.clear(graph.size)
        for i in range(graph.size):
            if self.chosen.at[i] and self._is_needless(i):
                needless.add(-self._grade(i, 1), i)
        needless.sort()
        for i in range(needless.items.size):
            self.chosen.at[needless.items.at[i]] = not self._is_needless(needless.items.at[i])

    def _is_needless(self, vertex: int) -> bool:
        graph = self.graph
        for arc in range(graph.start.at[vertex], graph.start.at[vertex + 1]):
            neighbor = graph.neighbors.at[arc]
            if not (self.chosen.at[neighbor] | self.covered.at[neighbor]):
                return False
        return True

    def _grade(self, vertex: int, edges: int) -> int:
        """The price for each edge, on a scale of 32 steps to a doubling: a float's leading bits."""
        self._number.at[0] = self.price.at[vertex] / edges
        return (pointers.longs(self._number.store)[0] >> 47) & (_GRADES - 1)
