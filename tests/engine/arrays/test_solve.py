import dataclasses
import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocvc_transforms.algorithms.rounding import draw_threshold
from ocvc_transforms.engine.arrays.solve import solve_arrays
from ocvc_transforms.errors import InputError, OptionError
from tests.algorithms.driver import VARIANTS, Run, alternating, graphs, seeded


def csr(lists):
    return np.cumsum([0, *map(len, lists)]), [vertex for row in lists for vertex in row]


def plain(solution):
    return {name: np.asarray(item).tolist() for name, item in dataclasses.asdict(solution).items()}


@seeded
@given(
    st.booleans().flatmap(lambda bipartite: graphs(bipartite=bipartite)),
    st.sampled_from(VARIANTS),
)
def test_it_decides_as_one_arrival_at_a_time_does(arrivals, variant):
    algorithm, matching = variant
    run = Run(algorithm, matching=matching, t=0.3)
    levels = [run.arrive(arrival._replace(departures=())).kernel.level for arrival in arrivals]
    sides = [arrival.side - 1 for arrival in arrivals] if arrivals[0].side else None
    lists = [arrival.neighbors for arrival in arrivals]
    got = solve_arrays(
        *csr(lists), run.weights, sides, algorithm=algorithm, matching=matching, threshold=0.3
    )
    assert (got.levels.tolist(), got.potentials.tolist()) == (levels, run.potentials)
    assert set(np.flatnonzero(got.cover)) == run.cover
    edges = zip(got.matched_neighbors, got.matched_newcomers, strict=True)
    assert dict(zip(edges, got.amounts, strict=True)) == run.amounts
    assert got.loads == pytest.approx([run.loads[v] for v in range(len(lists))], rel=1e-12)
    assert (got.cover_cost, got.integral_cover_cost, got.matching_value) == run.kernel.totals()[:3]
    assert (got.lower_bound, got.guarantee) == (run.kernel.lower_bound(), run.kernel.guarantee())
    assert got.threshold == (0.3 if sides and algorithm != "greedy" else None)


@pytest.mark.parametrize("density", [0.02, 0.7])
def test_it_does_not_matter_how_edges_are_listed(density):
    graph, rng = nx.gnp_random_graph(200, density, seed=1), random.Random(1)
    messy = [[] for _ in graph]
    for edge in 3 * list(graph.edges):
        one, other = rng.sample(edge, 2)
        messy[one].insert(rng.randint(0, len(messy[one])), other)
    matrix = nx.to_scipy_sparse_array(graph)
    expected = plain(solve_arrays(*csr([sorted(u for u in graph[v] if u < v) for v in graph])))
    assert expected["matching_value"] > 0
    for arrays in (
        (matrix.indptr, matrix.indices),
        (matrix.indptr.astype(">u8"), np.repeat(matrix.indices, 2).astype(np.uint8)[::2]),
        csr([[u for u in graph[v] if u > v] for v in graph]),
        csr(messy),
    ):
        assert plain(solve_arrays(*arrays)) == expected


@pytest.mark.parametrize("vertices", [0, 3])
def test_a_graph_without_edges_costs_nothing(vertices):
    solution = solve_arrays([0] * (vertices + 1), [], sides=[0] * vertices)
    assert solution.potentials.tolist() == [0] * vertices
    assert (solution.cover_cost, solution.lower_bound, len(solution.amounts)) == (0, 0, 0)


def test_sides_and_seeds():
    arrivals = alternating(5, 7, 9)
    arrays, numbers = csr([a.neighbors for a in arrivals]), [a.side - 1 for a in arrivals]
    expected = plain(solve_arrays(*arrays, sides=numbers, seed=7))
    assert expected["threshold"] == draw_threshold(7, b"graph")
    names = [["LEFT", "right"][number] for number in numbers]
    for sides in names, np.array(names, object), np.array(numbers, bool), np.array(numbers, object):
        assert plain(solve_arrays(*arrays, sides=sides, seed=np.int64(7))) == expected
    assert len({solve_arrays(*arrays, sides=numbers).threshold for _ in range(3)}) == 3


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"indptr": []}, "indptr must run from 0"),
        ({"indptr": [1, 1, 1]}, "indptr must run from 0"),
        ({"indptr": [0, 5, 1]}, "never fall"),
        ({"indptr": [0, 0, 2]}, r"len\(indices\) = 1"),
        ({"indptr": np.array([0, 2**63, 1], np.uint64)}, "never fall"),
        ({"indptr": [[0, 0, 1]]}, r"indptr must be a flat array .* shape \(1, 3\)"),
        ({"indices": [[0], [0, 1]]}, "indices must be a flat array"),
        ({"indices": [0.5]}, "indices must be a flat array of integers, not float64"),
        ({"indices": [2]}, r"indices\[0\] is 2, but there are 2 vertices"),
        ({"indices": np.array([-1], np.int32)}, r"indices\[0\] is -1"),
        ({"indices": [2**32]}, r"indices\[0\] is 4294967296"),
        ({"indices": [1]}, "vertex 1 lists itself"),
        ({"weights": [1]}, "weights has 1 items, but there are 2 vertices"),
        ({"weights": ["1", "2"]}, "weights must be a flat array of numbers"),
        ({"weights": [1, -1]}, r"weights\[1\] must be 0 or more, or infinity, not -1"),
        ({"weights": [math.nan, 1]}, r"weights\[0\] must be .*, not nan"),
        ({"weights": [1, 1e-320]}, r"weights\[1\] 1e-320 is below"),
        ({"weights": [1, 1e291]}, r"weights\[1\] 1e\+291 is above"),
        ({"weights": [math.inf, math.inf]}, "0 and 1 are adjacent and both weigh infinity"),
        ({"sides": [0]}, "sides has 1 items"),
        ({"sides": [1, 2]}, r"sides\[1\] is 2"),
        ({"sides": ["LEFT", None]}, r"sides\[1\] is None"),
        ({"sides": [1, 1]}, "0 and 1 are adjacent and on one side"),
        ({"sides": [1, 0], "allocation": "one-sided"}, "LEFT vertex 1 arrives after"),
    ],
)
def test_wrong_arrays_are_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        solve_arrays(**{"indptr": [0, 0, 1], "indices": [0], **arguments})


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"allocation": "one-sided"}, "needs sides"),
        ({"threshold": 1}, "threshold must be above 0 and below 1"),
        ({"threshold": "0.5"}, "threshold must be"),
        ({"seed": True}, "seed must be a whole number"),
        ({"algorithm": "rounds"}, "solve_edges"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"algorithm": "greedy", "matching": "boosted"}, "needs the primal-dual algorithm"),
        ({"algorithm": "greedy", "allocation": "k=2"}, "does not apply to the greedy"),
    ],
)
def test_wrong_options_are_refused(options, complaint):
    with pytest.raises(OptionError, match=complaint):
        solve_arrays([0, 0, 1], [0], **options)
