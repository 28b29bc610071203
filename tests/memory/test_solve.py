import json
import math
import random
import subprocess
import sys
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.events import MAX_ID_BYTES, checks
from ocvc_transforms.engine.events.batching import split_by_graph, split_events
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from tests.streams import comparable, messy_graphs, path


def test_worked_values_with_unit_weights():
    graph = ocvc.OnlineGraph()
    steps = [graph.arrive("a"), graph.arrive("b", ["a"]), graph.arrive("c", ["a", "b"])]
    levels = [step.decisions[0].water_level for step in steps]
    assert levels == pytest.approx([1, 0.554054971592, 0.708053727995], abs=1e-9)
    assert [step.decisions[0].raised for step in steps] == [[], ["a"], ["a", "b"]]
    amounts = {e.neighbor_id + e.vertex_id: e.amount for step in steps for e in step.matching}
    expected = {"ab": 0.526104877663, "ac": 0.137863804152, "bc": 0.234646715794}
    assert amounts == pytest.approx(expected, abs=1e-9)
    potentials = {p.vertex_id: p.potential for p in graph.close().potentials}
    expected = {"a": 0.708053727995, "b": 0.708053727995, "c": 0.291946272005}
    assert potentials == pytest.approx(expected, abs=1e-9)


def test_full_backward_and_forward_lists_agree():
    rng = np.random.default_rng(1)
    edges = {tuple(sorted(rng.choice(40, 2, replace=False))) for _ in range(150)}
    weights = rng.random(40)

    def solved(keep):
        lists = [
            [a + b - v for a, b in edges if v in (a, b) and keep(v, a + b - v)] for v in range(40)
        ]
        for listed in lists:
            rng.shuffle(listed)
        events = [VertexEvent("g", v, v, None, lists[v] * 2, weights[v]) for v in range(40)]
        return comparable(ocvc.solve(events, seed=1))

    full = solved(lambda v, u: True)
    assert full == solved(lambda v, u: u < v) == solved(lambda v, u: u > v)
    assert (full["summaries"][0].edges, full["summaries"][0].pending_edges) == (len(edges), 0)


def test_departure_frees_the_vertex_and_its_pending_edges():
    graph = ocvc.OnlineGraph()
    graph.arrive("a", ["later", "later", "never"])
    assert graph.status().pending_edges == 2
    assert [p.vertex_id for p in graph.depart("a").potentials] == ["a"]
    assert graph.arrive("later").decisions[0].raised == []
    with pytest.raises(KeyError):
        graph.potential("a")
    assert graph.arrive("a", ["later"]).decisions[0].raised == ["later"]
    summary = graph.close().summaries[0]
    assert (summary.vertices, summary.departures, summary.edges) == (3, 1, 1)
    assert (summary.pending_edges, summary.dropped_edges, summary.ended_by) == (0, 2, "CLOSE")


@pytest.mark.parametrize(
    ("fields", "reason", "advice"),
    [
        ({"weight": -1.0}, "INVALID_WEIGHT", "not -1.0"),
        ({"weight": math.nan}, "INVALID_WEIGHT", "not nan"),
        ({"weight": "heavy"}, "INVALID_WEIGHT", "not 'heavy'"),
        ({"weight": True}, "INVALID_WEIGHT", "not True"),
        ({"weight": 1e300}, "LIMIT_EXCEEDED", "scale it down"),
        ({"weight": 5e-324}, "LIMIT_EXCEEDED", "scale it up"),
        ({"vertex_id": None}, "MISSING_ID", "vertex_id"),
        ({"vertex_id": ""}, "MISSING_ID", "vertex_id"),
        ({"kind": "EDGE", "neighbors": ["0", ""]}, "MISSING_ID", "a neighbor's id is empty"),
        ({"vertex_id": 1.5}, "INVALID_FIELD", "vertex_id must be text"),
        ({"vertex_id": "\ud800"}, "INVALID_FIELD", "vertex_id must be text"),
        ({"vertex_id": "0"}, "DUPLICATE_VERTEX", "already in the graph"),
        ({"vertex_id": "x" * (MAX_ID_BYTES + 1)}, "LIMIT_EXCEEDED", "longer than"),
        ({"neighbors": ["0", "x" * (MAX_ID_BYTES + 1)]}, "LIMIT_EXCEEDED", "longer than"),
        ({"neighbors": "01"}, "INVALID_FIELD", "a list of vertex ids"),
        ({"neighbors": [["0"]]}, "INVALID_FIELD", "a list of vertex ids"),
        ({"event_time": 1.5}, "INVALID_FIELD", "event_time must be"),
        ({"side": "UP"}, "INVALID_FIELD", "LEFT or RIGHT, not 'UP'"),
        ({"kind": "{x}"}, "INVALID_FIELD", "not '{x}'"),
        ({"kind": "DEPARTURE"}, "UNKNOWN_VERTEX", "has not arrived"),
    ],
)
def test_a_refused_event_uses_up_its_sequence_and_its_graph_goes_on(fields, reason, advice):
    bad = {"graph_id": "g", "vertex_id": "bad", "sequence": 1, **fields}
    result = ocvc.solve([*path("g", [0]), bad, VertexEvent("g", "2", 2, neighbors=["0"])])
    [rejection] = result.rejected
    assert (rejection.graph_id, rejection.sequence, rejection.reason) == ("g", 1, reason)
    assert rejection.neighbor_id is None
    assert advice in rejection.message
    assert len(rejection.message) < 200
    payload = json.loads(rejection.payload)
    assert repr({name: payload[name] for name in bad}) == repr(bad)
    assert [d.vertex_id for d in result.decisions] == ["0", "2"]
    assert result.summaries[0].missing_events == 0


