"""What the kernel asks of a rule. A new one is a subclass, and a line in ``kernel.py``."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.native.columns import Ints


class Rule:
    """Decides a matching or an integral cover. This one decides nothing."""

    def __init__(self, allocation: Allocation) -> None:
        self.beta = allocation.beta

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        """A newcomer reveals one edge or more."""

    def depart(self, ledger: Ledger, vertex: int) -> None:
        """The vertex gains no more edges."""


class Cover(Rule):
    """Decides a fractional cover, within ``beta`` of the optimum. ``arrive`` sets the level."""

    def lift(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        """Once the matching has seen the old potentials, set the new ones."""
