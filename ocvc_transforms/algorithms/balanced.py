"""Water-filling on loads, held back only as far as the ratio to the optimum requires.

The matching is certified by a cover of its own, in which a vertex's potential is a function of how
full it is. docs/mathematics/matchings.md has the proof.
"""

from functools import cache

from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.algorithms.curves import Curve
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.algorithms.water import Basin
from ocvc_transforms.native.columns import Floats, Ints

CELLS = 4096
INFINITY = float("inf")


class Flat(Curve):
    """The same budget at every level."""

    def value(self, y: float) -> float:
        return 1.0

    def descend(self, y: float, value: float, width: float, base: float) -> float:
        return (base + 1.0) / width


class Price:
    """A vertex's potential over beta, by its fullness: the inverse of the general allowance.

    Cubic pieces, which agree with the exact inverse to 1e-12, spare a root search per neighbour.
    """

    def __init__(self) -> None:
        f = resolve_allocation("general")
        self.start = f(1.0) / f.beta
        self.scale = CELLS / (1.0 - self.start)
        self.knots = Floats()  # Pairs of price and slope per cell.
        y = 0.0
        for knot in range(CELLS + 1):
            fullness = self.start + knot / self.scale
            for _ in range(4):  # Newton's method, from the knot before.
                slope = f(y) / (f(y) + 1.0 - y)
                y = min(max(y + (f.beta * fullness - y - f(1.0 - y)) * slope, 0.0), 1.0)
            self.knots.append(y / f.beta)
            self.knots.append(slope / self.scale)

    def value(self, fullness: float) -> float:
        return self._cubic(fullness, False)

    def slope(self, fullness: float) -> float:
        return self._cubic(fullness, True)

    def _cubic(self, fullness: float, derived: bool) -> float:
        place = (fullness - self.start) * self.scale
        if place <= 0.0:
            return 0.0
        cell = int(place)
        cell = max(0, min(cell, CELLS - 1))
        part, knots = place - cell, self.knots.at
        rise = knots[2 * cell + 2] - knots[2 * cell]
        early = (knots[2 * cell + 1] - rise) * (1.0 - part)
        late = (rise - knots[2 * cell + 3]) * part
        if derived:
            return (rise + early * (1.0 - 3.0 * part) + late * (2.0 - 3.0 * part)) * self.scale
        return knots[2 * cell] + part * (rise + (1.0 - part) * (early + late))


@cache
def shared_price() -> Price:
    return Price()


class Balanced(Rule):
    """Pours the newcomer into its emptiest neighbours until it is full or the surplus is 0."""

    def __init__(self, allocation: Allocation) -> None:
        Rule.__init__(self, allocation)
        self.one_sided = allocation.one_sided
        self.price, self.basin, self.amounts = shared_price(), Basin(Flat()), Floats()
        # The neighbours that have room, and how full each is and what it is priced at.
        self.open, self.fullness, self.prices = Ints(), Floats(), Floats()

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        self._find_open(ledger, neighbors)
        total = self._pour(ledger, ledger.weight.at[vertex])
        if total > 0.0 and not self.one_sided:  # One-sided water-filling needs no holding back.
            self._hold_back(ledger, ledger.weight.at[vertex], total)
        for i in range(self.open.size):
            if self.amounts.at[i] > 0.0:
                ledger.match(vertex, self.open.at[i], self.amounts.at[i])

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        """Fill one end. No rule promises more than half now, so holding back gains nothing."""
        ledger.match(vertex, neighbor, ledger.weight.at[vertex])

    def _find_open(self, ledger: Ledger, neighbors: Ints) -> None:
        weight, load, count = ledger.weight.at, ledger.load.at, 0
        if neighbors.size > self.open.capacity:  # One check for four columns: this path is hot.
            self.open.reserve(neighbors.size)
            for column in self.amounts, self.fullness, self.prices:
                column.reserve(self.open.capacity)
        for i in range(neighbors.size):
            self.open.at[count] = neighbor = neighbors.at[i]
            count += load[neighbor] < weight[neighbor]
        self.open.size = count
        for i in range(count):
            self.fullness.at[i] = load[self.open.at[i]] / weight[self.open.at[i]]

    def _hold_back(self, ledger: Ledger, weight: float, total: float) -> None:
        for i in range(self.open.size):
            self.prices.at[i] = self.price.value(self.fullness.at[i])
        for _ in range(64):
            price = self.price.value(total / weight)  # 0 for an infinite weight, which pays 0.
            left = ledger.surplus + total - (weight * price if price > 0.0 else 0.0)
            left -= self._their_price(ledger)
            if left >= -1e-12 * total:
                break
            # What is left is concave in the total, so Newton's method descends to its last zero.
            loss = self.price.slope(self.height) + self.price.slope(total / weight) - 1.0
            if loss <= 0.0 or total + left / loss <= 0.0:
                break
            total = self._pour(ledger, total + left / loss)
        ledger.surplus = max(left, 0.0)

    def _pour(self, ledger: Ledger, most: float) -> float:
        """Set the amounts that level the emptiest neighbours with at most this much in all."""
        weight, fullness, height = ledger.weight.at, self.fullness.at, 1.0
        spills = False
        if 0.0 < most < 1e300:
            self.basin.clear(self.open.size)
            for i in range(self.open.size):
                self.basin.add(fullness[i], weight[self.open.at[i]] / most)
            height = self.basin.fill()
            spills = self.basin.spill_width > 0.0
        self.height, total = height, 0.0
        for i in range(self.open.size):
            capacity, amount = weight[self.open.at[i]], 0.0
            if height < 1.0:
                amount = capacity * max(height - fullness[i], 0.0) if capacity < INFINITY else 0.0
            elif most > 0.0:
                amount = capacity - ledger.load.at[self.open.at[i]]
            if spills:
                amount += most * self.basin.spill(fullness[i], capacity / most)
            self.amounts.at[i] = amount
            total += amount
        return total

    def _their_price(self, ledger: Ledger) -> float:
        """How much the planned amounts add to the neighbours' prices."""
        at_height = self.price.value(self.height)
        added = 0.0
        for i in range(self.open.size):
            if self.amounts.at[i] > 0.0:
                capacity = ledger.weight.at[self.open.at[i]]
                if self.height - self.fullness.at[i] > 1e-7:
                    added += capacity * (at_height - self.prices.at[i])
                else:  # The difference of two prices would be mostly rounding.
                    added += self.amounts.at[i] * self.price.slope(self.height)
        return added
