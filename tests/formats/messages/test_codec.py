import base64
import io
import json
import pickle
import random
import threading
import traceback
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import fastavro
import pytest

from ocvc_transforms import InputError, InvalidEvent, OptionError, Reason, VertexEvent
from ocvc_transforms.engine.events import WeightedEdge
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.formats.avro.schemas import avro_schema, schema_versions
from ocvc_transforms.formats.messages import registry
from ocvc_transforms.formats.messages.codec import FRAMINGS, MessageDecoder, MessageEncoder
from ocvc_transforms.formats.messages.registry import schema_fingerprint
from tests.formats.messages.changes import ENVELOPE, TIMESTAMP, avro, change

TIME = datetime(2024, 5, 1, 12, tzinfo=UTC)
EVENT = VertexEvent("g", "é", 3, TIME, ["a", "b"], 2.5, "LEFT", "ARRIVAL")
VISIT = {
    "type": "record",
    "name": "Visit",
    "fields": [
        {"name": "GraphId", "type": "string"},
        {"name": "user", "type": "long"},
        {"name": "sequence", "type": "int"},
        {"name": "eventTime", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "neighbours", "type": {"type": "array", "items": "long"}},
        {"name": "note", "type": "string"},
    ],
}
EDGE = EVENT._replace(kind="EDGE")
AVRO_FRAMINGS = ("binary", "single-object", "confluent")
RELEASED = schema_versions("events")[0]
FIELDS = {"vertex_id": "user"}
VISIT_EVENT = VertexEvent("g", "7", 3, TIME, ["5"])


def binary(schema, record):
    fastavro.schemaless_writer(data := io.BytesIO(), schema, record)
    return data.getvalue()


VISIT_BYTES = binary(
    VISIT,
    {"GraphId": "g", "user": 7, "sequence": 3, "eventTime": TIME, "neighbours": [5], "note": ""},
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "258-events.avsc").write_text(json.dumps(avro_schema("events")))
    (tmp_path / "9.avsc").write_text(json.dumps(VISIT))
    (tmp_path / "10.avsc").write_text(json.dumps(avro_schema("summaries")))
    return str(tmp_path)


def plain(event):
    return event._replace(
        neighbors=list(event.neighbors), side=str(event.side), kind=str(event.kind)
    )


def codec(framing, folder):
    schemas = None if framing == "binary" else folder
    return MessageEncoder("events", framing, schemas), MessageDecoder(framing, schemas)


def test_headers_are_those_of_the_specifications(folder):
    body = binary(avro_schema("events"), EDGE._asdict())
    encoded = {framing: codec(framing, folder)[0].encode(EDGE) for framing in AVRO_FRAMINGS}
    assert encoded == {
        "binary": body,
        "single-object": b"\xc3\x01" + schema_fingerprint(avro_schema("events")) + body,
        "confluent": b"\0\0\0\1\2" + body,
    }
    # Avro's own test vector, in the little-endian order that the encoding asks for.
    assert schema_fingerprint("null") == (7195948357588979594).to_bytes(8, "little")


@pytest.mark.parametrize("framing", FRAMINGS)
def test_round_trip_on_a_worker_without_the_files(framing, folder, tmp_path):
    encoder, decoder = pickle.loads(pickle.dumps(codec(framing, folder)))
    for file in tmp_path.iterdir():
        file.unlink()
    assert [decoder.decode(encoder.encode(event)) for event in (EVENT, EDGE)] == [EVENT, EDGE]


@pytest.mark.parametrize("framing", AVRO_FRAMINGS)
def test_a_foreign_schema_is_mapped(framing, folder):
    header, schemas = {
        "binary": (b"", f"{folder}/9.avsc"),
        "single-object": (b"\xc3\x01" + schema_fingerprint(VISIT), folder),
        "confluent": (b"\0\0\0\0\x09", folder),
    }[framing]
    assert MessageDecoder(framing, schemas, FIELDS).decode(header + VISIT_BYTES) == VISIT_EVENT


