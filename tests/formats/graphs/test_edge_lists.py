import gzip

import numpy as np
import pytest

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.edges import graph
from ocvc_transforms.formats.storage import text
from ocvc_transforms.formats.tables.options import GraphFileOptions

NUMBERS = "7 2<7 3<2 9<7"
NAMES = "ann bob<ann cat<bob dan<ann"


@pytest.mark.parametrize(
    "content",
    [
        "7 2\n2 3\n7 9\n",
        "  7\t2 \n\n2   3\n \n7\t\t9",
        "7\xa02\n2\xa03\n7\xa09\n",
        "7,2\r\n2,3\r\n7,9\r\n,\r\n",
        "7,2\r\r\n2,3\r\r\n7,9\r\r\n",
        "s,t,w\n7,2,1\n2,3,1\n7,9,1\n",
        "V1,V2\n7,2\n2,3\n7,9\n",
        "from,to\n7,2\n#5,6\n2,3\n7,9\n",
        "user,friend,score1,score2\n7,2,0,1\n2,3,0,1\n7,9,0,1\n",
        "person,friend,from,to\n7,2,1990,1999\n2,3,1990,1999\n7,9,1990,1999\n",
        "7|2\n2|3\n7|9\n",
        "7;2;0,5\n2;3;1,5\n7;9;2,5\n",
        "7 2 0,5\n2 3 1,5\n7 9 2,5\n",
        '"7","2"\n"2","3"\n"7","9"\n',
        "# Nodes: 4 Edges: 3\n# FromNodeId\tToNodeId\n7\t2\n2\t3\n#3\t9\n7\t9\n",
        "# target source\n2 7\n3 2\n9 7\n",
        "7 2 {}\n2 3 {'weight': 2, 'a': 'b, c'}\n7 9 {'weight': 1}\n",
        "7 2 # the first\n2 3\n7 9\n",
        "7.0,2\n2.0,3\n7.0,9\n",
        "7.000e+00 2.000e+00\n2.000e+00 3.000e+00\n7.000e+00 9.000e+00\n",
        "\uff17 2\n2 3\n7 9\n",
        "Calls in May\n7 2\n2 3\n7 9\n",
        "Call report\n\n7 2\n2 3\n7 9\n",
        "Calls, May 2024\n\nwho,whom\n7,2\n2,3\n7,9\n",
        "Calls,\n,\n7,2\n2,3\n7,9\n",
        "4\n3\n7 2\n2 3\n7 9\n",
        "wer;wen\n7;2\n2;3\n7;9\n",
        "u v\n7 2\n2 3\n7 9\n",
        "sep=:\nfrom:to\n7:2\n2:3\n7:9\n",
        "```\n7 2\n2 3\n7 9\n```\n",
        "source,target,weight\n7,2,5\n2,3\n7,9,5\nTotal,,10\n",
        "source,target\n7,2\n\ufeffsource,target\n2,3\n7,9\n",
        "source|target\n7|2\n2|3\n7|9\n(3 rows)\n",
        " source | target\n--------+-------\n    7 |    2\n    2 |    3\n    7 |    9\n",
        "| from | to |\n| --- | --- |\n| 7 | 2 |\n| 2 | 3 |\n| 7 | 9 |\n",
        ",source,target\n0,7,2\n1,2,3\n2,7,9\n",
        ",0,1\n0,7,2\n1,2,3\n2,7,9\n",
        '"from" "to"\n"1" 7 2\n"2" 2 3\n"3" 7 9\n',
        "id,caller,callee\n1,7,2\n2,2,3\n3,7,9\n",
        "Weight,Node B,Node A\n1,2,7\n1,3,2\n1,9,7\n",
        "Id,Type,Target,Source\n0,Directed,2,7\n1,Directed,3,2\n2,Directed,9,7\n",
        "7 9 1289241999\n2 3 1289241950\n7 2 1289241900\n",
        "7,9,-1,1289241999.5\n2,3,4,1289241950.5\n7,2,2,1289241900.5\n",
        '7,9,"1,289,241,999"\n2,3,"1,289,241,950"\n7,2,"1,289,241,900"\n',
        "2024-01-03,7,9\n2024-01-02,2,3\n2024-01-01,7,2\n",
        "7 9 2024-01-01 12:00\n2 3 2024-01-01 11:00\n7 2 2024-01-01 09:00\n",
        "% asym positive\n% 3 9 9\n7 9\t1 30\n2 3\t1 20\n7 2\t1 10\n",
    ],
)
def test_spellings_of_numbered_edges(read, content):
    assert read(content).arrivals == NUMBERS


