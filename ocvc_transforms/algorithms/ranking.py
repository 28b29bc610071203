"""Whole assignments. docs/mathematics/matchings.md has the proof."""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Needs, Rule
from ocvc_transforms.native.columns import Ints
from ocvc_transforms.native.heap import Heap


class Ranking(Rule):
    """Each unit of a newcomer goes to its neighbour of least rank that has room.

    With whole weights every amount is whole. If only RIGHT vertices reveal edges, the matching
    is at least half the optimum, and 1 - 1/e of it on average over the ranks. An arrival takes
    O(d log d) for d edges.

    Karp, Vazirani and Vazirani, "An optimal algorithm for on-line bipartite matching", 1990.
    """

    needs = Needs(ranks=True, random_ranks=True, whole_weights=True, one_sided=True)

    def __init__(self, allocation: Allocation) -> None:
        Rule.__init__(self, allocation)
        self.heap = Heap()

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        weight, load = ledger.weight.at, ledger.load.at
        self.heap.keys.size = self.heap.items.size = 0
        for i in range(neighbors.size):
            if load[neighbors.at[i]] < weight[neighbors.at[i]]:
                self.heap.push(ledger.rank.at[neighbors.at[i]], i)
        while self.heap.keys.size > 0 and load[vertex] < weight[vertex]:
            ledger.match(vertex, neighbors.at[self.heap.pop()], weight[vertex])
