"""Writes down what graphs decide, in columns. No record is built until someone wants it."""

from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.engine.outputs.chunks import Chunk, ColumnChunk, RowChunk
from ocvc_transforms.engine.outputs.records import Summary
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Floats, Ints, Longs, Octets

_FULL_RECORDS, _FULL_SUMMARIES, _FULL_TEXT_BYTES = 65_536, 8192, 8 << 20
_NAN = float("nan")


class _Names:
    """A column of vertex ids."""

    def __init__(self) -> None:
        self.lengths = Ints()
        self.text = Octets()

    def append(self, ids: IdTable, slot: int) -> None:
        # By hand, since calls into the columns' module would cost more than the copying.
        lengths, text, size = self.lengths, self.text, ids.length.at[slot]
        if lengths.size == lengths.capacity or text.size + size > text.capacity:
            lengths.reserve(lengths.size + 1)
            text.reserve(text.size + size)
        lengths.at[lengths.size] = size
        pointers.copy(text.at, text.size, ids.text.at, ids.start.at[slot], size)
        lengths.size += 1
        text.size += size


class _Output:
    """An output's columns, which ``chunks`` turns into its fields."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.graph_ids: list[str] = []
        self.counts = Ints()  # How many records in a row each of ``graph_ids`` has.
        self.vertex_id = _Names()
        self.position, self.sequence, self.timestamp = Longs(), Longs(), Longs()
        self.event_time = Longs()  # Only of a round's cover and matching.
        self.numbers = Floats()  # Each record's doubles, side by side.
        self.neighbors = _Names()
        self.tally = Ints()  # How many of ``neighbors`` are the record's, or the vertex's side.
        self.columns = [
            self.vertex_id.lengths,
            self.vertex_id.text,
            self.position,
            self.sequence,
            self.numbers,
            self.neighbors.lengths,
            self.neighbors.text,
            self.tally,
            self.timestamp,
            self.counts,
        ]

    def is_full(self) -> bool:
        text_bytes = self.vertex_id.text.size + self.neighbors.text.size
        return self.position.size >= _FULL_RECORDS or text_bytes >= _FULL_TEXT_BYTES

    def take(self) -> Chunk:
        size, graph_ids, self.graph_ids = self.position.size, self.graph_ids, []
        columns = []
        for column in self.columns:
            columns.append(column.to_bytes())
            column.size = 0
        times, self.event_time.size = self.event_time.to_bytes(), 0
        return ColumnChunk(self.name, graph_ids, size, columns, times)


class Recorder:
    """Its records belong to the graph and the event that were started last."""

    def __init__(self) -> None:
        self.decisions, self.cover = _Output("decisions"), _Output("cover")
        self.matching, self.potentials = _Output("matching"), _Output("potentials")
        self._outputs = [self.decisions, self.cover, self.matching, self.potentials]
        self._full: list[Chunk] = []
        self._summaries: list[Summary] = []
        self._summary_times: list[int] = []
        self.start_event(0, 0, 0)

    def start_graph(self, graph_id: str) -> None:
        self.graph_id = graph_id

    def start_event(self, position: int, sequence: int, timestamp: int) -> None:
        self.position, self.sequence, self.timestamp = position, sequence, timestamp

    def step(self, ids: IdTable, kernel: Kernel, slot: int, threshold: float) -> None:
        """What the kernel's last step covered and matched. A threshold of NaN stands for null."""
        for i in range(kernel.joined.size):
            self._joined(ids, kernel, kernel.joined.at[i], threshold)
        for i in range(kernel.matched.size):
            self._matched(ids, slot, kernel.matched.at[i], kernel.amounts.at[i])

    def round(self, ids: IdTable, kernel: Kernel, tails: Ints, heads: Ints, time: int) -> None:
        """What the kernel's last round covered, and matched among these edges."""
        for i in range(kernel.joined.size):
            self._joined(ids, kernel, kernel.joined.at[i], _NAN)
            _push(self.cover.event_time, time)
        for i in range(kernel.matched.size):
            edge = kernel.matched.at[i]
            self._matched(ids, tails.at[edge], heads.at[edge], kernel.amounts.at[i])
            _push(self.matching.event_time, time)

    def decision(self, ids: IdTable, kernel: Kernel, slot: int, level: float, raised: Ints) -> None:
        decisions = self.decisions
        self._start_record(decisions, ids, slot, self.position)
        decisions.numbers.append(level)
        decisions.numbers.append(kernel.potential.at[slot])
        decisions.numbers.append(kernel.cover_cost)
        decisions.numbers.append(kernel.matching_value)
        decisions.numbers.append(kernel.lower_bound())
        decisions.tally.append(raised.size)
        for i in range(raised.size):
            decisions.neighbors.append(ids, raised.at[i])

    def final_potential(self, ids: IdTable, kernel: Kernel, slot: int, position: int) -> None:
        self._start_record(self.potentials, ids, slot, position)
        self.potentials.numbers.append(kernel.weight.at[slot])
        self.potentials.numbers.append(kernel.potential.at[slot])
        self.potentials.tally.append(kernel.side.at[slot])

    def summary(self, summary: Summary) -> None:
        self._summaries.append(summary)
        self._summary_times.append(self.timestamp)

    def is_full(self) -> bool:
        for output in self._outputs:
            if output.is_full():
                return True
        return len(self._full) > 0 or len(self._summaries) >= _FULL_SUMMARIES

    def take(self) -> list[Chunk]:
        """All that is recorded. The recorder is then empty, and keeps its room."""
        chunks, self._full = self._full, []
        for output in self._outputs:
            if output.position.size:
                chunks.append(output.take())
        if self._summaries:
            chunks.append(RowChunk("summaries", self._summaries, self._summary_times))
            self._summaries, self._summary_times = [], []
        return chunks

    def _joined(self, ids: IdTable, kernel: Kernel, slot: int, threshold: float) -> None:
        self._start_record(self.cover, ids, slot, self.position)
        self.cover.numbers.append(kernel.weight.at[slot])
        self.cover.numbers.append(threshold)

    def _matched(self, ids: IdTable, slot: int, neighbor: int, amount: float) -> None:
        self._start_record(self.matching, ids, slot, self.position)
        self.matching.numbers.append(amount)
        self.matching.neighbors.append(ids, neighbor)

    def _start_record(self, output: _Output, ids: IdTable, slot: int, position: int) -> None:
        if output.is_full():  # A round may have millions, and runners limit an element's size.
            self._full.append(output.take())
        if not output.counts.size or output.graph_ids[-1] is not self.graph_id:
            output.graph_ids.append(self.graph_id)
            output.counts.append(0)
        output.counts.at[output.counts.size - 1] += 1
        output.vertex_id.append(ids, slot)
        _push(output.position, position)
        _push(output.sequence, self.sequence)
        _push(output.timestamp, self.timestamp)


def _push(column: Longs, value: int) -> None:
    if column.size == column.capacity:
        column.reserve(column.size + 1)
    column.at[column.size] = value
    column.size += 1
