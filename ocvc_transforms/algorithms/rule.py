"""What the kernel asks of a rule. A new one is a subclass, and a line in ``kernel.py``."""

from typing import NamedTuple

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.native.columns import Column, Floats, Ints


class Needs(NamedTuple):
    """What a rule asks of whoever feeds the kernel."""

    ranks: bool = False  # Each vertex has a hash of its id.
    random_ranks: bool = False  # Under a key drawn for the graph. Guarantees are then on average.
    whole_weights: bool = False
    one_sided: bool = False  # Only RIGHT vertices reveal edges, so no edge is late.
    two_sided: bool = False  # An allocation that allows late edges, with a ratio of at most 2.
    rounds: bool = False  # Edges come in rounds, and not with arrivals.


class Rule:
    """Decides a matching or an integral cover. This one decides nothing.

    Whatever it keeps between steps must be in ``columns``, which have a row for each vertex, or
    in ``totals``. The kernel sizes and stores both.
    """

    needs = Needs()

    def __init__(self, allocation: Allocation) -> None:
        self.beta = allocation.beta
        self.columns: list[Column] = []
        self.totals: Floats | None = None

    def enter(self, ledger: Ledger, vertex: int) -> None:
        """Fill a newcomer's row of ``columns``, which another vertex may have had."""

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        """A newcomer reveals one edge or more."""

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        """A late edge, perhaps a repeated one, joins two vertices that are present."""

    def depart(self, ledger: Ledger, vertex: int) -> None:
        """The vertex gains no more edges."""


class Cover(Rule):
    """Decides a fractional cover, within ``beta`` of the optimum until an edge is late.

    ``arrive`` only sets the level, and ``connect`` sets the potentials too.
    """

    late_guarantee: float

    def lift(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        """Once the matching has seen an arrival's old potentials, set the new ones."""

    def decide_round(self, ledger: Ledger, tails: Ints, heads: Ints) -> int:
        """Decide many edges together, and return how many were distinct."""
        raise NotImplementedError("only a rule that needs rounds decides them")

    def lower_bound(self, ledger: Ledger) -> float:
        """The value of the matching that proves the guarantee, written or not."""
        return ledger.cover_cost / self.beta - ledger.shortfall

    def integral_rule(self, allocation: Allocation) -> Rule:
        """The integral cover that goes with this one on a graph without sides."""
        return Rule(allocation)
