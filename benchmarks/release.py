"""The last release as a baseline, taken from this repository's history."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import time_process
from benchmarks.workloads import FOLDER
from tests.release import install

*_, VERSION = install.COMMITS
_RUN_MODULE = """
import runpy, sys
tree, module = sys.argv.pop(1), sys.argv.pop(1)
sys.path.insert(0, tree)
import ocvc_transforms
assert ocvc_transforms.__file__.startswith(tree)
sys.path.remove(tree)
runpy.run_module(module, run_name="__main__", alter_sys=True)
"""


def command(arguments):
    """Python's arguments ``-m MODULE ...``, changed so that they import the compiled release."""
    return ["-c", _RUN_MODULE, str(_compiled()), *arguments[1:]]


def _compiled():
    tree = FOLDER / f"release-{VERSION}"
    if not (tree / "compiled").exists():
        source = install.install(VERSION) or sys.exit("this checkout's history lacks the release")
        shutil.copytree(source, tree, dirs_exist_ok=True)
        build = [sys.executable, "setup.py", "build_ext", "--inplace"]
        subprocess.run(build, cwd=tree, check=True, capture_output=True)
        (tree / "compiled").touch()
    return tree


def compare_demos():
    """``make demo`` on a fresh clone of the last commit, and then on one of the release."""
    return [_time_demo(commit) for commit in ("HEAD", install.COMMITS[VERSION])]


def _time_demo(commit):
    with tempfile.TemporaryDirectory() as folder:
        clone = str(Path(folder, "ocvc"))
        subprocess.run(["git", "clone", "--quiet", install.ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        return time_process(["make", "-C", clone, "demo"])
