"""One event's fields, from a file, message or object, each by its reading in ``values``."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from typing import Any

from ocvc_transforms.engine.events import EVENT_FIELDS, InvalidEvent, Reason
from ocvc_transforms.engine.events.names import names_in_object
from ocvc_transforms.engine.events.payloads import brief, spelled, to_payload
from ocvc_transforms.values.dates import FIRST_TIME, LAST_TIME
from ocvc_transforms.values.ids import to_id
from ocvc_transforms.values.missing import is_null
from ocvc_transforms.values.numbers import INTEGER, in_64_bits, to_weight, to_whole
from ocvc_transforms.values.times import to_time

Row = tuple[Any, ...]

_ESCAPED = "backslashreplace"


@cache
def converters(
    time_unit: int | None = None, date_order: str | None = None, from_file: bool = True
) -> dict[str, Callable[[Any], Any]]:
    """For each field, a function that gives a value's plain form or raises ValueError."""
    time = _to_calendar_time if from_file else to_time
    return {
        "graph_id": to_id,
        "vertex_id": to_id,
        "sequence": to_sequence,
        "event_time": partial(time, unit=time_unit, date_order=date_order),
        "neighbors": to_neighbors,
        "weight": to_weight,
        "side": to_symbol,
        "kind": to_symbol,
        "neighbor_weight": to_weight,
    }


def complaint(name: str, problem: object, value: object, place: str = "") -> tuple[Reason, str]:
    """The reason and message for a value that its field cannot take."""
    reason = Reason.INVALID_WEIGHT if name.endswith("weight") else Reason.INVALID_FIELD
    said = f"{place}: {name} {problem}; it is" if place else f"{name} {problem}, not"
    return reason, f"{said} {brief(value)}".encode(errors="backslashreplace").decode()


def to_neighbors(value: object) -> list[str]:
    if isinstance(value, str | bytes | bytearray | Mapping) or not isinstance(value, Iterable):
        raise ValueError("must be a list of vertex ids")
    try:
        return [to_id(item) for item in value if item is not None]
    except ValueError as error:
        raise ValueError(f"must be a list of vertex ids, and each {error}") from None


def to_sequence(value: object) -> int:
    if isinstance(value, str) and INTEGER.fullmatch(value):
        value = int(value)  # BigQuery's JSON quotes every integer.
    return in_64_bits(to_whole(value, "a whole number"))


def to_symbol(value: object) -> str | None:
    """A side or a kind. ``checks`` knows which there are."""
    if not isinstance(value, str | bytes):
        raise ValueError("must be text")
    return to_id(value).strip() or None


def _to_calendar_time(value: object, unit: int | None, date_order: str | None) -> int | None:
    """A file seldom states the unit of its numbers, and a wrong one shows in the year."""
    time = to_time(value, unit, date_order)
    if time is not None and not FIRST_TIME <= time <= LAST_TIME:
        raise ValueError("must lie in the years 1 to 9999 (a bare number counts microseconds)")
    return time


def fields_of(event: Any) -> tuple[Row, InvalidEvent | None]:
    """The fields of a ``VertexEvent`` as a mapping or object gives them, and why it is no event."""
    if isinstance(event, Mapping):
        return tuple(map(event.get, names_in_object(tuple(event)))), None
    if isinstance(event, InvalidEvent):
        message = event.message.encode(errors=_ESCAPED).decode()
        payload = event.payload if event.payload is None else bytes(event.payload)
        fault = InvalidEvent(Reason(event.reason), message, payload)
        return tuple([getattr(event, name, None) for name in EVENT_FIELDS]), fault
    names = names_in_object(_attributes_of(event))
    if names != EVENT_FIELDS:  # A property of our name wins over an attribute that is only like it.
        both = zip(EVENT_FIELDS, names, strict=True)
        names = tuple([ours if hasattr(event, ours) else theirs for ours, theirs in both])
    row = tuple([getattr(event, name, None) for name in names])
    if hasattr(event, names[0]) or hasattr(event, names[1]):
        return row, None
    message = f"expected a VertexEvent, a dict or a beam.Row, not {brief(event)}"
    return row, _refusal(Reason.UNDECODABLE, message, event)


def _attributes_of(event: Any) -> tuple[str, ...]:
    for listing in "_fields", "__dataclass_fields__", "__dict__", "__slots__":
        if names := getattr(event, listing, None):
            return tuple(names)
    return ()


def unreadable_fields(event: Any, error: Exception) -> tuple[Row, InvalidEvent]:
    """A dict keeps its place in its graph's order, so that the graph does not wait for it."""
    given = event if type(event) is dict else {}
    row = tuple(given.get(name) if name in EVENT_FIELDS[:3] else None for name in EVENT_FIELDS)
    return row, _refusal(Reason.INVALID_FIELD, f"the fields cannot be read: {error}", event)


def _refusal(reason: Reason, message: str, event: Any) -> InvalidEvent:
    payload = event if isinstance(event, bytes) else spelled(event).encode("ascii", _ESCAPED)
    return InvalidEvent(reason, message.encode(errors=_ESCAPED).decode(), payload)


def coerce(
    values: Row, place: str = "", date_order: str | None = None
) -> tuple[Row, InvalidEvent | None]:
    """Each value in its plain type, with None for any that does not fit, and the first fault.

    A record of a file or a topic has a ``place``.
    """
    convert = converters(None, date_order, from_file=bool(place))
    given, fault = dict(zip(EVENT_FIELDS, values, strict=True)), None
    row = []
    for name, value in given.items():
        try:
            row.append(None if value is None else convert[name](value))
        except Exception as error:
            row.append(None)
            if not is_null(value):
                problem = error if isinstance(error, ValueError) else "must be readable"
                said = complaint(name, problem, value, place)
                fault = fault or InvalidEvent(*said, to_payload(given))
    return tuple(row), fault
