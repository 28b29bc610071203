"""The keywords that ``solve_edges`` and ``SolveEdges`` share, and the run that they ask for."""

import os
from dataclasses import replace
from typing import Any, NamedTuple

from ocvc_transforms.formats.edges.records import EdgeFields, Field
from ocvc_transforms.formats.inputs import ReadOptions
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.formats.tables.options import GraphFileOptions

# Each keyword's name among the reading options that a result keeps.
AS_FLAGS = {
    "source": "source_column",
    "target": "target_column",
    "time": "time_column",
    "graph_column": "graph_column",
    "weights": "vertices",
    "source_weight": "source_weight",
    "target_weight": "target_weight",
    "bipartite": "bipartite",
    "date_order": "date_order",
}


class EdgeKeywords(NamedTuple):
    """How rows are read. ``graph_id`` is that of all rows, where no column tells."""

    source: Field = None
    target: Field = None
    time: Field = None
    graph_column: Field = None
    weights: Any = None
    source_weight: Field = None
    target_weight: Field = None
    bipartite: bool | None = None
    date_order: str | None = None
    graph_id: str = "graph"

    def fields(self) -> list[Field]:
        return [*self[:4], self.source_weight, self.target_weight]

    def edge_fields(self) -> EdgeFields:
        given: dict[str, Any] = self._asdict() | {"graph": self.graph_column, "weights": None}
        del given["graph_column"]
        return EdgeFields(**given).weighed_by(self.weights)

    def resuming(self, start: SavedState | None) -> "EdgeKeywords":
        """These keywords, and for those left out, the ones that the state was saved with."""
        if start is None:
            return self
        saved = (start.manifest.get("reading") or {}).get("graph", {})
        left_out = {k: saved.get(flag) for k, flag in AS_FLAGS.items() if getattr(self, k) is None}
        left_out["bipartite"] = start.settle_sides(self.bipartite)
        if "weights" in left_out:
            start.check_vertices()
        return self._replace(**left_out, graph_id=start.only_graph() or self.graph_id)

    def reading(self) -> ReadOptions:
        """What can be kept of them: names and paths, but no function or mapping."""
        kept: dict[str, Any] = {
            flag: os.fspath(value) if isinstance(value, os.PathLike) else value
            for keyword, flag in AS_FLAGS.items()
            if isinstance(value := getattr(self, keyword), str | bool | os.PathLike)
        }
        if not {"source_column", "target_column"} <= kept.keys():
            kept |= {"source_column": None, "target_column": None}
        kept["graph_id"] = None if self.graph_column else self.graph_id
        return ReadOptions(graph=GraphFileOptions(**kept, arrival="edges", lasting=True))

    def describe(self) -> dict[str, Any]:
        """For the manifest."""
        return self.reading().describe() | {"has_weights": self.weights is not None}


def open_state(resume: str | os.PathLike[str] | None) -> SavedState | None:
    return None if resume is None else replace(SavedState.open(resume), starts_over=True)
