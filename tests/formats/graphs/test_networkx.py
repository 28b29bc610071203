import json

import networkx as nx
import pytest

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.interop.networkx.graphs import events_from_networkx, solve_networkx

GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'
ONE_EDGE = '<graph><node id="{}"/><node id="b"/><edge source="{}" target="b"/></graph>'


def test_worked_values_come_back_under_the_graphs_own_nodes():
    a, b, c, d = 1, "1", (1, 2), frozenset()
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([(a, {"weight": 2}), (b, {"weight": 0.5}), (c, {"weight": 3}), d])
    graph.add_edges_from([(a, c), (a, c), (c, b), (d, a), (c, d), (d, c), (b, b)], weight=99)
    with pytest.warns(UserWarning, match="self-loops"):
        cover, potentials, matching, summary = solve_networkx(graph)
    assert potentials == pytest.approx(
        {a: 0.608176003245, b: 0.608176003245, c: 0.571486873220, d: 0.428513126780}, abs=1e-9
    )
    assert matching == pytest.approx(
        {(a, c): 1.134665961677, (c, b): 0.283666490419, (c, d): 0.509007393070}, abs=1e-9
    )
    assert all(u in cover or v in cover for u, v in graph.edges() if u != v)
    assert (summary.vertices, summary.edges) == (4, 4)


def test_any_hashable_node_gets_an_id_of_its_own():
    class Same:
        def __str__(self):
            return "same"

    nodes = [1, "1", "1 (int)", "", b"", "\ud800", "\\ud800", Same(), Same(), Same()]
    nodes += ["x" * 70_000, "x" * 70_001]
    solution = solve_networkx(nx.path_graph(nodes))
    assert set(solution.potentials) == set(nodes)
    assert solution.summary.edges == len(nodes) - 1


@pytest.mark.parametrize("side", ["bipartite", None])
def test_one_sided_sends_the_left_side_first(side):
    graph = nx.davis_southern_women_graph()
    solution = solve_networkx(graph, allocation="one-sided", side=side, seed=1)
    assert solution.summary.guarantee == pytest.approx(1.5819767068693265)
    assert solution.summary.edges == graph.number_of_edges()
    assert all(u in solution.cover or v in solution.cover for u, v in graph.edges)


def test_events_follow_a_given_order():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: "user", 1: "item", 2: "user"}, "kind")
    nx.set_node_attributes(graph, {1: 4}, "cost")
    events = events_from_networkx(graph, "g", weight="cost", side="kind", arrival=iter([2, 0, 1]))
    assert [event[:7] for event in events] == [
        ("g", "2", 0, None, [], 1.0, "LEFT"),
        ("g", "0", 1, None, [], 1.0, "LEFT"),
        ("g", "1", 2, None, ["2", "0"], 4.0, "RIGHT"),
    ]


def test_an_empty_graph():
    assert events_from_networkx(nx.Graph()) == []
    solution = solve_networkx(nx.Graph())
    assert (solution[:3], solution.summary.cover_cost) == ((set(), {}, {}), 0)


@pytest.mark.parametrize(
    ("attributes", "options", "error", "message"),
    [
        ({0: {"weight": -1}}, {}, InputError, "node 0: a weight"),
        ({0: {"weight": "heavy"}}, {}, InputError, "'heavy'"),
        ({0: {"weight": float("nan")}}, {}, InputError, "nan"),
        ({0: {"weight": 1e300}}, {}, InputError, "node 0"),
        ({0: {"bipartite": 0}}, {}, InputError, "node 1 has no side"),
        ({n: {"bipartite": n % 2} for n in range(3)}, {}, InputError, "edge 2-0"),
        ({}, {"allocation": "one-sided"}, InputError, "odd cycle"),
        ({}, {"weight": "cots"}, OptionError, "'cots'"),
        ({}, {"arrival": [0, 1, 1]}, OptionError, "each node"),
        ({}, {"order": "random"}, OptionError, "arrival"),
    ],
)
def test_mistakes(attributes, options, error, message):
    graph = nx.complete_graph(3)
    nx.set_node_attributes(graph, attributes)
    with pytest.raises(error, match=message):
        solve_networkx(graph, **options)


