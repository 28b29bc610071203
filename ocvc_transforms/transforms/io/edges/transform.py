"""A transform that turns rows of edges into events."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc
from apache_beam.transforms import trigger
from apache_beam.transforms.window import GlobalWindows, TimestampedValue
from apache_beam.typehints.schemas import named_fields_from_element_type
from apache_beam.utils.timestamp import Timestamp
from apache_beam.utils.windowed_value import WindowedValue

from ocvc_transforms.engine.events import InvalidEvent, Reason
from ocvc_transforms.engine.events.payloads import to_payload
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.edges.frames import rows_of
from ocvc_transforms.formats.edges.records import (
    EdgeFields,
    Field,
    NoEdgeError,
    find_fields,
    in_python,
    read_edge,
)
from ocvc_transforms.formats.edges.weights import VertexWeights, Weights
from ocvc_transforms.formats.tables.keywords import naming_keywords
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.transforms.io.edges.gathering import PLACE, TABLES, GatheredEdges
from ocvc_transforms.transforms.io.edges.shuffle import (
    Extent,
    arrivals_at_home,
    find_appearances,
    number_vertices,
    send_to_ends,
    sides_share_an_id,
    without_timeless,
)
from ocvc_transforms.transforms.io.edges.unweighted import Unweighted, count_ids, say_how_many
from ocvc_transforms.transforms.io.read import events_of, stamped
from ocvc_transforms.values.dates import DATE_ORDERS

_LOG = logging.getLogger("ocvc")
_ARRIVALS = ("time", "edges")
_REFUSED, _FIRSTS, _UNWEIGHTED = "refused", "firsts", "unweighted"
_PARCEL = beam.typehints.KV[int, bytes]
_EDGES_AT_ONCE = 500_000
# A message starts with what is wrong, and goes on with the values at fault.
_TELLING_LENGTH = len(PLACE) + 24


class EventsFromEdges(beam.PTransform):
    """Turn rows of edges into events: dicts, ``beam.Row``s, named tuples or Arrow tables.

    A row that is no edge comes out as an ``InvalidEvent``, and so ends in ``rejected``. An event
    keeps the window and the timestamp of its row. Each cause of a rejection is logged once.

    Args:
        source: The name of the field with one end's id, or a function of the row that gives it.
            If left out, it is found as in a CSV file: ``source``, ``src``, ``from`` and the like.
        target: The same for the other end.
        time: The same for the edge's time: a date, its text, or a number since 1970 whose size
            shows its unit. Where no field has it, or with ``"none"``, the element's timestamp.
        graph_id: The older name of ``graph_column``.
        arrival: With ``"time"``, each vertex arrives once, when it first appears, with its edges
            to earlier vertices, and the events are numbered. Among vertices that appear at one
            time, sources come before targets, and then ids decide, as text. Direction, repeats and
            self-loops are dropped. The input must be bounded, and no worker holds all its edges.
            ``"edges"`` makes an ``EDGE`` event of each row, without a number, and suits streams.
        bipartite: Sources are LEFT and targets RIGHT, even where their ids are equal. Ids start
            with ``L:`` or ``R:`` if the sides share one, and always under ``arrival="edges"``.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, for times such as ``01/02/2024``.
        graph_column: The field or function with the graph's id. If left out, all is one graph,
            called ``"graph"``.
        weights: The weights of both ends: a mapping, a function of the id, the path of a table of
            vertices, or a bounded PCollection of (id, weight). An id without one weighs 1.
        source_weight: The field or function with the source's weight, which goes before
            ``weights``. A vertex keeps the weight of its first row.
        target_weight: The same for the target.
        event_time: Give each event its row's time as its timestamp, so that ``WindowInto`` can
            follow. A row without a time is then rejected.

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
        graph_column: Field = None,
        weights: Weights | beam.PCollection | None = None,
        source_weight: Field = None,
        target_weight: Field = None,
        event_time: bool = False,
    ) -> None:
        super().__init__()
        given = {"source": source, "target": target, "time": time, "graph_id": graph_id}
        given |= {"graph_column": graph_column}
        given |= {"source_weight": source_weight, "target_weight": target_weight}
        for name, field in given.items():
            if not (field is None or callable(field) or (isinstance(field, str) and field)):
                raise OptionError(f"{name} must be a field's name or a function, not {field!r}")
        if isinstance(source, str) and source == target:
            raise OptionError(f"source and target both name the field {source!r}")
        if graph_id and graph_column:
            raise OptionError("graph_id is the older name of graph_column; give one of them")
        if event_time and time == "none":
            raise OptionError('event_time=True needs a time, so drop time="none"')
        if arrival not in _ARRIVALS:
            raise OptionError(f"arrival must be one of {', '.join(_ARRIVALS)}, not {arrival!r}")
        if date_order not in (None, *DATE_ORDERS):
            raise OptionError(
                f"date_order must be one of {', '.join(DATE_ORDERS)}, not {date_order!r}"
            )
        graph = graph_column or graph_id
        self.arrival, self.has_graph_column = arrival, graph is not None
        self.sets_timestamps, self.bipartite = event_time, bipartite
        self._pairs = weights if isinstance(weights, beam.PCollection) else None
        if self._pairs is not None and not self._pairs.is_bounded:
            raise OptionError("weights must be bounded; source_weight= takes those of a stream")
        listed = None
        if weights is not None and self._pairs is None:
            by = graph if isinstance(graph, str) else None
            with naming_keywords(vertices="weights"):
                listed = VertexWeights(
                    weights, GraphFileOptions(graph_column=by, bipartite=bipartite)
                )
        fields = EdgeFields(source, target, time, graph, source_weight, target_weight, listed)
        fields = fields._replace(
            date_order=date_order, bipartite=bipartite or None, is_timed=event_time
        )
        self._reading = _Reading(fields, "graph_id" if graph_id else "graph_column")

    def __getstate__(self) -> dict[str, Any]:
        """Beam pickles a transform for its record, and a PCollection cannot be."""
        return self.__dict__ | {"_pairs": None}

    def expand(self, rows: beam.PCollection) -> beam.PCollection:
        self._reading.check_schema(rows.element_type)
        pairs = None
        if self._pairs is not None:
            pairs = beam.pvalue.AsIter(self._pairs | "All weights" >> _in_one_window())
        is_weighted = self._reading.fields.is_weighted or pairs is not None
        if self.arrival == "edges":
            counts = is_weighted and rows.is_bounded
            step = beam.ParDo(_EdgeEvents(self._reading, counts), pairs)
            if not counts:
                return rows | "Events" >> step
            read = rows | "Events" >> step.with_outputs(_UNWEIGHTED)
            shards = read[_UNWEIGHTED] | "Unweighted" >> _in_one_window()
            _say_how_many(_gathered(shards, "By id") | "Count" >> beam.Map(count_ids))
            return read[None]
        _check_is_whole(rows)
        read = rows | "Gather" >> beam.ParDo(_Gather(self._reading), pairs).with_outputs(_REFUSED)
        arrivals, timeless = _arrivals(read[None], self._reading)
        if is_weighted:
            counted = arrivals | "Count" >> beam.Map(lambda events: events["weight"].null_count)
            _say_how_many(counted | "Unweighted" >> _in_one_window())
        return events_of((arrivals, timeless, read[_REFUSED]) | "With refusals" >> beam.Flatten())


