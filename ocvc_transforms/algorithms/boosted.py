"""The most that can be matched while the matching stays at least the cover over beta.

docs/mathematics/matchings.md has the proof, and defines allowance, slack, overdraft and surplus.
"""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.allowance import shared_allowance
from ocvc_transforms.algorithms.ledger import RIGHT, Ledger
from ocvc_transforms.algorithms.rule import Rule
from ocvc_transforms.native.columns import Floats, Ints


class Boosted(Rule):
    """Fills the neighbours' slack, then overdraws them as far as the surplus pays for."""

    def __init__(self, allocation: Allocation) -> None:
        Rule.__init__(self, allocation)
        self.one_sided = allocation.one_sided
        self.allowance = shared_allowance(allocation.curve, allocation.beta)
        self.amounts, self.slacks, self.fullness, self.heap = Floats(), Floats(), Floats(), Ints()

    def arrive(self, ledger: Ledger, vertex: int, neighbors: Ints) -> None:
        self.amounts.resize(neighbors.size)
        self.slacks.resize(neighbors.size)
        weight, level, surplus = ledger.weight.at[vertex], ledger.level, ledger.surplus
        if level < 1.0:
            surplus -= weight * (1.0 - level) / self.beta
        allowance_at_level = self.allowance.at(level)
        their_slack = their_room = 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            capacity, load = ledger.weight.at[neighbor], ledger.load.at[neighbor]
            potential, slack = ledger.potential.at[neighbor], 0.0
            if potential < level:
                slack = capacity * allowance_at_level - load
                surplus += self._overdraft(ledger, neighbor) - max(-slack, 0.0)
                surplus -= capacity * (level - potential) / self.beta
            elif load < capacity:
                slack = capacity * self.allowance.at(potential) - load
            self.slacks.at[i], self.amounts.at[i] = max(slack, 0.0), 0.0
            their_slack += self.slacks.at[i]
            their_room += capacity - load

        is_final = self._is_final(ledger, vertex)
        own_slack = weight if is_final else weight * self.allowance.at(1.0 - level)
        # A unit earns surplus while both ends have slack, and costs it once neither has.
        surplus = max(surplus + min(own_slack, their_slack), 0.0)
        neutral = max(own_slack, their_slack)
        total = min(weight, their_room, neutral + surplus)
        if total > their_slack:
            for i in range(neighbors.size):
                neighbor = neighbors.at[i]
                self.amounts.at[i] = self.slacks.at[i]
                room = ledger.weight.at[neighbor] - ledger.load.at[neighbor]
                self.slacks.at[i] = room - self.amounts.at[i]
            self._hand_out(ledger, neighbors, total - their_slack)
        else:
            self._hand_out(ledger, neighbors, total)
        ledger.surplus = max(surplus - max(total - neutral, 0.0), 0.0)
        for i in range(neighbors.size):
            if self.amounts.at[i] > 0.0:
                ledger.match(vertex, neighbors.at[i], self.amounts.at[i])

    def connect(self, ledger: Ledger, vertex: int, neighbor: int) -> None:
        weight, load, due = ledger.weight.at, ledger.load.at, ledger.due
        own_slack, their_slack = self._slack(ledger, vertex), self._slack(ledger, neighbor)
        # Each allowance grew by what is due. What did not become slack shrank an overdraft.
        repaid = max(due - own_slack, 0.0) + max(due - their_slack, 0.0)
        surplus = max(ledger.surplus + (repaid - due + min(own_slack, their_slack)), 0.0)
        neutral = max(own_slack, their_slack)
        room = min(weight[vertex] - load[vertex], weight[neighbor] - load[neighbor])
        total = min(room, neutral + surplus)
        ledger.surplus = max(surplus - max(total - neutral, 0.0), 0.0)
        ledger.match(vertex, neighbor, total)

    def depart(self, ledger: Ledger, vertex: int) -> None:
        if not self._is_final(ledger, vertex):
            ledger.surplus += self._overdraft(ledger, vertex)

    def _is_final(self, ledger: Ledger, vertex: int) -> bool:
        """Under a one-sided allocation, a RIGHT vertex gains no edges after its own."""
        return self.one_sided and ledger.side.at[vertex] == RIGHT

    def _slack(self, ledger: Ledger, vertex: int) -> float:
        allowed = ledger.weight.at[vertex] * self.allowance.at(ledger.potential.at[vertex])
        return max(allowed - ledger.load.at[vertex], 0.0)

    def _overdraft(self, ledger: Ledger, vertex: int) -> float:
        if ledger.load.at[vertex] == 0.0:
            return 0.0
        allowed = ledger.weight.at[vertex] * self.allowance.at(ledger.potential.at[vertex])
        return max(ledger.load.at[vertex] - allowed, 0.0)

    def _hand_out(self, ledger: Ledger, neighbors: Ints, total: float) -> None:
        """Add ``total`` to the amounts, at most ``slacks`` each, emptiest neighbour first."""
        if total <= 0.0:
            return
        self.fullness.resize(neighbors.size)
        self.heap.size = 0
        for i in range(neighbors.size):
            if self.slacks.at[i] > 0.0:
                neighbor = neighbors.at[i]
                self.fullness.at[i] = ledger.load.at[neighbor] / ledger.weight.at[neighbor]
                self.heap.append(i)
        for place in range(self.heap.size // 2 - 1, -1, -1):
            self._sift_down(place)
        while total > 0.0 and self.heap.size > 0:
            amount = min(total, self.slacks.at[self.heap.at[0]])
            self.amounts.at[self.heap.at[0]] += amount
            total -= amount
            self.heap.size -= 1
            self.heap.at[0] = self.heap.at[self.heap.size]
            self._sift_down(0)

    def _sift_down(self, place: int) -> None:
        heap = self.heap.at
        while 2 * place + 1 < self.heap.size:
            child = 2 * place + 1
            child += child + 1 < self.heap.size and self._precedes(heap[child + 1], heap[child])
            if not self._precedes(heap[child], heap[place]):
                return
            heap[place], heap[child], place = heap[child], heap[place], child

    def _precedes(self, one: int, other: int) -> bool:
        fullness = self.fullness.at
        return fullness[one] < fullness[other] or (fullness[one] == fullness[other] and one < other)
