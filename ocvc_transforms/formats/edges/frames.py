"""An Arrow table of rows as edges: what ``records`` makes of each row, a column at a time."""

from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import MAX_ID_BYTES, InvalidEvent, Reason
from ocvc_transforms.engine.events.payloads import to_payload
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges import records
from ocvc_transforms.formats.edges.events import lasting_events
from ocvc_transforms.formats.edges.graph import first_appearances
from ocvc_transforms.formats.edges.records import EdgeFields, NoEdgeError, in_python
from ocvc_transforms.formats.tables.sniff.columns import text_sample
from ocvc_transforms.values import times
from ocvc_transforms.values.arrays import Floats, as_mask, python_values, read_column
from ocvc_transforms.values.ids import plain_row_ids, to_row_id
from ocvc_transforms.values.numbers import plain_row_weights, to_row_weight

#: A weight that is not given is NaN. The last three are a row's time, or null.
EDGES = pa.schema(
    [
        *((name, pa.large_string()) for name in ("graph", "source", "target")),
        *((name, pa.float64()) for name in ("source_weight", "target_weight")),
        *times.ROW_TIME,
    ]
)
_PLACE = "the table"
_WIDENED = {
    pa.string(): pa.large_string(),
    pa.string_view(): pa.large_string(),
    pa.binary_view(): pa.large_binary(),
}


class TableEvents(NamedTuple):
    """Events for a lasting graph, and what is needed to answer in the table's own terms."""

    events: pa.Table  # An EVENT_TABLE: the edges in order of time, and then the refused rows.
    fields: EdgeFields  # The columns that were read.
    unweighted: int  # How many ids weigh 1 for want of a weight, where weights are given at all.


def events_from_table(table: pa.Table, fields: EdgeFields) -> TableEvents:
    """A numbered ``EDGE`` event for each row. Raises InputError if the columns are in doubt.

    >>> rows = pa.table({"src": [1, 2], "dst": [2, 3], "time": [9, 5]})
    >>> fields = EdgeFields().weighed_by({3: 4})
    >>> events_from_table(rows, fields).events["neighbor_weight"].to_pylist()
    [4.0, 1.0]
    """
    try:
        found = records.find_fields(table.column_names, fields, text_sample(table))
    except NoEdgeError as error:
        raise InputError(f"{_PLACE}: {in_python(error.args[1])}") from None
    edges, refused = read_edges(table, found, _PLACE)
    micros = None
    if found.time:
        micros, rest = in_time(edges, times.Span.of(bare_times(edges)), found.time_name)
        order = np.lexsort((rest, micros)) if rest.any() else np.argsort(micros, kind="stable")
        edges, micros = edges.select(range(5)).take(order), micros[order]
    ends, unweighted = (edges["source"], edges["target"]), 0
    given = np.stack([edges["source_weight"], edges["target_weight"]], axis=1)
    if found.is_weighted:
        lacking = (
            pa.table({"graph": edges["graph"], "id": ids}).filter(np.isnan(of_end))
            for ids, of_end in zip(ends, given.T, strict=True)
        )
        unweighted = len(pa.concat_tables(lacking).group_by(["graph", "id"]).aggregate([]))
    is_right = np.zeros(len(edges), bool) if found.bipartite else None
    weighed = given if found.is_weighted else None
    events = lasting_events(edges["graph"], *ends, micros, weighed, is_right)
    refusals = events_to_table(one._replace(message=in_python(one.message)) for one in refused)
    return TableEvents(pa.concat_tables([events, refusals]), found, unweighted)


def read_edges(
    table: pa.Table, found: EdgeFields, place: str
) -> tuple[pa.Table, list[InvalidEvent]]:
    """The rows as ``EDGES``, in their order, and the refusals of those that are no edges."""
    count, column = len(table), partial(values_of, table)
    graphs = pa.repeat(pa.scalar(found.graph_id, pa.large_string()), count)
    if found.graph:
        graphs = _ids(column(found.graph), lambda value: to_row_id(records.spelled_graph(value)))
    ends, weights = [], []
    for end, prefix in enumerate(found.prefixes):
        ids = _ids(given := column(found[end]), to_row_id)
        ends.append(pc.binary_replace_slice(ids, 0, 0, prefix) if prefix else ids)
        weight, errors = np.full(count, np.nan), {}  # type: ignore[var-annotated]
        if field := (found.source_weight, found.target_weight)[end]:
            read, errors = read_column(
                column(field), to_row_weight, pa.float64(), plain_row_weights
            )
            weight = np.asarray(read).copy()
        failed = list(errors)
        if found.weights and found.weights.function:
            failed += _ask(found.weights.function, weight, ids, given)
        elif found.weights:
            listed = found.weights.of_all(graphs, *([ends[-1], ids] if prefix else [ids]))
            weight = np.where(np.isnan(weight), listed, weight)
        weights.append(pa.array(weight, mask=np.isin(np.arange(count), failed) if failed else None))
    moments = pa.nulls(count, times.ROW_TIME)
    if found.time:
        to_time = partial(times.to_row_time, date_order=found.date_order)
        parts = isinstance(found.time, tuple) and found.time
        given = _joined(list(map(column, parts)), found) if parts else column(found.time)
        moments, _ = read_column(given, to_time, times.ROW_TIME, times.plain_row_times)
    edges = pa.table([graphs, *ends, *weights, *moments.flatten()], schema=EDGES)
    needed = edges.columns[: 6 if found.time else 5]
    if not any(one.null_count for one in needed):
        return edges, []
    is_bad = np.any([as_mask(one.is_null()) for one in needed], axis=0)
    try:
        bad = table.filter(is_bad)
    except pa.ArrowNotImplementedError:  # Arrow cannot filter its view types.
        bad = pa.concat_tables(table[row : row + 1] for row in np.flatnonzero(is_bad))
    return edges.filter(~is_bad), [_refusal(row, found, place) for row in rows_of(bad)]


