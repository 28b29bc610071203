import math
import random
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocvc_transforms.analysis.comparison import compare
from ocvc_transforms.analysis.hardness.adversaries import play_cover, play_matching
from ocvc_transforms.analysis.hardness.bounds import cover_bound, matching_bound, offline_budgets
from ocvc_transforms.analysis.hardness.referee import EnginePlayer
from ocvc_transforms.errors import InputError, OptionError


class Scripted:
    def __init__(self, answer):
        self.cover = self.match = answer


class Leveller:
    """Lifts the neighbours to a level that ``choose`` picks, and covers the rest itself."""

    def __init__(self, choose):
        self.choose, self.potentials = choose, defaultdict(float)

    def cover(self, event):
        before = [self.potentials[u] for u in event.neighbors]
        level = min(1, max(min(before), self.choose(event, min(before)))) if before else 1
        changes = {u: max(y, level) for u, y in zip(event.neighbors, before, strict=True)}
        changes[event.vertex_id] = 1 - level
        self.potentials.update(changes)
        return changes


class Spreader:
    """Shares out the amount that ``choose`` picks, as far as the neighbours have room."""

    def __init__(self, choose, share=lambda: 1):
        self.choose, self.share, self.loads = choose, share, defaultdict(float)

    def match(self, event):
        shares = {u: self.share() for u in event.neighbors}
        unit = self.choose(event) / (sum(shares.values()) or 1)
        amounts = {u: min(share * unit, 1 - self.loads[u]) for u, share in shares.items()}
        for neighbor, amount in amounts.items():
            self.loads[neighbor] += amount
            self.loads[event.vertex_id] += amount
        return amounts


def test_the_bounds_tend_to_the_papers_closed_forms():
    limits = [math.e / (math.e - 1), 1 + math.sqrt(0.5), 1 + math.sqrt((1 + math.e**-2) / 2)]
    for alternations, limit in enumerate(limits, 1):
        bounds = [cover_bound(alternations, size) for size in (10, 100, 10_000)]
        assert bounds[0] < bounds[1] < bounds[2] < limit < bounds[2] + 1e-4
    assert matching_bound(1, 10_000) == pytest.approx(1 - 1 / math.e, abs=1e-4)
    ratio = matching_bound(2, 10_000)
    assert 1 - math.exp(ratio - 1) - ratio / 2 == pytest.approx(0, abs=1e-4)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.integers(1, 3), st.integers(1, 12), st.floats(0, 1.2), st.floats(0, 1), st.integers(0, 99)
)
def test_no_cover_escapes(alternations, size, water, noise, seed):
    rng = random.Random(seed)

    def choose(event, lowest):
        return lowest + (water + noise * rng.uniform(-1, 1)) / len(event.neighbors)

    outcome = play_cover(Leveller(choose), alternations=alternations, size=size)
    assert outcome.ratio >= outcome.bound - 1e-9


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(1, 2), st.integers(1, 12), st.floats(0, 1), st.booleans(), st.integers(0, 99))
def test_no_matching_escapes(alternations, size, early, evenly, seed):
    rng = random.Random(seed)
    player = Spreader(
        lambda event: early if event.sequence < 2 * size else 1,
        lambda: 1 if evenly else rng.random() ** 4,
    )
    outcome = play_matching(player, alternations=alternations, size=size)
    assert outcome.ratio <= outcome.bound + 1e-9


@pytest.mark.parametrize("alternations", [2, 3])
def test_a_player_that_keeps_just_within_the_budgets_is_still_caught(alternations):
    size = 40
    excess = cover_bound(alternations, size) - 1
    budgets = offline_budgets(alternations, size, excess)

    def choose(event, lowest):
        budget = budgets[min(event.sequence - size, len(budgets) - 1)]
        return (budget - 1e-7) / size if event.side == "RIGHT" else 1

    outcome = play_cover(Leveller(choose), alternations=alternations, size=size)
    assert outcome.bound <= outcome.ratio < outcome.bound + 0.01


