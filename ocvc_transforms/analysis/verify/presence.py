"""Follows who is present, event by event. That decides what an EDGE event does."""

from array import array
from heapq import heappop, heappush

import numpy as np

from ocvc_transforms.analysis.verify.replay_events import (
    ARRIVAL,
    CLOSE,
    DEPARTURE,
    EDGE,
    LEFT,
    NO_SIDE,
    NO_TIME,
    RIGHT,
    Fates,
    Ints,
    Terms,
    blame,
)
from ocvc_transforms.engine.events import Reason

NEVER = 2**62
_OPPOSITE = {LEFT: RIGHT, RIGHT: LEFT, NO_SIDE: NO_SIDE}


class Presence:
    """The vertices and the EDGE events' edges, numbered in the order in which they come.

    A *moment* is an applied ARRIVAL or EDGE event. Its *subject* is the vertex that it names first.
    Each vertex of a saved graph has a moment too, at the position before the run's first.
    """

    def __init__(self, fates: Fates, terms: Terms) -> None:
        self._fates, self._one_sided = fates, terms.one_sided
        self._lifetime = round((terms.expire_after or 0) * 1e6)
        self._starts, self._listed = fates.names.starts.data, fates.names.listed.data
        self._present: dict[int, int] = {}
        self._by_age: list[tuple[int, int]] = []  # A heap of (time named, vertex).
        # By graph. ``applied`` is the next position.
        self.sided, self.applied = fates.at_start("bipartite"), fates.at_start("applied")
        self._is_settled = fates.at_start("vertices") > 0
        self.departures = np.zeros(len(fates.graph_ids), np.int64)
        # By moment.
        self.rows, self.positions, self.subjects = array("q"), array("q"), array("q")
        # By vertex. ``leaves`` counts the vertices that had arrived when it departed.
        self.names, self.sides, self.born, self.leaves = (array("q") for _ in range(4))
        self.gone = array("q")  # The first moment without it.
        self.named_at = array("q")  # Kept up only where vertices expire.
        # For each of ``fates.ordered``, the number of moments before it.
        self.moments_before = array("q")
        # Flat: (newcomer, neighbour) where an end is new, and (moment, neighbour) where none is.
        self.new_edges, self.late_edges = array("q"), array("q")

        self._fractional, self._fractional_neighbors = (
            (weights != np.floor(weights)) & terms.whole_weights
            for weights in (fates.weights, fates.neighbor_weights)
        )
        self._fractional_neighbors &= fates.kinds == EDGE
        graphs = fates.graphs[fates.ordered]
        starts = np.searchsorted(graphs, np.arange(len(self.sided) + 1)).tolist()
        for graph in range(len(self.sided)):
            self._follow(graph, fates.ordered[starts[graph] : starts[graph + 1]])
        # Whichever of its faults is found first, such an event is refused.
        fractional = self._fractional | self._fractional_neighbors
        blame(fates, fractional & (fates.faults != 0), Reason.INVALID_WEIGHT)

    def _follow(self, graph: int, rows: Ints) -> None:
        fates = self._fates
        present = self._present = {}
        self._by_age = []
        sided = bool(self.sided[graph]) if self._is_settled[graph] else None
        position = int(self.applied[graph])
        columns = rows, fates.kinds[rows], fates.names.own[rows], fates.sides[rows]
        for row, kind, name, side in zip(*(column.data for column in columns), strict=True):
            self.moments_before.append(len(self.rows))
            is_saved = row >= fates.first_saved
            if self._lifetime and not is_saved:
                self._expire(graph, int(fates.times[row]))
            vertex = present.get(name, -1)
            if kind == CLOSE:
                break
            if kind == DEPARTURE:
                if vertex < 0:
                    blame(fates, row, Reason.UNKNOWN_VERTEX)
                else:
                    self._depart(graph, vertex)
                    position += 1
                continue
            if kind == ARRIVAL or vertex < 0:
                if self._refuses(row, vertex >= 0, side == NO_SIDE and (sided or self._one_sided)):
                    continue
                if sided is None:
                    sided = self.sided[graph] = side != NO_SIDE
            elif self._fractional_neighbors[row] and not present.keys() >= set(
                self._listed_by(row)
            ):
                blame(fates, row, Reason.INVALID_WEIGHT)
                continue
            side = side if sided else NO_SIDE
            if kind == ARRIVAL:
                vertex = self._arrive(name, side)
            else:
                vertex = self._connect(row, vertex, name, side)
            if self._lifetime:
                self._note_named(row, name)
            self.rows.append(row)
            self.positions.append(position - is_saved)
            self.subjects.append(vertex)
            position += not is_saved
        self.applied[graph] = position

    def _listed_by(self, row: int) -> memoryview:
        return self._listed[self._starts[row] : self._starts[row + 1]]

    def _depart(self, graph: int, vertex: int) -> None:
        del self._present[self.names[vertex]]
        self.leaves[vertex], self.gone[vertex] = len(self.names), len(self.rows)
        self.departures[graph] += 1

    def _expire(self, graph: int, now: int) -> None:
        while self._by_age and self._by_age[0][0] + self._lifetime <= now:
            time, vertex = heappop(self._by_age)
            if time == self.named_at[vertex] and self.gone[vertex] == NEVER:
                self._depart(graph, vertex)

    def _note_named(self, row: int, own: int) -> None:
        time = int(self._fates.times[row])
        for name in own, *self._listed_by(row):
            if (vertex := self._present.get(name, -1)) >= 0 and time > self.named_at[vertex]:
                self.named_at[vertex] = time
                heappush(self._by_age, (time, vertex))

    def _refuses(self, row: int, is_present: bool, lacks_side: bool) -> bool:
        if is_present:
            blame(self._fates, row, Reason.DUPLICATE_VERTEX)
        if lacks_side:
            blame(self._fates, row, Reason.MISSING_SIDE)
        if self._fractional[row] or self._fractional_neighbors[row]:
            blame(self._fates, row, Reason.INVALID_WEIGHT)
            return True
        return is_present or lacks_side

    def _arrive(self, name: int, side: int) -> int:
        vertex = self._present[name] = len(self.names)
        self.names.append(name)
        self.sides.append(side)
        self.born.append(len(self.rows))
        self.leaves.append(NEVER)
        self.gone.append(NEVER)
        self.named_at.append(NO_TIME if self._lifetime else 0)
        return vertex

    def _connect(self, row: int, vertex: int, name: int, side: int) -> int:
        present = self._present
        # Names are numbered in the order of their bytes, in which new neighbours arrive.
        listed = sorted(set(self._listed_by(row)))
        absent = [other for other in listed if other not in present and other != name]
        if vertex >= 0:
            for other in listed:
                if other in present:
                    self.late_edges.extend((len(self.rows), present[other]))
        else:
            if not (self._one_sided and side == LEFT):
                for other in absent:
                    self._arrive(other, _OPPOSITE[side])
                absent = []
            vertex = self._arrive(name, side)
            for other in listed:
                if other in present:
                    self.new_edges.extend((vertex, present[other]))
        for other in absent:
            self.new_edges.extend((self._arrive(other, _OPPOSITE[self.sides[vertex]]), vertex))
        return vertex
