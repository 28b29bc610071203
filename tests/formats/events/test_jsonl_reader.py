import gzip
import json
import random
from unittest.mock import patch

import pytest

from ocvc_transforms.engine.events import InvalidEvent, Reason, VertexEvent
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.events import jsonl_reader
from ocvc_transforms.formats.inputs import find_inputs
from ocvc_transforms.formats.tables.options import GraphFileOptions
from tests.formats.event_samples import NOON, path_events, read, write_jsonl

LINES = (
    '{"graph_id": "g", "vertex_id": "Zoë", "sequence": 0, "neighbors": []}\n'
    '{"graph_id": "g", "vertex_id": "b", "sequence": 1, "neighbors": ["Zoë"], "weight": 2}\n'
)
EXPECTED = [VertexEvent("g", "Zoë", 0, None, []), VertexEvent("g", "b", 1, None, ["Zoë"], 2.0)]


@pytest.mark.parametrize(
    "data",
    [
        LINES.encode(),
        LINES.encode("utf-8-sig"),
        LINES.encode("utf-16"),
        LINES.encode("cp1252"),
        LINES.replace("\n", "\r\n").encode(),
        ("\n" + LINES.replace("\n", " \n\n")).encode(),
        LINES.rstrip().encode(),
        LINES.replace("graph_id", "GraphID").replace("neighbors", "Neighbours").encode(),
        LINES.replace(": 1,", ': "1",').replace(": 2}", ': "2.0"}').encode(),
        gzip.compress(LINES.encode(), mtime=0),
    ],
    ids=range(10),
)
def test_files_as_people_save_them_need_no_suffix_or_flag(tmp_path, data):
    (tmp_path / "000000000000").write_bytes(data)
    assert read(tmp_path / "000000000000") == EXPECTED


@pytest.mark.parametrize(
    "line",
    [b"{", b"null", b"[1]", b'{"a": 1} {"a": 2}', b'{"vertex_id": "\xff\x81"}', b"[" * 100_000],
    ids=range(6),
)
def test_a_line_that_is_no_object_is_refused_alone(tmp_path, line):
    first, second = LINES.encode().splitlines()
    (tmp_path / "e.jsonl").write_bytes(b"\n".join([first, line, second]))
    before, refused, after = read(tmp_path / "e.jsonl")
    assert [before, after] == EXPECTED
    assert (refused.reason, refused.payload) == (Reason.UNDECODABLE, line)
    assert "e.jsonl, line 2 " in refused.message


@pytest.mark.parametrize(
    "bad", [{"weight": True}, {"neighbors": "a,b"}, {"neighbors": [[1]]}, {"side": 1}]
)
def test_a_bad_value_keeps_its_line_and_its_sequence(tmp_path, bad):
    rows = [event._asdict() for event in path_events(3)]
    rows[1] |= bad
    events = read(write_jsonl(tmp_path / "e.jsonl", rows))
    assert events[::2] == path_events(3)[::2]
    assert (events[1].graph_id, events[1].sequence) == ("g", 1)
    assert json.loads(events[1].payload) == rows[1]


def test_ids_that_look_like_dates_or_huge_numbers_stay_as_written(tmp_path):
    for ids in ["2024-01-01", "2024-01-02"], [2**70 + 1, 1], ["007", 7]:
        rows = [{"graph_id": "g", "vertex_id": one, "neighbors": [one]} for one in ids]
        events = read(write_jsonl(tmp_path / "e.jsonl", rows))
        assert [(e.vertex_id, *e.neighbors) for e in events] == [(str(i), str(i)) for i in ids]


def event_at(tmp_path, time, date_order=None):
    path = write_jsonl(tmp_path / "e.jsonl", [{"graph_id": 1, "vertex_id": 1, "event_time": time}])
    [event] = read(path, graph=GraphFileOptions(date_order=date_order))
    return event


@pytest.mark.parametrize(
    ("time", "date_order"),
    [
        ("2024-05-17T12:00:00.25Z", None),
        ("2024-05-17 12:00:00.250 UTC", None),
        ("2024-05-17T14:00:00.250000000+02:00", None),
        ("20240517T120000.25", None),
        ("2024/05/17 12:00:00.25", "dmy"),
        ("Fri, 17 May 2024 07:00:00.25 -0500", None),
        ("May 17, 2024 12:00:00.25 PM GMT", None),
        ("Fri May 17 2024 14:00:00.25 GMT+0200 (Central European Summer Time)", None),
        ("17.05.2024 12:00:00.25", "dmy"),
        ("5/17/24 12:00:00.25", "mdy"),
        (1_715_947_200_250_000, None),
    ],
)
def test_date_spellings(tmp_path, time, date_order):
    assert event_at(tmp_path, time, date_order).event_time == NOON