def test_the_third_alternation_catches_what_two_do_not():
    def player():
        # It takes the whole right side as soon as a left vertex has edges.
        return Leveller(lambda event, lowest: lowest + 0.72 / 40 if event.side == "RIGHT" else 1)

    assert play_cover(player(), alternations=2, size=40).ratio < 1.73
    outcome = play_cover(player(), alternations=3, size=40)
    assert outcome.ratio >= outcome.bound > 1.748


@pytest.mark.parametrize("alternations", [1, 2])
def test_the_matching_bounds_are_reached(alternations):
    bound = matching_bound(alternations, 30)
    player = Spreader(lambda event: bound if alternations == 2 and event.sequence < 60 else 1)
    assert play_matching(player, alternations=alternations, size=30).ratio == pytest.approx(bound)


def test_the_papers_analysis_is_tight_and_its_gain_real():
    general = play_cover(EnginePlayer(), alternations=2, size=50)
    greedy = play_cover(EnginePlayer(algorithm="greedy"), alternations=2, size=50)
    assert 1.89 <= general.ratio <= 1.9007617
    assert 1.98 <= greedy.ratio <= 2


@pytest.mark.parametrize(
    ("play", "alternations", "value"),
    [(play_cover, k, "cover_cost") for k in (1, 2, 3)]
    + [(play_matching, k, "matching_value") for k in (1, 2)],
)
@pytest.mark.parametrize(
    ("name", "options"),
    [("greedy", {"algorithm": "greedy"}), ("general, boosted", {"matching": "boosted"})],
)
def test_a_replay_confirms_the_score_and_the_optimum(play, alternations, value, name, options):
    outcome = play(EnginePlayer(**options), alternations=alternations, size=9)
    [score] = [score for score in compare(outcome.events).scores if score.algorithm == name]
    assert (getattr(score, value), score.optimum) == pytest.approx((outcome.value, outcome.optimum))
    assert 1 / score.guarantee - 1e-9 <= outcome.ratio <= score.guarantee + 1e-9


@pytest.mark.parametrize(
    ("play", "answer", "message"),
    [
        (play_cover, lambda e: {}, "when v3 arrived, the player left its edge to v0 uncovered"),
        (play_cover, lambda e: {e.vertex_id: 0.49}, "uncovered"),
        (play_cover, lambda e: {"v0": 1 / (e.sequence + 1)}, "lowered v0 from 1.0 to 0.5"),
        (play_cover, lambda e: {"v9": 1}, "'v9', which has not arrived"),
        (play_cover, lambda e: {e.vertex_id: math.nan}, "not a number from 0 to 1"),
        (play_cover, lambda e: {e.vertex_id: "1"}, "not a number from 0 to 1"),
        (play_cover, lambda e: None, "returned NoneType"),
        (play_matching, lambda e: dict.fromkeys(e.neighbors, 0.5), "loaded v3 with 1.5"),
        (play_matching, lambda e: dict.fromkeys(e.neighbors[:1], 1), "loaded v0 with 2.0"),
        (play_matching, lambda e: dict.fromkeys(e.neighbors, -0.1), "not a number from 0 to 1"),
        (play_matching, lambda e: {e.vertex_id: 1}, "not its neighbour"),
    ],
)
def test_a_foul_is_named(play, answer, message):
    with pytest.raises(InputError, match=message):
        play(Scripted(answer), size=3)


def test_the_one_sided_allocation_cannot_play_two_alternations():
    with pytest.raises(OptionError, match="cannot play this game"):
        play_matching(EnginePlayer(allocation="one-sided"), alternations=2, size=3)


@pytest.mark.parametrize("play", [play_cover, play_matching])
@pytest.mark.parametrize("arguments", [{"alternations": 4}, {"size": 0}, {"size": 2.5}])
def test_a_game_that_does_not_exist_is_refused(play, arguments):
    with pytest.raises(OptionError, match=next(iter(arguments))):
        play(EnginePlayer(), **arguments)


def test_rounds_play_with_a_round_for_each_arrival():
    assert 1.7 < play_cover(EnginePlayer(algorithm="rounds"), alternations=2, size=20).ratio <= 2
    assert 0.5 <= play_matching(EnginePlayer(every=0), alternations=1, size=20).ratio < 0.66
    with pytest.raises(OptionError, match="every must be 0"):
        EnginePlayer(every="1h")
