"""The paper's cover, with a step for late edges that keeps it within 2."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.allowance import complement
from ocvc_transforms.algorithms.greedy_allocation import GreedyAllocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Needs
from ocvc_transforms.native.columns import Floats, Ints


class MixedCover(GreedyAllocation):
    """Keep a matching M, never written, in which each vertex is at least as full as its potential.

    So the cover costs at most 2M. No vertex is fuller than a ceiling that rises with its potential,
    which leaves room to pay for any arrival. docs/mathematics/late-edges.md has the proof.
    """

    needs = Needs(two_sided=True)

    def __init__(self, allocation: Allocation) -> None:
        GreedyAllocation.__init__(self, allocation)
        self.late_guarantee = 2.0
        self.fullness = Floats()
        self.columns.append(self.fullness)
        self.totals: Floats = Floats(bytes(8))

    def enter(self, ledger: Ledger, vertex: int) -> None:
        self.fullness.at[vertex] = 1.0 if ledger.weight.at[vertex] == 0.0 else 0.0

    def lift(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        weight, fullness, level = ledger.weight.at, self.fullness.at, ledger.level
        poured = 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if fullness[neighbor] < level:  # It is about to be lifted, which reports its row.
                poured += weight[neighbor] * (level - fullness[neighbor])
                fullness[neighbor] = level
        needed = weight[vertex] * (1.0 - level) if level < 1.0 else 0.0
        if poured < needed:
            self._top_up(ledger, neighbors, needed - poured)
            poured = needed
        if poured > 0.0:
            self.totals.at[0] += poured
            fullness[vertex] = min(max(poured / weight[vertex], 1.0 - level), 1.0)
        GreedyAllocation.lift(self, ledger, vertex, neighbors)

    def _top_up(self, ledger: Ledger, neighbors: Ints, amount: float) -> None:
        """Share an amount among the neighbours at the level, by their room below its ceiling.

        What does not fit belongs to a neighbour so heavy that its fullness has no digit for it.
        """
        potential, fullness, level = ledger.potential.at, self.fullness.at, ledger.level
        ceiling = min(self.beta * self.allowance.at(level) - level, 1.0)
        room = 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if potential[neighbor] <= level and fullness[neighbor] < ceiling:
                room += ledger.weight.at[neighbor] * (ceiling - fullness[neighbor])
        share = amount / room if amount < room else 1.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if potential[neighbor] <= level and fullness[neighbor] < ceiling:
                fullness[neighbor] += share * (ceiling - fullness[neighbor])
                ledger.touch(neighbor)

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        """Match until the fullnesses sum to 1, then raise the potentials, the lighter first."""
        if ledger.is_covered(vertex, neighbor):
            return
        weight, potential, fullness = ledger.weight.at, ledger.potential.at, self.fullness.at
        light, heavy = vertex, neighbor
        if weight[light] > weight[heavy] or (
            weight[light] == weight[heavy] and fullness[light] < fullness[heavy]
        ):
            light, heavy = heavy, light
        gap = (1.0 - fullness[light]) - fullness[heavy]
        if gap > 0.0:
            share = weight[light] / weight[heavy]
            self.totals.at[0] += weight[light] * (gap / (1.0 + share))
            fullness[heavy] += share * (gap / (1.0 + share))
            target = fullness[heavy]
        else:
            target = max(potential[heavy], min(1.0 - fullness[light], fullness[heavy]))
        level = target if heavy == neighbor else max(complement(target), potential[neighbor])
        # The paper's matching gains nothing here, so its part in the lower bound must not.
        ledger.shortfall += self.lift_ends(ledger, vertex, neighbor, level) / self.beta
        fullness[light] = max(fullness[light], potential[light])
        ledger.touch(neighbor)

    def lower_bound(self, ledger: Ledger) -> float:
        return max(self.totals.at[0], GreedyAllocation.lower_bound(self, ledger))
