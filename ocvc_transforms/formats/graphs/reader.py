"""Any graph file, as a table of arrivals and an account of how it was read."""

import os
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import MAX_ID_BYTES, MAX_NEIGHBORS
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.edges.attributes import read_parsed
from ocvc_transforms.formats.edges.events import edge_events, lasting_graph_events
from ocvc_transforms.formats.edges.graph import GraphArrays, arrivals, two_colouring
from ocvc_transforms.formats.edges.vertex_table import apply_vertex_table
from ocvc_transforms.formats.edges.weights import VertexWeights
from ocvc_transforms.formats.graphs.by_networkx import (
    parse_adjlist,
    parse_graph6,
    parse_leda,
    parse_multiline_adjlist,
)
from ocvc_transforms.formats.graphs.detect import detect_format
from ocvc_transforms.formats.graphs.dimacs import read_dimacs
from ocvc_transforms.formats.graphs.edge_list import read_edge_list
from ocvc_transforms.formats.graphs.gml import parse_gml
from ocvc_transforms.formats.graphs.matrix import read_edge_index, read_matrix
from ocvc_transforms.formats.graphs.matrix_market import read_matrix_market
from ocvc_transforms.formats.graphs.metis import read_metis
from ocvc_transforms.formats.graphs.node_link import parse_node_link
from ocvc_transforms.formats.graphs.pajek import parse_pajek
from ocvc_transforms.formats.graphs.sif import read_sif
from ocvc_transforms.formats.graphs.xml import parse_gexf, parse_graphml
from ocvc_transforms.formats.tables.keywords import naming_keywords
from ocvc_transforms.formats.tables.options import GRAPH_FORMATS, GraphFileOptions, graph_id_for
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import counted, shown

_READERS: dict[str, Callable[[Source], GraphArrays]] = {
    "edge-list": read_edge_list,
    "konect": partial(read_edge_list, konect=True),
    "matrix-market": read_matrix_market,
    "dimacs": read_dimacs,
    "metis": read_metis,
    "sif": read_sif,
    "matrix": read_matrix,
    "edge-index": read_edge_index,
}
_PARSERS = {
    "adjlist": parse_adjlist,
    "multiline-adjlist": parse_multiline_adjlist,
    "graphml": parse_graphml,
    "gexf": parse_gexf,
    "gml": parse_gml,
    "pajek": parse_pajek,
    "leda": parse_leda,
    "node-link": parse_node_link,
    "graph6": parse_graph6,
}


class GraphFile(NamedTuple):
    """A graph's events, and lines that say how its file was read and what was dropped."""

    table: pa.Table
    notes: list[str]


def read_graph_file(
    path: str | os.PathLike[str],
    options: GraphFileOptions | None = None,
    format: str | None = None,
) -> GraphFile:
    """Read one graph from a file, local or on any of Beam's file systems, plain or compressed.

    Each vertex arrives once, with its edges to earlier vertices. Direction, repeats and self-loops
    are dropped. With ``arrival="edges"`` each row is an event, and with ``graph_column`` there are
    several graphs. A file that is damaged or ambiguous is an InputError that names the option to
    pass. The graph is held in memory; the cost is one pass over the file and a sort of its edges.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "calls.csv")
    ...     _ = path.write_text("From;To\\nann;bob\\nbob;ann\\n")
    ...     table, notes = read_graph_file(path)
    >>> table["neighbors"].to_pylist()
    [[], ['ann']]
    >>> notes[-2]
    'dropped 1 reversed edge (direction is ignored)'
    """
    with naming_keywords():
        return read_text(Source(os.fspath(path), options or GraphFileOptions()), format)


