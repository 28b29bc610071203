"""Altered results of EDGE events, of delivery order, and of the rules that are not the paper's."""

import random

import pytest

from ocvc_transforms import VertexEvent, solve, verify
from tests.analysis.verify.editing import Editable, both, change, copy, drop, option


def numbered(*events):
    return [event._replace(sequence=i) for i, event in enumerate(events)]


def edge(vertex, *neighbors, **fields):
    return VertexEvent("g", vertex, neighbors=neighbors, kind="EDGE", **fields)


def arrival(vertex, *neighbors, **fields):
    return VertexEvent("g", vertex, neighbors=neighbors, **fields)


EDGES = numbered(
    edge("b", "a"),
    edge("d", "c", weight=2.0),
    edge("a", "e"),
    edge("b", "d"),  # Late, and not yet covered.
    edge("a", "b"),  # A repeat.
    edge("e", "e"),
    arrival("f", weight=3.0),
    arrival("h", weight=0.5),
    edge("f", "c", "e", "h", "i"),  # Raises several vertices, to different heights.
    VertexEvent("g", "a", kind="DEPARTURE"),
    edge("h", "a"),
    arrival("dust", weight=1e-310),
)
SIDED = numbered(
    arrival("ad", side="LEFT", weight=2),
    arrival("other", side="LEFT"),
    arrival("view", "ad", side="RIGHT"),
    arrival("half", "ad", side="RIGHT", weight=0.5),
    edge("view", "other"),
    edge("click", "ad", side="RIGHT"),
)


def assert_fails(events, result, check, words):
    verdict = verify(events, result)
    assert verdict.failed.startswith(check), verdict.offender
    assert words in verdict.offender


def scale(output, name, field, factor):
    return lambda result: change(output, name, **{field: result.row(output, name)[field] * factor})(
        result
    )


@pytest.mark.parametrize(
    ("edit", "check", "words"),
    [
        (drop("rejected", "dust"), "every event", "LIMIT_EXCEEDED"),
        (drop("decisions", 4), "one decision", "sequence 4, vertex 'a': 0 records"),
        (change("decisions", 0, vertex_id="a"), "one decision", "vertex_id 'a'"),
        (drop("rejected", 5), "every edge", "SELF_LOOP"),
        (copy("rejected", 5, neighbor_id="b", reason="LATE_EDGE"), "every edge", "without cause"),
        (drop("potentials", "i"), "potentials", "'i': 0 records"),
        (change("potentials", "c", weight=2.0), "potentials", "its weight"),
        (change("potentials", "e", position=0), "potentials", "does not arrive"),
        (change("decisions", 3, raised=["c"]), "potentials", "no accepted edge"),
        (change("decisions", 3, potential=0.1), "potentials", "'b' falls"),
        (change("decisions", 4, water_level=1.0), "potentials", "do not fit"),
        (change("potentials", "i", potential=0.0), "potentials", "its potential"),
        (change("potentials", "i", potential=1.0), "running totals", "cover_cost"),
        (scale("decisions", 3, "cover_cost", 1.000001), "running totals", "cover_cost"),
        (scale("decisions", 8, "cover_cost", 0.8), "running totals", "cover_cost"),
        (change("matching", 3, neighbor_id="a"), "matching on", "no accepted edge"),
        (change("matching", 2, vertex_id="a", neighbor_id="e"), "matching on", "no accepted edge"),
        (change("matching", 3, amount=0.9), "matching on", "past its capacity"),
        (copy("matching", 3), "matching on", "more than once"),
        (change("decisions", 3, lower_bound=3.1), "guarantee", "the best matching"),
        (drop("cover", 0), "integral cover", "no end in the integral cover"),
        (change("cover", 0, sequence=4, position=4), "integral cover", "sequence 0"),
        (change("summaries", "g", guarantee=1.9007), "totals in", "guarantee"),
        (change("summaries", "g", guarantee=3.0), "totals in", "guarantee"),
        (change("summaries", "g", vertices=6), "totals in", "vertices"),
    ],
)
def test_an_altered_stream_of_edges_fails(edit, check, words):
    result = Editable(EDGES)
    assert verify(EDGES, result, optimum=True)
    edit(result)
    assert_fails(EDGES, result, check, words)


