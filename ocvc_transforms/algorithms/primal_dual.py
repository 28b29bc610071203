"""The paper's fractional matching."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.allowance import shared_allowance
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.native.columns import Ints


class PrimalDual(Rule):
    """Match what GreedyAllocation is about to spend, over beta, in proportion to the water.

    So the matching is always the cover over beta, and at least the optimum over beta.
    An arrival takes one pass over its edges.

    Wang and Wong, "Online Vertex Cover and Matching: Beating the Greedy Algorithm", section 5.
    """

    def __init__(self, allocation: Allocation) -> None:
        Rule.__init__(self, allocation)
        self.allowance = shared_allowance(allocation.curve, allocation.beta)

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        weight, potential = ledger.weight.at, ledger.potential.at
        level, basin = ledger.level, ledger.basin
        if weight[vertex] == 0.0:
            return
        rate, spill_rate = 1.0 / self.beta, 0.0
        if level < 1.0:
            water = basin.budget if basin.spill_width > 0.0 else basin.water
            if water > 0.0:
                rate *= 1.0 + (1.0 - level) / water
            if basin.spill_width > 0.0:  # It lifts nobody, so it carries only the newcomer's cost.
                spill_rate = (1.0 - level) / water / self.beta
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            amount = 0.0
            if potential[neighbor] < level:
                amount = weight[neighbor] * (level - potential[neighbor]) * rate
            if spill_rate > 0.0:
                spilt = basin.spill(potential[neighbor], weight[neighbor] / weight[vertex])
                amount += weight[vertex] * (spilt * spill_rate)
            if amount > 0.0:
                ledger.match(vertex, neighbor, amount)

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        """Beyond the paper: if the cover grew, match all that both allowances have room for."""
        if ledger.due > 0.0:
            slack = min(self._slack(ledger, vertex), self._slack(ledger, neighbor))
            ledger.match(vertex, neighbor, max(slack, ledger.due))

    def _slack(self, ledger: Ledger, vertex: int) -> float:
        allowed = ledger.weight.at[vertex] * self.allowance.at(ledger.potential.at[vertex])
        return allowed - ledger.load.at[vertex]