def _arrivals(edges: beam.PCollection, reading: "_Reading") -> tuple[Any, Any]:
    """The shuffles between the functions of ``shuffle``. Gives events, and refusals."""
    sided = bool(reading.fields.bipartite)
    extent = _of_all(edges | "Measure" >> beam.MapTuple(Extent.of), "Extent", Extent.join)
    sending = beam.ParDo(_SendToEnds(reading), extent).with_outputs(_REFUSED)
    sent = edges | "Keys" >> beam.Keys() | "Ends" >> sending
    finding = beam.FlatMap(_find_appearances, extent).with_outputs(_FIRSTS)
    found = _gathered(sent[None], "By end") | "Appearances" >> finding
    firsts = _gathered(found[_FIRSTS], "By graph")
    numbered = firsts | "Number" >> beam.FlatMap(number_vertices)
    found[None].element_type = numbered.element_type = _PARCEL
    homes = _gathered((found[None], numbered) | "Both" >> beam.Flatten(), "By vertex")
    shared = sided and _of_all(firsts | "Sides" >> beam.Map(sides_share_an_id), "Shared", any)
    arrive = beam.ParDo(_Arrivals(reading.fields.is_timed), sided, shared)
    return homes | "Arrivals" >> arrive, sent[_REFUSED]


def _gathered(parcels: beam.PCollection, label: str) -> beam.PCollection:
    parcels.element_type = _PARCEL
    return parcels | label >> beam.GroupByKey() | f"{label}, parcels" >> beam.Values()


