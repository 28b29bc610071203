"""The integral cover of a graph without sides, and the greedy algorithm that is built on it."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Cover, Rule
from ocvc_transforms.native.columns import Ints


class LocalRatio(Rule):
    """Charge both ends of each edge until one is paid for, and cover with those that are.

    The charges are a matching, and the cover costs at most twice that, so at most twice the
    optimum. An arrival takes two passes over its edges.

    Bar-Yehuda and Even, Annals of Discrete Mathematics 25, 1985.
    """

    def __init__(self, allocation: Allocation, covers: bool = True, matches: bool = False) -> None:
        Rule.__init__(self, allocation)
        self.covers, self.matches = covers, matches

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        covered = ledger.covered.at
        for i in range(neighbors.size):
            if self.covers and covered[neighbors.at[i]]:
                continue
            if self._charge(ledger, vertex, neighbors.at[i]):
                # It covers all its edges, so neighbours that are paid for can wait until needed.
                if self.covers:
                    ledger.join(vertex)
                return
        for i in range(neighbors.size if self.covers else 0):
            if not covered[neighbors.at[i]]:
                ledger.join(neighbors.at[i])

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        if not self.covers:
            self._charge(ledger, vertex, neighbor)
        elif not (ledger.covered.at[vertex] or ledger.covered.at[neighbor]):
            ledger.join(vertex if self._charge(ledger, vertex, neighbor) else neighbor)

    def _charge(self, ledger: Ledger, vertex: int, neighbor: int) -> bool:
        """Returns whether the vertex is paid for. If it is not, the neighbour is."""
        residual = ledger.residual.at
        charge = min(residual[vertex], residual[neighbor])
        if charge > 0.0:
            residual[vertex] -= charge
            residual[neighbor] -= charge
            ledger.charged += charge
            ledger.touch(neighbor)
            if self.matches:
                ledger.match(vertex, neighbor, charge)
        return residual[vertex] == 0.0


class Greedy(Cover):
    """The baseline: local ratio's cover, with its charges as the matching. Both are within 2."""

    def __init__(self, allocation: Allocation) -> None:
        Cover.__init__(self, allocation)
        self.beta = self.late_guarantee = 2.0
        self.local_ratio = LocalRatio(allocation, True, True)

    def lift(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        self.local_ratio.arrive(ledger, vertex, neighbors)
        if ledger.covered.at[vertex]:
            ledger.level, ledger.potential.at[vertex] = 0.0, 1.0
        else:
            for i in range(ledger.joined.size):
                ledger.lift(ledger.joined.at[i])
        ledger.cover_cost = ledger.integral_cover_cost

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        self.local_ratio.connect(ledger, vertex, neighbor)
        ledger.potential.at[vertex] = 1.0 if ledger.covered.at[vertex] else 0.0
        if ledger.covered.at[neighbor] and ledger.level == 0.0:
            ledger.level = 1.0
            ledger.lift(neighbor)
        ledger.cover_cost = ledger.integral_cover_cost
