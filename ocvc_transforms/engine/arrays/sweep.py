"""Feeds a whole graph in CSR form to a kernel. ``arrays.py`` checks the arrays first."""

import numpy as np

from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.errors import InputError
from ocvc_transforms.native.columns import Floats, Ints, Longs, Octets

# Up to here, sorting a row by insertion is faster than a call to NumPy.
SHORT_ROW = 64


class Sweep:
    """Each edge is revealed by its later end, whichever end lists it."""

    def __init__(self, starts: Longs, listed: Ints, weights: Floats, sides: Octets) -> None:
        self.starts = starts
        self.listed = listed
        self.weights = weights
        self.sides = sides
        self.vertices = weights.size
        self.row = Ints()
        self.neighbors = Ints()
        self.awaited_ends = Longs()
        self.awaiting = Ints()

        self.levels = Floats(bytes(8 * self.vertices))
        self.matched_newcomers = Ints()
        self.matched_neighbors = Ints()
        self.amounts = Floats()

    def run(self, kernel: Kernel, check_edges: bool, one_sided: bool) -> None:
        self._transpose_forward_edges()
        kernel.resize(self.vertices)
        for vertex in range(self.vertices):
            self._gather(vertex)
            if vertex + 2 < self.vertices:
                self._prefetch(kernel, vertex)
            if check_edges:
                self._check_edges(vertex, one_sided)
            kernel.arrive(vertex, self.weights.at[vertex], self.sides.at[vertex], self.neighbors)
            self.levels.at[vertex] = kernel.level
            for i in range(kernel.matched.size):
                self.matched_newcomers.append(vertex)
                self.matched_neighbors.append(kernel.matched.at[i])
                self.amounts.append(kernel.amounts.at[i])

    def _prefetch(self, kernel: Kernel, vertex: int) -> None:
        """Fetch the rows of the next two arrivals' neighbours, each in its own step."""
        for i in range(self.starts.at[vertex + 1], self.starts.at[vertex + 2]):
            kernel.prefetch_rest(self.listed.at[i])
        for i in range(self.starts.at[vertex + 2], self.starts.at[vertex + 3]):
            kernel.prefetch(self.listed.at[i])

    def _transpose_forward_edges(self) -> None:
        """A counting sort that lists, for each vertex, the earlier ones that name it."""
        starts = self.starts.at
        listed = self.listed.at
        self.awaited_ends.resize(self.vertices + 1)
        ends = self.awaited_ends.at
        for vertex in range(self.vertices):
            for i in range(starts[vertex], starts[vertex + 1]):
                if listed[i] > vertex:
                    ends[listed[i] + 1] += 1
                elif listed[i] == vertex:
                    raise InputError(f"vertex {vertex} lists itself: remove the diagonal")
        for vertex in range(self.vertices):
            ends[vertex + 1] += ends[vertex]
        if ends[self.vertices] == 0:
            return
        self.awaiting.resize(ends[self.vertices])
        awaiting = self.awaiting.at
        for vertex in range(self.vertices):
            for i in range(starts[vertex], starts[vertex + 1]):
                if listed[i] > vertex:
                    awaiting[ends[listed[i]]] = vertex
                    ends[listed[i]] += 1

    def _gather(self, vertex: int) -> None:
        """Set ``neighbors`` to the vertex's earlier neighbours, ascending and once each."""
        self._sort_backward_edges(vertex)
        at = self.awaited_ends.at[vertex - 1] if vertex > 0 else 0
        end = self.awaited_ends.at[vertex]
        self.neighbors.resize(self.row.size + end - at)
        neighbors = self.neighbors.at
        row = self.row.at
        awaiting = self.awaiting.at
        count = i = 0
        last = -1
        while i < self.row.size or at < end:
            if at == end or (i < self.row.size and row[i] <= awaiting[at]):
                neighbor = row[i]
                i += 1
            else:
                neighbor = awaiting[at]
                at += 1
            neighbors[count] = neighbor
            count += neighbor != last
            last = neighbor
        self.neighbors.size = count

    def _sort_backward_edges(self, vertex: int) -> None:
        start = self.starts.at[vertex]
        end = self.starts.at[vertex + 1]
        self.row.resize(end - start)
        row = self.row.at
        count = 0
        for i in range(start, end):
            neighbor = self.listed.at[i]
            if neighbor < vertex:
                place = count
                while count <= SHORT_ROW and place > 0 and row[place - 1] > neighbor:
                    row[place] = row[place - 1]
                    place -= 1
                row[place] = neighbor
                count += 1
        self.row.size = count
        if count > SHORT_ROW:
            np.frombuffer(self.row.store, np.int32, count).sort()

    def _check_edges(self, vertex: int, one_sided: bool) -> None:
        side = self.sides.at[vertex]
        for i in range(self.neighbors.size):
            neighbor = self.neighbors.at[i]
            if side != 0 and side == self.sides.at[neighbor]:
                raise InputError(f"vertices {neighbor} and {vertex} are adjacent and on one side")
            if self.weights.at[vertex] > 1e300 and self.weights.at[neighbor] > 1e300:
                raise InputError(
                    f"vertices {neighbor} and {vertex} are adjacent and both weigh infinity,"
                    " so nothing can cover their edge"
                )
            if one_sided and side == 1:
                raise InputError(
                    f"LEFT vertex {vertex} arrives after its neighbour {neighbor}, which a"
                    " one-sided allocation does not allow: use allocation='general'"
                )
