"""Each kind of altered result fails the check that it should, and the offender is named."""

import math

import pytest

from ocvc_transforms.analysis.verify.verdict import verify
from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.errors import OptionError
from ocvc_transforms.memory.solve import solve
from tests.analysis.verify.editing import Editable, both, change, copy, drop, option

EVENTS = [
    VertexEvent("g", "a", 0, side="LEFT"),
    VertexEvent("g", "b", 1, side="RIGHT", neighbors=["a", "b"]),
    VertexEvent("g", "c", 2, side="RIGHT", neighbors=["a", "later"]),
    VertexEvent("g", "d", 3, side="LEFT", neighbors=["b", "c"], weight=2.0),
    VertexEvent("g", "bad", 4, side="LEFT", weight=-1.0),
    VertexEvent("g", "b", 5, kind="DEPARTURE"),
    VertexEvent("g", "wall", 7, side="LEFT", weight=math.inf),
    VertexEvent("g", "e", 8, side="RIGHT", neighbors=["wall"]),
    VertexEvent("plain", "x", 0),
    VertexEvent("plain", "y", 1, neighbors=["x"]),
    VertexEvent("plain", "z", 2, neighbors=["x", "y"]),
    VertexEvent("plain", "lone", 3, weight=9.0),
]


ALTERATIONS = {
    "every event": [
        (drop("rejected", "bad"), "'bad'"),
        (copy("rejected", "bad"), "'bad'"),
        (change("rejected", "bad", reason="TOO_LATE"), "INVALID_WEIGHT"),
        (change("rejected", "bad", reason="NEW"), "'NEW'"),
        (change("rejected", "bad", payload=b"{}"), "'bad'"),
        (change("rejected", "bad", payload=None), "'bad'"),
        (copy("rejected", "bad", vertex_id="a", sequence=0), "'a'"),
        (option(first_sequence=1), "TOO_LATE"),
    ],
    "one decision": [
        (drop("decisions", "c"), "sequence 2, vertex 'c': 0 records"),
        (copy("decisions", "c"), "vertex 'c': 2 records"),
        (change("decisions", "c", vertex_id="q"), "vertex_id 'q'"),
        (change("decisions", "c", sequence=None), "sequence None"),
        (change("decisions", "c", position=4), "no vertex arrives"),
        (change("decisions", "c", position=2**62), "no vertex arrives"),
        (change("decisions", "c", graph_id="other"), "'other' is in decisions but not in the"),
    ],
    "every edge": [
        (drop("rejected", "b"), "SELF_LOOP"),
        (copy("rejected", "b"), "SELF_LOOP"),
        (change("rejected", "b", reason="SAME_SIDE"), "vertex 'b'"),
        (copy("rejected", "b", neighbor_id="a"), "edge to 'a'"),
    ],
    "potentials only rise": [
        (change("decisions", "c", water_level=0.25, potential=0.75), "'c': 'a' falls from 0.55"),
        (change("decisions", "c", water_level=1.5, potential=-0.5), "do not fit"),
        (change("decisions", "c", potential=0.9), "do not fit"),
        (change("decisions", "c", water_level=math.nan), "do not fit"),
        (change("decisions", "c", raised=["a", "a"]), "'a' is raised twice"),
        (change("decisions", "c", raised=["b"]), "no accepted edge"),
        (change("decisions", "e", water_level=0.5, potential=0.5, raised=["wall"]), "infinite"),
        (change("potentials", "a", potential=0.1), "its potential in potentials is 0.1"),
        (change("potentials", "d", weight=1.0), "its weight in potentials"),
        (change("potentials", "d", side="RIGHT"), "its side in potentials"),
        (drop("potentials", "b"), "'b': 0 records in potentials"),
    ],
    # 'z' lifts 'x' later, so the final potentials still cover this edge.
    "fractional cover": [(change("decisions", "y", raised=[]), "'y': the edge to 'x'")],
    "matching on": [
        (change("matching", "c", amount=0.9), "'a': it is matched to 1.4"),
        (change("matching", "e", amount=1 + 1e-7), "'e': it is matched to 1.0000001"),
        (change("matching", "c", amount=-0.1), "has amount -0.1"),
        (change("matching", "c", amount=math.nan), "has amount nan"),
        (change("matching", "c", neighbor_id="b"), "'b' is matched, but"),
        (change("matching", "c", neighbor_id="later"), "'later' is matched, but"),
        (copy("matching", "c"), "more than once"),
        (option(algorithm="greedy-allocation"), "matches none"),
    ],
    "running totals": [
        (change("decisions", "c", cover_cost=1.0), "'c': cover_cost is 1,"),
        (change("decisions", "c", matching_value=1.0), "'c': matching_value is 1,"),
        (drop("matching", "c"), "'c': matching_value"),
    ],
    "guarantee": [
        (change("decisions", "c", lower_bound=1.01), "'c': lower_bound is 1.01"),
        (change("decisions", "c", lower_bound=0.1), "'c': lower_bound 0.1 is below"),
        (both(drop("matching", "b"), lambda r: _forget_matching(r, "g")), "'b': cover_cost 1 is"),
        (option(allocation="k=2", guarantee=1.5), "more than 1.5 times"),
    ],
    "one summary": [
        (drop("summaries", "plain"), "'plain': 0 records"),
        (copy("summaries", "plain"), "'plain': 2 records"),
    ],
    "thresholds": [
        (change("summaries", "g", threshold=0.3), "0.3, but the run's options give 0.6"),
        (change("summaries", "plain", threshold=0.6), "give none"),
        (option(threshold=None, seed=5), "its threshold is 0.6"),
    ],
    "integral cover": [
        (drop("cover", "e"), "'e': the edge to 'wall' has no end"),
        (change("cover", "y", sequence=2, position=2), "'y': the edge to 'x' has no end"),
        (copy("cover", "e"), "more than once"),
        (change("cover", "e", weight=0.5), "with weight 0.5"),
        (change("cover", "e", threshold=0.5), "with threshold 0.5"),
        (change("cover", "e", vertex_id="wall"), "at infinite weight"),
        (change("cover", "e", vertex_id="ghost"), "'ghost' is put in the cover"),
    ],
    "rounding": [
        (change("cover", "a", sequence=0, position=0), "'a' joins the cover before"),
        (lambda result: _claim_threshold(result, 0.5), "'b': 'a' reaches 0.5 but does not join"),
    ],
    "totals in": [
        (change("summaries", "g", ended_by="CLOSE"), "ended_by"),
        *(
            (change("summaries", "g", **{name: 99}), f"'g': {name} in its summary is 99")
            for name in (
                *("vertices", "edges", "pending_edges", "missing_events", "departures"),
                *("dropped_edges", "cover_cost", "integral_cover_cost", "matching_value"),
                *("lower_bound", "certified_ratio", "guarantee"),
            )
        ),
        (
            both(
                copy("cover", "y", vertex_id="lone", sequence=3, position=3, weight=9.0),
                change("summaries", "plain", integral_cover_cost=11.0),
            ),
            "costs 11, more than 2 times",
        ),
    ],
}


