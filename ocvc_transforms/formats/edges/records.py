"""One row or message as an edge. Its fields are found by their names, as a table's columns are."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events import (
    MAX_ID_BYTES,
    InvalidEvent,
    Kind,
    Reason,
    Side,
    VertexEvent,
    WeightedEdge,
    make_event,
)
from ocvc_transforms.engine.events.payloads import brief, from_micros, to_payload
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.weights import VertexWeights, Weights
from ocvc_transforms.formats.tables.keywords import in_keywords
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.columns import choose_fields
from ocvc_transforms.formats.tables.source import EdgeDetailError, Source
from ocvc_transforms.values.date_parts import parse_time_columns
from ocvc_transforms.values.ids import as_text, to_row_id
from ocvc_transforms.values.missing import is_missing
from ocvc_transforms.values.numbers import to_row_weight
from ocvc_transforms.values.times import RowTime, alone_in_micros, to_row_time

# A field's name, or a function of the whole record. None leaves it to the record's names.
Field = str | Callable[[Any], Any] | None


class EdgeFields(NamedTuple):
    """Where a record has its two ends, its time (or ``"none"``), its graph's id and its weights."""

    source: Field = None
    target: Field = None
    time: Field | tuple[str, ...] = None  # Several names are the parts of a date.
    graph: Field = None
    source_weight: Field = None
    target_weight: Field = None
    weights: VertexWeights | None = None  # For an end that its row gives no weight.
    graph_id: str = "graph"  # Of all records, where no field tells.
    date_order: str | None = None
    bipartite: bool | None = None
    is_timed: bool = False  # Whether a record without a field for its time is refused.

    @classmethod
    def from_options(cls, options: GraphFileOptions, graph_id: str = "graph") -> "EdgeFields":
        return cls(
            options.source_column,
            options.target_column,
            options.time_column,
            options.graph_column,
            options.source_weight,
            options.target_weight,
            VertexWeights(options.vertices, options) if options.vertices else None,
            options.graph_id or graph_id,
            options.date_order,
            options.bipartite,
        )

    def weighed_by(self, weights: Weights | None) -> "EdgeFields":
        if weights is None:
            return self
        by = self.graph if isinstance(self.graph, str) else None
        options = GraphFileOptions(graph_column=by, bipartite=self.bipartite)
        return self._replace(weights=VertexWeights(weights, options))

    @property
    def prefixes(self) -> tuple[str, str]:
        return ("L:", "R:") if self.bipartite else ("", "")

    @property
    def is_weighted(self) -> bool:
        return bool(self.weights or self.source_weight or self.target_weight)

    @property
    def time_name(self) -> str:
        return self.time if isinstance(self.time, str) else ""


class Edge(NamedTuple):
    graph_id: str
    source: str
    target: str
    source_weight: float  # NaN where none is given.
    target_weight: float
    time: RowTime | None
    fields: EdgeFields  # As this record spells them.

    def micros(self) -> int | None:
        return None if self.time is None else alone_in_micros(self.time, self.fields.time_name)

    def event(self) -> VertexEvent | WeightedEdge:
        """An ``EDGE`` event without a sequence."""
        event = VertexEvent(
            self.graph_id,
            self.source,
            None,
            from_micros(self.micros()),  # type: ignore[arg-type]
            [self.target],
            1.0 if math.isnan(self.source_weight) else self.source_weight,
            Side.LEFT if self.fields.bipartite else None,
            Kind.EDGE,
        )
        return event if math.isnan(self.target_weight) else make_event(*event, self.target_weight)


class NoEdgeError(ValueError):
    """Its arguments are a ``Reason`` and what is wrong."""


def read_edge(
    record: Any,
    fields: EdgeFields,
    place: str,
    payload: bytes | None = None,
    *,
    needs_time: bool = False,
) -> Edge | InvalidEvent:
    """The edge or its refusal. With ``needs_time``, a field for the time must hold one.

    >>> read_edge({"from": 7, "to": "b", "ts": 60}, EdgeFields(), "topic").event()[:5]
    ('graph', '7', None, datetime.datetime(1970, 1, 1, 0, 1, tzinfo=datetime.timezone.utc), ['b'])
    >>> read_edge({"from": 7, "to": None}, EdgeFields(), "topic").message
    'topic: the target is missing'
    """
    graph_id = fields.graph_id if fields.graph is None else None
    values: Mapping[Any, Any] = {}

    def value(field: Any) -> Any:
        return field(record) if callable(field) else values[field]

    try:
        values = _named_values(record)
        found = _fields_for(tuple(values), fields)
        if not isinstance(found, EdgeFields):
            raise NoEdgeError(*found)
        graph_id = graph_id or _id("graph id", spelled_graph(value(found.graph)))
        one, other = value(found.source), value(found.target)
        source, target, time = _id("source", one), _id("target", other), None
        if isinstance(found.time, tuple):
            time = _split_time(found.time, found.date_order, *map(value, found.time))
        elif found.time is not None:
            time = _read("time", to_row_time, value(found.time), found.date_order)
        if needs_time and found.time and time is None:
            raise NoEdgeError(Reason.MISSING_ORDER_KEY, "the time is missing")
        (left, right), weights = found.prefixes, [math.nan, math.nan]
        if found.is_weighted:
            ends = (left, source, one), (right, target, other)
            for end, field in enumerate((found.source_weight, found.target_weight)):
                weights[end] = _read("weight", to_row_weight, value(field) if field else None)
                if found.weights and math.isnan(weights[end]):
                    weights[end] = found.weights.of(graph_id, *ends[end])
        return Edge(graph_id, left + source, right + target, weights[0], weights[1], time, found)
    except NoEdgeError as error:
        reason, problem = error.args
    except Exception as error:  # The user's function, or a value's own methods.
        reason, problem = Reason.INVALID_FIELD, f"reading it raised {brief(error)}"
    message = f"{place}: {problem}".encode(errors="backslashreplace").decode()
    if payload is None:
        payload = to_payload(dict(values) if values or values is record else {"row": record})
    return InvalidEvent(reason, message, payload, graph_id)


