import json
import os
import pickle
from math import inf
from pathlib import Path

import fastavro
import pyarrow as pa
import pytest
from pyarrow import parquet

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.graphs.reader import read_graph_file
from ocvc_transforms.formats.tables.options import GraphFileOptions

PATH = "a b\nb c\n"
BIPARTITE = "% bip unweighted\n1 1\n2 1\n"


@pytest.mark.parametrize(
    "table",
    [
        "id,weight\nc,inf\na,1234.5\nb,0\n",
        "a 1234.5\nb 0\nc Infinity\n",
        "Prices\n\nCOST (EUR);Remark;Node\n1.234,5;x;a\n0;y;b\n∞;z;c\n",
        'vertex,price\na,"1,234.50"\nb,0\nc,inf\nTotal,inf\n',
        "Id,Label,Weight\n0,a,1 234.5\n1,b,0\n2,c,inf\n",
        ",name,weight\n0,a,1.2345e3\n0,a,1234.5\n1,b,0\n2,c,inf\n",
        "# id weight\na\t1234,5\nb\t0\nc\tinf\n",
    ],
)
def test_spellings_of_weights(read, table):
    reading = read(PATH, vertices=table)
    assert list(reading.values("weight").items()) == [("a", 1234.5), ("b", 0), ("c", inf)]


@pytest.mark.parametrize(
    "table",
    [
        "id,side\nb,Right\na,LEFT\nc,left\n",
        "id,bipartite\nb,1\na,0\nc,0\n",
        "id,part\nb,2\na,1\nc,1\n",
        "id,side\na,worker\nb,job\nc,worker\n",
        "b,R,2\na,L,2\nc,L,2\n",
    ],
)
def test_spellings_of_sides(read, table):
    assert read(PATH, vertices=table).values("side") == {"a": "LEFT", "b": "RIGHT", "c": "LEFT"}


def test_vertices_that_one_file_lacks_are_counted(read):
    reading = read(PATH, vertices="id,weight\nz,4\nb,2\nc,\n")
    assert reading.values("weight") == {"a": 1, "b": 2, "c": 1, "z": 4}
    assert "added 1 vertex without edges, such as 'z'" in reading.notes
    assert "gave weight 1 to 2 vertices" in reading.notes


@pytest.mark.parametrize(
    "table", ["id,weight\nR:1,5\nL:1,3\n", "id,side,weight\n1,right,5\n1,left,3\n"]
)
def test_sides_that_share_ids(read, table):
    assert read(BIPARTITE, vertices=table).values("weight") == {"L:1": 3, "R:1": 5, "L:2": 1}


@pytest.mark.parametrize(
    ("table", "message", "flags", "weight"),
    [
        ('id,weight\na,"1,234"\n', "line 2.*--decimal", {"decimal": "point"}, 1234),
        ('id,weight\na,"1,234"\n', "--decimal comma", {"decimal": "comma"}, 1.234),
        ("id;weight\na;1.234\n", "--decimal", {"decimal": "comma"}, 1234),
        ("id,age,price\na,30,5\n", "--weight-column", {"weight_column": "price"}, 5),
        ("id,weight,cost\na,30,5\n", "--weight-column", {"weight_column": "3"}, 5),
        ("a,0\nb,1\nc,0\n", "weights or sides", {"weight_column": "2"}, 0),
        ("id,weight,side\na,2,left\n", "no side for 2 vertices", {"side_column": "none"}, 2),
    ],
)
def test_an_ambiguous_table_names_the_flag(read, table, message, flags, weight):
    with pytest.raises(InputError, match=message):
        read(PATH, vertices=table)
    assert read(PATH, vertices=table, **flags).values("weight")["a"] == weight


