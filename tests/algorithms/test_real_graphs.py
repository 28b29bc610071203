"""Covers and optima from a separate implementation, and marks for the rules that break ties."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from ocvc_transforms.algorithms.allocation import resolve_allocation
from ocvc_transforms.algorithms.kernel import NO_SIDE, Kernel
from ocvc_transforms.engine.arrays.solve import solve_arrays
from ocvc_transforms.native.columns import Ints
from tests.shared_data import real_graph

BIPARTITE = {"out.moreno_crime", "out.opsahl-collaboration"}


def load(name, left_first):
    lines = [line for line in real_graph(name).read_text().splitlines() if line[0].isdigit()]
    pairs = [line.replace(",", " ").split()[:2] for line in lines[name.endswith(".mtx") :]]
    edges = [((0, one), (int(name in BIPARTITE), other)) for one, other in pairs]
    vertices = list(dict.fromkeys(vertex for edge in edges for vertex in edge))
    if left_first:
        vertices.sort(key=lambda vertex: vertex[0])
    number = {vertex: place for place, vertex in enumerate(vertices)}
    ends = np.array([(number[one], number[other]) for one, other in edges if one != other])
    matrix = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(vertices),) * 2)
    sides = [side for side, _ in vertices] if left_first else None
    return matrix.indptr, matrix.indices, None, sides


@pytest.mark.parametrize(
    ("name", "allocation", "optimum", "cover", "matching", "boosted", "local_ratio"),
    [
        ("out.opsahl-ucsocial", "general", 746.5, 927.547052, 487.987028, 0.699, 1.242),
        ("soc-sign-bitcoinotc.csv", "general", 1520.5, 1953.706462, 1027.854499, 0.737, 1.274),
        ("socfb-Caltech36.mtx", "general", 383.5, 525.965877, 276.713213, 0.756, 1.585),
        ("out.moreno_crime", "general", 451, 612.841888, 322.419106, 0.800, 1.239),
        ("out.moreno_crime", "one-sided", 451, 552.871556, 349.481477, 0.905, None),
        ("out.opsahl-collaboration", "general", 12652, 17047.367616, 8968.703254, 0.796, 1.318),
        ("out.opsahl-collaboration", "one-sided", 12652, 14916.560549, 9429.064590, 0.948, None),
    ],
)
def test_real_graph(name, allocation, optimum, cover, matching, boosted, local_ratio):
    arrays = load(name, left_first=allocation == "one-sided")
    paper = solve_arrays(*arrays, allocation=allocation)
    assert (paper.cover_cost, paper.matching_value) == pytest.approx((cover, matching), abs=1e-6)
    assert paper.lower_bound <= optimum

    def share(matching):
        return (
            solve_arrays(*arrays, allocation=allocation, matching=matching).matching_value / optimum
        )

    assert boosted - 0.005 <= share("boosted") <= 1
    if allocation == "general":
        assert boosted + 0.03 <= share("balanced") <= 1
        assert 1 <= paper.integral_cover_cost / optimum <= local_ratio


@pytest.mark.parametrize(
    ("name", "optimum", "share"),
    [("out.opsahl-ucsocial", 746.5, 0.731), ("socfb-Caltech36.mtx", 383.5, 0.757)],
)
def test_the_ceiling_of_boosting_is_below_greedy(name, optimum, share):
    arrays, f = load(name, left_first=False), resolve_allocation("general")
    boosted = solve_arrays(*arrays, matching="boosted")
    ceiling = sum(f(1 - y) for y in boosted.potentials) / f.beta
    assert ceiling / optimum == pytest.approx(share, abs=5e-4)
    greedy = solve_arrays(*arrays, algorithm="greedy")
    assert boosted.matching_value <= ceiling < greedy.matching_value


@pytest.mark.parametrize(
    ("name", "optimum", "cover", "matching", "integral_cover"),
    [
        ("out.opsahl-ucsocial", 746.5, 1.235, 0.661, 1.350),
        ("soc-sign-bitcoinotc.csv", 1520.5, 1.290, 0.696, 1.365),
    ],
)
def test_an_edge_at_a_time(name, optimum, cover, matching, integral_cover):
    lines = [line for line in real_graph(name).read_text().splitlines() if line[0].isdigit()]
    rows = sorted((line.replace(",", " ").split() for line in lines), key=lambda row: float(row[3]))
    kernel, present = Kernel("primal-dual", resolve_allocation("general"), "paper", 0.5), set()
    kernel.resize(7000)
    for source, target in ((int(row[0]), int(row[1])) for row in rows if row[0] != row[1]):
        if source in present and target in present:
            kernel.connect(source, target)
            continue
        newcomer, other = (target, source) if source in present else (source, target)
        if other not in present:
            kernel.arrive(other, 1, NO_SIDE, Ints())
        kernel.arrive(newcomer, 1, NO_SIDE, Ints(np.int32(other).tobytes()))
        present |= {source, target}
    assert 1 <= kernel.cover_cost / optimum <= cover + 0.02
    assert 1 <= kernel.integral_cover_cost / optimum <= integral_cover + 0.02
    assert matching - 0.02 <= kernel.matching_value / optimum <= kernel.lower_bound() / optimum <= 1


def test_ranking_beats_greedy_with_each_student_on_both_sides():
    indptr, indices, *_ = load("socfb-Caltech36.mtx", left_first=False)
    students = len(indptr) - 1
    friends = csr_array((np.ones(len(indices)), indices, indptr), (students, students))
    friends = (friends + friends.T).tocsr()
    arrays = (
        np.r_[[0] * students, friends.indptr],
        friends.indices,
        None,
        np.repeat([0, 1], students),
    )
    options = {"allocation": "one-sided", "matching": "integral"}
    ranked = np.mean([solve_arrays(*arrays, seed=s, **options).matching_value for s in range(50)])
    assert ranked / 767 == pytest.approx(0.863, abs=0.01)
    assert solve_arrays(*arrays, algorithm="greedy").matching_value < ranked
