"""Records of one output, kept in bulk until someone wants a table or records."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, islice, pairwise, repeat
from operator import mul
from types import NoneType
from typing import Any, Literal, get_args, get_type_hints

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ocvc_transforms.engine.events.batch import MISSING, SIDES
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, Record
from ocvc_transforms.errors import OutputError

_SIDE_NAMES = [side and side.value for side in SIDES]
# The doubles that the recorder writes side by side for each record.
_NUMBERS = {
    "decisions": ("water_level", "potential", "cover_cost", "matching_value", "lower_bound"),
    "cover": ("weight", "threshold"),
    "matching": ("amount",),
    "potentials": ("weight", "potential"),
}
_ARROW_TYPES = {
    str: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    bytes: pa.binary(),
    list[str]: pa.list_(pa.field("item", pa.string(), nullable=False)),
}


def _arrow_field(name: str, hint: Any) -> pa.Field:
    nullable = NoneType in get_args(hint)
    return pa.field(name, _ARROW_TYPES[get_args(hint)[0] if nullable else hint], nullable)


OUTPUT_TABLES = {
    output: pa.schema(_arrow_field(*hint) for hint in get_type_hints(record_type).items())
    for output, record_type in RECORD_TYPES.items()
}


class _Timed:
    __slots__ = ()

    def timestamps(self) -> Sequence[int]:
        """For each record its event's timestamp, or ``MISSING``."""
        raise NotImplementedError

    def earliest(self) -> int | None:
        return min(set(self.timestamps()) - {MISSING}, default=None)


