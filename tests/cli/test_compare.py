import json

import pytest

from ocvc_transforms.analysis.hardness.generators import random_events
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.formats.events.writer import write_events
from tests.shared_data import real_graph


def output(capsys, *flags):
    assert main(["compare", *map(str, flags)]) == 0
    return capsys.readouterr()


def test_an_edge_list_is_shown_as_multiples_of_the_optimum(tmp_path, capsys):
    (tmp_path / "triangle.txt").write_text("1 2\n1 3\n2 3\n")
    lines = [" ".join(line.split()) for line in output(capsys, tmp_path).out.splitlines()]
    assert lines[0].endswith(": optimum 1.5")
    assert "greedy 1.333 1.333 0.667 2.000 0.500" in lines
    assert "general 1.139 1.333 0.599 1.901 0.526" in lines
    assert not any(line.startswith("one-sided") for line in lines)


def test_many_graphs_are_summed_and_json_has_each(tmp_path, capsys):
    write_events(random_events(240, graphs=12), tmp_path / "events.avro")
    scores = [json.loads(line) for line in output(capsys, tmp_path, "--json").out.splitlines()]
    optima = [score["optimum"] for score in scores if score["algorithm"] == "greedy"]
    assert len(optima) == 12
    title = output(capsys, tmp_path).out.splitlines()[0]
    assert title == f"12 graphs together (--json shows each): optimum {sum(optima):g}"


def test_the_worst_case_of_many_graphs_counts_a_late_edge_in_any(tmp_path, capsys):
    pairs = [(f"g{i:02}", "a", "b") for i in range(11)] + [("g10", "b", "c"), ("g10", "c", "a")]
    events = [VertexEvent(graph_id, u, neighbors=[v], kind="EDGE") for graph_id, u, v in pairs]
    write_events(events, tmp_path / "edges.avro")
    out = output(capsys, tmp_path, "--order=delivery").out
    [row] = [line.split() for line in out.splitlines() if line.startswith("general, adaptive")]
    assert row[-2:] == ["2.137", "0.468"]
    assert "Late edges" in out


def test_rejections_are_told_and_a_graph_without_edges_has_no_ratio(tmp_path, capsys):
    events = [VertexEvent("g\x1b[2J", "a", 0), VertexEvent("g\x1b[2J", "b", 1, weight=-1)]
    write_events(events, tmp_path / "events.avro")
    out, err = output(capsys, tmp_path)
    assert out == "g\\x1b[2J: the optimum is 0, so there is nothing to compare\n"
    assert "Left out 1 as INVALID_WEIGHT" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "absent.avro"),
        (["--first-sequence=-1"], "--first-sequence"),
        (["--every=soon"], "--every"),
        (["--expire-after=-1"], "--expire-after"),
    ],
)
def test_a_mistake_is_one_line(tmp_path, capsys, flags, cause):
    assert main(["compare", str(tmp_path / "absent.avro"), *flags]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_real_graph_has_its_known_values(capsys):
    out = output(capsys, real_graph("out.moreno_crime"), "--arrival=left-first", "--json").out
    [score] = [s for s in map(json.loads, out.splitlines()) if s["algorithm"] == "one-sided"]
    values = score["optimum"], score["cover_cost"], score["matching_value"]
    assert values == pytest.approx((451, 552.871556, 349.481477), abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ([], []),
        (["--arrival=edges"], ["general, mixed"]),
        (["--every=1d"], ["general, mixed", "rounds"]),
        (["--expire-after=1d"], ["general, mixed"]),
    ],
)
def test_only_a_replay_by_vertex_is_said_to_look_ahead(tmp_path, capsys, flags, rows):
    times = [f"2024-05-17T10:0{minute}:00Z" for minute in range(3)]
    (tmp_path / "calls.csv").write_text(
        "source,target,time\na,b,{}\nb,c,{}\nc,a,{}\n".format(*times)
    )
    lines = output(capsys, tmp_path, *flags).out.splitlines()
    assert [
        name for name in ("general, mixed", "rounds") if f"\n{name} " in "\n".join(lines)
    ] == rows
    assert sum("looks ahead" in line and "--every" in line for line in lines) == (not flags)


def test_events_are_not_said_to_look_ahead(tmp_path, capsys):
    write_events(random_events(20), tmp_path / "events.avro")
    assert "looks ahead" not in "".join(output(capsys, tmp_path))
