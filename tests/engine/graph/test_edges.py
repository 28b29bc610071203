import math
import random
from contextlib import suppress
from datetime import timedelta
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from ocvc_transforms.algorithms.kernel import ALGORITHMS, COVERS, MATCHINGS
from ocvc_transforms.engine.options import Options
from tests.engine.store import Store
from tests.streams import START, comparable, disordered, messy_graph


def every_option():
    names = "algorithm", "allocation", "matching", "cover"
    for values in product(ALGORITHMS, ["general", "one-sided", "k=1.5"], MATCHINGS, COVERS):
        with suppress(ocvc.OptionError):
            Options(**(options := dict(zip(names, values, strict=True))))
            yield options | ({"every": "0s"} if options["algorithm"] == "rounds" else {})


EVERY_OPTION = list(every_option())


def edge(u, *neighbors, sequence=None, time=None, **fields):
    return VertexEvent("g", u, sequence, time, neighbors, kind="EDGE", **fields)


def optimum(weights, edges):
    """The least fractional cover, which is also the largest fractional matching."""
    if not edges:
        return 0.0
    finite = [(v, w) for v, w in weights.items() if w < math.inf]
    rows = [[float(v in pair) for pair in edges] for v, _ in finite]
    return -linprog([-1.0] * len(edges), rows, [w for _, w in finite]).fun


class Mirror:
    """A graph as its calls describe it. A vertex is its id and how often that has departed."""

    def __init__(self, graph):
        self.graph = graph
        self.present, self.weights, self.edges, self.departed = {}, {}, set(), {}
        self.cover, self.load = set(), {}

    def add(self, name, weight):
        if name not in self.present:
            self.present[name] = name, len(self.weights)
            self.weights[self.present[name]] = weight

    def follow(self, step, name, neighbors):
        refused = {frozenset((r.vertex_id, r.neighbor_id)) for r in step.rejected}
        new = {frozenset((name, other)) for other in neighbors} - refused
        self.edges |= {frozenset(map(self.present.get, pair)) for pair in new}
        self.cover |= {self.present[record.vertex_id] for record in step.cover}
        for record in step.matching:
            assert frozenset((record.vertex_id, record.neighbor_id)) in new
            for end in map(self.present.get, (record.vertex_id, record.neighbor_id)):
                self.load[end] = self.load.get(end, 0.0) + record.amount
        assert len(step.decisions) == 1

    def potentials(self):
        return self.departed | {v: self.graph.potential(name) for name, v in self.present.items()}

    def check_feasible(self):
        y = self.potentials()
        for u, v in self.edges:
            assert y[u] + y[v] >= 1 - 1e-9
            assert u in self.cover or v in self.cover
        assert all(load <= self.weights[v] * (1 + 1e-9) for v, load in self.load.items())


