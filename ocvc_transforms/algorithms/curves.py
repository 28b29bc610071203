"""Allocation functions in the form that the compiled loop evaluates.

A curve never changes, so one serves every graph and thread of a process.
"""

import math

from ocvc_transforms.native.columns import Floats

NODES = 256


class Curve:
    """A function f on [0, 1], with F(y) the integral of (1 - t)/f(t) from 0 to y."""

    def value(self, y: float) -> float:
        """f(y)."""
        raise NotImplementedError

    def integral(self, y: float) -> float:
        """F(y)."""
        raise NotImplementedError

    def descend(self, y: float, value: float, width: float, base: float) -> float:
        """Step down from y towards the highest z at which ``width * z - base <= f(z)``.

        The line must be above ``value``, which is f(y), at y. The step never passes z.
        """
        raise NotImplementedError


class FamilyCurve(Curve):
    """The closed form f(y) = (1 - y + c)^(1 - p) * (y + c)^p, for k > 1."""

    def __init__(self, k: float) -> None:
        self.offset = (k - 1.0) / 2.0
        self.power = self.offset / k
        self.at_one = self._exact(1.0)
        self.series = Floats()  # Faster than pow, which the level search would mostly wait for.
        if self.offset >= 0.09:  # Far enough from the singularities for eight terms to be exact.
            for node in range(NODES + 1):
                self._append_series(1.0 * node / NODES)

    def _exact(self, y: float) -> float:
        rest = (1.0 - y) + self.offset
        return rest * math.pow((y + self.offset) / rest, self.power)

    def _append_series(self, y: float) -> None:
        """Taylor's coefficients at y, from (1 - y + c)(y + c) f'(y) = -y f(y)."""
        product = ((1.0 - y) + self.offset) * (y + self.offset)
        previous, term = 0.0, self._exact(y)
        for n in range(8):
            self.series.append(term)
            following = (n - 2) * previous - (y + n * (1.0 - 2.0 * y)) * term
            previous, term = term, following / (product * (n + 1))

    def value(self, y: float) -> float:
        if self.series.size == 0:
            return self._exact(y)
        node = int(y * NODES + 0.5)
        node = max(0, min(node, NODES))
        h = y - node * (1.0 / NODES)
        c, i = self.series.at, 8 * node
        square = h * h
        low = c[i + 1] * h + (c[i + 2] + c[i + 3] * h) * square
        high = c[i + 4] + c[i + 5] * h + (c[i + 6] + c[i + 7] * h) * square
        return c[i] + (low + high * (square * square))

    def integral(self, y: float) -> float:
        # The family is defined by making f(1 - y) + F(1) - F(y) constant.
        return self.value(1.0 - y) - self.at_one

    def descend(self, y: float, value: float, width: float, base: float) -> float:
        # Newton's step, arranged so that nothing cancels: f is concave and falls.
        fall = y * value / (((1.0 - y) + self.offset) * (y + self.offset))
        step = (base + value + fall * y) / (width + fall)
        if y == 1.0:  # Every tangent bounds f, and the one at 1/2 is usually nearer the answer.
            fall = 1.0 - 2.0 * self.power
            return min(step, (base + 0.5 + self.offset + fall / 2.0) / (width + fall))
        return step


class SampledCurve(Curve):
    """Straight lines between samples at equal steps. The number of steps is a power of two."""

    def __init__(self, samples: bytes) -> None:
        self.samples = Floats(samples)
        self.cells = self.samples.size - 1
        self.least_slopes = Floats()
        self.integrals = Floats(bytes(len(samples)))
        least = self._slope(0)
        for cell in range(self.cells):
            least = min(least, self._slope(cell))
            self.least_slopes.append(least)
            area = self._area(cell, 1.0 / self.cells)
            self.integrals.at[cell + 1] = self.integrals.at[cell] + area

    def _cell(self, y: float) -> int:
        """The cell just below y, so that a step down from a sample stays in it."""
        cell = int(y * self.cells)
        cell -= cell == y * self.cells
        return max(0, min(cell, self.cells - 1))

    def _slope(self, cell: int) -> float:
        return (self.samples.at[cell + 1] - self.samples.at[cell]) * self.cells

    def _area(self, cell: int, span: float) -> float:
        """The integral of (1 - t)/f(t) over the first ``span`` of a cell."""
        start, slope = self.samples.at[cell], self._slope(cell)
        rate = (1.0 - 1.0 * cell / self.cells) / start
        growth = slope * span / start
        if growth <= -1.0:  # f falls to 0 at 1, so the integrand is constant.
            return span * rate
        if math.fabs(growth) < 1e-4:
            bend = 0.5 - growth * (1.0 / 3.0 - growth / 4.0)
        else:
            bend = (growth - math.log1p(growth)) / (growth * growth)
        return span * rate - (1.0 + rate * slope) * span * span / start * bend

    def value(self, y: float) -> float:
        cell = self._cell(y)
        part = y * self.cells - cell
        return self.samples.at[cell] * (1.0 - part) + self.samples.at[cell + 1] * part

    def integral(self, y: float) -> float:
        cell = self._cell(y)
        return self.integrals.at[cell] + self._area(cell, y - 1.0 * cell / self.cells)

    def descend(self, y: float, value: float, width: float, base: float) -> float:
        cell = self._cell(y)
        edge = 1.0 * cell / self.cells
        slope = self._slope(cell)
        if width * edge - base <= self.samples.at[cell]:
            if width <= slope:  # Rounding alone put the line above f.
                return y
            return (base + self.samples.at[cell] - slope * edge) / (width - slope)
        # Below y, f stays under the line of its least slope, whether or not it is concave.
        slope = self.least_slopes.at[cell]
        if width <= slope:
            return edge
        return min(edge, (base + value - slope * y) / (width - slope))
