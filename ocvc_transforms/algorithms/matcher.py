"""What the kernel asks of a matching rule other than the paper's."""

from ocvc_transforms.native.columns import Floats, Ints


class Matcher:
    """Plans one arrival's amounts from the kernel's columns, which it only reads.

    Each rule keeps its guarantee through one number, its surplus, which must not go below 0.
    The kernel stores that number, so a rule has no state of its own between arrivals.
    """

    def __init__(self, weight: Floats, load: Floats) -> None:
        self.weight = weight
        self.load = load
        self.amounts = Floats()

    def plan(self, vertex: int, neighbors: Ints, level: float, surplus: float) -> float:
        """Set ``amounts``, one per neighbour, and return the new surplus.

        Called once the water level is known, and before any potential rises to it.
        """
        raise NotImplementedError

    def release(self, vertex: int) -> float:
        """What the surplus gains when a vertex departs."""
        return 0.0
