"""The steps of ``arrival="edges"``: an event for each row, as it comes."""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.formats.edges.frames import rows_of
from ocvc_transforms.formats.edges.records import read_edge
from ocvc_transforms.transforms.io.edges.combining import by_key, in_one_window, together
from ocvc_transforms.transforms.io.edges.gathering import PLACE, TABLES
from ocvc_transforms.transforms.io.edges.reading import RowReading
from ocvc_transforms.transforms.io.edges.unweighted import Unweighted, count_ids, say_how_many

_UNWEIGHTED = "unweighted"


def edge_events(rows: beam.PCollection, reading: RowReading, pairs: Any, is_weighted: bool) -> Any:
    """An ``EDGE`` event or a refusal for each row. ``pairs`` is a side input of weights."""
    counts = is_weighted and rows.is_bounded
    step = beam.ParDo(_EdgeEvents(reading, counts), pairs)
    if not counts:
        return rows | "Events" >> step
    read = rows | "Events" >> step.with_outputs(_UNWEIGHTED)
    shards = read[_UNWEIGHTED] | "Unweighted" >> in_one_window()
    together(by_key(shards, "By id") | "Count" >> beam.Map(count_ids), "Say how many", say_how_many)
    return read[None]


class _EdgeEvents(beam.DoFn):
    def __init__(self, reading: RowReading, counts_unweighted: bool) -> None:
        self._reading, self._unweighted = reading, Unweighted(counts_unweighted)

    def process(self, element: Any, pairs: Iterable[Any] | None = None) -> Iterator[Any]:
        reading = self._reading
        reading.take_weights(pairs)
        for row in rows_of(element) if isinstance(element, TABLES) else [element]:
            edge = read_edge(row, reading.fields, PLACE, needs_time=reading.fields.is_timed)
            if isinstance(edge, InvalidEvent):
                yield reading.refusal(edge)
                continue
            if edge.fields.is_weighted:
                for parcel in self._unweighted.new_in(edge):
                    yield beam.TaggedOutput(_UNWEIGHTED, parcel)
            if reading.fields.is_timed:
                yield TimestampedValue(edge.event(), Timestamp(micros=edge.micros()))
            else:
                yield edge.event()
