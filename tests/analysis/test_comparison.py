from datetime import UTC, datetime

import pytest

from ocvc_transforms.analysis.comparison import ANY_GRAPH, ONE_SIDED, compare
from ocvc_transforms.analysis.hardness.adversaries import play_matching
from ocvc_transforms.analysis.hardness.generators import alternation_events, random_events
from ocvc_transforms.analysis.hardness.referee import EnginePlayer
from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.errors import OptionError


def algorithms(comparison, graph_id):
    return [score.algorithm for score in comparison.scores if score.graph_id == graph_id]


def test_a_triangle_has_its_known_scores():
    events = [VertexEvent("g", v, i, neighbors=list("abc"[:i])) for i, v in enumerate("abc")]
    scores = {score.algorithm: score for score in compare(reversed(events)).scores}
    assert scores["greedy"][2:] == (1.5, 2, 2, 1, 2)
    assert scores["general"][2:] == pytest.approx((1.5, 1.708053728, 2, 0.898615398, 1.900761697))


@pytest.mark.parametrize("sides", ["none", "two-sided", "one-sided"])
def test_every_score_keeps_its_guarantee(sides):
    comparison = compare(random_events(600, graphs=3, sides=sides, weighted=True, lifetime=40))
    expected = ANY_GRAPH | ONE_SIDED if sides == "one-sided" else ANY_GRAPH
    # The weights are not whole.
    assert algorithms(comparison, "g2") == [name for name in expected if "integral" not in name]
    for score in comparison.scores:
        assert score.optimum <= score.cover_cost <= score.guarantee * score.optimum
        assert score.optimum / score.guarantee <= score.matching_value <= score.optimum


def test_one_sided_is_decided_graph_by_graph_and_rejections_are_kept():
    comparison = compare(
        [
            *alternation_events([2, 2, 2]),
            VertexEvent("one", "l", 0, side="LEFT"),
            VertexEvent("one", "r", 1, neighbors=["l", "r"], side="RIGHT"),
            VertexEvent("plain", "a", 0),
            VertexEvent("", "nowhere", 0),
        ]
    )
    assert algorithms(comparison, "one") == [*ANY_GRAPH, *ONE_SIDED]
    assert algorithms(comparison, "alternation") == algorithms(comparison, "plain") == [*ANY_GRAPH]
    assert {rejection.reason for rejection in comparison.rejected} == {"SELF_LOOP", "MISSING_ID"}


def test_whole_weights_and_one_side_add_the_integral_matching():
    game = play_matching(EnginePlayer(algorithm="greedy"), alternations=1, size=60)
    scores = {score.algorithm: score for score in compare(game.events).scores}
    assert list(scores) == [*ANY_GRAPH, *ONE_SIDED]
    whole = scores["one-sided, integral"].matching_value
    assert whole.is_integer()
    assert whole > scores["greedy"].matching_value == 30


def test_the_adaptive_rows_have_their_own_covers_and_the_balanced_matching():
    scores = {s.algorithm: s for s in compare(random_events(1000, neighbors=2)).scores}
    adaptive = scores["general, adaptive"]
    assert adaptive.cover_cost < scores["general"].cover_cost
    assert adaptive.integral_cover_cost < scores["greedy"].integral_cover_cost
    assert adaptive.matching_value == scores["general, balanced"].matching_value


def test_edges_in_order_of_delivery_report_the_guarantee_after_late_edges():
    edges = {"triangle": ["ab", "bc", "ca", "ab"], "path": ["ab", "bc"]}
    comparison = compare(
        [
            VertexEvent(graph_id, u, neighbors=[v], kind="EDGE")
            for graph_id, pairs in edges.items()
            for u, v in pairs
        ],
        order="delivery",
    )
    assert comparison.rejected == []
    assert algorithms(comparison, "triangle") == [*ANY_GRAPH, "general, mixed"]
    assert algorithms(comparison, "path") == [*ANY_GRAPH]
    for score in comparison.scores:
        optimum, guarantee = {"triangle": (1.5, 2.137), "path": (1, 1.901)}[score.graph_id]
        assert score.optimum == optimum
        is_within_two = score.algorithm in ("greedy", "general, mixed")
        assert round(score.guarantee, 3) == (2 if is_within_two else guarantee)


def test_no_events_give_no_scores():
    assert compare([]) == ([], [])


def test_a_path_is_read_as_a_file(tmp_path):
    (tmp_path / "triangle.txt").write_text("1 2\n1 3\n2 3\n")
    for inputs in (tmp_path / "triangle.txt", str(tmp_path / "*.txt"), [tmp_path]):
        assert {score.optimum for score in compare(inputs).scores} == {1.5}
    with pytest.raises(OptionError, match="paths or events, not NoneType"):
        compare(None)


def timed_edges(*rows):
    return [
        VertexEvent("g", u, i, datetime.fromtimestamp(time, UTC), [v], kind="EDGE")
        for i, (u, v, time) in enumerate(rows)
    ]


def test_rounds_are_scored_when_asked_for_and_gain_by_waiting():
    events = timed_edges(("b", "c", 0), ("a", "b", 1), ("c", "d", 2), ("d", "c", 2))
    assert "rounds" not in algorithms(compare(events), "g")
    for every, matching in (0, 1), ("1m", 2):
        score = compare(events, every=every).scores[-1]
        assert (score.algorithm, score.optimum, score.matching_value) == ("rounds", 2, matching)


def test_an_id_that_returns_after_expiry_is_a_new_vertex_in_the_optimum():
    events = timed_edges(("hub", "a", 0), ("hub", "b", 59), ("hub", "c", 119))
    assert {score.optimum for score in compare(events).scores} == {1}
    scores = compare(events, every="1h", expire_after="1m").scores
    assert {score.optimum for score in scores} == {2}
    assert scores[-1].matching_value == 2


def test_rounds_of_a_duration_are_not_scored_on_fewer_events_than_the_others():
    with pytest.raises(OptionError, match="every 1d needs a time for each event"):
        compare(alternation_events([2, 2]), every="1d")
