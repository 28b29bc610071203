"""An edge at a time, and a graph for each value of a column."""

from datetime import UTC, datetime

import pytest

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.tables.options import GraphFileOptions

DAYS = "day,from,to,time\nmon,a,b,5\ntue,b,c,1\nmon,c,a,4\ntue,c,d,2\nmon,b,c,6\n"


def steps(reading):
    return " ".join("-".join([event.vertex_id, *event.neighbors]) for event in reading.events)


def by_graph(reading):
    graphs = {}
    for event in reading.events:
        graphs.setdefault(event.graph_id, []).append(event)
    return graphs


def test_each_row_is_an_event_in_time_order(read):
    reading = read("from,to,time\na,b,3\nb,c,1\nz,z,2\nb,a,3\ny,,1\n", arrival="edges")
    assert steps(reading) == "b-c a-b b-a y z"
    assert [event.kind for event in reading.events] == ["EDGE"] * 3 + ["ARRIVAL"] * 2
    assert [event.sequence for event in reading.events] == [0, 1, 2, 3, 4]
    assert [event.event_time.timestamp() for event in reading.events] == [1, 3, 3, 3, 3]
    assert "dropped 1 self-loop" in reading.notes


def test_a_new_end_brings_its_weight_and_no_edge_becomes_late_for_it(read):
    reading = read("a b\nb c\nd c\nc e\na c\n", arrival="edges", vertices="a 2\nb 3\nc 4\nd 5\n")
    assert steps(reading) == "b a-b c-b d-c c-e a-c"
    assert [event.weight for event in reading.events] == [3, 2, 4, 5, 4, 2]


def test_sides_come_with_the_edges(read):
    reading = read("% bip unweighted\n1 1\n2 1\n1 2\n", arrival="edges")
    assert steps(reading) == "L:1-R:1 L:2-R:1 L:1-R:2"
    assert {event.side for event in reading.events} == {"LEFT"}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.graph", "3 2\n2\n1 3\n2\n"),
        ("g.adjlist", "1 2\n2 1 3\n3 2\n"),
        ("g.col", "p edge 3 2\ne 1 2\ne 2 3\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n"),
        ("g.net", "*Vertices 3\n*Edges\n1 2\n2 3\n"),
        ("g.sif", "1 pp 2\n2 pp 3\n"),
        ("g.csv", ",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n"),
        (
            "g.gexf",
            '<gexf><graph><edges><edge source="2" target="3" start="2020-01-02"/>'
            '<edge source="1" target="2"><spells><spell start="2020-01-01"/></spells></edge>'
            "</edges></graph></gexf>",
        ),
        (
            "g.gml",
            "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] "
            "edge [ source 2 target 3 time 9 ] edge [ source 1 target 2 time 8 ] ]",
        ),
    ],
)
def test_every_format_gives_each_edge_once(read, name, content):
    assert steps(read(content, name, arrival="edges")) == "1-2 2-3"


@pytest.mark.parametrize("arrival", [None, "file", "id", "random", "edges"])
@pytest.mark.parametrize("vertices", [None, "id,weight\na,2\nb,3\nc,4\n"])
def test_each_value_gives_the_graph_of_its_rows(read, arrival, vertices):
    graphs = by_graph(read(DAYS, graph_column="day", arrival=arrival, vertices=vertices))
    assert list(graphs) == ["mon", "tue"]
    for day, events in graphs.items():
        rows = [row[4:] for row in DAYS.splitlines(True) if row.startswith(("day", day))]
        own = vertices and vertices.replace("a,2\n", "a,2\n" * (day == "mon"))
        assert events == read("".join(rows), graph_id=day, arrival=arrival, vertices=own).events


def test_a_table_of_vertices_may_name_their_graphs(read):
    vertices = "day,id,weight\nmon,b,2\ntue,b,3\ntue,z,4\nwed,b,5\n"
    events = read(DAYS, graph_column="day", vertices=vertices).events
    weights = {(e.graph_id, e.vertex_id): e.weight for e in events if e.weight != 1}
    assert weights == {("mon", "b"): 2, ("tue", "b"): 3, ("tue", "z"): 4, ("wed", "b"): 5}


@pytest.mark.parametrize(
    ("name", "content", "column"),
    [
        ("g.txt", "x a b\ny a c\n", "1"),
        ("g.sif", "a x b\na y c\n", "relation"),
        ("g.net", '*Vertices 3\n1 a\n2 b\n3 c\n*Arcs :1 "x"\n1 2\n*Arcs :2 "y"\n1 3\n', "relation"),
        (
            "g.json",
            '{"nodes": ["a", "b", "c"], "edges": [{"source": "a", "target": "b", "layer": "x"},'
            '{"source": "a", "target": "c", "layer": "y"}]}',
            "layer",
        ),
    ],
)
def test_graphs_by_a_column_or_an_attribute(read, name, content, column):
    reading = read(content, name, graph_column=column)
    assert reading.arrivals == "a b<a a c<a"
    assert [event.graph_id for event in reading.events] == ["x", "x", "y", "y"]


def test_one_column_may_be_the_graph_and_the_time(read):
    events = read("from,to,day\na,b,2024-01-02\n", graph_column="day", time_column="day").events
    assert events[0][:4] == ("2024-01-02", "a", 0, datetime(2024, 1, 2, tzinfo=UTC))


def test_mistakes_with_a_graph_column(read):
    with pytest.raises(InputError, match="line 3: this row has no graph in column 'g'"):
        read("g,from,to\nx,a,b\n,b,c\n", graph_column="g")
    with pytest.raises(InputError, match="needs a table of edges, and this is read as dimacs"):
        read("p edge 2 1\ne 1 2\n", graph_column="g")
    with pytest.raises(InputError, match="'week' is not one column"):
        read(DAYS, graph_column="week")
    with pytest.raises(OptionError, match="drop --graph-id"):
        GraphFileOptions(graph_id="g", graph_column="day")