@pytest.mark.parametrize("framing", FRAMINGS)
def test_cut_or_padded_messages_are_refused_with_their_bytes(framing, folder):
    encoder, decoder = codec(framing, folder)
    whole = encoder.encode(EVENT)
    for message in [*(whole[:length] for length in range(len(whole))), whole + b"\0"]:
        refused = decoder.decode(message)
        assert (refused.reason, refused.payload) == (Reason.UNDECODABLE, message)
    assert decoder.decode(None).message.startswith("the message is empty")


@pytest.mark.parametrize("framing", ["binary", "json"])
def test_no_damage_raises_or_is_read_otherwise_in_bulk(framing):
    rng, decoder = random.Random(0), MessageDecoder(framing)
    whole = MessageEncoder("events", framing).encode(EVENT)
    kinds = set()
    for _ in range(2000):
        at = rng.randrange(len(whole))
        noise = rng.choice(
            [rng.randbytes(rng.randrange(1, 4)), b"\xfe" + b"\xff" * rng.randrange(10)]
        )
        message = whole[:at] + noise + whole[at + 1 :]
        kinds.add(type(event := decoder.decode(message)))
        if (table := decoder.decode_table([message], [None])) is not None:
            assert repr(plain(*table_to_events(table))) == repr(plain(event))
    assert kinds == {VertexEvent, InvalidEvent}


def test_a_bad_field_still_uses_up_the_sequence():
    message = MessageEncoder("events").encode(EVENT).replace("é".encode(), b"\xff\xff")
    refused = MessageDecoder().decode(message)
    assert (refused.reason, refused.graph_id, refused.sequence) == (Reason.INVALID_FIELD, "g", 3)


@pytest.mark.parametrize(
    ("framing", "message", "problem"),
    [
        ("binary", b"\xc3\x01" + bytes(20), "starts like single-object framing"),
        ("single-object", b"\xc3\x01" + bytes(20), "0000000000000000 is not among"),
        ("confluent", b"\0\0\0\0\x63" + VISIT_BYTES, "schema 99 is not among"),
        ("confluent", b"\0\0\0\0\x0a" + VISIT_BYTES, "schema 10 has no field vertex_id"),
        ("confluent", VISIT_BYTES, "no confluent header"),
    ],
)
def test_a_refusal_names_its_cause(framing, message, problem, folder):
    assert problem in codec(framing, folder)[1].decode(message).message


def test_events_are_encoded_as_leniently_as_the_engine_reads_them():
    loose = {
        "graph_id": "g",
        "kind": "close",
        "weight": None,
        "event_time": TIME.replace(tzinfo=None),
    }
    decoded = MessageDecoder().decode(MessageEncoder("events").encode(loose))
    assert (decoded.kind, decoded.weight, decoded.event_time) == ("CLOSE", 1.0, TIME)
    for bad in (EVENT._replace(side="UP"), EVENT._replace(neighbors="ab"), {"vertex_id": "a"}, 7):
        with pytest.raises(InputError, match="does not fit events"):
            MessageEncoder("events").encode(bad)


def test_wrong_settings_fail_before_the_job_starts(folder, tmp_path):
    for arguments, error, problem in [
        (("xml",), OptionError, "framing must be one of"),
        (("confluent",), OptionError, "needs schemas"),
        (("binary", folder), OptionError, "give one file"),
        (("binary", "http://127.0.0.1"), OptionError, "confluent framing only"),
        (("binary", None, {"colour": "x"}), OptionError, "not one of ours"),
        (("binary", f"{folder}/9.avsc"), InputError, "no field vertex_id"),
        (("confluent", f"{folder}/nil"), InputError, "no .avsc file"),
    ]:
        with pytest.raises(error, match=problem):
            MessageDecoder(*arguments)
    with pytest.raises(InputError, match="schema Decision"):
        MessageEncoder("decisions", "confluent", folder)
    (tmp_path / "9-again.avsc").write_text(json.dumps(VISIT))
    with pytest.raises(InputError, match="id 9 is taken"):
        MessageDecoder("confluent", folder)
    (tmp_path / "9-again.avsc").write_text("{")
    with pytest.raises(InputError, match="is not an Avro schema"):
        MessageDecoder("confluent", folder)


