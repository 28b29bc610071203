import gzip
import json
import uuid
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import fastavro
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

from ocvc_transforms import read_output
from ocvc_transforms.cli.main import main
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.inputs import ReadOptions, find_inputs
from ocvc_transforms.formats.tables.options import GraphFileOptions
from tests.formats.event_samples import read

START = datetime(2024, 5, 17, tzinfo=UTC)
CALLS = pa.table(
    {
        "id": [1, 2, 3, 4, 5, 6],
        "region": ["eu", "us", "eu", "eu", "us", "eu"],
        "dst": [20, 30, 10, 40, 10, 20],
        "src": [1, 2, 3, 1, 1, 3],
        "time": [START + timedelta(seconds=second) for second in (5, 1, 4, 2, 6, 3)],
    }
)
_AVRO_TYPES = {
    pa.int64(): "long",
    pa.float64(): "double",
    pa.string(): "string",
    pa.date32(): {"type": "int", "logicalType": "date"},
    pa.timestamp("us", "UTC"): {"type": "long", "logicalType": "timestamp-millis"},
}
FORMATS = ["csv", "parquet", "avro", "jsonl"]


def write(path, table, format=None):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    format = format or path.suffix[1:]
    if format == "csv":
        pyarrow.csv.write_csv(table, path)
    elif format == "parquet":
        pq.write_table(table, path, row_group_size=4)
    elif format == "jsonl":
        path.write_text("".join(json.dumps(row, default=str) + "\n" for row in table.to_pylist()))
    else:
        types = {field.name: ["null", _AVRO_TYPES[field.type]] for field in table.schema}
        write_avro(path, types, table.to_pylist())
    return path


def write_avro(path, types, rows):
    fields = [{"name": name, "type": kind} for name, kind in types.items()]
    with Path(path).open("wb") as file:
        fastavro.writer(file, {"type": "record", "name": "E", "fields": fields}, rows)


def events(patterns, **flags):
    return read(patterns, graph=GraphFileOptions(**flags))


def arrivals(patterns, **flags):
    return [(event.vertex_id, event.neighbors) for event in events(patterns, **flags)]


def graphs(patterns, **flags):
    return sorted({event.graph_id for event in events(patterns, **flags)})


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("format", FORMATS[1:])
@pytest.mark.parametrize(
    "flags",
    [
        {"graph_id": "g"},
        {"graph_id": "g", "arrival": "edges"},
        {"graph_id": "g", "arrival": "random", "arrival_seed": 3},
        {"graph_id": "g", "arrival": "left-first", "bipartite": True},
        {"graph_id": "g", "source_column": "id", "target_column": "src", "time_column": "none"},
        {"graph_id": "g", "vertices": "costs.csv"},
        {"graph_column": "region"},
    ],
)
def test_a_table_gives_what_it_gives_as_csv(format, flags):
    Path("costs.csv").write_text("id,weight\n1,2.5\n99,4\n")
    expected = events(write("calls.csv", CALLS), **flags)
    assert len(expected) >= 6
    assert events(write(f"calls.{format}", CALLS), **flags) == expected


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("name", "marked"),
    [("part-{}-c000.{}", False), ("chunk{}.{}", True), ("day={}/part-0.{}", False)],
)
@pytest.mark.parametrize("pattern", ["calls", "calls/", "calls/*", "./calls/**/*.{}", None])
def test_parts_are_one_table(format, name, marked, pattern):
    pieces = {1: CALLS[:0], 2: CALLS[:2], 10: CALLS[2:]}
    parts = [write(f"calls/{name.format(n, format)}", rows) for n, rows in pieces.items()]
    if marked:
        Path("calls/_SUCCESS").touch()
    found = events(pattern.format(format) if pattern else parts[::-1], arrival="file")
    assert found == events(write("all.csv", CALLS), graph_id="calls", arrival="file")


def test_other_folders_stay_a_graph_for_each_file():
    for name in "a.csv", "b.parquet", "n=5/c.csv", "n=5/d.csv", "e/part-0.avro", "f/part-0.csv":
        write(f"data/{name}", CALLS)
    for prefix in "g", "h":
        for shard in 0, 1:
            write(f"data/{prefix}-0000{shard}-of-00002.jsonl", CALLS)
    for number in 1, 2:
        Path(f"data/part-{number}.dimacs").write_text("p edge 2 1\ne 1 2\n")
    files = ["a.csv", "b.parquet", "c.csv", "d.csv"]
    assert graphs("data") == [*files, *"efgh", "part-1.dimacs", "part-2.dimacs"]
    assert graphs("data/f/part-0.csv") == ["part-0.csv"]


def test_the_current_folder_names_its_table(monkeypatch):
    write("calls/part-0.csv", CALLS)
    monkeypatch.chdir("calls")
    assert graphs(".") == graphs("part-*") == ["calls"]


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_partition_is_a_column(format):
    pyarrow.dataset.write_dataset(
        CALLS, "calls", format=format, partitioning=["region"], partitioning_flavor="hive"
    )
    expected = events(write("all.csv", CALLS), graph_column="region")
    assert events("calls", graph_column="region") == expected


def test_folders_above_a_table_add_no_columns():
    write("date=2024-01-01/calls/part-0.parquet", CALLS)
    assert events("date=2024-01-01/calls") == events(write("all.csv", CALLS), graph_id="calls")


def test_a_graph_column_spans_files():
    paths = [write("may.parquet", CALLS[:3]), write("june.jsonl", CALLS[3:])]
    expected = events(write("all.csv", CALLS), graph_column="region")
    assert events(paths, graph_column="region") == expected


