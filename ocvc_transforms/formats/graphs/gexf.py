"""GEXF, of any version and namespace. What ocvc has no use for is not looked at."""

from typing import Any
from xml.etree.ElementTree import Element

from ocvc_transforms.formats.edges.attributes import Attributes, Parsed
from ocvc_transforms.formats.edges.xml_tree import ends_of, only_graph, parse_tree, typed_text
from ocvc_transforms.formats.tables.source import Source

_TIMES = ("start", "timestamp")


def parse_gexf(source: Source, text: str) -> Parsed:
    parsed, graph = Parsed(), only_graph(parse_tree(source, text, "gexf"))
    declared: dict[tuple[str, str | None], Element] = {}
    for group in graph.iterfind("attributes"):
        kind = group.get("class", "node")
        defaults = parsed.node_defaults if kind == "node" else parsed.edge_defaults
        for attribute in group.iterfind("attribute"):
            declared[kind, attribute.get("id")] = attribute
            if kind in ("node", "edge") and (default := attribute.findtext("default")):
                defaults[_title(attribute)] = typed_text(default, attribute.get("type"))

    def values(element: Element) -> Attributes:
        spans: dict[str, list[Any]] = {}
        for entry in element.iterfind("attvalues/attvalue"):
            key = entry.get("for", entry.get("id", ""))
            attribute = declared.get((element.tag, key), Element("attribute", id=key))
            value = typed_text(entry.get("value"), attribute.get("type"))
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
        parsed.edges.append((*ends_of(edge), own | values(edge)))
    return parsed


def _title(attribute: Element) -> str:
    return attribute.get("title") or attribute.get("id", "")
