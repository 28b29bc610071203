"""What the adaptive covers would like to do. No guarantee depends on anything in this file."""

import math

from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.native.columns import Floats, Ints, Octets

FIRST_COUNT = 1.5
PRIOR_HITS = 10.0  # So that the first few edges of a graph teach little.
BOLDNESS = 5.0
MOST_PASSES = 12

# Places in ``totals``. A hit is an edge to a vertex that was already there.
STEPS, COUNTS, FRESH_COUNTS, HITS, FRESH_HITS, EXPECTED_FRESH_HITS = 0, 1, 2, 3, 4, 5
ADVICE_TOTALS = 6


class Advice:
    """Prices the ends of a step's edges: a vertex that will gain more edges is cheap to cover.

    A price is the weight over the root of a count of edges so far. The graph itself shows whether
    edges favour fresh vertices, which have had no hit yet, and that scales a newcomer's price.
    docs/mathematics/adaptive.md gives the reason for each term.
    """

    def __init__(self, totals: Floats, one_sided: bool) -> None:
        self.totals, self.one_sided = totals, one_sided
        self.count, self.last_step, self.fresh = Floats(), Floats(), Octets()
        self.own_price, self.prices = 0.0, Floats()  # Of the last step's vertex and neighbours.

    def enter(self, vertex: int) -> None:
        totals = self.totals.at
        totals[STEPS] += 1.0
        self.count.at[vertex], self.fresh.at[vertex] = 0.0, True
        self.last_step.at[vertex] = totals[STEPS]
        self._add(vertex, FIRST_COUNT)

    def depart(self, vertex: int) -> None:
        self._add(vertex, -self.count.at[vertex])

    def see_arrival(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        """Count a newcomer's edges, and set the prices."""
        self.prices.resize(neighbors.size)
        fresh_share, edges = self._fresh_share(), 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            self._hit(ledger, neighbor, fresh_share)
            self.prices.at[i] = self._price(ledger, neighbor)
            edges += 1.0 - 0.5 * ledger.potential.at[neighbor]
        self._add(vertex, edges)
        if self.one_sided:  # There, a newcomer gains no more edges.
            self.own_price = ledger.weight.at[vertex]
        else:
            self.own_price = self._price(ledger, vertex) * self._newcomer_factor()

    def see_late_edge(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        """Count an edge between two vertices that were already there, and set the prices."""
        # Ends that were last seen together most likely repeat their edge, as a reply does.
        if self.last_step.at[vertex] != self.last_step.at[neighbor]:
            self.totals.at[STEPS] += 1.0
            fresh_share = self._fresh_share()
            self._hit(ledger, neighbor, fresh_share)
            self._hit(ledger, vertex, fresh_share)
        self.prices.resize(1)
        self.own_price, self.prices.at[0] = (
            self._price(ledger, vertex),
            self._price(ledger, neighbor),
        )

    def level(self, ledger: Ledger, neighbors: Ints) -> float:
        """The level that the prices suggest for the neighbours below it. All must be finite.

        The suggestion falls in steps as the level passes potentials, so one level agrees with it.
        Bisection finds that step without sorting.
        """
        boldness = 1.0 + BOLDNESS / neighbors.size  # With many edges, halves are a good cover.
        low, high = 0.0, 1.0
        for _ in range(MOST_PASSES):
            middle = 0.5 * (low + high)
            theirs, below, above = 0.0, 0.0, 1.0
            for i in range(neighbors.size):
                potential = ledger.potential.at[neighbors.at[i]]
                if potential <= middle:
                    theirs += self.prices.at[i]
                    below = max(below, potential)
                else:
                    above = min(above, potential)
            level = 1.0
            if theirs > 0.0:
                level = 0.5 + boldness * (self.own_price - theirs) / (self.own_price + theirs)
            if level > above:
                low = above
            elif level < below:
                high = below
            else:
                return level
            if low >= high:
                break
        return low

    def _price(self, ledger: Ledger, vertex: int) -> float:
        return ledger.weight.at[vertex] / math.sqrt(self.count.at[vertex])

    def _hit(self, ledger: Ledger, vertex: int, fresh_share: float) -> None:
        """Count an edge to a vertex that was already there."""
        totals = self.totals.at
        totals[HITS] += 1.0
        totals[EXPECTED_FRESH_HITS] += fresh_share
        if self.fresh.at[vertex]:
            self.fresh.at[vertex] = False
            totals[FRESH_HITS] += 1.0
            totals[FRESH_COUNTS] -= self.count.at[vertex]
        in_a_row = self.last_step.at[vertex] == totals[STEPS] - 1.0
        self._add(vertex, 0.5 if in_a_row and not ledger.late_edges else 1.0)
        self.last_step.at[vertex] = totals[STEPS]
        ledger.touch(vertex)

    def _add(self, vertex: int, edges: float) -> None:
        self.count.at[vertex] += edges
        self.totals.at[COUNTS] += edges
        if self.fresh.at[vertex]:
            self.totals.at[FRESH_COUNTS] += edges

    def _fresh_share(self) -> float:
        """The chance that a hit is on a fresh vertex, if counts alone decide."""
        return self.totals.at[FRESH_COUNTS] / self.totals.at[COUNTS]

    def _newcomer_factor(self) -> float:
        """Above 1 where fresh vertices have had fewer hits than their counts foretold."""
        totals = self.totals.at
        hits, fresh, expected = totals[HITS], totals[FRESH_HITS], totals[EXPECTED_FRESH_HITS]
        odds = (fresh + PRIOR_HITS) / (hits - fresh + PRIOR_HITS)
        expected_odds = (expected + PRIOR_HITS) / (hits - expected + PRIOR_HITS)
        return math.sqrt(math.sqrt(math.sqrt(expected_odds / odds)))
