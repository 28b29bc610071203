"""Names the rules, and runs those that one graph has chosen, an arrival at a time."""

from ocvc_transforms.algorithms import ledger
from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.balanced import Balanced
from ocvc_transforms.algorithms.boosted import Boosted
from ocvc_transforms.algorithms.greedy_allocation import GreedyAllocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.local_ratio import Greedy, LocalRatio
from ocvc_transforms.algorithms.primal_dual import PrimalDual
from ocvc_transforms.algorithms.rounding import Rounding
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.native.columns import Column, Ints

MATCHING_RULES = {"paper": PrimalDual, "boosted": Boosted, "balanced": Balanced}
ALGORITHMS = ("primal-dual", "greedy-allocation", "greedy")
MATCHINGS = tuple(MATCHING_RULES)
MAX_FINITE_WEIGHT = 1e290  # Sums of billions of such weights stay finite.
NO_SIDE, LEFT, RIGHT = ledger.NO_SIDE, ledger.LEFT, ledger.RIGHT
_NO_SIDE = NO_SIDE  # A copy that the .pxd makes a C variable.


class Kernel(Ledger):
    """A ledger and its rules, on vertices that are slots which the caller assigns and reuses.

    Nothing here is checked: neighbours must be distinct live slots, weights must not be negative,
    and no edge may join two infinite weights or two vertices of one side.
    """

    def __init__(
        self, algorithm: str, allocation: Allocation, matching: str, threshold: float
    ) -> None:
        Ledger.__init__(self, allocation.curve, threshold)
        self.greedy = algorithm == "greedy"
        self.matching = self.with_sides = self.without_sides = Rule(allocation)
        self.cover = Greedy(allocation) if self.greedy else GreedyAllocation(allocation)
        if not self.greedy:
            self.with_sides, self.without_sides = Rounding(allocation), LocalRatio(allocation)
        if algorithm == "primal-dual":
            self.matching = MATCHING_RULES[matching](allocation)

    def arrive(self, vertex: int, weight: float, side: int, neighbors: Ints) -> None:
        self.weight.at[vertex] = self.residual.at[vertex] = weight
        self.potential.at[vertex] = self.load.at[vertex] = 0.0
        self.side.at[vertex], self.covered.at[vertex] = side, False
        self.raised.size = self.joined.size = self.changed.size = 0
        self.matched.size = self.amounts.size = 0
        self.level = 1.0
        if neighbors.size > 0:
            self.cover.arrive(self, vertex, neighbors)
            self.matching.arrive(self, vertex, neighbors)
            self.cover.lift(self, vertex, neighbors)
            integral = self.without_sides if side == _NO_SIDE else self.with_sides
            integral.arrive(self, vertex, neighbors)

    def depart(self, vertex: int) -> None:
        """The vertex gains no more edges. What it cost and what it matched stay counted."""
        self.matching.depart(self, vertex)

    def lower_bound(self) -> float:
        """The value of the best feasible matching known, which no cover can cost less than."""
        return max(self.charged, self.matching_value, self.cover_cost / self.cover.beta)

    def guarantee(self) -> float:
        return self.cover.beta

    def columns(self) -> list[Column]:
        return [self.weight, self.potential, self.load, self.residual, self.side, self.covered]

    def resize(self, slots: int) -> None:
        self.weight.resize(slots)
        self.potential.resize(slots)
        self.load.resize(slots)
        self.residual.resize(slots)
        self.side.resize(slots)
        self.covered.resize(slots)

    def totals(self) -> tuple[float, ...]:
        """Every running number. This is stored state: its layout must not change."""
        costs = [self.cover_cost, self.integral_cover_cost]
        return (*costs, self.matching_value, self.charged, self.surplus)

    def restore_totals(self, totals: tuple[float, ...]) -> None:
        self.cover_cost, self.integral_cover_cost, *rest = totals
        self.matching_value, self.charged, self.surplus = rest
