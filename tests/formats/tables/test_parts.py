"""A table in several files is read whole, or not at all."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.inputs import ReadOptions, read_tables
from ocvc_transforms.formats.tables.options import GraphFileOptions

EDGES = pa.table({"src": ["a"], "dst": ["b"]})


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content="src,dst\na,b\n"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(EDGES, name) if name.endswith(".parquet") else Path(name).write_text(content)
    return name


def read(patterns, separate_parts=False, **flags):
    """Each graph's vertices, and the notes."""
    notes, graphs = [], {}
    options = ReadOptions(graph=GraphFileOptions(**flags), separate_parts=separate_parts)
    for table in read_tables(patterns, options, notes.append):
        for row in table.to_pylist():
            graphs[row["graph_id"]] = graphs.get(row["graph_id"], "") + row["vertex_id"]
    return graphs, "\n".join(notes)


@pytest.mark.parametrize(
    ("suffix", "content"),
    [("csv", "src,dst\na,b\n"), ("jsonl", '{"graph_id": "g", "vertex_id": "a"}\n')],
)
@pytest.mark.parametrize("prefix", ["calls", "part"])
def test_a_missing_shard_is_named(prefix, suffix, content):
    names = [write(f"t/{prefix}-0000{n}-of-00003.{suffix}", content) for n in (0, 1)]
    for patterns in "t", "t/*", names:
        with pytest.raises(InputError, match=f"{prefix}-00002-of-00003.{suffix} is missing"):
            read(patterns)
    assert read(names[0])[0]
    assert read("t", separate_parts=True)[0]
    write(f"t/{prefix}-00002-of-00003.{suffix}", content)
    assert read(names)[0]


def test_shards_of_two_writes_are_refused():
    for name in "00000-of-00001", "00000-of-00002", "00001-of-00002":
        write(f"t/calls-{name}.csv")
    with pytest.raises(InputError, match="shards of two writes"):
        read("t")
    assert read("t/*-of-00002.csv")[0] == {"calls": "ab"}


@pytest.mark.parametrize(
    ("kind", "marker", "data"),
    [
        ("Delta Lake", "_delta_log/00000000000000000000.json", "part-0.parquet"),
        ("Delta Lake", "_delta_log/00000000000000000000.json", "day=1/part-0.parquet"),
        ("Iceberg", "metadata/v1.metadata.json", "data/day=1/00000-0.parquet"),
        ("Hudi", ".hoodie/hoodie.properties", "eu/2024/05/17/f_1-4-0.parquet"),
    ],
)
def test_a_table_with_deleted_rows_is_refused_by_name(kind, marker, data):
    write(f"lake/t/{marker}", "{}")
    path = write(f"lake/t/{data}")
    for pattern in "lake", "lake/t", "lake/t/**/*.parquet", str(Path(path).parent):
        with pytest.raises(InputError, match=f"lake/t is an? {kind} table.*export"):
            read(pattern)
    assert list(read(path)[0].values()) == ["ab"]


@pytest.mark.parametrize("header", ["src,dst\n", ""])
def test_a_graph_id_joins_tables(header):
    for name, rows in ("2", "a,b\nb,c\n"), ("10", "c,d\nd,a\n"):
        write(f"t/export_{name}.txt", header + rows.replace(",", "," if header else " "))
    graphs, notes = read("t")
    assert graphs == {"export_2.txt": "abc", "export_10.txt": "cda"}
    assert notes.count("--graph-id NAME joins them") == 1
    graphs, notes = read("t", graph_id="g")
    assert graphs == {"g": "abcd"}
    assert "joins them" not in notes


def test_a_graph_id_joins_what_arrow_writes():
    for ends in "ab", "bc":
        pq.write_to_dataset(pa.table({"src": [ends[0]], "dst": [ends[1]]}), "t")
    assert "--graph-id NAME" in read("t")[1]
    assert sorted(read("t", graph_id="g")[0]["g"]) == list("abc")


def test_the_name_of_their_folder_does_not_say_what_joined_tables_are():
    write("t.graph/a.csv"), write("t.graph/b.csv", "src,dst\nb,c\n")
    assert read("t.graph", graph_id="g")[0] == {"g": "abc"}


def test_unlike_files_are_not_offered_for_joining():
    write("t/a.csv"), write("t/b.csv", "caller,callee\na,b\n")
    assert "joins them" not in read("t")[1]
    with pytest.raises(InputError, match="joins only tables"):
        read(["t/a.csv", write("g.dimacs", "p edge 2 1\ne 1 2\n")], graph_id="g")


@pytest.mark.parametrize(
    ("suffix", "first", "second"),
    [
        ("csv", "src,dst\na,b\n", "caller,callee\nc,d\n"),
        ("csv", "src,dst\n1,2\n2,3\n", "wer,wen\n3,4\n"),
        ("csv", "1,2\n2,3\n", "src,dst\n3,4\n"),
        ("csv", "src,dst\na,b\n", "src,dst,time\nc,d,5\n"),
        ("jsonl", '{"src": 1, "dst": 2}', '{"source": 1, "target": 2}'),
        ("jsonl", '{"src": 1, "dst": 2}', '{"src": 1, "dst": 2, "ts": 5}'),
        ("jsonl", '{"src": 1, "dst": 2, "ts": 5}', '{"src": 1, "dst": 2, "time": 5}'),
    ],
)
def test_columns_that_change_between_parts_are_refused(suffix, first, second):
    write(f"t/part-0.{suffix}", first), write(f"t/part-1.{suffix}", second)
    with pytest.raises(InputError, match=f"part-1.{suffix}"):
        read("t")


def test_parts_may_differ_in_what_is_not_read():
    write("t/part-0.jsonl", '{"src": 1, "dst": 2}')
    write("t/part-1.jsonl", '{"dst": 3, "src": 2, "note": "x"}')
    assert read("t")[0] == {"t": "123"}


def test_the_folder_marks_of_emr_are_passed_over():
    names = [write("t/day=1_$folder$", ""), write("t/day=1/part-0.csv")]
    for patterns in "t", "t/*", [names[0], "t/day=1"]:
        graphs, notes = read(patterns)
        assert graphs == {"t": "ab"}
        assert "$folder$" not in notes
