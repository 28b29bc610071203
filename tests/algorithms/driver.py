"""Random graphs, and a kernel with a ledger of everything that it has reported."""

import math
from collections import defaultdict
from random import Random
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from ocvc_transforms.algorithms.allocation import resolve_allocation
from ocvc_transforms.algorithms.kernel import LEFT, MATCHINGS, NO_SIDE, RIGHT, Kernel
from ocvc_transforms.analysis.optimum import fractional_optimum
from ocvc_transforms.native.columns import Ints, Octets
from tests.algorithms.reference import bent

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)

ORDINARY = st.floats(0.1, 10)
EXTREMES = st.sampled_from([0.0, 1e-6, 1.0, 1e6, math.inf])
WEIGHTS = [
    st.just(1.0),
    ORDINARY,
    st.sampled_from([0.0, 1.0, 2.0, math.inf]),
    EXTREMES | ORDINARY,
    st.floats(-6, 6).map(lambda power: 10**power),
    st.sampled_from([1e-290, 1e-20, 1e-16, 1.0, 1e16, 1e20, 1e290]) | ORDINARY,
]
# So that 0, infinity and 12 orders of magnitude meet in every run, whatever Hypothesis favours.
each_regime = pytest.mark.parametrize("weights", [None, EXTREMES], ids=["mixed", "extreme"])
FRACTIONAL = [matching for matching in MATCHINGS if matching != "integral"]
VARIANTS = [("greedy", "paper"), ("greedy-allocation", "paper")]
VARIANTS += [("primal-dual", matching) for matching in FRACTIONAL]
BENT = resolve_allocation(bent)


class Arrival(NamedTuple):
    weight: float
    neighbors: list
    side: int = NO_SIDE
    departures: tuple = ()  # Vertices that leave just before this one arrives.
    name: str | None = None  # What its rank is drawn from, if not its number.


class LateEdge(NamedTuple):
    vertex: int
    neighbor: int


@st.composite
def graphs(draw, allocation="general", bipartite=False, weights=None):
    weights = draw(st.sampled_from(WEIGHTS)) if weights is None else weights
    one_sided = allocation == "one-sided"
    departing = draw(st.booleans())
    arrivals, live = [], []
    for vertex in range(draw(st.integers(2, 14))):
        leaving = (
            (live.pop(draw(st.integers(0, len(live) - 1))),)
            if (departing and len(live) > 2 and draw(st.booleans()))
            else ()
        )
        weight = draw(weights)
        side = draw(st.sampled_from([LEFT, RIGHT])) if bipartite or one_sided else NO_SIDE
        unlisted = draw(st.integers(0, 2**vertex - 1))
        neighbors = [
            other
            for other in live
            if not unlisted >> other & 1
            and (side == NO_SIDE or side != arrivals[other].side)
            and min(weight, arrivals[other].weight) < math.inf
            and not (one_sided and side == LEFT)
        ]
        arrivals.append(Arrival(weight, neighbors, side, leaving))
        live.append(vertex)
    return arrivals


@st.composite
def with_late_edges(draw, weights=None, bipartite=None):
    """Arrivals and departures, and among them edges between live vertices, repeats included."""
    bipartite = draw(st.booleans()) if bipartite is None else bipartite
    arrivals, rng = draw(graphs(bipartite=bipartite, weights=weights)), Random(draw(st.integers()))
    kept, most = rng.choice([0, 0.3, 1]), rng.choice([1, 3, 8])
    steps, live = [], []
    for vertex, arrival in enumerate(arrivals):
        live = [other for other in [*live, vertex] if other not in arrival.departures]
        steps.append(
            arrival._replace(neighbors=[u for u in arrival.neighbors if rng.random() < kept])
        )
        for _ in range(rng.randint(0, most) if len(live) > 1 else 0):
            u, v = rng.sample(live, 2)
            if min(arrivals[u].weight, arrivals[v].weight) < math.inf and (
                not bipartite or arrivals[u].side != arrivals[v].side
            ):
                steps.append(LateEdge(u, v))
    return steps


def items(column, dtype=np.int32):
    return np.frombuffer(column.to_bytes(), dtype).tolist()


def rows(kernel):
    columns = kernel.columns()
    values = [items(c, np.float64 if c.width == 8 else np.uint8) for c in columns]
    return list(zip(*values, strict=True))


