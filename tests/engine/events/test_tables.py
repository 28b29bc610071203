from datetime import UTC, datetime
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events import tables
from ocvc_transforms.engine.events.coercion import coerce, fields_of
from ocvc_transforms.engine.events.tables import EVENT_TABLE, event_table, events_to_table

FIELDS = ocvc.VertexEvent._fields
IDS = st.text(max_size=20) | st.integers()
ODD = st.sampled_from(
    [None, True, b"ok", b"\xff", "\ud800", 1.5, 2**63, -(2**63), 10**400, {}, np.int32(3), "x"]
)
USUAL = {
    "graph_id": IDS,
    "vertex_id": IDS,
    "sequence": st.integers(0, 9),
    "event_time": st.datetimes(timezones=st.sampled_from([None, UTC])),
    "neighbors": st.lists(IDS | IDS | ODD, max_size=4) | st.tuples(IDS) | st.frozensets(IDS),
    "weight": st.floats(allow_nan=False) | st.integers(0, 9) | st.just(Decimal("0.5")),
    "side": st.sampled_from([*ocvc.Side, "LEFT"]),
    "kind": st.sampled_from([*ocvc.Kind, "CLOSE"]),
}
VALUES = {
    name: st.booleans().flatmap(lambda odd, usual=usual: usual | ODD if odd else usual)
    for name, usual in USUAL.items()
}
EVENTS = (
    st.builds(ocvc.VertexEvent, **VALUES)
    | st.fixed_dictionaries({}, optional=VALUES)
    | st.builds(SimpleNamespace, **VALUES)
    | ODD
)


@given(st.lists(EVENTS, max_size=12))
def test_columns_equal_what_arrow_makes_of_the_coerced_values(events):
    coerced = []
    for values, no_event in map(fields_of, events):
        row, bad_value = coerce(values)
        coerced.append((row, no_event or bad_value))
    columns = {name: [row[i] for row, _ in coerced] for i, name in enumerate(FIELDS)}
    for name in "reason", "message", "payload":
        columns[name] = [getattr(fault, name, None) for _, fault in coerced]
    table = events_to_table(events)
    table.validate(full=True)
    assert table.schema == EVENT_TABLE
    assert table.equals(event_table(**columns))


@pytest.mark.parametrize(
    ("field", "value", "stored"),
    [
        ("vertex_id", 7, "7"),
        ("vertex_id", np.int64(7), "7"),
        ("vertex_id", "é".encode(), "é"),
        ("neighbors", ("é", None, 7), ["é", "7"]),
        ("weight", 2, 2.0),
        ("sequence", 3.0, 3),
        ("event_time", datetime(2024, 5, 17), datetime(2024, 5, 17, tzinfo=UTC)),
    ],
)
def test_values_of_other_types_are_converted(field, value, stored):
    [row] = events_to_table([{field: value}]).to_pylist()
    assert row == {**dict.fromkeys(EVENT_TABLE.names), field: stored}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("vertex_id", True),
        ("vertex_id", "\ud800"),
        ("neighbors", "ab"),
        ("neighbors", ["a", 1.5]),
        ("sequence", 2**63),
        ("event_time", 1.5),
        ("weight", 10**400),
    ],
)
def test_a_bad_value_refuses_its_row_and_spares_the_next(field, value):
    good = {"graph_id": "g", "vertex_id": "v", "sequence": 1, "neighbors": ["u"], "weight": 2.0}
    first, bad, last = events_to_table([good, {**good, field: value}, good]).to_pylist()
    assert first == last == {**dict.fromkeys(EVENT_TABLE.names), **good}
    assert bad[field] is None
    assert bad["message"].startswith(f"{field} must be")


def test_much_text_goes_into_several_arrays(monkeypatch):
    events = [ocvc.VertexEvent("g", str(i), i, neighbors=["x" * 40]) for i in range(10)] + [None]
    whole = events_to_table(events)
    monkeypatch.setattr(tables, "_TEXT_BYTES_PER_PIECE", 100)
    pieces = events_to_table(events)
    assert pieces["neighbors"].num_chunks == 4
    assert pieces.equals(whole)
