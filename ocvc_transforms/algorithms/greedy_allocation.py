"""The paper's fractional cover."""

from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Cover
from ocvc_transforms.native.columns import Ints

INFINITY = float("inf")


class GreedyAllocation(Cover):
    """Lift the neighbours to the highest level y that costs at most w * f(y), and take 1 - y.

    The cover costs at most beta times the optimum: 1.901 under the general allocation f, and
    1.582 under the one-sided one. An arrival takes a few passes over its edges.

    Wang and Wong, "Online Vertex Cover and Matching: Beating the Greedy Algorithm", section 3.1.
    """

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
