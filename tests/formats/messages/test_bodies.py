"""Messages that are JSON, and messages that are edges."""

import io
import json
import math
import uuid
from datetime import UTC, datetime

import fastavro
import pytest

from ocvc_transforms import InputError, OptionError, Rejection, VertexEvent
from ocvc_transforms.formats.messages.codec import MessageDecoder, MessageEncoder
from tests.formats.event_samples import record

TIME = datetime(1970, 1, 2, tzinfo=UTC)


def decode(message, *settings, **options):
    data = message if isinstance(message, bytes) else json.dumps(message).encode()
    return MessageDecoder("json", *settings, **options).decode(data)


def edge(graph_id, source, target, time=None):
    return VertexEvent(graph_id, source, None, time, [target], kind="EDGE")


def test_an_event_in_json_is_read_as_a_line_of_a_file_is():
    message = {"GraphId": "g", "user": 7, "neighbours": [1], "weight": "2.5", "note": {}}
    expected = VertexEvent("g", "7", neighbors=["1"], weight=2.5)
    assert decode(message, None, {"vertex_id": "user"}) == expected
    assert decode({"vertex_id": "a"}, graph_id="g") == VertexEvent("g", "a")
    assert decode({"graph_id": "g", "kind": "CLOSE"}).kind == "CLOSE"
    assert decode(b'{"graph_id": "g", "vertex_id": "a", "weight": 1e400}').reason


def test_what_json_lacks_is_spelt_as_in_result_files():
    def strictly(name, record):
        return json.loads(MessageEncoder(name, "json").encode(record), parse_constant=pytest.fail)

    event = strictly("events", VertexEvent("g", "a", 0, TIME, weight=math.inf))
    assert (event["weight"], event["event_time"]) == ("Infinity", "1970-01-02T00:00:00+00:00")
    rejection = Rejection(None, "UNDECODABLE", "", None, None, None, b"\xff")
    assert strictly("rejected", rejection) == rejection._asdict() | {"payload": "/w=="}


@pytest.mark.parametrize(
    ("message", "options", "expected"),
    [
        ({"src": "a", "dst": "b"}, {}, edge("calls", "a", "b")),
        ({"to": 2, "from": 1, "ts": 86_400}, {"graph_id": "g"}, edge("g", "1", "2", TIME)),
        ({"u": "a", "v": "b", "shop": 3}, {"graph_column": "shop"}, edge("3", "a", "b")),
        (
            {"caller": "a", "callee": "b", "time": "soon"},
            {"source_column": "caller", "target_column": "callee", "time_column": "none"},
            edge("calls", "a", "b"),
        ),
        (
            {"graph_id": "g", "vertex_id": "a", "kind": "ARRIVAL", "weight": 3},
            {},
            VertexEvent("g", "a", weight=3),
        ),
    ],
)
def test_edges(message, options, expected):
    assert decode(message, topic="calls", arrival="edges", **options) == expected


@pytest.mark.parametrize("arrival", ["edges", None])
@pytest.mark.parametrize(
    "message",
    [
        b"noise",
        b"\xff",
        b"[1]",
        b"null",
        b"{}",
        b"[" * 100_000,
        b'{"src": "a"}',
        b'{"src": "a", "dst": null}',
        b'{"src": "a", "dst": ["b"]}',
        b'{"src": "\\ud800", "dst": "b", "\\ud800": 1}',
        b'{"graph_id": "g", "VertexId": "\\ud800", "vertex-id": 1, "vertex\\ud800id": 1}',
    ],
    ids=lambda message: ascii(message[:30]),
)
def test_a_message_that_is_neither_is_refused_with_its_bytes(message, arrival):
    refused = decode(message, arrival=arrival)
    assert refused.payload == message
    assert refused.message.encode()


def test_a_refusal_names_the_missing_flag():
    message = b'{"src": "a", "dst": "b"}'
    assert "add --arrival edges" in decode(message).message
    assert "starts like json framing" in MessageDecoder().decode(message).message
    assert "--graph-id" in decode({"vertex_id": "a"}).message
    for options in {"arrival": "time"}, {"graph_column": "day"}, {"delimiter": ","}:
        with pytest.raises(OptionError):
            MessageDecoder("json", **options)


def test_weights_come_from_the_message_and_then_from_a_table(tmp_path, caplog):
    (table := tmp_path / "costs.csv").write_text("id,weight\na,2\nb,3\n")
    weights = {"vertices": str(table), "source_weight": "cost.own"}
    decoder = MessageDecoder("json", arrival="edges", **weights)

    def weighed(source, target, own):
        call = {"src": source, "dst": target, "cost": {"own": own}}
        event = decoder.decode(json.dumps(call).encode())
        return event.weight, getattr(event, "neighbor_weight", 1)

    assert [weighed("a", "b", 5), weighed("a", "b", None)] == [(5, 3), (2, 3)]
    assert caplog.messages == []
    assert [weighed("a", "new", 5), weighed("other", "b", None)] == [(5, 1), (1, 3)]
    assert caplog.messages == ["Ids without a weight, such as 'new', weigh 1."]


def test_edges_in_avro(tmp_path):
    stored = {"type": "fixed", "name": "Id", "size": 16, "logicalType": "uuid"}
    millis = {"type": "long", "logicalType": "timestamp-millis"}
    (file := tmp_path / "call.avsc").write_text(
        json.dumps(record(src=stored, dst="int", at=millis))
    )
    plain = record(src=stored | {"logicalType": "none"}, dst="int", at="long")
    source = uuid.UUID(int=1)
    call = {"src": source.bytes, "dst": 2, "at": 86_400_000}
    fastavro.schemaless_writer(message := io.BytesIO(), plain, call)
    decoder = MessageDecoder("binary", file, arrival="edges", time_column="at")
    assert decoder.decode(message.getvalue()) == edge("graph", str(source), "2", TIME)
    with pytest.raises(InputError, match="add --arrival edges"):
        MessageDecoder("binary", file)
    with pytest.raises(InputError, match="'day' is not one column"):
        MessageDecoder("binary", file, arrival="edges", graph_column="day")
