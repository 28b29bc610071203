"""What no online algorithm can beat on instances of a given size (the paper's section 6).

The paper lets the size grow without end. These are the same arguments with the sums kept exact,
so they hold at every size, and tend to the paper's constants.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


def cover_bound(alternations: int, size: int) -> float:
    """The least ratio that a cover can keep against ``size`` offline vertices.

    >>> [round(cover_bound(alternations, 10_000), 3) for alternations in (1, 2, 3)]
    [1.582, 1.707, 1.753]
    """
    if alternations == 1:
        return 1 / (1 - (1 - 1 / size) ** size)

    def is_forced(excess: float) -> bool:
        # An arrival pays for whatever the offline side's budget leaves uncovered.
        least_potentials = 1 - offline_budgets(alternations, size, excess) / size
        return bool(np.cumsum(least_potentials).max() >= size * excess)

    return 1 + _last_true(is_forced)


def offline_budgets(alternations: int, size: int, excess: float) -> NDArray[np.float64]:
    """The most that a (1 + excess)-competitive cover has spent on the offline side.

    Item i - 1 holds after i right vertices. Those listed are enough to end the game.
    """
    right = np.arange(1.0, 3 * size + 1)
    budgets = right * excess
    if alternations == 3:
        # Left vertex number n must itself pay 1 - n * excess / right, from the same budget.
        paying = np.maximum(0, np.floor(right / excess) - size)
        budgets -= paying * (1 - (size + (paying + 1) / 2) * excess / right)
    return budgets


def matching_bound(alternations: int, size: int) -> float:
    """The greatest ratio that a matching can keep against ``size`` offline vertices.

    >>> round(matching_bound(1, 100_000), 3), round(matching_bound(2, 100_000), 4)
    (0.632, 0.6252)
    """
    # Each unit matched in a triangle uses up 1 / (its remaining base) of the base's mean capacity.
    matched = np.arange(size + 1) / size
    capacity_used = np.append(0, np.cumsum(1 / np.arange(size, 0, -1)))
    if alternations == 1:
        return float(np.interp(1, capacity_used, matched))

    # A player that takes a share of the complete graph has that much less for both triangles.
    # The result is concave in the share, and linear between these shares.
    corners = np.append(0, 1 - capacity_used[capacity_used < 1])

    def can_keep(ratio: float) -> bool:
        shares = np.append(ratio, corners[corners > ratio])
        return bool(np.max(shares / 2 + np.interp(1 - shares, capacity_used, matched)) >= ratio)

    return _last_true(can_keep)


def _last_true(holds: Callable[[float], bool]) -> float:
    """Bisect for the point in (0, 1) up to which ``holds`` is true."""
    low, high = 0.0, 1.0
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
