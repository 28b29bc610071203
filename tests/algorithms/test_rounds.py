"""Each claim on rounds in docs/mathematics/late-edges.md, recomputed from one kernel's reports."""

import math
from collections import Counter
from itertools import product
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocvc_transforms.algorithms.kernel import needs_of
from ocvc_transforms.analysis.optimum import fractional_optimum
from tests.algorithms.driver import WEIGHTS, at_most, close, each_regime, items, seeded
from tests.algorithms.round_driver import decide, kernel_of


@st.composite
def rounds(draw, weights=None):
    """Weights, and lists of edges that may repeat in either direction."""
    weights = draw(st.sampled_from(WEIGHTS)) if weights is None else weights
    weights, rng = draw(st.lists(weights, min_size=2, max_size=25)), Random(draw(st.integers()))
    lists = []
    for _ in range(rng.randint(1, 5)):
        pairs = [rng.sample(range(len(weights)), 2) for _ in range(rng.choice([1, 4, 15, 60]))]
        lists.append([(u, v) for u, v in pairs if min(weights[u], weights[v]) < math.inf])
    return weights, lists


def floats(column):
    return items(column, np.float64)


def matched(kernel, edges):
    return [
        (edges[i], amount)
        for i, amount in zip(items(kernel.matched), floats(kernel.amounts), strict=True)
    ]


@each_regime
@seeded
@given(data=st.data())
def test_both_answers_are_feasible_and_within_two_after_every_round(weights, data):
    weights, lists = data.draw(rounds(weights))
    kernel, seen, cover, loads = kernel_of(weights), [], [], Counter()
    for edges in lists:
        assert decide(kernel, edges) == len(set(map(frozenset, edges)))
        assert set(items(kernel.changed)) == {end for edge in edges for end in edge}
        seen += edges
        cover += items(kernel.joined)
        for (u, v), amount in matched(kernel, edges):
            assert 0 < amount < math.inf
            loads.update({u: amount, v: amount})
        assert all(u in cover or v in cover for u, v in seen)
        assert all(close(loads[u], weights[u]) or close(loads[v], weights[v]) for u, v in seen)
        assert all(at_most(loads[v], weights[v]) for v in loads)
        assert floats(kernel.potential) == [cover.count(v) for v in range(len(weights))]
        assert kernel.cover_cost == kernel.integral_cover_cost
        assert close(kernel.cover_cost, math.fsum(weights[v] for v in cover))
        assert close(2 * kernel.matching_value, math.fsum(loads.values()))
        assert at_most(kernel.cover_cost, 2 * kernel.charged)
    optimum = fractional_optimum(weights, *zip(*seen, strict=True)) if seen else 0
    assert close(kernel.lower_bound(), max(kernel.charged, kernel.matching_value))
    assert at_most(kernel.lower_bound(), optimum)
    assert at_most(optimum, 2 * kernel.matching_value)
    assert kernel.guarantee() == 2


@seeded
@given(rounds(), st.randoms(use_true_random=True))
def test_neither_slots_nor_order_nor_repeats_change_anything(case, rng):
    weights, lists = case

    def reports(names, shuffle):
        kernel = kernel_of([weights[name] for name in names], names)
        for edges in map(shuffle, lists):
            decide(kernel, [(names.index(u), names.index(v)) for u, v in edges])
            yield [names[slot] for slot in items(kernel.joined) + items(kernel.changed)]
            yield matched(kernel, edges), kernel.totals()

    vertices = list(range(len(weights)))
    assert list(reports(vertices, list)) == list(
        reports(rng.sample(vertices, len(vertices)), lambda e: rng.sample(e + e, 2 * len(e)))
    )


@seeded
@given(rounds(st.sampled_from([0.0, 1.0, 2.0, 7.0, 100.0, math.inf])))
def test_whole_weights_give_whole_amounts(case):
    kernel = kernel_of(case[0])
    for edges in case[1]:
        decide(kernel, edges)
        assert all(amount.is_integer() for amount in floats(kernel.amounts))


@pytest.mark.parametrize("jobs_a_round", [120, 8, 3, 1])
@pytest.mark.parametrize("size", [1, 2])
def test_jobs_are_spread_over_the_machines(jobs_a_round, size):
    kernel = kernel_of([100] * 4 + [size] * 120)
    for first in range(4, 124, jobs_a_round):
        decide(kernel, list(product(range(4), range(first, first + jobs_a_round))))
    assert floats(kernel.load)[:4] == [30 * size] * 4


def test_hubs_with_room_for_all_take_no_quadratic_work():
    """A pass over a hub's edges for each leaf would be 10**10 steps."""
    leaves = 100_000
    kernel = kernel_of([leaves / 2, leaves / 2] + [1] * leaves)
    decide(kernel, np.c_[np.tile([0, 1], leaves), np.repeat(np.arange(leaves) + 2, 2)])
    assert (kernel.cover_cost, kernel.matching_value) == (leaves, leaves)


def test_a_path_is_solved_exactly_where_greedy_would_take_its_middle_edge():
    kernel = kernel_of([1] * 4)
    decide(kernel, [(1, 2), (0, 1), (2, 3)])
    assert (kernel.cover_cost, kernel.matching_value) == (2, 2)


def test_rules_declare_what_they_need():
    def declared(*names):
        return {name for name, needed in needs_of(*names)._asdict().items() if needed}

    assert declared("rounds") == {"ranks", "rounds"}
    assert declared("primal-dual") == declared("greedy") == set()
    ranking = {"ranks", "random_ranks", "whole_weights", "one_sided"}
    assert declared("primal-dual", "integral", "adaptive") == ranking
