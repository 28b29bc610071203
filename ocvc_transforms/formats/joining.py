"""Inputs that are read together, as one table of edges."""

from functools import cache

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.input_files import InputFile, ReadOptions
from ocvc_transforms.formats.storage import files
from ocvc_transforms.formats.storage.paths import identity
from ocvc_transforms.formats.tables.parts import common_folder, part_order, table_of

_ALIKE = "tables with like columns, each read as a graph of its own (--graph-id NAME joins them)"
# Whether files with one suffix are like tables is judged from this many of them.
_FILES_COMPARED = 2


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
            if table := table_of(file.path, file.lists_edges, is_marked):
                tables.setdefault(names.setdefault(identity(table), table), []).append(file)
    is_one_table = len(graph_files) < 2 or len(graph_files) in map(len, tables.values())
    # A graph's rows may then be in any file.
    if (options.graph.graph_column or options.graph.graph_id) and not is_one_table:
        tables = {common_folder([file.path for file in graph_files]): graph_files}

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
    parts = sorted(parts, key=lambda part: part_order(part.path))
    return parts[0]._replace(path=path, size=sum(part.size for part in parts), parts=tuple(parts))
