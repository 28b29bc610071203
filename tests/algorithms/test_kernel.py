import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocvc_transforms.algorithms.kernel import LEFT, RIGHT
from ocvc_transforms.engine.arrays.solve import solve_arrays
from ocvc_transforms.errors import OptionError
from tests.algorithms import reference
from tests.algorithms.driver import (
    FRACTIONAL,
    ORDINARY,
    VARIANTS,
    Arrival,
    LateEdge,
    Run,
    alternating,
    at_most,
    close,
    each_regime,
    graphs,
    items,
    rows,
    seeded,
    triangular,
    with_late_edges,
)

each_allocation = pytest.mark.parametrize("name", reference.FUNCTIONS)


@pytest.mark.parametrize(
    ("arrivals", "levels", "potentials", "amounts"),
    [
        (
            [(1, []), (1, [0]), (1, [0, 1])],
            [1, 0.554054971592, 0.708053727995],
            [0.708053727995, 0.708053727995, 0.291946272005],
            {(0, 1): 0.526104877663, (0, 2): 0.137863804152, (1, 2): 0.234646715794},
        ),
        (
            [(2, []), (0.5, []), (3, [0, 1]), (1, [0, 2])],
            [1, 1, 0.608176003245, 0.571486873220],
            [0.608176003245, 0.608176003245, 0.571486873220, 0.428513126780],
            {(0, 2): 1.134665961677, (1, 2): 0.283666490419, (2, 3): 0.509007393070},
        ),
    ],
)
def test_worked_values(arrivals, levels, potentials, amounts):
    run = Run()
    seen = [run.arrive(Arrival(*arrival)).kernel.level for arrival in arrivals]
    assert seen == pytest.approx(levels, abs=1e-9)
    assert run.potentials == pytest.approx(potentials, abs=1e-9)
    assert run.amounts == pytest.approx(amounts, abs=1e-9)


@each_allocation
@each_regime
@seeded
@given(data=st.data())
def test_both_invariants_and_the_ratio_hold_after_every_arrival(name, weights, data):
    run, f, first = Run(allocation=name), reference.FUNCTIONS[name], []
    beta = run.allocation.beta
    for arrival in data.draw(graphs(name, weights=weights)):
        run.arrive(arrival).check_feasible()
        first.append(run.potentials[-1])
        for vertex, (w, y, z) in enumerate(zip(run.weights, run.potentials, first, strict=True)):
            charged = reference.integral(name, y) - reference.integral(name, z)
            assert run.loads[vertex] <= w * ((y + f(1 - z) + charged) / beta + 1e-9)
        assert close(run.cost(), beta * run.matched())
        optimum = run.optimum()
        assert at_most(run.cost(), beta * optimum)
        assert at_most(run.kernel.integral_cover_cost, 2 * optimum) or arrival.side
        assert at_most(run.matched(), run.kernel.lower_bound())
        assert at_most(run.kernel.lower_bound(), optimum)


@each_allocation
@seeded
@given(data=st.data())
def test_levels_and_amounts_agree_with_bisection(name, data):
    run, f = Run(allocation=name), reference.FUNCTIONS[name]
    for arrival in data.draw(graphs(name, weights=ORDINARY)):
        before = [(run.weights[other], run.potentials[other]) for other in arrival.neighbors]
        level = reference.water_level(f, arrival.weight, before)
        assert run.arrive(arrival).kernel.level == pytest.approx(level, abs=1e-12)
        rate = (1 + (1 - level) / f(level) if level < 1 else 1) / run.allocation.beta
        for other, (weight, floor) in zip(arrival.neighbors, before, strict=True):
            amount = run.amounts.get((other, len(run.weights) - 1), 0)
            assert amount == pytest.approx(weight * max(level - floor, 0) * rate, abs=1e-10)


@seeded
@given(st.booleans().flatmap(lambda bipartite: graphs(bipartite=bipartite)))
def test_greedy_is_within_two_and_its_matching_is_maximal(arrivals):
    run = Run("greedy")
    for arrival in arrivals:
        run.arrive(arrival).check_feasible()
        assert run.potentials == [vertex in run.cover for vertex in range(len(run.weights))]
        assert all(close(run.loads[member], run.weights[member]) for member in run.cover)
        assert at_most(run.cost(), 2 * run.matched())
        assert at_most(run.kernel.lower_bound(), run.optimum())


