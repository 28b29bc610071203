"""The adaptive fractional cover: advice, followed as far as the paper's guarantee can pay."""

import math

from ocvc_transforms.algorithms.adaptive_advice import ADVICE_TOTALS, Advice
from ocvc_transforms.algorithms.adaptive_integral import AdaptiveIntegralCover
from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.algorithms.balanced import shared_price
from ocvc_transforms.algorithms.greedy_allocation import GreedyAllocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.algorithms.water import Basin
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Floats, Ints

INFINITY = float("inf")
E_LESS_ONE = 1.718281828459045
SURPLUS, MATCHED = ADVICE_TOTALS, ADVICE_TOTALS + 1  # Places in ``totals``.


class AdaptiveCover(GreedyAllocation):
    """Take the level that the advice wants, or the nearest to it that leaves a surplus.

    The rule keeps a matching of its own, which is never written. A vertex's reserve is the least
    potential, at or above its real one, whose allowance holds its load in that matching. The
    surplus is beta times the matching, less the cost of the reserves. It never falls below 0, so
    the cover is within 1.901 of the optimum, or 1.582 under a one-sided allocation, whatever the
    advice. An arrival takes a few passes over its edges.
    docs/mathematics/adaptive.md has the proof.
    """

    def __init__(self, allocation: Allocation) -> None:
        self.one_sided = allocation.one_sided
        best = resolve_allocation("one-sided" if self.one_sided else "general")
        GreedyAllocation.__init__(self, best)
        self.best_beta, self.basin, self.price = best.beta, Basin(best.curve), shared_price()
        self.beta, self.late_guarantee = allocation.beta, max(allocation.beta, self.late_guarantee)

        self.totals: Floats = Floats(bytes(8 * (MATCHED + 1)))
        self.advice, self.load = Advice(self.totals, self.one_sided), Floats()
        self.columns += [self.load, self.advice.count, self.advice.last_step, self.advice.fresh]
        self.amounts, self.safe_amounts, self.other_end = Floats(), Floats(), Ints(bytes(4))

    def enter(self, ledger: Ledger, vertex: int) -> None:
        self.load.at[vertex] = 0.0
        self.advice.enter(vertex)

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        # On a large graph, waiting for each column in turn would be most of the work.
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            pointers.prefetch(self.advice.count.at, neighbor)
            pointers.prefetch(self.advice.last_step.at, neighbor)
            pointers.prefetch(self.advice.fresh.at, neighbor)
            pointers.prefetch(self.load.at, neighbor)
            pointers.prefetch(ledger.weight.at, neighbor)
            pointers.prefetch(ledger.potential.at, neighbor)
            pointers.prefetch(ledger.load.at, neighbor)
            pointers.prefetch(ledger.residual.at, neighbor)
            pointers.prefetch(ledger.covered.at, neighbor)
        self.advice.see_arrival(ledger, vertex, neighbors)
        if self._meets_infinity(ledger, vertex, neighbors):
            return
        level = self.advice.level(ledger, neighbors)
        surplus = self._plan(ledger, vertex, neighbors, level, self.amounts)
        if surplus < 0.0:
            safe_level = self._safe_level(ledger, vertex, neighbors)
            safe_surplus = self._plan(ledger, vertex, neighbors, safe_level, self.safe_amounts)
            # The surplus is concave, so this blend of the two plans leaves at least 0.
            part = safe_surplus / (safe_surplus - surplus) if safe_surplus > 0.0 else 0.0
            level = min(safe_level + part * (level - safe_level), 1.0)
            amounts, safe_amounts = self.amounts.at, self.safe_amounts.at
            for i in range(neighbors.size):
                amounts[i] = part * amounts[i] + (1.0 - part) * safe_amounts[i]
            surplus = self._surplus_after(ledger, vertex, neighbors, level, self.amounts)
        self._commit(vertex, neighbors, surplus)
        ledger.level = level

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        neighbors, potential = self.other_end, ledger.potential.at
        neighbors.at[0] = neighbor
        self.advice.see_late_edge(ledger, vertex, neighbor)
        ledger.touch(neighbor)
        if self._meets_infinity(ledger, vertex, neighbors):
            self.lift_ends(ledger, vertex, neighbor, ledger.level)
            return
        level = min(self.advice.level(ledger, neighbors), 1.0 - potential[vertex])
        level = max(level, potential[neighbor])
        surplus = self._plan(ledger, vertex, neighbors, level, self.amounts)
        if surplus < 0.0:
            level = self._within_reserves(ledger, vertex, neighbor, level)
            surplus = self.totals.at[SURPLUS]  # The wider guarantee pays for this step.
        self._commit(vertex, neighbors, surplus)
        if not ledger.is_covered(vertex, neighbor):
            self.lift_ends(ledger, vertex, neighbor, level)

    def depart(self, ledger: Ledger, vertex: int) -> None:
        self.advice.depart(vertex)
        unused = self._reserve(ledger, vertex, 0.0, 0.0) - ledger.potential.at[vertex]
        if unused > 0.0:
            self.totals.at[SURPLUS] += ledger.weight.at[vertex] * unused

    def lower_bound(self, ledger: Ledger) -> float:
        return self.totals.at[MATCHED]

    def integral_rule(self, allocation: Allocation) -> Rule:
        return AdaptiveIntegralCover(allocation, self.advice)

    def _safe_level(self, ledger: Ledger, vertex: int, neighbors: Ints) -> float:
        """The paper's water level over the reserves, at which no plan lowers the surplus."""
        weight = ledger.weight.at
        self.basin.clear(neighbors.size)
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            reserve = self._reserve(ledger, neighbor, 0.0, 0.0)
            if reserve < 1.0 and weight[neighbor] > 0.0:
                width = weight[neighbor] / weight[vertex] if weight[vertex] > 0.0 else INFINITY
                self.basin.add(reserve, width)
        return self.basin.fill()

    def _plan(
        self, ledger: Ledger, vertex: int, neighbors: Ints, level: float, planned: Floats
    ) -> float:
        """Set the amounts to match at this level, and return the surplus that they would leave.

        Slack raises no reserve, so it is matched first. The side that has more goes on to fill the
        other, up to a share of its weight: where edges are many, later ones will pay better.
        """
        planned.resize(neighbors.size)
        weight, load, amounts = ledger.weight.at, self.load.at, planned.at
        share = 1.0 if self.one_sided else 0.5 + 1.0 / (neighbors.size + 1.0)
        own = weight[vertex] if self.one_sided else self._slack(ledger, vertex, 1.0 - level)
        theirs = room = 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            amounts[i] = self._slack(ledger, neighbor, level)
            theirs += amounts[i]
            room += max(share * weight[neighbor] - load[neighbor] - amounts[i], 0.0)
        if theirs > own:
            total = min(theirs, max(own, share * weight[vertex] - load[vertex]))
            for i in range(neighbors.size):
                amounts[i] = total * (amounts[i] / theirs)
        elif room > 0.0:
            extra = min(own - theirs, room)
            for i in range(neighbors.size):
                neighbor = neighbors.at[i]
                free = max(share * weight[neighbor] - load[neighbor] - amounts[i], 0.0)
                amounts[i] += extra * (free / room)
        return self._surplus_after(ledger, vertex, neighbors, level, planned)

    def _surplus_after(
        self, ledger: Ledger, vertex: int, neighbors: Ints, level: float, planned: Floats
    ) -> float:
        total = cost = 0.0
        for i in range(neighbors.size):
            total += planned.at[i]
            cost += self._cost(ledger, neighbors.at[i], level, planned.at[i])
        cost += self._cost(ledger, vertex, 1.0 - level, 0.0 if self.one_sided else total)
        return self.totals.at[SURPLUS] + (self.best_beta * total - cost)

    def _commit(self, vertex: int, neighbors: Ints, surplus: float) -> None:
        total = 0.0
        for i in range(neighbors.size):
            self.load.at[neighbors.at[i]] += self.amounts.at[i]
            total += self.amounts.at[i]
        if not self.one_sided:  # There, a newcomer gains no more edges and reserves nothing.
            self.load.at[vertex] += total
        self.totals.at[MATCHED] += total
        self.totals.at[SURPLUS] = surplus

    def _within_reserves(self, ledger: Ledger, vertex: int, neighbor: int, wanted: float) -> float:
        """Plan a late edge's amount so that the reserves cover it, and pick a level under them."""
        weight, load = ledger.weight.at, self.load.at
        own, theirs = self._reserve(ledger, vertex, 0, 0), self._reserve(ledger, neighbor, 0, 0)
        self.amounts.at[0] = 0.0
        if weight[vertex] == 0.0 or weight[neighbor] == 0.0:
            return wanted  # It raises only an end that is free.
        if own + theirs >= 1.0:
            return min(max(wanted, 1.0 - own), theirs)
        level = self.allowance.meet(
            weight[neighbor],
            theirs,
            load[neighbor] / weight[neighbor] - self.allowance.first,
            weight[vertex],
            own,
            load[vertex] / weight[vertex] - self.allowance.first,
        )
        own_slack = self._slack(ledger, vertex, 1.0 - level)
        self.amounts.at[0] = min(own_slack, self._slack(ledger, neighbor, level))
        return level

    def _meets_infinity(self, ledger: Ledger, vertex: int, neighbors: Ints) -> bool:
        """If an end has infinite weight, decide the step: what is opposite must rise to 1."""
        if ledger.weight.at[vertex] == INFINITY:
            for i in range(neighbors.size):
                self._fill(ledger, neighbors.at[i])
            ledger.level = 1.0
            return True
        for i in range(neighbors.size):
            if ledger.weight.at[neighbors.at[i]] == INFINITY:
                self._fill(ledger, vertex)
                ledger.level = 0.0
                return True
        return False

    def _fill(self, ledger: Ledger, vertex: int) -> None:
        """Match all that is left of a vertex to a neighbour of infinite weight."""
        amount = max(ledger.weight.at[vertex] - self.load.at[vertex], 0.0)
        self.totals.at[SURPLUS] += self.best_beta * amount - self._cost(ledger, vertex, 1.0, 0.0)
        self.totals.at[MATCHED] += amount
        self.load.at[vertex] += amount

    def _cost(self, ledger: Ledger, vertex: int, level: float, amount: float) -> float:
        """What a vertex's reserve would add, if it rose to the level and took the amount."""
        if amount == 0.0 and level <= ledger.potential.at[vertex]:
            return 0.0
        rise = self._reserve(ledger, vertex, level, amount) - self._reserve(ledger, vertex, 0, 0)
        return ledger.weight.at[vertex] * rise

    def _reserve(self, ledger: Ledger, vertex: int, level: float, amount: float) -> float:
        potential, load = max(ledger.potential.at[vertex], level), self.load.at[vertex] + amount
        if potential >= 1.0 or load == 0.0:
            return potential
        fullness = min(load / ledger.weight.at[vertex], 1.0)
        if self.one_sided:
            return max(potential, math.expm1(fullness) / E_LESS_ONE)
        return max(potential, min(self.best_beta * self.price.value(fullness), 1.0))

    def _slack(self, ledger: Ledger, vertex: int, level: float) -> float:
        """What a vertex could take at this level with no rise in its reserve beyond the level."""
        potential, allowance = max(ledger.potential.at[vertex], level), 1.0
        if potential < 1.0 and self.one_sided:  # In this form it is exact near 0.
            allowance = math.log1p(E_LESS_ONE * potential)
        elif potential < 1.0:
            allowance = self.allowance.at(potential)
        return max(ledger.weight.at[vertex] * allowance - self.load.at[vertex], 0.0)