@dataclass(slots=True)
class RowChunk(_Timed):
    """Rare records (summaries, rejections, status), as they are."""

    output: str
    rows: list[Any]
    times: list[int] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def nbytes(self) -> int:
        return sum(200 + len(getattr(row, "payload", None) or b"") for row in self.rows)

    def records(self) -> list[Record]:
        return self.rows

    def timestamps(self) -> Sequence[int]:
        return self.times or [MISSING] * len(self.rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return RowChunk, (self.output, self.rows, self.times)


@dataclass(slots=True)
class ColumnChunk(_Timed):
    """A recorder's raw columns. Strings have lengths, not offsets, so chunks join by appending.

    The last two columns are the timestamps, and how many records in a row each graph has.
    """

    output: str
    graph_ids: list[str]
    size: int
    columns: list[bytes]
    event_times: bytes = b""  # For what a round covered and matched, its last event's own time.

    def __len__(self) -> int:
        return self.size

    @property
    def nbytes(self) -> int:
        return sum(map(len, self.columns)) + self.size * max(map(len, self.graph_ids))

    def timestamps(self) -> Sequence[int]:
        return _unpack("q", self.columns[-2])

    def records(self) -> list[Record]:
        # Without Arrow, whose set-up would dwarf a stream's one-record chunks.
        id_lengths, id_text, positions, sequences, numbers, lengths, text, tally = self.columns[:-2]
        graph = chain.from_iterable(map(repeat, self.graph_ids, _unpack("i", self.columns[-1])))
        vertex, position = _split(id_lengths, id_text), _unpack("q", positions)
        sequence = [None if s == MISSING else s for s in _unpack("q", sequences)]
        number = iter(_unpack("d", numbers))  # ``zip`` draws on it once for each field.
        fields: tuple[Iterable[Any], ...]
        match self.output:
            case "decisions":
                names = iter(_split(lengths, text))
                raised = [list(islice(names, count)) for count in _unpack("i", tally)]
                fields = graph, sequence, vertex, number, number, raised, *[number] * 3, position
            case "cover":
                threshold = (t if t == t else None for t in number)
                fields = graph, sequence, vertex, number, threshold, position
            case "matching":
                fields = graph, sequence, vertex, _split(lengths, text), number, position
            case _:
                side = map(_SIDE_NAMES.__getitem__, _unpack("i", tally))
                fields = graph, vertex, number, number, side, position
        rows = zip(*fields, strict=True)
        return list(map(tuple.__new__, repeat(RECORD_TYPES[self.output]), rows))

    def __reduce__(self) -> tuple[Any, ...]:
        return ColumnChunk, (self.output, self.graph_ids, self.size, self.columns, self.event_times)


Chunk = RowChunk | ColumnChunk


def chunks_to_table(output: str, chunks: Sequence[Chunk]) -> pa.Table:
    """The chunks' records as one Arrow table, with the columns of the output's Avro schema."""
    schema = OUTPUT_TABLES[output]
    if not chunks:
        return schema.empty_table()
    if output in _NUMBERS:
        fields = _join(output, [chunk for chunk in chunks if isinstance(chunk, ColumnChunk)])
        return pa.Table.from_arrays([fields[name] for name in schema.names], schema=schema)
    columns = zip(*(record for chunk in chunks for record in chunk.records()), strict=True)
    return pa.Table.from_arrays(list(map(list, columns)), schema=schema)


def _join(output: str, chunks: list[ColumnChunk]) -> dict[str, pa.Array]:
    joined = map(b"".join, zip(*(chunk.columns for chunk in chunks), strict=True))
    id_lengths, id_text, positions, sequences, numbers, lengths, text, tally, _, counts = joined
    names = _NUMBERS[output]
    doubles = np.ascontiguousarray(np.frombuffer(numbers, np.float64).reshape(-1, len(names)).T)
    fields = {name: _array(row) for name, row in zip(names, doubles, strict=True)}
    graph_ids = [name.encode() for chunk in chunks for name in chunk.graph_ids]
    sizes = np.frombuffer(counts, np.int32)
    fields["graph_id"] = _strings(
        np.repeat(np.array(list(map(len, graph_ids)), np.int32), sizes).data,
        b"".join(map(mul, graph_ids, sizes.tolist())),
    )
    fields["vertex_id"] = _strings(id_lengths, id_text)
    fields["position"] = _array(np.frombuffer(positions, np.int64))
    sequence = np.frombuffer(sequences, np.int64)
    fields["sequence"] = _array(sequence, sequence != MISSING)
    match output:
        case "decisions":
            raised, buffers = [_strings(lengths, text)], [None, _offsets(tally)]
            fields["raised"] = pa.Array.from_buffers(
                _ARROW_TYPES[list[str]], len(sequence), buffers, children=raised
            )
        case "cover":
            fields["threshold"] = _array(doubles[1], ~np.isnan(doubles[1]))
        case "matching":
            fields["neighbor_id"] = _strings(lengths, text)
        case "potentials":
            fields["side"] = pa.array(_SIDE_NAMES, pa.string()).take(np.frombuffer(tally, np.int32))
    return fields


def _array(values: NDArray[Any], valid: NDArray[np.bool_] | None = None) -> pa.Array:
    """``pyarrow.array`` takes several times as long to start, and lets go of the GIL."""
    mask = (
        None if valid is None or valid.all() else pa.py_buffer(np.packbits(valid, None, "little"))
    )
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [mask, pa.py_buffer(values)])


def _offsets(lengths: bytes | memoryview) -> pa.Buffer:
    sums = np.frombuffer(lengths, np.int32).cumsum(dtype=np.int64)
    if len(sums) and sums[-1] >= 2**31:
        raise OutputError("these records hold over 2 GiB of ids, too much for one Arrow array")
    offsets = np.zeros(len(sums) + 1, np.int32)
    offsets[1:] = sums
    return pa.py_buffer(offsets)


def _strings(lengths: bytes | memoryview, text: bytes) -> pa.Array:
    offsets = _offsets(lengths)
    return pa.StringArray.from_buffers(offsets.size // 4 - 1, offsets, pa.py_buffer(text))


def _unpack(code: Literal["i", "q", "d"], data: bytes) -> list[Any]:
    return memoryview(data).cast(code).tolist()


def _split(lengths: bytes, text: bytes) -> list[str]:
    bounds = pairwise(accumulate(_unpack("i", lengths), initial=0))
    if text.isascii():
        decoded = text.decode()
        return [decoded[start:stop] for start, stop in bounds]
    return [text[start:stop].decode() for start, stop in bounds]