@pytest.fixture
def server(monkeypatch):
    """Gives the answers queued in ``server.answers``, in the registry's documented format."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.asked.append(f"{self.command} {self.path}")
            server.login = self.headers.get("Authorization")
            status, body = server.answers.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        do_GET = do_POST = answer  # noqa: N815

        def log_message(self, *_):
            pass

    monkeypatch.setattr(registry, "_RETRY_PAUSES", (0, 0))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://me:secret/+@#?@127.0.0.1:{server.server_port}"
        server.asked, server.answers = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_registry_is_asked_until_it_answers_and_then_no_more(server):
    server.answers = [(503, {}), (200, {"schema": json.dumps(VISIT)})]
    decoder = MessageDecoder("confluent", server.url, FIELDS)
    assert [decoder.decode(b"\0\0\0\0\x09" + VISIT_BYTES) for _ in range(3)] == [VISIT_EVENT] * 3
    assert server.asked == ["GET /schemas/ids/9"] * 2


def test_references_are_followed(server):
    note = {"type": "record", "name": "Note", "fields": [{"name": "text", "type": "string"}]}
    visit = VISIT | {"fields": [*VISIT["fields"][:-1], {"name": "note", "type": "Note"}]}
    references = [{"name": "Note", "subject": "notes", "version": 2}]
    server.answers = [
        (200, {"schema": json.dumps(visit), "references": references}),
        (200, {"schema": json.dumps(note)}),
    ]
    decoder = MessageDecoder("confluent", server.url, FIELDS)
    assert decoder.decode(b"\0\0\0\0\x09" + VISIT_BYTES) == VISIT_EVENT
    assert server.asked[1] == "GET /subjects/notes/versions/2?deleted=true"


REFERRING = (200, {"schema": "{}", "references": [{"name": "N", "subject": "n", "version": 1}]})


@pytest.mark.parametrize(
    "answers",
    [
        [(404, {"error_code": 40403})],
        [(403, {"error_code": 40301})],
        [(200, {"schemaType": "PROTOBUF", "schema": ""})],
        [(200, {"schema": "{"})],
        [(200, {"schema": '"Unknown"'})],
        [REFERRING, (404, {"error_code": 40401})],
        [REFERRING, (404, {"error_code": 40402})],
        [REFERRING, REFERRING],
    ],
)
def test_an_answer_that_would_not_change_refuses_the_message(server, answers):
    server.answers = answers
    decoder = MessageDecoder("confluent", server.url)
    refused = decoder.decode(b"\0\0\0\0\x09")
    assert decoder.decode(b"\0\0\0\0\x09") == refused  # Unasked.
    assert (refused.reason, refused.payload) == (Reason.UNDECODABLE, b"\0\0\0\0\x09")
    assert "secret" not in refused.message


def test_a_missing_schema_is_asked_for_again_after_a_while(server):
    server.answers = [(404, {"error_code": 40403}), (200, {"schema": json.dumps(VISIT)})]
    decoder, message = (
        MessageDecoder("confluent", server.url, FIELDS),
        b"\0\0\0\0\x09" + VISIT_BYTES,
    )
    assert [decoder.decode(message).reason for _ in range(2)] == ["UNDECODABLE"] * 2
    decoder._source._made_at -= 61
    assert decoder.decode(message) == VISIT_EVENT


def test_each_type_of_schema_is_read_or_named_and_asked_for_once(server):
    at = {"oneOf": [{"type": "null"}, {"type": "integer", "title": TIMESTAMP}]}
    row = {"oneOf": [{"type": "null"}, {"type": "object", "properties": {"time": at}}]}
    envelope = {"type": "object", "properties": {"after": row, "op": {"type": "string"}}}
    server.answers = [
        (200, {"schema": json.dumps(ENVELOPE)}),
        (200, {"schemaType": "JSON", "schema": json.dumps(envelope)}),
        (200, {"schemaType": "PROTOBUF", "schema": 'syntax = "proto3";'}),
    ]
    call = change("c", {"src": "a", "dst": "b", "time": 86_400_000})
    edge = VertexEvent("graph", "a", None, datetime(1970, 1, 2, tzinfo=UTC), ["b"], kind="EDGE")
    decode = MessageDecoder("confluent", server.url, arrival="edges").decode
    for _ in range(2):
        assert decode(avro(ENVELOPE, call)) == edge
        assert decode(b"\0\0\0\0\2" + json.dumps(call).encode()) == edge
        assert "schema 3 is Protobuf" in decode(b"\0\0\0\0\3\0\n\1a").message
    assert len(server.asked) == 3


@pytest.mark.parametrize(
    "login", ["me:a/b+c", "me:a%2Fb%2Bc", "me:${env:PASSWORD}", "${file:FILE:user.info}"]
)
def test_a_login_reaches_the_registry_and_a_reference_stays_out_of_the_job(
    login, server, monkeypatch, tmp_path
):
    login = login.replace("FILE", str(tmp_path / "client.properties"))
    url = f"http://{login}@127.0.0.1:{server.server_port}"
    job = pickle.dumps(MessageDecoder("confluent", url, FIELDS))
    monkeypatch.setenv("PASSWORD", "a/b+c")
    (tmp_path / "client.properties").write_text("# user.info=old\nuser.info = me\\:a/b+c\r\n")
    server.answers = [(200, {"schema": json.dumps(VISIT)})]
    decoder = pickle.loads(job)
    assert decoder.decode(b"\0\0\0\0\x09" + VISIT_BYTES) == VISIT_EVENT
    assert server.login == f"Basic {base64.b64encode(b'me:a/b+c').decode()}"
    assert (b"a/b+c" in pickle.dumps(decoder)) == ("$" not in login)


@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_neighbours_weight_is_kept_or_refused(framing, folder):
    edge, (encoder, decoder) = WeightedEdge(*EDGE, 4.0), codec(framing, folder)
    if framing in ("json", "single-object"):
        assert decoder.decode(encoder.encode(edge)) == edge
    else:
        with pytest.raises(InputError, match="json or single-object"):
            encoder.encode(edge)


def test_an_id_that_no_registry_can_give_refuses_the_message(server):
    server.answers = [(404, {"error_code": 404, "message": "HTTP 404 Not Found"})]
    assert MessageDecoder("confluent", server.url).decode(b"\0\x80\0\0\0").reason == "UNDECODABLE"


def test_defaults_and_decimals_that_fastavro_refuses_do_no_harm(server, tmp_path):
    price = {"type": "bytes", "logicalType": "decimal", "precision": 1, "scale": 5}
    visit = VISIT | {"fields": [*VISIT["fields"][:-1], {"name": "n", "type": price, "default": 0}]}
    server.answers = [(200, {"schema": json.dumps(visit)})]
    (tmp_path / "9.avsc").write_text(json.dumps(visit))
    for schemas in server.url, tmp_path:
        decoder = MessageDecoder("confluent", schemas, FIELDS)
        assert decoder.decode(b"\0\0\0\0\x09" + VISIT_BYTES) == VISIT_EVENT


@pytest.mark.parametrize("status", [200, 401, 404, 500, None])
def test_a_failing_registry_fails_the_job(server, status):
    server.answers = [(status, "a proxy's page")] * 3
    if status is None:
        server.shutdown()
        server.server_close()
    with pytest.raises(InputError, match="the schema registry failed") as failure:
        MessageDecoder("confluent", server.url).decode(b"\0\0\0\0\x09" + VISIT_BYTES)
    assert "secret" not in "".join(traceback.format_exception(failure.value))


def test_an_encoder_registers_its_schema(server):
    server.answers = [(200, {"id": 5})]
    message = MessageEncoder("events", "confluent", server.url, "events-value").encode(EVENT)
    assert message[:5] == b"\0\0\0\0\5"
    assert server.asked == ["POST /subjects/events-value/versions"]


def test_a_subject_that_refuses_the_new_schema_still_takes_all_but_edges(server):
    server.answers = [(409, {"error_code": 40901}), (200, {"id": 5})]
    encoder = MessageEncoder("events", "confluent", server.url)
    assert encoder.encode(EVENT)[:5] == b"\0\0\0\0\5"
    with pytest.raises(InputError, match="from before EDGE"):
        encoder.encode(EDGE)


def test_all_but_edges_are_written_and_read_under_the_first_schema(tmp_path):
    header = b"\xc3\x01" + bytes.fromhex("9922b34d678e1290")
    message = MessageEncoder("events", "single-object").encode(EVENT)
    assert message == header + binary(RELEASED, EVENT._asdict())
    assert MessageDecoder("single-object").decode(message) == EVENT

    (tmp_path / "1.avsc").write_text(json.dumps(RELEASED))
    with pytest.raises(InputError, match="from before EDGE"):
        MessageEncoder("events", "confluent", tmp_path).encode(EDGE)
    (tmp_path / "2.avsc").write_text(json.dumps(avro_schema("events")))
    encoder = MessageEncoder("events", "confluent", tmp_path)
    assert [encoder.encode(event)[4] for event in (EVENT, EDGE)] == [1, 2]


@pytest.mark.parametrize("ours", schema_versions("events"))
def test_a_schema_with_our_fingerprint_and_another_meaning_is_not_taken_for_ours(ours, tmp_path):
    in_millis = json.dumps(ours).replace("timestamp-micros", "timestamp-millis")
    (file := tmp_path / "1.avsc").write_text(in_millis)
    with pytest.raises(InputError, match="no file is named for the id"):
        MessageEncoder("events", "confluent", tmp_path)
    with pytest.raises(InputError, match="only in logical types"):
        MessageDecoder("single-object", tmp_path)

    name = schema_fingerprint(ours)
    message = b"\xc3\x01" + name + binary(json.loads(in_millis), EVENT._asdict())
    file.rename(tmp_path / f"{name.hex()}.avsc")
    assert MessageDecoder("single-object", tmp_path).decode(message) == EVENT


def test_the_kind_minus_one_does_not_close_a_graph():
    message = MessageEncoder("events").encode(EVENT)[:-1] + b"\x01"
    assert MessageDecoder().decode(message).reason == Reason.UNDECODABLE
    assert MessageDecoder().decode_table([message], [None]) is None


def test_a_message_is_read_as_pubsub_marks_it(tmp_path):
    as_json = {"googclient_schemaencoding": "JSON"}
    fastavro.json_writer(text := io.StringIO(), avro_schema("events"), [EVENT._asdict()])
    for framing in "binary", "json":
        assert MessageDecoder(framing).decode(text.getvalue().encode(), as_json) == EVENT

    reordered = VISIT | {"fields": VISIT["fields"][::-1]}
    record = fastavro.schemaless_reader(io.BytesIO(VISIT_BYTES), VISIT)
    (tmp_path / "0a1b2c3d.avsc").write_text(json.dumps(VISIT))
    (tmp_path / "ffff0000-reordered.avsc").write_text(json.dumps(reordered))
    decoder = MessageDecoder("binary", tmp_path, FIELDS)

    def decoded(message, revision):
        return decoder.decode(message, {"googclient_schemarevisionid": revision})

    assert decoded(VISIT_BYTES, "0a1b2c3d") == VISIT_EVENT
    assert decoded(binary(reordered, record), "ffff0000") == VISIT_EVENT
    assert "names none of the revisions" in decoded(VISIT_BYTES, "12345678").message
