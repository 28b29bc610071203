import csv
import json
import random
import re
import uuid
from collections import defaultdict, namedtuple
from datetime import UTC, date, datetime
from decimal import Decimal

import apache_beam as beam
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.transforms import trigger, window
from hypothesis import given, settings
from hypothesis import strategies as st

from ocvc_transforms import Greedy, InvalidEvent, OptionError, PrimalDual, solve
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.formats.edges.records import EdgeFields
from ocvc_transforms.formats.graphs.reader import read_graph_file
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.transforms.io.edges import arrivals as steps
from ocvc_transforms.transforms.io.edges import shuffle as edge_arrivals
from ocvc_transforms.transforms.io.edges.gathering import GatheredEdges
from ocvc_transforms.transforms.io.edges.shuffle import Extent
from ocvc_transforms.transforms.io.edges.transform import EventsFromEdges
from tests.transforms.pipelines import Collected, batch_pipeline, streaming_pipeline

Call = namedtuple("Call", "caller callee ts")
CALLS = [("b", "c", 30), ("a", "b", 10), ("c", "a", 40), ("b", "a", 20), ("d", "d", 50)]
ARRIVALS = [("a", []), ("b", ["a"]), ("c", ["a", "b"]), ("d", [])]
_SEEN = defaultdict(list)


def keep(event, name, stamp=beam.DoFn.TimestampParam, where=beam.DoFn.WindowParam):
    _SEEN[name].append((event, stamp, where))


def delivered(events):
    """Each event, with its timestamp and window."""
    events | beam.Map(keep, name := uuid.uuid4().hex)
    events.pipeline.run().wait_until_finish()
    return _SEEN.pop(name, [])


def source(rows, runner="FnApiRunner"):
    # Behind a function, values reach the transform as they are and in one bundle.
    _SEEN[name := uuid.uuid4().hex] = rows
    return beam.Pipeline(runner) | beam.Impulse() | beam.FlatMap(given_rows, name)


def given_rows(_, name):
    return _SEEN.pop(name)


def events_from(rows, **options):
    return [event for event, _, _ in delivered(source(rows) | EventsFromEdges(**options))]


def in_order(events):
    return sorted(events, key=lambda event: (event.graph_id, event.sequence))


def arrivals(events):
    return [(event.vertex_id, event.neighbors) for event in in_order(events)]


def stamped(rows):
    timed = beam.Map(lambda row: window.TimestampedValue(row, row[2]))
    return source([Call(*row) for row in rows]) | timed


def shuffled_by_hand(bundles, fields, shards):
    """The transform's steps without a runner, and the most edges that one shard was sent."""
    tables, extents, refused = [], [], []
    for bundle in bundles:
        gathered = GatheredEdges(fields)
        for element in bundle:
            gathered.add(element, 0)
        refused += [event for event, _ in gathered.refused]
        if len(table := gathered.edges()):
            tables.append(table)
            extents.append(Extent.of(table, gathered.time_name))
    extent = Extent.join(extents)
    if shards:
        extent = extent._replace(edges=1000 * (shards - 1))

    def grouped(*outputs):
        groups = defaultdict(list)
        for shard, parcel in (pair for output in outputs for pair in output):
            groups[shard].append(parcel)
        return groups.values()

    ends = grouped(*(edge_arrivals.send_to_ends(table, extent) for table in tables))
    found = [edge_arrivals.find_appearances(parcels, extent) for parcels in ends]
    meetings = grouped(*(firsts for firsts, _ in found))
    numbers = [edge_arrivals.number_vertices(parcels) for parcels in meetings]
    shared = fields.bipartite and any(map(edge_arrivals.sides_share_an_id, meetings))
    events = [
        event
        for parcels in grouped(*numbers, *(offers for _, offers in found))
        for table, _ in edge_arrivals.arrivals_at_home(parcels, fields.bipartite, shared)
        for event in table_to_events(table)
    ]
    loads = [sum(len(pa.ipc.open_stream(one).read_all()) for one in group) for group in ends]
    return in_order(events), refused, max(loads, default=0)


