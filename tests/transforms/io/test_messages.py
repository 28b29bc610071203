import base64
import io
import json
from types import SimpleNamespace

import apache_beam as beam
import fastavro
import pytest
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.transforms.window import FixedWindows, TimestampedValue

import ocvc_transforms as ocvc
from ocvc_transforms import DecodeVertexEvents, EncodeRecords, PrimalDual, Rejection, VertexEvent
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.formats.messages.codec import MessageEncoder
from tests.formats.event_samples import path_events

LIMIT = 1_000_000


def test_every_message_is_decided_or_rejected():
    first, second, third = (
        MessageEncoder("events").encode(VertexEvent("g", name, i)) for i, name in enumerate("abc")
    )
    messages = [first, (b"key", second), SimpleNamespace(data=third), b"noise", (None, None)]
    with beam.Pipeline("FnApiRunner") as pipeline:
        results = pipeline | beam.Create(messages) | DecodeVertexEvents() | PrimalDual(seed=1)
        decided = results.decisions | beam.Map(lambda decision: decision.vertex_id)
        assert_that(decided, equal_to("abc"), label="decided")
        refused = results.rejected | beam.Map(lambda r: (r.reason, r.payload))
        assert_that(refused, equal_to([("UNDECODABLE", b"noise"), ("UNDECODABLE", b"")]))
        keys = results.summaries | EncodeRecords("summaries", keyed=True) | beam.Keys()
        assert_that(keys, equal_to([b"g"]), label="keys")


def test_messages_decoded_in_bulk_keep_their_timestamps():
    messages = list(map(MessageEncoder("events").encode, path_events(100)))
    with beam.Pipeline("FnApiRunner") as pipeline:
        stamped = (
            pipeline
            | beam.Create(range(100))
            | beam.Map(lambda i: TimestampedValue(messages[i], 2 * i))
        )
        events = stamped | DecodeVertexEvents()
        found = events | beam.Map(lambda e, t=beam.DoFn.TimestampParam: (e.vertex_id, int(t)))
        assert_that(found, equal_to([(f"v{i}", 2 * i) for i in range(100)]), "events")
        tables = stamped | "Bulk" >> DecodeVertexEvents(bulk=True)
        assert_that(tables | beam.Map(len), equal_to([100]), "tables")
        decided = (tables | PrimalDual(seed=1)).decisions
        found = decided | "Stamps" >> beam.Map(
            lambda d, t=beam.DoFn.TimestampParam: int(t) - 2 * d.position
        )
        assert_that(found, equal_to([0] * 100), "decisions")


def test_messages_of_several_windows_stay_in_their_own():
    messages = list(map(MessageEncoder("events").encode, path_events(101)))
    with beam.Pipeline("FnApiRunner") as pipeline:
        found = (
            pipeline
            | beam.Create(range(101))
            | beam.Map(lambda i: TimestampedValue(messages[i], 60 * (i % 2)))
            | beam.WindowInto(FixedWindows(60))
            | DecodeVertexEvents(bulk=True)
            | beam.Map(lambda e, window=beam.DoFn.WindowParam: (e.vertex_id, int(window.start)))
        )
        assert_that(found, equal_to([(f"v{i}", 60 * (i % 2)) for i in range(101)]))


class WriteToFiles(ocvc.WriteResultsToKafka):
    """Kafka's sink, up to where Java takes over."""

    def topic_settings(self, topics):
        return {topic: {} for topic in topics}

    def sink(self, topic):
        def append(pair):
            with open(topic, "ab") as file:  # noqa: PTH123
                file.write(b" ".join(map(base64.b64encode, pair)) + b"\n")

        return beam.Map(append)


def sent(events, folder, framing="binary", **settings):
    """Each output's (key, message) pairs."""
    messages = list(map(MessageEncoder("events").encode, events))
    with beam.Pipeline("FnApiRunner") as pipeline:
        results = pipeline | beam.Create(messages) | DecodeVertexEvents() | PrimalDual(seed=1)
        _ = results | WriteToFiles("", str(folder / "t"), framing=framing, **settings)
    # Flink files a sink's state under the name of the step that feeds it.
    assert "WriteToFiles/Encode cover/Encode" in pipeline.applied_labels
    assert not any("/Encode/" in label for label in pipeline.applied_labels)
    lines = {path.name[2:]: path.read_bytes().splitlines() for path in folder.iterdir()}
    return {
        name: [tuple(map(base64.b64decode, line.split(b" "))) for line in lines.get(name, ())]
        for name in RESULT_OUTPUTS
    }


