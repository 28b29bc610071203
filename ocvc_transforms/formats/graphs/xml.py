"""GraphML and GEXF, of any version and namespace. What ocvc has no use for is not looked at."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ocvc_transforms.formats.edges.attributes import Attributes, Parsed
from ocvc_transforms.formats.tables.source import Source

_TIMES = ("start", "timestamp")


def parse_graphml(source: Source, text: str) -> Parsed:
    root, graph = _parse_tree(source, text, "graphml")
    keys = {key.get("id"): key for key in root.iterfind("key")}

    def named(key: Element, text: str | None) -> tuple[str, Any]:
        name = key.get("attr.name") or key.get("yfiles.type") or key.get("id", "")
        return name, _typed_text(text, key.get("attr.type"))

    def values(element: Element) -> Attributes:
        found = ((keys.get(data.get("key")), data) for data in element.iterfind("data"))
        return dict(
            named(Element("key", id=data.get("key", "")) if key is None else key, data.text)
            for key, data in found
        )

    parsed = Parsed()
    for key in keys.values():
        for kind, defaults in ("node", parsed.node_defaults), ("edge", parsed.edge_defaults):
            if key.get("for", "all") in (kind, "all") and key.findtext("default"):
                defaults.update([named(key, key.findtext("default"))])
    if graph.find(".//hyperedge") is not None:
        raise source.error("hyperedges are not read: make each a vertex, tied to its members")
    for node in _within(graph, "node"):
        if node.find("graph") is not None and "yfiles.foldertype" not in node.attrib:
            raise source.error("graphs nested in nodes are read only as yEd's groups: flatten them")
        parsed.nodes.setdefault(node.attrib["id"], {}).update(values(node))
    parsed.edges = [(*_ends_of(edge), values(edge)) for edge in _within(graph, "edge")]
    return parsed


def _within(graph: Element, tag: str) -> Iterator[Element]:
    """In the file's order, through nested graphs, but not through what an attribute holds."""
    for child in graph:
        if child.tag == tag:
            yield child
        for inner in child.iterfind("graph"):
            yield from _within(inner, tag)


def parse_gexf(source: Source, text: str) -> Parsed:
    parsed, (_, graph) = Parsed(), _parse_tree(source, text, "gexf")
    declared: dict[tuple[str, str | None], Element] = {}
    for group in graph.iterfind("attributes"):
        kind = group.get("class", "node")
        defaults = parsed.node_defaults if kind == "node" else parsed.edge_defaults
        for attribute in group.iterfind("attribute"):
            declared[kind, attribute.get("id")] = attribute
            if kind in ("node", "edge") and (default := attribute.findtext("default")):
                defaults[_title(attribute)] = _typed_text(default, attribute.get("type"))

    def values(element: Element) -> Attributes:
        spans: dict[str, list[Any]] = {}
        for entry in element.iterfind("attvalues/attvalue"):
            key = entry.get("for", entry.get("id", ""))
            attribute = declared.get((element.tag, key), Element("attribute", id=key))
            value = _typed_text(entry.get("value"), attribute.get("type"))
            spans.setdefault(_title(attribute), []).append(value)
        # A value that changes over time stays a list, which is no weight.
        return {name: found if len(set(found)) > 1 else found[0] for name, found in spans.items()}

    def add_nodes(parent: Element) -> None:
        for node in parent.iterfind("nodes/node"):
            add_nodes(node)
            label = {"label": node.get("label")} if "label" in node.attrib else {}
            parsed.nodes.setdefault(node.attrib["id"], {}).update(label | values(node))

    add_nodes(graph)
    for edge in graph.iterfind(".//edges/edge"):
        own = {n: value for n, value in edge.attrib.items() if n in ("label", "kind", "weight")}
        starts = (e.get(name) for e in (edge, *edge.iterfind("spells/spell")) for name in _TIMES)
        if start := next(filter(None, starts), None):
            own["start"] = start
        parsed.edges.append((*_ends_of(edge), own | values(edge)))
    return parsed


def _title(attribute: Element) -> str:
    return attribute.get("title") or attribute.get("id", "")


def _ends_of(edge: Element) -> tuple[str, str]:
    return edge.attrib["source"], edge.attrib["target"]


def _typed_text(text: str | None, kind: str | None) -> Any:
    """A number if the text is one, as its type says. Any other text matters only if it is used."""
    text = (text or "").strip()
    with suppress(ValueError, OverflowError):
        if kind in ("int", "integer", "long", "short"):
            return int(text)
        if kind in ("float", "double", "long double", "bigdecimal"):
            # graph-tool writes them in hexadecimal.
            return float.fromhex(text) if "0x" in text else float(text)
        if kind == "boolean":
            return bool(("false", "true", "0", "1").index(text.lower()) % 2)
    return text


def _parse_tree(source: Source, text: str, root: str) -> tuple[Element, Element]:
    """The root and its graph. Entities are refused: they can fill memory or name other files."""
    parser, builder = expat.ParserCreate(), TreeBuilder()
    depth = graphs = 0

    def refuse(*_: object) -> None:
        raise source.error("XML entities and defaults are not read", parser.CurrentLineNumber)

    def enter(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, graphs
        depth += 1
        name = name.rpartition(":")[2]
        graphs += name == "graph" and depth == 2
        if graphs > 1:
            raise source.error("a second graph: save one a file", parser.CurrentLineNumber)
        if depth == 1 and name != root:
            raise ValueError(f"it starts with <{name[:40]}>")
        builder.start(name, attributes)

    def leave(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name.rpartition(":")[2])

    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    # The text is decoded already, and a licence is often pasted above the declaration.
    parser.Parse(
        re.sub(r"(?s)\A((?:\s*<!--.*?-->)*+)\s*<\?xml\s[^>]*\?>", r"\1", text).encode(), True
    )
    tree = builder.close()
    if (graph := tree.find("graph")) is None:
        raise ValueError("it holds no graph")
    return tree, graph
