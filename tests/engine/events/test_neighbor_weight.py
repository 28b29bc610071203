import json
from collections import namedtuple

import fastavro
import pyarrow as pa
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events import WeightedEdge
from ocvc_transforms.engine.events.batch import REFUSED, decode_batch
from ocvc_transforms.engine.events.batching import split_by_graph, split_events
from ocvc_transforms.engine.events.tables import as_event_table, event_tables, events_to_table
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.native.columns import join_columns
from tests.formats.event_samples import read

EDGE = WeightedEdge("g", "a", 0, None, ["b"], 2.0, None, ocvc.Kind.EDGE, 5.0)
PLAIN = ocvc.VertexEvent(*EDGE[:-1])


def batch_of(event):
    [(_, batch)] = split_by_graph(*event_tables([event]))
    return decode_batch(batch.to_bytes())


@pytest.mark.parametrize(
    "event",
    [
        EDGE,
        EDGE._asdict(),
        PLAIN._asdict() | {"neighbourWeight": "5"},
        namedtuple("Mine", EDGE._fields)(*EDGE),
        pa.Table.from_pylist([EDGE._asdict()]),
    ],
)
def test_it_reaches_the_batch(event):
    [(_, plain)] = split_events([EDGE])
    assert batch_of(event).to_bytes() == plain.to_bytes()
    assert (plain.neighbor_weight_of(0), batch_of(PLAIN).neighbor_weight_of(0)) == (5, 1)


@pytest.mark.parametrize("weight", [-1, float("nan"), 1e300, 1e-320, "dear", True])
def test_it_is_checked_as_a_weight_is(weight):
    [(_, batch)] = split_events([EDGE._replace(neighbor_weight=weight)])
    _, reason, message, payload = batch.names(0)
    _, own_reason, own_message, _ = batch_of(PLAIN._replace(weight=weight)).names(0)
    assert (batch.fields(0)[-1], reason, message) == (
        REFUSED,
        own_reason,
        b"neighbor_" + own_message,
    )
    assert "neighbor_weight" in json.loads(payload)


def test_batches_and_tables_from_before_it_still_load():
    batch = batch_of(PLAIN)
    stored = join_columns([b"\x02", *[column.to_bytes() for column in batch.columns()[:-1]]])
    assert decode_batch(stored).to_bytes() == batch.to_bytes()
    table = events_to_table([PLAIN, "no event"])
    assert as_event_table(table.drop_columns("neighbor_weight")) == table


def test_a_file_has_the_field_only_if_its_events_do(tmp_path):
    ocvc.write_events([PLAIN, EDGE], path := tmp_path / "e.avro")
    assert [getattr(event, "neighbor_weight", 1) for event in read(str(path))] == [1, 5]
    with path.open("rb") as file:
        assert len(list(fastavro.reader(file, avro_schema("events")))) == 2
    ocvc.write_events([PLAIN], path)
    with path.open("rb") as file:
        assert tuple(next(fastavro.reader(file))) == PLAIN._fields
    with pytest.raises(ocvc.InputError, match="give the first event one too"):
        ocvc.write_events([events_to_table([PLAIN]), EDGE], path)
