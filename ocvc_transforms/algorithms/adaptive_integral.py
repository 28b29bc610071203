"""The adaptive integral cover of a graph without sides: advice, on credit from local ratio."""

from ocvc_transforms.algorithms.adaptive_advice import Advice
from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.native.columns import Floats, Ints

CREDIT = 0.1
DEBT = 0  # Its place in ``totals``.


class AdaptiveIntegralCover(Rule):
    """Cover the newcomer or its uncovered neighbours, whichever the advice prices lower.

    Edges are charged as in local ratio, and the debt is the weight in the cover that no charge
    has paid for. Where the advice would take it past a tenth of the charges, the side that is
    paid for joins instead. So the cover costs at most 2.1 times the charges, and so at most 2.1
    times the optimum. An arrival takes three passes over its edges.
    """

    def __init__(self, allocation: Allocation, advice: Advice) -> None:
        Rule.__init__(self, allocation)
        self.advice = advice  # It has priced each step by the time this rule runs.
        self.totals: Floats = Floats(bytes(8))
        self.other_end = Ints(bytes(4))

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        residual, covered = ledger.residual.at, ledger.covered.at
        uncovered, their_price, their_debt = 0, 0.0, 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            if not covered[neighbor]:
                self._charge(ledger, vertex, neighbor)
                uncovered += 1
                their_price += self.advice.prices.at[i]
                their_debt += residual[neighbor]
        for i in range(neighbors.size):  # What is left of the newcomer pays off old debts.
            if residual[vertex] > 0.0 and covered[neighbors.at[i]]:
                self._charge(ledger, vertex, neighbors.at[i])
        if uncovered == 0 or covered[vertex]:
            return

        takes_vertex = self.advice.own_price < their_price
        debt = residual[vertex] if takes_vertex else their_debt
        if debt > 0.0 and self.totals.at[DEBT] + debt > CREDIT * ledger.charged:
            takes_vertex, debt = not takes_vertex, 0.0
        self.totals.at[DEBT] += debt
        if takes_vertex:
            ledger.join(vertex)
            return
        for i in range(neighbors.size):
            if not covered[neighbors.at[i]]:
                ledger.join(neighbors.at[i])

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        self.other_end.at[0] = neighbor
        self.arrive(ledger, vertex, self.other_end)

    def _charge(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        residual, covered = ledger.residual.at, ledger.covered.at
        charge = min(residual[vertex], residual[neighbor])
        residual[vertex] -= charge
        residual[neighbor] -= charge
        ledger.charged += charge
        self.totals.at[DEBT] -= charge * (covered[vertex] + covered[neighbor])
