"""GraphML, of any version and namespace. What ocvc has no use for is not looked at."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from ocvc_transforms.formats.edges.attributes import Attributes, Parsed
from ocvc_transforms.formats.edges.xml_tree import ends_of, only_graph, parse_tree, typed_text
from ocvc_transforms.formats.tables.source import Source


def parse_graphml(source: Source, text: str) -> Parsed:
    root = parse_tree(source, text, "graphml")
    keys = {key.get("id"): key for key in root.iterfind("key")}

    def named(key: Element, text: str | None) -> tuple[str, Any]:
        name = key.get("attr.name") or key.get("yfiles.type") or key.get("id", "")
        return name, typed_text(text, key.get("attr.type"))

    def values(element: Element) -> Attributes:
        found = ((keys.get(data.get("key")), data) for data in element.iterfind("data"))
        return dict(
            named(Element("key", id=data.get("key", "")) if key is None else key, data.text)
            for key, data in found
        )

    parsed, graph = Parsed(), only_graph(root)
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
    parsed.edges = [(*ends_of(edge), values(edge)) for edge in _within(graph, "edge")]
    return parsed


def _within(graph: Element, tag: str) -> Iterator[Element]:
    """In the file's order, through nested graphs, but not through what an attribute holds."""
    for child in graph:
        if child.tag == tag:
            yield child
        for inner in child.iterfind("graph"):
            yield from _within(inner, tag)