def _claim_threshold(result, threshold):
    for row in (result.described, *result.rows["summaries"], *result.rows["cover"]):
        row["threshold"] = row["threshold"] and threshold


def _forget_matching(result, graph_id):
    result.rows["matching"] = [r for r in result.rows["matching"] if r["graph_id"] != graph_id]
    for row in result.rows["decisions"]:
        row["matching_value"] *= row["graph_id"] != graph_id


def test_the_unaltered_result_passes_in_any_order_of_records():
    result = Editable(EVENTS)
    for rows in result.rows.values():
        rows.reverse()
    verdict = verify(EVENTS, result, optimum=True)
    assert verdict
    assert {graph.graph_id: graph.optimum for graph in verdict.graphs} == {"g": 3, "plain": 1.5}


@pytest.mark.parametrize(
    ("check", "edit", "words"),
    [(check, *case) for check, cases in ALTERATIONS.items() for case in cases],
)
def test_an_altered_result_fails(check, edit, words):
    result = Editable(EVENTS)
    edit(result)
    verdict = verify(EVENTS, result)
    assert not verdict
    assert verdict.failed.startswith(check)
    assert words in verdict.offender


@pytest.mark.parametrize("algorithm", ["primal-dual", "greedy-allocation", "greedy"])
def test_no_number_can_be_changed_or_blanked_unnoticed(algorithm):
    result = Editable(EVENTS[:5], algorithm=algorithm)
    for output, rows in result.rows.items():
        row = rows[-1] if rows else {}
        for name, value in list(row.items()):
            if isinstance(value, int | float):
                for row[name] in (value + 1, None):
                    assert not verify(EVENTS[:5], result), (output, name, row[name])
                row[name] = value


def test_an_unwritten_matching_must_still_back_the_lower_bound():
    result = Editable(EVENTS, algorithm="greedy-allocation")
    assert verify(EVENTS, result)
    result.row("decisions", "z")["lower_bound"] *= 1.001
    assert "'z': lower_bound is" in verify(EVENTS, result).offender


def test_a_heavy_graph_hides_no_fault_in_a_light_one():
    events = [e._replace(weight=1e30 if e.graph_id == "g" else 1e-30) for e in EVENTS]
    result = Editable(events)
    assert verify(events, result)
    result.row("decisions", "y")["cover_cost"] *= 1.000001
    assert verify(events, result).failed == "running totals"


def test_either_rival_may_win_but_the_rejection_must_name_the_loser():
    rival = EVENTS[2]._replace(neighbors=[])
    first, second = Editable([*EVENTS, rival]), Editable([rival, *EVENTS])
    assert first.rows["decisions"] != second.rows["decisions"]
    assert verify([rival, *EVENTS], first)
    assert verify([rival, *EVENTS], second)
    first.rows["rejected"] = second.rows["rejected"]
    assert not verify([rival, *EVENTS], first)


def test_another_input_fails():
    result = solve(EVENTS)
    more = [*EVENTS[:-1], EVENTS[-1]._replace(neighbors=["z"])]
    assert "the edge to 'z' is covered only" in verify(more, result).offender
    assert not verify([], result)
    assert not verify(EVENTS, solve([]))


@pytest.mark.parametrize("allocation", ["general", "one-sided"])
@pytest.mark.parametrize(
    "events", [[], EVENTS[:1], EVENTS[4:6], [VertexEvent("g", "", 4, kind="CLOSE")]]
)
def test_inputs_with_next_to_nothing(events, allocation):
    verdict = verify(events, solve(events, allocation=allocation), optimum=True)
    assert verdict.offender is None
    assert [graph.true_ratio for graph in verdict.graphs] == [1.0] * bool(events)


def test_a_result_of_the_wrong_type_is_named():
    with pytest.raises(OptionError, match="a folder or what solve returned, not list"):
        verify(solve(EVENTS), EVENTS)
