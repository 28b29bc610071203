"""The edges of a round, from when its events are applied until all are decided together."""

from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.engine.graph.recorder import Recorder
from ocvc_transforms.native.columns import Ints, Longs, Octets

_OUTSIDE, _INSIDE, _JUST_JOINED = 0, 1, 2


class UndecidedEdges:
    def __init__(self) -> None:
        self._tails, self._heads = Ints(), Ints()
        self._vertex, self._sequence, self._edges_so_far = Ints(), Longs(), Longs()
        self._standing = Octets()
        self._raised = Ints()

    def add_edge(self, tail: int, head: int) -> None:
        self._tails.append(tail)
        self._heads.append(head)
        self._involve(tail)
        self._involve(head)

    def end_event(self, slot: int, time: int, recorder: Recorder) -> None:
        """The event that the recorder is at has added all its edges."""
        self._vertex.append(slot)
        self._sequence.append(recorder.sequence)
        self._edges_so_far.append(self._tails.size)
        self._involve(slot)
        self._last_time = time
        self._last_position, self._last_timestamp = recorder.position, recorder.timestamp

    def involves(self, slot: int) -> bool:
        return slot < self._standing.size and self._standing.at[slot] != _OUTSIDE

    def decide(self, ids: IdTable, kernel: Kernel, recorder: Recorder) -> bool:
        """Decide and record the round, and say whether there was one.

        The cover and the matching are put down to its last event. Each event gets a decision,
        whose ``raised`` has the vertices that joined and that no earlier event had an edge to.
        """
        if not self._vertex.size:
            return False
        kernel.decide_round(self._tails, self._heads)
        for i in range(kernel.joined.size):
            self._standing.at[kernel.joined.at[i]] = _JUST_JOINED
        edge, first_position = 0, self._last_position - self._vertex.size + 1
        for i in range(self._vertex.size):
            slot, self._raised.size = self._vertex.at[i], 0
            self._standing.at[slot] = _OUTSIDE
            while edge < self._edges_so_far.at[i]:
                self._note_if_joined(self._tails.at[edge])
                self._note_if_joined(self._heads.at[edge])
                edge += 1
            level = 1.0 if self._raised.size else 1.0 - kernel.potential.at[slot]
            recorder.start_event(first_position + i, self._sequence.at[i], self._last_timestamp)
            recorder.decision(ids, kernel, slot, level, self._raised)
        recorder.round(ids, kernel, self._tails, self._heads, self._last_time)
        self._tails.size = self._heads.size = 0
        self._vertex.size = self._sequence.size = self._edges_so_far.size = 0
        return True

    def _involve(self, slot: int) -> None:
        if slot >= self._standing.size:
            self._standing.resize(slot + 1)
        self._standing.at[slot] = _INSIDE

    def _note_if_joined(self, slot: int) -> None:
        if self._standing.at[slot] == _JUST_JOINED:
            self._raised.append(slot)
        self._standing.at[slot] = _OUTSIDE