TIMES = [
    st.integers(0, 10**4),
    st.integers(10**10, 10**12),
    st.integers(17 * 10**17, 17 * 10**17 + 3000),
    st.floats(1.6e9, 1.6e9 + 1e-4),
    st.floats(-5, 5),
    st.dates(date(1990, 1, 1), date(2030, 1, 1)).map(lambda day: int(f"{day:%Y%m%d}")),
    st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)),
]
IDS = [st.integers(0, 12), st.sampled_from(["a", "b", "ab", "B", "é", "e\u0301", "x y", " a"])]


@settings(max_examples=40, deadline=None)
@given(st.data(), st.sampled_from(TIMES), st.sampled_from(IDS), st.booleans(), st.integers(1, 4))
def test_distinct_times_give_what_the_graph_file_gives(
    tmp_path_factory, data, time, ids, bipartite, shards
):
    row = st.fixed_dictionaries({"g": st.sampled_from("pq"), "src": ids, "dst": ids, "time": time})
    rows = data.draw(st.lists(row, min_size=1, max_size=25, unique_by=lambda one: one["time"]))
    path = tmp_path_factory.mktemp("edges") / "edges.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    options = GraphFileOptions(graph_column="g", bipartite=bipartite, header=True)
    expected = in_order(table_to_events(read_graph_file(path, options).table))

    cut = data.draw(st.integers(0, len(rows)))
    bundles = [rows[cut:], [pa.Table.from_pylist(rows[:cut])]]
    assert shuffled_by_hand(bundles, EdgeFields.from_options(options), shards)[:2] == (expected, [])


def test_ties_put_sources_first_and_then_ids_however_the_rows_come():
    rows = [{"u": u, "v": v, "t": t} for u, v, t in ("za5", "yb5", "bx5", "ca6", "ay5")]
    expected = [("a", []), ("b", []), ("y", ["a", "b"]), ("z", ["a"]), ("x", ["b"]), ("c", ["a"])]
    for seed in range(6):
        random.Random(seed).shuffle(rows)
        events, *_ = shuffled_by_hand([rows[:seed], rows[seed:]], EdgeFields(), seed + 1)
        assert arrivals(events) == expected


def test_no_shard_holds_a_graphs_edges_and_repeats_do_not_pile_up(monkeypatch):
    ends = np.random.default_rng(1).integers(0, 500, (2, 20_000))
    table = pa.table({"src": ends[0], "dst": ends[1], "time": np.arange(20_000)})
    events, _, most = shuffled_by_hand([[table]], EdgeFields(), None)
    assert sum(len(event.neighbors) for event in events) == len(
        {frozenset(edge) for edge in zip(*ends, strict=True) if edge[0] != edge[1]}
    )
    assert most < 20_000 / 4
    monkeypatch.setattr(edge_arrivals, "_EDGES_PER_SHARD", 1000)
    assert shuffled_by_hand([[table]] * 3, EdgeFields(), 1)[0] == events


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda *row: dict(zip(("From", "To", "Timestamp"), row, strict=True)), {}),
        (lambda u, v, t: beam.Row(a=u, b=v, c=t), {"source": "a", "target": "B", "time": "c"}),
        (Call, {}),
        (
            lambda *row: row,
            {"source": lambda r: r[0], "target": lambda r: r[1], "time": lambda r: r[2]},
        ),
    ],
)
def test_rows_of_any_kind_become_numbered_arrivals(make, options):
    events = in_order(events_from([make(*row) for row in CALLS], **options))
    assert arrivals(events) == ARRIVALS
    assert [(event.graph_id, event.sequence) for event in events] == [
        ("graph", n) for n in range(4)
    ]
    assert [event.event_time.timestamp() for event in events] == [10, 10, 30, 50]


