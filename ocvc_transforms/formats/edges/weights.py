"""Vertex weights that are looked up by id, for rows that are read without their whole graph."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.edges.graph import with_side_prefix
from ocvc_transforms.formats.edges.vertex_table import (
    IN_GRAPH,
    VertexTable,
    read_vertex_table,
    with_graph,
)
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.values.arrays import Floats, Strings
from ocvc_transforms.values.ids import to_row_id
from ocvc_transforms.values.numbers import to_row_weight

Weights: TypeAlias = (
    Mapping[Any, Any] | Iterable[tuple[Any, Any]] | Callable[[Any], Any] | str | os.PathLike[str]
)


class VertexWeights:
    """From a mapping, pairs of an id and a weight, a function of the id, or a table's path.

    >>> weights = VertexWeights({7: 2, "R:7": 3})
    >>> weights.of("g", "L:", "7"), weights.of("g", "R:", "7"), weights.of("g", "", "8")
    (2.0, 3.0, nan)
    """

    def __init__(
        self, given: Weights, options: GraphFileOptions | None = None, known: Strings = None
    ) -> None:
        """``known`` are ids that tell a table's column of ids from one of labels."""
        self.function = given if callable(given) else None
        self._listed: dict[str, float] = {}
        # Whether the table gives an id a weight for each graph.
        self._by_graph = False
        self.notes: list[str] = []
        if isinstance(given, str | os.PathLike):
            path = given if isinstance(given, str) else os.fspath(given)  # It may be a HeldFile.
            options = replace(options or GraphFileOptions(), lasting=True)
            known = pa.array([], pa.string()) if known is None else known
            self._take(read_vertex_table(path, options, known), bool(options.bipartite))
        elif not callable(given):
            self._list(given.items() if hasattr(given, "items") else given)

    def of(self, graph_id: str, prefix: str, vertex_id: str, as_given: Any = None) -> float:
        """The weight, or NaN. ``prefix`` is the side's. A function gets the id ``as_given``."""
        if self.function:
            return to_row_weight(self.function(as_given))
        key = vertex_id + IN_GRAPH + graph_id if self._by_graph else vertex_id
        return self._listed.get(prefix + key, self._listed.get(key, math.nan))

    def of_all(self, graph_ids: Strings, *spellings: Strings) -> Floats:
        """The listed weights in bulk: for each id, that of its first spelling that has one."""
        keys, weights = pa.array(list(self._listed), pa.large_string()), [*self._listed.values()]
        places = []
        for ids in spellings:
            ids = ids.cast(keys.type)
            ids = with_graph(ids, graph_ids.cast(keys.type)) if self._by_graph else ids
            places.append(pc.index_in(ids, keys))
        found = np.asarray(pc.coalesce(*places).fill_null(len(weights)), np.int64)
        return np.array([*weights, math.nan], np.float64)[found]

    def _take(self, table: VertexTable, is_sided: bool) -> None:
        if table.is_right is not None and not is_sided:
            table.source.note("those are not used: a lasting graph's come from --bipartite")
        elif table.is_right is not None and not table.has_prefixes():
            table = table._replace(ids=with_side_prefix(table.ids, table.is_right))
        self._by_graph, self.notes = table.graph_ids is not None, table.notes
        if table.weights is not None:
            rows = zip(table.in_graphs().ids.to_pylist(), table.weights.tolist(), strict=True)
            table.refuse_clash(np.array([self._clashes(*row) for row in rows], bool), "weight")

    def _clashes(self, key: str, weight: float) -> bool:
        """List the weight, if it is one, and say whether the id has another already."""
        return not math.isnan(weight) and self._listed.setdefault(key, weight) != weight

    def _list(self, pairs: Any) -> None:
        pair = pairs
        try:
            for pair in pairs:
                vertex_id, given = pair
                if self._clashes(to_row_id(vertex_id), to_row_weight(given)):
                    raise ValueError("must not give one id two weights")
        except (TypeError, ValueError) as error:
            raise OptionError(
                f"weights must give ids their weights, and {brief(pair)} does not: {error}"
            ) from None
