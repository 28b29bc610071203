"""Follows who is present, event by event. That decides what an EDGE event does."""

from array import array

import numpy as np

from ocvc_transforms.analysis.verify.replay_events import (
    ARRIVAL,
    DEPARTURE,
    LEFT,
    NO_SIDE,
    RIGHT,
    Fates,
    Ints,
    blame,
)
from ocvc_transforms.engine.events import Reason

NEVER = 2**62
_OPPOSITE = {LEFT: RIGHT, RIGHT: LEFT, NO_SIDE: NO_SIDE}


class Presence:
    """The vertices and the EDGE events' edges, numbered in the order in which they come.

    A *moment* is an applied ARRIVAL or EDGE event. Its *subject* is the vertex that it names first.
    """

    def __init__(self, fates: Fates, one_sided: bool, whole_weights: bool) -> None:
        self._fates, self._one_sided = fates, one_sided
        self._starts, self._listed = fates.names.starts.data, fates.names.listed.data
        self._present: dict[int, int] = {}
        self.sided = np.zeros(len(fates.graph_ids), bool)
        self.departures = np.zeros(len(fates.graph_ids), np.int64)
        # By moment.
        self.rows, self.positions, self.subjects = array("q"), array("q"), array("q")
        # By vertex. ``leaves`` counts the vertices that had arrived when it departed.
        self.names, self.sides, self.born, self.leaves = (array("q") for _ in range(4))
        self.gone = array("q")  # The first moment without it.
        # Flat: (newcomer, neighbour) where an end is new, and (moment, neighbour) where none is.
        self.new_edges, self.late_edges = array("q"), array("q")

        weights = fates.weights
        self._fractional = (weights != np.floor(weights)) & whole_weights
        graphs = fates.graphs[fates.ordered]
        starts = np.searchsorted(graphs, np.arange(len(self.sided) + 1)).tolist()
        for graph in range(len(self.sided)):
            self._follow(graph, fates.ordered[starts[graph] : starts[graph + 1]])
        # Whichever of its faults is found first, such an event is refused.
        blame(fates, self._fractional & (fates.faults != 0), Reason.INVALID_WEIGHT)

    def _follow(self, graph: int, rows: Ints) -> None:
        fates = self._fates
        present = self._present = {}
        sided: bool | None = None
        position = 0
        columns = rows, fates.kinds[rows], fates.names.own[rows], fates.sides[rows]
        for row, kind, name, side in zip(*(column.data for column in columns), strict=True):
            vertex = present.get(name, -1)
            if kind == DEPARTURE:
                if vertex < 0:
                    blame(fates, row, Reason.UNKNOWN_VERTEX)
                    continue
                del present[name]
                self.leaves[vertex], self.gone[vertex] = len(self.names), len(self.rows)
                self.departures[graph] += 1
                position += 1
                continue
            if kind == ARRIVAL or vertex < 0:
                if self._refuses(row, vertex >= 0, side == NO_SIDE and (sided or self._one_sided)):
                    continue
                if sided is None:
                    sided = self.sided[graph] = side != NO_SIDE
            side = side if sided else NO_SIDE
            if kind == ARRIVAL:
                vertex = self._arrive(name, side)
            else:
                vertex = self._connect(row, vertex, name, side)
            self.rows.append(row)
            self.positions.append(position)
            self.subjects.append(vertex)
            position += 1

    def _refuses(self, row: int, is_present: bool, lacks_side: bool) -> bool:
        if is_present:
            blame(self._fates, row, Reason.DUPLICATE_VERTEX)
        if lacks_side:
            blame(self._fates, row, Reason.MISSING_SIDE)
        if self._fractional[row]:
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
        return vertex

    def _connect(self, row: int, vertex: int, name: int, side: int) -> int:
        present = self._present
        # Names are numbered in the order of their bytes, in which new neighbours arrive.
        listed = sorted(set(self._listed[self._starts[row] : self._starts[row + 1]]))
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