@pytest.mark.parametrize("options", EVERY_OPTION, ids=lambda o: "-".join(o.values()))
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), sides=st.booleans())
def test_any_mix_of_events_stays_feasible_and_within_the_reported_guarantee(options, seed, sides):
    rng = random.Random(seed)
    whole = options["matching"] == "integral"
    sides = sides or options["allocation"] == "one-sided"
    weights = [1.0, 1.0, 2.0, 5.0, 0.0, math.inf, *([] if whole else [0.25, 30.5])]
    mirror = Mirror(graph := ocvc.OnlineGraph(seed=seed, **options))
    for _ in range(40):
        number, weight, roll = rng.randrange(16), rng.choice(weights), rng.random()
        name, side = str(number), ["LEFT", "RIGHT"][number % 2] if sides else None
        other = str((number + 1 + 2 * rng.randrange(8)) % 16 if sides else rng.randrange(16))
        before = mirror.potentials()
        if roll < 0.1 and name in mirror.present:
            mirror.departed[mirror.present.pop(name)] = graph.depart(name).potentials[0].potential
            continue
        if roll < 0.5 and name not in mirror.present:
            neighbors = rng.sample(list(mirror.present), min(len(mirror.present), 4))
            step = graph.arrive(name, neighbors, weight, side)
        else:
            neighbors, step = [other], graph.connect(name, other, weight, side)
        for vertex, its_weight in (name, weight), *((other, 1.0) for other in neighbors):
            mirror.add(vertex, its_weight)
        mirror.follow(step, name, neighbors)
        mirror.check_feasible()
        # The one decision accounts for every potential.
        [decision] = step.decisions
        expected = dict.fromkeys(mirror.weights, 0.0) | before
        expected |= {mirror.present[raised]: decision.water_level for raised in decision.raised}
        assert mirror.potentials() == expected | {mirror.present[name]: decision.potential}

    y = mirror.potentials()
    [summary] = graph.close().summaries
    best = optimum(mirror.weights, list(mirror.edges))
    assert summary.vertices == len(mirror.weights)
    cost = sum(mirror.weights[v] * y[v] for v in y if y[v])
    assert summary.cover_cost == pytest.approx(cost)
    assert summary.matching_value == pytest.approx(sum(mirror.load.values()) / 2)
    slack = 1 + 1e-7
    assert summary.lower_bound <= best * slack
    assert cost <= summary.guarantee * best * slack
    if not sides:
        assert (
            summary.integral_cover_cost
            <= (2.1 if options["cover"] == "adaptive" else 2) * best * slack
        )
    if options["algorithm"] != "greedy-allocation":
        # Whole assignments keep the guarantee on average, and a half always.
        factor = max(summary.guarantee, 2) if whole else summary.guarantee
        assert best <= factor * summary.matching_value * slack


@pytest.mark.parametrize("options", EVERY_OPTION, ids=lambda o: "-".join(o.values()))
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), order=st.sampled_from(["sequence", "event-time", "delivery"]))
def test_restarts_from_stored_state_change_no_record(options, seed, order):
    sides = seed % 2 or options["allocation"] == "one-sided"
    events = messy_graph("g", 120, seed, sides=sides, edges=True)
    events = disordered(events[:60], seed) + events[60:]
    options = {"seed": seed, "order": order, **options}
    store = Store(Options(**options))
    for start in range(0, len(events), 7):
        store.offer(events[start : start + 7])
        store.cached.clear()
    assert comparable(store.end()) == comparable(ocvc.solve(events, **options))


def test_edges_with_a_new_end_are_arrivals():
    by_edges, by_arrivals = ocvc.OnlineGraph(seed=1), ocvc.OnlineGraph(seed=1)
    for u, v in ("b", "a"), ("c", "a"), ("a", "d"):
        by_edges.connect(u, v)
    for name, neighbors in ("a", ""), ("b", "a"), ("c", "a"), ("d", "a"):
        by_arrivals.arrive(name, list(neighbors))
    assert by_edges.status().events_applied == 3
    one, other = by_edges.close(), by_arrivals.close()
    assert one.summaries == other.summaries
    assert {p.vertex_id: p.position for p in one.potentials} == {"a": 0, "b": 0, "c": 1, "d": 2}


@pytest.mark.parametrize(("options", "most"), [({}, 2.15), ({"algorithm": "greedy"}, 2)])
def test_a_late_or_repeated_edge_changes_the_guarantee(options, most):
    def summary(*pairs):
        events = [edge(*pair) for pair in pairs]
        return ocvc.solve(events, order="delivery", **options).summaries[0]

    assert summary("ab", "cd").guarantee == Options(**options).guarantee
    assert 2 <= summary("ab", "cd", "ac").guarantee == summary("ab", "ba").guarantee <= most
    assert (summary("ab", "ba").vertices, summary("ab", "ba").edges) == (2, 2)


