"""Weights on both ends of an edge, and tables that are read for graphs that outlive them."""

import json
import math
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.formats.edges.records import EdgeFields
from ocvc_transforms.formats.events.edge_tables import EdgeTable
from ocvc_transforms.formats.graphs.reader import read_graph_file
from ocvc_transforms.formats.tables.options import GraphFileOptions
from tests.formats.event_samples import edge_from_record, events_from_table, read

REPORTS = "src,dst,ts,cost\nb,c,2,\na,b,1,7\nc,c,3,9\nd,,4,\n"


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, text):
    Path(name).write_text(text)
    return name


def brief(events):
    return [
        e.reason
        if isinstance(e, ocvc.InvalidEvent)
        else (e.vertex_id, *e.neighbors, e.weight, getattr(e, "neighbor_weight", 1))
        for e in events
    ]


def test_a_lasting_table_has_one_event_for_each_row_by_every_way():
    costs = saved("costs.csv", "id,weight\na,2\nb,3\nunseen,4\n")
    options = GraphFileOptions(lasting=True, vertices=costs, target_weight="cost")
    table, notes = read_graph_file(saved("e.csv", REPORTS), options)
    expected = [("a", "b", 2, 7), ("b", "c", 3, 1), ("c", "c", 1, 9), "MISSING_ID"]
    assert brief(table_to_events(table)) == expected
    assert table["sequence"].to_pylist() == [0, 1, 2, None]
    assert "gave weight 1 to 1 vertex without one" in notes

    frame = pd.read_csv("e.csv")
    given = {"a": 2, "b": 3}
    for weights in costs, given, given.get, pd.Series(given), list(given.items()):
        found = events_from_table(pa.table(frame), weights=weights, target_weight="cost")
        assert (brief(table_to_events(found.events)), found.unweighted) == (expected, 1)
    fields = EdgeFields.from_options(options)
    rows = frame.sort_values("ts").to_dict("records")
    assert brief(edge_from_record(row, fields, "") for row in rows) == expected


def test_a_vertex_arrives_with_the_weight_in_its_first_row():
    options = GraphFileOptions(vertices=saved("w.csv", "id,weight\nb,3\nc,4"), target_weight="cost")
    events = read(saved("e.csv", REPORTS), graph=options)
    assert {e.vertex_id: e.weight for e in events} == {"a": 1, "b": 7, "c": 4, "d": 1}


@pytest.mark.parametrize(
    ("costs", "weights"),
    [
        ("id,weight\n1,2\n2,3", (2, 3)),
        ("id,weight\nL:1,2\nR:1,5\nR:2,3", (2, 3)),
        ("id,side,weight\n1,left,2\n1,right,5\n2,right,3", (2, 3)),
        ("g,id,weight\neu,1,2\nus,1,5\nus,2,3", (2, 1)),
        ("id,weight\n8,2", (1, 1)),
    ],
)
def test_lasting_sides_and_weights_do_not_rest_on_the_files_other_ids(costs, weights):
    options = GraphFileOptions(
        lasting=True, bipartite=True, graph_column="g", vertices=saved("w.csv", costs)
    )
    for more in "", "\neu,2,1", "\neu,x,y":
        events = read(saved("e.csv", f"g,src,dst\neu,1,2.0{more}"), graph=options)
        assert brief(events)[0] == ("L:1", "R:2", *weights)
    event = edge_from_record({"g": "eu", "src": 1, "dst": 2}, EdgeFields.from_options(options), "")
    assert brief([event]) == [("L:1", "R:2", *weights)]