@pytest.mark.parametrize(
    "content",
    [
        "ann bob\nbob cat\nann dan\n",
        "ann,bob\nbob,cat\nann,dan\n",
        "ann, bob\n bob , cat\nann,dan,\n",
        "SOURCE ; Target\nann;bob\nbob;cat\nann;dan\n",
        "person,friend\nann,bob\nbob,cat\nann,dan\n",
        "person friend\nann bob\nbob cat\nann dan\n",
        "wer,wen,mal\nann,bob,1\nbob,cat,2\nann,dan,1\n",
        "head,relation,tail\nann,knows,bob\nbob,knows,cat\nann,knows,dan\n",
        "start,end\nann,bob\nbob,cat\nann,dan\n",
        'from,to,why\nann,bob,"one\n# two"\nbob,cat,"x"\nann,dan,\n',
        "0,1\nann,bob\nbob,cat\nann,dan\n",
        "Made by,Eve\nOn,2024-01-01\nfrom,to\nann,bob\nbob,cat\nann,dan\n",
        "My friends\nann,bob\nbob,cat\nann,dan\n",
        "# my friends\nann bob\n# and theirs\nbob cat\nann dan\n",
        "#source,target\nann,bob\nbob,cat\nann,dan\n",
        "#source,target\n#\n# of 2024\nann,bob\nbob,cat\nann,dan\n",
        'from,to,why\nann,bob,"one\n# two, ""three""\n"\nbob,cat,5" disk\nann,dan,\n',
        "ann,bob,friend\nbob,cat,foe\nann,dan,friend\n",
        "from,to,date,time\nann,dan,2024-01-02,08:00\nann,bob,2024-01-01,9:00\n"
        "bob,cat,2024-01-01,10:00\n",
    ],
)
def test_spellings_of_named_edges(read, content):
    assert read(content).arrivals == NAMES


@pytest.mark.parametrize(
    ("content", "arrivals"),
    [
        ("a,b\nc,d\n", "a b<a c d<c"),
        ("v1,v2\nv3,v4\n", "v1 v2<v1 v3 v4<v3"),
        ("a b\nu v\nx y\n", "a b<a u v<u x y<x"),
        ("u,v\nv,w\n", "u v<u w<v"),
        ("node1,node2\nnode2,node3\n", "node1 node2<node1 node3<node2"),
        ("a b\nsource target\nb c\n", "a b<a source target<source c<b"),
        ("source,target\nsource,a\na,sink\n", "source a<source sink<a"),
        ("s 1\n1 2\n2 t\ns 2\n", "s 1<s 2<s,1 t<2"),
        ("007 7\n7 07\n", "007 7<007 07<7"),
        ("from,to\nNA,DE\nnull,NA\n", "NA DE<NA null<NA"),
        ("from,to\n#tea,#milk\n#milk,C#\n", "#tea #milk<#tea C#<#milk"),
        ('from,to\n"Lee, Jr","say ""hi"""\n', 'Lee, Jr say "hi"<Lee, Jr'),
        ('"Ann Lee" bob\nbob "Cat Ray"\n', "Ann Lee bob<Ann Lee Cat Ray<bob"),
        ("Ann Lee\tBob Ray\nBob Ray\tCat\n", "Ann Lee Bob Ray<Ann Lee Cat<Bob Ray"),
        ("from,to\nZo\xeb,a\nZoe\u0308,b\n", "Zo\xeb a<Zo\xeb b<Zo\xeb"),
        ("from,to\na,total\ntotal,b\n", "a total<a b<total"),
        ("from,to\n1,2\n3,\nNA,4\n", "1 2<1 3 4"),
        ("5 5\n1 2\n", "5 1 2<1"),
        ("1 2\n", "1 2<1"),
        ("", ""),
        ("# nothing yet\n", ""),
        ("source,target\n", ""),
    ],
)
def test_what_looks_like_something_else_stays_an_id(read, content, arrivals):
    assert read(content).arrivals == arrivals


