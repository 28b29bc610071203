"""``ocvc run --processes``. Each run is a fresh process, since it forks."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.inputs import InputFile, ReadOptions
from ocvc_transforms.formats.shares import Share
from tests.folders import snapshot
from tests.streams import disordered, messy_graph

COMMAND = [sys.executable, "-m", "ocvc_transforms", "run", "--seed=1"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    events = [event for i in range(12) for event in messy_graph(f"g{i}", 30, i, gaps=i % 2)]
    ocvc.write_events([*disordered(events, seed=1), ocvc.VertexEvent("", "v", 0)], "e.avro")


def run(*arguments, command=COMMAND):
    return subprocess.run([*command, *arguments], capture_output=True, text=True)


def records(folder):
    tables = {output: ocvc.read_output(folder, output) for output in RESULT_OUTPUTS}
    return {output: sorted(table.to_pylist(), key=repr) for output, table in tables.items()}


def test_the_result_and_the_notes_are_those_of_one_process(capsys):
    inputs = ["e.avro", "a.txt", "b.txt", "e.jsonl"]
    Path("a.txt").write_text("a b\nb c\n")
    Path("b.txt").write_text("a b\nb c\nc a\n")
    joins_a = '{"graph_id": "a.txt", "vertex_id": "d", "sequence": 3, "neighbors": ["a"]}'
    Path("e.jsonl").write_text(joins_a + '\n{"cut\n')
    assert main(["run", *inputs, "-o", "one", "--seed=1"]) == 0
    shared = run(*inputs, "-o", "three", "--processes=3")
    assert shared.returncode == 0, shared.stderr
    assert records("three") == records("one")
    assert sorted(shared.stderr.splitlines()) == sorted(capsys.readouterr().err.splitlines())
    assert len(snapshot("three/summaries")) == 3 * len(snapshot("one/summaries"))
    assert sorted(os.listdir("three")) == sorted(os.listdir("one"))  # noqa: PTH208
    assert main(["verify", *inputs, "three"]) == 0


@pytest.mark.parametrize("flags", [[], ["--graph-column", "g"]])
def test_tables_of_edges_are_shared_out(flags, capsys):
    Path("calls").mkdir()
    for part in range(2):
        rows = [f'{{"g": {n % 7}, "src": {n % 11}, "dst": {n + part}}}' for n in range(40)]
        Path(f"calls/part-{part}.jsonl").write_text("\n".join([*rows, '{"cut']))
    assert main(["run", "calls", *flags, "-o", "one", "--seed=1"]) == 0
    shared = run("calls", *flags, "-o", "two", "--processes=2")
    assert records("two") == records("one")
    assert [len(records("two")[name]) for name in ("summaries", "rejected")] == [
        7 if flags else 1,
        2,
    ]
    assert shared.stderr == capsys.readouterr().err
    assert main(["verify", "calls", "two"]) == 0


def test_processes_that_are_spawned_as_on_macos_and_windows():
    script = (
        "import multiprocessing; from ocvc_transforms.cli import main, processes;"
        "processes._CONTEXT = multiprocessing.get_context('spawn'); main.script()"
    )
    flags = ["e.avro", "--seed=1", "--allocation=k=1.5", "--format=parquet"]
    spawned = run(*flags, "-o", "two", "--processes=2", command=[COMMAND[0], "-c", script, "run"])
    assert spawned.returncode == 0, spawned.stderr
    assert main(["run", *flags, "-o", "one"]) == 0
    assert records("two") == records("one")


def test_more_processes_than_graphs():
    Path("a.txt").write_text("a b\n")
    assert run("a.txt", "-o", "out", "--processes=3").returncode == 0
    assert ocvc.read_output("out", "summaries")["edges"].to_pylist() == [1]


@pytest.mark.parametrize("bad", ["ragged.txt", "missing.avro"])
def test_a_bad_input_is_named_once_and_the_earlier_result_stays(bad):
    assert main(["run", "e.avro", "-o", "out"]) == 0
    earlier = snapshot("out")
    Path("ragged.txt").write_text("a b\nb c\nc\n")
    failed = run("e.avro", bad, "-o", "out", "--overwrite", "--processes=2")
    assert failed.returncode == 2
    [line] = [line for line in failed.stderr.splitlines() if line != "e.avro: Avro events"]
    assert line.startswith("ocvc: ")
    assert bad in line
    assert snapshot("out") == earlier


@pytest.fixture
def frozen_job():
    """A run whose two processes are stopped, so that it cannot finish under the test."""
    ocvc.write_events(ocvc.random_events(300_000, graphs=10), "e.avro")
    job = psutil.Popen(
        [*COMMAND, "e.avro", "-o", "out", "--processes=2"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with job:
        while len(workers := job.children()) < 2:
            assert job.poll() is None
            time.sleep(0.001)
        for worker in workers:
            worker.suspend()
        while job.status() != psutil.STATUS_SLEEPING:  # It has started both, and waits for them.
            assert job.poll() is None
            time.sleep(0.001)
        yield job, workers
        for process in psutil.wait_procs([job, *workers], timeout=0)[1]:
            process.kill()


def test_a_killed_process_fails_the_run_and_stops_the_rest(frozen_job):
    job, workers = frozen_job
    workers[0].kill()
    assert "lower --processes" in job.communicate(timeout=60)[1]
    assert job.returncode == 2
    assert not workers[1].is_running()
    assert snapshot("out") == {}


def test_ctrl_c_stops_them_all(frozen_job):
    job, workers = frozen_job
    job.send_signal(signal.SIGINT)
    assert job.communicate(timeout=60)[1].endswith("ocvc: interrupted\n")
    assert not any(worker.is_running() for worker in workers)
    assert snapshot("out") == {}


def test_processes_do_not_outlive_a_killed_command(frozen_job):
    job, workers = frozen_job
    job.kill()
    job.wait()
    for worker in workers:
        worker.resume()
    job.communicate(timeout=60)  # Returns once the last of them has closed the pipe.
    assert not list(Path("out").rglob("*.json"))


def test_shares_are_disjoint_and_about_equal():
    ids = [f"g{2 * i}" for i in range(3000)]
    shares = [[one for one in ids if Share(index, 3).has(one)] for index in range(3)]
    assert sorted(one for share in shares for one in share) == sorted(ids)
    assert min(map(len, shares)) > 900


def test_graph_files_are_dealt_by_size_and_event_files_go_to_all():
    found = [InputFile(f"{size}.txt", size, None) for size in (1, 9, 4, 5)]
    found.append(InputFile("e.avro", 99, "avro"))
    (first, firsts), (second, seconds) = (Share(i, 2).deal(found, ReadOptions()) for i in (0, 1))
    assert [file.size for file in firsts] == [1, 9, 99]
    assert [file.size for file in seconds] == [4, 5, 99]
    assert [first.has(file.path) for file in found[:4]] == [True, True, False, False]
    assert [second.has(file.path) for file in found[:4]] == [False, False, True, True]
