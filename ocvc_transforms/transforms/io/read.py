"""Transforms that read event files, tables of edges and graph files."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc
from apache_beam.metrics import Metrics
from apache_beam.utils.timestamp import Timestamp
from apache_beam.utils.windowed_value import WindowedValue

from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.formats import inputs
from ocvc_transforms.formats.inputs import InputFile, Patterns, ReadOptions
from ocvc_transforms.formats.shares import Share
from ocvc_transforms.formats.tables.keywords import naming_keywords
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.transforms.workarounds.pruning import expand_if_used

# Says how each file was read and what was dropped, at level INFO.
LOGGER = logging.getLogger("ocvc.read")
METRICS_NAMESPACE = "ocvc"
TIMESTAMP = "timestamp"


class ReadVertexEvents(beam.PTransform):
    """Read event files, tables of edges and graph files as ``VertexEvent`` elements.

    A record that is no event comes as an ``InvalidEvent``. Headers are checked when the pipeline
    is built, so a missing, truncated or foreign file raises ``InputError`` at once. ocvc's own
    transforms take the columns behind the elements: events are built only if your steps use them.

    Args:
        patterns: A path, folder or glob on any Beam file system, or several.
        format: The files' format, where their contents and names do not tell.
        fields: Our field names to the files', such as ``{"vertex_id": "user"}``.
        event_time: Give each element its event's time as its timestamp, as windows need.
        separate_parts: Read each part file of a table of edges as a graph of its own.
        **graph_options: The fields of ``GraphFileOptions``, such as ``arrival="random"``.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "e.jsonl").write_text('{"graph_id": "g", "user": 7}')
    ...     with beam.Pipeline("FnApiRunner") as p:
    ...         events = p | ReadVertexEvents(folder, fields={"vertex_id": "user"})
    ...         _ = events | beam.Map(lambda event: print(event.graph_id, event.vertex_id))
    g 7
    """

    def __init__(
        self,
        patterns: Patterns,
        *,
        format: str | None = None,
        fields: Mapping[str, str] | None = None,
        event_time: bool = False,
        separate_parts: bool = False,
        **graph_options: Any,
    ) -> None:
        super().__init__()
        with naming_keywords():
            graph = GraphFileOptions(**graph_options)
            options = ReadOptions(format, dict(fields or {}), graph, separate_parts)
            self._read = ReadEventTables(patterns, options, keywords=True)
        self._event_time = event_time

    def default_label(self) -> str:
        return self._read.default_label().replace("ReadEventTables", "ReadVertexEvents", 1)

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        tables = begin | "Tables" >> self._read
        if self._event_time:
            tables |= "Stamp" >> beam.ParDo(_StampWithEventTime())
        return events_of(tables)


class ReadEventTables(beam.PTransform):
    """Read any input as Arrow tables of events. ``files`` lists what was found, once applied.

    The counters ``events_read`` and ``bytes_read`` in the namespace ``ocvc`` show the progress.
    With a ``share``, only the events of its graphs come out. With ``keywords``, errors name
    those and not flags.
    """

    def __init__(
        self,
        patterns: Patterns,
        options: ReadOptions | None = None,
        share: Share | None = None,
        *,
        keywords: bool = False,
    ) -> None:
        super().__init__()
        self._patterns = inputs.as_patterns(patterns)
        self.options = (options or ReadOptions()).holding_vertices()
        self._share = share or Share()
        self._keywords = keywords
        self.files: list[InputFile] = []

    def default_label(self) -> str:
        # Labels must differ within a pipeline, and a slash in one means nesting.
        more = f" and {len(self._patterns) - 1} more" if len(self._patterns) > 1 else ""
        return f"ReadEventTables({self._patterns[0].replace('/', '|')[-100:]}{more})"

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        with naming_keywords() if self._keywords else nullcontext():
            found = inputs.find_inputs(self._patterns, self.options)
        share, self.files = self._share.deal(found, self.options)
        if share.index == 0:
            for note in inputs.describe_inputs(found):
                _log(note)
        splits = begin | beam.Impulse() | "Split" >> beam.FlatMap(_splits, tuple(self.files))
        if len(self.files) > 1 or any(len(inputs.split_file(file)) > 1 for file in self.files):
            splits |= "Share out" >> beam.Reshuffle()
        return splits | "Read" >> beam.ParDo(_ReadSplit(self.options, share, self._keywords))


def events_of(tables: beam.PCollection) -> beam.PCollection:
    """The events in tables. They are built only if a step other than ocvc's own takes them."""
    return expand_if_used(tables, _Expand(), "Events")


def stamped(events: pa.Table, stamps: Any, window: Any) -> WindowedValue:
    """A table as an element, with each row's Beam timestamp, in microseconds, in a last column."""
    earliest = Timestamp(micros=pc.min(stamps).as_py())
    return WindowedValue(events.append_column(TIMESTAMP, stamps), earliest, (window,))


def _splits(_: bytes, files: tuple[InputFile, ...]) -> Iterator[Any]:
    for file in files:
        yield from inputs.split_file(file)


def _log(note: str) -> None:
    LOGGER.info("%s", note)


class _ReadSplit(beam.DoFn):
    def __init__(self, options: ReadOptions, share: Share, keywords: bool) -> None:
        super().__init__()
        self._options, self._share, self._keywords = options, share, keywords
        self._events = Metrics.counter(METRICS_NAMESPACE, "events_read")
        self._bytes = Metrics.counter(METRICS_NAMESPACE, "bytes_read")

    def process(self, split: Any) -> Iterator[pa.Table]:
        with naming_keywords() if self._keywords else nullcontext():
            for table in self._share.read(split, self._options, _log):
                self._events.inc(len(table))
                yield self._share.rows_of(table)
        self._bytes.inc(split.stop - split.start)


class _StampWithEventTime(beam.DoFn):
    def process(
        self,
        table: pa.Table,
        own: Any = beam.DoFn.TimestampParam,
        window: Any = beam.DoFn.WindowParam,
    ) -> Iterator[Any]:
        if len(table):
            yield stamped(table, table["event_time"].cast(pa.int64()).fill_null(own.micros), window)


class _Expand(beam.DoFn):
    def process(self, table: pa.Table, window: Any = beam.DoFn.WindowParam) -> Iterator[Any]:
        events = table_to_events(table)
        if TIMESTAMP not in table.column_names:
            yield from events
            return
        for event, micros in zip(events, table[TIMESTAMP].to_pylist(), strict=True):
            yield WindowedValue(event, Timestamp(micros=micros), (window,))