def test_too_many_neighbors(monkeypatch):
    monkeypatch.setattr(checks, "MAX_NEIGHBORS", 2)
    events = [
        VertexEvent("g", "a", 0, None, list("bc")),
        VertexEvent("g", "z", 1, None, list("bcd")),
    ]
    assert [(r.vertex_id, r.reason) for r in ocvc.solve(events).rejected] == [
        ("z", "LIMIT_EXCEEDED")
    ]


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({"vertex_id": "a", "sequence": 0}, "MISSING_ID"),
        (VertexEvent("g" * (MAX_ID_BYTES + 1), "a", 0), "LIMIT_EXCEEDED"),
        (b"\xff", "UNDECODABLE"),
        (None, "UNDECODABLE"),
        (ocvc.InvalidEvent(ocvc.Reason.UNDECODABLE, "cut short", b"\x00"), "UNDECODABLE"),
    ],
)
def test_an_event_of_no_graph_is_rejected_and_starts_none(event, reason):
    result = ocvc.solve([event])
    assert [(r.graph_id, r.reason) for r in result.rejected] == [(None, reason)]
    assert result.rejected[0].payload
    assert result.summaries == []


@pytest.mark.parametrize(
    ("first", "second", "options", "reason"),
    [
        ({}, {"neighbors": ["b", "b"]}, {}, "SELF_LOOP"),
        ({"side": "LEFT"}, {"side": "LEFT"}, {}, "SAME_SIDE"),
        ({"weight": math.inf}, {"weight": math.inf}, {}, "INFINITE_WEIGHTS"),
        ({"side": "RIGHT"}, {"side": "LEFT"}, {"allocation": "one-sided"}, "LEFT_REVEALS_EDGE"),
    ],
)
def test_a_refused_edge_leaves_its_event_applied(first, second, options, reason):
    graph = ocvc.OnlineGraph(**options)
    graph.arrive("a", **first)
    step = graph.arrive("b", **{"neighbors": ["a", "a"], **second})
    neighbor = "b" if reason == "SELF_LOOP" else "a"
    assert [(r.reason, r.vertex_id, r.neighbor_id) for r in step.rejected] == [
        (reason, "b", neighbor)
    ]
    assert len(step.decisions) == 1
    assert graph.status().edges == 0


def test_the_first_vertex_decides_whether_sides_count():
    bipartite, plain = ocvc.OnlineGraph(threshold=0.25), ocvc.OnlineGraph(threshold=0.25)
    bipartite.arrive("a", side="left")
    assert bipartite.arrive("b").rejected[0].reason == "MISSING_SIDE"
    cover = bipartite.arrive("b", ["a"], side=ocvc.Side.RIGHT).cover
    assert [(c.vertex_id, c.threshold) for c in cover] == [("a", 0.25)]
    plain.arrive("a")
    assert [c.threshold for c in plain.arrive("b", ["a"], side="RIGHT").cover] == [None]
    assert ocvc.OnlineGraph(allocation="one-sided").arrive("a").rejected[0].reason == "MISSING_SIDE"


def test_the_threshold_depends_on_seed_and_graph_alone():
    def thresholds(**options):
        events = [VertexEvent(graph_id, "a", 0, side="LEFT") for graph_id in "gh"]
        result = ocvc.solve(events, **options)
        return result.seed, [summary.threshold for summary in result.summaries]

    seed, drawn = thresholds()
    assert drawn[0] != drawn[1]
    assert thresholds(seed=seed)[1] == drawn != thresholds(seed=seed + 1)[1]


