"""Rows of edges in, and a cover and a matching out, in one call."""

import logging
import os
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.durations import Duration
from ocvc_transforms.engine.outputs.rejections import warn_of_rejections
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.frames import TableEvents, events_from_table, values_of
from ocvc_transforms.formats.edges.graph import note_unweighted
from ocvc_transforms.formats.edges.records import Field, spelled_graph
from ocvc_transforms.formats.edges.weights import Weights
from ocvc_transforms.formats.tables.keywords import naming_keywords
from ocvc_transforms.interop.answers import all_rejected, answers
from ocvc_transforms.interop.edge_rows import as_weights, rows_from
from ocvc_transforms.interop.keywords import AS_FLAGS, EdgeKeywords, open_state
from ocvc_transforms.memory.outputs import Outputs
from ocvc_transforms.memory.solve import solve
from ocvc_transforms.values.arrays import counted, read_column
from ocvc_transforms.values.ids import column_of, plain_row_ids, to_row_id

_LOG = logging.getLogger("ocvc")


def solve_edges(
    table: Any,
    source: Field = None,
    target: Field = None,
    time: Field = None,
    *,
    graph_column: Field = None,
    weights: Weights | None = None,
    source_weight: Field = None,
    target_weight: Field = None,
    bipartite: bool | None = None,
    every: Duration | None = None,
    expire_after: Duration | None = None,
    resume: str | os.PathLike[str] | None = None,
    date_order: str | None = None,
) -> "EdgeAnswers":
    """A vertex cover and a matching for a table with a row for each edge.

    The cover costs at most twice the optimum, and the matching is at least half of it. Edges carry
    no value, bid or distance: only vertices have weights.

    Args:
        table: A pandas, Polars or DuckDB table, or anything else with Arrow's stream interface; a
            path; a list of pairs or dicts; an array of two columns; a SciPy sparse matrix; or a
            NetworkX graph.
        source: The column with one end's id. If left out, it is found by its name.
        target: The same for the other end.
        time: The same for the edge's time, or ``"none"``.
        graph_column: The column that says which of several graphs a row belongs to.
        weights: What each vertex costs in the cover, which is also its capacity in the matching: a
            mapping, a Series, a function of the id, or the path of a table. The default is 1.
        source_weight: A column with the source's weight.
        target_weight: A column with the target's weight.
        bipartite: Whether sources and targets are different things, even where their ids are equal.
        every: Decide as a live system would, in rounds of this long, such as ``"1d"``. The default
            is ``"all"``: one round.
        expire_after: Forget a vertex once no row has named it for this long.
        resume: A folder that ``save`` wrote. Its graphs go on, under the keywords saved with it,
            and the answers hold only what is new.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, for times such as ``01/02/2024``.

    >>> result = solve_edges([(1, 2), (2, 3), (2, 4)])
    >>> result.cover["vertex_id"].to_pylist()
    [2]
    """
    start = open_state(resume)
    # A data frame's columns may be numbers, which an Arrow table has as text.
    ends = (
        str(one) if isinstance(one, int) else one for one in (source, target, time, graph_column)
    )
    weighing = as_weights(weights), source_weight, target_weight
    given = EdgeKeywords._make([*ends, *weighing, bipartite, date_order, "graph"]).resuming(start)
    with naming_keywords(**{flag: keyword for keyword, flag in AS_FLAGS.items()}):
        rows, fits, refused = rows_from(table, given)
        read = events_from_table(rows, fits.edge_fields())
    note_unweighted(read.unweighted, _LOG.warning)
    outputs = solve(
        [read.events, *refused],
        algorithm="rounds",
        order="sequence",
        every=every,
        expire_after=expire_after,
        resume=start,
        save_state=True,
    )
    outputs.note_reading(given._replace(bipartite=fits.bipartite).describe())
    result = EdgeAnswers(outputs, rows, read)
    if 0 < len(result.rejected) == len(read.events) + sum(map(len, refused)):
        raise InputError(all_rejected(len(result.rejected), result.rejected["message"][0].as_py()))
    warn_of_rejections(outputs.chunks("rejected"), set())
    return result