@pytest.mark.parametrize("runner", ["FnApiRunner", "BundleBasedDirectRunner"])
def test_graphs_are_solved_and_bad_rows_rejected_with_their_payload(runner):
    rows = [{"day": g, "src": u, "dst": v, "ts": t} for g in (1, 2) for u, v, t in CALLS]
    bad = [{"day": 1, "src": "e", "dst": None, "ts": 1}, {"src": "e", "dst": "f", "ts": 1}]
    events = source(rows + bad, runner) | EventsFromEdges(graph_id="day")
    got = Collected(events | PrimalDual(seed=1)).run()
    assert sorted((one.graph_id, one.vertices, one.edges) for one in got["summaries"]) == [
        ("1", 4, 3),
        ("2", 4, 3),
    ]
    payloads = [json.loads(one.payload) for one in got["rejected"]]
    assert sorted(payloads, key=len, reverse=True) == bad


@pytest.mark.parametrize(("item", "ids"), [(2, ["1", "2"]), (1, ["L:1", "R:1"])])
def test_sides_that_share_an_id_get_prefixes(item, ids):
    events = in_order(events_from([{"user": 1, "item": item}], bipartite=True))
    assert arrivals(events) == [(ids[0], []), (ids[1], ids[:1])]
    assert [event.side for event in events] == ["LEFT", "RIGHT"]


def test_no_rows_give_no_events():
    assert events_from([]) == []
    assert [type(event) for event in events_from([None])] == [InvalidEvent]


def test_a_row_that_is_changed_and_sent_again_is_read_each_time():
    def rows(row):
        for row["src"], row["dst"], row["time"] in CALLS:
            yield row

    assert arrivals(events_from(rows({}))) == ARRIVALS


def test_windows_are_graphs_and_events_keep_their_rows_timestamps(monkeypatch):
    monkeypatch.setattr(steps, "_EDGES_AT_ONCE", 3)
    rows = stamped([*CALLS, ("x", None, 5)]) | beam.WindowInto(window.SlidingWindows(40, 20))
    found = defaultdict(list)
    for event, stamp, where in delivered(rows | EventsFromEdges(time="none")):
        found[int(where.start)].append((event.sequence, event.vertex_id, int(stamp)))
        assert isinstance(event, InvalidEvent) or event.event_time.timestamp() == stamp
    assert {start: sorted(events, key=str) for start, events in found.items()} == {
        -20: [(0, "a", 10), (1, "b", 10), (None, None, 5)],
        0: [(0, "a", 10), (1, "b", 10), (2, "c", 30), (None, None, 5)],
        20: [(0, "b", 20), (1, "a", 20), (2, "c", 30), (3, "d", 50)],
        40: [(0, "c", 40), (1, "a", 40), (2, "d", 50)],
    }


@pytest.mark.parametrize(
    ("arrival", "expected"),
    [
        ("time", [("a", 10), ("b", 10), ("c", 30), ("d", 50)]),
        ("edges", [(u, t) for u, _, t in CALLS]),
    ],
)
def test_records_have_their_rows_timestamps(arrival, expected):
    results = stamped(CALLS) | EventsFromEdges(arrival=arrival) | Greedy()
    found = [(one.vertex_id, int(stamp)) for one, stamp, _ in delivered(results.decisions)]
    assert sorted(found) == sorted(expected)


def test_bounded_edges_are_applied_in_order_of_time_by_default():
    rows = [Call(*row) for row in CALLS[:4]]
    got = Collected(source(rows) | EventsFromEdges(arrival="edges") | PrimalDual(seed=1)).run()
    events = sorted(events_from(rows, arrival="edges"), key=lambda event: event.event_time)
    assert {event.kind for event in events} == {"EDGE"}
    expected = solve(events, order="delivery", seed=1)
    assert (got["decisions"], got["rejected"]) == (expected.decisions, [])


def test_streamed_edges_are_applied_as_they_come_by_default():
    stream = Stream()
    for u, v, _ in CALLS[:4]:
        stream.add_elements([{"src": u, "dst": v}])
    rows = streaming_pipeline() | stream.advance_watermark_to_infinity()
    results = rows | EventsFromEdges(arrival="edges") | Greedy()
    order = results.decisions | beam.Map(lambda one: (one.position, one.vertex_id))
    assert_that(order, equal_to(list(enumerate("bacb"))))
    rows.pipeline.run().wait_until_finish()


