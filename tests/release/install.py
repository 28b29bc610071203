"""Puts the released commit beside the current code, uncompiled, on the same dependencies."""

import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

VERSION = "0.1.0"
COMMIT = "d4445f3"
ROOT = Path(__file__).parents[2]
CACHE = ROOT / ".cache" / "release"


def install():
    """The release's tree, or None in a checkout whose history lacks it."""
    tree = CACHE / COMMIT
    if not tree.exists():
        try:
            git = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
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
