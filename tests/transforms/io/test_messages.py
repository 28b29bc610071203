from types import SimpleNamespace

import apache_beam as beam
from apache_beam.testing.util import assert_that, equal_to

from ocvc_transforms import DecodeVertexEvents, EncodeRecords, PrimalDual, Rejection, VertexEvent
from ocvc_transforms.formats.messages.codec import MessageEncoder
from ocvc_transforms.transforms.io.topics import MAX_PAYLOAD_BYTES, cut_payload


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


def test_a_rejection_always_fits_a_topic():
    fits = Rejection(None, "UNDECODABLE", "noise", None, None, None, bytes(MAX_PAYLOAD_BYTES))
    assert cut_payload(fits) == fits
    cut = cut_payload(fits._replace(payload=bytes(2_000_000)))
    assert cut == fits._replace(message="noise (payload cut from 2,000,000 to 524,288 bytes)")