def test_a_late_edge_must_be_covered_at_once():
    events = EDGES[:4]
    result, before = Editable(events), Editable(events[:3])
    own = before.row("potentials", "b")["potential"]
    result.row("decisions", 3).update(raised=[], potential=own, water_level=1 - own)
    result.rows["potentials"] = before.rows["potentials"]
    assert_fails(events, result, "fractional cover", "sequence 3, vertex 'b': the edge to 'd'")


def test_only_a_late_edge_may_loosen_the_guarantee():
    early, late = (verify(EDGES[:size], solve(EDGES[:size])).graphs[0] for size in (3, 4))
    assert 1.9 < early.guarantee < 1.901 < 2 < late.guarantee <= 2.15
    result = Editable(EDGES[:3])
    result.row("summaries", "g")["guarantee"] = late.guarantee
    assert_fails(EDGES[:3], result, "totals in", "guarantee")


def unmatch_the_last(result):
    last = result.rows["matching"].pop()
    for row in (result.rows["decisions"][-1], *result.rows["summaries"]):
        row["matching_value"] -= last["amount"]


@pytest.mark.parametrize(
    ("edit", "check", "words"),
    [
        (drop("rejected", "half"), "every event", "INVALID_WEIGHT"),
        (option(matching="paper"), "every event", "no cause"),
        (drop("rejected", 4), "every edge", "LATE_EDGE"),
        (change("matching", 2, amount=0.5), "matching on", "not a whole one"),
        (unmatch_the_last, "matching on", "'click': the edge to 'ad' is left with room"),
    ],
)
def test_altered_whole_assignments_fail(edit, check, words):
    result = Editable(SIDED, allocation="one-sided", matching="integral")
    assert verify(SIDED, result, optimum=True)
    edit(result)
    assert_fails(SIDED, result, check, words)


@pytest.mark.parametrize("algorithm", ["primal-dual", "greedy-allocation"])
def test_an_adaptive_cover_is_held_to_the_optimum_and_to_its_ratios(algorithm):
    events = numbered(
        arrival("a"), arrival("b", "a"), arrival("c", "a", "b"), arrival("lone", weight=0.3)
    )

    def altered(*edits):
        result = Editable(events, algorithm=algorithm, cover="adaptive")
        both(*edits)(result)
        return result

    assert verify(events, altered(), optimum=True)
    too_high = change("decisions", "c", lower_bound=1.51)
    assert_fails(events, altered(too_high), "guarantee", "behind it has 1.5")
    assert_fails(events, altered(drop("cover", 1)), "integral cover", "has no end")

    def with_lone(weight):
        """A cover that also pays for a vertex without edges, up to that share of its bound."""
        summary = solve(events, algorithm=algorithm, cover="adaptive").summaries[0]
        cost = weight * summary.lower_bound
        heavy = [*events[:3], events[3]._replace(weight=cost - summary.integral_cover_cost)]
        result = Editable(heavy, algorithm=algorithm, cover="adaptive")
        copy("cover", 1, vertex_id="lone", sequence=3, position=3, weight=heavy[3].weight)(result)
        result.row("summaries", "g")["integral_cover_cost"] = cost
        return heavy, result

    assert verify(*with_lone(2.09))
    assert_fails(*with_lone(2.11), "totals in", "more than 2.1 times")


def test_delivery_order_is_taken_from_the_decisions():
    events = [*EDGES, edge("x", "b"), VertexEvent("g", "", kind="CLOSE"), arrival("straggler")]
    for seed in range(10):
        delivered = random.Random(seed).sample(events, len(events))
        verdict = verify(events, solve(delivered, order="delivery"), optimum=True)
        assert verdict.offender is None


@pytest.mark.parametrize(
    ("edit", "check"),
    [
        (drop("decisions", 3), "one decision"),
        (copy("decisions", 3, position=40), "one decision"),
        (change("decisions", 3, position=None), "one decision"),
        (both(change("decisions", 0, position=3), change("decisions", 3, position=0)), ""),
    ],
)
def test_delivery_order_excuses_no_lost_or_moved_event(edit, check):
    result = Editable(EDGES[:5], order="delivery")
    edit(result)
    assert verify(EDGES[:5], result).failed.startswith(check)


def test_events_that_the_decisions_cannot_tell_apart_are_said_to_be_so():
    events = [edge("a", "b"), edge("a", "c")]
    assert verify(events, solve(events, order="delivery"))
    offender = verify(events[::-1], solve(events, order="delivery")).offender
    assert "taken in the input's order" in offender
