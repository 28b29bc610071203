"""Whatever holds edges, as an Arrow table with a row for each."""

import logging
import os
import re
import sys
from collections.abc import Mapping, Set
from contextlib import suppress
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.edges.nodes import node_sides, vertex_ids
from ocvc_transforms.formats.events.edge_tables import EdgeTable
from ocvc_transforms.formats.inputs import find_inputs, read_tables
from ocvc_transforms.formats.storage.files import exists, is_local
from ocvc_transforms.interop.keywords import AS_FLAGS, EdgeKeywords
from ocvc_transforms.interop.networkx.nodes import attribute_values
from ocvc_transforms.values.ids import column_of

_FEWER_KEYWORDS = (
    "solve_edges has only some of these: name source and target, or read the file as a data frame"
)
_ENDS: dict[str, Any] = {"source": "source", "target": "target"}


def rows_from(edges: Any, given: EdgeKeywords) -> tuple[pa.Table, EdgeKeywords, list[pa.Table]]:
    """The rows, the keywords that fit them, and any events that a file's reader refused."""
    if isinstance(edges, str | os.PathLike):
        try:
            return _from_files(os.fspath(edges), given)
        except InputError as error:
            flags = {flag.replace("-", "_") for flag in re.findall(r" --([\w-]+)", str(error))}
            if flags <= set(AS_FLAGS.values()):
                raise
            raise InputError(f"{error} ({_FEWER_KEYWORDS})") from None
    # A library that was never imported has made no object.
    if (networkx := sys.modules.get("networkx")) and isinstance(edges, networkx.Graph):
        return *_from_networkx(edges, given), []
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(edges):
        return *_from_matrix(edges, given), []
    return _table(edges), given, []


def as_weights(weights: Any) -> Any:
    """A frame of ids and weights as pairs. Anything else stays as it is."""
    if isinstance(weights, str) and is_local(weights) and not exists(weights):
        raise InputError(
            f"weights={weights!r} is no file; for a column of the rows, pass source_weight= and "
            "target_weight="
        )
    if not (hasattr(weights, "columns") and hasattr(weights, "shape")):
        return weights
    table = _table(weights)
    if table.num_columns != 2:
        raise InputError(
            f"a frame of weights has an id and then a weight, not {', '.join(table.column_names)}"
        )
    return list(zip(*table.to_pydict().values(), strict=True))


def _table(edges: Any) -> pa.Table:
    if isinstance(edges, np.ndarray) and edges.dtype.names:
        edges = {name: edges[name] for name in edges.dtype.names}
    elif isinstance(edges, np.ndarray):
        if edges.ndim != 2 or edges.shape[1] != 2:
            raise InputError(
                f"an array of edges has two columns, and this one's shape is {edges.shape}; "
                "transpose it, or pass a matrix as scipy.sparse.coo_array(matrix)"
            )
        edges = dict(zip(_ENDS, edges.T, strict=True))
    if isinstance(edges, Mapping) and not isinstance(edges, Set):  # NetworkX's edges are both.
        sizes = {len(values) if hasattr(values, "__len__") else -1 for values in edges.values()}
        if len(sizes) > 1 or -1 in sizes or not all(isinstance(name, str) for name in edges):
            raise InputError(
                "a dict must have a column's name for each key, and columns of one length; pass "
                "lists of neighbours as networkx.Graph(lists)"
            )
        return pa.table({name: _column(values) for name, values in edges.items()})
    if hasattr(edges, "iterrows"):  # pandas would give up on all columns for one of mixed types.
        return pa.table({str(name): _column(values) for name, values in edges.items()})
    if hasattr(edges, "__arrow_c_stream__") and not hasattr(edges, "nunique"):
        return pa.table(edges)
    if hasattr(edges, "collect"):
        raise InputError(f"this {type(edges).__name__} has not been run yet; call its collect()")
    try:
        rows = [_named(row) for row in edges]
    except TypeError:
        raise InputError(
            "edges must be a data frame, a path, a list of pairs or dicts, an array, a sparse "
            f"matrix or a NetworkX graph, not this {type(edges).__name__}"
        ) from None
    names = dict.fromkeys(name for row in rows for name in row) or _ENDS
    return pa.table({str(name): column_of([row.get(name) for row in rows]) for name in names})


def _named(row: Any) -> Mapping[Any, Any]:
    if isinstance(row, Mapping):
        return row
    if hasattr(row, "_asdict"):
        return dict(row._asdict())
    if isinstance(row, str | bytes) or len(row) != 2:
        raise InputError(f"an edge is a pair of ids, or a dict if it has more, not {row!r:.60}")
    return dict(zip(_ENDS, row, strict=True))


def _column(values: Any) -> Any:
    with suppress(pa.ArrowException, OverflowError):
        return pa.array(values, from_pandas=True)
    return column_of(list(values))


