import json
import subprocess
import sys
from pathlib import Path

import fastavro
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli import progress
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from tests.folders import snapshot
from tests.shared_data import real_graph
from tests.streams import disordered, messy_graphs, path

ROOT = Path(__file__).parents[2]
both_ways = pytest.mark.parametrize("way", [[], ["--runner=DirectRunner"]], ids=["here", "beam"])


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ocvc.write_events(path("g", range(4)), "e.avro")


def rows(output, folder="out"):
    """Read with fastavro alone, as a user's own tools would."""
    found = []
    for file in Path(folder, output).glob("*.avro"):
        with file.open("rb") as data:
            found += fastavro.reader(data)
    return found


def by_vertex(output, field):
    return {row["vertex_id"]: row[field] for row in rows(output)}


@pytest.mark.parametrize(
    ("name", "allocation", "vertices", "edges", "cover", "matching"),
    [
        ("out.opsahl-ucsocial", "general", 1899, 13838, 927.547052, 487.987028),
        ("soc-sign-bitcoinotc.csv", "general", 5881, 21492, 1953.706462, 1027.854499),
        ("socfb-Caltech36.mtx", "general", 769, 16656, 525.965877, 276.713213),
        ("out.moreno_crime", "general", 1380, 1476, 612.841888, 322.419106),
        ("out.moreno_crime", "one-sided", 1380, 1476, 552.871556, 349.481477),
        ("out.opsahl-collaboration", "general", 38741, 58595, 17047.367616, 8968.703254),
        ("out.opsahl-collaboration", "one-sided", 38741, 58595, 14916.560549, 9429.064590),
    ],
)
def test_real_graphs(name, allocation, vertices, edges, cover, matching):
    call = ["run", str(real_graph(name)), "-o", "out", "--allocation", allocation, "--strict"]
    assert main(call) == 0
    [summary] = rows("summaries")
    assert (summary["graph_id"], summary["vertices"], summary["edges"]) == (name, vertices, edges)
    assert summary["cover_cost"] == pytest.approx(cover, abs=1e-6)
    assert summary["matching_value"] == pytest.approx(matching, abs=1e-6)
    assert sum(by_vertex("potentials", "potential").values()) == pytest.approx(cover, abs=1e-6)
    assert sum(row["amount"] for row in rows("matching")) == pytest.approx(matching, abs=1e-6)


@pytest.mark.parametrize(
    ("arrivals", "levels", "potentials", "matching"),
    [
        (
            [("a", 1, ""), ("b", 1, "a"), ("c", 1, "ab")],
            [1, 0.554054971592, 0.708053727995],
            [0.708053727995, 0.708053727995, 0.291946272005],
            {"ab": 0.526104877663, "ac": 0.137863804152, "bc": 0.234646715794},
        ),
        (
            [("a", 2, ""), ("b", 0.5, ""), ("c", 3, "ab"), ("d", 1, "ac")],
            [1, 1, 0.608176003245, 0.571486873220],
            [0.608176003245, 0.608176003245, 0.571486873220, 0.428513126780],
            {"ac": 1.134665961677, "bc": 0.283666490419, "cd": 0.509007393070},
        ),
    ],
)
def test_worked_values(arrivals, levels, potentials, matching):
    events = [
        ocvc.VertexEvent("g", vertex, i, weight=weight, neighbors=list(neighbors))
        for i, (vertex, weight, neighbors) in enumerate(arrivals)
    ]
    ocvc.write_events(events, "e.avro")
    assert main(["run", "e.avro", "-o", "out"]) == 0
    for found, expected in [
        (by_vertex("decisions", "water_level"), dict(zip("abcd", levels, strict=False))),
        (by_vertex("potentials", "potential"), dict(zip("abcd", potentials, strict=False))),
        ({r["neighbor_id"] + r["vertex_id"]: r["amount"] for r in rows("matching")}, matching),
    ]:
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "greedy"},
        {"algorithm": "greedy-allocation", "allocation": "k=1.5"},
        {"allocation": "one-sided", "matching": "boosted", "threshold": 0.25},
        {"order": "event-time"},
        {"first_sequence": 5},
    ],
)
@both_ways
def test_flags_give_the_engines_result_from_shuffled_files(options, way):
    events = messy_graphs(60, seed=1)
    shuffled = disordered(events, seed=2, repeats=0)
    for part in range(3):
        ocvc.write_events(shuffled[part::3], f"part-{part}.avro")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert main(["run", "part-*.avro", "-o", "out", "--seed=3", *flags, *way]) == 0
    expected = ocvc.solve(events, seed=3, **options)
    for output in set(RESULT_OUTPUTS) - {"rejected"}:
        found, wanted = ocvc.read_output("out", output), expected.table(output)
        assert sorted(found.to_pylist(), key=repr) == sorted(wanted.to_pylist(), key=repr)
    assert len(rows("rejected")) == len(expected.rejected) > 0


