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