def _from_matrix(matrix: Any, given: EdgeKeywords) -> tuple[pa.Table, EdgeKeywords]:
    """A square matrix is a graph. Any other has its rows on the left and its columns right."""
    rows, columns = matrix.nonzero()
    bipartite = given.bipartite or matrix.shape[0] != matrix.shape[1]
    if not bipartite and not (matrix != matrix.T).nnz:  # It lists each edge from both ends.
        rows, columns = rows[rows <= columns], columns[rows <= columns]
    table = pa.table({"source": rows.astype(np.int64), "target": columns.astype(np.int64)})
    return table, given._replace(**_ENDS, bipartite=bipartite)


def _from_networkx(graph: Any, given: EdgeKeywords) -> tuple[pa.Table, EdgeKeywords]:
    """Keywords name attributes of edges. Nodes may have a ``weight`` and a ``bipartite``."""
    nodes, edges = list(graph), list(graph.edges(data=True))
    is_plain = set(map(type, nodes)) in ({int}, {str})
    ids = dict(zip(nodes, nodes if is_plain else vertex_ids(nodes), strict=True))
    if given.bipartite:
        sides = node_sides(attribute_values(graph, nodes, "bipartite"), lambda note: None)
        if sides is None and not graph.is_directed():
            raise OptionError("bipartite=True needs the nodes' sides, in the attribute 'bipartite'")
        is_right = {} if sides is None else dict(zip(nodes, sides, strict=True))
        for u, v, _ in edges if is_right else ():
            if is_right[u] == is_right[v]:
                raise InputError(f"the nodes {u!r} and {v!r} have an edge, and are on one side")
        edges = [(v, u, data) if is_right.get(u) else (u, v, data) for u, v, data in edges]
    columns = {end: [ids[edge[place]] for edge in edges] for place, end in enumerate(_ENDS)}
    for name in given.time, given.graph_column, given.source_weight, given.target_weight:
        if isinstance(name, str) and any(name in data for *_, data in edges):
            columns[name] = [data.get(name) for *_, data in edges]
    weights = attribute_values(graph, nodes, "weight") if given.weights is None else given.weights
    if hasattr(weights, "items"):
        weights = {ids.get(node, node): weight for node, weight in weights.items()} or None
    table = pa.table({name: column_of(values) for name, values in columns.items()})
    return table, given._replace(**_ENDS, weights=weights)


def _from_files(path: str, given: EdgeKeywords) -> tuple[pa.Table, EdgeKeywords, list[pa.Table]]:
    """The file's events go back to rows, so that any kind of ``weights`` applies to them."""
    if any(map(callable, given.fields())):
        raise OptionError("a file's columns must be given by name; a function needs a data frame")
    if (given.source is None) != (given.target is None):
        raise OptionError("for a file, source and target go together")
    reading = given.reading()
    found = find_inputs(path, reading)
    if events := [file.path for file in found if file.holds_events]:
        raise InputError(f"{events[0]} holds events, and no table of edges; ocvc run takes it")
    tables = list(read_tables(path, reading, logging.getLogger("ocvc.read").info))
    if not tables:
        return _table([]), EdgeKeywords(graph_id=given.graph_id), []
    table = pa.concat_tables(tables)
    is_edge = pc.equal(table["kind"], "EDGE").fill_null(False)
    table, refused = table.filter(is_edge), table.filter(pc.invert(is_edge))

    ends = [table["vertex_id"], pc.list_flatten(table["neighbors"])]
    weights = [table[name].fill_null(1.0) for name in ("weight", "neighbor_weight")]
    if bipartite := table["side"].null_count < len(table):
        is_right = pc.equal(table["side"], "RIGHT")
        ends, weights = (
            [pc.if_else(is_right, b, a), pc.if_else(is_right, a, b)] for a, b in (ends, weights)
        )
        ends = [pc.utf8_slice_codeunits(ids, 2) for ids in ends]
    types = {}
    if (file := found[0]).lists_edges:
        types = EdgeTable(file.path, file.typed_parts, reading.graph).id_types()
    named = {"source": ends[0], "target": ends[1], "graph": table["graph_id"]}
    columns = {role: _typed(ids, types.get(role)) for role, ids in named.items()}
    fits = EdgeKeywords(**_ENDS, time="none", graph_column="graph", bipartite=bipartite)
    if table["event_time"].null_count < len(table):
        columns["time"], fits = table["event_time"], fits._replace(time="time")
    if given.weights is not None and reading.graph.vertices is None:
        fits = fits._replace(weights=given.weights)
        has_own = bool(given.source_weight), bool(given.target_weight)
    else:
        has_own = True, True
    for name, column, is_own in zip(
        ("source_weight", "target_weight"), weights, has_own, strict=True
    ):
        if is_own:
            columns[name], fits = column, fits._replace(**cast(Any, {name: name}))
    return pa.table(columns), fits, [refused]


def _typed(ids: pa.ChunkedArray, stored: pa.DataType | None) -> pa.ChunkedArray:
    """Integers if the file has them so, or has no types and spells them so."""
    if stored is None or pa.types.is_integer(stored):
        with suppress(pa.ArrowInvalid):
            numbers = ids.cast(stored or pa.int64())
            if numbers.cast(ids.type) == ids:  # Not 007.
                return numbers
    return ids