@pytest.mark.parametrize(
    "content",
    [
        "\n" + '<?xml version="1.0"?>' + GRAPHML.format(ONE_EDGE.format("é", "é")),
        *(
            (
                f'<?xml version="1.0" encoding="{name}"?>'
                + GRAPHML.format(ONE_EDGE.format("é", "é"))
            ).encode(name)
            for name in ("UTF-16", "cp850")
        ),
        'Creator "me"\ngraph\n[ node [ id 5 label "é" ] node [ id 6 label "b" ]\n'
        "edge [ source 5 target 6 ] edge [ source 6 target 5 ] ]",
        '*Network n\n*Vertices 2\n1 "é" 0.1 0.2\n2 b\n*Arcs :1 "likes"\n*Edges\n1 2 7\n',
        '*Vertices 2\n1 "é"\n2 "b"\n*Arcslist\n1 2 2\n',
        '*Vertices 2\n1 "é"\n2 "b"\n*Matrix\n0 1\n0 0\n',
        "LEDA.GRAPH\nstring\nint\n-1\n2\n|{é}|\n|{b}|\n1\n1 2 0 |{4}|\n",
        json.dumps({"nodes": [{"id": "é"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}),
        json.dumps(
            {"nodes": [{"name": "é"}, {"name": "b"}], "links": [{"source": "é", "target": "b"}]}
        ),
    ],
)
def test_files_of_other_tools(read, content):
    reading = read(content)
    assert reading.arrivals == "é b<é"
    assert reading.values("weight") == {"é": 1, "b": 1}


def test_graphml_defaults_and_edge_weights(read):
    keys = (
        '<key id="w" for="node" attr.name="Weight" attr.type="double"><default>3</default></key>'
        '<key id="e" for="edge" attr.name="weight" attr.type="double"/>'
    )
    body = (
        '<graph><node id="a"><data key="w">2</data></node><node id="b"/>'
        '<edge source="a" target="b"><data key="e">9</data></edge></graph>'
    )
    assert read(GRAPHML.format(keys + body)).values("weight") == {"a": 2, "b": 3}


def test_labels_that_repeat_do_not_merge_vertices(read):
    assert read('*Vertices 3 1\n1 "x"\n2 "x"\n*Edges\n1 3\n').values("side") == {
        "1": "LEFT",
        "2": "RIGHT",
        "3": "RIGHT",
    }
    assert read('graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] ]').arrivals == "1 2"
    assert read("C# F# # languages\nF#\n", "g.adjlist").arrivals == "C# F#<C#"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "g.graphml",
            '<!DOCTYPE graphml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
            + GRAPHML.format(ONE_EDGE.format("&b;", "&b;")),
            "entities",
        ),
        ("g.gexf", '<!DOCTYPE gexf [<!ENTITY a SYSTEM "other.txt">]><gexf>&a;</gexf>', "entities"),
        ("g.graphml", GRAPHML.format(ONE_EDGE.format("a", "a"))[:-20], "not valid graphml"),
        ("g.graphml", GRAPHML.format(ONE_EDGE.format("a", "a") * 2), "second graph"),
        ("g.graphml", GRAPHML.format('<graph><node id="a"><graph/></node></graph>'), "nested"),
        ("g.graphml", "1 2\n", "not valid graphml"),
        ("g.gml", "graph [ node [ id 1 ]", "not valid gml"),
        ("g.gml", "graph [ " + "a [ " * 5000, "not valid gml"),
        ("g.net", f"*Vertices {10**12}\n*Edges\n1 2\n", "claims 1,000,000,000,000"),
        ("g.net", "*Vertices 2\n*Edges\n1 3\n", "'3' is not among"),
        ("g.s6", ":~~~~~~~~\n", "claims 68,719,476,735"),
        ("g.json", '{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 0}]}', "names 0"),
        ("g.multiline_adjlist", "a 2\nb\n", "not valid multiline-adjlist"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)
