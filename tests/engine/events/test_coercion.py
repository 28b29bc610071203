"""Objects take the names and values that files do, and no value raises."""

import dataclasses
import logging
import math
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType, SimpleNamespace
from uuid import UUID

import apache_beam as beam
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.tables import events_to_table

NOON = datetime(2024, 5, 17, 12, tzinfo=UTC)
GOOD = {"graph_id": "g", "vertex_id": "v", "sequence": 0}


class Hostile:
    def __repr__(self):
        raise RuntimeError

    def __iter__(self):
        raise RuntimeError

    def __eq__(self, _):
        raise RuntimeError

    def tolist(self):
        raise RuntimeError


def slotted(**fields):
    return dataclasses.make_dataclass("Event", list(fields), slots=True)(**fields)


def mapping(**fields):
    return MappingProxyType(fields)


def table(**fields):
    return pa.Table.from_pylist([fields])


SHAPES = [dict, beam.Row, SimpleNamespace, slotted, mapping, table]


@pytest.mark.parametrize("shape", SHAPES)
def test_names_match_as_in_files(shape):
    events = [
        shape(GraphId="g", vertexId="a", sequence=0, Weight=5),
        shape(GraphId="g", vertexId="b", sequence=1, Weight=3, neighbours=["a"]),
    ]
    [summary] = ocvc.solve(events, algorithm="greedy").summaries
    assert (summary.edges, summary.cover_cost) == (1, 3)


@pytest.mark.parametrize("shape", SHAPES)
def test_ignored_fields_are_logged_once(shape, caplog):
    name = f"friends_of_{shape.__name__}"
    with caplog.at_level(logging.WARNING, "ocvc"):
        for more in {}, {}, {"weight": 2}:
            ocvc.solve([shape(**GOOD, **more, **{name: ["u"]})] * 3)
    assert [name in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("shape", SHAPES)
def test_two_names_for_one_field_are_refused(shape):
    [rejection] = ocvc.solve([shape(**GOOD, Weight=1, WEIGHT=2)]).rejected
    assert "Weight, WEIGHT could each be weight: keep one" in rejection.message


def test_a_property_wins_over_the_attribute_behind_it():
    class Event(SimpleNamespace):
        weight = property(lambda self: self._weight / 100)

    assert ocvc.solve([Event(**GOOD, _weight=250)]).potentials[0].weight == 2.5


def test_one_dict_may_be_changed_and_yielded_again():
    def events():
        event = {"graph_id": "g", "neighbors": []}
        for number in range(100):
            event |= {"vertex_id": number, "sequence": number}
            yield event
            event["neighbors"][:] = [number]

    [summary] = ocvc.solve(events()).summaries
    assert (summary.vertices, summary.edges) == (100, 99)


@pytest.mark.parametrize(
    ("field", "value", "read"),
    [
        ("weight", "2.5", 2.5),
        ("weight", "Infinity", math.inf),
        ("weight", Fraction(5, 2), 2.5),
        ("weight", np.float32(2.5), 2.5),
        ("weight", pd.NA, None),
        ("sequence", "12", 12),
        ("sequence", 2.0**60, 2**60),
        ("vertex_id", UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        ("vertex_id", np.float32(7), "7"),
        ("neighbors", np.array([1, 2]), ["1", "2"]),
        ("side", pd.NA, None),
        ("event_time", "2024-05-17T14:00:00+02:00", NOON),
        ("event_time", np.datetime64("2024-05-17T12"), NOON),
        ("event_time", np.datetime64("2024-05-17T12:00:00.000000999"), NOON),
        ("event_time", pd.Timestamp(NOON), NOON),
        ("event_time", beam.utils.timestamp.Timestamp.from_utc_datetime(NOON), NOON),
        ("event_time", date(2024, 5, 17), NOON.replace(hour=0)),
        ("event_time", pd.NaT, None),
        ("event_time", np.datetime64("NaT"), None),
    ],
)
def test_values_that_are_read(field, value, read):
    [row] = events_to_table([{field: value}]).to_pylist()
    assert (row[field], row["reason"]) == (read, None)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("weight", "1e400"),
        ("weight", Decimal("1e400")),
        ("vertex_id", np.float32(2**25)),
        ("vertex_id", 2.0**53),
        ("event_time", np.datetime64(10**15, "D")),
        ("event_time", "05/06/2024"),
    ],
)
def test_values_that_would_lose_their_meaning_are_refused(field, value):
    [row] = events_to_table([{field: value}]).to_pylist()
    assert row["message"].startswith(field)


@pytest.mark.parametrize("field", ocvc.VertexEvent._fields)
def test_no_value_of_any_field_raises(field):
    cycle = []
    cycle.append(cycle)
    values = [
        *(pd.NaT, pd.NA, np.nan, math.inf, Decimal("sNaN"), Decimal("1e999999"), 1j, 10**5000),
        *(np.timedelta64(1, "D"), np.timedelta64("NaT"), np.array(1), np.ones((2, 2))),
        *(
            pd.Timestamp.max,
            pd.Series([1, None]),
            datetime.max,
            datetime.min,
            np.datetime64(1, "as"),
        ),
        *(Hostile(), [Hostile()], cycle, {1: 2}, object, "9" * 5000, "\ud800", bytearray(b"x")),
    ]
    for value in values:
        for shape in dict, ocvc.VertexEvent:
            outputs = ocvc.solve([shape(**GOOD | {field: value})])
            assert len(outputs.decisions) + len(outputs.rejected) == 1


def test_an_object_that_is_no_event_is_refused_whatever_it_does():
    assert [one.reason for one in ocvc.solve([Hostile()]).rejected] == ["UNDECODABLE"]


@pytest.mark.parametrize("kind", [pa.timestamp("s"), pa.timestamp("ms", "UTC"), pa.date64()])
def test_a_table_may_hold_times_past_pythons(kind):
    times = pa.array([0, 86_400_000 * 10**7, 86_400_000 * 10**11], kind)
    events = pa.table(
        {"graph_id": ["g"] * 3, "vertex_id": [*"abc"], "event_time": times, "unused": times}
    )
    outputs = ocvc.solve(events, order="event-time")
    assert outputs.decisions[0].vertex_id == "a"
    assert len(outputs.decisions) + len(outputs.rejected) == 3
    assert outputs.rejected[-1].message.startswith("event_time must be within")