@pytest.mark.parametrize(
    ("graph", "table", "message"),
    [
        (PATH, "id,weight\na,1\nb,-2\n", "line 3: a weight must be 0 or more"),
        (PATH, "id,weight\na,NaN\n", "line 2: a weight must be 0 or more"),
        (PATH, "id,weight\na,12 kg\n", "line 2: '12 kg' is not a weight"),
        (PATH, "id,weight\na,1,5\n", "line 2: this row has 3 cells"),
        (PATH, "id;weight\na;1,5\nb;2,5\nc;1.5\n", "line 4.*decimal comma"),
        (PATH, "id,weight\na,1\na,2\n", "listed again with another weight"),
        (PATH, "id,weight\nA,1\n", "no id here is in the graph"),
        (PATH, "id,side\na,x\nb,y\nc,z\n", "more than two sides"),
        (PATH, "source,target,weight\na,b,2\n", "this lists edges"),
        (PATH, "a b 2\nb c 3\n", "not clear|lists edges"),
        ("1 2\n2 3\n", "1 2 7\n2 3 7\n", "not clear"),
        (BIPARTITE, "id,weight\n1,2\n", "L:1 and R:1"),
    ],
)
def test_bad_tables(read, graph, table, message):
    with pytest.raises(InputError, match=f"vertices.csv.*({message})"):
        read(graph, vertices=table)


@pytest.mark.parametrize(
    "table", ["1\n2\n3\n4\n", "id\n4\n1\n", "Id,Label\n1,Ann\n4,Dan\n", "id,weight\n1,NA\n4,\\N\n"]
)
def test_ids_alone_add_the_vertices_without_edges(read, table):
    assert read("1 2\n2 3\n", vertices=table).values("weight") == dict.fromkeys("1234", 1)


@pytest.mark.parametrize("name", ["v.parquet", "v.avro", "v.jsonl"])
def test_typed_tables_of_vertices(tmp_path, name):
    rows = [{"id": 2, "tags": ["x"], "cost": 1.234}, {"id": 3, "tags": [], "cost": None}]
    types = {"id": "long", "tags": {"type": "array", "items": "string"}, "cost": ["null", "double"]}
    fields = [{"name": field, "type": kind} for field, kind in types.items()]
    with (tmp_path / name).open("wb") as file:
        if name == "v.parquet":
            parquet.write_table(pa.Table.from_pylist(rows), file)
        elif name == "v.avro":
            fastavro.writer(file, {"type": "record", "name": "v", "fields": fields}, rows)
        else:
            file.writelines(json.dumps(row).encode() + b"\n" for row in rows)
    (tmp_path / "g.txt").write_text("1 2\n")
    options = GraphFileOptions(vertices=str(tmp_path / name))
    assert read_graph_file(tmp_path / "g.txt", options).table["weight"].to_pylist() == [1, 1.234, 1]
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-5])
    with pytest.raises(InputError, match=f"{name}.*cannot be read"):
        read_graph_file(tmp_path / "g.txt", options)


def test_other_columns_can_be_left_aside(read):
    table = "1\t2BIO1\tF\n4\tMP\tM\n"
    with pytest.raises(InputError, match="none for ids alone"):
        read("1 2\n", vertices=table)
    assert read("1 2\n", vertices=table, weight_column="none").arrivals == "1 2<1 4"


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs /dev/fd")
def test_a_pipe_serves_every_file_and_process(tmp_path):
    (tmp_path / "g.txt").write_text(PATH)
    reader, writer = os.pipe()
    os.write(writer, b"id,weight\na,2\n")
    os.close(writer)
    options = GraphFileOptions(vertices=f"/dev/fd/{reader}").holding_vertices()
    os.close(reader)
    for copy in options, options.holding_vertices(), pickle.loads(pickle.dumps(options)):
        assert read_graph_file(tmp_path / "g.txt", copy).table["weight"].to_pylist() == [2, 1, 1]
    assert len(pickle.dumps(options.describe()["vertices"])) < 30
    with pytest.raises(InputError, match="give the table again with --vertices"):
        GraphFileOptions(**options.describe()).holding_vertices()


def test_a_file_is_read_once_and_does_not_travel_with_the_pipeline(tmp_path):
    (tmp_path / "g.txt").write_text(PATH)
    (tmp_path / "v.csv").write_text("id,weight\na,123456\n")
    options = GraphFileOptions(vertices=str(tmp_path / "v.csv")).holding_vertices()
    first = read_graph_file(tmp_path / "g.txt", options)
    (tmp_path / "v.csv").unlink()
    assert read_graph_file(tmp_path / "g.txt", options) == first
    assert b"a,123456" not in pickle.dumps(options)