def read_text(source: Source, format: str | None = None) -> GraphFile:
    """The graph in a text file, or in the parts of a table. Errors name flags."""
    if format is not None and format not in GRAPH_FORMATS:
        raise OptionError(f"{format!r} is none of the graph formats: {', '.join(GRAPH_FORMATS)}")
    format = format or detect_format(source)
    source.notes.insert(0, f"read as {format}")
    is_parsed = format in _PARSERS
    graph = read_parsed(source, format, _PARSERS[format]) if is_parsed else _READERS[format](source)
    if source.options.graph_column and graph.graphs is None and len(graph.ids):
        raise source.error(f"--graph-column needs a table of edges, and this is read as {format}")
    return graph_file(source, graph)


def graph_file(source: Source, graph: GraphArrays) -> GraphFile:
    """The graph's events, then its refused rows, and all notes on its source."""
    table, options = _graph_events(source, graph), source.options
    if refused := graph.refused:
        owner = None if options.graph_column else graph_id_for(source.path, options)
        refusals = events_to_table(event._replace(graph_id=owner) for event in refused)
        table = pa.concat_tables([table, refusals])
        source.note(f"refused {counted(len(refused), source.unit)}, such as {refused[0].message}")
    return GraphFile(table, source.notes)


def _graph_events(source: Source, graph: GraphArrays) -> pa.Table:
    path, options = source.path, source.options
    listed = None
    if options.vertices is not None and options.lasting and options.arrival in (None, "edges"):
        listed = VertexWeights(options.vertices, options, graph.ids)
        source.notes += listed.notes
    else:
        if options.vertices is not None:
            source.notes += apply_vertex_table(graph, options.vertices, options)
        _check_named_columns(source, graph)
    _settle_sides(source, graph)

    usual = "edges" if options.lasting else "file" if graph.times is None else "time"
    arrival = options.arrival or usual
    if arrival == "time" and graph.times is None and len(graph.ids):
        raise source.error("--arrival time needs rows with a time: see --time-column")
    if (long := np.asarray(pc.binary_length(graph.ids)) > MAX_ID_BYTES).any():
        raise source.error(
            f"the id {shown(graph.ids[int(long.argmax())])} is longer than the limit of "
            f"{MAX_ID_BYTES:,} bytes"
        )
    if arrival == "edges" and options.lasting:
        return lasting_graph_events(graph, graph_id_for(path, options), listed, source.note)
    if options.lasting:
        graph.prefix_ids()  # As the rows of later runs will have them.
    graph.weigh_by_rows()
    if arrival == "edges":
        return edge_events(graph, graph_id_for(path, options), source.note)
    table = arrivals(graph, graph_id_for(path, options), arrival, options.arrival_seed, source.note)
    if (pc.max(pc.list_value_length(table["neighbors"])).as_py() or 0) > MAX_NEIGHBORS:
        raise InputError(
            f"{path}: a vertex arrives with more than the limit of {MAX_NEIGHBORS:,} neighbours; "
            "another --arrival may spread them"
        )
    return table


def _check_named_columns(source: Source, graph: GraphArrays) -> None:
    options = source.options
    for flag, choice, found in (
        ("--weight-column", options.weight_column, graph.weights),
        ("--side-column", options.side_column, graph.is_right),
    ):
        if choice not in (None, "none") and found is None:
            raise source.error(
                f"{flag} {shown(choice)} is about vertices, and this file has no such values for "
                "them: give a table of vertices with --vertices"
            )


def _settle_sides(source: Source, graph: GraphArrays) -> None:
    options = source.options
    if options.bipartite is False:
        graph.is_right = None
    needed = options.bipartite or options.arrival == "left-first"
    if graph.is_right is not None or not needed or not len(graph.ids):
        return
    graph.is_right = None if options.bipartite is False else two_colouring(graph)
    if graph.is_right is not None:
        source.note("no sides are given, so each component's first vertex is LEFT")
    elif options.bipartite:
        raise source.error("--bipartite does not fit: the graph has a cycle of odd length")
    else:
        raise source.error(
            "--arrival left-first and --allocation one-sided need a graph with two sides; "
            "if the two columns hold different vertices, pass --bipartite"
        )
