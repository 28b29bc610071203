"""Gathers a bundle's events into one keyed batch a graph, so the shuffle moves few elements."""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc
from apache_beam.utils import windowed_value
from apache_beam.utils.windowed_value import WindowedValue

from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.events.batching import FEW_EVENTS, split_by_graph, split_events
from ocvc_transforms.engine.events.tables import EVENT_TABLE, TableBuilder, as_event_table
from ocvc_transforms.transforms.stateful import metrics

_EVENTS_PER_TABLE = 8192
# A keyed element has a fixed cost, so the more graphs are interleaved, the longer we gather.
_LEAST_BYTES = 8 << 20
_BYTES_PER_GRAPH = 64 << 10
_MOST_BYTES = 256 << 20
_STAMPED_TABLE = EVENT_TABLE.append(pa.field("timestamp", pa.int64()))


def stamped(table: pa.Table, micros: int) -> pa.Table:
    """Any table as events with a timestamp each. A reader may have given rows their own."""
    if table.schema == _STAMPED_TABLE:
        return table.set_column(len(EVENT_TABLE), "timestamp", table[-1].fill_null(micros))
    column = pa.repeat(pa.scalar(micros, pa.int64()), len(table))
    return as_event_table(table).append_column("timestamp", column)


class Gathered:
    """One window's events: ``tables``, and after them those that are not in a table yet."""

    def __init__(self) -> None:
        self.tables: list[pa.Table] = []
        self.earliest = 2**63
        self.timestamps: list[int] = []
        self.add = self._add_to_few
        self._few: list[VertexEvent] = []
        self._builder: TableBuilder | None = None

    def take_table(self) -> pa.Table:
        table = self._start_builder().table()
        table = table.append_column("timestamp", pa.array(self.timestamps, pa.int64()))
        self.earliest = min(self.earliest, min(self.timestamps))
        self._builder, self.timestamps, self.add = None, [], self._add_to_few
        return table

    def table(self) -> pa.Table:
        if self.timestamps:
            self.tables.append(self.take_table())
        return pa.concat_tables(self.tables)

    def batches(self) -> Iterator[tuple[str, EventBatch]]:
        if self.tables or not self._few:
            return split_by_graph(self.table())
        self.earliest = min(self.timestamps)
        return split_events(self._few, self.timestamps)

    def _add_to_few(self, event: Any) -> None:
        """Either way the event is copied now, since its maker may change it for the next."""
        is_plain = type(event) is VertexEvent and type(event.neighbors) in (list, tuple)
        if is_plain and len(self._few) < FEW_EVENTS:
            self._few.append(event._replace(neighbors=event.neighbors[:]))
        else:
            self._start_builder().add(event)

    def _start_builder(self) -> TableBuilder:
        if self._builder is None:
            self._builder = TableBuilder()
            self._builder.extend(self._few)
            self._few, self.add = [], self._builder.add
        return self._builder


class KeyByGraph(beam.DoFn):
    """Yields (graph id, encoded batch). It holds nothing past its bundle, so no stream waits."""

    def start_bundle(self) -> None:
        self._gathered: dict[Any, Gathered] = {}
        self._last_windows: Any = None
        self._bytes = self._loose_events = 0
        self._enough_bytes = _LEAST_BYTES

    # A WindowParam would have Beam rebuild the arguments for each element, at twice our own cost.
    def process(
        self, element: Any, delivered: Any = beam.DoFn.WindowedValueParam
    ) -> Iterator[WindowedValue] | None:
        if delivered.windows != self._last_windows:
            self._turn_to(delivered.windows)
        if isinstance(element, pa.Table):
            self._tabulate()  # Of two events with one sequence, the first delivered wins.
            table = stamped(element, delivered.timestamp_micros)
            for gathered in self._current:
                gathered.earliest = min(gathered.earliest, delivered.timestamp_micros)
                self._keep(gathered, table)
        else:
            for gathered in self._current:
                gathered.add(element)
                gathered.timestamps.append(delivered.timestamp_micros)
                self._loose_events += 1
            if self._loose_events >= _EVENTS_PER_TABLE:
                self._tabulate()
        return self.finish_bundle() if self._bytes >= self._enough_bytes else None

    def finish_bundle(self) -> Iterator[WindowedValue]:
        by_window = self._gathered
        self.start_bundle()
        for window, gathered in by_window.items():
            metrics.EVENTS_IN.inc(sum(map(len, gathered.tables)) + len(gathered.timestamps))
            for element in self.keyed(gathered):
                yield windowed_value.create(element, gathered.earliest, (window,))

    def keyed(self, gathered: Gathered) -> Iterable[tuple[Any, bytes]]:
        return ((graph_id, batch.to_bytes()) for graph_id, batch in gathered.batches())

    def keys_in(self, table: pa.Table) -> int:
        return len(pc.unique(table["graph_id"]))

    def _turn_to(self, windows: Any) -> None:
        for window in windows:
            if window not in self._gathered:
                self._gathered[window] = Gathered()
        self._last_windows = windows
        self._current = [self._gathered[window] for window in windows]

    def _tabulate(self) -> None:
        for gathered in self._gathered.values():
            if gathered.timestamps:
                self._keep(gathered, gathered.take_table())
        self._loose_events = 0

    def _keep(self, gathered: Gathered, table: pa.Table) -> None:
        gathered.tables.append(table)
        self._bytes += table.nbytes
        wanted = _LEAST_BYTES + self.keys_in(table) * _BYTES_PER_GRAPH
        self._enough_bytes = min(max(self._enough_bytes, wanted), _MOST_BYTES)
