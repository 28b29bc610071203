"""Pajek. NetworkX's parser misreads lists of arcs, and merges vertices that share a label."""

import re

from ocvc_transforms.formats.edges.attributes import Parsed
from ocvc_transforms.formats.edges.numbered import MAX_ISOLATED_VERTICES
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import shown

VERTICES = re.compile(r"(?i)\s*\*\s*vertices\s+(\d{1,18})(?:\s+(\d{1,18}))?\s*([%#/].*)?")
_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
# A project file goes on with these, each over a *Vertices line of its own.
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")


def parse_pajek(source: Source, text: str) -> Parsed:
    lines = [line.strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith(("%", "#"))]
    start = next((i for i, line in enumerate(lines) if VERTICES.fullmatch(line)), 0)
    if not lines or not (stated := VERTICES.fullmatch(lines[start])):
        raise ValueError("it does not start with *Vertices and their number")
    titles = [line for line in lines[:start] if not line.lower().startswith("*network")]
    source.note_title([line for line in source.head[:start] if line.text.strip() in titles])
    lines = lines[start:]
    count, end = int(stated[1]), next((i for i, x in enumerate(lines) if i and x[0] == "*"), None)
    if count > MAX_ISOLATED_VERTICES + len(lines):
        raise ValueError(f"it claims {count:,} vertices in {len(lines):,} lines")
    listed = dict(map(_label, lines[1:end]))
    labels = {str(n): listed.get(str(n)) or str(n) for n in range(1, count + 1)}
    if 0 < len(listed) < count and end is None:
        source.check_count(len(listed), count, "vertices", source.head[0].number)
    left = int(stated[2] or 0)
    parsed = Parsed({n: {"side": int(n) > left} if stated[2] else {} for n in labels})
    _add_edges(source, parsed, lines[end:] if end else [], left)
    named = [*(end for edge in parsed.edges for end in edge[:2]), *listed]
    if unknown := [node for node in named if node not in labels]:
        raise ValueError(f"vertex {shown(unknown[0])} is not among its 1 to {count}")
    return parsed.relabelled(labels)


def _add_edges(source: Source, parsed: Parsed, lines: list[str], left: int) -> None:
    section, row, is_other = "", 0, False
    relation: dict[str, str] = {}
    for line in lines:
        first, *rest = line.split()
        if first[0] == "*":
            section, row = re.split(r"\W", line[1:].strip().lower())[0], 0
            # *Arcs :2 "likes"
            found = re.search(r':\s*(\d+)(?:\s+"([^"]+)")?', line)
            relation = {"relation": found[2] or found[1]} if found else {}
            if section in _OTHER_OBJECTS:
                source.note(f"ignored {shown(line)}")
                is_other = True
            elif section in _EDGE_SECTIONS:
                is_other = False
            elif section == "network" or (section == "vertices" and not is_other):
                raise ValueError("it holds a second network: save one a file")
        elif is_other:
            continue
        elif section in ("edges", "arcs"):
            if not rest:
                raise ValueError(f"the edge {shown(line)} has one end")
            parsed.edges.append(
                (first, rest[0], relation | ({"value": rest[1]} if rest[1:] else {}))
            )
        elif section in ("edgeslist", "arcslist"):
            parsed.edges += ((first, other, relation) for other in rest)
        elif section == "matrix":
            row += 1
            cells = enumerate([first, *rest], left + 1)
            parsed.edges += ((str(row), str(n), relation) for n, value in cells if float(value))
        else:
            raise ValueError(f"the section {shown('*' + section)} is not read")


def _label(line: str) -> tuple[str, str]:
    found = re.match(r'(\S+)\s*(?:"([^"]*)"|(\S*))', line)
    return (found[1], found[2] or found[3]) if found else (line, "")
