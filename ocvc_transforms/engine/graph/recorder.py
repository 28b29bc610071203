"""Writes down what a graph decides, in columns. No record is built until someone wants it."""

from ocvc_transforms.algorithms.kernel import Kernel
from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.engine.outputs.chunks import Chunk, ColumnChunk
from ocvc_transforms.native.columns import Column, Floats, Ints, Longs, Octets


class _Names:
    """A column of vertex ids."""

    def __init__(self) -> None:
        self.lengths = Ints()
        self.text = Octets()

    def append(self, ids: IdTable, slot: int) -> None:
        self.lengths.append(ids.length.at[slot])
        self.text.extend(ids.text, ids.start.at[slot], ids.length.at[slot])


class _Output:
    """An output's columns, which ``chunks`` turns into its fields."""

    def __init__(self) -> None:
        self.vertex_id = _Names()
        self.position = Longs()
        self.sequence = Longs()
        self.numbers = Floats()  # Each record's doubles, side by side.
        self.neighbors = _Names()
        self.tally = Ints()  # How many of ``neighbors`` are the record's, or the vertex's side.

    def start_record(self, ids: IdTable, slot: int, position: int, sequence: int) -> None:
        self.vertex_id.append(ids, slot)
        self.position.append(position)
        self.sequence.append(sequence)

    def columns(self) -> list[Column]:
        return [
            self.vertex_id.lengths,
            self.vertex_id.text,
            self.position,
            self.sequence,
            self.numbers,
            self.neighbors.lengths,
            self.neighbors.text,
            self.tally,
        ]


class Recorder:
    def __init__(self, ids: IdTable, kernel: Kernel) -> None:
        self.ids = ids
        self.kernel = kernel
        self.decisions = _Output()
        self.cover = _Output()
        self.matching = _Output()
        self.potentials = _Output()

    def arrival(self, slot: int, position: int, sequence: int, threshold: float) -> None:
        """Record the kernel's last arrival. A threshold of NaN stands for null."""
        ids, kernel = self.ids, self.kernel
        decisions, cover, matching = self.decisions, self.cover, self.matching

        decisions.start_record(ids, slot, position, sequence)
        decisions.numbers.append(kernel.level)
        decisions.numbers.append(kernel.potential.at[slot])
        decisions.numbers.append(kernel.cover_cost)
        decisions.numbers.append(kernel.matching_value)
        decisions.numbers.append(kernel.lower_bound())
        decisions.tally.append(kernel.raised.size)
        for i in range(kernel.raised.size):
            decisions.neighbors.append(ids, kernel.raised.at[i])

        for i in range(kernel.joined.size):
            cover.start_record(ids, kernel.joined.at[i], position, sequence)
            cover.numbers.append(kernel.weight.at[kernel.joined.at[i]])
            cover.numbers.append(threshold)

        for i in range(kernel.matched.size):
            matching.start_record(ids, slot, position, sequence)
            matching.numbers.append(kernel.amounts.at[i])
            matching.neighbors.append(ids, kernel.matched.at[i])

    def final_potential(self, slot: int, position: int) -> None:
        self.potentials.start_record(self.ids, slot, position, 0)
        self.potentials.numbers.append(self.kernel.weight.at[slot])
        self.potentials.numbers.append(self.kernel.potential.at[slot])
        self.potentials.tally.append(self.kernel.side.at[slot])

    def chunks(self, graph_id: str) -> list[Chunk]:
        chunks: list[Chunk] = []
        for name, output in (
            ("decisions", self.decisions),
            ("cover", self.cover),
            ("matching", self.matching),
            ("potentials", self.potentials),
        ):
            if output.position.size:
                columns = [column.to_bytes() for column in output.columns()]
                chunks.append(ColumnChunk(name, graph_id, output.position.size, columns))
        return chunks