def test_the_seed_on_screen_repeats_the_run(capsys):
    ocvc.write_events(ocvc.random_events(20, sides="two-sided"), "e.avro")
    assert main(["run", "e.avro", "-o", "out"]) == 0
    seed = capsys.readouterr().out.rpartition("(seed ")[2].rstrip(").\n")
    assert main(["run", "e.avro", "-o", "again", "--seed", seed]) == 0
    assert main(["run", "e.avro", "-o", "other"]) == 0
    assert rows("cover", "again") == rows("cover") != rows("cover", "other")


def test_rejections_are_shown_and_fail_only_a_strict_run(capsys):
    events = path("\x1b[2Jg", range(3))
    events[1] = events[1]._replace(weight=-1.0)
    events[2] = events[2]._replace(neighbors=["2", "0", "nobody"])
    ocvc.write_events(events, "e.avro")
    assert main(["run", "e.avro", "-o", "out"]) == 0
    screen = capsys.readouterr().out
    assert "Rejected: 1 events and 1 edges." in screen
    assert "INVALID_WEIGHT" in screen
    assert "SELF_LOOP" in screen
    assert "never arrived" in screen
    assert "\x1b" not in screen
    assert main(["run", "e.avro", "-o", "strict", "--strict"]) == 1
    assert rows("summaries", "strict")[0]["edges"] == 1


