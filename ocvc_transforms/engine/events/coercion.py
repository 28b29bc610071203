"""Users' events come in many shapes and types. This gives each field its one plain type."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from ocvc_transforms.engine.events import InvalidEvent, Reason, VertexEvent
from ocvc_transforms.engine.events.payloads import EPOCH, brief, to_payload

Row = tuple[Any, ...]

_MICROSECOND = timedelta(microseconds=1)


def fields_of(event: Any) -> tuple[Row, InvalidEvent | None]:
    """The fields of a ``VertexEvent`` as a mapping or object gives them, and why it is no event."""
    if isinstance(event, Mapping):
        return tuple(map(event.get, VertexEvent._fields)), None
    values = [getattr(event, name, None) for name in VertexEvent._fields]
    return tuple(values), _fault_of_object(event)


def coerce(values: Row) -> tuple[Row, InvalidEvent | None]:
    """Each value in its plain type, with None for any that does not fit, and the first fault."""
    given, fault = dict(zip(VertexEvent._fields, values, strict=True)), None
    row = []
    for name, value in given.items():
        convert, expected = _CONVERSIONS[name]
        try:
            row.append(None if value is None else convert(value))
        except (ValueError, TypeError, ArithmeticError):
            row.append(None)
            reason = Reason.INVALID_WEIGHT if name == "weight" else Reason.INVALID_FIELD
            message = f"{name} must be {expected}, not {brief(value)}"
            fault = fault or InvalidEvent(reason, message, to_payload(given))
    return tuple(row), fault


def to_micros(value: Any) -> int:
    if isinstance(value, datetime):
        aware = value if value.tzinfo else value.replace(tzinfo=UTC)
        return (aware - EPOCH) // _MICROSECOND
    if isinstance(value, float):  # Seconds, most likely, but a guess could reorder a graph.
        raise TypeError
    return _long(getattr(value, "micros", value))  # Beam's Timestamp has micros.


def _fault_of_object(event: Any) -> InvalidEvent | None:
    if isinstance(event, InvalidEvent):
        return event._replace(message=event.message.encode(errors="backslashreplace").decode())
    if hasattr(event, "graph_id") or hasattr(event, "vertex_id"):
        return None
    message = f"expected a VertexEvent, a dict or a beam.Row, not {brief(event)}"
    payload = event if isinstance(event, bytes) else ascii(event).encode()
    return InvalidEvent(Reason.UNDECODABLE, message, payload)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return str.encode(value).decode()  # Encoding refuses lone surrogates.
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    return bytes.decode(value)


def _texts(values: Any) -> list[str]:
    if isinstance(values, str | bytes | Mapping):
        raise TypeError
    return [_text(value) for value in values if value is not None]


def _long(value: Any) -> int:
    if isinstance(value, bool) or value != int(value) or not -(2**63) <= int(value) < 2**63:
        raise ValueError
    return int(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError
    return float(value)


_CONVERSIONS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "graph_id": (_text, "text or an integer"),
    "vertex_id": (_text, "text or an integer"),
    "sequence": (_long, "a 64-bit integer"),
    "event_time": (to_micros, "a datetime or whole microseconds since 1970"),
    "neighbors": (_texts, "a list of vertex ids"),
    "weight": (_number, "a number"),
    "side": (_text, "LEFT or RIGHT"),
    "kind": (_text, "ARRIVAL, DEPARTURE or CLOSE"),
}
