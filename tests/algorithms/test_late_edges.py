"""Each claim of docs/mathematics/late-edges.md, recomputed from what the kernel reports."""

import math
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from ocvc_transforms.algorithms.kernel import LEFT, RIGHT
from tests.algorithms import reference
from tests.algorithms.driver import (
    ORDINARY,
    VARIANTS,
    Arrival,
    LateEdge,
    Run,
    at_most,
    each_regime,
    seeded,
    with_late_edges,
)

ALLOCATIONS = [name for name in reference.FUNCTIONS if name != "one-sided"]
PAIR = [Arrival(1.0, []), Arrival(1.0, []), LateEdge(0, 1)]
fewer = settings(seeded, max_examples=20)


def growth(name, beta, y):
    """G(y)."""
    return (y + reference.integral(name, y)) / beta


def check_guarantees(run, algorithm, matching, exactly=True):
    """The exact optimum is slow. Without it, the lower bound stands in."""
    run.check_feasible()
    kernel = run.kernel
    optimum = run.optimum() if exactly else kernel.lower_bound()
    assert at_most(kernel.lower_bound(), optimum)
    assert at_most(run.cost(), kernel.guarantee() * kernel.lower_bound())
    if algorithm != "greedy-allocation":
        assert at_most(optimum, kernel.guarantee() * run.matched())
        assert matching == "balanced" or at_most(run.cost(), kernel.guarantee() * run.matched())
    if algorithm == "greedy" or not any(kernel.side.to_bytes()):
        assert at_most(kernel.integral_cover_cost, 2 * kernel.lower_bound())


@pytest.mark.parametrize(("algorithm", "matching"), VARIANTS)
@each_regime
@fewer
@given(data=st.data())
def test_the_guarantee_holds_after_every_step(algorithm, matching, weights, data):
    name = "general" if algorithm == "greedy" else data.draw(st.sampled_from(ALLOCATIONS))
    run, bound = Run(algorithm, name, matching, data.draw(st.floats(0.01, 0.99))), 0
    steps = data.draw(with_late_edges(weights))
    for done, step in enumerate(steps, 1):
        check_guarantees(run.step(step), algorithm, matching, (len(steps) - done) % 8 == 0)
        assert at_most(bound, bound := run.kernel.lower_bound())


@pytest.mark.parametrize(
    ("algorithm", "name", "before", "after"),
    [
        ("primal-dual", "general", 1.900762, 2.137060),
        ("greedy-allocation", "general", 1.900762, 2.137060),
        ("primal-dual", "k=1", 2, 2),
        ("primal-dual", "k=1.1", 1.914299, 2.061847),
        ("greedy", "general", 2, 2),
    ],
)
def test_the_first_late_edge_changes_the_guarantee(algorithm, name, before, after):
    run = Run(algorithm, name).play([Arrival(1.0, []), Arrival(1.0, [0])])
    assert run.kernel.guarantee() == pytest.approx(before, abs=1e-6)
    assert run.connect(0, 1).kernel.guarantee() == pytest.approx(after, abs=1e-6)


def test_only_a_one_sided_allocation_stands_in_the_way():
    assert Run(allocation="one-sided").kernel.late_edge_obstacle == "allocation='one-sided'"
    assert [Run(allocation=name).kernel.late_edge_obstacle for name in ALLOCATIONS] == [None] * 5


@pytest.mark.parametrize("name", ALLOCATIONS)
@fewer
@given(with_late_edges(ORDINARY))
def test_the_step_agrees_with_bisection_and_keeps_both_invariants(name, steps):
    run, late_guarantee = Run(allocation=name), Run(allocation=name).play(PAIR).kernel.guarantee()
    w, y, beta = run.weights, run.potentials, run.allocation.beta

    def grown(vertex, to):
        return w[vertex] * (growth(name, beta, to) - growth(name, beta, y[vertex]))

    for step in steps:
        expected = None
        if isinstance(step, LateEdge) and y[step.vertex] + y[step.neighbor] < 1 - 1e-9:
            v, u = step
            expected = brentq(lambda z, u=u, v=v: grown(u, z) - grown(v, 1 - z), y[u], 1 - y[v])
        run.step(step)
        assert expected is None or run.kernel.level == pytest.approx(expected, abs=1e-9)
        at_one, growths = growth(name, beta, 1), [growth(name, beta, each) for each in y]
        for vertex, weight in enumerate(w):
            assert run.loads[vertex] <= weight * (1 - at_one + growths[vertex] + 1e-9)
        total = sum(weight * each for weight, each in zip(w, growths, strict=True))
        assert total <= late_guarantee * at_one * run.matched() + 1e-9


@fewer
@given(with_late_edges(ORDINARY))
def test_boosted_stays_ahead_of_what_was_due_by_all_its_overdrafts(steps):
    run = Run(matching="boosted")
    kernel, beta = run.kernel, run.allocation.beta
    for step in steps:
        run.step(step)
        start = 1 - growth("general", beta, 1)
        overdrafts = sum(
            max(0, run.loads[v] - run.weights[v] * (start + growth("general", beta, y)))
            for v, y in enumerate(run.potentials)
            if v in run.slot_of
        )
        due = run.cost() / beta - kernel.shortfall
        assert kernel.surplus == pytest.approx(run.matched() - due - overdrafts, abs=1e-9)


@pytest.mark.parametrize(("algorithm", "matching"), VARIANTS)
def test_an_adversary_that_keeps_joining_the_lowest_vertices(algorithm, matching):
    run = Run(algorithm, matching=matching).play([Arrival(1.0, [])] * 12)
    unused = set(combinations(range(12), 2))
    while unused:
        edge = min(unused, key=lambda edge: (sum(run.potentials[v] for v in edge), edge))
        unused.remove(edge)
        check_guarantees(run.connect(*edge), algorithm, matching, len(unused) % 6 == 0)


@pytest.mark.parametrize("heavy", [1e6, 1e12, 1e20, 1e290, math.inf])
@pytest.mark.parametrize("edge", [LateEdge(0, 1), LateEdge(1, 0)])
def test_a_heavy_end_pays_nothing_for_rounding(heavy, edge):
    run = Run().play([Arrival(heavy, []), Arrival(1.0, []), edge])
    check_guarantees(run, "primal-dual", "paper")
    assert run.matched() == pytest.approx(1, abs=1e-5)


@fewer
@given(with_late_edges())
def test_a_repeated_edge_changes_neither_cover_nor_the_papers_matching(steps):
    run = Run().play(steps)
    before = list(run.potentials), set(run.cover), dict(run.amounts)
    for u, v in list(run.edges):
        if u in run.slot_of and v in run.slot_of:
            run.connect(u, v).connect(v, u)
    assert (run.potentials, run.cover, run.amounts) == before


def test_rounding_costs_the_fractional_cover_on_average():
    steps = [Arrival(weight, [], side) for weight in (1.0, 2.0, 5.0) for side in (LEFT, RIGHT)]
    steps += [LateEdge(*edge) for edge in [(0, 1), (3, 0), (2, 5), (1, 4), (2, 1), (5, 4)]]
    runs = [Run(t=(place + 0.5) / 400).play(steps) for place in range(400)]
    mean = sum(run.kernel.integral_cover_cost for run in runs) / 400
    assert mean == pytest.approx(runs[0].cost(), abs=16 / 800)
