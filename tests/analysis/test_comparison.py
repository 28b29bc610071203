import pytest

from ocvc_transforms.analysis.comparison import ANY_GRAPH, ONE_SIDED, compare
from ocvc_transforms.analysis.hardness.generators import alternation_events, random_events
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
    assert algorithms(comparison, "g2") == list(expected)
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


def test_no_events_give_no_scores():
    assert compare([]) == ([], [])


def test_a_path_is_read_as_a_file(tmp_path):
    (tmp_path / "triangle.txt").write_text("1 2\n1 3\n2 3\n")
    for inputs in (tmp_path / "triangle.txt", str(tmp_path / "*.txt"), [tmp_path]):
        assert {score.optimum for score in compare(inputs).scores} == {1.5}
    with pytest.raises(OptionError, match="paths or events, not NoneType"):
        compare(None)
