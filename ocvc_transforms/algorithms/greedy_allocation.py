"""The paper's fractional cover."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.allowance import shared_allowance
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.local_ratio import LocalRatio
from ocvc_transforms.algorithms.rule import Cover, Rule
from ocvc_transforms.native.columns import Ints

INFINITY = float("inf")


class GreedyAllocation(Cover):
    """Lift the neighbours to the highest level y that costs at most w * f(y), and take 1 - y.

    The cover costs at most beta times the optimum: 1.901 under the general allocation f, and
    1.582 under the one-sided one. An arrival takes a few passes over its edges.

    Wang and Wong, "Online Vertex Cover and Matching: Beating the Greedy Algorithm", section 3.1.
    """

    def __init__(self, allocation: Allocation) -> None:
        Cover.__init__(self, allocation)
        self.allowance = shared_allowance(allocation.curve, allocation.beta)
        self.late_guarantee = self.allowance.late_guarantee

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        weight, potential = ledger.weight.at, ledger.potential.at
        if weight[vertex] == INFINITY:
            return
        ledger.basin.clear(neighbors.size)
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if potential[neighbor] < 1.0 and weight[neighbor] > 0.0:
                width = weight[neighbor] / weight[vertex] if weight[vertex] > 0.0 else INFINITY
                ledger.basin.add(potential[neighbor], width)
        ledger.level = ledger.basin.fill()

    def lift(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        weight, potential, level = ledger.weight.at, ledger.potential.at, ledger.level
        cost = weight[vertex] * (1.0 - level) if level < 1.0 else 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if potential[neighbor] < level:
                cost += weight[neighbor] * (level - potential[neighbor])
                ledger.lift(neighbor)
        potential[vertex] = 1.0 - level
        ledger.cover_cost += cost

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        """Beyond the paper: raise both ends so that their allowances grow by the same amount."""
        if ledger.is_covered(vertex, neighbor):
            return
        weight, potential, allowance = ledger.weight.at, ledger.potential.at, self.allowance
        own, theirs = allowance.growth(potential[vertex]), allowance.growth(potential[neighbor])
        level = allowance.meet(
            weight[neighbor], potential[neighbor], theirs, weight[vertex], potential[vertex], own
        )
        cost = self.lift_ends(ledger, vertex, neighbor, level)
        # The heavier end's rise may be too small to have any digits.
        lighter = vertex if weight[vertex] < weight[neighbor] else neighbor
        before = own if lighter == vertex else theirs
        ledger.due = weight[lighter] * max(allowance.growth(potential[lighter]) - before, 0.0)
        ledger.shortfall += cost / self.beta - ledger.due

    def lift_ends(self, ledger: Ledger, vertex: int, neighbor: int, level: float) -> float:
        """Raise the neighbour to the level and the vertex to 1 - level. Returns the cost."""
        weight, potential, cost = ledger.weight.at, ledger.potential.at, 0.0
        if potential[neighbor] < level:
            cost += weight[neighbor] * (level - potential[neighbor])
            ledger.level = level
            ledger.lift(neighbor)
        if potential[vertex] < 1.0 - level:
            cost += weight[vertex] * ((1.0 - level) - potential[vertex])
            potential[vertex] = 1.0 - level
        ledger.cover_cost += cost
        return cost

    def integral_rule(self, allocation: Allocation) -> Rule:
        return LocalRatio(allocation)
