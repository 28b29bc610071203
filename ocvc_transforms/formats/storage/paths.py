"""The files that a user's paths name, and what their folders' names say of them."""

import os
import re
from urllib.parse import unquote

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage import files

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# EMR writes an empty file of this ending beside each folder.
_FOLDER_MARK = "_$folder$"
_RESULT_PART = re.compile(r"part-[^/]*\d{5}-[0-9a-f]{12}\.\w+")
_IN_RESULT = re.compile(
    rf"(?P<folder>.*/)??(manifest\.json|report\.html|[^/]+/{_RESULT_PART.pattern})", re.DOTALL
)


def expand(pattern: str, but: str | None = None) -> dict[str, int]:
    """The files that a path, folder or glob names, and their sizes, without the file ``but``.

    Names that start with _ or . are markers and checksums, unless asked for by name. A result
    that was written below the folder, or where the glob reaches, is no input.
    """
    if pattern.endswith(_FOLDER_MARK):  # A shell's glob has named it.
        return {}
    matched = files.match(pattern)
    if pattern in matched and matched[pattern] >= 0 and not pattern.endswith("/"):
        return matched
    is_glob = pattern not in matched and re.search(r"[*?[]", pattern)
    found, result = {}, None
    # Object stores have no folders, only files with a common prefix.
    for path, size in (matched if is_glob else {pattern: -1}).items():
        if is_glob and _hidden_names(path) > _hidden_names(pattern):
            continue
        if size < 0:
            inside = files.files_under(path)
            if "manifest.json" in inside and any(n.startswith("summaries/part-") for n in inside):
                result = path
                continue
            for name, inner_size in inside.items():
                if not _hidden_names(name):
                    found[files.join(path, name)] = inner_size
        elif not path.endswith("/"):
            found[path] = size
    found = _without_results(found, pattern)
    if result and not found:
        raise InputError(f"{result} holds a result, not events or a graph")
    if but:
        found = {p: size for p, size in found.items() if identity(p) != identity(but)}
    if found or (not is_glob and files.exists(files.join(pattern, "_SUCCESS"))):
        return found
    if is_glob:
        raise InputError(f"{pattern}: no file matches")
    raise InputError(f"{pattern}: {'the folder has no files' if matched else 'no such file'}")


def _without_results(found: dict[str, int], pattern: str) -> dict[str, int]:
    written = {path: match for path in found if (match := _IN_RESULT.fullmatch(path))}
    results = {
        folder
        for folder in {match["folder"] or "./" for match in written.values()}
        if not pattern.startswith(folder) and _holds_result(folder)
    }
    left_out = {path for path, match in written.items() if (match["folder"] or "./") in results}
    return {path: size for path, size in found.items() if path not in left_out}


def _holds_result(folder: str) -> bool:
    summaries = files.files_under(files.join(folder, "summaries"))
    return any(map(_RESULT_PART.fullmatch, summaries))


def _hidden_names(path: str) -> int:
    return sum(
        n.startswith(("_", ".")) or n.endswith(_FOLDER_MARK) for n in re.split(r"[/\\]", path)
    )


def identity(path: str) -> str:
    return os.path.realpath(path) if files.is_local(path) else path


def partition_values(path: str) -> dict[str, str | None]:
    """Spark and Hive take a column out of the files, and into the names of their folders.

    >>> partition_values("export/graph_id=a%2Fb/day=3/part-0.avro")
    {'graph_id': 'a/b', 'day': '3'}
    """
    pairs = (folder.partition("=") for folder in re.split(r"[/\\]", path)[:-1])
    return {
        unquote(name): None if value == _NULL_PARTITION else unquote(value)
        for name, equals, value in pairs
        if equals
    }
