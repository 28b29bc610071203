"""Rent or buy, with any number of slopes, as a weighted vertex cover (the paper's appendix A).

Offline vertex ``buy-i`` is the move from state i to state i + 1, and weighs what that move costs.
In each step ``rent-i`` arrives, weighing the rent that the move would save, with edges to
``buy-0`` ... ``buy-i``. So a cover either has made those moves or pays that rent. No move leaves
the last state: its offline vertex weighs infinity, and its rent is always paid.
"""

import math
from array import array
from collections.abc import Iterable
from itertools import pairwise
from numbers import Integral, Real

from ocvc_transforms.algorithms.kernel import LEFT, RIGHT, Kernel
from ocvc_transforms.algorithms.rounding import draw_threshold
from ocvc_transforms.engine.events import MAX_FINITE_WEIGHT, Kind, Side, VertexEvent
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.records import CoverVertex
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.native.columns import Ints


class Slopes:
    """The states of a rent-or-buy problem, and its reduction to vertex events.

    Being in state i has cost ``buy[i]`` in all, and costs ``rent[i]`` per unit of time. ``buy``
    starts at 0 and never falls; ``rent`` never rises. Classic ski rental has two states:

    >>> Slopes(buy=[0, 10], rent=[1, 0]).optimum(time=25)
    10.0
    """

    def __init__(self, buy: Iterable[float], rent: Iterable[float]) -> None:
        self.buy, self.rent = _costs("buy", buy), _costs("rent", rent)
        if len(self.buy) != len(self.rent) or not self.buy:
            raise OptionError(
                f"buy has {len(self.buy)} costs and rent has {len(self.rent)}: "
                "give one of each for every state"
            )
        if self.buy[0] != 0:
            raise OptionError(f"buy[0] must be 0, not {self.buy[0]:g}: state 0 is the start")
        for state in range(1, len(self.buy)):
            if self.buy[state] < self.buy[state - 1]:
                raise OptionError(f"buy[{state}] is below buy[{state - 1}]: sort states by buy")
            if self.rent[state] > self.rent[state - 1]:
                raise OptionError(
                    f"rent[{state}] is above rent[{state - 1}]: "
                    f"state {state} is never worth buying, so leave it out"
                )
        self._moves = tuple(f"buy-{state}" for state in range(len(self.buy)))
        self._prices = [dearer - cheaper for cheaper, dearer in pairwise([*self.buy, math.inf])]

    def __repr__(self) -> str:
        return f"Slopes(buy={list(self.buy)}, rent={list(self.rent)})"

    def optimum(self, time: float) -> float:
        """The cost for someone who knows in advance that it all ends at ``time``."""
        return min(buy + rent * time for buy, rent in zip(self.buy, self.rent, strict=True))

    def events(self, graph_id: str, step: int, duration: float = 1.0) -> list[VertexEvent]:
        """The events of step 0, 1, 2, ... for ``GreedyAllocation(allocation="one-sided")``.

        They carry their sequence numbers, so steps can be converted in any order, anywhere.
        """
        last = 2**61 // len(self.buy)
        if isinstance(step, bool) or not isinstance(step, Integral) or not 0 <= step <= last:
            raise InputError(f"step must be a whole number from 0 to {last:,}, not {step!r}")
        events = []
        if step == 0:
            for move, price in zip(self._moves, self._prices, strict=True):
                events.append(VertexEvent(graph_id, move, weight=price, side=Side.LEFT))
        for state, saving in enumerate(self._savings(duration)):
            name, moves = f"rent-{state}", self._moves[: state + 1]
            events.append(VertexEvent(graph_id, name, None, None, moves, saving, Side.RIGHT))
            # It gains no more edges, so leaving at once keeps the graph's state constant in size.
            events.append(VertexEvent(graph_id, name, kind=Kind.DEPARTURE))
        first = len(self.buy) * (2 * int(step) + 1) if step else 0
        return [event._replace(sequence=number) for number, event in enumerate(events, first)]

    def move(self, covered: CoverVertex) -> tuple[int, int] | None:
        """Read a ``cover`` record as (step, state): from that step on, be in that state or above.

        Returns None for a record that only stands for rent.
        """
        if covered.vertex_id not in self._moves or covered.sequence is None:
            return None
        return self.step_of(covered.sequence), self._moves.index(covered.vertex_id) + 1

    def step_of(self, sequence: int) -> int:
        """The step whose events include this sequence number."""
        return max((sequence // len(self.buy) - 1) // 2, 0)

    def _savings(self, duration: float) -> list[float]:
        if not (_is_amount(duration) and duration * self.rent[0] <= MAX_FINITE_WEIGHT):
            raise InputError(f"a step's duration must be finite and 0 or more, not {duration!r}")
        return [(rent - lower) * float(duration) for rent, lower in pairwise([*self.rent, 0.0])]


class SkiRental:
    """An online policy that says, before each step, which state to be in.

    After any step the expected cost is at most e/(e − 1) = 1.582 times the optimum, which no
    policy beats. Stopping inside a step adds at most 1.582 × ``rent[0]`` × its duration. The
    expectation is over a threshold that is drawn from ``seed`` and ``name``, unless given.
    A step takes O(states²) time; memory does not grow.

    >>> policy = SkiRental(Slopes(buy=[0, 10], rent=[1, 0]), threshold=0.5)
    >>> [policy.step() for day in range(10)]
    [0, 0, 0, 0, 0, 1, 1, 1, 1, 1]
    >>> policy.cost, round(policy.expected_cost, 2), policy.slopes.optimum(policy.time)
    (15.0, 15.04, 10.0)

    Reference: Wang and Wong, Theorem 2 and appendix A.

    Attributes:
        state: The state of the last step.
        time: The total duration of the steps so far.
        cost: What this policy has paid so far.
        expected_cost: The exact mean of ``cost`` over all thresholds.
    """

    def __init__(
        self,
        slopes: Slopes,
        name: str = "graph",
        *,
        seed: int | None = None,
        threshold: float | None = None,
    ) -> None:
        if not isinstance(slopes, Slopes):
            raise OptionError(f"slopes must be Slopes(buy, rent), not {type(slopes).__name__}")
        if not isinstance(name, str):
            raise OptionError(f"name must be text, not {name!r}; a seed is given as seed=")
        options = Options("greedy-allocation", "one-sided", seed=seed, threshold=threshold)
        options = options.with_seed()
        threshold = options.threshold or draw_threshold(options.seed or 0, name.encode())
        self.slopes = slopes
        self.state = 0
        self.time = self.cost = self.expected_cost = self._expected_buy = 0.0

        # A slot for each move, and one more that the rent vertices take in turn.
        self._kernel = Kernel(options.algorithm, options.function, options.matching, threshold)
        self._kernel.resize(len(slopes.buy) + 1)
        for move, price in enumerate(slopes._prices):
            self._kernel.arrive(move, price, LEFT, Ints())

    def step(self, duration: float = 1.0) -> int:
        """Return the state to be in for the next ``duration`` units of time."""
        buy, rent, kernel = self.slopes.buy, self.slopes.rent, self._kernel
        moves = Ints()
        for move, saving in enumerate(self.slopes._savings(duration)):
            moves.append(move)
            kernel.arrive(len(buy), saving, RIGHT, moves)
            kernel.depart(len(buy))

        before, self.state = self.state, kernel.covered.to_bytes().index(0)
        self.time += duration
        self.cost += buy[self.state] - buy[before] + rent[self.state] * duration

        # A move's potential is the chance that it has been made, and none exceeds an earlier one's.
        made = array("d", kernel.potential.to_bytes())[: len(buy)]
        chances = [reached - left for reached, left in pairwise([1.0, *made])]
        expected_buy = _mean(buy, chances)
        self.expected_cost += expected_buy - self._expected_buy + _mean(rent, chances) * duration
        self._expected_buy = expected_buy
        return self.state


def _mean(values: Iterable[float], chances: Iterable[float]) -> float:
    return math.fsum(value * chance for value, chance in zip(values, chances, strict=True))


def _is_amount(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return value <= MAX_FINITE_WEIGHT and not value < 0


def _costs(name: str, costs: Iterable[float]) -> tuple[float, ...]:
    if isinstance(costs, str | bytes) or not isinstance(costs, Iterable):
        raise OptionError(f"{name} must list one cost for every state, not be {costs!r}")
    costs = tuple(costs)
    for state, cost in enumerate(costs):
        if not _is_amount(cost):
            raise OptionError(f"{name}[{state}] must be a finite number, 0 or more, not {cost!r}")
    return tuple(map(float, costs))