@pytest.mark.parametrize(
    ("other", "rows", "message"),
    [
        ("part-1.csv", CALLS, "only one is plain text"),
        ("part-1.avro", CALLS.drop_columns("dst"), r"part-1\.avro has no column dst"),
    ],
)
def test_parts_that_do_not_fit_are_refused(other, rows, message):
    write("calls/part-0.parquet", CALLS)
    write(f"calls/{other}", rows)
    with pytest.raises(InputError, match=message):
        events("calls")


def test_columns_in_doubt_are_refused_before_the_job_starts():
    write("t.parquet", pa.table({"colour": ["a"], "shape": ["b"], "size": ["c"]}))
    with pytest.raises(InputError, match=r"--source-column.*--field vertex_id=NAME"):
        find_inputs("t.parquet")
    assert arrivals("t.parquet", source_column="size", target_column="shape")[1] == ("b", ["c"])


def test_no_other_column_is_taken_for_an_end_that_holds_lists():
    table = pa.table({"src": [1], "dst": [[2, 3]], "note": ["x"]})
    with pytest.raises(InputError, match="'dst' holds a list"):
        events(write("t.parquet", table))
    assert [event.reason for event in events(write("t.jsonl", table))] == ["UNDECODABLE"]


def test_the_row_labels_of_pandas_are_no_column():
    write("t.parquet", pa.table({"gene": ["a"], "protein": ["b"], "__index_level_0__": [5]}))
    assert arrivals("t.parquet") == [("a", []), ("b", ["a"])]


def test_lines_that_are_no_rows_are_refused_alone():
    bad = [b"{", b"[1, 2]", b'{"src": [1], "dst": 2}', b'{"src": "\\ud800", "dst": 2}']
    good = [
        b'{"src": 9007199254740993, "dst": "2024-05-17", "tags": [1]}',
        b'{"dst": 7.0, "src": 7}',
    ]
    Path("e.jsonl.gz").write_bytes(gzip.compress(b"\n".join([good[0], *bad, good[1]])))
    found = events("e.jsonl.gz")
    assert [event.vertex_id for event in found[:3]] == ["9007199254740993", "2024-05-17", "7"]
    assert [(event.graph_id, event.payload) for event in found[3:]] == [("e.jsonl", x) for x in bad]


def test_large_ids_keep_their_digits_beside_floats():
    Path("e.jsonl").write_text('{"u": 9007199254740993, "v": 1}\n{"u": 2.0, "v": 1}\n')
    assert [vertex for vertex, _ in arrivals("e.jsonl")] == ["9007199254740993", "1", "2"]


def test_avro_types_are_read_as_what_they_stand_for():
    name = uuid.UUID(int=7)
    types = {
        "from": {"type": "string", "logicalType": "uuid"},
        "to": {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 0},
        "date": {"type": "int", "logicalType": "date"},
        "tags": {"type": "map", "values": "int"},
        "x": ["null", _AVRO_TYPES[pa.date32()], _AVRO_TYPES[pa.timestamp("us", "UTC")]],
    }
    write_avro(
        "e.avro", types, [{"from": name, "to": Decimal(5), "date": START.date(), "tags": {}}]
    )
    assert events("e.avro")[1][1:5] == ("5", 1, START, [str(name)])


def test_a_date_may_be_in_the_folders_names():
    for day, ends in (date(2024, 5, 18), "ab"), (START.date(), "bc"):
        write(f"calls/date={day}/data.parquet", pa.table({"u": [ends[0]], "v": [ends[1]]}))
    assert [event[1:4:2] for event in events("calls")][:2] == [("b", START), ("c", START)]


@pytest.mark.parametrize("format", FORMATS)
def test_an_empty_table_is_a_success(format):
    assert events(write(f"e.{format}", CALLS[:0]), source_column="src", target_column="dst") == []


def test_a_result_of_version_0_1_has_a_graph_for_each_part():
    for number in 0, 1:
        write(f"calls/part-{number}.csv", CALLS)
    assert main(["run", "calls", "-o", "out", "--separate-parts"]) == 0
    assert len(read_output("out", "summaries")) == 2
    manifest = json.loads(Path("out/manifest.json").read_text())
    del manifest["reading"]["separate_parts"]
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert main(["verify", "calls", "out"]) == 0
    assert not ReadOptions.from_description(ReadOptions().describe()).separate_parts


@pytest.mark.parametrize("pattern", ["calls", "calls/*", "calls/**/*.avro"])
def test_a_result_inside_the_input_folder_is_no_input(pattern):
    write("calls/part-0.avro", CALLS)
    expected = events(pattern)
    assert main(["run", pattern, "-o", "calls/out"]) == 0
    assert main(["report", "calls/out", "--input", pattern]) == 0
    assert events(pattern) == expected
    with pytest.raises(InputError, match="holds a result"):
        events("calls/out")


def test_every_command_reads_parts(capsys):
    write("calls/part-0.parquet", CALLS[:3])
    write("calls/part-1.parquet", CALLS[3:])
    reading = ["calls", "--graph-column", "region"]
    assert main(["run", *reading, "-o", "out", "--strict"]) == 0
    assert main(["verify", "calls", "out"]) == 0
    assert main(["compare", *reading]) == 0
    assert main(["convert", *reading, "-o", "events.avro"]) == 0
    assert read("events.avro") == events("calls", graph_column="region")
    assert main(["convert", "calls", "-o", "calls/part-1.parquet", "--overwrite"]) == 2
    assert "is also an input" in capsys.readouterr().err
