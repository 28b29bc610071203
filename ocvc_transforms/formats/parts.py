"""Which files are the parts of one table of edges."""

import os
import re
from collections.abc import Callable
from functools import cache

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.input_files import InputFile, ReadOptions
from ocvc_transforms.formats.storage import files
from ocvc_transforms.formats.storage.paths import identity

# As Spark, Flink, Arrow, Dask and Hive name a folder's parts.
_PART = re.compile(r"part-|part\.\d+\.|\d{6}_\d+(_copy_\d+)?(\.|$)")
# Beam puts several tables in one folder, each under a prefix.
_SHARD = re.compile(r"(?P<prefix>.+)-\d{5,}-of-\d{5,}(\..*)?")
_TEXT_TABLES = ("edge-list", "konect")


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
            if table := _table_of(file, is_marked):
                tables.setdefault(names.setdefault(identity(table), table), []).append(file)
    is_one_table = len(graph_files) < 2 or len(graph_files) in map(len, tables.values())
    if options.graph.graph_column and not is_one_table:  # A graph's rows may be in any file.
        tables = {_common_folder([file.path for file in graph_files]): graph_files}

    joined: dict[str, InputFile] = {}
    for path, parts in tables.items():
        is_asked_for_alone = len(parts) == 1 and parts[0].path in patterns
        if not is_asked_for_alone and _is_table(max(parts, key=lambda part: part.size), options):
            joined |= dict.fromkeys((part.path for part in parts), _joined(path, parts))
    return list({id(one): one for one in (joined.get(file.path, file) for file in found)}.values())


def _table_of(file: InputFile, is_marked: Callable[[str], bool]) -> str | None:
    name, folder = files.base_name(file.path), _folder_of(file.path)
    folders = [folder]
    while "=" in files.base_name(folders[-1]):  # Partitions, such as day=3.
        folders.append(_folder_of(folders[-1]))
    shard = None if _PART.match(name) else _SHARD.fullmatch(name)
    if shard and len(folders) == 1:
        return files.join(folder, shard["prefix"])
    # Graph files in text are often just sorted into folders with such names.
    is_part = shard or _PART.match(name) or (file.lists_edges and len(folders) > 1)
    return folders[-1] if is_part or any(map(is_marked, folders)) else None


def _is_table(file: InputFile, options: ReadOptions) -> bool:
    """A GraphML file, say, is a whole graph whatever its name."""
    from ocvc_transforms.formats.graphs.detect import detect_format
    from ocvc_transforms.formats.tables.source import Source

    if file.lists_edges:
        return True
    return (file.format or detect_format(Source(file.path, options.graph))) in _TEXT_TABLES


def _joined(path: str, parts: list[InputFile]) -> InputFile:
    kinds = {part.lists_edges: part.path for part in parts}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} and {kinds[False]} would be parts of one table, but only one is plain "
            "text: name the parts with a glob, or pass --separate-parts"
        )
    parts = sorted(parts, key=_place)
    return parts[0]._replace(path=path, size=sum(part.size for part in parts), parts=tuple(parts))


def _place(part: InputFile) -> tuple[list[str], str]:
    """Parts count as numbers: part-2 comes before part-10."""
    path = part.path if not files.is_local(part.path) else os.path.abspath(part.path)  # noqa: PTH100
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path).split("/"), path


def _common_folder(paths: list[str]) -> str:
    start = os.path.commonprefix([f"{_folder_of(path)}/" for path in paths])  # noqa: RUF071
    return start.rpartition("/")[0] or _folder_of(paths[0])


def _folder_of(path: str) -> str:
    if not files.is_local(path):
        return path.rpartition("/")[0]
    folder = os.path.dirname(os.path.normpath(path))  # noqa: PTH120
    # A table takes its name from its folder, so that must have one.
    return os.path.abspath(folder) if files.base_name(folder) in ("", "..") else folder  # noqa: PTH100
