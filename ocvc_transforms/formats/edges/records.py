"""One row or message as an edge. Its fields are found by their names, as a CSV file's are."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events import (
    MAX_ID_BYTES,
    InvalidEvent,
    Kind,
    Reason,
    Side,
    VertexEvent,
)
from ocvc_transforms.engine.events.payloads import brief, from_micros, to_payload
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.values.dates import FIRST_TIME, LAST_TIME
from ocvc_transforms.values.ids import as_text, to_id
from ocvc_transforms.values.numbers import NUMBER
from ocvc_transforms.values.times import to_time

# A field's name, or a function of the whole record. None leaves it to the record's names.
Field = str | Callable[[Any], Any] | None
_NUMBER = re.compile(NUMBER, re.ASCII)
_INT64 = 2**63


class EdgeFields(NamedTuple):
    """Where a record has its two ends, its time (or ``"none"``) and its graph's id."""

    source: Field = None
    target: Field = None
    time: Field = None
    graph: Field = None
    graph_id: str = "graph"  # Of all records, where no field tells.
    date_order: str | None = None
    bipartite: bool = False

    @classmethod
    def from_options(cls, options: GraphFileOptions, graph_id: str = "graph") -> "EdgeFields":
        columns = options.source_column, options.target_column, options.time_column
        return cls(
            *columns,
            options.graph_column,
            options.graph_id or graph_id,
            options.date_order,
            bool(options.bipartite),
        )


class Micros(int):
    """A time since 1970 that was given as a date. A bare number does not state its unit."""

    nanos = 0


class Edge(NamedTuple):
    graph_id: str
    source: str
    target: str
    time: Micros | int | float | None
    time_field: Field


class NoEdgeError(ValueError):
    """Its arguments are a ``Reason`` and what is wrong."""


def edge_from_record(
    record: Any, fields: EdgeFields, place: str, payload: bytes | None = None
) -> VertexEvent | InvalidEvent:
    """An ``EDGE`` event without a sequence, or the refusal of the record. Nothing raises.

    >>> edge_from_record({"from": 7, "to": "b", "ts": 60}, EdgeFields(), "topic")[:5]
    ('graph', '7', None, datetime.datetime(1970, 1, 1, 0, 1, tzinfo=datetime.timezone.utc), ['b'])
    >>> edge_from_record({"from": 7, "to": None}, EdgeFields(), "topic").message
    'topic: the target is missing'
    """
    edge = read_edge(record, fields, place, payload)
    if isinstance(edge, InvalidEvent):
        return edge
    graph_id, source, target, time, _ = edge
    if time is not None and not isinstance(time, Micros):
        time = _by_size(time)
    moment: Any = None if time is None else from_micros(int(time))
    side = Side.LEFT if fields.bipartite else None
    return VertexEvent(graph_id, source, None, moment, [target], 1.0, side, Kind.EDGE)


def read_edge(
    record: Any,
    fields: EdgeFields,
    place: str,
    payload: bytes | None = None,
    *,
    needs_time: bool = False,
) -> Edge | InvalidEvent:
    """With ``needs_time``, a record that has a time field must have a value in it."""
    graph_id = fields.graph_id if fields.graph is None else None
    values: Mapping[Any, Any] = {}
    try:
        values = _named_values(record)
        found = find_fields(tuple(values), fields)
        if graph_id is None:
            graph_id = _graph_id(_value(record, values, found.graph))
        source = _id("source", _value(record, values, found.source))
        target = _id("target", _value(record, values, found.target))
        time = None
        if found.time is not None:
            time = _time(_value(record, values, found.time), fields.date_order)
            if time is None and needs_time:
                raise NoEdgeError(Reason.MISSING_ORDER_KEY, "the time is missing")
    except NoEdgeError as error:
        reason, problem = error.args
    except Exception as error:  # The user's function, or a value's own methods.
        reason, problem = Reason.INVALID_FIELD, f"reading it raised {brief(error)}"
    else:
        if fields.bipartite:
            source, target = f"L:{source}", f"R:{target}"
        return Edge(graph_id, source, target, time, found.time)
    message = f"{place}: {problem}".encode(errors="backslashreplace").decode()
    if payload is None:
        payload = to_payload(dict(values) if values or values is record else {"row": record})
    return InvalidEvent(reason, message, payload, graph_id)


@lru_cache(maxsize=1024)
def find_fields(keys: tuple[Any, ...], fields: EdgeFields) -> EdgeFields:
    """The same, with names as a record with these keys spells them, and None for no time."""
    header = [key for key in keys if isinstance(key, str)]
    source, target, time, graph = (
        _choose(header, choice) if isinstance(choice, str) and choice != "none" else choice
        for choice in fields[:4]
    )
    free = [name for name in header if name not in (source, target, time, graph)]
    if source is None and target is None:
        source, target = _ends(free, fields.bipartite)
    source, target = source or _only(free, names.SOURCE), target or _only(free, names.TARGET)
    if source is None or target is None:
        has = f"its fields are {brief(header)}" if header else "it has no named fields"
        raise NoEdgeError(
            Reason.MISSING_ID,
            f"no source and target are found, as {has}: name them with source= and target=, "
            "or --source-column and --target-column",
        )
    if time is None:
        free = [name for name in free if name not in (source, target)]
        time = _only(free, names.TIME) or _only(free, names.WEAK_TIME)
    time = None if time == "none" else time
    return fields._replace(source=source, target=target, time=time, graph=graph)