@seeded
@given(graphs())
def test_local_ratio_never_costs_more_than_the_usual_rule(arrivals):
    run, unpaid, usual = Run("greedy"), [], set()
    for newcomer, arrival in enumerate(arrivals):
        unpaid.append(arrival.weight)
        for neighbor in arrival.neighbors:
            if not {newcomer, neighbor} & usual:
                paid, other = sorted([newcomer, neighbor], key=unpaid.__getitem__)
                unpaid[other] -= unpaid[paid]
                usual.add(paid)
        assert {v for v in run.arrive(arrival).cover if run.weights[v]} <= usual


def test_local_ratio_leaves_a_paid_neighbour_out_until_an_edge_needs_it():
    run = Run("greedy").play([Arrival(1, []), Arrival(5, []), Arrival(2, [0, 1])])
    assert (run.cover, run.amounts) == ({2}, {(0, 2): 1, (1, 2): 1})
    assert run.arrive(Arrival(1, [0])).cover == {0, 2}


@pytest.mark.parametrize("name", ["general", "one-sided"])
@each_regime
@seeded
@given(data=st.data())
def test_rounding_covers_for_every_threshold_and_loses_nothing_on_average(name, weights, data):
    arrivals = data.draw(graphs(name, bipartite=True, weights=weights))
    run, seen = Run(allocation=name), {0.0, 1.0}
    for arrival in arrivals:
        seen.update(run.arrive(arrival).potentials)
    # The cover changes only where t passes a potential.
    cuts = sorted(seen | {1 - y for y in seen})
    spans = list(itertools.pairwise(cuts))
    inside = [Run(allocation=name, t=(low + high) / 2) for low, high in spans]
    edges = {math.nextafter(cut, toward) for cut in cuts for toward in (0, cut, 1)}
    at_cuts = [Run(allocation=name, t=t) for t in edges]
    for arrival in arrivals:
        for run in inside + at_cuts:
            run.arrive(arrival).check_feasible()
        mean = sum(
            (high - low) * run.kernel.integral_cover_cost
            for (low, high), run in zip(spans, inside, strict=True)
        )
        # A threshold has 53 bits, so it cannot resolve a potential below 1e-16.
        blur = 1e-15 * sum(weight for weight in run.weights if weight < math.inf)
        assert mean == pytest.approx(run.cost(), rel=1e-10, abs=blur)


@seeded
@given(graphs() | with_late_edges(bipartite=False))
def test_the_cover_is_the_same_whatever_is_matched(arrivals):
    plain = Run("greedy-allocation").play(arrivals)
    assert not plain.amounts
    assert plain.kernel.matching_value == 0
    for matching in FRACTIONAL:
        run = Run(matching=matching).play(arrivals)
        assert (run.potentials, run.cover) == (plain.potentials, plain.cover)
    assert plain.cover == Run("greedy").play(arrivals).cover


@pytest.mark.parametrize(("algorithm", "matching"), VARIANTS)
@seeded
@given(st.booleans().flatmap(lambda bipartite: graphs(bipartite=bipartite)) | with_late_edges())
def test_changed_rows_and_totals_are_all_the_state_there_is(algorithm, matching, arrivals):
    steady, restarted = (Run(algorithm, matching=matching) for _ in range(2))
    saved = {}
    for arrival in arrivals:
        kernel = steady.step(arrival).kernel
        vertex = arrival.vertex if isinstance(arrival, LateEdge) else len(steady.weights) - 1
        now = rows(kernel)
        for slot in [*items(kernel.changed), steady.slot_of[vertex]]:
            saved[slot] = now[slot]
        assert saved == dict(enumerate(now))

        old, new = restarted.step(arrival).kernel, Run(algorithm, matching=matching).kernel
        new.resize(len(now))
        new.restore_totals(old.totals())
        for source, target in zip(old.columns(), new.columns(), strict=True):
            target.store[: source.size * source.width] = source.to_bytes()
        restarted.kernel = new
        assert (rows(new), new.totals()) == (now, kernel.totals())
        assert (new.guarantee(), new.lower_bound()) == (kernel.guarantee(), kernel.lower_bound())


