"""Rows of edges, gathered into columns."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import MAX_ID_BYTES, InvalidEvent
from ocvc_transforms.engine.events.coercion import FIRST_TIME, LAST_TIME
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.formats.edges.records import (
    EdgeFields,
    Micros,
    NoEdgeError,
    find_fields,
    read_edge,
)
from ocvc_transforms.transforms.io.edges.shuffle import EDGES

PLACE = "EventsFromEdges"
TABLES = (pa.Table, pa.RecordBatch)
# Text that is an id as it stands: it needs neither trimming nor normalising.
_PLAIN_ID = r"^[!-~]([ -~]*[!-~])?$"
_MICROS_PER_UNIT = {"s": 10**6, "ms": 10**3, "us": 1}


class GatheredEdges:
    """One window's rows. Each is read at once, since its producer may change and reuse it."""

    def __init__(self, fields: EdgeFields) -> None:
        self._fields = fields
        self._rows: list[tuple[Any, ...]] = []
        self._tables: list[pa.Table] = []
        self.refused: list[tuple[InvalidEvent, int]] = []
        self.least_stamp = 2**63
        self.time_name = ""

    def add(self, element: Any, stamp: int) -> int:
        """Take a row or a table of rows, with its Beam timestamp. Returns the count of rows."""
        self.least_stamp = min(self.least_stamp, stamp)
        if not isinstance(element, TABLES):
            self._add_row(element, stamp)
            return 1
        for row in rows_of(self._add_plain_rows(pa.table(element), stamp)):
            self._add_row(row, stamp)
        return len(element)

    def edges(self) -> pa.Table:
        columns = list(zip(*self._rows, strict=True)) or [()] * len(EDGES)
        return pa.concat_tables([*self._tables, pa.table(columns, schema=EDGES)])

    def refusals(self) -> tuple[pa.Table, pa.Array]:
        events, stamps = zip(*self.refused, strict=True)
        return events_to_table(events), pa.array(stamps, pa.int64())

    def _add_row(self, row: Any, stamp: int) -> None:
        edge = read_edge(row, self._fields, PLACE, needs_time=True)
        if isinstance(edge, InvalidEvent):
            self.refused.append((edge, stamp))
            return
        graph_id, source, target, time, time_field = edge
        if time is None:
            moment = stamp, 0.0, False
        elif isinstance(time, Micros):
            moment = int(time), time.nanos / 1000, False
        else:
            moment = (whole := math.trunc(time)), time - whole, True
            self.time_name = time_field if isinstance(time_field, str) else ""
        self._rows.append((graph_id, source, target, *moment, stamp))

    def _add_plain_rows(self, table: pa.Table, stamp: int) -> pa.Table:
        """Take in bulk the rows that ``read_edge`` would take as they are. Returns the others."""
        try:
            found = find_fields(tuple(table.column_names), self._fields)
            if any(map(callable, found[:4])):
                return table
            graphs = table[found.graph] if found.graph else pa.repeat(found.graph_id, len(table))
            ids = [_plain_ids(one) for one in (graphs, table[found.source], table[found.target])]
            times = table[found.time] if found.time else pa.repeat(stamp, len(table))
            whole, fraction = _plain_times(times)
        except (KeyError, NoEdgeError, NotImplementedError, pa.ArrowInvalid):
            return table
        if is_bare := bool(found.time) and not pa.types.is_timestamp(times.type):
            self.time_name = str(found.time)
        if found.bipartite:
            for place, side in (1, "L:"), (2, "R:"):
                ids[place] = pc.binary_replace_slice(ids[place], 0, 0, side)
        constants = pa.repeat(is_bare, len(table)), pa.repeat(stamp, len(table))
        edges = pa.table([*ids, whole, fraction, *constants], schema=EDGES)
        plain = np.all([np.asarray(pc.is_valid(column)) for column in edges.columns], axis=0)
        self._tables.append(edges.filter(plain))
        return table.take(np.flatnonzero(~plain))


def rows_of(table: pa.Table | pa.RecordBatch) -> list[dict[str, Any]]:
    """A value that Python cannot hold, such as a date past 9999, spoils its own row only."""
    try:
        return list(table.to_pylist())
    except (ArithmeticError, ValueError):
        names = table.column_names
        return [{name: _held(table[name][row]) for name in names} for row in range(len(table))]


def _held(value: pa.Scalar) -> Any:
    try:
        return value.as_py()
    except (ArithmeticError, ValueError):
        return Ellipsis


def _plain_ids(column: Any) -> Any:
    """As text, with null for each value that needs a closer look."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if not (pa.types.is_integer(kind) or kind in (pa.string(), pa.large_string())):
        raise NotImplementedError
    text = column.cast(pa.large_string())
    if pa.types.is_integer(kind):
        return text
    fits = pc.less_equal(pc.binary_length(text), MAX_ID_BYTES)
    return pc.if_else(pc.and_(fits, pc.match_substring_regex(text, _PLAIN_ID)), text, None)


def _plain_times(column: Any) -> tuple[Any, Any]:
    """Whole parts and fractions, with null for each value that needs a closer look."""
    kind, zeros = column.type, pa.repeat(0.0, len(column))
    if pa.types.is_timestamp(kind):
        counts = column.cast(pa.int64())
        if kind.unit == "ns":
            floored, nanos = np.divmod(np.asarray(counts.fill_null(0)), 1000)
            return pa.array(floored, mask=np.asarray(pc.is_null(counts))), nanos / 1000
        micros = pc.multiply_checked(counts, _MICROS_PER_UNIT[kind.unit])
        fits = pc.and_(pc.greater_equal(micros, FIRST_TIME), pc.less_equal(micros, LAST_TIME))
        return pc.if_else(fits, micros, None), zeros
    if pa.types.is_integer(kind):
        return column.cast(pa.int64()), zeros
    if not pa.types.is_floating(kind):
        raise NotImplementedError
    numbers = column.cast(pa.float64())
    numbers = pc.if_else(pc.less(pc.abs(numbers), 2.0**63), numbers, None)
    return pc.trunc(numbers).cast(pa.int64()), pc.subtract(numbers, pc.trunc(numbers))
