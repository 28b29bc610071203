import json
import random
import uuid
from contextlib import nullcontext
from datetime import UTC, datetime
from decimal import Decimal
from unittest.mock import patch

import pytest

from ocvc_transforms.engine.events import InvalidEvent, Reason, VertexEvent
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.avro.container import CODECS, encode_long
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.formats.events import avro_reader
from ocvc_transforms.formats.inputs import ReadOptions, find_inputs, read_split, split_file
from tests.formats.event_samples import (
    NOON,
    SYNC,
    array,
    comparable,
    encoded,
    path_events,
    read,
    record,
    write_avro,
    write_raw_avro,
)

SPARK = record(
    graph_id=["string", "null"],
    vertex_id=["long", "null"],
    sequence=["int", "null"],
    event_time=[{"type": "long", "logicalType": "timestamp-millis"}, "null"],
    neighbors=[array(["long", "null"]), "null"],
    weight=["float", "null"],
    side=["string", "null"],
    tags=[{"type": "map", "values": ["double", "null"]}, "null"],
    where=[{"type": "record", "name": "where", "fields": [{"name": "x", "type": "bytes"}]}, "null"],
    fresh=["boolean", "null"],
)
SPARK_ROWS = [
    {"graph_id": "g", "vertex_id": 1, "sequence": 0, "tags": {"a": 1.0, "b": None}},
    {
        "graph_id": "g",
        "vertex_id": -2,
        "sequence": 1,
        "event_time": NOON,
        "neighbors": [1, None, 2**62],
        "weight": 0.5,
        "side": "LEFT",
        "where": {"x": b"\xff"},
        "fresh": True,
    },
]


def by_both_decoders(path):
    """What each decoder makes of a file: its rows, or its error."""
    [file] = find_inputs(path)
    outcomes = []
    for decoder in (
        nullcontext(),
        patch.object(avro_reader.BlockDecoder, "by_column", return_value=None),
    ):
        try:
            with decoder:
                tables = list(avro_reader.read_events(file.path, file.fields, 0, file.size))
            outcomes.append(repr([event for table in tables for event in table_to_events(table)]))
        except InputError as error:
            outcomes.append(str(error))
    return outcomes


def one_field(tmp_path, name, kind, *values):
    schema = record(**{"graph_id": "string", "vertex_id": "string", name: kind})
    rows = [{"graph_id": "g", "vertex_id": "v", name: value} for value in values]
    path = write_avro(tmp_path / "e.avro", rows, schema)
    columnar, general = by_both_decoders(path)
    assert columnar == general
    return read(path)


@pytest.mark.parametrize("codec", CODECS)
def test_every_standard_codec(tmp_path, codec):
    events = path_events(50)
    assert read(write_avro(tmp_path / "e.avro", events, codec=codec, sync_interval=200)) == events


def test_a_spark_export(tmp_path):
    assert read(write_avro(tmp_path / "e.avro", SPARK_ROWS, SPARK, codec="snappy")) == [
        VertexEvent("g", "1", 0, None, []),
        VertexEvent("g", "-2", 1, NOON, ["1", str(2**62)], 0.5, "LEFT"),
    ]


@pytest.mark.parametrize(("rows", "schema"), [(path_events(3), None), (SPARK_ROWS, SPARK)])
def test_usual_schemas_never_need_the_slow_decoder(tmp_path, monkeypatch, rows, schema):
    monkeypatch.delattr(avro_reader.BlockDecoder, "by_record")
    assert len(read(write_avro(tmp_path / "e.avro", rows, schema))) == len(rows)


DECIMAL = {"type": "bytes", "logicalType": "decimal", "precision": 38, "scale": 9}
FIXED_DECIMAL = {**DECIMAL, "type": "fixed", "name": "fixed", "size": 16}


@pytest.mark.parametrize(
    ("name", "kind", "value", "expected"),
    [
        ("weight", ["null", DECIMAL], Decimal("0.1"), 0.1),
        ("weight", [FIXED_DECIMAL, "null"], Decimal("12.75"), 12.75),
        ("weight", "long", 2**53 + 1, float(2**53)),
        ("weight", "string", "Infinity", float("inf")),
        ("weight", ["null", "int", "double"], 2.5, 2.5),
        ("weight", "null", None, 1.0),
        ("vertex_id", DECIMAL, Decimal(12), "12"),
        ("vertex_id", "bytes", "é".encode(), "é"),
        ("vertex_id", "double", 12.0, "12"),
        ("vertex_id", ["int", "string"], 12, "12"),
        ("vertex_id", {"type": "string", "logicalType": "uuid"}, "A" * 32, "A" * 32),
        ("vertex_id", {"type": "string", "avro.java.string": "String"}, "v", "v"),
        ("sequence", "string", "12", 12),
        ("neighbors", array("bytes"), [b"a"], ["a"]),
        ("neighbors", array(["int", "string"]), [1, "a"], ["1", "a"]),
        ("side", {"type": "enum", "name": "S", "symbols": ["RIGHT", "LEFT"]}, "LEFT", "LEFT"),
        ("side", "string", "", None),
        ("event_time", {"type": "string", "logicalType": "datetime"}, f"{NOON:%FT%T.%f}", NOON),
        ("event_time", "long", 1_715_947_200_250_000, NOON),
        ("event_time", {"type": "int", "logicalType": "date"}, 1, datetime(1970, 1, 2, tzinfo=UTC)),
    ],
)
def test_types_that_other_tools_write(tmp_path, name, kind, value, expected):
    [event] = one_field(tmp_path, name, kind, value)
    assert getattr(event, name) == expected