def _choose(header: list[str], choice: str) -> str:
    alike = [name for name in header if names.plain(name) == names.plain(choice)]
    if choice in header or len(alike) == 1:
        return choice if choice in header else alike[0]
    raise NoEdgeError(Reason.MISSING_ID, f"there is no field {choice!r} among {brief(header)}")


def _ends(header: list[str], bipartite: bool) -> tuple[str | None, str | None]:
    """One record is no sample, so only names that suggest vertices are taken for its ends."""
    if (ends := names.named_ends(header)) is not None:
        return header[ends[0]], header[ends[1]]
    aside = f"{names.TIME}|{names.WEAK_TIME}|{names.EDGE_VALUE}|{names.ROW_NUMBER}"
    left = [name for name in header if not names.named([name], aside)]
    lone_end = names.named(left, f"{names.SOURCE}|{names.TARGET}")
    if lone_end or not len(left) == len(names.named(left, names.COMMON)) == 2:
        return None, None
    if names.suggest_two_id_spaces(left) and not bipartite:
        raise NoEdgeError(
            Reason.INVALID_FIELD,
            f"one id in {brief(left)} may be two vertices: ask for sides with bipartite=True or "
            "--bipartite, or else name the source and the target",
        )
    return left[0], left[1]


def _only(header: list[str], meaning: str) -> str | None:
    found = [header[place] for place in names.named(header, meaning)]
    if len(found) > 1:
        raise NoEdgeError(
            Reason.INVALID_FIELD,
            f"the fields {brief(found)} are alike: choose with source=, target= and time=, "
            "or --source-column, --target-column and --time-column",
        )
    return found[0] if found else None


def _named_values(record: Any) -> Mapping[Any, Any]:
    if isinstance(record, (dict, Mapping)):
        return record
    as_dict = getattr(record, "_asdict", None)  # Named tuples and Beam's rows.
    values: Mapping[Any, Any] = as_dict() if as_dict else getattr(record, "__dict__", {})
    return values


def _value(record: Any, values: Mapping[Any, Any], field: Field) -> Any:
    return field(record) if callable(field) else values[field]


def _graph_id(value: Any) -> str:
    """Rows are also grouped by a day or a flag, which are spelled as a file's would be."""
    if isinstance(value, (date, bool)) and not _is_missing(value):
        value = _spelled(value)
    return _id("graph id", value)


@lru_cache(maxsize=1024, typed=True)
def _spelled(value: date | bool) -> str:
    return str(as_text(pa.array([value]))[0])


def _id(what: str, value: Any) -> str:
    if type(value) is int and abs(value) < _INT64:  # The usual ids need none of the checks.
        return str(value)
    if type(value) is str and value.isalnum() and value.isascii() and len(value) <= MAX_ID_BYTES:
        return value
    try:
        text = "" if _is_missing(value) else to_id(value).strip()
    except ValueError as error:
        raise NoEdgeError(Reason.INVALID_FIELD, f"the {what} {error}, not {brief(value)}") from None
    if not text:
        raise NoEdgeError(Reason.MISSING_ID, f"the {what} is missing")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    if len(text) > MAX_ID_BYTES // 4 and len(text.encode()) > MAX_ID_BYTES:
        raise NoEdgeError(Reason.LIMIT_EXCEEDED, f"the {what} is over {MAX_ID_BYTES:,} bytes long")
    return text


def _time(value: Any, date_order: str | None) -> Micros | int | float | None:
    if type(value) in (int, float) and abs(value) < _INT64:
        return cast("int | float", value)
    if isinstance(value, str) and _NUMBER.fullmatch(text := value.strip()):
        value = int(text) if text.lstrip("+-").isdigit() and len(text) < 21 else float(text)
    if _is_missing(value):
        return None
    try:
        if isinstance(value, int | Real | Decimal) and not isinstance(value, bool | np.timedelta64):
            number = int(value) if isinstance(value, int | Integral) else float(value)
            if not abs(number) < _INT64:
                raise ValueError("must be within the range of 64 bits")
            return number
        micros = to_time(value, None, date_order)
        if micros is not None and not FIRST_TIME <= micros <= LAST_TIME:
            raise ValueError("must lie in the years 1 to 9999")
    except ValueError as error:
        raise NoEdgeError(Reason.INVALID_FIELD, f"the time {error}, not {brief(value)}") from None
    if micros is None:
        return None
    moment = Micros(micros)
    moment.nanos = getattr(value, "nanosecond", 0)  # As pandas keeps them.
    return moment


def _by_size(number: int | float) -> int:
    """In microseconds, from the first of s, ms, µs and ns that puts it before the year 5138."""
    for scale in 10**6, 10**3, 1:
        if abs(number * scale) < 10**17:
            return round(number * scale)
    return int(number // 1000)


def _is_missing(value: Any) -> bool:
    """None, and what pandas has in its place."""
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")
