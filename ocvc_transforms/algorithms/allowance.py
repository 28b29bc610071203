"""How much of a vertex may be matched at a potential, and where a late edge's two ends meet.

docs/mathematics/late-edges.md has the proofs, and defines A, G and the rate.
"""

from functools import lru_cache

from ocvc_transforms.algorithms.curves import Curve

# Not 0, so that a vertex too heavy to lift, infinite or not, has slack for any other.
LEAST_ALLOWANCE = 1e-100
BELOW_ONE = 1.0 - 2.0**-53
CELLS = 4096


class Allowance:
    """A(y) = A(0) + G(y), which is concave and reaches 1 at y = 1. It never changes."""

    def __init__(self, curve: Curve, beta: float) -> None:
        self.curve, self.beta = curve, beta
        start = 1.0 - (1.0 + curve.integral(1.0)) / beta
        self.first = start if start > 1e-15 else LEAST_ALLOWANCE
        self.first_rate = self._rate(0.0)
        self.late_guarantee = max(2.0, self._arrival_growth()) / self.growth(1.0)

    def at(self, y: float) -> float:
        """A(y)."""
        if y == 1.0:
            return 1.0
        return min(self.first + (y + self.curve.integral(y)) / self.beta, 1.0)

    def growth(self, y: float) -> float:
        """G(y). The rate falls, which bounds F where rounding would swamp it."""
        integral = max(y * self._rate(y), min(self.curve.integral(y), y * self.first_rate))
        return (y + integral) / self.beta

    def slope(self, y: float) -> float:
        return (1.0 + self._rate(y)) / self.beta

    def meet(
        self,
        weight: float,
        potential: float,
        used: float,
        other_weight: float,
        other_potential: float,
        other_used: float,
    ) -> float:
        """The level y at which one end, at y, and the other, at 1 - y, have equal room.

        An end's room is its weight times G less ``used``. Neither potential falls. Rounding
        errs against the lighter end, since the last digit of the other could cost any amount.
        """
        if weight > other_weight:
            share = other_weight / weight
            return self._rise(potential, used, other_potential, other_used, share)
        share = weight / other_weight if weight > 0.0 else 0.0
        return complement(self._rise(other_potential, other_used, potential, used, share))

    def _rise(
        self, potential: float, used: float, light_potential: float, light_used: float, share: float
    ) -> float:
        """The heavier end's new potential, by Newton's method inside a shrinking bracket."""
        low = y = potential
        high = 1.0 - light_potential
        for _ in range(100 if share > 0.0 else 0):
            gap = share * (self.growth(1.0 - y) - light_used) - (self.growth(y) - used)
            if gap > 0.0:
                low = y
            else:
                high = y
            step = gap / (self.slope(y) + share * self.slope(1.0 - y))
            if abs(step) <= 1e-14 * y or high - low <= 1e-14 * y:
                break
            y = y + step if low < y + step < high else (low + high) / 2.0
        return y

    def _rate(self, y: float) -> float:
        y = min(y, BELOW_ONE)  # f(1) may be 0.
        return (1.0 - y) / self.curve.value(y)

    def _mean_slope(self, y: float) -> float:
        return self.growth(y) / y if y > 0.0 else self.slope(0.0)

    def _arrival_growth(self) -> float:
        """At most how much an arrival adds to the sum of w * G(y), for each unit that it matches.

        It is monotone in each of three monotone parts, so their ends bound it over a cell.
        """
        most = self.beta * self.growth(1.0)
        for cell in range(CELLS):
            low, high = 1.0 * cell / CELLS, (cell + 1.0) / CELLS
            theirs, own = self._mean_slope(low), self._mean_slope(1.0 - high)
            for rate in self._rate(low), self._rate(high):
                most = max(most, self.beta * (theirs + own * rate) / (1.0 + rate))
        return most


def complement(y: float) -> float:
    """1 - y, rounded up so that its own complement is at most y."""
    level = 1.0 - y
    return level + (1.0 - BELOW_ONE) if 1.0 - level > y else level


@lru_cache(maxsize=16)
def shared_allowance(curve: Curve, beta: float) -> Allowance:
    return Allowance(curve, beta)
