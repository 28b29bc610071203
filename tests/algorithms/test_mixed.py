"""The mixed cover's invariant and guarantees, from docs/mathematics/late-edges.md."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocvc_transforms.engine.options import Options
from ocvc_transforms.errors import OptionError
from tests.algorithms.driver import (
    ORDINARY,
    Arrival,
    LateEdge,
    Run,
    at_most,
    each_regime,
    graphs,
    items,
    rows,
    seeded,
    with_late_edges,
)

ALLOCATIONS = st.sampled_from(["general", "general", "k=1", "k=1.5"])
fewer = settings(seeded, max_examples=25)


def check_guarantees(run, exactly=True):
    run.check_feasible()
    kernel = run.kernel
    optimum = run.optimum() if exactly else kernel.lower_bound()
    assert kernel.guarantee() == (2 if kernel.late_edges else run.allocation.beta)
    assert at_most(kernel.lower_bound(), optimum)
    assert at_most(run.cost(), kernel.guarantee() * kernel.lower_bound())
    assert at_most(optimum, 2 * run.matched())


@each_regime
@seeded
@given(data=st.data())
def test_the_guarantee_holds_after_every_step(weights, data):
    run, steps = Run(allocation=data.draw(ALLOCATIONS), cover="mixed"), with_late_edges(weights)
    for left, step in reversed(list(enumerate(reversed(data.draw(steps))))):
        before = rows(run.kernel)
        check_guarantees(run.step(step), exactly=left % 8 == 0)
        own = step.vertex if isinstance(step, LateEdge) else len(run.weights) - 1
        reported = {run.slot_of[own], *items(run.kernel.changed)}
        after = rows(run.kernel)
        assert all(row == after[slot] or slot in reported for slot, row in enumerate(before))


@fewer
@given(ALLOCATIONS, with_late_edges(ORDINARY))
def test_fullness_stays_between_the_potential_and_its_ceiling(name, steps):
    run, fullness = Run(allocation=name, cover="mixed"), {}
    rule = run.kernel.cover
    for step in steps:
        run.step(step)
        stored = items(rule.columns[0], np.float64)
        fullness |= {vertex: stored[slot] for vertex, slot in run.slot_of.items()}
        for vertex, x in fullness.items():
            y = run.potentials[vertex]
            assert y - 1e-9 <= x <= max(y, run.allocation(1 - y)) + 1e-9
        loads = sum(run.weights[vertex] * x for vertex, x in fullness.items())
        assert loads == pytest.approx(2 * items(rule.totals, np.float64)[0])


@fewer
@given(ALLOCATIONS, graphs())
def test_it_is_the_papers_cover_until_an_edge_is_late(name, arrivals):
    mixed = Run(allocation=name, cover="mixed").play(arrivals)
    paper = Run(allocation=name, matching="balanced").play(arrivals)
    assert (mixed.potentials, mixed.cover) == (paper.potentials, paper.cover)
    assert mixed.amounts == paper.amounts
    assert mixed.kernel.guarantee() == paper.kernel.guarantee()


def test_an_adversary_that_keeps_joining_the_lowest_vertices():
    run = Run(cover="mixed").play([Arrival(1.0, [])] * 12)
    unused = set(combinations(range(12), 2))
    while unused:
        edge = min(unused, key=lambda edge: (sum(run.potentials[v] for v in edge), edge))
        unused.remove(edge)
        check_guarantees(run.connect(*edge), exactly=len(unused) % 6 == 0)


@pytest.mark.parametrize("heavy", [1e6, 1e16, 1e20, 1e290, math.inf])
@pytest.mark.parametrize("light", [0.0, 1e-290, 1.0])
@pytest.mark.parametrize("edge", [LateEdge(0, 1), LateEdge(1, 0)])
def test_a_heavy_end_pays_nothing_for_rounding(heavy, light, edge):
    check_guarantees(Run(cover="mixed").play([Arrival(heavy, []), Arrival(light, []), edge]))


@pytest.mark.parametrize(
    ("allocation", "message"), [("one-sided", "is for late edges"), ("k=3", "at most 2, not 2.")]
)
def test_an_allocation_that_the_proof_does_not_cover_is_refused(allocation, message):
    with pytest.raises(OptionError, match=message):
        Options(cover="mixed", allocation=allocation)
