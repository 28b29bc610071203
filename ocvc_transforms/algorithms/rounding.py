"""The integral cover of a graph with sides."""

import hashlib
import operator
from functools import lru_cache

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import LEFT, Ledger
from ocvc_transforms.algorithms.local_ratio import LocalRatio
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.native.columns import Ints

TINY = 5e-324  # A potential of 0, which every infinite weight has, must stay out.


class Rounding(Rule):
    """A LEFT vertex joins once its potential reaches the threshold t, and a RIGHT one at 1 - t.

    Every t covers every edge, and the mean cost over a uniform t is the fractional cover's.
    Each potential that rises takes one comparison.

    Wang and Wong, "Online Vertex Cover and Matching: Beating the Greedy Algorithm", section 2.2.
    """

    def __init__(self, allocation: Allocation) -> None:
        Rule.__init__(self, allocation)
        self.local_ratio = LocalRatio(allocation, False)  # Only for the lower bound.

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        self.local_ratio.arrive(ledger, vertex, neighbors)
        for i in range(ledger.raised.size):
            self._round(ledger, ledger.raised.at[i])
        self._round(ledger, vertex)

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        self.local_ratio.connect(ledger, vertex, neighbor)
        self._round(ledger, neighbor)
        self._round(ledger, vertex)

    def _round(self, ledger: Ledger, vertex: int) -> None:
        cut = ledger.threshold if ledger.side.at[vertex] == LEFT else 1.0 - ledger.threshold
        if ledger.potential.at[vertex] >= max(cut, TINY) and not ledger.covered.at[vertex]:
            ledger.join(vertex)


def draw_threshold(seed: int, key: bytes) -> float:
    """A uniform number strictly between 0 and 1, the same in every process and release.

    >>> 0 < draw_threshold(7, b"graph") < 1
    True
    """
    digest = hashlib.blake2b(key, key=_secret(operator.index(seed)), digest_size=8).digest()
    return ((int.from_bytes(digest, "little") >> 12) + 0.5) / 2**52


def draw_rank_key(seed: int | None, threshold: float | None, key: bytes) -> float:
    """A second such number, for random ranks. Without a seed a fixed threshold settles it too."""
    # No UTF-8 starts with this byte, so the number is no graph's threshold.
    return draw_threshold(int((threshold or 0) * 2**53) if seed is None else seed, b"\xff" + key)


@lru_cache(maxsize=16)
def _secret(seed: int) -> bytes:
    """A seed can be longer than a BLAKE2 key."""
    return hashlib.blake2b(b"%x" % seed).digest()
