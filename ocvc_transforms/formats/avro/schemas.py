"""The Avro schemas of events and outputs, read from the ``.avsc`` files that ship with ocvc."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from ocvc_transforms.errors import OptionError

_FILES = {
    "events": "vertex_event",
    "decisions": "decision",
    "cover": "cover_vertex",
    "matching": "matched_edge",
    "potentials": "potential",
    "summaries": "summary",
    "rejected": "rejection",
    "status": "status",
}


def avro_schema(name: str) -> dict[str, Any]:
    """A fresh copy of the Avro schema of ``"events"`` or of an output.

    >>> avro_schema("matching")["name"]
    'MatchedEdge'
    """
    if name not in _FILES:
        raise OptionError(f"no schema is called {name!r}; choose from {', '.join(_FILES)}")
    schema: dict[str, Any] = json.loads(_schema_text(name))
    return schema


def schema_versions(name: str) -> list[dict[str, Any]]:
    """Each form that a schema has had, oldest first. A record's bytes are the same in all."""
    if name != "events":
        return [avro_schema(name)]
    before_edges = avro_schema(name)
    before_edges["fields"][-1]["type"]["symbols"] = ["ARRIVAL", "DEPARTURE", "CLOSE"]
    return [before_edges, avro_schema(name)]


def weighted_edge_schema() -> dict[str, Any]:
    """The schema of events with one more field, which ``avro_schema("events")`` can read too.

    It is only for events that need it, since a message without a header would change its bytes.
    """
    schema = avro_schema("events")
    doc = "The weight of an EDGE's neighbours that are not present."
    schema["fields"] += [{"name": "neighbor_weight", "type": "double", "default": 1.0, "doc": doc}]
    return schema


@cache
def _schema_text(name: str) -> str:
    package = Path(__file__).resolve().parents[2]
    # Installed, the folder is inside the package. In a checkout it is beside it.
    folder = package / "schemas" if (package / "schemas").is_dir() else package.parent / "schemas"
    return (folder / f"{_FILES[name]}.avsc").read_text(encoding="utf-8")
