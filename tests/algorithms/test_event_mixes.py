"""Rounds and the mixed cover, on events that mix arrivals, edges, departures and expiry."""

import math
from collections import Counter
from datetime import UTC, datetime
from itertools import groupby
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ocvc_transforms as ocvc
from ocvc_transforms.analysis.optimum import fractional_optimum
from tests.algorithms.driver import at_most, close, seeded

WEIGHTS = [[1.0], [1.0, 2.0, 5.0], [0.0, 1e-6, 0.3, 1.0, 7.0, 1e6, math.inf]]
SEEDS, LIFETIMES = st.integers(0, 10**6), st.sampled_from([None, 4, 15])


class Story:
    """Random events, and the graph that they reveal. A vertex is its index in ``weights``."""

    def __init__(self, seed, expire_after):
        rng, self.events, self.weights, self.edges = Random(seed), [], [], []
        self.present, self.named_at, time = {}, {}, 0
        weights = rng.choice(WEIGHTS)
        for _ in range(60):
            time += rng.choice([0, 0, 1, 2])
            for name in list(self.present):
                if expire_after and self.named_at[name] <= time - expire_after:
                    del self.present[name]
            name, other = map(str, rng.sample(range(14), 2))
            roll, weight = rng.random(), rng.choice(weights)
            if name in self.present and roll < 0.1:
                del self.present[name]
                self.add(time, "DEPARTURE", name, [], 1.0)
            elif name not in self.present and roll < 0.6:
                listed = rng.sample(list(self.present), min(len(self.present), rng.randrange(5)))
                self.add(time, "ARRIVAL", name, listed, weight)
            else:
                self.add(time, "EDGE", name, [other], weight)

    def add(self, time, kind, name, listed, weight):
        def weight_of(end):
            if end in self.present:
                return self.weights[self.present[end]]
            return weight if end == name else 1.0

        listed = [other for other in listed if min(weight_of(name), weight_of(other)) < math.inf]
        if kind == "EDGE" and not listed:
            return
        for end in [name, *listed] * (kind != "DEPARTURE"):
            if end not in self.present:
                self.weights.append(weight_of(end))
                self.present[end] = len(self.weights) - 1
            self.named_at[end] = time
        self.edges += [(self.present[name], self.present[other]) for other in listed]
        moment = datetime.fromtimestamp(time, UTC)
        self.events.append(
            ocvc.VertexEvent("g", name, len(self.events), moment, listed, weight=weight, kind=kind)
        )


def round_of(event, every):
    return event.event_time.timestamp() // every


@pytest.mark.parametrize(
    "options",
    [{"cover": "mixed"}, *({"algorithm": "rounds", "every": every} for every in (0, 5, "all"))],
    ids=str,
)
@seeded
@given(SEEDS, LIFETIMES)
def test_both_answers_are_within_two_of_the_exact_optimum(options, seed, expire_after):
    story = Story(seed, expire_after)
    outputs = ocvc.solve(story.events, expire_after=expire_after, **options)
    [summary] = outputs.summaries
    optimum = fractional_optimum(story.weights, *zip(*story.edges, strict=True))
    assert (outputs.rejected, summary.vertices) == ([], len(story.weights))
    assert summary.guarantee <= 2
    assert at_most(summary.lower_bound, optimum)
    for cost in summary.cover_cost, summary.integral_cover_cost:
        assert at_most(optimum, cost)
        assert at_most(cost, 2 * summary.lower_bound)
    assert at_most(summary.matching_value, optimum)
    assert at_most(optimum, 2 * summary.matching_value)
    assert close(summary.matching_value, math.fsum(edge.amount for edge in outputs.matching))
    assert close(summary.integral_cover_cost, math.fsum(vertex.weight for vertex in outputs.cover))


@seeded
@given(SEEDS, LIFETIMES, st.integers(1, 6))
def test_later_events_never_change_an_earlier_round(seed, expire_after, rounds):
    events = Story(seed, expire_after).events
    earlier = [event for event in events if round_of(event, 5) < rounds]
    whole, part = (
        ocvc.solve(some, algorithm="rounds", every=5, expire_after=expire_after)
        for some in (events, earlier)
    )
    for output in "decisions", "cover", "matching":
        records = getattr(whole, output)
        assert getattr(part, output) == [r for r in records if r.position < len(earlier)]


@seeded
@given(SEEDS)
def test_the_order_within_a_round_does_not_matter(seed):
    rng = Random(seed)
    weights = rng.choices(rng.choice(WEIGHTS)[:-1] or [1.0], k=14)
    epoch = datetime.fromtimestamp(0, UTC)
    arrivals = [ocvc.VertexEvent("g", str(v), None, epoch, weight=w) for v, w in enumerate(weights)]
    edges = [
        ocvc.VertexEvent("g", u, None, datetime.fromtimestamp(time, UTC), [v], kind="EDGE")
        for time in sorted(rng.choices(range(5, 25), k=50))
        for u, v in [map(str, rng.sample(range(14), 2))]
    ]
    rounds = [list(some) for _, some in groupby(arrivals + edges, lambda e: round_of(e, 5))]

    def answers(shuffle):
        events = [event for some in rounds for event in shuffle(some)]
        outputs = ocvc.solve(events, algorithm="rounds", every=5, order="delivery")
        [summary] = outputs.summaries
        cover = {vertex.vertex_id for vertex in outputs.cover}
        matching = Counter((m.vertex_id, m.neighbor_id, m.amount) for m in outputs.matching)
        return cover, matching, summary.cover_cost, summary.matching_value, summary.lower_bound

    assert answers(list) == answers(lambda some: rng.sample(some, len(some)))
