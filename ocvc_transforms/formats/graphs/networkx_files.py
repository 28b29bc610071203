"""The formats that NetworkX parses, with guards where it would misread or take the memory."""

import io
import json
import re
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias
from xml.parsers import expat

import networkx as nx

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.graphs import names
from ocvc_transforms.formats.graphs.graph import Graph
from ocvc_transforms.formats.graphs.layout import comment_marks
from ocvc_transforms.formats.graphs.networkx_graphs import graph_arrays
from ocvc_transforms.formats.graphs.numbered import MAX_ISOLATED_VERTICES
from ocvc_transforms.formats.graphs.source import Source, shown
from ocvc_transforms.formats.storage.files import describe_error

_Parsed: TypeAlias = "nx.Graph[Any]"


def read_with_networkx(source: Source, format: str) -> Graph:
    text, options = source.text(), source.options
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", UserWarning)
            parsed = _PARSERS[format](source, text) if text.strip() else nx.Graph()
    except (InputError, MemoryError):
        raise
    except StopIteration:
        raise source.error(f"not valid {format}: it ends too soon") from None
    except Exception as error:  # On a damaged file these parsers raise errors of every kind.
        cause = f"{error} is missing" if isinstance(error, KeyError) else describe_error(error)
        raise source.error(f"not valid {format}: {cause}") from None
    source.notes += dict.fromkeys(str(r.message) for r in remarks if r.category is UserWarning)

    attributes = {key for _, data in parsed.nodes(data=True) for key in data}
    known = sorted(map(str, attributes | set(parsed.graph.get("node_default") or ())))
    weight = _attribute(
        source, known, "--weight-column", options.weight_column, names.VERTEX_WEIGHT
    )
    side = _attribute(source, known, "--side-column", options.side_column, "side|bipartite")
    side = None if options.bipartite is False else side
    try:
        graph = graph_arrays(parsed, list(parsed), weight, side, source.note)
    except InputError as error:
        raise source.error(f"{error} (see --weight-column and --side-column)") from None
    for what, name in ("vertex weights", weight), ("sides", side):
        if name:
            source.note(f"{what} from the attribute {shown(name)}")
    if unused := [name for name in known if name not in (weight, side)]:
        source.note(f"ignored the vertices' {', '.join(map(shown, unused[:8]))}")
    if any(data.keys() - {"id"} for *_, data in parsed.edges(data=True)):
        source.note("ignored the edges' attributes (an edge's value is no vertex weight)")
    graph.mirrored = format.endswith("adjlist")
    return graph


def _attribute(
    source: Source, known: list[str], flag: str, choice: str | None, meaning: str
) -> str | None:
    if choice is None:
        found = [known[place] for place in names.named(known, meaning)]
        if len(found) > 1:
            raise source.error(f"pass {flag} to choose among {', '.join(map(shown, found))}")
        return found[0] if found else None
    if choice != "none" and choice not in known and not source.options.vertices:
        listed = ", ".join(map(shown, known[:20])) or "none"
        raise source.error(f"{flag} {shown(choice)} is no vertex attribute; they are: {listed}")
    return choice if choice != "none" and choice in known else None


def _checked_xml(source: Source, text: str) -> io.BytesIO:
    """Entities are refused before any expands: they can fill the memory or name other files."""
    data = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text).encode()
    parser = expat.ParserCreate()
    depth = graphs = 0

    def refuse(*_: object) -> None:
        raise source.error("XML entities and defaults are not read", parser.CurrentLineNumber)

    def enter(name: str, _: object) -> None:
        nonlocal depth, graphs
        depth += 1
        graphs += name.rpartition(":")[2] == "graph" and depth == 2
        if graphs > 1:
            raise source.error("a second graph: save one a file", parser.CurrentLineNumber)

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.Parse(data, True)
    return io.BytesIO(data)


