"""The search for one arrival's water level."""

from ocvc_transforms.algorithms.curves import Curve
from ocvc_transforms.native.columns import Floats

# A neighbour this many times heavier than the newcomer cannot be lifted at all.
IMMOVABLE = 1e200
EPSILON = 2.220446049250313e-16
TINY = 5e-324
# Water and budget that differ by less than this fraction count as equal.
CLOSE = 1e-13
# The level's own rounding error is far less than this factor.
NEAR = 1.0 + 1e-9


class Basin:
    """The neighbours that an arrival might lift, each as wide as its weight over the newcomer's.

    After ``fill``, ``water`` is what reaching the level took and ``budget`` is f(level).
    """

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.floors = Floats()  # Pairs of floor and width.
        self.count, self.ceiling = 0, 1.0
        self.level = self.water = self.budget = self.spill_width = 0.0

    def clear(self, room: int) -> None:
        if 2 * room > self.floors.capacity:
            self.floors.reserve(2 * room)
        self.count, self.ceiling = 0, 1.0

    def add(self, floor: float, width: float) -> None:
        if width >= IMMOVABLE:
            self.ceiling = min(self.ceiling, floor)
        self.floors.at[2 * self.count] = floor
        self.floors.at[2 * self.count + 1] = min(width, IMMOVABLE)
        self.count += 1

    def fill(self) -> float:
        """The highest level y <= 1 whose water is at most f(y).

        The water is convex in y, so its tangent is below it, and a step down to where the
        tangent meets f cannot pass the answer. No sorting is needed.
        """
        floors = self.floors.at
        level, nudge = self.ceiling, EPSILON
        while True:
            width = base = water = 0.0
            for i in range(self.count):
                floor = floors[2 * i]
                wet = floors[2 * i + 1] * (floor < level)
                width += wet
                base += wet * floor
                water += wet * (level - floor)
            budget = self.curve.value(level)
            if water <= budget * (1.0 + 8.0 * EPSILON):
                break
            lower = self.curve.descend(level, budget, width, base)
            least_step = max(level * nudge, TINY)
            if lower > level - least_step:
                if water <= budget * (1.0 + CLOSE) or width < 1.0:
                    break
                # Under heavy neighbours the last digit of the level is a lot of water.
                lower = level - least_step
                nudge *= 2.0
            level = max(lower, 0.0)
        self.level, self.water, self.budget = level, water, budget
        if budget < 0.01 and water < budget * (1.0 - CLOSE):
            self._round_up()
        self.spill_width = 0.0
        if self.level < 1.0 and self.water < self.budget * (1.0 - CLOSE):
            for i in range(self.count):
                if floors[2 * i] <= self.level * NEAR:
                    self.spill_width += floors[2 * i + 1]
        return self.level

    def spill(self, floor: float, width: float) -> float:
        """A neighbour's share of the budget that is left because the level has no more digits."""
        if self.spill_width == 0.0 or floor > self.level * NEAR:
            return 0.0
        return (self.budget - self.water) * (min(width, IMMOVABLE) / self.spill_width)

    def _round_up(self) -> None:
        """Where f nears 0, a heavy newcomer would pay dearly for a level rounded down."""
        higher = min(self.level + 2.0 * EPSILON, self.ceiling)
        water = 0.0
        for i in range(self.count):
            water += self.floors.at[2 * i + 1] * max(higher - self.floors.at[2 * i], 0.0)
        if self.level > 0.5 and water < 0.5:
            self.level, self.water, self.budget = higher, water, self.curve.value(higher)
