from collections import Counter

import networkx as nx
import pyarrow as pa
import pytest

from ocvc_transforms.analysis.hardness import generators
from ocvc_transforms.analysis.hardness.generators import (
    alternation_events,
    random_events,
    triangular_events,
)
from ocvc_transforms.errors import OptionError
from ocvc_transforms.memory.solve import solve


def rows(tables):
    return pa.concat_tables(tables).to_pylist()


def as_graph(tables):
    return nx.from_dict_of_lists({row["vertex_id"]: row["neighbors"] for row in rows(tables)})


@pytest.mark.parametrize("sides", ["none", "two-sided", "one-sided"])
@pytest.mark.parametrize("lifetime", [None, 1, 4, 31])
def test_random_arrivals_list_distinct_live_vertices(sides, lifetime, monkeypatch):
    monkeypatch.setattr(generators, "_TABLE_SIZE", 500)
    tables = list(random_events(400, graphs=3, neighbors=5, sides=sides, lifetime=lifetime))
    assert len(tables) > 1
    live, sequences = {f"g{i}": {} for i in range(3)}, Counter()
    for row in rows(tables):
        graph = live[row["graph_id"]]
        assert row["sequence"] == sequences[row["graph_id"]]
        sequences[row["graph_id"]] += 1
        if row["kind"] == "DEPARTURE":
            assert len(graph) == lifetime + 1
            assert row["vertex_id"] == next(iter(graph))
            del graph[row["vertex_id"]]
            continue
        allowed = {v for v, side in graph.items() if side is None or side != row["side"]}
        if sides == "one-sided" and row["side"] == "LEFT":
            allowed = set()
        assert set(row["neighbors"]) <= allowed
        assert len(set(row["neighbors"])) == len(row["neighbors"]) == min(5, len(allowed))
        graph[row["vertex_id"]] = row["side"]

    outputs = solve(tables, allocation="one-sided" if sides == "one-sided" else "general")
    assert not outputs.rejected
    assert sum(summary.vertices for summary in outputs.summaries) == 400


def test_skew_makes_hubs():
    def largest_degree(skew):
        return max(degree for _, degree in as_graph(random_events(3000, skew=skew)).degree)

    assert largest_degree(3) > largest_degree(2) > 3 * largest_degree(1)


def test_a_huge_stream_comes_a_small_table_at_a_time():
    assert next(random_events(10**12, graphs=10**6)).nbytes < 30e6


@pytest.mark.parametrize(
    "generate",
    [
        lambda seed: random_events(50, weighted=True, seed=seed),
        lambda seed: alternation_events([9, 9, 9], density=0.5, seed=seed),
        lambda seed: triangular_events(9, alternations=2, seed=seed),
    ],
)
def test_the_seed_decides_the_events(generate):
    assert rows(generate(1)) == rows(generate(1)) != rows(generate(2))


def test_phases_alternate_and_are_complete(monkeypatch):
    monkeypatch.setattr(generators, "_TABLE_SIZE", 20)
    events = rows(alternation_events([2, 3, 4, 1]))
    assert "".join(row["side"][0] for row in events) == "LLRRRLLLLR"
    assert [row["sequence"] for row in events] == list(range(10))
    assert nx.is_isomorphic(
        as_graph(alternation_events([2, 3, 4, 1])), nx.complete_bipartite_graph(6, 4)
    )


def test_density_is_the_share_of_edges():
    assert as_graph(alternation_events([100, 100], density=0.2)).size() == pytest.approx(2000, 0.1)


@pytest.mark.parametrize(("alternations", "edges"), [(1, 36), (2, 64 + 2 * 36)])
def test_triangles_have_a_perfect_matching(alternations, edges):
    graph = as_graph(triangular_events(8, alternations=alternations))
    assert (len(graph), graph.size()) == (16 * alternations, edges)
    assert nx.is_perfect_matching(graph, nx.max_weight_matching(graph))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: random_events(-1), "arrivals must be at least 0"),
        (lambda: random_events(1.5), "arrivals must be a whole number"),
        (lambda: random_events(5, graphs=0), "graphs must be at least 1"),
        (lambda: random_events(5, skew=float("nan")), "skew must be"),
        (lambda: random_events(5, sides="both"), "sides must be one of"),
        (lambda: random_events(5, lifetime=0), "lifetime must be at least 1"),
        (lambda: random_events(5, seed=-1), "seed must be at least 0"),
        (lambda: alternation_events([5]), "two sizes or more"),
        (lambda: alternation_events([5, 0]), "each of phases must be at least 1"),
        (lambda: alternation_events([5, 5], density=2), "density must be from 0 to 1"),
        (lambda: triangular_events(5, alternations=3), "alternations must be at most 2"),
    ],
)
def test_a_bad_argument_is_refused_before_the_first_table_is_asked_for(call, message):
    with pytest.raises(OptionError, match=message):
        call()