def _graphml(source: Source, text: str) -> _Parsed:
    data = _checked_xml(source, text)
    # NetworkX reads a graph within a node only in yEd's groups, and passes over any other.
    if len(re.findall(r"<graph[\s/>]", text)) - 1 > text.count('foldertype="group"'):
        raise source.error("graphs nested in nodes are not read: flatten them")
    parsed: _Parsed = nx.read_graphml(data, force_multigraph=True)
    return parsed


def _gexf(source: Source, text: str) -> _Parsed:
    parsed: _Parsed = nx.read_gexf(_checked_xml(source, text))
    return parsed


def _gml(source: Source, text: str) -> _Parsed:
    """Labels name the vertices if each has its own; ids do otherwise."""
    if not re.search(r"\bmultigraph\s+\d", text):
        text = re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    parsed: _Parsed = nx.parse_gml(text, label="id")
    labels = {node: str(data["label"]) for node, data in parsed.nodes.items() if "label" in data}
    if len(set(labels.values())) < len(parsed):
        return parsed
    for _, data in parsed.nodes(data=True):
        del data["label"]
    return nx.relabel_nodes(parsed, labels)


def _pajek(source: Source, text: str) -> _Parsed:
    """Not NetworkX's parser, which misreads lists of arcs and merges vertices with one label."""
    lines = [line.strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not re.match(r"(?i)%|\*network", line)]
    stated = re.fullmatch(r"(?i)\*vertices\s+(\d{1,18})(?:\s+(\d{1,18}))?", lines[0])
    if not stated:
        raise ValueError("it does not start with *Vertices and their number")
    count, end = int(stated[1]), next((i for i, x in enumerate(lines) if i and x[0] == "*"), None)
    if count > MAX_ISOLATED_VERTICES + len(lines):
        raise ValueError(f"it claims {count:,} vertices in {len(lines):,} lines")
    listed = dict(_pajek_label(line) for line in lines[1:end])
    labels = {str(n): listed.get(str(n)) or str(n) for n in range(1, count + 1)}
    if 0 < len(listed) < count and end is None:
        source.check_count(len(listed), count, "vertices", source.head[0].number)
    parsed: _Parsed = nx.MultiDiGraph()
    parsed.add_nodes_from(labels)
    section, row = "", 0
    for line in lines[end:] if end else ():
        first, *rest = line.split()
        if first[0] == "*":
            section, row = first.lower(), 0
        elif section in ("*edges", "*arcs"):
            parsed.add_edge(first, rest[0], **({"value": rest[1]} if rest[1:] else {}))
        elif section in ("*edgeslist", "*arcslist"):
            parsed.add_edges_from((first, other) for other in rest)
        elif section == "*matrix":
            row, start = row + 1, int(stated[2] or 0) + 1
            cells = enumerate([first, *rest], start)
            parsed.add_edges_from((str(row), str(n)) for n, value in cells if float(value))
        else:
            raise ValueError(f"the section {shown(section)} is not read")
    if unknown := [node for node in [*parsed, *listed] if node not in labels]:
        raise ValueError(f"vertex {shown(unknown[0])} is not among its 1 to {count}")
    if stated[2]:
        nx.set_node_attributes(parsed, {n: int(n) > int(stated[2]) for n in parsed}, "side")
    return nx.relabel_nodes(parsed, labels) if len(set(labels.values())) == count else parsed


def _pajek_label(line: str) -> tuple[str, str]:
    found = re.match(r'(\S+)\s*(?:"([^"]*)"|(\S*))', line)
    return (found[1], found[2] or found[3]) if found else (line, "")


