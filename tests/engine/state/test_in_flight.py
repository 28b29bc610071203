"""A savepoint also holds the elements that were between two steps. Release 0.1.0 pickled these."""

import gzip
import pickle
from pathlib import Path

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.batch import MISSING, decode_batch
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import chunks_to_table
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from tests.engine.stored.write import assert_same_facts, facts


@pytest.fixture(scope="module")
def released():
    fixture = Path(__file__).parents[1] / "stored" / "in-flight-0.1.0.pickle.gz"
    return pickle.loads(gzip.decompress(fixture.read_bytes()))


def test_chunks_and_records_load(released):
    assert {chunk.output for chunk in released["chunks"]} == set(RECORD_TYPES)
    for chunk, records in zip(released["chunks"], released["records"], strict=True):
        assert {type(record) for record in records} == {RECORD_TYPES[chunk.output]}
        assert chunk.records() == records
        assert list(chunk.timestamps()) == [MISSING] * len(records)
        table = chunks_to_table(chunk.output, [chunk, pickle.loads(pickle.dumps(chunk))])
        assert table.to_pylist() == [record._asdict() for record in records * 2]


def test_events_and_batches_load(released):
    assert {type(event) for event in released["events"]} == {ocvc.VertexEvent}
    assert released["invalid"].reason is ocvc.Reason.UNDECODABLE
    live = LiveGraph("g", Options(seed=1))
    found = facts([*live.offer(decode_batch(released["batch"])), *live.end("END_OF_INPUT")])
    stored = facts(chunk for chunk in released["chunks"] if chunk.output != "status")
    assert_same_facts(found, stored)