class EdgeAnswers:
    """What ``solve_edges`` gives: four Arrow tables. Print it for the totals."""

    def __init__(self, outputs: Outputs, rows: pa.Table, read: TableEvents) -> None:
        self._outputs, self._rows, self._fields = outputs, rows, read.fields
        self._bipartite = bool(read.fields.bipartite)

    @cached_property
    def cover(self) -> pa.Table:
        """The vertices to pick: ``graph_id``, ``vertex_id``, ``side``, ``weight``, ``time``."""
        return answers("cover", self._outputs.chunks("cover"), self._bipartite, self._restore)

    @cached_property
    def matching(self) -> pa.Table:
        """The pairs: ``graph_id``, ``source``, ``target``, ``amount``, ``time``."""
        return answers("matching", self._outputs.chunks("matching"), self._bipartite, self._restore)

    @cached_property
    def summaries(self) -> pa.Table:
        """Each graph's totals, those of earlier runs included."""
        return self._outputs.table("summaries")

    @cached_property
    def rejected(self) -> pa.Table:
        """The rows that were not taken, each with its cause."""
        return self._outputs.table("rejected")

    def save(
        self, folder: str | os.PathLike[str], format: str = "avro", overwrite: bool = False
    ) -> None:
        """Write a result folder with the graphs' state, for ``resume``."""
        self._outputs.save(folder, format, overwrite)

    def __repr__(self) -> str:
        names = "vertices", "edges", "cover_cost", "matching_value", "lower_bound"
        vertices, edges, cost, matched, bound = (
            pc.sum(self.summaries[name], min_count=0).as_py() for name in names
        )
        new, whole = ("new ", "all of it") if self._outputs.is_resumed else ("", "it")
        picked = counted(self._outputs.count("cover"), f"{new}vertex", f"{new}vertices")
        pairs = counted(self._outputs.count("matching"), f"{new}pair")
        size = f"{counted(edges, 'edge')} between {counted(vertices, 'vertex', 'vertices')}"
        graphs = counted(len(self.summaries), "graph")
        lines = [
            f"{size}, in {graphs}",
            f"cover:    {picked}; {whole} costs {cost:,.10g}, "
            f"at most {cost / bound if bound else 1:.3f} times the optimum",
            f"matching: {pairs}; {whole} is worth {matched:,.10g}, "
            f"at least {max(matched / cost, 0.5) if cost else 1:.3f} of the optimum",
        ]
        if rejected := len(self.rejected):
            example = self.rejected["message"][0].as_py()
            lines.append(f"rejected: {counted(rejected, 'row')}, such as: {example}")
        return "\n".join(lines)

    def _restore(self, role: str, ids: pa.ChunkedArray) -> pa.ChunkedArray:
        """The ids as the table had them. Two ends of unlike types make a column of text."""
        roles = ("source", "target") if role == "vertex" else (role,)
        fields = [getattr(self._fields, one) for one in roles]
        if None in fields:  # No column names the graph.
            return ids
        columns = [values_of(self._rows, field) for field in fields]
        for place, column in enumerate(columns):
            if isinstance(column, list):  # A function's, with Ellipsis where it raised.
                columns[place] = column_of([one for one in column if one is not ...])
        try:
            tables = [pa.table({"id": column}) for column in columns]
            given = pa.concat_tables(tables, promote_options="permissive")["id"]
        except pa.ArrowException:
            _LOG.warning("The two ends differ in type, so the cover's vertex_id is text.")
            return ids
        if pa.types.is_integer(given.type):
            return ids.cast(given.type)
        is_extension = isinstance(given.type, pa.BaseExtensionType)
        values = given.combine_chunks() if is_extension else pc.unique(given)
        texts, _ = read_column(
            values, lambda one: to_row_id(spelled_graph(one)), pa.large_string(), plain_row_ids
        )
        return values.take(pc.index_in(ids.cast(texts.type), texts))
