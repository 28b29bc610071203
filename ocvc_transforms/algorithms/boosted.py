"""The most that can be matched while the matching stays at least the cover over beta.

docs/boosted-matching.md has the proof, and defines allowance, slack, overdraft and surplus.
"""

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.matcher import Matcher
from ocvc_transforms.native.columns import Floats, Ints, Octets

# Not 0, so that a neighbour too heavy to lift, infinite or not, has slack for any newcomer.
LEAST_ALLOWANCE = 1e-100


class BoostedMatcher(Matcher):
    """Fills the neighbours' slack, then overdraws them as far as the surplus pays for."""

    def __init__(
        self, weight: Floats, load: Floats, potential: Floats, side: Octets, allocation: Allocation
    ) -> None:
        Matcher.__init__(self, weight, load)
        self.potential = potential
        self.side = side
        self.curve = allocation.curve
        self.beta = allocation.beta
        self.one_sided = allocation.one_sided
        start = 1.0 - (1.0 + self.curve.integral(1.0)) / self.beta
        self.first_allowance = start if start > 1e-15 else LEAST_ALLOWANCE
        self.slacks = Floats()
        self.fullness = Floats()
        self.heap = Ints()

    def plan(self, vertex: int, neighbors: Ints, level: float, surplus: float) -> float:
        self.amounts.resize(neighbors.size)
        self.slacks.resize(neighbors.size)
        weight = self.weight.at[vertex]
        if level < 1.0:
            surplus -= weight * (1.0 - level) / self.beta
        allowance_at_level = self._allowance(level)
        their_slack = their_room = 0.0
        for i in range(neighbors.size):
            neighbor = neighbors.at[i]
            capacity = self.weight.at[neighbor]
            load = self.load.at[neighbor]
            potential = self.potential.at[neighbor]
            slack = 0.0
            if potential < level:
                slack = capacity * allowance_at_level - load
                surplus += self._overdraft(neighbor) - max(-slack, 0.0)
                surplus -= capacity * (level - potential) / self.beta
            elif load < capacity:
                slack = capacity * self._allowance(potential) - load
            self.slacks.at[i] = max(slack, 0.0)
            self.amounts.at[i] = 0.0
            their_slack += self.slacks.at[i]
            their_room += capacity - load

        own_slack = weight if self._is_final(vertex) else weight * self._allowance(1.0 - level)
        # A unit earns surplus while both ends have slack, and costs it once neither has.
        earning = min(own_slack, their_slack)
        surplus = max(surplus + earning, 0.0)
        neutral = max(own_slack, their_slack)
        total = min(weight, their_room, neutral + surplus)
        if total > their_slack:
            for i in range(neighbors.size):
                neighbor = neighbors.at[i]
                self.amounts.at[i] = self.slacks.at[i]
                room = self.weight.at[neighbor] - self.load.at[neighbor]
                self.slacks.at[i] = room - self.amounts.at[i]
            self._hand_out(neighbors, total - their_slack)
        else:
            self._hand_out(neighbors, total)
        return max(surplus - max(total - neutral, 0.0), 0.0)

    def release(self, vertex: int) -> float:
        return 0.0 if self._is_final(vertex) else self._overdraft(vertex)

    def _is_final(self, vertex: int) -> bool:
        """Under a one-sided allocation, a RIGHT vertex gains no edges after its own."""
        return self.one_sided and self.side.at[vertex] == 2

    def _allowance(self, potential: float) -> float:
        if potential == 1.0:
            return 1.0
        gained = (potential + self.curve.integral(potential)) / self.beta
        return min(self.first_allowance + gained, 1.0)

    def _overdraft(self, vertex: int) -> float:
        if self.load.at[vertex] == 0.0:
            return 0.0
        allowed = self.weight.at[vertex] * self._allowance(self.potential.at[vertex])
        return max(self.load.at[vertex] - allowed, 0.0)

    def _hand_out(self, neighbors: Ints, total: float) -> None:
        """Add ``total`` to the amounts, at most ``slacks`` each, emptiest neighbour first."""
        if total <= 0.0:
            return
        self.fullness.resize(neighbors.size)
        self.heap.size = 0
        for i in range(neighbors.size):
            if self.slacks.at[i] > 0.0:
                neighbor = neighbors.at[i]
                self.fullness.at[i] = self.load.at[neighbor] / self.weight.at[neighbor]
                self.heap.append(i)
        for place in range(self.heap.size // 2 - 1, -1, -1):
            self._sift_down(place)
        while total > 0.0 and self.heap.size > 0:
            first = self.heap.at[0]
            amount = min(total, self.slacks.at[first])
            self.amounts.at[first] += amount
            total -= amount
            self.heap.size -= 1
            self.heap.at[0] = self.heap.at[self.heap.size]
            self._sift_down(0)

    def _sift_down(self, place: int) -> None:
        heap = self.heap.at
        while 2 * place + 1 < self.heap.size:
            child = 2 * place + 1
            if child + 1 < self.heap.size and self._precedes(heap[child + 1], heap[child]):
                child += 1
            if not self._precedes(heap[child], heap[place]):
                return
            heap[place], heap[child] = heap[child], heap[place]
            place = child

    def _precedes(self, one: int, other: int) -> bool:
        fullness = self.fullness.at
        return fullness[one] < fullness[other] or (fullness[one] == fullness[other] and one < other)
