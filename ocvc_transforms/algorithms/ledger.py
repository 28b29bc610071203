"""What the rules read and write: one graph's cover and matching so far."""

from ocvc_transforms.algorithms.curves import Curve
from ocvc_transforms.algorithms.water import Basin
from ocvc_transforms.native.columns import Floats, Ints, Longs, Octets

NO_SIDE, LEFT, RIGHT = 0, 1, 2


class Ledger:
    """A row for each vertex, running totals, and a report of the last step."""

    def __init__(self, curve: Curve, threshold: float) -> None:
        self.threshold = threshold
        self.weight, self.potential, self.load = Floats(), Floats(), Floats()
        self.residual = Floats()
        self.side, self.covered = Octets(), Octets()
        self.rank = Longs()

        self.cover_cost = self.integral_cover_cost = self.matching_value = 0.0
        self.charged = self.surplus = 0.0
        self.late_edges = 0
        self.shortfall = 0.0

        self.level, self.basin = 1.0, Basin(curve)
        self.due = 0.0
        self.raised, self.joined, self.changed = Ints(), Ints(), Ints()
        self.matched, self.amounts = Ints(), Floats()

    def is_covered(self, vertex: int, neighbor: int) -> bool:
        """Whether the potentials cover an edge. Either may be the other's rounded complement."""
        one, other = self.potential.at[vertex], self.potential.at[neighbor]
        return one >= 1.0 - other or other >= 1.0 - one

    def lift(self, neighbor: int) -> None:
        """Raise a potential to the level. The caller counts the cost."""
        self.potential.at[neighbor] = self.level
        push(self.raised, neighbor)
        push(self.changed, neighbor)

    def join(self, vertex: int) -> None:
        """Add a vertex to the integral cover."""
        self.covered.at[vertex] = 1
        self.integral_cover_cost += self.weight.at[vertex]
        push(self.joined, vertex)
        push(self.changed, vertex)

    def match(self, vertex: int, neighbor: int, amount: float) -> None:
        """Capacities hold in exact arithmetic; the limits here keep rounding from passing them."""
        weight, load = self.weight.at, self.load.at
        amount = min(amount, weight[vertex] - load[vertex], weight[neighbor] - load[neighbor])
        if amount > 0.0:
            load[vertex] = min(load[vertex] + amount, weight[vertex])
            load[neighbor] = min(load[neighbor] + amount, weight[neighbor])
            self.matching_value += amount
            push(self.matched, neighbor)
            self.amounts.append(amount)
            push(self.changed, neighbor)

    def touch(self, vertex: int) -> None:
        """Report that a row has changed in another way, so that it is saved."""
        push(self.changed, vertex)


def push(column: Ints, vertex: int) -> None:
    """``column.append``, without the cost of a call into another module."""
    if column.size == column.capacity:
        column.reserve(column.size + 1)
    column.at[column.size] = vertex
    column.size += 1