class Run:
    """Reuses slots as the engine does. The ledger is built from each arrival's report alone."""

    def __init__(
        self, algorithm="primal-dual", allocation="general", matching="paper", t=0.5, **more
    ):
        self.allocation = BENT if allocation == "bent" else resolve_allocation(allocation)
        self.kernel = Kernel(algorithm, self.allocation, matching, t, **more)
        self.vertex_in, self.slot_of, self.free_slots = [], {}, []
        self.weights, self.potentials, self.edges = [], [], []
        self.cover, self.amounts, self.loads = set(), {}, defaultdict(float)

    def arrive(self, arrival):
        kernel, vertex = self.kernel, len(self.weights)
        for leaving in arrival.departures:
            self.free_slots.append(self.slot_of.pop(leaving))
            kernel.depart(self.free_slots[-1])
        if not self.free_slots:
            self.free_slots.append(len(self.vertex_in))
            self.vertex_in.append(None)
            kernel.resize(len(self.vertex_in))
        slot = self.slot_of[vertex] = self.free_slots.pop()
        self.vertex_in[slot] = vertex
        slots = np.array([self.slot_of[other] for other in arrival.neighbors], np.int32)
        name = str(vertex if arrival.name is None else arrival.name).encode()
        kernel.set_rank(slot, Octets(name), 0, len(name))
        kernel.arrive(slot, arrival.weight, arrival.side, Ints(slots.tobytes()))

        self.weights.append(arrival.weight)
        self.edges += [(other, vertex) for other in arrival.neighbors]
        self.potentials.append(1 - kernel.level)
        return self._read_report(vertex, arrival.neighbors, may_repeat=False)

    def connect(self, vertex, neighbor):
        before = self.potentials[vertex]
        self.kernel.connect(self.slot_of[vertex], self.slot_of[neighbor])
        self.edges.append((neighbor, vertex))
        self.potentials[vertex] = items(self.kernel.potential, np.float64)[self.slot_of[vertex]]
        assert self.potentials[vertex] in (before, max(before, 1 - self.kernel.level))
        self._read_report(vertex, [neighbor], may_repeat=True)
        assert self.potentials[neighbor] == self.kernel.level
        return self

    def step(self, step):
        return self.connect(*step) if isinstance(step, LateEdge) else self.arrive(step)

    def _read_report(self, vertex, neighbors, may_repeat):
        kernel = self.kernel
        for other in self._vertices(kernel.raised):
            assert other in neighbors
            assert self.potentials[other] < kernel.level
            self.potentials[other] = kernel.level
        for member in self._vertices(kernel.joined):
            assert member not in self.cover
            self.cover.add(member)
        amounts = items(kernel.amounts, np.float64)
        for other, amount in zip(self._vertices(kernel.matched), amounts, strict=True):
            assert other in neighbors
            assert may_repeat or (other, vertex) not in self.amounts
            assert 0 < amount < math.inf
            self.amounts[other, vertex] = self.amounts.get((other, vertex), 0) + amount
            self.loads[other] += amount
            self.loads[vertex] += amount
        return self

    def play(self, steps):
        for step in steps:
            self.step(step)
        return self

    def _vertices(self, column):
        return [self.vertex_in[slot] for slot in items(column)]

    def cost(self):
        return math.fsum(w * y for w, y in zip(self.weights, self.potentials, strict=True) if y)

    def matched(self):
        return math.fsum(self.amounts.values())

    def optimum(self):
        return fractional_optimum(self.weights, *zip(*self.edges, strict=True)) if self.edges else 0

    def check_feasible(self):
        for u, v in self.edges:
            assert self.potentials[u] + self.potentials[v] >= 1 - 2**-53
            assert u in self.cover or v in self.cover
        for vertex, weight in enumerate(self.weights):
            assert 0 <= self.potentials[vertex] <= 1
            assert self.loads[vertex] <= weight * (1 + 1e-14)
            if weight == math.inf:
                assert self.potentials[vertex] == 0
                assert vertex not in self.cover
        # The ledger's potentials only rise, so this shows that the stored ones do.
        stored = items(self.kernel.potential, np.float64)
        assert all(stored[slot] == self.potentials[v] for v, slot in self.slot_of.items())
        assert close(self.kernel.cover_cost, self.cost())
        assert close(self.kernel.matching_value, self.matched())
        assert close(self.kernel.integral_cover_cost, sum(self.weights[v] for v in self.cover))


def close(one, other):
    return math.isclose(one, other, rel_tol=1e-10)


def at_most(one, other):
    return one <= other * (1 + 1e-10)


def alternating(*phases):
    """A complete bipartite graph whose sides arrive in turn."""
    arrivals, sides = [], {LEFT: [], RIGHT: []}
    for phase, size in enumerate(phases):
        side, other = (RIGHT, LEFT) if phase % 2 else (LEFT, RIGHT)
        for _ in range(size):
            sides[side].append(len(arrivals))
            arrivals.append(Arrival(1.0, list(sides[other]), side))
    return arrivals


def triangular(size):
    """Each RIGHT vertex has one neighbour fewer than the last. A perfect matching exists."""
    left = [Arrival(1.0, [], LEFT)] * size
    return left + [Arrival(1.0, list(range(first, size)), RIGHT) for first in range(size)]
