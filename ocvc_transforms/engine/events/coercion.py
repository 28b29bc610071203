"""Which reading of ``values`` each field of an event takes, from a file, message or object."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from typing import Any

from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.values.dates import FIRST_TIME, LAST_TIME
from ocvc_transforms.values.ids import to_id
from ocvc_transforms.values.numbers import INTEGER, in_64_bits, to_weight, to_whole
from ocvc_transforms.values.times import to_time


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
