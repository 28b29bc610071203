"""Gathers a bundle's events into one keyed batch a graph, so the shuffle moves few elements."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc
from apache_beam.metrics import Metrics
from apache_beam.utils.timestamp import Timestamp
from apache_beam.utils.windowed_value import WindowedValue

from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.engine.events.batching import FEW_EVENTS, split_by_graph, split_events
from ocvc_transforms.engine.events.tables import TableBuilder, as_event_table

_EVENTS_PER_TABLE = 8192
# A keyed element has a fixed cost, so the more graphs are interleaved, the longer we gather.
_LEAST_BYTES = 8 << 20
_BYTES_PER_GRAPH = 64 << 10
_MOST_BYTES = 256 << 20


class _Gathered:
    """One window's events. In order of delivery: ``tables``, ``builder``, ``events``."""

    def __init__(self, timestamp: Timestamp) -> None:
        self.timestamp = timestamp
        self.tables: list[pa.Table] = []
        self.builder: TableBuilder | None = None
        self.events: list[Any] = []

    def copy_events(self) -> TableBuilder:
        self.builder = self.builder or TableBuilder()
        self.builder.extend(self.events)
        self.events = []
        return self.builder

    def take_table(self) -> pa.Table:
        table = self.copy_events().table()
        self.builder = None
        return table

    def batches(self) -> Iterator[tuple[str, EventBatch]]:
        if not self.tables and not self.builder:
            return split_events(self.events)
        if self.events or self.builder:
            self.tables.append(self.take_table())
        return split_by_graph(pa.concat_tables(self.tables))


class KeyByGraph(beam.DoFn):
    """Yields (graph id, encoded batch). It holds nothing past its bundle, so no stream waits."""

    def __init__(self) -> None:
        self._events_in = Metrics.counter("ocvc", "events_in")

    def start_bundle(self) -> None:
        self._windows: dict[Any, _Gathered] = {}
        self._bytes = self._loose_events = 0
        self._enough_bytes = _LEAST_BYTES

    # A WindowParam would have Beam rebuild the arguments for each element, at twice our own cost.
    def process(
        self, element: Any, delivered: Any = beam.DoFn.WindowedValueParam
    ) -> Iterator[WindowedValue] | None:
        timestamp = delivered.timestamp
        for window in delivered.windows:
            gathered = self._windows.get(window)
            if gathered is None:
                gathered = self._windows[window] = _Gathered(timestamp)
            elif timestamp.micros < gathered.timestamp.micros:
                gathered.timestamp = timestamp

            if isinstance(element, pa.Table):
                self._tabulate()  # Of two events with one sequence, the first delivered wins.
                self._add(gathered, as_event_table(element))
            else:
                gathered.events.append(element)
                self._loose_events += 1
                if len(gathered.events) > FEW_EVENTS:
                    gathered.copy_events()
        if self._loose_events >= _EVENTS_PER_TABLE:
            self._tabulate()
        return self._flush() if self._bytes >= self._enough_bytes else None

    def finish_bundle(self) -> Iterator[WindowedValue]:
        return self._flush()

    def _tabulate(self) -> None:
        for gathered in self._windows.values():
            if gathered.events or gathered.builder:
                self._add(gathered, gathered.take_table())
        self._loose_events = 0

    def _add(self, gathered: _Gathered, table: pa.Table) -> None:
        gathered.tables.append(table)
        self._bytes += table.nbytes
        wanted = _LEAST_BYTES + len(pc.unique(table["graph_id"])) * _BYTES_PER_GRAPH
        self._enough_bytes = min(max(self._enough_bytes, wanted), _MOST_BYTES)

    def _flush(self) -> Iterator[WindowedValue]:
        windows = self._windows
        self.start_bundle()
        for window, gathered in windows.items():
            for graph_id, batch in gathered.batches():
                self._events_in.inc(len(batch))
                yield WindowedValue((graph_id, batch.to_bytes()), gathered.timestamp, (window,))
