"""What goes into a graph: vertex events, and events that could not be read."""

import sys
from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from ocvc_transforms.values.numbers import MAX_FINITE_WEIGHT as MAX_FINITE_WEIGHT

# An event past one of these limits goes to ``rejected``.
MAX_ID_BYTES = 65_536
MAX_NEIGHBORS = 10_000_000
MIN_POSITIVE_WEIGHT = sys.float_info.min  # Smaller floats have too few digits to be shared out.


class Side(StrEnum):
    """A vertex's side in a bipartite graph."""

    LEFT = "LEFT"
    RIGHT = "RIGHT"


class Kind(StrEnum):
    """What an event does to its graph."""

    ARRIVAL = "ARRIVAL"
    DEPARTURE = "DEPARTURE"
    CLOSE = "CLOSE"
    EDGE = "EDGE"


class Reason(StrEnum):
    """Why an event, or one of its edges, was not applied."""

    UNDECODABLE = "UNDECODABLE"
    INVALID_FIELD = "INVALID_FIELD"
    INVALID_WEIGHT = "INVALID_WEIGHT"
    MISSING_ID = "MISSING_ID"
    MISSING_SIDE = "MISSING_SIDE"
    MISSING_ORDER_KEY = "MISSING_ORDER_KEY"
    DUPLICATE_EVENT = "DUPLICATE_EVENT"
    DUPLICATE_VERTEX = "DUPLICATE_VERTEX"
    UNKNOWN_VERTEX = "UNKNOWN_VERTEX"
    TOO_LATE = "TOO_LATE"
    GRAPH_CLOSED = "GRAPH_CLOSED"
    LIMIT_EXCEEDED = "LIMIT_EXCEEDED"
    # These five refuse one edge; its event is applied.
    SELF_LOOP = "SELF_LOOP"
    SAME_SIDE = "SAME_SIDE"
    INFINITE_WEIGHTS = "INFINITE_WEIGHTS"
    LEFT_REVEALS_EDGE = "LEFT_REVEALS_EDGE"
    LATE_EDGE = "LATE_EDGE"
    # This one refuses an event again. A stored enum grows at its end.
    MISSING_TIME = "MISSING_TIME"


class VertexEvent(NamedTuple):
    """A vertex arrives, gains edges or departs, or its graph ends.

    ``schemas/vertex_event.avsc`` has the fields. Nothing is checked here: a bad event comes out of
    ``rejected``, with what to fix.

    >>> VertexEvent("g", "b", sequence=1, neighbors=["a"]).weight
    1.0
    """

    graph_id: str
    vertex_id: str
    sequence: int | None = None
    event_time: datetime | None = None
    neighbors: Sequence[str] = ()
    weight: float = 1.0
    side: Side | str | None = None
    kind: Kind | str = Kind.ARRIVAL


class WeightedEdge(NamedTuple):
    """An ``EDGE`` event that also says what its neighbours weigh, should they be new."""

    graph_id: str
    vertex_id: str
    sequence: int | None
    event_time: datetime | None
    neighbors: Sequence[str]
    weight: float
    side: Side | str | None
    kind: Kind | str
    neighbor_weight: float


EVENT_FIELDS = WeightedEdge._fields


def make_event(*fields: Any) -> VertexEvent | WeightedEdge:
    """The event with these ``EVENT_FIELDS``: a ``VertexEvent`` wherever that says it all."""
    return VertexEvent(*fields[:-1]) if fields[-1] in (None, 1) else WeightedEdge(*fields)


class InvalidEvent(NamedTuple):
    """Input that is no event. Sent on with the events, it comes out of ``rejected``.

    With a graph id and a sequence it uses that sequence up, so its graph does not wait for it.
    """

    reason: Reason
    message: str
    payload: bytes
    graph_id: str | None = None
    sequence: int | None = None
    vertex_id: str | None = None