def find_fields(
    keys: Sequence[Any], fields: EdgeFields, rows: Sequence[Sequence[str]] | None = None
) -> EdgeFields:
    """The same fields, as a record with these keys spells them, and with None for no time.

    ``rows`` are a table's first rows, as text. Raises NoEdgeError where the choice is unsure.
    """
    given = fields._asdict()
    named = {role: field for role, field in given.items() if isinstance(field, str)}
    if named.get("graph") in (fields.source, fields.target):  # A graph for each source, say.
        named.pop("graph", None)
    options = GraphFileOptions(
        time_column="none" if callable(fields.time) else named.get("time"),
        graph_column=named.get("graph"),
        source_weight=named.get("source_weight"),
        target_weight=named.get("target_weight"),
        bipartite=fields.bipartite,
    )
    known = {end: named.get(end) for end in ("source", "target") if given[end]}
    header = [key for key in keys if isinstance(key, str)]
    try:
        if not header and not (callable(fields.source) and callable(fields.target)):
            raise InputError("it has no named fields, so its ends must come from functions")
        found = choose_fields("", header, rows, options, known)._asdict()
    except InputError as error:
        reason = Reason.INVALID_FIELD if isinstance(error, EdgeDetailError) else Reason.MISSING_ID
        raise NoEdgeError(reason, str(error).removeprefix(": ")) from None
    if fields.is_timed and not (found["time"] or callable(fields.time)):
        raise NoEdgeError(
            Reason.MISSING_TIME, f"no time is among {brief(header)}: pass --time-column"
        )
    found["time"] = tuple(found["time"]) if found["time"][1:] else "".join(found["time"]) or None
    chosen = {role: name for role, name in found.items() if name or role == "time"}
    return fields._replace(**{role: n for role, n in chosen.items() if not callable(given[role])})


def in_python(message: str) -> str:
    """The message with the keywords of ``EventsFromEdges`` in place of flags."""
    return in_keywords(message, source_column="source", target_column="target", time_column="time")


def time_from_parts(names: Sequence[str], columns: list[Any], date_order: str | None) -> pa.Array:
    """The timestamps in these columns. Raises InputError if any row has none."""
    origin = Source("the time", GraphFileOptions(date_order=date_order), [])
    times = parse_time_columns(origin, list(names), columns, np.arange(1, len(columns[0]) + 1))
    return pa.array(times.microseconds, pa.timestamp("us"))


def spelled_graph(value: Any) -> Any:
    """Rows are also grouped by a day or a flag, which are spelled as a file's would be."""
    return _spelled(value) if isinstance(value, date | bool) and not is_missing(value) else value


@lru_cache(maxsize=1024, typed=True)
def _spelled(value: date | bool) -> str:
    return str(as_text(pa.array([value]))[0])


@lru_cache(maxsize=1024)
def _fields_for(keys: tuple[Any, ...], fields: EdgeFields) -> EdgeFields | tuple[Reason, str]:
    try:
        return find_fields(keys, fields)
    except NoEdgeError as error:
        return error.args


@lru_cache(maxsize=4096)
def _split_time(names: tuple[str, ...], date_order: str | None, *parts: Any) -> RowTime:
    try:
        [time] = time_from_parts(names, [pa.array([part]) for part in parts], date_order)
    except InputError as error:
        raise NoEdgeError(Reason.INVALID_FIELD, str(error).partition(": ")[2]) from None
    return time.value, 0.0, False


def _named_values(record: Any) -> Mapping[Any, Any]:
    if isinstance(record, (dict, Mapping)):
        return record
    as_dict = getattr(record, "_asdict", None)  # Named tuples and Beam's rows.
    values: Mapping[Any, Any] = as_dict() if as_dict else getattr(record, "__dict__", {})
    return values


def _id(what: str, value: Any) -> str:
    text: str = _read(what, to_row_id, value)
    if not text:
        raise NoEdgeError(Reason.MISSING_ID, f"the {what} is missing")
    if len(text) > MAX_ID_BYTES // 4 and len(text.encode()) > MAX_ID_BYTES:
        raise NoEdgeError(Reason.LIMIT_EXCEEDED, f"the {what} is over {MAX_ID_BYTES:,} bytes long")
    return text


def _read(what: str, read: Callable[..., Any], value: Any, *options: Any) -> Any:
    try:
        return read(value, *options)
    except ValueError as error:
        reason = Reason.INVALID_WEIGHT if what == "weight" else Reason.INVALID_FIELD
        raise NoEdgeError(reason, f"the {what} {error}, not {brief(value)}") from None
