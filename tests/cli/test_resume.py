"""``ocvc run`` from one day to the next."""

import random
from pathlib import Path

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main

DAY = 86_400


@pytest.fixture(autouse=True)
def days(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, rows = random.Random(1), []
    for day, name in enumerate(["monday", "tuesday", "wednesday"]):
        pairs = [rng.sample(range(30), 2) for _ in range(25)]
        times = range(19_000 * DAY + day * DAY, 2**40, 3000)
        some = [
            f"{u},{v},{t},{'xyz'[t % 7 % (3 - day)]}\n"
            for (u, v), t in zip(pairs, times, strict=False)
        ]
        Path(f"{name}.csv").write_text("".join(["by,about,when,team\n", *some]))
        rows += some
    Path("all.csv").write_text("".join(["by,about,when,team\n", *rows]))
    Path("costs.csv").write_text("id,weight\n" + "".join(f"{i},{1 + i % 4}\n" for i in range(30)))


def run(call):
    return main(["run", *call.split()])


def rows(output, *folders):
    found = [row for folder in folders for row in ocvc.read_output(folder, output).to_pylist()]
    return sorted(found, key=repr)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


COLUMNS = "--source-column by --target-column about --time-column when --seed 1"


@pytest.mark.parametrize(
    ("flags", "again"),
    [
        ("--cover mixed --vertices costs.csv --expire-after 6h", ""),
        ("--cover mixed --vertices costs.csv --expire-after 6h", "--runner DirectRunner"),
        ("--every 1d --graph-column team", "--processes 2"),
        ("--every 1d --graph-column team", "--processes 2 --runner DirectRunner"),
    ],
)
def test_days_in_turn_equal_one_run(flags, again):
    assert run(f"monday.csv -o monday --save-state {COLUMNS} {flags}") == 0
    before = contents("monday")
    assert run(f"tuesday.csv -o tuesday --resume monday {again}") == 0
    assert run("wednesday.csv -o wednesday --resume tuesday --no-save-state") == 0
    assert contents("monday") == before
    assert not Path("wednesday/state").exists()

    name = "" if "team" in flags else "--graph-id monday.csv"
    assert run(f"all.csv -o all {name} {COLUMNS} {flags}") == 0
    for output in "decisions", "cover", "matching", "potentials", "rejected":
        assert rows(output, "monday", "tuesday", "wednesday") == rows(output, "all")
    assert rows("summaries", "wednesday") == rows("summaries", "all")
    assert rows("cover", "tuesday")


def test_a_folder_may_resume_itself_and_a_day_may_be_empty(capsys):
    run(f"monday.csv -o state --save-state --every all {COLUMNS}")
    assert "go on with --resume state" in capsys.readouterr().out
    Path("quiet.csv").write_text("by,about,when,team\n")
    for day in "quiet", "tuesday":
        assert run(f"{day}.csv -o state --resume state --overwrite") == 0
    assert [(s["graph_id"], s["edges"]) for s in rows("summaries", "state")] == [("monday.csv", 50)]
    assert len(list(Path("state/state").iterdir())) == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--resume sunday", "no such folder"),
        ("--resume monday --cover paper", "saved with cover='adaptive'"),
        ("--resume monday --every 1d", "saved with algorithm='primal-dual'"),
        ("--resume monday --bipartite", "saved with bipartite=False"),
        ("--resume monday --arrival time", "must be edges"),
        ("--resume monday", "damaged"),
    ],
)
def test_state_that_does_not_fit_is_one_error_and_nothing_is_written(flags, cause, capsys):
    run(f"monday.csv -o monday --save-state --cover adaptive {COLUMNS}")
    if cause == "damaged":
        [part] = Path("monday/state").iterdir()
        part.write_bytes(bytes(50) + part.read_bytes()[50:])
    capsys.readouterr()
    assert run(f"tuesday.csv -o tuesday {flags}") == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert contents("tuesday") == {}


def test_only_a_replay_that_looks_ahead_says_so(capsys):
    run(f"monday.csv -o replay {COLUMNS}")
    assert "--every" in capsys.readouterr().out
    run(f"monday.csv -o live --arrival edges {COLUMNS}")
    assert "--every" not in capsys.readouterr().out


def test_the_saved_weights_are_found_from_any_folder_or_asked_for(monkeypatch, capsys):
    run(f"monday.csv -o monday --save-state --vertices costs.csv {COLUMNS}")
    Path("sub").mkdir()
    monkeypatch.chdir("sub")
    assert run("../tuesday.csv -o tuesday --resume ../monday --no-save-state") == 0
    assert all(
        row["weight"] == 1 + int(row["vertex_id"]) % 4 for row in rows("potentials", "tuesday")
    )
    Path("../costs.csv").unlink()
    assert run("../tuesday.csv -o again --resume ../monday") == 2
    assert "costs.csv, which is gone" in capsys.readouterr().err


def test_a_backfill_by_vertices_has_the_ids_of_later_rows():
    Path("jobs.csv").write_text("user,item\nu1,a\nu1,b\nu2,c\n")
    run("jobs.csv -o backfill --save-state --bipartite --arrival file")
    assert run("jobs.csv -o again --resume backfill") == 0
    assert (rows("summaries", "again")[0]["vertices"], rows("cover", "again")) == (5, [])


def test_tables_that_would_all_start_new_graphs_get_a_flag_that_works(capsys):
    run(f"monday.csv -o monday --save-state {COLUMNS}")
    assert run("tuesday.csv wednesday.csv -o both --resume monday") == 2
    flag = capsys.readouterr().err.rpartition("as in ")[2]
    assert run(f"tuesday.csv wednesday.csv -o both --resume monday {flag}") == 0
    assert [summary["edges"] for summary in rows("summaries", "both")] == [75]
