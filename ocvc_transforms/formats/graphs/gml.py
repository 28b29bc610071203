"""GML: keys with a number, a string or a list in brackets. Any word passes for a value."""

import html
import re
from contextlib import suppress
from typing import Any

from ocvc_transforms.formats.edges.attributes import Attributes, Parsed
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import shown

START = re.compile(r"(?m)(?:^\s*|\s)graph\s*\[")
# GML has no escapes, but some programs write a quote in a string with a backslash.
_ENTRY = re.compile(
    r"""\s*+(?:\#.*|(?P<close>\])|(?P<key>[^\W\d][^\s"\[\]]*+)\s*+(?:(?P<open>\[)"""
    r"""|"(?P<text>(?:[^"\\\n]|\\.)*+(?="[\s\]])|[^"]*+)"|(?P<word>[^\s"\[\]]++)))"""
)
_ENTITY = re.compile(r"&(\w+|#\d+|#x[0-9a-fA-F]+);")


def parse_gml(source: Source, text: str) -> Parsed:
    """Labels name the vertices if each has its own; ids do otherwise."""
    parsed = Parsed()
    for kind, values in _nodes_and_edges(text):
        if kind == "edge":
            parsed.edges.append((values.pop("source"), values.pop("target"), values))
        elif (node := values.pop("id")) in parsed.nodes:
            raise ValueError(f"two nodes have the id {shown(node)}")
        else:
            parsed.nodes[node] = values
    for end in (end for edge in parsed.edges for end in edge[:2] if end not in parsed.nodes):
        raise ValueError(f"an edge names {shown(end)}, which is not among the nodes")
    labels = {n: str(values["label"]) for n, values in parsed.nodes.items() if "label" in values}
    return parsed.relabelled(labels)


def _nodes_and_edges(text: str) -> list[tuple[str, Attributes]]:
    if not (start := START.search(re.sub(r"(?m)^\s*#.*", lambda m: " " * len(m[0]), text))):
        raise ValueError("it has no graph [")
    found: list[tuple[str, Attributes]] = []
    values: Attributes = {}
    position, depth = start.end(), 1
    while depth:
        if not (entry := _ENTRY.match(text, position)):
            rest = text[position:].lstrip()
            line = text.count("\n", 0, len(text) - len(rest)) + 1
            raise ValueError(f"line {line} has {shown(rest[:30])}" if rest else "it ends too soon")
        position, key = entry.end(), entry["key"]
        if entry["open"] and depth == 1:
            values = {}
            found += [(key, values)] * (key in ("node", "edge"))
        elif key and depth == 2:
            value = "[...]" if entry["open"] else _value(entry["text"], entry["word"])
            # A key that stands twice holds a list, which is no weight.
            values[key] = (values[key], value) if key in values else value
        depth += bool(entry["open"]) - bool(entry["close"])
    if START.search(text, position):
        raise ValueError("it holds a second graph: save one a file")
    return found


def _value(text: str | None, word: str | None) -> Any:
    if word is None:
        text = re.sub(r"\s*\n\s*", " ", text or "").replace('\\"', '"')
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    for number in int, float:
        with suppress(ValueError):
            return word if "_" in word else number(word)
    return word
