"""One graph's potentials, cover and matching, decided an arrival at a time in O(degree)."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.balanced import BalancedMatcher
from ocvc_transforms.algorithms.boosted import BoostedMatcher
from ocvc_transforms.algorithms.matcher import Matcher
from ocvc_transforms.algorithms.water import Basin
from ocvc_transforms.errors import OptionError
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Column, Floats, Ints, Octets

NO_SIDE, LEFT, RIGHT = 0, 1, 2
ALGORITHMS = ("primal-dual", "greedy-allocation", "greedy")
MATCHINGS = ("paper", "boosted", "balanced")
MAX_FINITE_WEIGHT = 1e290  # Sums of billions of such weights stay finite.
INFINITY = float("inf")
TINY = 5e-324


class Kernel:
    """The algorithms, on vertices that are slots which the caller assigns and reuses.

    Nothing here is checked: neighbours must be distinct live slots, weights must not be negative,
    and no edge may join two infinite weights or two vertices of one side.

    After ``arrive``, ``level``, ``raised``, ``joined``, ``matched``, ``amounts`` and ``changed``
    describe that arrival.
    """

    def __init__(
        self, algorithm: str, allocation: Allocation, matching: str, threshold: float
    ) -> None:
        if algorithm not in ALGORITHMS:
            raise OptionError(f"algorithm must be one of {ALGORITHMS}, not {algorithm!r}")
        if matching not in MATCHINGS:
            raise OptionError(f"matching must be one of {MATCHINGS}, not {matching!r}")
        self.greedy = algorithm == "greedy"
        self.matches = algorithm == "primal-dual"
        self.beta = 2.0 if self.greedy else allocation.beta
        self.basin = Basin(allocation.curve)
        self.threshold = threshold
        # Never 0, so that a potential of 0, which every infinite weight has, stays out.
        self.left_cut = max(self.threshold, TINY)
        self.right_cut = max(1.0 - self.threshold, TINY)

        self.weight = Floats()
        self.potential = Floats()
        self.load = Floats()
        self.residual = Floats()  # The weight that local ratio has not yet charged.
        self.side = Octets()
        self.covered = Octets()

        self.matcher: Matcher | None = None
        if self.matches and matching == "boosted":
            self.matcher = BoostedMatcher(
                self.weight, self.load, self.potential, self.side, allocation
            )
        elif self.matches and matching == "balanced":
            self.matcher = BalancedMatcher(self.weight, self.load, allocation.one_sided)

        self.cover_cost = self.integral_cover_cost = self.matching_value = 0.0
        self.charged = self.surplus = 0.0

        self.level = 1.0
        self.raised = Ints()
        self.joined = Ints()
        self.matched = Ints()
        self.amounts = Floats()
        self.changed = Ints()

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
        return (
            self.cover_cost,
            self.integral_cover_cost,
            self.matching_value,
            self.charged,
            self.surplus,
        )

    def restore_totals(self, totals: tuple[float, ...]) -> None:
        (
            self.cover_cost,
            self.integral_cover_cost,
            self.matching_value,
            self.charged,
            self.surplus,
        ) = totals

    def lower_bound(self) -> float:
        """The value of the best feasible matching known, which no cover can cost less than."""
        return max(self.charged, self.matching_value, self.cover_cost / self.beta)

    def guarantee(self) -> float:
        return self.beta

    def arrive(self, vertex: int, weight: float, side: int, neighbors: Ints) -> None:
        self.weight.at[vertex] = self.residual.at[vertex] = weight
        self.potential.at[vertex] = self.load.at[vertex] = 0.0
        self.side.at[vertex] = side
        self.covered.at[vertex] = 0
        self.raised.size = self.joined.size = self.changed.size = 0
        self.matched.size = self.amounts.size = 0
        self.level = 1.0
        if neighbors.size == 0:
            return
        if self.greedy:
            self._local_ratio(vertex, neighbors, True)
            self._adopt_integral_cover(vertex)
            return
        self.level = self._find_level(weight, neighbors)
        self._local_ratio(vertex, neighbors, side == 0)
        if self.matcher is not None:
            self._match_as_planned(vertex, neighbors, self.matcher)
        elif self.matches:
            self._match_as_paper(vertex, neighbors)
        self._lift(vertex, neighbors)

    def depart(self, vertex: int) -> None:
        """The vertex gains no more edges. What it cost and what it matched stay counted."""
        if self.matcher is not None:
            self.surplus += self.matcher.release(vertex)

    def prefetch(self, vertex: int) -> None:
        """Start to fetch a row. On a large graph, waiting for memory is most of the work."""
        pointers.prefetch(self.covered.at, vertex)
        if not self.greedy:
            pointers.prefetch(self.potential.at, vertex)
            pointers.prefetch(self.weight.at, vertex)

    def prefetch_rest(self, vertex: int) -> None:
        """Once ``prefetch`` has landed: what else will likely be read. Slot 0 saves a branch."""
        pointers.prefetch(self.residual.at, vertex * (1 - self.covered.at[vertex]))
        if not self.greedy:
            pointers.prefetch(self.load.at, vertex)

    def _local_ratio(self, vertex: int, neighbors: Ints, covers: bool) -> None:
        """Charge both ends of each edge until one is paid for, and cover with those that are."""
        residual = self.residual.at
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if covers and self.covered.at[neighbor]:
                continue
            newcomer_paid = residual[vertex] <= residual[neighbor]
            charge = residual[vertex] if newcomer_paid else residual[neighbor]
            if charge > 0.0:
                residual[vertex] -= charge
                residual[neighbor] -= charge
                self.charged += charge
                push(self.changed, neighbor)
                if self.greedy:
                    self._match(vertex, neighbor, charge)
            if newcomer_paid:
                # It covers all its edges, so neighbours that are paid for can wait until needed.
                if covers:
                    self._join(vertex)
                return
        if covers:
            for i in range(neighbors.size):
                if not self.covered.at[neighbors.at[i]]:
                    self._join(neighbors.at[i])
                    push(self.changed, neighbors.at[i])

    def _adopt_integral_cover(self, vertex: int) -> None:
        for i in range(self.joined.size):
            member = self.joined.at[i]
            self.potential.at[member] = 1.0
            if member == vertex:
                self.level = 0.0
            else:
                push(self.raised, member)
        self.cover_cost = self.integral_cover_cost

    def _find_level(self, weight: float, neighbors: Ints) -> float:
        if weight == INFINITY:
            return 1.0
        self.basin.clear(neighbors.size)
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            potential = self.potential.at[neighbor]
            if potential < 1.0 and self.weight.at[neighbor] > 0.0:
                width = self.weight.at[neighbor] / weight if weight > 0.0 else INFINITY
                self.basin.add(potential, width)
        return self.basin.fill()

    def _match_as_paper(self, vertex: int, neighbors: Ints) -> None:
        """Match what the cover is about to grow by, over beta, in proportion to the water."""
        level = self.level
        weight = self.weight.at[vertex]
        if weight == 0.0:
            return
        rate = 1.0 / self.beta
        spill_rate = 0.0
        if level < 1.0:
            spills = self.basin.spill_width > 0.0
            water = self.basin.budget if spills else self.basin.water
            if water > 0.0:
                rate *= 1.0 + (1.0 - level) / water
            if spills:  # Spilt water lifts nobody, so it carries only the newcomer's own cost.
                spill_rate = (1.0 - level) / water / self.beta
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            potential = self.potential.at[neighbor]
            amount = 0.0
            if potential < level:
                amount = self.weight.at[neighbor] * (level - potential) * rate
            if spill_rate > 0.0:
                spilt = self.basin.spill(potential, self.weight.at[neighbor] / weight)
                amount += weight * (spilt * spill_rate)
            if amount > 0.0:
                self._match(vertex, neighbor, amount)

    def _match_as_planned(self, vertex: int, neighbors: Ints, matcher: Matcher) -> None:
        self.surplus = matcher.plan(vertex, neighbors, self.level, self.surplus)
        for i in range(neighbors.size):
            if matcher.amounts.at[i] > 0.0:
                self._match(vertex, neighbors.at[i], matcher.amounts.at[i])

    def _lift(self, vertex: int, neighbors: Ints) -> None:
        level = self.level
        rounds = self.side.at[vertex] != 0
        cost = self.weight.at[vertex] * (1.0 - level) if level < 1.0 else 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if self.potential.at[neighbor] < level:
                cost += self.weight.at[neighbor] * (level - self.potential.at[neighbor])
                self.potential.at[neighbor] = level
                if rounds:
                    self._round(neighbor)
                push(self.raised, neighbor)
                push(self.changed, neighbor)
        self.potential.at[vertex] = 1.0 - level
        if rounds:
            self._round(vertex)
        self.cover_cost += cost

    def _round(self, vertex: int) -> None:
        cut = self.left_cut if self.side.at[vertex] == 1 else self.right_cut
        if self.potential.at[vertex] >= cut and not self.covered.at[vertex]:
            self._join(vertex)

    def _join(self, vertex: int) -> None:
        self.covered.at[vertex] = 1
        self.integral_cover_cost += self.weight.at[vertex]
        push(self.joined, vertex)

    def _match(self, vertex: int, neighbor: int, amount: float) -> None:
        """Capacities hold in exact arithmetic; the limits here keep rounding from passing them."""
        weight = self.weight.at
        load = self.load.at
        amount = min(amount, weight[vertex] - load[vertex], weight[neighbor] - load[neighbor])
        if amount > 0.0:
            load[vertex] = min(load[vertex] + amount, weight[vertex])
            load[neighbor] = min(load[neighbor] + amount, weight[neighbor])
            self.matching_value += amount
            push(self.matched, neighbor)
            self.amounts.append(amount)
            push(self.changed, neighbor)


def push(column: Ints, vertex: int) -> None:
    """``column.append``, without the cost of a call into another module."""
    if column.size == column.capacity:
        column.reserve(column.size + 1)
    column.at[column.size] = vertex
    column.size += 1
