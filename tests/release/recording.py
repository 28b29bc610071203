"""Has a release run ``record``. ``python -m tests.release.recording VERSION`` stores that."""

import hashlib
import shutil
import subprocess
import sys
import tarfile
from importlib import metadata
from pathlib import Path

from . import install

HERE = Path(__file__).parent
_SCRIPTS = ("corpus", "jobs", "pickles", "record", "results", "samples", "surface")
_DEPENDENCIES = ("apache-beam", "fastavro", "networkx", "numpy", "pyarrow", "scipy")
# The checkout comes last on the path, so it gives this package and not the product.
_PROGRAM = """
import sys, ocvc_transforms
assert ocvc_transforms.__file__.startswith(sys.argv[1]), ocvc_transforms.__file__
sys.path.append(sys.argv[2])
from release.record import record
record(sys.argv[3])
"""


def made_here(version):
    """A folder that the release wrote on today's dependencies, or None without history."""
    if not (tree := install.install(version)):
        return None
    causes = [version, sys.version, *map(metadata.version, _DEPENDENCIES)]
    causes += [(HERE / f"{name}.py").read_text(encoding="utf-8") for name in _SCRIPTS]
    folder = install.CACHE / hashlib.sha256(repr(causes).encode()).hexdigest()[:16]
    if not (folder / "facts.json").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        command = [sys.executable, "-c", _PROGRAM, tree, HERE.parent, version]
        subprocess.run(command, cwd=folder, env=install.environment(tree), check=True)
    return folder


def _archive(version):
    return HERE / "stored" / f"{version}.tar.xz"


def unpack_stored(version, folder):
    with tarfile.open(_archive(version)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def _without_owner(entry):
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


if __name__ == "__main__":
    made = made_here(sys.argv[1]) or sys.exit("this checkout's history lacks that release")
    with tarfile.open(_archive(sys.argv[1]), "x:xz") as archive:
        archive.add(made, ".", filter=_without_owner)
