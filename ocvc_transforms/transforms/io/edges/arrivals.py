"""The steps of ``arrival="time"``: each vertex arrives once, when it first appears."""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc
from apache_beam.transforms import trigger
from apache_beam.utils.timestamp import Timestamp
from apache_beam.utils.windowed_value import WindowedValue

from ocvc_transforms.engine.events import InvalidEvent, Reason
from ocvc_transforms.engine.events.payloads import to_payload
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.errors import OptionError
from ocvc_transforms.transforms.io.edges.combining import PARCEL, by_key, in_one_window, together
from ocvc_transforms.transforms.io.edges.gathering import PLACE, GatheredEdges
from ocvc_transforms.transforms.io.edges.reading import RowReading
from ocvc_transforms.transforms.io.edges.shuffle import (
    Extent,
    arrivals_at_home,
    find_appearances,
    number_vertices,
    send_to_ends,
    sides_share_an_id,
    without_timeless,
)
from ocvc_transforms.transforms.io.edges.unweighted import say_how_many
from ocvc_transforms.transforms.io.read import stamped

_REFUSED = "refused"
_FIRSTS = "firsts"
_EDGES_AT_ONCE = 500_000


def arrival_tables(
    rows: beam.PCollection, reading: RowReading, pairs: Any, is_weighted: bool
) -> Any:
    """Tables of arrivals and of refusals. ``pairs`` is a side input of weights."""
    _check_is_whole(rows)
    read = rows | "Gather" >> beam.ParDo(_Gather(reading), pairs).with_outputs(_REFUSED)
    arrivals, timeless = _arrivals(read[None], reading)
    if is_weighted:
        counted = arrivals | "Count" >> beam.Map(lambda events: events["weight"].null_count)
        together(counted | "Unweighted" >> in_one_window(), "Say how many", say_how_many)
    return (arrivals, timeless, read[_REFUSED]) | "With refusals" >> beam.Flatten()


def _arrivals(edges: beam.PCollection, reading: RowReading) -> tuple[Any, Any]:
    """The shuffles between the functions of ``shuffle``. Gives events, and refusals."""
    sided = bool(reading.fields.bipartite)
    extent = _of_all(edges | "Measure" >> beam.MapTuple(Extent.of), "Extent", Extent.join)
    sending = beam.ParDo(_SendToEnds(reading), extent).with_outputs(_REFUSED)
    sent = edges | "Keys" >> beam.Keys() | "Ends" >> sending
    finding = beam.FlatMap(_find_appearances, extent).with_outputs(_FIRSTS)
    found = by_key(sent[None], "By end") | "Appearances" >> finding
    firsts = by_key(found[_FIRSTS], "By graph")
    numbered = firsts | "Number" >> beam.FlatMap(number_vertices)
    found[None].element_type = numbered.element_type = PARCEL
    homes = by_key((found[None], numbered) | "Both" >> beam.Flatten(), "By vertex")
    shared = sided and _of_all(firsts | "Sides" >> beam.Map(sides_share_an_id), "Shared", any)
    arrive = beam.ParDo(_Arrivals(reading.fields.is_timed), sided, shared)
    return homes | "Arrivals" >> arrive, sent[_REFUSED]


def _of_all(values: beam.PCollection, label: str, combine: Any) -> beam.pvalue.AsSingleton:
    return beam.pvalue.AsSingleton(together(values, label, combine))


def _check_is_whole(rows: beam.PCollection) -> None:
    """A vertex's first appearance is known only from all of a window's rows at once."""
    fires = rows.windowing.triggerfn
    if not rows.is_bounded:
        problem = "bounded input"
    elif rows.windowing.windowfn.is_merging():
        problem = "windows that do not merge"
    elif fires != trigger.DefaultTrigger() and getattr(fires, "early", fires) is not None:
        problem = "a trigger that waits for the window's end"
    else:
        return
    raise OptionError(
        f'EventsFromEdges(arrival="time") needs {problem}; arrival="edges" takes rows as they come'
    )


class _Gather(beam.DoFn):
    """Gives a bundle's edges as columns, with their time field's name, and its refused rows."""

    def __init__(self, reading: RowReading) -> None:
        self._reading = reading

    def start_bundle(self) -> None:
        self._windows: dict[Any, GatheredEdges] = {}
        self._held = 0

    def process(
        self,
        element: Any,
        pairs: Iterable[Any] | None = None,
        timestamp: Any = beam.DoFn.TimestampParam,
        window: Any = beam.DoFn.WindowParam,
    ) -> Iterator[Any] | None:
        gathered = self._windows.get(window)
        if gathered is None:
            self._reading.take_weights(pairs)
            gathered = self._windows[window] = GatheredEdges(self._reading.fields)
        self._held += gathered.add(element, timestamp.micros)
        return self.finish_bundle() if self._held >= _EDGES_AT_ONCE else None

    def finish_bundle(self) -> Iterator[Any]:
        windows = self._windows
        self.start_bundle()
        for window, gathered in windows.items():
            timestamp = Timestamp(micros=gathered.least_stamp)
            edges = gathered.edges()
            for start in range(0, len(edges), _EDGES_AT_ONCE):
                some = edges[start : start + _EDGES_AT_ONCE]
                yield WindowedValue((some, gathered.time_name), timestamp, (window,))
            if gathered.refused:
                events, stamps = zip(*gathered.refused, strict=True)
                refusals = events_to_table(map(self._reading.refusal, events))
                yield beam.TaggedOutput(_REFUSED, stamped(refusals, pa.array(stamps), window))


class _SendToEnds(beam.DoFn):
    def __init__(self, reading: RowReading) -> None:
        self._reading = reading

    def process(
        self, edges: pa.Table, extent: Extent, window: Any = beam.DoFn.WindowParam
    ) -> Iterator[Any]:
        edges, timeless = without_timeless(edges, extent)
        if len(edges):
            yield from send_to_ends(edges, extent)
        if len(timeless):
            message = f"{PLACE}: the row has no field for its time, as others do; see --time-column"
            events = (
                InvalidEvent(Reason.MISSING_ORDER_KEY, message, to_payload(row), row["graph"])
                for row in timeless.select(["graph", "source", "target"]).to_pylist()
            )
            refusals = events_to_table(map(self._reading.refusal, events))
            yield beam.TaggedOutput(_REFUSED, stamped(refusals, timeless["stamp"], window))


def _find_appearances(parcels: Iterable[bytes], extent: Extent) -> Iterator[Any]:
    firsts, offers = find_appearances(parcels, extent)
    yield from (beam.TaggedOutput(_FIRSTS, parcel) for parcel in firsts)
    yield from offers


class _Arrivals(beam.DoFn):
    def __init__(self, event_time: bool) -> None:
        self._event_time = event_time

    def process(
        self, parcels: Any, sided: bool, shared: bool, window: Any = beam.DoFn.WindowParam
    ) -> Iterator[Any]:
        for events, stamps in arrivals_at_home(parcels, sided, shared):
            if self._event_time:
                stamps = pc.coalesce(events["event_time"].cast(pa.int64()), stamps)
            yield stamped(events, stamps, window)
