"""The same rows give the same events, by every way in.

docs/reference/edges.md lists the exceptions too.
"""

import csv
import io
import json
import math
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import apache_beam as beam
import fastavro
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.utils.timestamp import Timestamp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.tables import events_to_table, table_to_events
from ocvc_transforms.formats.edges.records import EdgeFields
from ocvc_transforms.formats.messages.codec import MessageDecoder
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.values.ids import to_id
from ocvc_transforms.values.times import to_time
from tests.formats.event_samples import edge_from_record, events_from_table, read
from tests.transforms.io.test_edges import shuffled_by_hand

EAST = timezone(timedelta(hours=5, minutes=30))
MINUTE, DAY = timedelta(minutes=1), timedelta(days=1)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def text(pattern, zone=UTC):
    return lambda moment: moment.astimezone(zone).strftime(pattern)


# Each spells a number as an id, and says what that id is.
IDS = {
    "int": (int, str),
    "large": (lambda n: 2**62 + n, lambda n: str(2**62 + n)),
    "negative": (lambda n: -n, lambda n: str(-n)),
    "float": (float, str),
    "decimal": (lambda n: Decimal(f"{n}.00"), str),
    "numpy": (np.int32, str),
    "digits": (str, str),
    "zeros": ("00{}".format, "00{}".format),
    "version": ("1.{}00".format, "1.{}00".format),
    "padded": (" v {} ".format, "v {}".format),
    "accent": ("e\u0301{}".format, "é{}".format),
    "bytes": (lambda n: b"v%d" % n, "v{}".format),
    "uuid": (lambda n: UUID(int=n), lambda n: str(UUID(int=n))),
}
# Each has a step that it can tell apart, the name of its column, and an order of day and month.
TIMES = {
    "datetime": (lambda moment: moment, MINUTE),
    "naive": (lambda moment: moment.replace(tzinfo=None), MINUTE),
    "day": (datetime.date, DAY),
    "pandas": (pd.Timestamp, MINUTE),
    "numpy": (lambda moment: np.datetime64(moment.replace(tzinfo=None), "ns"), MINUTE),
    "beam": (Timestamp.from_utc_datetime, MINUTE),
    "iso": (lambda moment: moment.astimezone(EAST).isoformat(), MINUTE),
    "bigquery": (text("%Y-%m-%d %H:%M:%S UTC"), MINUTE),
    "slashes": (text("%Y/%m/%d %H:%M"), MINUTE),
    "day and zone": (text("%Y-%m-%d+00:00"), DAY),
    "javascript": (text("%a %b %d %Y %H:%M:%S GMT%z (India Standard Time)", EAST), MINUTE),
    "gmt": (text("%d %b %Y %H:%M GMT %z", EAST), MINUTE),
    "mail": (text("%a, %d %b %Y %H:%M:%S %z", EAST), MINUTE),
    "words": (text("%B %d, %Y %I:%M %p"), MINUTE),
    "dmy": (text("%d.%m.%Y, %H:%M"), MINUTE, "time", "dmy"),
    "mdy": (text("%m/%d/%y %I:%M %p"), MINUTE, "time", "mdy"),
    "seconds": (lambda moment: int(moment.timestamp()), MINUTE),
    "seconds as text": (lambda moment: f"{moment.timestamp():.1f}", MINUTE),
    "float": (datetime.timestamp, timedelta(seconds=0.25)),
    "ms": (lambda moment: int(moment.timestamp()) * 10**3, MINUTE),
    "us": (lambda moment: int(moment.timestamp()) * 10**6, MINUTE),
    "ns": (lambda moment: int(moment.timestamp()) * 10**9, MINUTE),
    "compact day": (lambda moment: int(f"{moment:%Y%m%d}"), DAY, "date"),
    "compact": (text("%Y%m%d%H%M%S"), MINUTE),
    "spreadsheet": (lambda moment: (moment - EPOCH) / DAY + 25_569, DAY / 4, "date"),
    "year": (lambda moment: moment.year, None, "year"),
}
if hasattr(Timestamp, "nanos"):
    TIMES["beam ns"] = (lambda t: Timestamp.from_utc_datetime(t).to_precision(9), MINUTE)
_AVRO = {int: "long", float: "double", str: "string", bytes: "bytes"}


def as_json(value):
    if isinstance(value, Timestamp):
        return value.to_rfc3339()
    if isinstance(value, Decimal | np.integer):
        return float(value)
    return value.decode() if isinstance(value, bytes) else str(value)


def as_arrow(rows):
    """Arrow has no type for Beam's Timestamp."""
    plain = [{k: as_json(v) if isinstance(v, Timestamp) else v for k, v in r.items()} for r in rows]
    return pa.Table.from_pylist(plain)


