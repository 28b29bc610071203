"""Feeds a whole graph in CSR form to a kernel. ``inputs.py`` checks the arrays first."""

import numpy as np

from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.algorithms.ledger import LEFT, NO_SIDE
from ocvc_transforms.errors import InputError
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Floats, Ints, Longs, Octets

# Up to here, sorting a row by insertion is faster than a call to NumPy.
SHORT_ROW = 64


class Sweep:
    """Each edge is revealed by its later end, whichever end lists it."""

    def __init__(self, starts: Longs, listed: Ints, weights: Floats, sides: Octets) -> None:
        self.starts, self.listed, self.weights, self.sides = starts, listed, weights, sides
        self.vertices = weights.size
        self.row, self.neighbors = Ints(), Ints()
        self.awaited_ends, self.awaiting = Longs(), Ints()
        self.id_starts, self.id_text = Longs(), Octets()

        self.edges = 0
        self.levels = Floats(bytes(8 * self.vertices))
        self.matched_newcomers, self.matched_neighbors, self.amounts = Ints(), Ints(), Floats()

    def name_vertices(self, starts: Longs, text: Octets) -> None:
        """The ids that a ranked kernel needs, laid out as the lists are."""
        self.id_starts, self.id_text = starts, text

    def run(self, kernel: Kernel, check_edges: bool, one_sided: bool) -> None:
        self._transpose_forward_edges()
        kernel.resize(self.vertices)
        for vertex in range(self.vertices):
            self._gather(vertex)
            if vertex + 2 < self.vertices:
                self._prefetch(kernel, vertex)
            if check_edges:
                self._check_edges(vertex, one_sided)
            if kernel.ranked:
                start = self.id_starts.at[vertex]
                kernel.set_rank(vertex, self.id_text, start, self.id_starts.at[vertex + 1] - start)
            self.edges += self.neighbors.size
            kernel.arrive(vertex, self.weights.at[vertex], self.sides.at[vertex], self.neighbors)
            self.levels.at[vertex] = kernel.level
            for i in range(kernel.matched.size):
                self.matched_newcomers.append(vertex)
                self.matched_neighbors.append(kernel.matched.at[i])
                self.amounts.append(kernel.amounts.at[i])

    def _prefetch(self, kernel: Kernel, vertex: int) -> None:
        """Start to fetch the next two arrivals' rows: a large graph mostly waits for memory."""
        for i in range(self.starts.at[vertex + 1], self.starts.at[vertex + 2]):
            row = self.listed.at[i]  # Slot 0 stands in for a covered one, which saves a branch.
            pointers.prefetch(kernel.residual.at, row * (1 - kernel.covered.at[row]))
            if not kernel.greedy:
                pointers.prefetch(kernel.load.at, row)
        for i in range(self.starts.at[vertex + 2], self.starts.at[vertex + 3]):
            pointers.prefetch(kernel.covered.at, self.listed.at[i])
            if not kernel.greedy:
                pointers.prefetch(kernel.potential.at, self.listed.at[i])
                pointers.prefetch(kernel.weight.at, self.listed.at[i])

    def _transpose_forward_edges(self) -> None:
        """A counting sort that lists, for each vertex, the earlier ones that name it."""
        starts, listed = self.starts.at, self.listed.at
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
        neighbors, row, awaiting = self.neighbors.at, self.row.at, self.awaiting.at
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
        start, end = self.starts.at[vertex], self.starts.at[vertex + 1]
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
            if side != NO_SIDE and side == self.sides.at[neighbor]:
                raise InputError(f"vertices {neighbor} and {vertex} are adjacent and on one side")
            if self.weights.at[vertex] > 1e300 and self.weights.at[neighbor] > 1e300:
                raise InputError(
                    f"vertices {neighbor} and {vertex} are adjacent and both weigh infinity,"
                    " so nothing can cover their edge"
                )
            if one_sided and side == LEFT:
                raise InputError(
                    f"LEFT vertex {vertex} arrives after its neighbour {neighbor}, which a"
                    " one-sided allocation does not allow: use allocation='general'"
                )
