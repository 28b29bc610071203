"""``solve_networkx`` runs on arrays, and must answer as the engine does for the same events."""

import random
import warnings

import networkx as nx
import pytest

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.interop.networkx.graphs import (
    Solution,
    events_from_networkx,
    solve_networkx,
)
from ocvc_transforms.memory.solve import solve

pytestmark = pytest.mark.filterwarnings("ignore:dropped the self-loops")

NAMES = {
    "small numbers": lambda n: 2 * n,
    "any numbers": lambda n: (n - 5) * 10**20,
    "text": "node {}".format,
    "tuples": lambda n: (n, n),
}


def random_graph(kind, name, sides):
    rng, graph = random.Random(0), kind()
    for n in rng.sample(range(40), 40):
        graph.add_node(name(n), **{"weight": rng.choice([0, 1, 3])} if n % 3 else {})
        graph.nodes[name(n)].update({"bipartite": n % 2} if sides else {})
    pairs = [(rng.randrange(40), rng.randrange(40)) for _ in range(150)]
    graph.add_edges_from((name(u), name(v)) for u, v in pairs if not sides or (u - v) % 2)
    return graph


def check_against_the_engine(graph, arrival, **options):
    nodes = {str(node): node for node in graph}
    events = events_from_networkx(graph, "g", arrival=arrival, arrival_seed=3)
    expected = solve(events, seed=7, **options)
    got = solve_networkx(graph, graph_id="g", arrival=arrival, arrival_seed=3, seed=7, **options)
    assert got.summary == expected.summaries[0]
    assert got.summary.edges == sum(u != v for u, v in nx.Graph(graph).edges)
    assert got.cover == {nodes[row.vertex_id] for row in expected.cover}
    assert got.potentials == {nodes[row.vertex_id]: row.potential for row in expected.potentials}
    assert all(graph.has_edge(*edge) for edge in got.matching)
    assert {frozenset(edge): amount for edge, amount in got.matching.items()} == {
        frozenset([nodes[row.vertex_id], nodes[row.neighbor_id]]): row.amount
        for row in expected.matching
    }


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("name", NAMES)
def test_every_kind_of_graph_and_node_in_every_order(kind, name):
    graph = random_graph(kind, NAMES[name], sides=False)
    for arrival in None, "id", "random", list(graph)[::-1]:
        check_against_the_engine(graph, arrival)
    check_against_the_engine(graph.subgraph(list(graph)[5:]), None)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "greedy"},
        {"cover": "adaptive"},
        {"cover": "mixed"},
        {"allocation": "one-sided", "matching": "integral"},
    ],
    ids=str,
)
def test_options_with_sides(options):
    check_against_the_engine(random_graph(nx.Graph, NAMES["text"], True), "left-first", **options)


def test_a_neighbour_may_be_another_object_that_equals_the_node():
    graph = nx.empty_graph(4)
    graph.add_edges_from([(3.0, True), (2, 0.0)])
    assert solve_networkx(graph).matching.keys() == {(1, 3), (0, 2)}


@pytest.mark.parametrize(
    ("weight", "options", "message"),
    [
        (2.5, {"allocation": "one-sided", "matching": "integral"}, "node 'b'.*whole"),
        (1e-320, {}, "node 'b'"),
        (1e300, {}, "node 'b'"),
        (1, {"allocation": "one-sided", "arrival": "id"}, "node 'a'.*side"),
    ],
)
def test_a_refusal_names_the_node(weight, options, message):
    graph = nx.path_graph("ab")
    graph.nodes["b"]["weight"] = weight
    with pytest.raises(InputError, match=message):
        solve_networkx(graph, **options)


def test_a_solution_is_whole_for_code_that_reads_tuples_directly():
    graph = nx.DiGraph([(0, 1), (2, 1)])
    solution = solve_networkx(graph, algorithm="greedy", arrival=[1, 0, 2])
    expected = "{0, 1} {1: 1.0, 0: 1.0, 2: 0.0} {(0, 1): 1.0} Summary("
    assert ("%s %s %s %s" % solution).startswith(expected)  # noqa: UP031
    assert list(map(type, (solution, *solution[:3]))) == [Solution, set, dict, dict]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_a_dropped_self_loop_is_warned_of(kind):
    with pytest.warns(UserWarning, match="self-loops of 1 node.*such as 'c'") as caught:
        solve_networkx(kind([("a", "b"), ("c", "c")]))
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        solve_networkx(kind([("a", "b")]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "rounds"}, "solve_edges"),
        ({"every": "all"}, "solve_edges"),
        ({"expire_after": "1h"}, "needs times"),
        ({"seeed": 1}, "did you mean: seed"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, message):
    with pytest.raises(OptionError, match=message):
        solve_networkx(nx.path_graph(2), **options)
