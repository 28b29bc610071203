"""The best allocation function, found numerically: a check on the closed form and its constant."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq, minimize_scalar

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.errors import OptionError

Values = NDArray[np.float64]
MAX_ITERATIONS = 100_000


def optimal_k() -> float:
    """The k at which the family's ratio is least.

    >>> round(optimal_k(), 8)
    1.19967864
    """

    # A minimum is flat, so the zero of a difference locates it better than the values do.
    def slope(k: float) -> float:
        return Allocation.family(k + 1e-5).beta - Allocation.family(k - 1e-5).beta

    return float(brentq(slope, 1.01, 2.0))


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """A solution r of ``r(p) + (integral of (1 - x)/r(x) from 1 - p to 1) = gamma``, on a grid.

    As an allocation function, its ratio is ``1 + gamma``.
    """

    grid: Values
    values: Values
    gamma: float
    iterations: int

    @property
    def k(self) -> float:
        """The member of the closed-form family that this solution should equal."""
        return math.sqrt(1 + 4 * self.values[0] * self.values[-1])

    def distance_to(self, allocation: Callable[[float], float]) -> float:
        """The largest gap between the two functions."""
        return float(np.abs(self.values - [allocation(y) for y in self.grid]).max())


def fixed_point(
    start: Callable[[float], float] | None = None, gamma: float | None = None, steps: int = 1024
) -> FixedPoint:
    """Solve the paper's optimality condition without its closed form.

    With ``start`` or ``gamma``, this is the iteration of section 4.1. ``start`` defaults to the
    constant ``gamma``, and ``gamma`` to ``beta(start) - 1``. With neither, it finds the least
    ``gamma`` that has a solution.

    >>> solution = fixed_point(lambda y: 1.0)
    >>> solution.distance_to(Allocation.family(solution.k)) < 1e-6
    True
    >>> round(1 + fixed_point().gamma, 5)
    1.90076

    Raises:
        OptionError: The iteration finds no positive solution.
    """
    grid = np.linspace(0.0, 1.0, steps + 1)
    if start is not None:
        values = np.array([start(y) for y in grid], dtype=np.float64)
    elif gamma is not None:
        values = np.full_like(grid, gamma)
    else:
        return _least_gamma(grid)
    if not (values > 0).all():
        raise OptionError("start and gamma must be positive")
    bound = float((values + _tail(grid, values)).max() if gamma is None else gamma)
    return _iterate(grid, values, lambda r: bound - _tail(grid, r))


def _least_gamma(grid: Values) -> FixedPoint:
    """Two solutions merge at the least gamma, which stalls the paper's iteration.

    Holding r(1) instead gives one solution for each value, so gamma = r(0) can be minimised.
    """

    def ending_at(end: float) -> FixedPoint:
        def step(values: Values) -> Values:
            tail = _tail(grid, values)
            target: Values = end + tail[-1] - tail
            return (values + target) / 2  # Undamped, it oscillates.

        return _iterate(grid, np.ones_like(grid), step)

    best = minimize_scalar(
        lambda end: ending_at(end).gamma, bounds=(0.01, 1), options={"xatol": 1e-7}
    )
    return ending_at(best.x)


def _tail(grid: Values, values: Values) -> Values:
    """At each p, the integral of (1 - x)/r(x) from 1 - p to 1, by trapezoids."""
    rates = ((1 - grid) / values)[::-1]
    return np.asarray(cumulative_trapezoid(rates, grid, initial=0))


def _iterate(grid: Values, values: Values, step: Callable[[Values], Values]) -> FixedPoint:
    for iteration in range(1, MAX_ITERATIONS + 1):
        before, values = values, step(values)
        if not (values > 0).all():
            break
        if np.abs(values - before).max() < 1e-13 * values[0]:
            return FixedPoint(grid, values, float(values[0]), iteration)
    raise OptionError("the iteration finds no positive solution: raise gamma or start")