def _together(values: beam.PCollection, label: str, combine: Any) -> beam.PCollection:
    """The values are few, and the direct runner cannot run a Combine under --streaming."""
    keyed = values | f"{label}, one key" >> beam.WithKeys(0)
    together = keyed | f"{label}, together" >> beam.GroupByKey()
    return together | label >> beam.MapTuple(lambda _, some: combine(some))


def _of_all(values: beam.PCollection, label: str, combine: Any) -> beam.pvalue.AsSingleton:
    return beam.pvalue.AsSingleton(_together(values, label, combine))


def _say_how_many(counts: beam.PCollection) -> None:
    _together(counts, "Say how many", say_how_many)


def _in_one_window() -> beam.WindowInto:
    return beam.WindowInto(GlobalWindows(), trigger=trigger.DefaultTrigger())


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


class _Reading:
    """How a worker reads rows, and what it has warned of."""

    def __init__(self, fields: EdgeFields, graph_keyword: str) -> None:
        self.fields, self._graph_keyword = fields, graph_keyword
        self._warned: set[str] = set()

    def check_schema(self, element_type: Any) -> None:
        try:
            names = [name for name, _ in named_fields_from_element_type(element_type)]
        except (KeyError, TypeError, ValueError):  # The rows have no schema.
            return
        try:
            find_fields(names, self.fields)
        except NoEdgeError as error:
            raise OptionError(f"{PLACE}: {self._in_keywords(error.args[1])}") from None

    def take_weights(self, pairs: Iterable[Any] | None) -> None:
        """They are read once, and held."""
        if pairs is not None and self.fields.weights is None:
            self.fields = self.fields._replace(weights=VertexWeights(pairs))

    def refusal(self, event: InvalidEvent) -> InvalidEvent:
        """The same in Python's words. Nobody may read ``rejected``, so each cause is logged."""
        message = self._in_keywords(event.message)
        if message[:_TELLING_LENGTH] not in self._warned:
            self._warned.add(message[:_TELLING_LENGTH])
            example = event.payload[:200].decode(errors="replace")
            _LOG.warning("%s. Such rows go to `rejected`, as this one does: %s", message, example)
        return event._replace(message=message)

    def _in_keywords(self, message: str) -> str:
        message = in_python(message)
        if "graph_column=" in message:
            message = message.replace("graph_column=", f"{self._graph_keyword}=") + (
                f". {self._graph_keyword} names a field of the rows: leave it out for one graph, "
                "or name that graph with a function such as lambda row: 'calls'"
            )
        return message


class _EdgeEvents(beam.DoFn):
    def __init__(self, reading: _Reading, counts_unweighted: bool) -> None:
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


class _Gather(beam.DoFn):
    """Gives a bundle's edges as columns, with their time field's name, and its refused rows."""

    def __init__(self, reading: _Reading) -> None:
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
    def __init__(self, reading: _Reading) -> None:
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
