"""Inputs that are read together as one table of edges, and whether its parts are all there."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.input_files import InputFile, ReadOptions
from ocvc_transforms.formats.storage import files
from ocvc_transforms.formats.storage.paths import identity

_ALIKE = "tables with like columns, each read as a graph of its own (--graph-id NAME joins them)"
# Whether files with one suffix are like tables is judged from this many of them.
_FILES_COMPARED = 2
# As Spark, Flink, Arrow, Dask and Hive name a folder's parts.
_PART = re.compile(r"part-|part\.\d+\.|\d{6}_\d+(_copy_\d+)?(\.|$)")
# Beam puts several tables in one folder, each under a prefix.
_SHARD = re.compile(r"(?P<prefix>.+)-(?P<index>\d{5,})-of-(?P<count>\d{5,})(?P<suffix>\..*)?")
# What a versioned table keeps its rows and its log in.
_VERSIONED_SUFFIXES = (".parquet", ".avro", ".orc", ".metadata.json")
# Its files lie this many folders deep at most, apart from those of partitions.
_VERSIONED_DEPTH = 4


def join_parts(
    found: list[InputFile], patterns: list[str], options: ReadOptions
) -> list[InputFile]:
    """The inputs, with each table in the place of its parts. Events name their own graphs."""
    graph_files = [file for file in found if not file.holds_events]
    tables: dict[str, list[InputFile]] = {}
    if not options.separate_parts:
        is_marked = cache(lambda folder: files.exists(files.join(folder, "_SUCCESS")))
        names: dict[str, str] = {}
        for file in graph_files:
            if table := _table_of(file.path, file.lists_edges, is_marked):
                tables.setdefault(names.setdefault(identity(table), table), []).append(file)
    is_one_table = len(graph_files) < 2 or len(graph_files) in map(len, tables.values())
    # A graph's rows may then be in any file.
    if (options.graph.graph_column or options.graph.graph_id) and not is_one_table:
        tables = {_common_folder([file.path for file in graph_files]): graph_files}

    replaced: dict[str, InputFile] = {}
    for path, parts in tables.items():
        is_asked_for_alone = len(parts) == 1 and parts[0].path in patterns
        largest = [max(alike, key=lambda part: part.size) for alike in _by_suffix(parts)]
        if not is_asked_for_alone and all(_columns(part, options) is not None for part in largest):
            replaced |= dict.fromkeys((part.path for part in parts), _joined(path, parts))
    apart = [file for file in graph_files if file.path not in replaced and file.size]
    for alike in () if options.separate_parts else _by_suffix(apart):
        if _are_like_tables(alike[:_FILES_COMPARED], options):
            replaced |= {file.path: file._replace(notes=(_ALIKE,)) for file in alike}
    return list({id(one): one for one in (replaced.get(f.path, f) for f in found)}.values())


def _by_suffix(found: list[InputFile]) -> list[list[InputFile]]:
    groups: dict[str, list[InputFile]] = {}
    for file in found:
        _, dot, suffix = files.base_name(file.path).rpartition(".")
        groups.setdefault(suffix if dot else "", []).append(file)
    return list(groups.values())


def _are_like_tables(found: list[InputFile], options: ReadOptions) -> bool:
    if len(found) < 2:
        return False
    first, *others = (_columns(file, options) for file in found)
    return first is not None and all(other == first for other in others)


def _columns(file: InputFile, options: ReadOptions) -> list[str] | None:
    """The names of a table's columns, empty without a header. None for any other graph file."""
    from ocvc_transforms.formats.graphs.detect import detect_format
    from ocvc_transforms.formats.tables.sniff.header import find_edge_layout
    from ocvc_transforms.formats.tables.source import Source

    if file.lists_edges:
        return sorted(file.columns)
    source = Source(file.path, options.graph)
    if (format := file.format or detect_format(source)) not in ("edge-list", "konect"):
        return None
    layout = find_edge_layout(source, tabs=format != "konect")
    return layout.header or [""] * layout.width


def _joined(path: str, parts: list[InputFile]) -> InputFile:
    kinds = {part.lists_edges: part.path for part in parts}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} and {kinds[False]} would be parts of one table, but only one is plain "
            "text: name the parts with a glob, or pass --separate-parts"
        )
    parts = sorted(parts, key=lambda part: _part_order(part.path))
    return parts[0]._replace(path=path, size=sum(part.size for part in parts), parts=tuple(parts))


def _table_of(path: str, is_typed: bool, is_marked: Callable[[str], bool]) -> str | None:
    """The path of the table that a file is part of, if any. A marked folder has ``_SUCCESS``."""
    name, folders = files.base_name(path), _partitions_above(path, ".*=.*")
    shard = None if _PART.match(name) else _SHARD.fullmatch(name)
    if shard and len(folders) == 1:
        return files.join(folders[0], shard["prefix"])
    # Graph files in text are often just sorted into folders with such names.
    is_part = shard or _PART.match(name) or (is_typed and len(folders) > 1)
    return folders[-1] if is_part or any(map(is_marked, folders)) else None


def _part_order(path: str) -> tuple[list[str], str]:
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


def _common_folder(paths: list[str]) -> str:
    start = os.path.commonprefix([f"{_folder_of(path)}/" for path in paths])  # noqa: RUF071
    return start.rpartition("/")[0] or _folder_of(paths[0])


def _folder_of(path: str) -> str:
    if not files.is_local(path):
        return path.rpartition("/")[0]
    folder = os.path.dirname(os.path.normpath(path))  # noqa: PTH120
    # A table takes its name from its folder, so that must have one.
    return os.path.abspath(folder) if files.base_name(folder) in ("", "..") else folder  # noqa: PTH100