@pytest.mark.parametrize(
    ("content", "message", "flags", "arrivals"),
    [
        ("u,v\na,b\n", "line 1.*--header", {"header": True}, "a b<a"),
        ("wer,wen\nann,bob\n", "line 1.*--header", {"header": True}, "ann bob<ann"),
        ("eve,dan\nann,bob\n", "line 1.*--no-header", {"header": False}, "eve dan<eve ann bob<ann"),
        ("3 2\n1 2\n1 3\n", "line 1.*size.*--header", {"header": True}, "1 2<1 3<1"),
        ("3 2\n1 2\n1 3\n", "--no-header", {"header": False}, "3 2<3 1<3,2"),
        ("May 2024\n1 2\n2 3\n", "line 1.*--header", {"header": True}, "1 2<1 3<2"),
        ("my old friends\na b\nb c\n", "line 1.*--skip-lines", {"skip_lines": 1}, "a b<a c<b"),
        ("#a #b\nc d\n", "line 1.*--comments", {"comments": "none"}, "#a #b<#a c d<c"),
        ("#a #b\nc d\n", "--comments '#'", {"comments": "#"}, "c d<c"),
        ("a, b;c, d\nc, d;e, f\n", "--delimiter", {"delimiter": ";"}, "a, b c, d<a, b e, f<c, d"),
        ("1:2\n2:3\n", "line 1.*--delimiter", {"delimiter": ":"}, "1 2<1 3<2"),
        ("user,item\n1,1\n", "--bipartite", {"bipartite": True}, "L:1 R:1<L:1"),
        ("left,right\n1,2\n2,3\n", "--no-bipartite", {"bipartite": False}, "1 2<1 3<2"),
        (
            "from,to,date,timestamp\na,b,2024-01-01,9\nc,d,2024-01-02,8\n",
            "'date' and 'timestamp'.*--time-column",
            {"time_column": "Timestamp"},
            "c d<c a b<a",
        ),
        ("from,to,time\na,b,2\nc,d,\n", "line 3.*none", {"time_column": "none"}, "a b<a c d<c"),
        (
            "a pp b\nb pp c\n",
            "--source-column",
            {"source_column": "1", "target_column": "3"},
            "a b<a c<b",
        ),
        (
            "1 -> 2\n2 -> 3\n",
            "--source-column",
            {"source_column": "1", "target_column": "3"},
            "1 2<1 3<2",
        ),
        (
            "1 2\n2 3 0.5\n3 4\n",
            "line 2.*3 cells",
            {"source_column": "1", "target_column": "2"},
            "1 2<1 3<2 4<3",
        ),
        (
            "kind,wer,wen\n1,5,6\n",
            "--source-column",
            {"source_column": "wer", "target_column": "wen"},
            "5 6<5",
        ),
        ("# Nodes: 3 Edges: 2\n1 2\n", "line 1.*cut short", {"ignore_size_line": True}, "1 2<1"),
        (
            "% sym unweighted\n% 2 3 3\n1 2\n",
            "line 2.*cut short",
            {"ignore_size_line": True},
            "1 2<1",
        ),
        ("1 2 3\n2 3\n3\n", "adjlist", {"format": "adjlist"}, "1 2<1 3<1,2"),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, message, flags, arrivals):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **flags).arrivals == arrivals


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1,2,3\n1,2,,\n", "line 1: this row has 4 cells"),
        ("1 2\n2 3\n4", "line 3: this row has 1 cell"),
        ("from,to\nLee, Jr,bob\n", "line 2: this row has 3 cells"),
        ("Ann Lee Bob Ray\nCat Day Bob Ray\n", "not clear which two"),
        ('from,to\na,"b\nc,d\n', "line 2: a quote is not closed"),
        ("from,to\n1.23457E+11,2\n", "rounded when it was saved"),
        ("from,to\n,a\n,b\n", "column 'from' is empty"),
        ("id,weight\na,2\nb,3\n", "not clear which two"),
        ("0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        ("graph_id,vertex_id,sequence\ng,a,0\n", "table of events"),
        ("<!DOCTYPE html>\n<p>Not found</p>\n", "XML or HTML"),
        ("[[1, 2],\n [2, 3]]", "JSON array"),
        ('{"vertex_id": "a"}\n{"vertex_id": "b"}\n', "not valid node-link"),
        ("digraph G {\n a -> b\n}\n", "DOT"),
        ('graph G {\n graph [bgcolor="red"]\n a -- b\n}\n', "DOT"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:12\nsize 34\n", "LFS"),
        ("Dear Ann,\nthe graph is attached to this mail.\nBest wishes\nBob\n", "line"),
        (f"from,to\n{'x' * 65_537},b\n", "limit of 65,536 bytes"),
        ("1 2\n2 3\n" + "3 " * 600_000, "line 3: longer than the limit of 1 MiB"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_no_edge_list_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["g.avro", "g.AVRO.gz", "g.parquet", "g.gpickle"])
def test_a_name_that_promises_another_format_is_not_read_as_edges(read, name):
    with pytest.raises(InputError, match="its name says"):
        read("1 2\n", name)


def test_notes_count_what_was_dropped(read):
    reading = read("Calls\nfrom,to,weight\n1,2,7\n1,2,7\n1,2,7\n2,1,7\n3,3,7\n4,,7\n")
    assert reading.notes.splitlines() == [
        "read as edge-list",
        "skipped 1 title line, from line 1: 'Calls'",
        "edges from column 'from' to 'to', parted by commas, with a header",
        "ignored 1 column: 'weight' (an edge's value is no vertex weight)",
        "1 row, from line 8, with one end: a vertex but no edge",
        "dropped 1 self-loop, 2 repeated edges, 1 reversed edge (direction is ignored)",
        "4 vertices and 1 edge, arriving by first appearance in the file",
    ]
    assert set(reading.values("weight").values()) == {1.0}


def test_an_edge_weight_cannot_be_named_as_a_vertex_weight(read):
    with pytest.raises(InputError, match="--vertices"):
        read("from,to,weight\n1,2,7\n", weight_column="weight")


def test_graph_id_is_the_name_without_compression(read):
    assert read(gzip.compress(b"1 2\n"), "a.b.csv.GZ").events[0].graph_id == "a.b.csv"
    assert read("1 2\n", graph_id="mine").events[0].graph_id == "mine"


def test_konect_sides_are_numbered_apart(read):
    reading = read("% bip unweighted\n% 3 2 2\n1 1\n2 1\n2 2\n")
    assert reading.arrivals == "L:1 R:1<L:1 L:2<R:1 R:2<L:2"
    assert [event.side for event in reading.events] == ["LEFT", "RIGHT", "LEFT", "RIGHT"]
    with pytest.raises(InputError, match="--bipartite"):
        read("1 1\n2 1\n3 2\n", "out.bare")


@pytest.mark.parametrize(
    ("arrival", "arrivals"),
    [
        (None, "2 9<2 10<9 1<10"),
        ("file", "10 9<10 2<9 1<10"),
        ("id", "1 2 9<2 10<1,9"),
        ("left-first", "2 10 9<2,10 1<10"),
        ("random", "10 9<10 1<10 2<9"),  # Pinned: a seed must mean the same in every release.
    ],
)
def test_arrival_orders(read, arrival, arrivals):
    reading = read("from,to,time\n10,9,2\n2,9,1\n10,1,2\n", arrival=arrival, arrival_seed=3)
    assert reading.arrivals == arrivals
    assert [event.sequence for event in reading.events] == [0, 1, 2, 3]
    assert all(bool(event.event_time) == (arrival is None) for event in reading.events)


def test_left_first_needs_two_sides(read):
    with pytest.raises(InputError, match=r"one-sided.*--bipartite"):
        read("1 2\n2 3\n3 1\n", arrival="left-first")
    assert GraphFileOptions().for_allocation("one-sided").arrival == "left-first"
    assert GraphFileOptions(arrival="id").for_allocation("one-sided").arrival == "id"


@pytest.mark.parametrize(
    "options",
    [{"arrival": "x"}, {"encoding": "hex"}, {"delimiter": ",,"}, {"source_column": "a"}],
)
def test_wrong_options_name_their_flag(options):
    with pytest.raises(OptionError, match="--" + next(iter(options)).replace("_", "-")):
        GraphFileOptions(**options)


def test_block_and_chunk_borders_change_nothing(read, monkeypatch):
    rows = np.random.default_rng(0).integers(40, size=(300, 2))
    content = "from,to,why\r\n" + "".join(f'é{a},"é{b}","x\r\n\r\ny"\r\n' for a, b in rows)
    whole = read(content)
    monkeypatch.setattr(text, "_READ_BYTES", 37)
    monkeypatch.setattr(graph, "_BYTES_PER_CHUNK", 50)
    assert len(whole.events) == 40
    assert read(content) == whole
