"""Which files are the parts of one table, by their paths, and whether those are all of it."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage import files

# As Spark, Flink, Arrow, Dask and Hive name a folder's parts.
_PART = re.compile(r"part-|part\.\d+\.|\d{6}_\d+(_copy_\d+)?(\.|$)")
# Beam puts several tables in one folder, each under a prefix.
_SHARD = re.compile(r"(?P<prefix>.+)-(?P<index>\d{5,})-of-(?P<count>\d{5,})(?P<suffix>\..*)?")
# What a versioned table keeps its rows and its log in.
_VERSIONED_SUFFIXES = (".parquet", ".avro", ".orc", ".metadata.json")
# Its files lie this many folders deep at most, apart from those of partitions.
_VERSIONED_DEPTH = 4


def table_of(path: str, is_typed: bool, is_marked: Callable[[str], bool]) -> str | None:
    """The path of the table that a file is part of, if any. A marked folder has ``_SUCCESS``."""
    name, folders = files.base_name(path), _partitions_above(path, ".*=.*")
    shard = None if _PART.match(name) else _SHARD.fullmatch(name)
    if shard and len(folders) == 1:
        return files.join(folders[0], shard["prefix"])
    # Graph files in text are often just sorted into folders with such names.
    is_part = shard or _PART.match(name) or (is_typed and len(folders) > 1)
    return folders[-1] if is_part or any(map(is_marked, folders)) else None


def part_order(path: str) -> tuple[list[str], str]:
    """A key by which part-2 comes before part-10."""
    path = os.path.abspath(path) if files.is_local(path) else path  # noqa: PTH100
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path).split("/"), path


def check_shards(paths: Iterable[str]) -> None:
    """Raise InputError if Beam's shards are of two writes, or if their folder lacks one."""
    writes: dict[tuple[str, str], list[re.Match[str]]] = {}
    for path in paths:
        if shard := _SHARD.fullmatch(files.base_name(path)):
            writes.setdefault((_folder_of(path), shard["prefix"]), []).append(shard)
    for (folder, prefix), (first, *others) in writes.items():
        count, suffix = first["count"], first["suffix"] or ""
        for other in others:
            if (other["count"], other["suffix"]) != (count, first["suffix"]):
                raise InputError(
                    f"{files.join(folder, first[0])} and {other[0]} are shards of two writes: "
                    "remove the older ones, or name one write with a glob"
                )
        found = {int(shard["index"]) for shard in (first, *others)}
        start = int(max(found) == int(count))  # Some programs count from 1.
        for index in (n for n in range(start, start + int(count)) if n not in found):
            shard_path = files.join(
                folder, f"{prefix}-{index:0{len(first['index'])}}-of-{count}{suffix}"
            )
            if not files.exists(shard_path):
                raise InputError(
                    f"{shard_path} is missing, one of {int(count):,} shards: write or copy them "
                    "again (--separate-parts reads those that are there)"
                )


def check_not_versioned(paths: Iterable[str]) -> None:
    """Raise InputError for the files of a table whose log says which of their rows still count."""
    stored = (path for path in paths if path.endswith(_VERSIONED_SUFFIXES))
    for folder in sorted({_partitions_above(path, r".*=.*|[-\d]+")[-1] for path in stored}):
        for _ in range(_VERSIONED_DEPTH):
            if kind := _versioned_kind(folder):
                raise InputError(
                    f"{folder} is {kind} table, whose files also hold deleted and replaced rows: "
                    "export its current rows to plain Parquet, with Spark or DuckDB, and read that"
                )
            if folder.count("/") < 3 and not files.is_local(folder):  # The bucket.
                break
            folder = _folder_of(folder)


def _versioned_kind(folder: str) -> str | None:
    with suppress(InputError):  # A folder above the input may be closed to this user.
        for kind, marker in (
            ("a Delta Lake", "_delta_log"),
            ("a Hudi", ".hoodie"),
            ("an Iceberg", "metadata/*.metadata.json"),
        ):
            if files.match(files.join(folder, marker)):
                return kind
    return None


def _partitions_above(path: str, spelling: str) -> list[str]:
    """A file's folder, and those above it up to the first that is no partition, such as day=3."""
    folders = [_folder_of(path)]
    while re.fullmatch(spelling, files.base_name(folders[-1])):
        folders.append(_folder_of(folders[-1]))
    return folders


def common_folder(paths: list[str]) -> str:
    start = os.path.commonprefix([f"{_folder_of(path)}/" for path in paths])  # noqa: RUF071
    return start.rpartition("/")[0] or _folder_of(paths[0])


def _folder_of(path: str) -> str:
    if not files.is_local(path):
        return path.rpartition("/")[0]
    folder = os.path.dirname(os.path.normpath(path))  # noqa: PTH120
    # A table takes its name from its folder, so that must have one.
    return os.path.abspath(folder) if files.base_name(folder) in ("", "..") else folder  # noqa: PTH100
