from datetime import UTC, datetime

import pytest

from ocvc_transforms.engine.events import InvalidEvent, VertexEvent
from ocvc_transforms.formats.edges.records import EdgeFields
from ocvc_transforms.formats.tables.options import GraphFileOptions
from tests.formats.event_samples import edge_from_record

NOON = datetime(2024, 5, 17, 12, tzinfo=UTC)


def event(record, **flags):
    fields = EdgeFields.from_options(GraphFileOptions(**flags), "calls")
    return edge_from_record(record, fields, "topic", b"sent")


@pytest.mark.parametrize(
    "record",
    [
        {"src": "a", "dst": 7},
        {"To": 7.0, "From": " a ", "note": "x"},
        {"id": 1, "source_id": b"a", "target_id": "7", "weight": 3},
        {"user": "a", "friend": 7, "rating": 5},
    ],
)
def test_ends_are_found_by_their_names(record):
    assert event(record) == VertexEvent("calls", "a", None, None, ["7"], kind="EDGE")


@pytest.mark.parametrize(
    "time",
    [NOON, "2024-05-17T14:00:00+02:00", 1715947200, "1715947200.0", 1715947200_000, 1715947200e9],
)
def test_times_are_read_in_any_spelling_and_unit(time):
    assert event({"u": 1, "v": 2, "ts": time}).event_time == NOON


def test_flags_name_the_fields():
    record = {"A": 1, "b": 1, "ts": "soon", "on": "17/05/2024 12:00", "region": "eu"}
    flags = {"source_column": "a", "target_column": "b", "graph_column": "region"}
    assert event(record, **flags, time_column="none")[:4] == ("eu", "1", None, None)
    sided = event(record, **flags, time_column="on", date_order="dmy", bipartite=True)
    assert sided == VertexEvent("eu", "L:1", None, NOON, ["R:1"], 1, "LEFT", "EDGE")


@pytest.mark.parametrize(
    ("record", "reason", "message"),
    [
        ({"src": "a", "user": "b"}, "MISSING_ID", "--source-column src --target-column user"),
        ({"error": "down", "host": "h1"}, "MISSING_ID", "which two of ['error', 'host']"),
        ({"src": "a", "dst": ""}, "MISSING_ID", "the target is missing"),
        ({"src": 1.5, "dst": "b"}, "INVALID_FIELD", "the source must be text or a whole number"),
        ({"src": "a" * 70_000, "dst": "b"}, "LIMIT_EXCEEDED", "65,536 bytes"),
        ({"src": "a", "dst": "b", "time": "soon"}, "INVALID_FIELD", "the time must be a date"),
        ({"src": "a", "dst": "b", "time": 1, "ts": 2}, "INVALID_FIELD", "--time-column"),
        ({"user": 1, "item": 1}, "INVALID_FIELD", "--bipartite"),
        (["a", "b"], "MISSING_ID", "no named fields"),
    ],
)
def test_a_record_that_is_no_edge_is_refused_with_its_payload(record, reason, message):
    refused = event(record)
    assert refused == InvalidEvent(reason, refused.message, b"sent", "calls")
    assert message in refused.message


def test_a_day_may_name_the_graph():
    assert event({"u": 1, "v": 2, "on": NOON.date()}, graph_column="on").graph_id == "2024-05-17"