class Hostile:
    def __getattr__(self, name):
        raise RuntimeError(name)

    def __repr__(self):
        raise RuntimeError


ODD = [None, pd.NaT, pd.NA, np.nan, np.inf, " ", "\ud800", b"\xff", [1], {}, 10**5000]
ODD += [Decimal("sNaN"), Decimal("1e999999"), 1j, np.datetime64("NaT"), np.ones(2), object()]


@pytest.mark.parametrize("field", ["src", "dst", "time", "g"])
def test_no_value_raises(field):
    rows = [{"src": "a", "dst": "b", "time": 1, "g": "g", field: odd} for odd in [*ODD, Hostile()]]
    rows += [*ODD, Hostile(), {field: "x" * 70_000}]
    events, refused, _ = shuffled_by_hand([rows], EdgeFields(graph="g"), 1)
    assert (events, len(refused)) == ([], len(rows))
    assert all(event.payload and event.message.encode() for event in refused)


def test_a_function_that_raises_refuses_its_row():
    rows = [{"ends": "ab"}, {"ends": "c"}]
    ends = {"source": lambda row: row["ends"][0], "target": lambda row: row["ends"][1]}
    good, bad = events_from(rows, arrival="edges", **ends)
    assert (good.vertex_id, good.neighbors, bad.payload) == ("a", ["b"], b'{"ends": "c"}')
    assert "IndexError" in bad.message


def test_a_table_is_read_as_its_rows_are():
    table = pa.table(
        {
            "src": pa.array(["a", " a", None, "é", "", "b"]).dictionary_encode(),
            "dst": [1, 2, 3, 4, 5, 6],
            "time": pa.array([1, 2, 3, 4, 5, 10**12], pa.timestamp("s")),
        }
    )
    events, refused, _ = shuffled_by_hand([[table]], EdgeFields(), 1)
    assert arrivals(events) == [("a", []), ("1", ["a"]), ("2", ["a"]), ("é", []), ("4", ["é"])]
    assert [event.reason for event in refused] == ["MISSING_ID", "MISSING_ID", "INVALID_FIELD"]


def test_times_of_different_kinds_are_one_timeline():
    times = [date(2024, 1, 3), "2024-01-02T00:00:00Z", 1_704_067_200, np.datetime64("2024-01-04")]
    rows = [{"src": n, "dst": n, "time": time} for n, time in enumerate(times)]
    events, *_ = shuffled_by_hand([rows], EdgeFields(), 2)
    assert [(event.vertex_id, event.event_time) for event in events] == [
        (name, datetime(2024, 1, day, tzinfo=UTC)) for day, name in enumerate("2103", 1)
    ]


@pytest.mark.parametrize(
    ("before", "problem"),
    [
        (Stream(), "bounded input"),
        (beam.Create([1]) | beam.WindowInto(window.Sessions(1)), "windows that do not merge"),
        (
            beam.Create([1])
            | beam.WindowInto(
                window.GlobalWindows(),
                trigger.AfterCount(1),
                trigger.AccumulationMode.DISCARDING,
            ),
            "a trigger that waits",
        ),
    ],
)
def test_input_that_is_never_whole_is_refused(before, problem):
    with pytest.raises(OptionError, match=f'needs {problem}.*arrival="edges"'):
        batch_pipeline() | before | EventsFromEdges()