@pytest.mark.parametrize(
    ("time", "date_order", "advice"),
    [
        ("05/06/2024", None, "--date-order"),
        ("Mon, 05/06/2024", None, "--date-order"),
        ("12:00 05/06/2024", None, "--date-order"),
        ("17/05/2024", "mdy", "must be a date"),
        ("12:00", None, "must be a date"),
        ("May 2024", None, "must be a date"),
        ("17 May 2024 12:00 CST", None, "must be a date"),
        (1_715_947_200.25, None, "whole microseconds"),
        (1_715_947_200_250_000_000, None, "counts microseconds"),
    ],
)
def test_dates_in_doubt_are_never_guessed(tmp_path, time, date_order, advice):
    event = event_at(tmp_path, time, date_order)
    assert isinstance(event, InvalidEvent)
    assert advice in event.message


def test_edges_that_start_late_in_the_file_are_found(tmp_path):
    rows = [{"graph_id": "g", "vertex_id": "x" * 1000}] * 1100
    late = {"graph_id": "g", "vertex_id": "b", "adjacent": ["a"]}
    path = write_jsonl(tmp_path / "e.jsonl", [*rows, late])
    with pytest.raises(InputError, match="--field neighbors=adjacent"):
        read(path)
    assert read(path, fields={"neighbors": "adjacent"})[-1].neighbors == ["a"]


def test_a_json_document_is_refused_whole(tmp_path):
    (tmp_path / "e.jsonl").write_text(json.dumps({"graph_id": "g"}, indent=1))
    with pytest.raises(InputError, match=r"e\.jsonl is not JSON Lines"):
        read(tmp_path / "e.jsonl")


def test_clean_lines_never_need_the_slow_parser(tmp_path, monkeypatch):
    monkeypatch.delattr(jsonl_reader, "_by_line")
    assert read(write_jsonl(tmp_path / "e.jsonl", path_events(5))) == path_events(5)


def test_both_parsers_agree_on_damaged_lines(tmp_path):
    events = [event._replace(event_time=NOON) for event in path_events(3)]
    path = write_jsonl(tmp_path / "e.jsonl", events)
    data, [file], draw = path.read_bytes(), find_inputs(path), random.Random(3)
    scraps = [
        b"",
        b"\n",
        b"}\n{",
        b"\\ud800",
        b"\\u0000",
        b"\xff",
        b"-",
        b"9" * 20,
        b"e400",
        b"Inf",
    ]

    def rows():
        return [
            t.to_pylist() for t in jsonl_reader.read_events(file.path, file.fields, {}, "utf-8")
        ]

    for _ in range(300):
        at = draw.randrange(len(data))
        scrap = draw.choice([*scraps, bytes([draw.randrange(32, 127)])])
        path.write_bytes(data[:at] + scrap + data[at + draw.randrange(3) :])
        columnar = rows()
        with patch.object(jsonl_reader, "_by_column", return_value=None):
            assert columnar == rows()


@pytest.mark.parametrize("name", ["e.jsonl", "e.json"])
@pytest.mark.parametrize("start", ["[", "[\n"])
def test_one_json_array_is_named_as_such(tmp_path, name, start):
    (tmp_path / name).write_text(start + '{"graph_id": "g", "vertex_id": "a"}\n]\n')
    with pytest.raises(InputError, match="one JSON array: save events one a line"):
        read(tmp_path / name)


@pytest.mark.parametrize("number", ["1e400", "1.8E+308", "2" + "0" * 308, "2" + "0" * 308 + ".5"])
def test_a_number_past_the_range_of_floats_is_no_infinite_weight(tmp_path, number):
    line = '{"graph_id": "g", "vertex_id": "a", "weight": %s}'
    (tmp_path / "e.jsonl").write_text("\n".join(line % one for one in (number, "Infinity", "1.5")))
    refused, *others = read(tmp_path / "e.jsonl")
    assert (refused.reason, refused.payload) == (Reason.INVALID_WEIGHT, (line % number).encode())
    assert [event.weight for event in others] == [float("inf"), 1.5]
