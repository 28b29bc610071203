"""Rows of edges, gathered into columns."""

from typing import Any

import pyarrow as pa

from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.formats.edges.frames import EDGES, read_edges, rows_of
from ocvc_transforms.formats.edges.records import EdgeFields, NoEdgeError, find_fields, read_edge

PLACE = "EventsFromEdges"
TABLES = (pa.Table, pa.RecordBatch)
# ``stamp`` is the element's timestamp, which is also the time of a row without a field for it.
_STAMPED = EDGES.append(pa.field("stamp", pa.int64()))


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
        try:
            found = find_fields(element.column_names, self._fields)
        except NoEdgeError:
            for row in rows_of(element):  # Each is refused, with that cause.
                self._add_row(row, stamp)
            return len(element)
        edges, refused = read_edges(pa.table(element), found, PLACE)
        self._tables.append(edges.append_column("stamp", pa.repeat(stamp, len(edges))))
        self.refused += [(event, stamp) for event in refused]
        self.time_name = found.time_name or self.time_name
        return len(element)

    def edges(self) -> pa.Table:
        columns = list(zip(*self._rows, strict=True)) or [()] * len(_STAMPED)
        return pa.concat_tables([*self._tables, pa.table(columns, schema=_STAMPED)])

    def _add_row(self, row: Any, stamp: int) -> None:
        edge = read_edge(row, self._fields, PLACE, needs_time=True)
        if isinstance(edge, InvalidEvent):
            self.refused.append((edge, stamp))
        else:
            self._rows.append((*edge[:5], *(edge.time or (None, None, None)), stamp))
            self.time_name = edge.fields.time_name or self.time_name
