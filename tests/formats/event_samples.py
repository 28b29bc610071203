"""Events, and files of them written by other libraries than ours."""

import io
import json
from datetime import UTC, datetime

import fastavro
import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import strategies as st

from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.formats.avro.container import encode_long
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.formats.edges import frames
from ocvc_transforms.formats.edges.records import Edge, read_edge
from ocvc_transforms.formats.inputs import ReadOptions, read_tables
from ocvc_transforms.interop.keywords import EdgeKeywords

NOON = datetime(2024, 5, 17, 12, 0, 0, 250_000, tzinfo=UTC)
SYNC = b"0123456789abcdef"

TEXT = st.text(max_size=6) | st.sampled_from(
    ["=1+1", "-1", "'", "'=", " @x", "007", "2024-01-01", "null", 'a"b,\r\n', "\\", "\u2028", "\0"]
)
EVENTS = st.builds(
    VertexEvent,
    graph_id=TEXT,
    vertex_id=TEXT,
    sequence=st.none() | st.integers(-(2**63), 2**63 - 1),
    event_time=st.none() | st.datetimes(timezones=st.just(UTC)),
    neighbors=st.lists(TEXT, max_size=3),
    weight=st.floats(allow_nan=False),
    side=st.sampled_from([None, "LEFT", "RIGHT"]),
    kind=st.sampled_from(["ARRIVAL", "DEPARTURE", "CLOSE"]),
)


def path_events(count, graph_id="g"):
    return [
        VertexEvent(graph_id, f"v{i}", i, None, [f"v{i - 1}"] if i else []) for i in range(count)
    ]


def comparable(events):
    return [
        event._replace(neighbors=list(event.neighbors)) if isinstance(event, VertexEvent) else event
        for event in events
    ]


def read(patterns, **options):
    tables = read_tables(patterns, ReadOptions(**options))
    return comparable(event for table in tables for event in table_to_events(table))


def record(**types):
    fields = [{"name": name, "type": kind} for name, kind in types.items()]
    return {"type": "record", "name": "topLevelRecord", "fields": fields}


def array(items):
    return {"type": "array", "items": items}


def write_avro(path, records, schema=None, **options):
    records = [one._asdict() if isinstance(one, VertexEvent) else one for one in records]
    with path.open("wb") as file:
        fastavro.writer(file, schema or avro_schema("events"), records, sync_marker=SYNC, **options)
    return path


def write_raw_avro(path, schema, blocks, codec="null"):
    """A container around any bytes: ``blocks`` are pairs of a record count and stored data."""
    header = io.BytesIO()
    metadata = {"avro.schema": json.dumps(schema).encode(), "avro.codec": codec.encode()}
    fastavro.schemaless_writer(header, {"type": "map", "values": "bytes"}, metadata)
    body = [encode_long(count) + encode_long(len(data)) + data + SYNC for count, data in blocks]
    path.write_bytes(b"".join([b"Obj\x01", header.getvalue(), SYNC, *body]))
    return path


def encoded(schema, records):
    data = io.BytesIO()
    for one in records:
        fastavro.schemaless_writer(data, schema, one)
    return data.getvalue()


def write_jsonl(path, records):
    records = [one._asdict() if isinstance(one, VertexEvent) else one for one in records]
    path.write_text("".join(json.dumps(one, default=str) + "\n" for one in records))
    return path


def write_parquet(path, events, **options):
    types = {
        "graph_id": pa.string(),
        "vertex_id": pa.string(),
        "sequence": pa.int64(),
        "event_time": pa.timestamp("us", "UTC"),
        "neighbors": pa.list_(pa.string()),
        "weight": pa.float64(),
        "side": pa.string(),
        "kind": pa.string(),
    }
    table = pa.Table.from_pylist([event._asdict() for event in events], pa.schema(types))
    pq.write_table(table, path, **options)
    return path


def edge_from_record(record, fields, place, payload=None):
    """The record's event, or its refusal."""
    edge = read_edge(record, fields, place, payload)
    return edge.event() if isinstance(edge, Edge) else edge


def events_from_table(table, *columns, **keywords):
    """The table's events, as ``solve_edges`` reads them under these arguments."""
    return frames.events_from_table(table, EdgeKeywords(*columns, **keywords).edge_fields())