def test_a_table_refuses_bad_rows():
    table = pa.table(
        {
            "region": pa.array(["eu", "us", "eu", "eu", "eu"]).dictionary_encode(),
            "a": pa.array([1, 2, 3, 4, 0], pa.int32()),
            "b": pa.array(["x", "y", "z", None, "x"], pa.string_view()),
            "price": [1, math.nan, -1, 1, None],
            "unused": pa.array([*"vwxyz"], pa.string_view()),
        }
    )
    table = pa.concat_tables([table[5:], table])
    found = events_from_table(
        table, "a", "b", None, "region", lambda v: 6 / v if isinstance(v, int) else 5, "price"
    )
    assert brief(table_to_events(found.events)) == [
        *(("1", "x", 1, 5), ("2", "y", 3, 5)),
        *("INVALID_WEIGHT", "MISSING_ID", "INVALID_FIELD"),
    ]
    assert found.events["sequence"].to_pylist()[:2] == [0, 0]
    assert not len(events_from_table(table[:0], "a", "b", weights={}).events)


@pytest.mark.parametrize("keyword", ["source", "time", "graph_column", "target_weight"])
def test_a_column_that_does_not_exist_is_an_error_that_lists_those_that_do(keyword):
    with pytest.raises(ocvc.InputError, match=f"{keyword}='nope'.*'src', 'dst'"):
        events_from_table(pa.table({"src": [1], "dst": [2]}), **{keyword: "nope"})


@pytest.mark.parametrize("weights", [{"a": -1}, {"a": "dear"}, [("a", 1), ("a", 2)], 5, ["a"]])
def test_bad_weights_are_named(weights):
    with pytest.raises(ocvc.OptionError, match="weights must"):
        events_from_table(pa.table({"src": [1], "dst": [2]}), weights=weights)


def lines(*rows):
    return saved("e.jsonl", "\n".join(map(json.dumps, rows)))


def test_a_line_without_a_time_or_with_other_keys_is_rejected_alone():
    good = [{"src": n, "dst": n + 1, "ts": n} for n in range(600)]
    bad = [{"src": 1, "dst": 2}, {"src": 1, "dst": 2, "ts": ""}, {"src": 1, "to": 2, "ts": 1}]
    bad += [{"source": 1, "target": 2, "ts": 1}, {"src": 1, "dst": 2, "time": 1}]
    for row in bad:
        *events, refused = read(lines(*good, row, {"src": "lone"}, good[0]))
        assert (len(events), json.loads(refused.payload)) == (602, row)
        assert "line 601" in refused.message


def test_a_typed_file_tells_the_types_of_its_ids():
    path = lines({"src": 1, "dst": "a"})
    types = EdgeTable(path, [(path, "jsonl")], GraphFileOptions()).id_types()
    assert types == {"source": pa.int64(), "target": pa.string()}


def test_a_time_that_the_first_rows_lack_is_not_dropped():
    rows = [{"src": n, "dst": n + 1} for n in range(600)]
    pq.write_table(pa.table({"src": range(601), "dst": [0] * 601, "ts": [None] * 600 + [1]}), "t")
    for path in lines(*rows, {"src": 1, "dst": 2, "Created_At": 5}), "t":
        with pytest.raises(ocvc.InputError, match=r"has times in.*--time-column none"):
            read(path)
        assert len(read(path, graph=GraphFileOptions(time_column="none"))) == 601


@pytest.mark.parametrize("store_schema", [True, False])
def test_a_dictionary_that_would_decode_past_the_limit_is_refused(store_schema):
    ids = pa.DictionaryArray.from_arrays(pa.repeat(0, 60_000), ["x" * 60_000])
    for names in ("src", "dst"), ("graph_id", "vertex_id"):
        pq.write_table(pa.table([ids, ids], names), "t.parquet", store_schema=store_schema)
        with pytest.raises(ocvc.InputError, match="larger than the limit of 2 GiB"):
            read("t.parquet")


def test_solve_takes_a_data_frame_of_events_and_says_what_takes_one_of_edges():
    events = {"graph_id": "g", "vertex_id": [1, 2], "sequence": [0, 1], "neighbors": [[], [1]]}
    assert ocvc.solve(pd.DataFrame(events)).summaries[0].edges == 1
    with pytest.raises(ocvc.InputError, match=r"has src, dst.*solve_edges"):
        ocvc.solve(pd.DataFrame({"src": [1], "dst": [2]}))
