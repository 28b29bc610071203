"""Whatever stops a command from outside ends in one line."""

import os
import signal
import subprocess
import sys

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from ocvc_transforms.formats.results.folder import PartWriter
from tests.folders import snapshot
from tests.markdown import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture
def run(tmp_path, capsys):
    """The arguments that replace an earlier result."""
    edges = tmp_path / "名.txt"
    edges.write_text("".join(f"{v * 7919 % 3001} {v}\n" for v in range(3001, 6000)))
    arguments = ["run", str(edges), "-o", str(tmp_path / "out"), "--overwrite"]
    assert main(arguments) == 0
    capsys.readouterr()
    return arguments


def command(arguments, setup="", **environment):
    script = f"{setup}\nfrom ocvc_transforms.cli.main import script\nscript()"
    return subprocess.run(
        [sys.executable, "-c", script, *arguments],
        env=os.environ | environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )


def complaints(stderr):
    return [line for line in stderr.splitlines() if ".txt: " not in line]


def test_ctrl_c_in_a_step_is_one_line_and_keeps_the_old_result(run, tmp_path):
    before = snapshot(tmp_path)
    done = command(
        run,
        "import signal; from ocvc_transforms.formats.results.folder import PartWriter\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"PartWriter.write = lambda *_: signal.raise_signal({signal.SIGINT:d})",
    )
    assert (done.returncode, complaints(done.stderr)) == (130, ["ocvc: interrupted"])
    assert snapshot(tmp_path) == before


def test_a_disk_that_takes_no_more_is_named_and_keeps_the_old_result(run, tmp_path):
    before = snapshot(tmp_path)
    done = command(run, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))")
    assert done.returncode == 2
    assert complaints(done.stderr) == [f"ocvc: {run[3]}: cannot be written: File too large"]
    assert snapshot(tmp_path) == before


def test_too_little_memory_is_one_line(run, monkeypatch, capsys):
    monkeypatch.setattr(PartWriter, "write", lambda *_: bytearray(2**60))
    assert main(run) == 2
    [line] = complaints(capsys.readouterr().err)
    assert line.startswith("ocvc: out of memory")


def test_a_terminal_that_is_not_utf_8_gets_escapes(run):
    done = command(run, PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert "\\u540d" in done.stdout
    assert ocvc.read_output(run[3], "summaries")["graph_id"][0].as_py().startswith("名")


def test_the_command_names_its_flag_for_overwriting(run, capsys):
    assert main(run[:-1]) == 2
    assert "add --overwrite" in capsys.readouterr().err


# Each leaves a descriptor as a shell might: ``| true``, ``> /dev/full`` and ``>&-``.
SPOILERS = {
    "unread": "reader, writer = os.pipe(); os.close(reader); os.dup2(writer, {0})",
    "full": "os.dup2(os.open('/dev/full', os.O_WRONLY), {0})",
    "closed": "os.close({0}); setattr(sys, ('stdout', 'stderr')[{0} - 1], None)",
}


def spoiled(how, *descriptors):
    if how == "full" and sys.platform != "linux":
        pytest.skip("needs /dev/full")
    return "\n".join(["import os, sys", *map(SPOILERS[how].format, descriptors)])


@pytest.mark.parametrize("how", SPOILERS)
def test_a_run_that_nobody_reads_still_writes_its_result(how, run, tmp_path):
    run[3] = str(tmp_path / "new")
    eager = "from ocvc_transforms.cli import progress; progress._SECONDS_IN_A_LOG = 0\n"
    assert command(run, eager + spoiled(how, 1, 2)).returncode == 0
    assert ocvc.read_output(run[3], "decisions").num_rows == 5998


@pytest.mark.parametrize(
    ("how", "status", "stderr"),
    [
        ("unread", 141, []),
        ("full", 2, ["ocvc: standard output cannot be written: No space left on device"]),
    ],
)
def test_a_command_whose_work_is_its_text_fails_without_it(how, status, stderr, run):
    done = command(["verify", run[1], run[3]], spoiled(how, 1))
    assert (done.returncode, complaints(done.stderr)) == (status, stderr)


def test_a_wrong_call_keeps_its_status_when_it_cannot_be_said():
    assert command(["nil"], spoiled("unread", 2)).returncode == 2