@pytest.mark.parametrize("prefix", ["", "local-"])
@pytest.mark.parametrize(("unit", "scale"), [("millis", 1), ("micros", 10**3), ("nanos", 10**6)])
def test_every_timestamp_precision(tmp_path, prefix, unit, scale):
    kind = ["null", {"type": "long", "logicalType": f"{prefix}timestamp-{unit}"}]
    events = one_field(tmp_path, "event_time", kind, 1_715_947_200_250 * scale, None, -1)
    assert [event.event_time for event in events[:2]] == [NOON, None]
    assert events[2].event_time.year == 1969


@pytest.mark.parametrize(
    ("name", "kind", "good", "bad", "reason"),
    [
        ("weight", "string", "2", "1,5", Reason.INVALID_WEIGHT),
        ("sequence", "double", 2.0, 2.5, Reason.INVALID_FIELD),
        ("neighbors", array("double"), [1.0], [1e18], Reason.INVALID_FIELD),
        (
            "event_time",
            {"type": "long", "logicalType": "timestamp-millis"},
            0,
            2**62,
            "INVALID_FIELD",
        ),
    ],
)
def test_a_bad_value_spoils_only_its_record(tmp_path, name, kind, good, bad, reason):
    before, refused, after = one_field(tmp_path, name, kind, good, bad, good)
    assert isinstance(before, VertexEvent)
    assert before == after
    assert (refused.reason, refused.graph_id, refused.vertex_id) == (reason, "g", "v")
    assert name in refused.message
    assert json.loads(refused.payload) == {"graph_id": "g", "vertex_id": "v", name: bad}


def test_text_that_is_not_utf8_spoils_only_its_record(tmp_path):
    path = write_avro(tmp_path / "e.avro", path_events(3))
    path.write_bytes(path.read_bytes().replace(b"\x04v2", b"\x04v\xff"))
    *good, bad = read(path)
    assert good == path_events(2)
    assert isinstance(bad, InvalidEvent)
    assert (bad.graph_id, bad.sequence) == ("g", 2)
    assert json.loads(bad.payload)["vertex_id"].encode(errors="surrogateescape") == b"v\xff"


@pytest.mark.parametrize("split_bytes", [1, 15, 16, 17, 100, 1000, 10**6])
def test_splits_share_out_every_block_once(tmp_path, split_bytes):
    schema = record(
        graph_id="string", vertex_id="string", sequence="long", neighbors=array("string")
    )
    events = path_events(40)
    [file] = find_inputs(write_avro(tmp_path / "e.avro", events, schema, sync_interval=50))
    tables = [
        t for split in split_file(file, split_bytes) for t in read_split(split, ReadOptions())
    ]
    assert comparable(event for table in tables for event in table_to_events(table)) == events


def test_a_file_cut_anywhere_but_between_blocks_is_refused_up_front(tmp_path):
    schema = record(graph_id="string", vertex_id="string")
    data = write_avro(tmp_path / "e.avro", path_events(9), schema, sync_interval=12).read_bytes()
    for size in range(1, len(data)):
        if not data[:size].endswith(SYNC):
            (tmp_path / "cut.avro").write_bytes(data[:size])
            with pytest.raises(InputError, match=r"cut\.avro is (cut short|not an Avro file)"):
                find_inputs(tmp_path / "cut.avro")


def test_a_damaged_sync_marker_is_noticed_however_the_file_is_split(tmp_path):
    path = write_avro(tmp_path / "e.avro", path_events(40), sync_interval=50)
    pieces = path.read_bytes().split(SYNC)
    path.write_bytes(SYNC.join(pieces[:5]) + bytes(16) + SYNC.join(pieces[5:]))
    [file] = find_inputs(path)
    for split_bytes in 30, 500, 10**6:
        with pytest.raises(InputError, match="no sync marker"):
            [list(read_split(split, ReadOptions())) for split in split_file(file, split_bytes)]


@pytest.mark.parametrize("count", [0, 2, 4, 10**6, -3])
def test_a_wrong_record_count_loses_nothing_silently(tmp_path, count):
    schema = avro_schema("events")
    data = encoded(schema, [event._asdict() for event in path_events(3)])
    with pytest.raises(InputError, match=r"block at byte .* is damaged"):
        read(write_raw_avro(tmp_path / "e.avro", schema, [(count, data)]))