def avro_schema_of(row):
    def kind(value):
        if isinstance(value, datetime) and value.tzinfo:
            return {"type": "long", "logicalType": "timestamp-micros"}
        return _AVRO.get(type(value))

    types = {name: kind(value) for name, value in row.items()}
    fields = [{"name": name, "type": kind} for name, kind in types.items()]
    return {"type": "record", "name": "Row", "fields": fields} if all(types.values()) else None


def files_of(rows, folder):
    lines = [json.dumps(row, default=as_json) for row in rows]
    (folder / "t.jsonl").write_text("\n".join(lines))
    with (folder / "t.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(map(json.loads, lines))
    pq.write_table(as_arrow(rows), folder / "t.parquet")
    if schema := avro_schema_of(rows[0]):
        with (folder / "t.avro").open("wb") as file:
            fastavro.writer(file, schema, rows)
    return sorted(folder.iterdir())


def edges_by_every_way(rows, folder, **options):
    """Each way's events. Those that read rows as they come are then put in order of time."""
    flags = GraphFileOptions(graph_id="g", **options)
    fields = EdgeFields.from_options(flags)
    ways = {
        path.name: read(path, graph=GraphFileOptions(graph_id="g", lasting=True, **options))
        for path in files_of(rows, folder)
    }
    frame = events_from_table(as_arrow(rows), graph_id="g", **options)
    ways["frame"] = list(table_to_events(frame.events))
    decoder = MessageDecoder("json", arrival="edges", graph_id="g", **options)
    streams = {
        "dicts": [edge_from_record(row, fields, "") for row in rows],
        "rows": [edge_from_record(beam.Row(**row), fields, "") for row in rows],
        "json": [decoder.decode(json.dumps(row, default=as_json).encode()) for row in rows],
    }
    if schema := avro_schema_of(rows[0]):
        (folder / "row.avsc").write_text(json.dumps(schema))
        decoder = MessageDecoder(
            "binary", str(folder / "row.avsc"), arrival="edges", graph_id="g", **options
        )
        streams["avro"] = [decoder.decode(encoded(schema, row)) for row in rows]
    return ways | {n: sorted(events, key=lambda e: e.event_time) for n, events in streams.items()}


def encoded(schema, row):
    fastavro.schemaless_writer(body := io.BytesIO(), schema, row)
    return body.getvalue()


@pytest.mark.parametrize("time", TIMES)
@settings(max_examples=2, deadline=None, phases=[Phase.generate])
@given(
    ends=st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), min_size=1, max_size=6),
    steps=st.permutations(range(6)),
    year=st.integers(2002, 2030),
    bipartite=st.booleans(),
)
def test_rows_give_the_same_events_by_every_way(
    tmp_path_factory, time, ends, steps, year, bipartite
):
    spell_id, meant = list(IDS.values())[list(TIMES).index(time) % len(IDS)]
    spell_time, step, name, order = (*TIMES[time], *("time", None)[len(TIMES[time]) - 2 :])
    start = datetime(year, 1, 1, tzinfo=UTC)
    moments = [start + n * 47 * step if step else start.replace(year=year + n) for n in steps]
    rows = [
        {"src": spell_id(u), "dst": spell_id(v), name: spell_time(moment)}
        for (u, v), moment in zip(ends, moments, strict=False)
    ]
    left, right = ("L:", "R:") if bipartite else ("", "")
    expected = sorted(
        (moment, left + meant(u), [right + meant(v)], "LEFT" if bipartite else None, "g", "EDGE")
        for (u, v), moment in zip(ends, moments, strict=False)
    )
    folder, options = tmp_path_factory.mktemp("ways"), {"bipartite": bipartite, "date_order": order}
    for way, events in edges_by_every_way(rows, folder, **options).items():
        found = [
            (e.event_time, e.vertex_id, e.neighbors, e.side, e.graph_id, e.kind) for e in events
        ]
        assert found == expected, way

    flags = GraphFileOptions(graph_id="g", **options)
    arrivals = read(folder / "t.parquet", graph=flags)
    for bundle in rows, [as_arrow(rows)]:
        assert shuffled_by_hand([bundle], EdgeFields.from_options(flags), 1)[:2] == (arrivals, [])


@pytest.mark.parametrize("kind", IDS)
def test_events_and_arrays_spell_an_id_as_rows_do(kind):
    spell, meant = IDS[kind]
    # An exception: an event's id is taken as it stands, with its spaces and its accents.
    expected = spell(7) if kind in ("padded", "accent") else meant(7)
    [event] = table_to_events(events_to_table([{"vertex_id": spell(7), "neighbors": [spell(7)]}]))
    assert (event.vertex_id, event.neighbors, to_id(spell(7))) == (expected, [expected], expected)