def parsed(name, message, framing):
    if framing == "binary":
        return fastavro.schemaless_reader(io.BytesIO(message), avro_schema(name))
    record = json.loads(message)
    return (
        record | {"payload": base64.b64decode(record["payload"])} if "payload" in record else record
    )


@pytest.mark.parametrize("framing", ["single-object", "json"])
def test_a_sink_writes_in_bulk_what_the_encoder_writes_for_each_record(framing, tmp_path):
    events = path_events(60, "é") + path_events(60, "h")
    events += [VertexEvent("h", "v1", 60 + i, weight=float("inf")) for i in range(40)]
    found, expected = sent(events, tmp_path, framing), ocvc.solve(events, seed=1)
    for name in RESULT_OUTPUTS:
        encode, records = MessageEncoder(name, framing).encode, getattr(expected, name)
        assert records
        assert sorted(found[name]) == sorted((r.graph_id.encode(), encode(r)) for r in records)


@pytest.mark.parametrize("framing", ["binary", "json"])
def test_no_record_is_too_long_for_a_topic_and_no_raised_vertex_is_lost(framing, tmp_path):
    leaves = [f"{i:060000}" for i in range(40)]
    events = [VertexEvent("g", leaf, i) for i, leaf in enumerate(leaves)]
    events += [VertexEvent("g", "hub", 40, neighbors=leaves, weight=100)]
    events += [VertexEvent("g", "x" * 900_000, 41), VertexEvent("y" * 900_000, "x" * 900_000, 0)]
    # JSON takes six bytes for each of these.
    a, b, c = (letter * 65_000 for letter in "\1\2\3")
    events += [VertexEvent(a, b, 0), VertexEvent(a, c, 1, neighbors=[b])]

    found = sent(events, tmp_path, framing)
    assert max(len(key + message) for pairs in found.values() for key, message in pairs) <= LIMIT
    records = {n: [parsed(n, m, framing) for _, m in pairs] for n, pairs in found.items()}
    [hub] = [r for r in records["decisions"] if r["vertex_id"] == "hub"]
    rest = [json.loads(r["payload"]) for r in records["rejected"] if r["vertex_id"] == "hub"]
    assert 0 < len(hub["raised"]) < 40
    assert hub["raised"] + [name for names in sorted(rest) for name in names] == leaves
    assert sum("vertex_id cut from 900,000" in r["message"] for r in records["rejected"]) == 2
    diverted = [r for r in records["rejected"] if "record for matching" in r["message"]]
    assert (len(diverted), len(records["matching"])) == ((1, 40) if framing == "json" else (0, 41))


def test_a_sink_keeps_to_the_producers_limit(tmp_path):
    events = [VertexEvent("g", f"{i:01000}", i, neighbors=["hub"]) for i in range(50)]
    events += [VertexEvent("g", "hub", 50, weight=100), VertexEvent("g", "x" * 70_000, 51)]
    found = sent(events, tmp_path, config={"max.request.size": "20000"})
    assert 15_000 < max(len(key + m) for pairs in found.values() for key, m in pairs) < 20_000


def test_encode_records_cuts_a_rejection_only_if_it_must():
    fits = Rejection(None, "UNDECODABLE", "noise", None, None, None, bytes(512 * 1024))
    cut = fits._replace(message="noise (payload cut from 2,000,000 to 524,288 bytes)")
    huge = Rejection("g" * LIMIT, "r", "m" * LIMIT, 1, "v" * LIMIT, "n" * LIMIT, bytes(LIMIT))
    encode = MessageEncoder("rejected").encode
    with beam.Pipeline("FnApiRunner") as pipeline:
        given = pipeline | beam.Create([fits, fits._replace(payload=bytes(2_000_000))])
        assert_that(given | EncodeRecords("rejected"), equal_to([encode(fits), encode(cut)]))
        messages = pipeline | "Huge" >> beam.Create([huge]) | "Cut" >> EncodeRecords("rejected")
        assert_that(messages | beam.Map(lambda m: len(m) <= LIMIT), equal_to([True]), "Huge fits")
