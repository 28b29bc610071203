"""Typed tables and folders of parts follow the rules of one CSV file."""

import uuid
from datetime import UTC, date, datetime

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.events.edge_tables import edge_column_names, read_typed_edges
from ocvc_transforms.formats.graphs.reader import graph_file, read_graph_file, read_text
from ocvc_transforms.formats.storage import text
from ocvc_transforms.formats.tables import plain_blocks
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.source import Source

MOMENTS = [datetime(2024, 1, day, tzinfo=UTC) for day in (3, 1, 2)]
TAILS, HEADS = [7, 2, 7], [2, 3, 9]


def typed(*parts, **options):
    def pieces(names):
        for place, part in enumerate(parts):
            yield f"part-{place}", part.select([n for n in names if n in part.column_names])

    source = Source("g", GraphFileOptions(**options), [])
    return graph_file(source, read_typed_edges(source, parts[0], pieces)).table


@pytest.mark.parametrize("arrival", [None, "edges", "id"])
@pytest.mark.parametrize(
    "columns",
    [
        {"src": TAILS, "dst": HEADS},
        {"src": TAILS, "dst": [2.0, None, 9e9]},
        {"src": pa.array(TAILS, pa.uint8()), "dst": [2, None, -(2**62)]},
        {"src": ["a", " b", "Zoe\u0308"], "dst": pa.array(["b", "Zo\xeb", ""]).dictionary_encode()},
        {"score": [0.5, 1, 2], "caller": TAILS, "callee": HEADS, "seen": MOMENTS},
        {"from": TAILS, "to": HEADS, "ts": pa.array(MOMENTS, pa.timestamp("ns", "Asia/Tokyo"))},
        {"from": TAILS, "to": HEADS, "on": [date(2024, 1, day) for day in (3, 1, 2)]},
        {"from": TAILS, "to": HEADS, "time": [1700000003000, 1700000001000, 1700000002000]},
        {"from": TAILS, "to": HEADS, "time": [3.5, 1.25, 2]},
        {"from": TAILS, "to": HEADS, "date": [20240103, 20240101, 20240102]},
        {"from": TAILS, "to": HEADS, "year": [2024] * 3, "month": [2, 1, 1], "day": [1, 5, 9]},
        {"left": ["a", "b", "a"], "right": ["x", "x", "y"]},
    ],
)
def test_a_typed_table_gives_the_events_of_its_csv(tmp_path, columns, arrival):
    table = pa.table(columns)
    csv.write_csv(table, tmp_path / "g")
    expected = read_graph_file(tmp_path / "g", GraphFileOptions(arrival=arrival)).table
    assert typed(table, arrival=arrival) == expected
    assert len(expected) >= 2


def test_typed_ids():
    key = uuid.uuid4()
    parts = (
        pa.table({"src": ["NA"], "dst": pa.array([key.bytes], pa.binary(16)), "tags": [[1]]}),
        pa.table({"src": [1.0, float("nan")], "dst": [b"NA", b"\xff"]}),
        pa.table({"src": [1]}),
    )
    assert typed(*parts)["vertex_id"].to_pylist() == ["NA", str(key), "1", "ff"]


def test_a_typed_table_names_the_part_and_row_of_a_fault():
    good = pa.table({"src": [1], "dst": [2], "time": [5]})
    bad = pa.table({"src": [1, 2], "dst": [3, 3], "time": [6, None]})
    with pytest.raises(InputError, match="part-1, row 2: this row has no time"):
        typed(good, bad)
    with pytest.raises(InputError, match=r"not clear which two.*--source-column"):
        edge_column_names("g", pa.table({"x": [1], "y": [2], "z": [3]}), GraphFileOptions())
    assert len(typed(good.slice(0, 0))) == 0


@pytest.fixture
def parts(tmp_path):
    def parts(contents, **options):
        for name, content in contents.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(content)
        paths = [str(tmp_path / name) for name in contents]
        return read_text(Source(str(tmp_path), GraphFileOptions(**options), paths)).table

    return parts


@pytest.mark.parametrize(
    "contents",
    [
        ["src,dst\na,b\nb,c\n", "src,dst\nc,d"],
        ["", "src,dst\na,b\nb,c", "src,dst\n", "c,d\n"],
        ["wer,wen\na,b\nb,c\n", "wer,wen\nc,d\n"],
        ["a,b\nb,c\n", "a,b\nc,d\n"],
    ],
)
def test_parts_are_one_table(parts, contents):
    table = parts({f"part-{place}": content for place, content in enumerate(contents)})
    assert table["neighbors"].to_pylist() == [[], ["a"], ["b"], ["c"]]


def test_folders_name_columns(parts):
    contents = {"day=2/part-0": "src,dst\nc,d\n", "day=1/part-0": "src,dst\na,c\n"}
    assert parts(contents)["vertex_id"].to_pylist() == ["a", "c", "d"]
    assert parts(contents, graph_column="day")["graph_id"].to_pylist() == ["2", "2", "1", "1"]
    bare = {name: content.removeprefix("src,dst\n") for name, content in contents.items()}
    assert parts(bare, graph_column="day") == parts(contents, graph_column="day")


def test_a_time_in_the_rows_goes_before_the_day_of_their_folder(parts):
    rows = "src,dst,timestamp\nc,d,2024-01-01 10:00\na,c,2024-01-01 09:00\n"
    assert parts({"date=2024-01-01/part-0": rows})["vertex_id"].to_pylist() == ["a", "c", "d"]


def test_a_fault_in_a_part_is_named_with_its_own_line(parts):
    with pytest.raises(InputError, match="part-1, line 3: this row has 3 cells"):
        parts({"part-0": "src,dst\na,b\n", "part-1": "src,dst\nb,c\nc,d,e\n"})
    with pytest.raises(InputError, match=r"part-1, line 1: this part has the columns \['dst'"):
        parts({"part-0": "src,dst\na,b\n", "part-1": "dst,src\nb,c\n"})


ODDITIES = ["", " ", "from_to_why", "# x", '"a"_b_c', "007_7_", "_b_c", "a__c", " a _ é\xa0_c"]
ODDITIES += ["a_b", "a_b_c_d", "---_---_---", "a_b_{}", "NA_b_c", "1_2_3 ", "(3 rows)", "__"]


@pytest.mark.parametrize("delimiter", [",", "\t", " ", "|"])
@pytest.mark.parametrize("odd", ODDITIES)
def test_the_quick_way_gives_what_the_slow_way_does(read, monkeypatch, delimiter, odd):
    rows = [f"{a}_{b}_{c}" for a, b, c in np.random.default_rng(0).integers(30, size=(24, 3))]
    content = "\n".join(["from_to_why", *rows[:20], odd, *rows[20:]])

    def outcome():
        try:
            return read(content.replace("_", delimiter))
        except InputError as error:
            return str(error)

    monkeypatch.setattr(text, "_READ_BYTES", 64)
    quick = outcome()
    monkeypatch.setattr(plain_blocks, "plain_columns", lambda *_: None)
    assert quick == outcome()