def damaged(data, draw):
    data, at = bytearray(data), draw.randrange(len(data))
    match draw.randrange(4):
        case 0:
            data[at] = draw.randrange(256)
        case 1:
            data[at] ^= 1 << draw.randrange(8)
        case 2:
            data[at : at + 1] = encode_long(draw.choice([-1, 1]) << draw.randrange(63))
        case _:
            data[at : at + draw.randrange(4)] = draw.randbytes(draw.randrange(12))
    return bytes(data)


@pytest.mark.parametrize(
    ("schema", "rows"),
    [
        (avro_schema("events"), [e._replace(side="LEFT")._asdict() for e in path_events(3)]),
        (SPARK, SPARK_ROWS),
    ],
)
def test_both_decoders_agree_on_damaged_blocks(tmp_path, capfd, schema, rows):
    draw, data, refusals = random.Random(1), encoded(schema, rows), 0
    for _ in range(300):
        path = write_raw_avro(tmp_path / "e.avro", schema, [(len(rows), damaged(data, draw))])
        columnar, general = by_both_decoders(path)
        assert columnar == general
        refusals += "is damaged" in general
    assert 50 < refusals < 280
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("codec", CODECS)
def test_damage_anywhere_is_one_line_that_names_the_file(tmp_path, capfd, codec):
    data = write_avro(tmp_path / "e.avro", SPARK_ROWS * 60, SPARK, codec=codec).read_bytes()
    draw, messages = random.Random(2), []
    for _ in range(100):
        (tmp_path / "e.avro").write_bytes(damaged(data, draw))
        try:
            read(tmp_path / "e.avro")
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 30
    assert all("e.avro" in message and "\n" not in message for message in messages)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("schema", "message"),
    [
        ("string", "values of type string"),
        (record(graph_id="string", vertex_id="strung"), "unusable schema"),
        (record(graph_id="string", vertex_id="string", x=array("null")), "items hold nothing"),
        (record(vertex_id="string", next=["null", "topLevelRecord"]), "recursive"),
        (record(graph_id="string", id="string"), r"no field vertex_id \(it has graph_id, id\)"),
        (record(graph_id="string", vertex_id="string", neighbors="string"), "needs a list"),
    ],
)
def test_schemas_that_are_refused(tmp_path, schema, message):
    with pytest.raises(InputError, match=f"e.avro.*{message}"):
        find_inputs(write_raw_avro(tmp_path / "e.avro", schema, []))


def test_an_unknown_codec_is_named(tmp_path):
    with pytest.raises(InputError, match="codec 'lzo'"):
        find_inputs(write_raw_avro(tmp_path / "e.avro", SPARK, [], "lzo"))


@pytest.mark.parametrize("index", [-1, -2, 7])
@pytest.mark.parametrize("field", ["kind", "sequence"])
def test_an_index_outside_an_enum_or_union_is_damage(tmp_path, field, index):
    [kind] = [one["type"] for one in avro_schema("events")["fields"] if one["name"] == field]
    schema = record(graph_id="string", vertex_id="string", **{field: kind})
    data = b"\x02g\x02v" + encode_long(index) + b"\x02" * (field == "sequence" and index == -1)
    with pytest.raises(InputError, match="does not fit the schema"):
        read(write_raw_avro(tmp_path / "e.avro", schema, [(1, data)]))


@pytest.mark.parametrize(
    "flaw", [{"precision": 2}, {"precision": -1}, {"precision": None}, {"scale": "x"}, {}]
)
def test_a_bad_decimal_in_a_field_of_no_use_is_harmless(tmp_path, flaw):
    schema = record(graph_id="string", vertex_id="string", price=DECIMAL | flaw, x=["int", "long"])
    price = b"\x7f" * 5000
    data = b"\x02g\x02v" + encode_long(len(price)) + price + b"\0\0"
    [event] = read(write_raw_avro(tmp_path / "e.avro", schema, [(1, data)]))
    assert event.vertex_id == "v"


@pytest.mark.parametrize("label", [{"logicalType": "uuid"}, {}])
def test_ids_may_be_uuids_of_16_bytes(tmp_path, label):
    one, other = uuid.UUID(int=2**127 + 1), uuid.UUID(int=2**127 + 2)
    stored = {"type": "fixed", "name": "Id", "size": 16}
    fields = {"graph_id": "string", "vertex_id": stored, "neighbors": array(["null", "Id"])}
    row = {"graph_id": "g", "vertex_id": one.bytes, "neighbors": [other.bytes, None]}
    schema = record(**fields | {"vertex_id": stored | label})
    path = write_raw_avro(tmp_path / "e.avro", schema, [(1, encoded(record(**fields), [row]))])
    assert read(path) == [VertexEvent("g", str(one), None, None, [str(other)])]
