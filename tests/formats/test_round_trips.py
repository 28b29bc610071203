"""Each format gives back what went in, to our readers and to other libraries'."""

import csv
import io
import json
import math
import multiprocessing

import fastavro
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ocvc_transforms.engine.events import InvalidEvent, Reason, VertexEvent
from ocvc_transforms.engine.events.tables import event_table
from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.avro.container import CODECS
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.formats.events.writer import write_events
from ocvc_transforms.formats.results.file_formats import (
    RESULT_FORMATS,
    open_writer,
    read_table,
)
from tests.formats.event_samples import (
    EVENTS,
    TEXT,
    path_events,
    read,
    write_avro,
    write_jsonl,
    write_parquet,
)

seeded = settings(
    max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
VALUES = {
    pa.string(): TEXT,
    pa.int64(): st.integers(-(2**63), 2**63 - 1),
    pa.float64(): st.floats(allow_nan=False),
    pa.binary(): st.binary(max_size=4),
    OUTPUT_TABLES["decisions"].field("raised").type: st.lists(TEXT, max_size=3),
}


def avro_records(path):
    with path.open("rb") as file:
        return list(fastavro.reader(file))


@pytest.mark.parametrize("write", [write_avro, write_jsonl, write_parquet])
@seeded
@given(st.lists(EVENTS, max_size=5))
def test_events_that_others_wrote(tmp_path, write, events):
    path = write(tmp_path / f"e.{write.__name__.removeprefix('write_')}", events)
    assert read(path) == events


@seeded
@given(st.lists(EVENTS, max_size=5), st.sampled_from(CODECS))
def test_events_that_we_wrote(tmp_path, events, codec):
    assert write_events(events, tmp_path / "e.avro", codec) == len(events)
    assert avro_records(tmp_path / "e.avro") == [event._asdict() for event in events]


def test_many_blocks_and_sliced_tables(tmp_path):
    ids = [str(i) for i in range(70_000)]
    table = event_table(graph_id=["g"] * len(ids), vertex_id=ids, neighbors=[[i] for i in ids])
    write_events(table.slice(3), tmp_path / "e.avro")
    with (tmp_path / "e.avro").open("rb") as file:
        assert sum(1 for _ in fastavro.block_reader(file)) > 5
    assert [event.neighbors[0] for event in read(tmp_path / "e.avro")] == ids[3:]


def test_nulls_are_written_as_the_defaults(tmp_path):
    table = event_table(
        graph_id=["g", "g"],
        vertex_id=[None, "b"],
        neighbors=[None, [None, "a"]],
        side=["left", None],
    )
    write_events(table, tmp_path / "e.avro")
    assert read(tmp_path / "e.avro") == [
        VertexEvent("g", "", None, None, [], 1.0, "LEFT"),
        VertexEvent("g", "b", None, None, ["a"]),
    ]


@pytest.mark.parametrize(
    "bad", [VertexEvent("g", "x", side="top"), InvalidEvent(Reason.UNDECODABLE, "top", b"?")]
)
def test_an_event_that_avro_cannot_hold_is_never_dropped_unseen(tmp_path, bad):
    path, set_aside = write_avro(tmp_path / "e.avro", path_events(1)), []
    with pytest.raises(InputError, match="top"):
        write_events([*path_events(2), bad], path)
    assert list(tmp_path.iterdir()) == [path]
    assert read(path) == path_events(1)
    assert write_events([bad, *path_events(2)], path, on_invalid=set_aside.append) == 2
    assert read(path) == path_events(2)
    assert ["top" in event.message for event in set_aside] == [True]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_write(tmp_path):
    write_events(path_events(2), tmp_path / "parent.avro")
    arguments = path_events(2), tmp_path / "child.avro"
    child = multiprocessing.get_context("fork").Process(target=write_events, args=arguments)
    child.start()
    child.join(30)
    child.kill()
    assert read(tmp_path / "child.avro") == path_events(2)


@st.composite
def output_tables(draw):
    output = draw(st.sampled_from(RESULT_OUTPUTS))
    schema = OUTPUT_TABLES[output]
    values = {
        field.name: VALUES[field.type] | (st.none() if "default" in avro else st.nothing())
        for field, avro in zip(schema, avro_schema(output)["fields"], strict=True)
    }
    rows = draw(st.lists(st.fixed_dictionaries(values), max_size=4))
    return output, pa.Table.from_pylist(rows, schema)


def written(output, format, *tables):
    file = io.BytesIO()
    writer = open_writer(file, output, format)
    for table in tables:
        writer.write(table)
    writer.close()
    return file.getvalue()


@pytest.mark.parametrize("format", RESULT_FORMATS)
@settings(seeded, max_examples=80)
@given(output_tables())
def test_outputs(format, drawn):
    output, table = drawn
    data = written(output, format, table.slice(0, 1), table.slice(1))
    assert read_table(io.BytesIO(data), "part", output, format).to_pylist() == table.to_pylist()
    if format == "avro":
        assert list(fastavro.reader(io.BytesIO(data))) == table.to_pylist()


def potentials(ids, weight):
    rows = [
        {"graph_id": "g", "vertex_id": one, "weight": weight, "potential": 0.0, "position": 0}
        for one in ids
    ]
    return pa.Table.from_pylist(rows, OUTPUT_TABLES["potentials"])


@pytest.mark.parametrize("format", RESULT_FORMATS)
def test_infinity_survives(format):
    data = written("potentials", format, potentials(["inf"], math.inf))
    [row] = read_table(io.BytesIO(data), "part", "potentials", format).to_pylist()
    assert (row["vertex_id"], row["weight"]) == ("inf", math.inf)


def test_json_lines_are_strict_json():
    data = written("potentials", "jsonl", potentials(["a\u2028\n"], math.inf))
    [line] = data.decode().splitlines()
    assert json.loads(line, parse_constant=pytest.fail)["weight"] == "Infinity"
    assert '"potential":0.0,' in line


def test_no_csv_cell_is_a_formula():
    formulas = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1", "\uff1d1", "'quoted"]
    formulas += ["\xa0=1", "\u2003=1", "\u3000=1", "\u200b=1", "\ufeff=1", "\x0b=1", "\x85=1"]
    data = written("potentials", "csv", potentials([*formulas, "a=b"], 1.0))
    cells = [row["vertex_id"] for row in csv.DictReader(io.StringIO(data.decode(), newline=""))]
    assert cells == [*("'" + formula for formula in formulas), "a=b"]