@pytest.mark.parametrize(("algorithm", "matching"), VARIANTS)
@settings(seeded, max_examples=10)
@given(with_late_edges(), with_late_edges())
def test_a_reset_kernel_is_a_new_one(algorithm, matching, earlier, steps):
    fresh, reused = (Run(algorithm, matching=matching, t=0.3) for _ in range(2))
    reused.kernel = Run(algorithm, matching=matching).play(earlier).kernel
    reused.kernel.reset(0.3)
    assert reused.kernel.totals() == (0, 0, 0, 0, 0)
    kernels = [run.play(steps).kernel for run in (fresh, reused)]
    assert len({(tuple(rows(kernel)), kernel.totals()) for kernel in kernels}) == 1


@pytest.mark.parametrize("heavy", [1e12, 1e20, 1e290, math.inf])
def test_a_light_newcomer_is_matched_to_the_neighbour_that_holds_its_water(heavy):
    arrivals = [Arrival(heavy, []), Arrival(1e-3, [])]
    if heavy < math.inf:
        arrivals.append(Arrival(heavy, [0]))
    run = Run().play(arrivals)
    level, beta = run.potentials[0], run.allocation.beta
    run.arrive(Arrival(1.0, [0, 1]))
    newcomer = len(arrivals)
    assert run.kernel.level == pytest.approx(level, abs=1e-11)
    to_light = 1e-3 * level * (1 + (1 - level) / run.allocation(level)) / beta
    assert run.amounts.get((1, newcomer), 0) == pytest.approx(to_light, abs=1e-9)
    assert (1 - level) / beta * (1 - 1e-9) <= run.loads[newcomer] <= 1


@pytest.mark.parametrize("heavy", [1e12, 3e15, 1e16, 1e20, 1e290])
def test_a_heavy_newcomer_does_not_pay_for_rounding_where_f_is_zero(heavy):
    run = Run(allocation="k=1").play([Arrival(1.0, []), Arrival(heavy, [0])])
    assert at_most(run.cost(), 2)


@pytest.mark.parametrize(("algorithm", "matching"), VARIANTS)
@seeded
@given(graphs(weights=st.sampled_from([0.0, 5e-324, 3e-320, 1e-308, 1.0, 1e290, math.inf])))
def test_denormal_weights_stay_feasible(algorithm, matching, arrivals):
    run = Run(algorithm, matching=matching).play(arrivals)
    assert all(0 <= total < math.inf for total in run.kernel.totals())
    assert all(run.potentials[u] + run.potentials[v] >= 1 for u, v in run.edges)
    assert all(at_most(run.loads[vertex], weight) for vertex, weight in enumerate(run.weights))


def test_levels_do_not_depend_on_the_unit_of_weight():
    def potentials(unit):
        arrivals = [Arrival(unit, []), Arrival(2 * unit, [0]), Arrival(3 * unit, [0, 1])]
        return Run().play(arrivals).potentials

    assert potentials(5e-324) == potentials(1.0) == potentials(2.0**900)


def test_alternating_phases_come_close_to_the_bound():
    arrivals = alternating(100, 141, 1500)
    assert Run("greedy-allocation").play(arrivals).cost() / 141 == pytest.approx(1.8996, abs=5e-5)


def test_the_triangular_graph_holds_the_one_sided_matching_to_its_bound():
    run = Run(allocation="one-sided").play(triangular(300))
    assert run.matched() / 300 == pytest.approx(1 - 1 / math.e, abs=1e-6)


@pytest.mark.parametrize("t", [0.0, 1e-300, 1.0])
@pytest.mark.parametrize(("first", "second"), [(LEFT, RIGHT), (RIGHT, LEFT)])
def test_an_infinite_weight_stays_out_at_extreme_thresholds(t, first, second):
    arrivals = [
        Arrival(math.inf, [], first),
        Arrival(1, [0], second),
        Arrival(math.inf, [1], first),
    ]
    assert Run(t=t).play(arrivals).cover == {1}


@pytest.mark.parametrize("wrong", [{"algorithm": "best"}, {"matching": "best"}])
def test_unknown_names_are_refused(wrong):
    with pytest.raises(OptionError, match=f"{next(iter(wrong))} must be one of .*'best'"):
        solve_arrays([0], [], **wrong)
