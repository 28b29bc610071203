"""Both guards of the adaptive covers, recomputed from the stored rows after every step."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from ocvc_transforms.algorithms.allocation import resolve_allocation
from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.algorithms.ledger import LEFT, NO_SIDE, RIGHT
from ocvc_transforms.analysis.optimum import fractional_optimum
from ocvc_transforms.native.columns import Ints
from tests.algorithms.driver import WEIGHTS, at_most, items

GENERAL = resolve_allocation("general")
LATE_GUARANTEE = 2 / (1 - GENERAL(1) / GENERAL.beta)


@cache
def inverse_allowance(fullness, one_sided):
    if one_sided:
        return math.expm1(fullness) / (math.e - 1)

    def excess(y):
        return (y + GENERAL(1 - y)) / GENERAL.beta - fullness

    return 0.0 if excess(0) >= 0 else 1.0 if excess(1) <= 0 else brentq(excess, 0, 1, xtol=1e-15)


class Audit:
    """Drives a kernel with a slot for each vertex, and takes nothing from it but its rows."""

    def __init__(self, allocation="general"):
        self.allocation = resolve_allocation(allocation)
        self.one_sided = self.allocation.one_sided
        self.beta = math.e / (math.e - 1) if self.one_sided else GENERAL.beta
        self.kernel = Kernel("primal-dual", self.allocation, "paper", 0.5, cover="adaptive")
        self.weights, self.sides, self.potentials, self.loads, self.edges = [], [], [], [], []
        self.live, self.matched, self.late = [], 0.0, False

    def arrive(self, neighbors=(), weight=1.0, side=NO_SIDE):
        vertex = len(self.weights)
        self.weights.append(weight)
        self.sides.append(side)
        self.potentials.append(0.0)
        self.loads.append(0.0)
        self.live.append(vertex)
        self.kernel.resize(vertex + 1)
        self.kernel.arrive(vertex, weight, side, Ints(np.array(neighbors, np.int32).tobytes()))
        self._check(vertex, list(neighbors))
        return vertex

    def connect(self, vertex, neighbor):
        self.late = True
        self.kernel.connect(vertex, neighbor)
        self._check(vertex, [neighbor])

    def depart(self, vertex):
        self.live.remove(vertex)
        self.kernel.depart(vertex)
        self._check_fractional_guard()

    def cost(self, potentials):
        return math.fsum(w * y for w, y in zip(self.weights, potentials, strict=True) if y)

    def ratios(self):
        """Check both covers against the exact optimum, and return them as multiples of it."""
        optimum = fractional_optimum(self.weights, *np.array(self.edges, int).reshape(-1, 2).T)
        fractional, integral = self.cost(self.potentials), self.cost(self.covered)
        guarantee = max(self.allocation.beta, LATE_GUARANTEE if self.late else 1)
        assert self.kernel.guarantee() == pytest.approx(guarantee)
        assert at_most(fractional, guarantee * optimum)
        assert any(self.sides) or at_most(integral, 2.1 * optimum)
        assert at_most(self.matched, optimum)
        assert at_most(self.kernel.lower_bound(), optimum)
        assert at_most(fractional, guarantee * self.kernel.lower_bound())
        assert at_most(optimum, guarantee * self.kernel.matching_value)
        return (fractional / optimum, integral / optimum) if optimum else (1, 1)

    def _check(self, vertex, neighbors):
        self.edges += [(vertex, neighbor) for neighbor in neighbors]
        potentials = items(self.kernel.potential, np.float64)
        self.covered = items(self.kernel.covered, np.uint8)
        assert all(old <= new <= 1 for old, new in zip(self.potentials, potentials, strict=True))
        self.potentials = potentials
        for neighbor in neighbors:
            assert potentials[vertex] + potentials[neighbor] >= 1 - 2**-53
            assert self.covered[vertex] or self.covered[neighbor]
        assert self.kernel.cover_cost == pytest.approx(self.cost(potentials), rel=1e-10, abs=0)
        assert math.isfinite(self.kernel.cover_cost + self.kernel.integral_cover_cost)
        self._follow_hidden_matching(vertex, neighbors)
        self._check_fractional_guard()
        if not any(self.sides):
            self._check_integral_guard()

    def _follow_hidden_matching(self, vertex, neighbors):
        """The step's changes of load must be amounts on its edges, within the capacities."""
        loads = items(self.kernel.columns()[6], np.float64)
        gains = [new - old for old, new in zip(self.loads, loads, strict=True)]
        assert all(gain >= 0 for gain in gains)
        assert {v for v, gain in enumerate(gains) if gain} <= {vertex, *neighbors}
        assert all(at_most(load, w) for load, w in zip(loads, self.weights, strict=True))
        own, theirs = gains[vertex], math.fsum(gains[neighbor] for neighbor in neighbors)
        self.loads, self.matched = loads, self.matched + max(own, theirs)
        if self.one_sided:  # Neither a RIGHT vertex nor an infinite one needs its load stored.
            assert at_most(theirs, self.weights[vertex] + 1e-14 * self.matched)
        elif all(self.weights[end] < math.inf for end in (vertex, *neighbors)):
            assert abs(own - theirs) <= 1e-14 * self.matched

    def _check_fractional_guard(self):
        reserves = list(self.potentials)
        for v in self.live:
            if self.loads[v] and reserves[v] < 1:
                fullness = min(self.loads[v] / self.weights[v], 1)
                reserves[v] = max(reserves[v], inverse_allowance(fullness, self.one_sided))
        limit = LATE_GUARANTEE if self.late else self.beta
        assert at_most(self.cost(reserves), limit * self.matched)

    def _check_integral_guard(self):
        residuals = items(self.kernel.residual, np.float64)
        charged = self.kernel.charged
        debt = math.fsum(r for r, covered in zip(residuals, self.covered, strict=True) if covered)
        assert min(residuals) >= 0
        assert at_most(debt, 0.1 * charged)
        assert at_most(self.cost(self.covered), 2 * charged + debt)


