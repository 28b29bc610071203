"""What comes out of a graph. The files in ``schemas/`` describe every field."""

# Beam's schema inference reads Optional[int] as a nullable field, and int | None as any object.
# ruff: noqa: UP045
from typing import NamedTuple, Optional


class Decision(NamedTuple):
    """What one arrival or ``EDGE`` event decided, at once and for good."""

    graph_id: str
    sequence: Optional[int]
    vertex_id: str
    water_level: float
    potential: float
    raised: list[str]
    cover_cost: float
    matching_value: float
    lower_bound: float
    position: int


class CoverVertex(NamedTuple):
    """A vertex joins the integral cover, and stays in it."""

    graph_id: str
    sequence: Optional[int]
    vertex_id: str
    weight: float
    threshold: Optional[float]
    position: int


class MatchedEdge(NamedTuple):
    """An edge gets a positive amount of the fractional matching when it is revealed."""

    graph_id: str
    sequence: Optional[int]
    vertex_id: str
    neighbor_id: str
    amount: float
    position: int


class Potential(NamedTuple):
    """A vertex's final share of the fractional cover, when it departs or its graph ends."""

    graph_id: str
    vertex_id: str
    weight: float
    potential: float
    side: Optional[str]
    position: int


class Summary(NamedTuple):
    """A graph's totals when it ends."""

    graph_id: str
    vertices: int
    edges: int
    pending_edges: int
    missing_events: int
    cover_cost: float
    integral_cover_cost: float
    matching_value: float
    lower_bound: float
    certified_ratio: float
    guarantee: float
    threshold: Optional[float]
    departures: int
    dropped_edges: int
    ended_by: str


class Rejection(NamedTuple):
    """An event, or one edge of an event, that was not applied."""

    graph_id: Optional[str]
    reason: str
    message: str
    sequence: Optional[int]
    vertex_id: Optional[str]
    neighbor_id: Optional[str]
    payload: Optional[bytes]


class Status(NamedTuple):
    """Where a live graph stands, after each step that it takes."""

    graph_id: str
    events_applied: int
    events_buffered: int
    waiting_for: Optional[int]
    missing_events: int
    live_vertices: int
    edges: int
    pending_edges: int
    cover_cost: float
    integral_cover_cost: float
    matching_value: float
    lower_bound: float
    certified_ratio: float
    state_bytes: int


Record = Decision | CoverVertex | MatchedEdge | Potential | Summary | Rejection | Status

RECORD_TYPES: dict[str, type[Record]] = {
    "decisions": Decision,
    "cover": CoverVertex,
    "matching": MatchedEdge,
    "potentials": Potential,
    "summaries": Summary,
    "rejected": Rejection,
    "status": Status,
}

# The outputs that make up a result. ``status`` is for watching a live job.
RESULT_OUTPUTS = ("decisions", "cover", "matching", "potentials", "summaries", "rejected")
