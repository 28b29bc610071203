"""What spreadsheets, terminals and editors do to a file on the way."""

import json
from datetime import UTC, datetime

import pytest

from ocvc_transforms.errors import InputError


@pytest.mark.parametrize("mark", [",", ".", " ", "'", "\xa0", "\u202f"])
def test_ids_with_their_thousands_parted(read, mark):
    text = "from;to\n1;1_000\n1_200;1\n1_234_567;1_000\n"
    reading = read(text.replace("_", mark), "g.csv")
    assert reading.arrivals == "1 1000<1 1200<1 1234567<1000"
    assert "respelled 3 ids" in reading.notes


def test_an_id_that_may_be_one_or_a_thousand(read):
    text = "from;to\n1;2\n2;1.000\n"
    with pytest.raises(InputError, match=r"id '1\.000' .* --decimal"):
        read(text)
    assert read(text, decimal="comma").arrivals == "1 2<1 1000<2"
    assert read(text, decimal="point").arrivals == "1 2<1"


def test_marks_in_other_ids_stay(read):
    assert read("from;to\n1;1,200\n1,2;1\n").arrivals == "1 1,200<1 1,2<1"
    assert read("from;to\n1.000;2.000\n").arrivals == "1 2<1"


@pytest.mark.parametrize("slip", ["BOB", "bob.", "\uff42\uff4f\uff42"])
def test_ids_that_look_alike_stay_apart_and_are_pointed_out(read, slip):
    reading = read(f"from,to\nann,bob\n{slip},eve\n")
    assert reading.arrivals == f"ann bob<ann {slip} eve<{slip}"
    assert f"such as '{slip}' and 'bob'" in reading.notes
    assert "kept apart" not in read("from,to\nann,bob\nbob,eve\n").notes


@pytest.mark.parametrize(
    ("name", "cell", "moment"),
    [
        ("Date", "45429", datetime(2024, 5, 17, tzinfo=UTC)),
        ("time", "45429.395833", datetime(2024, 5, 17, 9, 30, tzinfo=UTC)),
        ("time", "45429", datetime(1970, 1, 1, 12, 37, 9, tzinfo=UTC)),
        ("date", "1715904000", datetime(2024, 5, 17, tzinfo=UTC)),
    ],
)
def test_a_spreadsheets_day_numbers(read, name, cell, moment):
    assert read(f"from,to,{name}\na,b,{cell}\n").values("event_time")["a"] == moment


@pytest.mark.parametrize("name", ["g.txt", "g.adjlist"])
def test_colour_codes_are_dropped(read, name):
    reading = read("\x1b[32m# made by hand\x1b[0m\n\x1b[01;31m\x1b[K1\x1b[m\x1b[K 2\n1 3\n", name)
    assert reading.arrivals == "1 2<1 3<1"
    assert reading.notes.count("colour codes, from line 1") == 1


@pytest.mark.parametrize(
    "wrap", ["```json\n{}\n```\n".format, "// ours\n{}".format, lambda t: "{\n // ours" + t[1:]]
)
def test_node_link_json_with_a_fence_or_a_comment(read, wrap):
    graph = {"nodes": [{"id": "a"}, {"id": "//b"}], "edges": [{"source": "a", "target": "//b"}]}
    assert read(wrap(json.dumps(graph, indent=1)), "g.json").arrivals == "a //b<a"
