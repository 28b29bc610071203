"""Deciding a round of edges together. docs/mathematics/late-edges.md has the rule and its proof."""

import math

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.local_ratio import Greedy
from ocvc_transforms.algorithms.round_choice import Choice
from ocvc_transforms.algorithms.round_fill import Fill
from ocvc_transforms.algorithms.round_graph import RoundGraph
from ocvc_transforms.algorithms.rule import Needs
from ocvc_transforms.native import take_turns
from ocvc_transforms.native.columns import Floats, Ints

# Working memory belongs to no graph, since a worker holds many. A large round's is not kept.
_SPARE_ROUNDS: list["Round"] = []
_LARGE = 50_000
_AHEAD_OF_ANY_COUNT = 1 << 62


class Rounds(Greedy):
    """Local ratio with a free hand: a round's edges are charged in the order that suits its cover.

    Only vertices that are paid for join, so the cover is within 2. Each edge is left with a full
    end, so the matching is too. A round of m edges takes O(m log m), and none of them is kept.
    """

    needs = Needs(ranks=True, rounds=True)

    def __init__(self, allocation: Allocation) -> None:
        Greedy.__init__(self, allocation)
        self.count = Floats()
        self.columns.append(self.count)

    def enter(self, ledger: Ledger, vertex: int) -> None:
        self.count.at[vertex] = 0.0

    def decide_round(self, ledger: Ledger, tails: Ints, heads: Ints) -> int:
        try:
            work = _SPARE_ROUNDS.pop()
        except IndexError:
            work = Round()
        work.read(ledger, self.count, tails, heads)
        work.match(ledger)
        work.cover(ledger)
        edges = work.graph.edges
        if tails.size < _LARGE:
            _SPARE_ROUNDS.append(work)
        return edges


class Round:
    """The steps of one round, and the memory that they work in."""

    def __init__(self) -> None:
        self.graph = RoundGraph()
        self.fill, self.choice = Fill(self.graph), Choice(self.graph)

    def read(self, ledger: Ledger, count: Floats, tails: Ints, heads: Ints) -> None:
        graph, fill, choice = self.graph, self.fill, self.choice
        graph.build(ledger.rank, tails, heads)
        fill.weight.resize(graph.size)
        fill.turn.resize(graph.size)
        fill.room.resize(graph.size)
        choice.price.resize(graph.size)
        choice.covered.resize(graph.size)
        for vertex in range(graph.size):
            slot = graph.slot.at[vertex]
            count.at[slot] += graph.start.at[vertex + 1] - graph.start.at[vertex]
            fill.weight.at[vertex] = ledger.weight.at[slot]
            # A vertex that has had many edges is likely to have more: to match, and to cover.
            fill.turn.at[vertex] = int(count.at[slot])
            choice.price.at[vertex] = ledger.weight.at[slot] / math.sqrt(count.at[slot] + 0.5)
            choice.covered.at[vertex] = ledger.covered.at[slot]
        ledger.changed.extend(graph.slot, 0, graph.size)

    def match(self, ledger: Ledger) -> None:
        graph, fill, load = self.graph, self.fill, ledger.load.at
        for vertex in range(graph.size):
            fill.room.at[vertex] = fill.weight.at[vertex] - load[graph.slot.at[vertex]]
        self._pause()
        fill.run()
        for i in range(fill.amounts.size):
            one, other, amount = fill.ones.at[i], fill.others.at[i], fill.amounts.at[i]
            load[graph.slot.at[one]] += amount
            load[graph.slot.at[other]] += amount
            ledger.matching_value += amount
            ledger.matched.append(graph.place_of(one, other))
        ledger.amounts.extend(fill.amounts, 0, fill.amounts.size)
        for vertex in range(graph.size):  # Rounding must not leave a full vertex a sliver of room.
            slot = graph.slot.at[vertex]
            if fill.room.at[vertex] == 0.0 or load[slot] > fill.weight.at[vertex]:
                load[slot] = fill.weight.at[vertex]

    def cover(self, ledger: Ledger) -> None:
        graph, choice = self.graph, self.choice
        self._pause()
        choice.clear()
        choice.run()
        if not self._charge(ledger):
            self._choose_around_unpaid()
        for vertex in range(graph.size):
            if choice.chosen.at[vertex]:
                ledger.potential.at[graph.slot.at[vertex]] = 1.0
                ledger.join(graph.slot.at[vertex])
        ledger.cover_cost = ledger.integral_cover_cost

    def _charge(self, ledger: Ledger) -> bool:
        """Charge until each edge has an end that is paid for. Returns whether all chosen are."""
        graph, fill, chosen = self.graph, self.fill, self.choice.chosen.at
        for vertex in range(graph.size):
            fill.room.at[vertex] = ledger.residual.at[graph.slot.at[vertex]]
            if chosen[vertex]:
                fill.turn.at[vertex] -= _AHEAD_OF_ANY_COUNT
        self._pause()
        fill.run()
        for i in range(fill.amounts.size):
            ledger.charged += fill.amounts.at[i]
        is_paid_for = True
        for vertex in range(graph.size):
            ledger.residual.at[graph.slot.at[vertex]] = fill.room.at[vertex]
            if chosen[vertex] and fill.room.at[vertex] > 0.0:
                is_paid_for = False
        return is_paid_for

    def _choose_around_unpaid(self) -> None:
        """Choose again, starting from the neighbours of unpaid vertices, which are all paid for."""
        graph, choice = self.graph, self.choice
        choice.clear()
        for vertex in range(graph.size):
            if self.fill.room.at[vertex] > 0.0:
                for arc in range(graph.start.at[vertex], graph.start.at[vertex + 1]):
                    neighbor = graph.neighbors.at[arc]
                    choice.chosen.at[neighbor] = not choice.covered.at[neighbor]
        self._pause()
        choice.run()

    def _pause(self) -> None:
        if self.graph.edges >= _LARGE:
            take_turns()
