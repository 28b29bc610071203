"""Random graphs, written by NetworkX, SciPy and the csv module, come back the same."""

import csv
import gzip
import io
import json
import unicodedata
from contextlib import suppress

import networkx as nx
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ocvc_transforms.errors import InputError

seeded = settings(
    max_examples=20,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


@st.composite
def graphs(draw):
    """Vertices 1 to n, with weights."""
    n = draw(st.integers(2, 12))
    graph = nx.Graph()
    graph.add_nodes_from((v, {"weight": draw(st.integers(0, 99))}) for v in range(1, n + 1))
    pairs = st.lists(st.integers(1, n), min_size=2, max_size=2, unique=True)
    graph.add_edges_from(draw(st.lists(pairs, min_size=1, max_size=25)), weight=7)
    return graph


def written(write, *arguments):
    file = io.BytesIO()
    write(*(file if argument is ... else argument for argument in arguments))
    return file.getvalue()


def dimacs(graph):
    nodes = "".join(f"n {v} {w}\n" for v, w in graph.nodes(data="weight"))
    edges = "".join(f"e {u} {v}\n" for u, v in graph.edges)
    return f"p edge {len(graph)} {graph.size()}\n{nodes}{edges}"


def metis(graph):
    lines = (" ".join(map(str, [w, *graph[v]])) for v, w in graph.nodes(data="weight"))
    return "\n".join([f"{len(graph)} {graph.size()} 10", *lines])


def pairs(graph):
    return "".join(f"{u} {v}\n" for u, v in graph.edges)


def matrix(graph, symmetry, dense=False):
    array = nx.to_scipy_sparse_array(graph)
    array = array.toarray() if dense else array
    return written(lambda file: scipy.io.mmwrite(file, array, symmetry=symmetry), ...)


EDGES, VERTICES, WEIGHTS = range(3)
# Each writer, and how much of a graph its format holds.
FORMATS = {
    "g.edgelist": (lambda g: written(nx.write_edgelist, g, ...), EDGES),
    "snap.txt": (lambda g: f"# Nodes: {len(g)} Edges: {g.size()}\n{pairs(g)}", EDGES),
    "out.g": (lambda g: f"% sym unweighted\n% {g.size()} {len(g)} {len(g)}\n{pairs(g)}", EDGES),
    "symmetric.mtx": (lambda g: matrix(g, "symmetric"), VERTICES),
    "general.mtx": (lambda g: matrix(g, "general"), VERTICES),
    "dense.mtx": (lambda g: matrix(g, "general", dense=True), VERTICES),
    "triangle.mtx": (lambda g: matrix(g, "symmetric", dense=True), VERTICES),
    "g.col": (dimacs, WEIGHTS),
    "g.gr": (lambda g: f"p td {len(g)} {g.size()}\n{pairs(g)}", VERTICES),
    "g.graph": (metis, WEIGHTS),
    "g.graphml": (lambda g: written(nx.write_graphml, g, ...), WEIGHTS),
    "g.gexf": (lambda g: written(nx.write_gexf, g, ...), WEIGHTS),
    "g.gml": (lambda g: written(nx.write_gml, g, ...), WEIGHTS),
    "g.json": (lambda g: json.dumps(nx.node_link_data(g)), WEIGHTS),
    "g.net": (lambda g: written(nx.write_pajek, nx.Graph(g.edges), ...), EDGES),
    "g.adjlist": (lambda g: written(nx.write_adjlist, g, ...), VERTICES),
    "g.multiline_adjlist": (lambda g: written(nx.write_multiline_adjlist, g, ...), VERTICES),
    "g.sif": (lambda g: pairs(g).replace(" ", " pp "), EDGES),
    "g.g6": (lambda g: nx.to_graph6_bytes(g, header=False), VERTICES),
    "g.s6": (nx.to_sparse6_bytes, VERTICES),
}


def content_of(name, graph):
    content = FORMATS[name][0](graph)
    return content.encode() if isinstance(content, str) else content


def edges_of(events):
    seen, edges = set(), []
    for event in events:
        assert seen >= set(event.neighbors)
        seen.add(event.vertex_id)
        edges += [sorted((event.vertex_id, other)) for other in event.neighbors]
    return sorted(edges)


@pytest.mark.parametrize("name", FORMATS)
@seeded
@given(graph=graphs(), packed=st.booleans(), arrival=st.sampled_from([None, "id", "random"]))
def test_each_format(read, name, graph, packed, arrival):
    content, holds = content_of(name, graph), FORMATS[name][1]
    reading = read(
        gzip.compress(content) if packed else content, name + ".gz" * packed, arrival=arrival
    )
    ids = {v: str(v - name.endswith("6")) for v in graph}
    assert edges_of(reading.events) == sorted(sorted((ids[u], ids[v])) for u, v in graph.edges)
    assert reading.values("weight") == {
        ids[v]: weight if holds == WEIGHTS else 1
        for v, weight in graph.nodes(data="weight")
        if holds > EDGES or graph[v]
    }


letters = st.characters(exclude_categories=["C", "Z"]) | st.sampled_from("\"',;|# \t\n")
ids = st.text(letters, max_size=5).map(
    lambda text: unicodedata.normalize("NFC", f"{text}_".strip())
)


@settings(seeded, max_examples=150)
@given(
    rows=st.lists(st.tuples(ids, ids, st.integers(0, 5)), min_size=1, max_size=8),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_csv_with_any_ids_arrives_by_first_appearance_in_time(
    read, rows, delimiter, quoting, encoding
):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(
        [("From", "To", "Time"), *rows]
    )
    events = read(file.getvalue().encode(encoding), "g.csv").events
    graph = nx.Graph(row[:2] for row in sorted(rows, key=lambda row: row[2]))
    assert [event.vertex_id for event in events] == list(graph)
    assert edges_of(events) == sorted(sorted(edge) for edge in graph.edges if edge[0] != edge[1])


@settings(seeded, max_examples=300)
@given(name=st.sampled_from(list(FORMATS)), graph=graphs(), data=st.data())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(read, name, graph, data):
    content = content_of(name, graph)
    start = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.sampled_from([b"", b"\n", b" ", b'"', b",", b"-", b"0", b"x", b"9" * 17]))
    content = content[:start] + junk + content[start + data.draw(st.sampled_from([0, 1, 5, 999])) :]
    with suppress(InputError):
        events = read(content, name).events
        assert len({event.vertex_id for event in events}) == len(events)
        edges_of(events)
