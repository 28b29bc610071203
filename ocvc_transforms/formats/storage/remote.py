"""Beam's file systems, such as ``gs://``, ``s3://`` and ``hdfs://``, made to act like a disk.

Beam's own globs match no folder, take ``**/`` for one folder or more, and on HDFS look only one
level down. Each of those would skip files without a word.
"""

import fnmatch
import glob
import re
from collections.abc import Iterator, Sequence
from typing import Any

from apache_beam.io.filesystem import BeamIOError
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions

_WILDCARD = re.compile(r"[*?[]")


def file_system(path: str) -> Any:
    # Only a pipeline gives them options, and without any all but Google's fail. Beam has no
    # public way to ask; should this name go, its file systems are left as they are.
    if getattr(FileSystems, "_pipeline_options", ()) is None:
        use_flags([])
    return FileSystems.get_filesystem(path)


def use_flags(flags: Sequence[str]) -> None:
    FileSystems.set_options(PipelineOptions(list(flags)))


def exists(path: str) -> bool:
    return bool(file_system(path).exists(path))


def match(pattern: str) -> dict[str, int]:
    """As ``files.match``."""
    system = file_system(pattern)
    if not pattern.endswith("/") and _is_file(system, pattern):
        return {pattern: system.size(pattern)}
    wildcard = _WILDCARD.search(pattern)
    if not wildcard:
        return {pattern: -1} if any(_below(system, pattern.rstrip("/") + "/")) else {}
    root, _, start = pattern[: wildcard.start()].rpartition("/")
    wanted = pattern[len(root) + 1 :].split("/")
    found = {}
    for name, size in _below(system, f"{root}/", start):
        names = name.split("/")
        if _fits(names, wanted):
            found[f"{root}/{name}"] = size
        for depth in range(1, len(names)):
            if _fits(names[:depth], wanted if wanted[-1] else wanted[:-1]):
                found["/".join([root, *names[:depth]])] = -1
    return dict(sorted(found.items()))


def files_under(folder: str) -> dict[str, int]:
    return dict(sorted(_below(file_system(folder), folder.rstrip("/") + "/")))


def rename(sources: list[str], targets: list[str]) -> None:
    system = file_system(sources[0])
    if system.has_dirs():  # HDFS makes no folder for a target, and replaces none.
        for folder in {target.rpartition("/")[0] for target in targets}:
            if not system.exists(folder):
                system.mkdirs(folder)
        delete(targets)
    system.rename(sources, targets)


def delete(paths: list[str]) -> None:
    system = file_system(paths[0])
    if present := [path for path in paths if system.exists(path)]:
        system.delete(present)


def _below(system: Any, folder: str, start: str = "") -> Iterator[tuple[str, int]]:
    """Each file at any depth whose path from the folder begins with ``start``, and its size."""
    if not system.has_dirs():
        for file in system.match([glob.escape(folder + start) + "**"])[0].metadata_list:
            if not file.path.endswith("/"):  # Consoles write such a mark for a folder.
                yield file.path.removeprefix(folder), file.size_in_bytes
    elif _WILDCARD.search(folder):
        raise ValueError("Beam cannot list a folder here that has *, ? or [ in its path")
    elif system.exists(folder):
        for file in system.match([f"{folder}*"])[0].metadata_list:
            name = file.path.rpartition("/")[2]
            if not name.startswith(start):
                continue
            if file.size_in_bytes or _is_file(system, file.path):
                yield name, file.size_in_bytes
            else:
                yield from ((f"{name}/{n}", size) for n, size in _below(system, f"{file.path}/"))


def _is_file(system: Any, path: str) -> bool:
    if not system.has_dirs():
        return path.count("/") > 2 and bool(system.exists(path))  # A bucket is no file.
    if not system.exists(path):
        return False
    if system.size(path):
        return True
    try:  # An empty file and a folder differ only in this.
        system.match([f"{path}/*"])
    except BeamIOError as error:
        if "not a directory" in str(error):
            return True
        raise
    return False


def _fits(names: list[str], wanted: list[str]) -> bool:
    """Whether a path fits a glob, where both are split at their slashes."""
    if not wanted:
        return not names
    first, *rest = wanted
    if first == "**":
        return any(_fits(names[skipped:], rest) for skipped in range(len(names) + 1))
    # In Beam's globs, ** also crosses folders from within a name, as in ``data/**.avro``.
    spans = range(1, len(names) + 1 if "**" in first else min(len(names), 1) + 1)
    return any(
        fnmatch.fnmatchcase("/".join(names[:span]), first) and _fits(names[span:], rest)
        for span in spans
    )
