"""A transform that turns rows of edges into events."""

from typing import Any

import apache_beam as beam

from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.edges.records import EdgeFields, Field
from ocvc_transforms.formats.edges.weights import Weights
from ocvc_transforms.formats.tables.keywords import naming_keywords
from ocvc_transforms.transforms.io.edges.arrivals import arrival_tables
from ocvc_transforms.transforms.io.edges.combining import in_one_window
from ocvc_transforms.transforms.io.edges.edge_events import edge_events
from ocvc_transforms.transforms.io.edges.reading import RowReading
from ocvc_transforms.transforms.io.read import events_of
from ocvc_transforms.values.dates import DATE_ORDERS

_ARRIVALS = ("time", "edges")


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
        fields = EdgeFields(source, target, time, graph, source_weight, target_weight)
        fields = fields._replace(
            date_order=date_order, bipartite=bipartite or None, is_timed=event_time
        )
        with naming_keywords(vertices="weights"):
            fields = fields.weighed_by(weights if self._pairs is None else None)
        self._reading = RowReading(fields, "graph_id" if graph_id else "graph_column")

    def __getstate__(self) -> dict[str, Any]:
        """Beam pickles a transform for its record, and a PCollection cannot be."""
        return self.__dict__ | {"_pairs": None}

    def expand(self, rows: beam.PCollection) -> beam.PCollection:
        self._reading.check_schema(rows.element_type)
        pairs = None
        if self._pairs is not None:
            pairs = beam.pvalue.AsIter(self._pairs | "All weights" >> in_one_window())
        is_weighted = self._reading.fields.is_weighted or pairs is not None
        if self.arrival == "edges":
            return edge_events(rows, self._reading, pairs, is_weighted)
        return events_of(arrival_tables(rows, self._reading, pairs, is_weighted))
