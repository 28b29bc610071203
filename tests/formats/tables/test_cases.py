"""Small files after kinds that people really have, through the command line."""

import re
import shlex
from pathlib import Path

import pytest

from ocvc_transforms.cli.main import main

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def convert(tmp_path, capsys):
    def convert(name, *flags):
        output = str(tmp_path / "events.avro")
        status = main(["convert", str(CASES / name), "-o", output, "--overwrite", *flags])
        return status, capsys.readouterr().err.strip()

    return convert


def size(notes):
    return tuple(map(int, re.search(r"(\d+) vertices.* and (\d+) edges", notes).groups()))


@pytest.mark.parametrize(
    ("name", "flags", "expected", "order"),
    [
        ("token-transfers.csv", [], (5, 5), "in the file"),
        ("flows.log", [], (4, 4), "in time"),
        ("ragged-features.csv", ["--bipartite"], (5, 4), "in time"),
        ("long-comment.graphml", [], (3, 2), "in the file"),
    ],
)
def test_what_is_sure_is_read(convert, name, flags, expected, order):
    status, notes = convert(name, *flags)
    assert (status, size(notes)) == (0, expected)
    assert notes.endswith(order)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("flights.dat", (5, 6)), ("hash-header.csv", (5, 4)), ("lives-in.csv", (6, 4))],
)
def test_the_flags_of_a_question_can_be_pasted(convert, name, expected):
    status, question = convert(name)
    assert status == 2
    first_answer = question.rpartition(": pass ")[2].partition(" or ")[0]
    status, notes = convert(name, *shlex.split(first_answer))
    assert (status, size(notes)) == (0, expected)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nodelist.dl", "UCINET's DL"),
        ("matrix.dl", "UCINET's DL"),
        ("shards", "calls-00001-of-00003.csv is missing"),
        ("keys", "part-1.jsonl"),
    ],
)
def test_what_cannot_be_read_whole_is_refused_by_name(convert, name, cause):
    status, message = convert(name)
    assert status == 2
    assert cause in message