def test_many_graphs_end_in_a_short_table_with_totals(capsys):
    ocvc.write_events(ocvc.random_events(300, graphs=100), "e.avro")
    assert main(["run", "e.avro", "-o", "out"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) < 30
    assert lines[21].split()[:5] == ["all", "100", "graphs", "300", "300"]


@both_ways
def test_an_empty_input_is_a_success_with_empty_outputs(way, capsys):
    ocvc.write_events([], "e.avro")
    assert main(["run", "e.avro", "-o", "out", "--strict", *way]) == 0
    assert "no graphs" in capsys.readouterr().out
    for output in RESULT_OUTPUTS:
        assert list(Path("out", output).glob("*.avro"))
        assert rows(output) == []


def test_an_earlier_result_is_replaced_only_when_asked(capsys):
    assert main(["run", "e.avro", "-o", "out"]) == 0
    earlier = snapshot("out")
    ocvc.write_events(path("h", range(2)), "e.avro")
    assert main(["run", "e.avro", "-o", "out"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert snapshot("out") == earlier
    assert main(["run", "e.avro", "-o", "out", "--overwrite"]) == 0
    assert [row["graph_id"] for row in rows("decisions")] == ["h", "h"]


@both_ways
def test_a_run_that_fails_midway_keeps_the_earlier_result(way, capsys):
    assert main(["run", "e.avro", "-o", "out"]) == 0
    earlier = snapshot("out")
    Path("ragged.txt").write_text("a b\nb c\nc\0\0\n" + "x" * 10)
    for folder in "out", "new":
        assert main(["run", "e.avro", "ragged.txt", "-o", folder, "--overwrite", *way]) == 2
        assert "ragged.txt" in capsys.readouterr().err.splitlines()[-1]
    assert snapshot("out") == earlier
    assert snapshot("new") == {}


@pytest.mark.parametrize(
    ("call", "named"),
    [
        ("missing.avro -o out", "missing.avro"),
        ("none-*.avro -o out", "none-*.avro"),
        ("cut.avro -o out", "cut.avro"),
        ("fake.avro -o out", "fake.avro"),
        ("no-id.avro -o out", "vertex_id"),
        ("e.avro", "--output"),
        ("e.avro -o e.avro", "e.avro"),
        ("e.avro -o out --algorithm best", "--algorithm"),
        ("e.avro -o out --allocation k=0.5", "--allocation"),
        ("e.avro -o out --allocation linear", "--allocation"),
        ("e.avro -o out --algorithm greedy --matching boosted", "--matching"),
        ("e.avro -o out --threshold 1", "--threshold"),
        ("e.avro -o out --threshold nan", "--threshold"),
        ("e.avro -o out --seed x", "--seed"),
        ("e.avro -o out --first-sequence -1", "--first-sequence"),
        ("e.avro -o out --sede 7", "--sede"),
        ("e.avro -o out --runner Nope", "--runner"),
        ("e.avro -o out --direct_num_workers x", "--direct_num_workers"),
        ("e.avro -o out --processes 0", "--processes"),
        ("e.avro -o out --processes 2 --runner FlinkRunner", "--processes"),
        ("e.avro -o out --processes 2 --direct_num_workers 2", "--processes"),
    ],
)
def test_a_wrong_call_gets_one_line_and_leaves_nothing(call, named, capsys):
    Path("cut.avro").write_bytes(Path("e.avro").read_bytes()[:-20])
    Path("fake.avro").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0")
    schema = {"type": "record", "name": "E", "fields": [{"name": "graph_id", "type": "string"}]}
    with Path("no-id.avro").open("wb") as file:
        fastavro.writer(file, schema, [{"graph_id": "g"}])
    assert main(["run", *call.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("ocvc: ")
    assert named in line
    assert not Path("out").exists()


def test_worker_processes_give_the_same_result_and_end_on_the_same_error(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    flags = ["--seed=1", "--direct_num_workers=2", "--direct_running_mode=multi_processing"]
    command = [sys.executable, "-m", "ocvc_transforms", "run", *flags]
    subprocess.run([*command, "e.avro", "-o", "out"], check=True, capture_output=True)
    assert rows("decisions") == ocvc.solve(path("g", range(4))).table("decisions").to_pylist()
    assert json.loads(Path("out/manifest.json").read_text())["options"]["seed"] == 1

    Path("ragged.txt").write_text("a b\nb c\nc\n")
    failed = subprocess.run([*command, "ragged.txt", "-o", "bad"], capture_output=True, text=True)
    assert failed.returncode == 2
    assert failed.stderr.splitlines()[-1].startswith("ocvc: ragged.txt")


@pytest.mark.parametrize(
    "command", ["run -o out", "run -o out --runner DirectRunner", "convert -o out.avro", "compare"]
)
def test_a_fresh_process_prints_nothing_of_beams(command, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    Path("ragged.txt").write_text("a b\nb c\nc\n")
    call = [sys.executable, "-m", "ocvc_transforms", *command.split(), "ragged.txt"]
    [line] = subprocess.run(call, capture_output=True, text=True).stderr.splitlines()
    assert line.startswith("ocvc: ragged.txt, line 3")


def test_without_beams_flags_beam_is_not_loaded(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    script = (
        "import sys; from ocvc_transforms.cli.main import main;"
        "print(main(['run', 'e.avro', '-o', 'out']), 'apache_beam' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("0 False\n")


@both_ways
def test_progress_counts_rows(way, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_IN_A_LOG", 0)
    for name in "ef":
        ocvc.write_events(path(name, range(1000)), f"{name}.avro")
    assert main(["run", "e.avro", "f.avro", "-o", "out", *way]) == 0
    lines = [line for line in capsys.readouterr().err.splitlines() if "events read" in line]
    assert [line.partition(" in ")[0] for line in lines] == [
        "1,000 events read",
        "2,000 events read",
    ]


def test_a_first_sequence_loses_no_row_of_a_table():
    Path("a.txt").write_text("a b\nb c\n")
    assert main(["run", "a.txt", "-o", "out", "--first-sequence=1", "--strict"]) == 0
    assert [(row["vertices"], row["edges"]) for row in rows("summaries")] == [(3, 2)]
    assert main(["verify", "a.txt", "out"]) == 0


@both_ways
def test_tables_and_events_cannot_share_a_resumed_run(way, capsys):
    Path("a.csv").write_text("src,dst\na,b\n")
    assert main(["run", "a.csv", "-o", "first", "--save-state"]) == 0
    assert main(["run", "a.csv", "e.avro", "-o", "out", "--resume=first", *way]) == 2
    assert "not both in one run" in capsys.readouterr().err


@both_ways
def test_expiry_on_a_replay_by_vertices_is_warned_of(way, capsys):
    Path("a.csv").write_text("src,dst,time\na,b,2024-01-01\nb,c,2024-01-09\n")
    assert main(["run", "a.csv", "-o", "out", "--arrival=time", "--expire-after=1d", *way]) == 0
    assert capsys.readouterr().err.count("edges may be left uncovered") == 1
