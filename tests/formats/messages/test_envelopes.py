"""Messages as Debezium and Kafka Connect write them."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from ocvc_transforms import VertexEvent
from ocvc_transforms.formats.messages.codec import MessageDecoder
from tests.formats.event_samples import record
from tests.formats.messages.changes import ENVELOPE, avro, change, with_schema

TIME = datetime(2024, 5, 1, tzinfo=UTC)
MILLIS = 1_714_521_600_000
CALL = {"src": "a", "dst": "b", "time": MILLIS}
EDGE = VertexEvent("graph", "a", None, TIME, ["b"], kind="EDGE")


def from_json(message, fields=None, **options):
    options = options or {"arrival": "edges"}
    return MessageDecoder("json", None, fields, **options).decode(json.dumps(message).encode())


@pytest.fixture
def decoder(tmp_path):
    def decoder(schema, fields=None, **options):
        (tmp_path / "1.avsc").write_text(json.dumps(schema))
        return MessageDecoder("confluent", tmp_path, fields, **options)

    return decoder


@pytest.mark.parametrize("op", "cur")
def test_the_row_is_taken_from_its_envelopes(op, decoder):
    flat = CALL | {"__deleted": "false", "__op": op}
    for message in change(op, CALL), with_schema(change(op, CALL)), flat, with_schema(flat):
        assert from_json(message) == EDGE
    assert decoder(ENVELOPE, arrival="edges").decode(avro(ENVELOPE, change(op, CALL))) == EDGE


def test_a_delete_is_no_edge(decoder):
    flat = [CALL | {"__deleted": "true"}, CALL | {"__deleted": True}, CALL | {"__op": "d"}]
    refusals = [from_json(m) for one in [change("d", CALL), *flat] for m in (one, with_schema(one))]
    edges = decoder(ENVELOPE, arrival="edges")
    refusals += [edges.decode(avro(ENVELOPE, change("d", CALL))), edges.decode(None)]
    assert all("a delete, which is no new edge" in one.message for one in refusals)
    assert "a truncation" in from_json(change("t", None)).message

    schema = record(graph_id="string", vertex_id="string", __deleted="string")
    message = avro(schema, {"graph_id": "g", "vertex_id": "a", "__deleted": "true"})
    assert "a delete" in decoder(schema).decode(message).message
    assert decoder(schema).decode_table([message], [None]) is None


def test_a_row_that_only_shares_names_with_an_envelope_stays():
    row = {"before": "a", "after": "b", "op": "d", "time": MILLIS}
    assert from_json(row, arrival="edges", source_column="before", target_column="after") == EDGE
    assert from_json(CALL | {"schema": "s", "payload": {}, "op": "d"}) == EDGE


@pytest.mark.parametrize(
    ("name", "count", "time"),
    [
        ("io.debezium.time.Timestamp", MILLIS, TIME),
        ("io.debezium.time.Timestamp", 86_400_000, datetime(1970, 1, 2, tzinfo=UTC)),
        ("org.apache.kafka.connect.data.Timestamp", MILLIS, TIME),
        ("io.debezium.time.MicroTimestamp", MILLIS * 10**3, TIME),
        ("io.debezium.time.NanoTimestamp", MILLIS * 10**6, TIME),
        ("io.debezium.time.Date", 19_844, TIME),
        ("org.apache.kafka.connect.data.Date", 19_844, TIME),
    ],
)
def test_a_time_has_the_unit_that_connect_names(name, count, time, decoder):
    row, reading = {"vertex_id": "a", "event_time": count}, {"graph_id": "g"}
    schema = record(vertex_id="string", event_time=["null", {"type": "long", "connect.name": name}])
    message = avro(schema, row)
    assert decoder(schema, **reading).decode(message).event_time == time
    table = decoder(schema, **reading).decode_table([message], [None])
    assert table["event_time"].to_pylist() == [time]
    assert from_json(with_schema(change("c", row), name), **reading).event_time == time
    assert from_json(with_schema(CALL | {"time": count}, name)).event_time == time


@pytest.mark.parametrize("outer", ["", "after.", "payload.after."])
def test_a_column_may_be_a_path(outer):
    ends = {"source_column": f"{outer}call.from", "target_column": f"{outer}call.to"}

    def decoded(row):
        message = with_schema(change("c", row, MILLIS))
        return from_json(message, arrival="edges", time_column="source.ts_ms", **ends)

    assert decoded({"call": {"from": "a", "to": "b"}}) == EDGE
    assert "missing" in decoded({"call": None}).message
    assert "call.from" in decoded({"call": 7}).message


def test_paths_into_avro_keep_their_logical_types(decoder):
    number = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 0}
    at = {"type": "long", "logicalType": "timestamp-millis"}
    schema = record(user=["null", record(id=number, at=at) | {"name": "User"}])
    fields = {"vertex_id": "user.id", "event_time": "user.at"}
    message = avro(schema, {"user": {"id": Decimal(65), "at": TIME}})
    users = decoder(schema, fields, graph_id="g")
    assert users.decode(message) == VertexEvent("g", "65", None, TIME)
    assert users.decode_table([message], [None]) is None


@pytest.mark.parametrize("schema", [None, 7, {"fields": [7, {"field": []}]}, {"oneOf": [[], {}]}])
def test_a_schema_that_makes_no_sense_is_left_aside(schema):
    assert from_json({"schema": schema, "payload": CALL}) == EDGE
    assert from_json({"schema": schema, "payload": None}).reason == "MISSING_ID"
