import math
from itertools import accumulate, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocvc_transforms.analysis.ski_rental import SkiRental, Slopes
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.memory.solve import solve

# The policy meets this ratio exactly at most steps, so rounding needs some room.
RATIO = math.e / (math.e - 1) + 1e-12
TWO = Slopes([0, 10], [1, 0])
MANY = Slopes([0, 2, 2, 7, 15, 40], [3, 2, 1.5, 1.5, 0.4, 0.1])

amounts = st.sampled_from([0, 1e-6, 1, 1e6]) | st.floats(0.01, 20)


@st.composite
def slopes(draw):
    changes = draw(st.lists(st.tuples(amounts, amounts), max_size=5))
    buy = accumulate((price for price, _ in changes), initial=0)
    rent = accumulate((saving for _, saving in changes), initial=draw(amounts))
    return Slopes(buy, list(rent)[::-1])


def exact_expected_costs(slopes, durations):
    """Integrate what real policies pay. It changes only where the threshold meets a water level."""
    events = [e for step, time in enumerate(durations) for e in slopes.events("g", step, time)]
    levels = {d.water_level for d in solve(events, allocation="one-sided").decisions}
    costs = [0.0] * len(durations)
    for low, high in pairwise(sorted(levels | {0, 1})):
        policy, rent_paid = SkiRental(slopes, threshold=(low + high) / 2), 0
        for step, duration in enumerate(durations):
            state = policy.step(duration)
            rent_paid += slopes.rent[state] * duration
            assert policy.cost == pytest.approx(slopes.buy[state] + rent_paid)
            costs[step] += (high - low) * policy.cost
    return costs


@pytest.mark.parametrize(("slopes", "durations"), [(TWO, [1] * 14), (MANY, [0.5, 2, 0, 9, 30, 70])])
def test_expected_cost_is_the_exact_mean_over_thresholds(slopes, durations):
    policy = SkiRental(slopes)
    for duration, expected in zip(durations, exact_expected_costs(slopes, durations), strict=True):
        policy.step(duration)
        assert policy.expected_cost == pytest.approx(expected)
        assert expected <= RATIO * slopes.optimum(policy.time)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.sampled_from([TWO, MANY]) | slopes(), st.lists(amounts, max_size=30))
def test_expected_cost_is_within_the_ratio_at_every_stopping_time(slopes, durations):
    policy = SkiRental(slopes, seed=1)
    for duration in durations:
        start, state = policy.time, policy.state
        assert policy.step(duration) >= state
        assert policy.expected_cost <= RATIO * slopes.optimum(policy.time) * (1 + 1e-9)
        # The worst stop inside a step is at its start, with all of it paid for.
        error = RATIO * slopes.rent[0] * duration
        assert policy.expected_cost <= (RATIO * slopes.optimum(start) + error) * (1 + 1e-9)


@pytest.mark.parametrize(("slopes", "duration"), [(TWO, 0.005), (MANY, 0.05)])
def test_many_short_steps_keep_the_ratio_and_end_in_the_last_state(slopes, duration):
    policy, ratios = SkiRental(slopes, threshold=0.999), []
    for _ in range(2200):
        policy.step(duration)
        ratios.append(policy.expected_cost / slopes.optimum(policy.time))
    assert max(ratios) <= RATIO
    assert policy.state == len(slopes.buy) - 1


def test_seed_and_name_decide_the_day_of_purchase():
    def days_rented(name, seed):
        policy = SkiRental(TWO, name, seed=seed)
        return [policy.step() for _ in range(11)].count(0)

    assert days_rented("a", 5) == days_rented("a", 5)
    assert len({days_rented(name, 5) for name in "abcdefgh"}) > 2


@pytest.mark.parametrize(
    ("buy", "rent", "message"),
    [
        ([], [], "one of each for every state"),
        ([0, 5], [1], "buy has 2 costs and rent has 1"),
        ([3, 5], [1, 0], r"buy\[0\] must be 0"),
        ([0, 5, 4], [2, 1, 0], r"buy\[2\] is below buy\[1\]"),
        ([0, 5], [1, 2], "state 1 is never worth buying"),
        ([0, math.inf], [1, 0], r"buy\[1\] must be a finite number"),
        ([0, 5], [math.nan, 0], r"rent\[0\] must be a finite number"),
        ([0, 5], [1, -1], r"rent\[1\] must be a finite number, 0 or more"),
        ([0, "5"], [1, 0], "not '5'"),
        (10, 1, "buy must list one cost for every state"),
    ],
)
def test_bad_costs_are_named(buy, rent, message):
    with pytest.raises(OptionError, match=message):
        Slopes(buy, rent)


@pytest.mark.parametrize("duration", [-1, math.nan, math.inf, 10**400, "1", None])
def test_a_bad_duration_changes_nothing(duration):
    policy = SkiRental(TWO, threshold=0.5)
    with pytest.raises(InputError, match="duration"):
        policy.step(duration)
    assert [policy.step() for _ in range(6)] == [0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(("arguments", "message"), [(([0, 10],), "Slopes"), ((TWO, 7), "seed=")])
def test_misplaced_arguments_are_named(arguments, message):
    with pytest.raises(OptionError, match=message):
        SkiRental(*arguments)