def bare_times(edges: pa.Table) -> Any:
    """The times that are bare numbers."""
    is_bare = as_mask(edges["is_bare"])
    whole, fraction = (np.asarray(edges[name].filter(is_bare)) for name in ("whole", "fraction"))
    return whole + fraction if fraction.any() else whole


def in_time(edges: pa.Table, span: times.Span, name: str) -> tuple[Any, Floats]:
    """Each edge's microseconds, and what orders the times that round to the same one."""
    micros, rest = (np.asarray(edges[name]).copy() for name in ("whole", "fraction"))
    if len(numbers := bare_times(edges)):
        is_bare, unit = as_mask(edges["is_bare"]), span.unit(name)
        micros[is_bare] = times.in_micros(numbers, unit)
        if span.has_fractions or unit == "nanoseconds":
            rest[is_bare] = numbers if span.has_fractions else numbers % 1000
    return micros, rest


def rows_of(table: pa.Table | pa.RecordBatch) -> list[dict[str, Any]]:
    columns = map(python_values, table.columns)
    return [dict(zip(table.column_names, row, strict=True)) for row in zip(*columns, strict=True)]


def _refusal(row: dict[str, Any], found: EdgeFields, place: str) -> InvalidEvent:
    time = ",".join(found.time) if isinstance(found.time, tuple) else found.time or "none"
    edge = records.read_edge(row, found._replace(time=time), place, needs_time=True)
    if isinstance(edge, InvalidEvent):
        return edge
    message = f"{place}: a function failed on this row, but not when it was called again"
    return InvalidEvent(Reason.INVALID_FIELD, message, to_payload(row), edge.graph_id)


def values_of(table: pa.Table, field: Any) -> Any:
    """A field's values in one plain array, or a function's in a list."""
    if callable(field):
        values: list[Any] = [...] * len(table)  # Which no reader takes.
        for place, row in enumerate(rows_of(table)):
            with suppress(Exception):
                values[place] = field(row)
        return values
    column = table[table.column_names.index(field)]
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    kind = _WIDENED.get(kind, kind)
    chunks = [
        chunk.dictionary.cast(kind).take(chunk.indices)
        if isinstance(chunk, pa.DictionaryArray)
        else chunk.cast(kind)
        for chunk in column.chunks
        if len(chunk)
    ]
    return pa.chunked_array(chunks, kind).combine_chunks()


def _ids(values: Any, read: Any) -> pa.Array:
    ids, _ = read_column(values, read, pa.large_string(), plain_row_ids)
    sizes = pc.binary_length(ids)
    fits = pc.and_(pc.greater(sizes, 0), pc.less_equal(sizes, MAX_ID_BYTES))
    return pc.if_else(fits, ids, None) if fits.false_count else ids


def _ask(function: Any, weights: Floats, ids: Any, given: Any) -> list[int]:
    """Fill in the weights that are NaN, with one call for each id. Returns the rows that failed."""
    rows = np.flatnonzero(np.isnan(weights) & as_mask(ids.is_valid()))
    codes = np.asarray(pc.dictionary_encode(ids.take(rows)).indices)
    first = rows[first_appearances(codes, len(rows))]
    asked = [given[row] for row in first] if isinstance(given, list) else given.take(first)
    found, errors = read_column(
        python_values(asked), lambda one: to_row_weight(function(one)), pa.float64(), list
    )
    weights[rows] = np.asarray(found)[codes]
    return list(rows[np.isin(codes, list(errors))])


def _joined(parts: list[pa.Array], found: Any) -> pa.Array:
    """The parts of a date as timestamps. Halving finds the rows that have none."""
    try:
        if len(parts[0]):
            return records.time_from_parts(found.time, parts, found.date_order)
    except InputError:
        if middle := len(parts[0]) // 2:
            halves = [[part[:middle] for part in parts], [part[middle:] for part in parts]]
            return pa.concat_arrays([_joined(half, found) for half in halves])
    return pa.nulls(len(parts[0]), pa.timestamp("us"))
