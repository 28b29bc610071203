"""Shows arrivals to an online algorithm, checks each answer, and keeps the score itself."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, Protocol

from ocvc_transforms.engine.events import Side, VertexEvent
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.memory.graph import OnlineGraph
from ocvc_transforms.memory.outputs import Outputs

# Room for rounding in a player's arithmetic.
_TOLERANCE = 1e-9


class CoverPlayer(Protocol):
    """An online algorithm for the fractional vertex cover of a graph with unit weights."""

    def cover(self, event: VertexEvent, /) -> Mapping[str, float]:
        """Cover the newcomer's edges. Return the new potentials by vertex id; the rest stay."""


class MatchingPlayer(Protocol):
    """An online algorithm for the fractional matching of a graph with unit capacities."""

    def match(self, event: VertexEvent, /) -> Mapping[str, float]:
        """Return the amounts on the newcomer's edges by neighbour id; the rest get none."""


class EnginePlayer:
    """One of ocvc's own algorithms as a player of one game. Takes ``OnlineGraph``'s options."""

    def __init__(self, **options: Any) -> None:
        if options.get("algorithm") == "rounds" or options.get("every") is not None:
            if options.get("every") not in (None, 0):
                raise OptionError("a player answers each arrival at once, so every must be 0")
            options["every"] = 0
        self._graph = OnlineGraph(**options)

    def cover(self, event: VertexEvent) -> dict[str, float]:
        [decision] = self._arrive(event).decisions
        changed = (event.vertex_id, *decision.raised)
        return {vertex: self._graph.potential(vertex) for vertex in changed}

    def match(self, event: VertexEvent) -> dict[str, float]:
        return {edge.neighbor_id: edge.amount for edge in self._arrive(event).matching}

    def _arrive(self, event: VertexEvent) -> Outputs:
        outputs = self._graph.arrive(event.vertex_id, event.neighbors, event.weight, event.side)
        if outputs.rejected:
            raise OptionError(f"these options cannot play this game: {outputs.rejected[0].message}")
        return outputs


class Outcome(NamedTuple):
    """How a game ended, at the moment that was worst for the player.

    Attributes:
        ratio: ``value / optimum``.
        bound: The ratio that this adversary, at this size, forces on every player.
        value: The cost of the player's cover, or the size of its matching.
        optimum: The best possible on the same graph.
        events: The graph, as arrivals that can be replayed.
    """

    ratio: float
    bound: float
    value: float
    optimum: int
    events: list[VertexEvent]

    def __repr__(self) -> str:
        return (
            f"Outcome(ratio={self.ratio:.4f}, bound={self.bound:.4f}, value={self.value:.4f}, "
            f"optimum={self.optimum}, events=<{len(self.events)} arrivals>)"
        )


class _Referee:
    def __init__(self) -> None:
        self.vertices: dict[Side, list[str]] = {Side.LEFT: [], Side.RIGHT: []}
        self._events: list[VertexEvent] = []
        self._scores: list[tuple[float, int, int]] = []

    def _reveal(self, side: Side, neighbors: Iterable[str]) -> VertexEvent:
        sequence = len(self._events)
        event = VertexEvent("game", f"v{sequence}", sequence, None, tuple(neighbors), side=side)
        self._events.append(event)
        self.vertices[side].append(event.vertex_id)
        return event

    def _score(self, value: float, optimum: int) -> None:
        if optimum:
            self._scores.append((value, optimum, len(self._events)))

    def _outcome(self, bound: float, worst_sign: int) -> Outcome:
        value, optimum, length = max(self._scores, key=lambda s: worst_sign * s[0] / s[1])
        return Outcome(value / optimum, bound, value, optimum, self._events[:length])

    def _shares(self, answer: object) -> dict[str, float]:
        if not isinstance(answer, Mapping):
            raise self._foul(f"returned {type(answer).__name__}, not a mapping of ids to numbers")
        for vertex, share in answer.items():
            is_number = isinstance(share, float | int | Real)
            if not (is_number and -_TOLERANCE <= share <= 1 + _TOLERANCE):
                raise self._foul(f"gave {vertex!r} {share!r}, which is not a number from 0 to 1")
        return {vertex: float(share) for vertex, share in answer.items()}

    def _foul(self, what: str) -> InputError:
        return InputError(f"when {self._events[-1].vertex_id} arrived, the player {what}")


class CoverReferee(_Referee):
    """Runs a game on a complete bipartite graph, whose optimum is its smaller side."""

    def __init__(self, player: CoverPlayer) -> None:
        super().__init__()
        self._player = player
        self._sides: dict[str, Side] = {}
        self._potentials: dict[str, float] = {}
        self.spent = {Side.LEFT: 0.0, Side.RIGHT: 0.0}

    def send(self, side: Side, count: int = 1) -> None:
        others = tuple(self.vertices[Side.RIGHT if side is Side.LEFT else Side.LEFT])
        for _ in range(count):
            event = self._reveal(side, others)
            self._sides[event.vertex_id] = side
            self._potentials[event.vertex_id] = 0.0
            for vertex, potential in self._shares(self._player.cover(event)).items():
                self._raise(vertex, potential)
            lowest = min(others, key=self._potentials.__getitem__, default=None)
            needed = 1 - self._potentials[event.vertex_id] - _TOLERANCE
            if lowest is not None and self._potentials[lowest] < needed:
                raise self._foul(f"left its edge to {lowest} uncovered")
            self._score(sum(self.spent.values()), min(map(len, self.vertices.values())))

    def outcome(self, bound: float) -> Outcome:
        return self._outcome(bound, worst_sign=1)

    def _raise(self, vertex: str, potential: float) -> None:
        if vertex not in self._potentials:
            raise self._foul(f"gave a potential to {vertex!r}, which has not arrived")
        rise = potential - self._potentials[vertex]
        if rise < -_TOLERANCE:
            raise self._foul(f"lowered {vertex} from {self._potentials[vertex]} to {potential}")
        if rise > 0:
            self._potentials[vertex] = potential
            self.spent[self._sides[vertex]] += rise


class MatchingReferee(_Referee):
    """Runs a game on any bipartite graph. The adversary knows the optimum by construction."""

    def __init__(self, player: MatchingPlayer) -> None:
        super().__init__()
        self._player = player
        self._matched = 0.0
        self.loads: dict[str, float] = {}

    def send(self, side: Side, neighbors: Iterable[str], optimum: int) -> None:
        event = self._reveal(side, neighbors)
        amounts = self._shares(self._player.match(event))
        adjacent = set(event.neighbors)
        for neighbor, amount in amounts.items():
            if neighbor not in adjacent:
                raise self._foul(f"matched it to {neighbor!r}, which is not its neighbour")
            self.loads[neighbor] += amount
        self.loads[event.vertex_id] = math.fsum(amounts.values())
        for vertex in (event.vertex_id, *amounts):
            if self.loads[vertex] > 1 + _TOLERANCE:
                raise self._foul(f"loaded {vertex} with {self.loads[vertex]}, past its capacity")
        self._matched += self.loads[event.vertex_id]
        self._score(self._matched, optimum)

    def outcome(self, bound: float) -> Outcome:
        return self._outcome(bound, worst_sign=-1)
