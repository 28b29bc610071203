"""Whole assignments: the claims of docs/mathematics/matchings.md."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from ocvc_transforms.algorithms.kernel import LEFT, RIGHT
from ocvc_transforms.algorithms.rounding import draw_rank_key
from ocvc_transforms.engine.arrays.solve import solve_arrays
from ocvc_transforms.errors import InputError, OptionError
from tests.algorithms.driver import Arrival, Run, graphs, items, seeded, triangular

OPTIONS = {"allocation": "one-sided", "matching": "integral"}
WHOLE = st.sampled_from([0.0, 1.0, 1.0, 2.0, 3.0, 7.0, 1e9, math.inf])


def ranking(seed):
    return Run(rank_key=draw_rank_key(seed, 0.5, b"graph"), **OPTIONS)


def ranks(run):
    return items(run.kernel.columns()[-1], np.int64)


def as_arrays(arrivals):
    indptr = np.cumsum([0, *(len(arrival.neighbors) for arrival in arrivals)])
    indices = np.array([u for arrival in arrivals for u in arrival.neighbors], np.int32)
    return indptr, indices, [a.weight for a in arrivals], [a.side == RIGHT for a in arrivals]


@seeded
@given(graphs("one-sided", weights=WHOLE), st.integers())
def test_each_unit_goes_to_the_least_rank_with_room(arrivals, seed):
    run = ranking(seed)
    for vertex, arrival in enumerate(arrivals):
        room = {u: run.weights[u] - run.loads[u] for u in arrival.neighbors}
        run.arrive(arrival).check_feasible()
        wanted = arrival.weight
        for u in sorted(room, key=lambda u: ranks(run)[run.slot_of[u]]):
            amount = run.amounts.get((u, vertex), 0)
            assert amount == min(wanted, room[u]) == int(amount)
            wanted -= amount
        assert run.matched() <= run.kernel.lower_bound() <= run.optimum() * (1 + 1e-10)
        assert run.optimum() <= 2 * run.matched() * (1 + 1e-10)
    assert run.potentials == Run(allocation="one-sided").play(arrivals).potentials


@settings(seeded, max_examples=15)
@given(graphs("one-sided", weights=st.sampled_from([1.0, 1.0, 2.0, 5.0])))
def test_the_mean_is_within_one_less_one_over_e_of_the_optimum(arrivals):
    runs = [ranking(seed).play(arrivals) for seed in range(40)]
    assert np.mean([run.matched() for run in runs]) >= (1 - 1 / math.e) * runs[0].optimum()


@pytest.mark.parametrize("capacity", [1, 3])
def test_the_triangular_graph_where_greedy_gets_half(capacity):
    size = 200
    arrivals = [
        Arrival(capacity, [size - 1 - u for u in arrival.neighbors], arrival.side)
        for arrival in triangular(size)
    ]
    arrays = as_arrays(arrivals)
    assert solve_arrays(*arrays, algorithm="greedy").matching_value == capacity * size / 2
    values = [solve_arrays(*arrays, seed=seed, **OPTIONS).matching_value for seed in range(60)]
    assert 0.62 <= np.mean(values) / (capacity * size) <= 0.645


def test_similar_ids_fall_in_every_order_equally_often():
    left = [Arrival(1.0, [], LEFT, name=name) for name in ("ad1", "ad2", "ad10", "ad1\0")]
    orders = [tuple(np.argsort(ranks(ranking(seed).play(left)))) for seed in range(1200)]
    counts = [orders.count(order) for order in set(orders)]
    assert len(counts) == 24
    assert chisquare(counts).pvalue > 0.001


def test_ranks_never_change_because_stored_graphs_go_on_with_them():
    assert ranks(ranking(7).arrive(Arrival(1.0, [], LEFT, name="é"))) == [133943290897932577]


def test_the_key_is_stored_and_other_graphs_store_nothing_for_ranks():
    arrivals, restored = triangular(5), ranking(2)
    restored.kernel.restore_totals(ranking(1).kernel.totals())
    assert restored.play(arrivals).amounts == ranking(1).play(arrivals).amounts
    assert ranks(restored) == ranks(ranking(1).play(arrivals)) != ranks(ranking(2).play(arrivals))
    plain = Run(allocation="one-sided").play(arrivals).kernel
    assert (len(plain.columns()), len(plain.totals())) == (6, 5)


def test_a_seed_draws_the_ranks_and_without_one_a_threshold_does():
    def matched(**drawn):
        solution = solve_arrays(*as_arrays(triangular(30)), **OPTIONS, **drawn)
        return solution.matched_neighbors.tolist()

    assert matched(seed=1) == matched(seed=1, threshold=0.3) != matched(seed=2, threshold=0.3)
    assert matched(threshold=0.3) == matched(threshold=0.3) != matched(threshold=0.4)
    assert matched(seed=1) == [u for u, _ in ranking(1).play(triangular(30)).amounts]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"matching": "integral"}, OptionError, "needs the one-sided allocation"),
        (OPTIONS | {"algorithm": "greedy-allocation"}, OptionError, "needs the primal-dual"),
        (OPTIONS, InputError, r"weights\[1\] is 2.5, but matching 'integral' needs whole ones"),
    ],
)
def test_mistakes(options, error, message):
    with pytest.raises(error, match=message):
        solve_arrays([0, 0, 1], [0], [1, 2.5], [0, 1], **options)