def test_other_spellings_of_an_event_give_the_same_result():
    when = datetime(2026, 1, 1, tzinfo=UTC)
    plain = [VertexEvent("7", "1", 0, when), VertexEvent("7", "2", 1, when, ["1"], 2.5)]
    dicts = [
        {"graph_id": 7, "vertex_id": b"1", "sequence": np.int32(0), "kind": None, "extra": 1},
        {"graph_id": "7", "vertex_id": 2, "sequence": 1.0, "weight": Decimal("2.5")},
    ]
    dicts[1]["neighbors"] = np.array([1])
    table = pa.table(
        {"graph_id": [7, 7], "vertex_id": [1, 2], "sequence": [0, 1], "weight": [None, 2.5]}
    ).append_column("neighbors", pa.array([None, [None, "1"]]))
    expected = comparable(ocvc.solve(plain, seed=1))
    assert expected["matching"]
    assert comparable(ocvc.solve(dicts, seed=1)) == expected
    assert comparable(ocvc.solve(table, seed=1)) == expected


@pytest.mark.parametrize("algorithm", ["primal-dual", "greedy-allocation", "greedy"])
def test_tables_hold_the_same_as_records(algorithm):
    events = [event._replace(sequence=None) for event in messy_graphs(60, 1)[:30]]
    events += messy_graphs(60, 1)[60:]
    result = ocvc.solve(events, algorithm=algorithm, order="event-time")
    for name in RESULT_OUTPUTS:
        records = [record._asdict() for record in getattr(result, name)]
        assert result.table(name).to_pylist() == records
        assert bool(records) == ((algorithm, name) != ("greedy-allocation", "matching"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "best"}, "algorithm must be one of"),
        ({"allocation": "both"}, "allocation"),
        ({"threshold": 1}, "above 0 and below 1"),
        ({"threshold": math.nan}, "above 0 and below 1"),
        ({"seed": "7"}, "seed must be a whole number"),
        ({"first_sequence": -1}, "first_sequence must be from 0"),
        ({"algorithm": "greedy", "matching": "boosted"}, "needs the primal-dual"),
        ({"algorithm": "greedy", "allocation": "one-sided"}, "does not apply"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ocvc.OptionError, match=message):
        ocvc.solve([], **options)


def test_the_engine_needs_no_beam():
    program = "import sys, ocvc_transforms as o; o.solve([]); print('apache_beam' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


@pytest.mark.parametrize("seed", range(45))
def test_a_few_events_split_as_they_would_in_a_table(seed):
    odd = [{"weight": 2}, {"weight": True}, {"vertex_id": ""}, {"sequence": None}, {"side": "left"}]
    odd += [{"neighbors": ["\ud800"]}, {"neighbors": "ab"}, {"graph_id": 1}, {"kind": None}, {}]
    odd += [{"weight": 1e-310}, {"weight": -0.0}, {"neighbors": [7, ""]}, {"kind": "EDGE"}]
    odd += [{"kind": "EDGE", "neighbors": [""]}]
    events = random.Random(seed).sample(messy_graphs(20, seed), 3)
    events[1] = events[1]._replace(**odd[seed % len(odd)])
    direct = [(key, batch.to_bytes()) for key, batch in split_events(events)]
    tabled = [(key, batch.to_bytes()) for key, batch in split_by_graph(events_to_table(events))]
    assert direct == tabled


def test_a_graph_past_the_processors_cache_matches_the_kernel_on_arrays():
    table = pa.concat_tables(ocvc.random_events(40_000, neighbors=3))
    lists = table["neighbors"].combine_chunks()
    indices = [int(name[1:]) for name in lists.flatten().to_pylist()]
    expected = ocvc.solve_arrays(lists.offsets.to_numpy(), indices)
    assert ocvc.solve(table).table("potentials")["potential"].to_pylist() == list(
        expected.potentials
    )


def test_ids_of_every_short_length_keep_their_bytes():
    names = ["abcdefghijklmnopqrstuvwxyz"[:size] for size in range(1, 27)]
    events = [ocvc.VertexEvent("g", name, i, neighbors=names[:i]) for i, name in enumerate(names)]
    outputs = ocvc.solve(events)
    assert [potential.vertex_id for potential in outputs.potentials] == names
    assert outputs.summaries[0].edges == 26 * 25 // 2
