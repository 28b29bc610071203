"""Apache's Java library writes what we read, and reads what we write."""

from datetime import UTC, datetime, timedelta

import pytest

from ocvc_transforms import VertexEvent, read_manifest, solve, write_events
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.avro.container import CODECS
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.formats.events import avro_reader
from ocvc_transforms.formats.results.reader import read_output
from tests.formats.event_samples import NOON, array, read, record

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A path with chords, long enough for many blocks. Every value is exact in every type below.
EVENTS = [
    VertexEvent(
        "größe 😀",
        str(i),
        i,
        NOON + timedelta(milliseconds=i),
        [str(j) for j in (i - 1, i - 3) if j >= 0],
        0.25 * (1 + i % 7),
        ("LEFT", "RIGHT")[i % 2],
    )
    for i in range(300)
]


def time(unit):
    return {"type": "long", "logicalType": f"timestamp-{unit}"}


def decimal(kind, precision, scale, **more):
    return {"type": kind, "logicalType": "decimal", "precision": precision, "scale": scale, **more}


def spark(**types):
    """Null comes second in each union, and array items may be null too."""
    usual = {
        "graph_id": "string",
        "vertex_id": "long",
        "sequence": "int",
        "event_time": time("micros"),
        "neighbors": array(["long", "null"]),
        "weight": "float",
        "side": "string",
        "tags": {"type": "map", "values": ["double", "null"]},
    }
    return record(**{name: [kind, "null"] for name, kind in (usual | types).items()})


def bigquery(**types):
    """Null comes first, every integer is a long, and a repeated field is a plain array."""
    usual = {
        "graph_id": "string",
        "vertex_id": "long",
        "sequence": "long",
        "event_time": time("micros"),
        "weight": "double",
        "side": "string",
        "seen": {"type": "string", "sqlType": "DATETIME"},
    }
    nullable = {name: ["null", kind] for name, kind in (usual | types).items()}
    return record(**nullable, neighbors=array("long")) | {"name": "Root"}


SHAPES = {
    "ours": avro_schema("events"),
    "spark": spark(),
    "spark-decimal": spark(weight=decimal("fixed", 10, 2, name="fixed", size=5)),
    "spark-millis": spark(event_time=time("millis")),
    "nanos": spark(event_time=time("nanos")),
    "bigquery": bigquery(),
    "bigquery-numeric": bigquery(weight=decimal("bytes", 38, 9)),
}


def rows(events, shape="ours"):
    null_items = [None] if shape.startswith("spark") else []
    return [
        event._asdict()
        | {
            "event_time": event.event_time.isoformat(),
            "neighbors": event.neighbors + null_items,
            "tags": {"a": 1.5, "b": None},
            "seen": "2024-05-17T12:00:00",
        }
        for event in events
    ]


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("shape", SHAPES)
def test_we_read_what_java_writes(java, tmp_path, shape, codec):
    assert (
        read(java.write(tmp_path / "e.avro", SHAPES[shape], rows(EVENTS, shape), codec)) == EVENTS
    )


@pytest.mark.parametrize("sized", [False, True])
@pytest.mark.parametrize("lacking", ["by_column", "by_record"])
@pytest.mark.parametrize("shape", ["ours", "spark", "bigquery"])
def test_each_decoder_reads_it_alone(java, tmp_path, monkeypatch, shape, lacking, sized):
    monkeypatch.setattr(avro_reader.BlockDecoder, lacking, lambda *_: None)
    path = java.write(tmp_path / "e.avro", SHAPES[shape], rows(EVENTS, shape), sized=sized)
    assert read(path) == EVENTS


@pytest.mark.parametrize("codec", CODECS)
def test_java_reads_our_events(java, tmp_path, codec):
    write_events(EVENTS, tmp_path / "e.avro", codec)
    assert java.read(tmp_path / "e.avro", avro_schema("events")) == [
        event._asdict() | {"event_time": (event.event_time - EPOCH) // timedelta(microseconds=1)}
        for event in EVENTS
    ]


def as_java_prints(value):
    if isinstance(value, bytes):
        return value.decode("latin-1")
    return "Infinity" if value == float("inf") else value


@pytest.mark.parametrize("empty", [False, True])
def test_a_spark_folder_goes_in_and_java_reads_every_output(java, tmp_path, empty):
    odd = [
        EVENTS[0]._replace(vertex_id="300", sequence=300, weight=-1.0),
        EVENTS[0]._replace(vertex_id="301", sequence=301, weight=float("inf")),
    ]
    events = [] if empty else EVENTS + odd
    (export := tmp_path / "export").mkdir()
    for number, part in enumerate([events[100:], [], events[:100]]):
        named = [
            row | {"weight": str(row["weight"]).replace("inf", "Infinity")} for row in rows(part)
        ]
        java.write(export / f"part-{number:05}-c000.snappy.avro", spark(), named, "snappy")
    (export / "_SUCCESS").touch()
    (export / ".part-00000-c000.snappy.avro.crc").write_bytes(b"crc\0")

    out = tmp_path / "out"
    assert main(["run", str(export), "--output", str(out), "--seed", "1"]) == 0

    # The export has no kind, which shows in the payload of a rejection.
    expected = solve([event._replace(kind=None) for event in events], seed=1)
    for output in RESULT_OUTPUTS:
        found = [
            row
            for part in read_manifest(out)["outputs"][output]["files"]
            for row in java.read(out / part["path"], avro_schema(output))
        ]
        wanted = [
            {name: as_java_prints(value) for name, value in row.items()}
            for row in expected.table(output).to_pylist()
        ]
        assert bool(found) != empty
        assert sorted(found, key=repr) == sorted(wanted, key=repr)
        assert len(read_output(out, output)) == len(found)