@pytest.mark.parametrize(
    ("allocation", "sides", "late"),
    [
        ("general", [NO_SIDE], False),
        ("general", [NO_SIDE], True),
        ("general", [LEFT, RIGHT], True),
        ("k=3", [NO_SIDE], True),
        ("one-sided", [LEFT, RIGHT], False),
    ],
)
@pytest.mark.parametrize("weights", WEIGHTS, ids=range(len(WEIGHTS)))
@settings(derandomize=True, deadline=None, database=None, max_examples=8)
@given(data=st.data(), random=st.randoms(use_true_random=True))
def test_the_guards_hold_after_every_step(allocation, sides, late, weights, data, random):
    audit, density = Audit(allocation), random.choice([0.15, 0.5, 1])

    def may_join(weight, side, other):
        is_finite = min(weight, audit.weights[other]) < math.inf
        return is_finite and (side == NO_SIDE or side != audit.sides[other])

    for weight in data.draw(st.lists(weights, min_size=14, max_size=14)):
        side = random.choice(sides)
        others = [] if audit.one_sided and side == LEFT else audit.live
        neighbors = [u for u in others if may_join(weight, side, u) and random.random() < density]
        audit.arrive(neighbors, weight, side)
        for _ in range(2 if late and len(audit.live) > 1 else 0):
            u, v = random.sample(audit.live, 2)
            if may_join(audit.weights[u], audit.sides[u], v):
                audit.connect(u, v)
        if random.random() < 0.2:
            audit.depart(random.choice(audit.live))
        if random.random() < 0.3:
            audit.ratios()
    audit.ratios()


def decoys(audit, rounds, side=NO_SIDE):
    """Make a heavy vertex look like a hub, and send the real edges to a leaf that it gains.

    Edges from free vertices raise the decoy's count at no cost to the optimum, so the advice
    covers it. Then the leaf gains light leaves of its own until it has to be covered as well.
    """
    other = {NO_SIDE: NO_SIDE, LEFT: RIGHT}[side]
    for _ in range(rounds):
        decoy = audit.arrive(weight=3.0, side=side)
        for _ in range(60):
            audit.arrive([decoy], weight=0.0, side=other)
        leaf = audit.arrive([decoy], side=other)
        while not audit.one_sided and audit.potentials[leaf] < 1:
            audit.arrive([leaf], weight=0.2, side=side)
        yield audit.ratios()


def test_wrong_advice_is_held_to_the_bound():
    # Followed blindly, the advice would cost four times the optimum.
    assert 1.85 < max(ratio for ratio, _ in decoys(Audit(), 4)) < 1.901


def test_wrong_advice_is_held_to_the_one_sided_bound():
    assert 1.55 < max(ratio for ratio, _ in decoys(Audit("one-sided"), 3, LEFT)) < 1.582


def test_the_integral_cover_spends_its_credit_and_no_more():
    """The optimum is the leaves, and the cover gets each decoy for which it has the credit too."""
    audit = Audit()
    first = audit.arrive(weight=100.0)
    second = audit.arrive([first], weight=100.0)
    audit.arrive([second if audit.covered[first] else first], weight=math.inf)
    followed = []
    for _ in range(8):
        decoy = audit.arrive(weight=3.0)
        for _ in range(60):
            audit.arrive([decoy], weight=0.0)
        audit.arrive([audit.arrive([decoy])], weight=math.inf)
        followed.append((audit.covered[decoy], audit.ratios()[1]))
    assert [covered for covered, _ in followed] == [1] * 5 + [0] * 3
    assert 2.09 < max(ratio for _, ratio in followed) <= 2.1


def test_late_edges_that_only_the_wider_guarantee_can_pay_for():
    audit = Audit()
    vertices = [audit.arrive() for _ in range(24)]
    for _ in range(12):  # Each round joins the lowest potential to all others, and drops it.
        lowest = min(vertices, key=audit.potentials.__getitem__)
        vertices.remove(lowest)
        for other in vertices[::3]:
            audit.connect(lowest, other)
        audit.ratios()


@pytest.mark.parametrize("hub_first", [False, True])
def test_a_late_edge_is_covered_by_its_end_of_higher_degree(hub_first):
    audit = Audit()
    hub, plain, free = audit.arrive(), audit.arrive(), audit.arrive(weight=0.0)
    for _ in range(3):
        audit.arrive([hub], weight=0.0)
    audit.connect(plain, free)
    audit.connect(*((hub, plain) if hub_first else (plain, hub)))
    assert (audit.covered[hub], audit.covered[plain]) == (1, 0)


def test_a_repeated_edge_does_not_pass_for_degree():
    audit = Audit()
    talker, hub = audit.arrive(), audit.arrive()
    for _ in range(3):
        audit.arrive([hub], weight=0.0)
    partner = audit.arrive([talker], weight=0.0)
    for _ in range(10):
        audit.connect(partner, talker)
    audit.connect(hub, talker)
    assert (audit.covered[hub], audit.covered[talker]) == (1, 0)


def test_the_peak_in_the_proof_for_late_edges():
    peak = max(GENERAL(1 - y) - y for y in np.linspace(0, 1, 10_001)) / 2
    assert 0.064 < peak < 0.065
    assert 2 * (1 + peak) < LATE_GUARANTEE
