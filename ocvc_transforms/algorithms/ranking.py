"""Whole assignments. docs/integral-matching.md has the proof."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.native.columns import Floats, Ints, Longs, Octets
from ocvc_transforms.native.heap import Heap

# The constants of SplitMix64. The mask is for the interpreter, whose integers do not wrap.
STEP, MIX, REMIX = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
MASK = 0xFFFFFFFFFFFFFFFF


class Ranking(Rule):
    """Each unit of a newcomer goes to its neighbour of least rank that has room.

    With whole weights every amount is whole. If only RIGHT vertices reveal edges, the matching
    is at least half the optimum, and 1 - 1/e of it on average over the ranks. An arrival takes
    O(d log d) for d edges.

    Karp, Vazirani and Vazirani, "An optimal algorithm for on-line bipartite matching", 1990.
    """

    def __init__(self, allocation: Allocation) -> None:
        Rule.__init__(self, allocation)
        self.rank, self.heap = Longs(), Heap()
        self.columns.append(self.rank)
        self.totals = self.key = Floats(bytes(8))  # A number from 0 to 1, stored as a total is.

    def set_rank(self, vertex: int, text: Octets, start: int, size: int) -> None:
        """Hash a vertex's id under the key. Ranks are stored, so this must never change."""
        state = int(self.key.at[0] * 2.0**53)
        for i in range(start, start + size):
            state = (state + STEP + text.at[i]) & MASK
            state = ((state ^ (state >> 30)) * MIX) & MASK
            state = ((state ^ (state >> 27)) * REMIX) & MASK
            state ^= state >> 31
        self.rank.at[vertex] = state >> 1

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        weight, load = ledger.weight.at, ledger.load.at
        self.heap.keys.size = self.heap.items.size = 0
        for i in range(neighbors.size):
            if load[neighbors.at[i]] < weight[neighbors.at[i]]:
                self.heap.push(self.rank.at[neighbors.at[i]], i)
        while self.heap.keys.size > 0 and load[vertex] < weight[vertex]:
            ledger.match(vertex, neighbors.at[self.heap.pop()], weight[vertex])