def _node_link(source: Source, text: str) -> _Parsed:
    # No JSON string spans lines, so a line that starts with // is a comment.
    data = json.loads(re.sub(r"(?m)^[ \t]*//.*", "", text))
    key = next((key for key in ("edges", "links") if key in data), None)
    if not isinstance(data, dict) or key is None or "nodes" not in data:
        raise ValueError('it needs an object with "nodes", and "edges" or "links"')
    parsed: _Parsed = nx.MultiDiGraph() if data.get("directed") else nx.MultiGraph()
    nodes = [node if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
    ids = [_hashable(node.get("id", place)) for place, node in enumerate(nodes)]
    edges = [(_hashable(edge["source"]), _hashable(edge["target"])) for edge in data[key]]
    known = set(ids)
    if unknown := [end for edge in edges for end in edge if end not in known]:
        # D3 names an edge's ends by their places in the list of nodes.
        by_name = [node.get("name") for node in nodes]
        if all(type(end) is int and 0 <= end < len(ids) for edge in edges for end in edge) and (
            not any(type(name) is int for name in ids)
        ):
            edges = [(ids[tail], ids[head]) for tail, head in edges]
            source.note("edges name their ends by place in the list of nodes")
        elif not any("id" in node for node in nodes) and set(unknown) <= set(by_name):
            ids = by_name
        else:
            raise ValueError(f"an edge names {shown(unknown[0])}, which is not among the nodes")
    for name, node in zip(ids, nodes, strict=True):
        parsed.add_nodes_from([(name, {k: v for k, v in node.items() if k != "id"})])
    for ends, edge in zip(edges, data[key], strict=True):
        values = {k: v for k, v in edge.items() if k not in ("source", "target", "key")}
        parsed.add_edges_from([(*ends, values)])
    return parsed


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _graph6(source: Source, text: str) -> _Parsed:
    first, *others = text.split()
    if others:
        raise ValueError(f"it holds {len(others) + 1:,} graphs; save one a file")
    data = re.sub(r"^>>\w+<<", "", first).encode()
    if data.lstrip(b":").startswith(b"~~"):  # Six digits of base 64 follow.
        digits = reversed(data.lstrip(b":")[2:8])
        count = sum((digit - 63) << 6 * place for place, digit in enumerate(digits))
        if count > MAX_ISOLATED_VERTICES + len(data):
            raise ValueError(f"it claims {count:,} vertices in {len(data):,} bytes")
    parse: Any = nx.from_sparse6_bytes if data.startswith(b":") else nx.from_graph6_bytes
    parsed: _Parsed = parse(data)
    return parsed


def _adjacency_lines(source: Source, text: str) -> tuple[list[str], str | None]:
    """NetworkX cuts a line at any #, which would turn C# into C."""
    marks = comment_marks(source) if source.options.comments else ("#",)
    lines = [re.sub(r"\s#\s.*", "", line).strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith((*marks, "```"))]
    delimiter = source.options.delimiter
    if delimiter is None and not any(re.search(r"(?<![,;])\s", line) for line in lines):
        delimiter = next((mark for mark in ",;" if any(mark in line for line in lines)), None)
    if delimiter in (None, "space"):
        return lines, None
    mark = "\t" if delimiter == "tab" else str(delimiter)
    cells = ([cell.strip() for cell in line.split(mark) if cell.strip()] for line in lines)
    return [mark.join(row) for row in cells if row], mark


def _adjlist(source: Source, text: str) -> _Parsed:
    lines, delimiter = _adjacency_lines(source, text)
    parsed: _Parsed = nx.parse_adjlist(lines, "\0", delimiter, nx.MultiDiGraph)
    return parsed


def _multiline_adjlist(source: Source, text: str) -> _Parsed:
    lines, delimiter = _adjacency_lines(source, text)
    parsed: _Parsed = nx.parse_multiline_adjlist(iter(lines), "\0", delimiter, nx.MultiDiGraph)
    return parsed


def _leda(source: Source, text: str) -> _Parsed:
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    parsed: _Parsed = nx.parse_leda(lines)
    if len(parsed) < int(lines[4]):
        raise ValueError("two vertices have one label")
    return parsed


_PARSERS: dict[str, Callable[[Source, str], _Parsed]] = {
    "adjlist": _adjlist,
    "multiline-adjlist": _multiline_adjlist,
    "graphml": _graphml,
    "gexf": _gexf,
    "gml": _gml,
    "pajek": _pajek,
    "leda": _leda,
    "node-link": _node_link,
    "graph6": _graph6,
}