@pytest.mark.parametrize(
    "options",
    [{"arrival": "file"}, {"source": 0}, {"source": "a", "target": "a"}, {"date_order": "d"}],
)
def test_wrong_options_are_named(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        EventsFromEdges(**options)


def test_bounded_rows_work_in_a_streaming_pipeline():
    rows = streaming_pipeline() | beam.Create([Call(*row) for row in CALLS])
    assert arrivals(event for event, *_ in delivered(rows | EventsFromEdges())) == ARRIVALS


def weights_in(events):
    weights = {}
    for event in sorted(events, key=lambda event: event.event_time):
        weights.setdefault(event.vertex_id, event.weight)
        if event.kind == "EDGE":
            weights.setdefault(event.neighbors[0], getattr(event, "neighbor_weight", 1))
    return weights


@pytest.mark.parametrize("arrival", ["time", "edges"])
def test_weights_reach_both_ends_and_those_without_are_counted(arrival, caplog):
    rows = [{"src": u, "dst": v, "ts": t, "cost": 9 if v == "b" else None} for u, v, t in CALLS]
    timed = source([*rows[:2], pa.Table.from_pylist(rows[2:])])
    pairs = timed.pipeline | beam.Create([("a", 2), ("b", 3)])
    timed |= beam.Map(window.TimestampedValue, 1)
    timed |= beam.WindowInto(window.FixedWindows(60))
    events = timed | EventsFromEdges(arrival=arrival, weights=pairs, target_weight="cost")
    assert weights_in(event for event, *_ in delivered(events)) == {"a": 2, "b": 9, "c": 1, "d": 1}
    assert caplog.text.count("gave weight 1 to 2 vertices without one") == 1


@pytest.mark.parametrize("arrival", ["time", "edges"])
def test_event_time_lets_windows_follow_the_rows_times(arrival, caplog):
    rows = [{"src": 1, "dst": 2, "date": 20240517}, {"src": 3, "dst": 4, "date": 20240518}]
    rows += [{"src": 5, "dst": 6}, {"src": 7, "dst": 8}]
    events = source(rows) | EventsFromEdges(arrival=arrival, event_time=True, weights=lambda v: v)
    days, reasons = defaultdict(set), []
    for event, _, where in delivered(events | beam.WindowInto(window.FixedWindows(86_400))):
        if isinstance(event, InvalidEvent):
            reasons.append(event.reason)
        else:
            days[where.start.to_utc_datetime().day] |= set(weights_in([event]).values())
    assert (days, reasons) == ({17: {1, 2}, 18: {3, 4}}, ["MISSING_TIME"] * 2)
    [warning] = [line for line in caplog.messages if "rejected" in line]
    assert "pass time=" in warning
    assert '{"src": 5, "dst": 6}' in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "caler"}, "source='caler'.*'caller', 'callee', 'ts'"),
        ({"graph_id": "calls"}, "graph_id='calls'.*graph_id names a field"),
    ],
)
def test_a_field_that_does_not_exist_is_never_silent(options, message, caplog):
    rows = [beam.Row(caller="a", callee="b", ts=1)] * 2
    with pytest.raises(OptionError, match=message):
        batch_pipeline() | beam.Create(rows) | EventsFromEdges(**options)
    events_from(rows, arrival="edges", **options)
    assert len(re.findall(message, caplog.text)) == 1


def test_an_end_may_also_name_the_graph():
    events = events_from([{"a": 1, "b": 2}], source="a", target="b", graph_id="a", arrival="edges")
    assert [event[:2] for event in events] == [("1", "1")]


def test_arrow_types_and_chunks_that_are_not_used_do_no_harm():
    table = pa.table({"src": ["a", None], "dst": [1, 2], "x": pa.array("ab", pa.string_view())})
    table = pa.concat_tables([table[2:], table])
    events, refused, _ = shuffled_by_hand([[table, table[2:]]], EdgeFields(), 1)
    assert (arrivals(events), len(refused)) == ([("a", []), ("1", ["a"])], 1)


def test_a_row_without_the_time_field_that_others_have_is_rejected():
    rows = [{"src": "a", "dst": "b", "ts": 1}, {"src": "c", "dst": "d", "zeit": 2}]
    events = events_from(rows)
    [refused] = [event for event in events if isinstance(event, InvalidEvent)]
    assert (len(events), json.loads(refused.payload)["source"]) == (3, "c")


def test_a_new_target_that_may_never_be_covered_is_not():
    rows = source([{"src": n, "dst": "hub", "ts": n} for n in range(3)])
    results = rows | EventsFromEdges(arrival="edges", weights={"hub": np.inf}) | PrimalDual(seed=1)
    assert sorted(one.vertex_id for one in Collected(results).run()["cover"]) == ["0", "1", "2"]
