import json

import apache_beam as beam
import pytest

from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.transforms.algorithms import Greedy
from ocvc_transforms.transforms.io.write import WriteResults

NAMES = ["=1+1", "'quoted", "007", 'a,"b"\r\nc', "\x1b[2J", " ", "名", "null", "-1"]


def run(*arguments):
    return main([str(argument) for argument in arguments])


def write_events(path):
    rows = [
        {"graph_id": "\x1b[2J../g", "user": name, "sequence": i, "neighbors": NAMES[i - 2 : i + 1]}
        | {"side": ["LEFT", "RIGHT"][i % 2], "weight": [1 / 3, 1e12, 0, float("inf")][i % 4]}
        for i, name in enumerate(NAMES)
    ]
    rows += [rows[3], rows[4] | {"weight": 2}, rows[5] | {"user": "", "sequence": 20}]
    path.write_text("".join(f"{json.dumps(row)}\n" for row in rows) + "{not json\n")
    return path


@pytest.mark.parametrize("result_format", ["avro", "jsonl", "parquet", "csv"])
def test_every_result_format_verifies_with_the_manifests_options(tmp_path, capsys, result_format):
    events, out = write_events(tmp_path / "events.jsonl"), tmp_path / "out"
    assert run("run", events, "-o", out, "--format", result_format, "--field=vertex_id=user") == 0
    capsys.readouterr()
    assert run("verify", events, out, "--optimum") == 0
    printed = capsys.readouterr().out
    assert "true ratio" in printed
    assert r"\x1b[2J../g" in printed
    assert "\x1b" not in printed


def test_a_graph_file_its_flags_and_an_altered_result(tmp_path, capsys):
    edges, out = tmp_path / "edges.txt", tmp_path / "out"
    edges.write_text("1 2\n2 3\n3 1\n3 4\n4 5\n")
    flags = ["--arrival=random", "--arrival-seed=3", "--format=jsonl"]
    assert run("run", edges, "-o", out, *flags) == 0
    assert run("verify", edges, out) == 0
    # A flag overrides the manifest even with its default value.
    assert run("verify", edges, out, "--arrival-seed=0") == 1
    renamed = edges.rename(tmp_path / "renamed.txt")
    assert run("verify", renamed, out) == 1
    assert "whose graph is 'renamed.txt'" in capsys.readouterr().out
    assert run("verify", renamed, out, "--graph-id=edges.txt") == 0

    (path,) = (out / "matching").iterdir()
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    rows[0]["neighbor_id"] = "\x1b[2J"
    path.write_text("".join(f"{json.dumps(row)}\n" for row in rows))
    capsys.readouterr()
    assert run("verify", renamed, out, "--graph-id=edges.txt") == 1
    failed, offender = capsys.readouterr().out.splitlines()[-2:]
    assert failed.startswith("FAILED  matching")
    assert rf"vertex '{rows[0]['vertex_id']}': '\x1b[2J' is matched" in offender

    manifest = json.loads((out / "manifest.json").read_text())
    manifest["options"]["guarantee"] = "high"
    (out / "manifest.json").write_text(json.dumps(manifest))
    assert run("verify", renamed, out) == 2
    assert "no usable option 'guarantee'" in capsys.readouterr().err


def test_a_folder_without_a_result_is_a_wrong_call(tmp_path, capsys):
    assert run("verify", write_events(tmp_path / "events.jsonl"), tmp_path) == 2
    assert "no complete result" in capsys.readouterr().err


def test_a_graph_id_in_several_windows_is_refused_and_not_failed(tmp_path, capsys):
    with beam.Pipeline("FnApiRunner") as pipeline:
        (
            pipeline
            | beam.Create([0, 100])
            | beam.Map(lambda time: beam.window.TimestampedValue(VertexEvent("g", "a", 0), time))
            | beam.WindowInto(beam.window.FixedWindows(10))
            | Greedy()
            | WriteResults(str(tmp_path / "out"))
        )
    assert run("verify", write_events(tmp_path / "events.jsonl"), tmp_path / "out") == 2
    assert "several windows" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("alter", "words"),
    [
        (lambda path: path.unlink(), "cannot be read"),
        (lambda path: path.write_text(""), "has 0 records"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "cover"),
        (lambda path: path.with_name("copy.jsonl").write_bytes(path.read_bytes()), "copy.jsonl"),
    ],
    ids=["removed", "emptied", "cut short", "added"],
)
def test_an_altered_file_fails_and_is_named(tmp_path, capsys, alter, words):
    edges, out = tmp_path / "edges.txt", tmp_path / "out"
    edges.write_text("1 2\n")
    assert run("run", edges, "-o", out, "--format=jsonl") == 0
    (path,) = (out / "cover").iterdir()
    path.with_name(".DS_Store").touch()
    assert run("verify", edges, out) == 0
    alter(path)
    assert run("verify", edges, out) == 1
    failed, offender = capsys.readouterr().out.splitlines()[-2:]
    assert failed == "FAILED  files as the manifest lists them"
    assert words in offender


def test_parts_that_a_cut_off_commit_left_are_noted(tmp_path, capsys):
    edges, out = tmp_path / "edges.txt", tmp_path / "out"
    edges.write_text("1 2\n")
    assert run("run", edges, "-o", out) == 0
    (old,) = (out / "cover").iterdir()
    content = old.read_bytes()
    assert run("run", edges, "-o", out, "--overwrite") == 0
    old.write_bytes(content)
    assert run("verify", edges, out) == 1
    (out / "_ocvc-unfinished" / "run").mkdir(parents=True)
    (out / "_ocvc-unfinished" / "run" / "committing").touch()
    assert run("verify", edges, out) == 0
    assert "passing over 1 file" in capsys.readouterr().err
