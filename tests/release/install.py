"""Puts a released commit beside the current code, uncompiled, on the same dependencies."""

import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

# Both call themselves 0.1.0. Oldest first.
COMMITS = {"0.1.0": "d4445f3", "0.2.0": "62608f1"}
ROOT = Path(__file__).parents[2]
CACHE = ROOT / ".cache" / "release"


def install(version):
    """The release's tree, or None in a checkout whose history lacks it."""
    commit = COMMITS[version]
    tree = CACHE / commit
    if not tree.exists():
        try:
            git = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        except FileNotFoundError:
            return None
        if git.returncode:
            return None
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
                archive.extractall(Path(scratch, "tree"), filter="data")
            Path(scratch, "tree").rename(tree)
    return tree


def environment(tree):
    """Under this, Python imports the release, wherever it is started."""
    return os.environ | {"PYTHONPATH": str(tree), "PYTHONSAFEPATH": "1"}
