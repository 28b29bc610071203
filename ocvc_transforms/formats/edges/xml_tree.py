"""What the graph formats in XML share."""

import re
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ocvc_transforms.formats.tables.source import Source


def ends_of(edge: Element) -> tuple[str, str]:
    return edge.attrib["source"], edge.attrib["target"]


def typed_text(text: str | None, kind: str | None) -> Any:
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


def only_graph(root: Element) -> Element:
    graph = root.find("graph")
    if graph is None:
        raise ValueError("it holds no graph")
    return graph


def parse_tree(source: Source, text: str, root: str) -> Element:
    """The root element. Entities are refused: they can fill the memory or name other files."""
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
    return builder.close()
