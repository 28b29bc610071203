"""A transform that turns rows of edges into events."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms import trigger
from apache_beam.utils.timestamp import Timestamp
from apache_beam.utils.windowed_value import WindowedValue

from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.edges.records import EdgeFields, Field, edge_from_record
from ocvc_transforms.formats.tables.options import DATE_ORDERS
from ocvc_transforms.transforms.io.edges.gathering import PLACE, TABLES, GatheredEdges, rows_of
from ocvc_transforms.transforms.io.edges.shuffle import (
    Extent,
    arrivals_at_home,
    find_appearances,
    number_vertices,
    send_to_ends,
    sides_share_an_id,
)
from ocvc_transforms.transforms.io.read import events_of, stamped

_LOG = logging.getLogger("ocvc")
_ARRIVALS = ("time", "edges")
_REFUSED, _FIRSTS = "refused", "firsts"
_PARCEL = beam.typehints.KV[int, bytes]
_EDGES_AT_ONCE = 500_000


class EventsFromEdges(beam.PTransform):
    """Turn rows of edges into events: dicts, ``beam.Row``s, named tuples or Arrow tables.

    A row that is no edge comes out as an ``InvalidEvent``, and so ends in ``rejected``. An event
    keeps the window and the timestamp of its row.

    Args:
        source: The name of the field with one end's id, or a function of the row that gives it.
            If left out, it is found as in a CSV file: ``source``, ``src``, ``from`` and the like.
        target: The same for the other end.
        time: The same for the edge's time: a date, its text, or a number since 1970 whose size
            shows its unit. Where no field has it, or with ``"none"``, the element's timestamp.
        graph_id: The same for the graph's id. If left out, all is one graph, called ``"graph"``.
        arrival: With ``"time"``, each vertex arrives once, when it first appears, with its edges
            to earlier vertices, and the events are numbered. Among vertices that appear at one
            time, sources come before targets, and then ids decide, as text. Direction, repeats and
            self-loops are dropped. The input must be bounded, and no worker holds all its edges.
            ``"edges"`` makes an ``EDGE`` event of each row, without a number, and suits streams.
        bipartite: Sources are LEFT and targets RIGHT, even where their ids are equal. Ids start
            with ``L:`` or ``R:`` if the sides share one, and always under ``arrival="edges"``.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, for times such as ``01/02/2024``.

    >>> calls = [{"src": "bob", "dst": "eve", "time": 2}, {"src": "ann", "dst": "bob", "time": 1}]
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     events = p | beam.Create(calls) | EventsFromEdges()
    ...     _ = events | beam.Map(lambda e: print(e.sequence, e.vertex_id, e.neighbors))
    0 ann []
    1 bob ['ann']
    2 eve ['bob']
    """

    def __init__(
        self,
        source: Field = None,
        target: Field = None,
        time: Field = None,
        graph_id: Field = None,
        arrival: str = "time",
        *,
        bipartite: bool = False,
        date_order: str | None = None,
    ) -> None:
        super().__init__()
        given = {"source": source, "target": target, "time": time, "graph_id": graph_id}
        for name, field in given.items():
            if not (field is None or callable(field) or (isinstance(field, str) and field)):
                raise OptionError(f"{name} must be a field's name or a function, not {field!r}")
        if isinstance(source, str) and source == target:
            raise OptionError(f"source and target both name the field {source!r}")
        if arrival not in _ARRIVALS:
            raise OptionError(f"arrival must be one of {', '.join(_ARRIVALS)}, not {arrival!r}")
        if date_order not in (None, *DATE_ORDERS):
            raise OptionError(
                f"date_order must be one of {', '.join(DATE_ORDERS)}, not {date_order!r}"
            )
        self.arrival, self.has_graph_column = arrival, graph_id is not None
        self._fields = EdgeFields(
            source, target, time, graph_id, date_order=date_order, bipartite=bipartite
        )

    def expand(self, rows: beam.PCollection) -> beam.PCollection:
        if self.arrival == "edges":
            return rows | "Events" >> beam.ParDo(_EdgeEvents(self._fields))
        _check_is_whole(rows)
        read = rows | "Gather" >> beam.ParDo(_Gather(self._fields)).with_outputs(_REFUSED)
        arrivals = _arrivals(read[None], self._fields.bipartite)
        return events_of((arrivals, read[_REFUSED]) | "With refusals" >> beam.Flatten())


def _arrivals(edges: beam.PCollection, sided: bool) -> beam.PCollection:
    """The shuffles between the functions of ``edge_arrivals``."""
    extent = _of_all(edges | "Measure" >> beam.MapTuple(Extent.of), "Extent", Extent.join)
    halves = edges | "Keys" >> beam.Keys() | "Ends" >> beam.FlatMap(send_to_ends, extent)
    finding = beam.FlatMap(_find_appearances, extent).with_outputs(_FIRSTS)
    found = _gathered(halves, "By end") | "Appearances" >> finding
    firsts = _gathered(found[_FIRSTS], "By graph")
    numbered = firsts | "Number" >> beam.FlatMap(number_vertices)
    found[None].element_type = numbered.element_type = _PARCEL
    homes = _gathered((found[None], numbered) | "Both" >> beam.Flatten(), "By vertex")
    shared = sided and _of_all(firsts | "Sides" >> beam.Map(sides_share_an_id), "Shared", any)
    return homes | "Arrivals" >> beam.ParDo(_Arrivals(), sided, shared)


def _gathered(parcels: beam.PCollection, label: str) -> beam.PCollection:
    parcels.element_type = _PARCEL
    return parcels | label >> beam.GroupByKey() | f"{label}, parcels" >> beam.Values()


def _of_all(values: beam.PCollection, label: str, combine: Any) -> beam.pvalue.AsSingleton:
    """The values are few, and the direct runner cannot run a Combine under --streaming."""
    keyed = values | f"{label}, one key" >> beam.WithKeys(0)
    together = keyed | f"{label}, together" >> beam.GroupByKey()
    return beam.pvalue.AsSingleton(together | label >> beam.MapTuple(lambda _, some: combine(some)))


def order_for(events: beam.PCollection, order: str) -> str:
    """The order in which to apply these events. Edges have no sequence to wait for."""
    step = getattr(events.producer, "transform", None)
    if order != "sequence" or not isinstance(getattr(step, "fn", None), _EdgeEvents):
        return order
    order = "event-time" if events.is_bounded else "delivery"
    _LOG.info("The events of EventsFromEdges have no sequence, so order=%r is used.", order)
    return order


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


class _EdgeEvents(beam.DoFn):
    def __init__(self, fields: EdgeFields) -> None:
        self._fields = fields

    def process(self, element: Any) -> Iterator[Any]:
        rows = rows_of(element) if isinstance(element, TABLES) else [element]
        for row in rows:
            yield edge_from_record(row, self._fields, PLACE)


class _Gather(beam.DoFn):
    """Gives a bundle's edges as columns, with their time field's name, and its refused rows."""

    def __init__(self, fields: EdgeFields) -> None:
        self._fields = fields

    def start_bundle(self) -> None:
        self._windows: dict[Any, GatheredEdges] = {}
        self._held = 0

    def process(
        self,
        element: Any,
        timestamp: Any = beam.DoFn.TimestampParam,
        window: Any = beam.DoFn.WindowParam,
    ) -> Iterator[Any] | None:
        gathered = self._windows.get(window)
        if gathered is None:
            gathered = self._windows[window] = GatheredEdges(self._fields)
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
                yield beam.TaggedOutput(_REFUSED, stamped(*gathered.refusals(), window))


def _find_appearances(parcels: Iterable[bytes], extent: Extent) -> Iterator[Any]:
    firsts, offers = find_appearances(parcels, extent)
    yield from (beam.TaggedOutput(_FIRSTS, parcel) for parcel in firsts)
    yield from offers


class _Arrivals(beam.DoFn):
    def process(
        self, parcels: Any, sided: bool, shared: bool, window: Any = beam.DoFn.WindowParam
    ) -> Iterator[Any]:
        for events, stamps in arrivals_at_home(parcels, sided, shared):
            yield stamped(events, stamps, window)