def test_new_ends_take_their_weights_and_sides():
    graph = ocvc.OnlineGraph(allocation="one-sided")
    assert graph.connect("a", "b").rejected[0].reason == "MISSING_SIDE"
    steps = [graph.connect("a", "b", 3, "LEFT"), graph.connect("c", "d", 4, "RIGHT")]
    steps.append(graph.connect("a", "e", 9, "RIGHT"))
    assert [(len(step.matching), step.rejected) for step in steps] == [(1, [])] * 3
    [refused] = graph.connect("b", "f").rejected
    assert (refused.reason, refused.vertex_id, refused.neighbor_id) == (
        "LEFT_REVEALS_EDGE",
        "f",
        "b",
    )
    found = {p.vertex_id: (p.weight, p.side[0]) for p in graph.close().potentials}
    assert found == {
        "a": (3, "L"),
        "b": (1, "R"),
        "c": (4, "R"),
        "d": (1, "L"),
        "e": (1, "R"),
        "f": (1, "L"),
    }


def test_how_neighbors_are_listed_does_not_matter():
    def solved(*listed):
        events = [VertexEvent("g", "p", neighbors=["y"]), edge("v", "q"), edge("v", *listed)]
        return ocvc.solve([*events, edge("w", *listed)], order="delivery", seed=1)

    result = solved(*"zpyqzv")
    assert comparable(result) == comparable(solved(*"vqpyz"))
    assert [(r.reason, r.sequence) for r in result.rejected] == [("SELF_LOOP", None)]
    assert [d.position for d in result.decisions] == [0, 1, 2, 3]
    [summary] = result.summaries
    assert (summary.vertices, summary.edges, summary.pending_edges) == (6, 11, 0)


@pytest.mark.parametrize("seed", range(4))
def test_edges_of_one_time_all_apply_after_its_arrivals_and_before_its_departures(seed):
    events = [
        VertexEvent("g", "z", None, START, weight=5.0),
        *(edge(*pair, time=START) for pair in ("ab", "az", "az")),
        VertexEvent("g", "a", None, START, kind="DEPARTURE"),
        *[edge("b", "c", sequence=7, time=START + timedelta(1))] * 2,
    ]
    result = ocvc.solve(disordered(events, seed, repeats=0), order="event-time")
    assert [d.vertex_id for d in result.decisions] == list("zaaab")
    assert [(r.reason, r.sequence) for r in result.rejected] == [("DUPLICATE_EVENT", 7)]
    assert {p.vertex_id: p.weight for p in result.potentials} == {"a": 1, "b": 1, "c": 1, "z": 5}


def test_delivery_order_waits_for_nothing():
    events = [VertexEvent("g", name, n) for name, n in zip("abc", (9, None, 9), strict=True)]
    events += [VertexEvent("g", "", kind="CLOSE"), VertexEvent("g", "d")]
    store = Store(Options(order="delivery", seed=1))
    store.offer(events)
    store.offer([VertexEvent("g", "e")])
    assert [d.sequence for d in store.chunks[0].records()] == [9, None, 9]
    assert [r.reason for r in comparable(store.end())["rejected"]] == ["GRAPH_CLOSED"] * 2


def test_a_late_edge_is_refused_under_an_option_with_no_proof():
    graph = ocvc.OnlineGraph(allocation="one-sided")
    graph.arrive("a", side="LEFT")
    graph.arrive("b", side="RIGHT")
    step = graph.connect("a", "b")
    [refused] = step.rejected
    assert (refused.reason, refused.vertex_id, refused.neighbor_id) == ("LATE_EDGE", "a", "b")
    assert "allocation='one-sided'" in refused.message
    [summary] = graph.close().summaries
    assert (len(step.decisions), summary.edges, round(summary.guarantee, 3)) == (1, 0, 1.582)


def test_whole_assignments_refuse_a_fractional_weight():
    graph = ocvc.OnlineGraph(allocation="one-sided", matching="integral")
    for step in graph.arrive("a", [], 1.5, "LEFT"), graph.connect("a", "b", 1.5, "LEFT"):
        [refused] = step.rejected
        assert (refused.reason, step.decisions) == ("INVALID_WEIGHT", [])
        assert "1.5 is not a whole number, which matching='integral'" in refused.message
    assert [m.amount for m in graph.connect("a", "b", math.inf, "LEFT").matching] == [1]