@pytest.mark.parametrize("kind", TIMES)
def test_events_spell_a_date_as_rows_do(kind):
    spell, _, *more = TIMES[kind]
    moment = datetime(2024, 1, 1, tzinfo=UTC)
    value = spell(moment)
    if not str(value).replace(".", "", 1).isdigit():
        assert to_time(value, None, *more[1:]) == moment.timestamp() * 10**6
    elif "." not in str(value):  # An exception: an event's bare number counts microseconds.
        assert to_time(value) == int(value)


@pytest.mark.parametrize("weight", [-1.0, math.nan, 1e-320, 1e300])
def test_arrays_refuse_the_weights_that_events_do(weight):
    assert ocvc.solve([ocvc.VertexEvent("g", "a", 0, weight=weight)]).rejected
    with pytest.raises(ocvc.OcvcError, match="weight"):
        ocvc.solve_arrays([0, 0], [], weights=[weight])


@pytest.mark.parametrize(
    ("rows", "in_a_file", "alone"),
    [
        # A whole text file shows what saving did to its numbers, and what stands for no value.
        ([("1,200", "7", 1)], ("1200", "7", 1), ("1,200", "7", 1)),
        ([("NA", "7", 1), ("8", "7", 2)], ("8", "7", 2), ("NA", "7", 1)),
        # A file's id may be any single value.
        ([(1.5, 2.5, 1)], ("1.5", "2.5", 1), "INVALID_FIELD"),
        # One value shows the unit, or the order of day and month, of its whole column.
        ([(1, 2, 5000), (3, 4, 10**12)], ("1", "2", 5), ("1", "2", 5000)),
        ([(1, 2, "02/01/1970"), (3, 4, "31/01/1970")], ("1", "2", 86_400), "INVALID_FIELD"),
        # A counter passes through numbers that look like days.
        ([(1, 2, 19700102)], ("1", "2", 86_400), ("1", "2", 19700102)),
        ([(1, 2, 25569.5)], ("1", "2", 43_200), ("1", "2", 25569.5)),
    ],
)
def test_the_exceptions_are_what_only_a_whole_column_shows(tmp_path, rows, in_a_file, alone):
    def brief(event):
        if isinstance(event, ocvc.InvalidEvent):
            return event.reason
        return event.vertex_id, *event.neighbors, event.event_time.timestamp()

    rows = [dict(zip(("src", "dst", "ts"), row, strict=True)) for row in rows]
    files_of(rows, tmp_path)
    assert brief(read(tmp_path / "t.csv", graph=GraphFileOptions(arrival="edges"))[0]) == in_a_file
    assert brief(edge_from_record(rows[0], EdgeFields(), "")) == alone


def test_a_date_may_be_split_over_fields(tmp_path):
    rows = [{"src": 1, "dst": 2, "year": 2024, "month": 5, "day": day} for day in (18, 17)]
    for way, events in edges_by_every_way(rows, tmp_path).items():
        assert [f"{e.event_time:%F}" for e in events] == ["2024-05-17", "2024-05-18"], way
    events = events_from_table(as_arrow([*rows, rows[0] | {"day": 32}, rows[0]])).events
    assert events["reason"].to_pylist() == [None, None, None, "INVALID_FIELD"]


def test_javascript_dates_keep_the_sign_of_their_zone(tmp_path):
    (tmp_path / "zones.csv").write_text(
        "src,dst,time\n"
        "c,d,Fri May 17 2024 09:00:00 GMT+0000\n"
        "a,b,Fri May 17 2024 09:30:00 GMT+0100\n"
    )
    assert [event.vertex_id for event in read(tmp_path / "zones.csv")] == [*"abcd"]


def test_typed_text_is_not_respelled_as_numbers(tmp_path):
    for path in files_of([{"src": "1.100", "dst": "1100"}], tmp_path):
        if path.suffix != ".csv":
            assert [event.vertex_id for event in read(path)] == ["1.100", "1100"], path


def test_nan_is_a_missing_weight_in_every_typed_table_of_vertices(tmp_path):
    (tmp_path / "vertices").mkdir()
    (tmp_path / "e.csv").write_text("src,dst\na,b\n")
    rows = [{"id": "a", "weight": math.nan}, {"id": "b", "weight": 2.0}]
    for path in files_of(rows, tmp_path / "vertices"):
        if path.suffix != ".csv":
            events = read(tmp_path / "e.csv", graph=GraphFileOptions(vertices=str(path)))
            assert [event.weight for event in events] == [1, 2], path
