"""Records of one output, kept in bulk until someone wants a table or records."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, islice, pairwise, repeat
from types import NoneType
from typing import Any, get_args, get_type_hints

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events.batch import MISSING, SIDES
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, Record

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


@dataclass(slots=True)
class ColumnChunk(_Timed):
    """A recorder's raw columns. Strings have lengths, not offsets, so chunks join by appending.

    The last two columns are the timestamps, and how many records in a row each graph has.
    """

    output: str
    graph_ids: list[str]
    size: int
    columns: list[bytes]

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
        counts = _unpack("i", self.columns[-1])
        names, doubles = _NUMBERS[self.output], _unpack("d", numbers)
        fields: dict[str, Any] = {name: doubles[i :: len(names)] for i, name in enumerate(names)}
        fields["graph_id"] = chain.from_iterable(map(repeat, self.graph_ids, counts))
        fields["vertex_id"] = _split(id_lengths, id_text)
        fields["position"] = _unpack("q", positions)
        fields["sequence"] = (None if s == MISSING else s for s in _unpack("q", sequences))
        match self.output:
            case "decisions":
                raised = iter(_split(lengths, text))
                fields["raised"] = (list(islice(raised, n)) for n in _unpack("i", tally))
            case "cover":
                fields["threshold"] = (t if t == t else None for t in fields["threshold"])
            case "matching":
                fields["neighbor_id"] = _split(lengths, text)
            case "potentials":
                fields["side"] = (_SIDE_NAMES[side] for side in _unpack("i", tally))
        record_type = RECORD_TYPES[self.output]
        return list(map(record_type, *(fields[name] for name in record_type._fields)))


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


def _join(output: str, chunks: list[ColumnChunk]) -> dict[str, Any]:
    joined = map(b"".join, zip(*(chunk.columns for chunk in chunks), strict=True))
    id_lengths, id_text, positions, sequences, numbers, lengths, text, tally, _, counts = joined
    names = _NUMBERS[output]
    doubles = np.frombuffer(numbers, np.float64).reshape(-1, len(names)).T
    fields: dict[str, Any] = dict(zip(names, np.ascontiguousarray(doubles), strict=True))
    graph_ids = pa.array([name for chunk in chunks for name in chunk.graph_ids], pa.string())
    owners = np.repeat(np.arange(len(graph_ids), dtype=np.int32), np.frombuffer(counts, np.int32))
    fields["graph_id"] = graph_ids.take(owners)
    fields["vertex_id"] = _strings(id_lengths, id_text)
    fields["position"] = np.frombuffer(positions, np.int64)
    sequence = np.frombuffer(sequences, np.int64)
    missing = sequence == MISSING
    fields["sequence"] = pa.array(sequence, mask=missing if missing.any() else None)
    match output:
        case "decisions":
            fields["raised"] = pa.ListArray.from_arrays(
                _offsets(tally), _strings(lengths, text), type=_ARROW_TYPES[list[str]]
            )
        case "cover":
            fields["threshold"] = pa.array(fields["threshold"], mask=np.isnan(fields["threshold"]))
        case "matching":
            fields["neighbor_id"] = _strings(lengths, text)
        case "potentials":
            fields["side"] = pa.array(_SIDE_NAMES, pa.string()).take(np.frombuffer(tally, np.int32))
    return fields


def _offsets(lengths: bytes) -> pa.Array:
    offsets = np.zeros(len(lengths) // 4 + 1, np.int64)
    np.cumsum(np.frombuffer(lengths, np.int32), out=offsets[1:])
    return pa.array(offsets, pa.int32())  # Raises rather than wraps past 2 GiB.


def _strings(lengths: bytes, text: bytes) -> pa.Array:
    offsets = _offsets(lengths)
    return pa.StringArray.from_buffers(len(offsets) - 1, offsets.buffers()[1], pa.py_buffer(text))


def _unpack(code: str, data: bytes) -> tuple[Any, ...]:
    return struct.unpack(f"={len(data) // struct.calcsize(code)}{code}", data)


def _split(lengths: bytes, text: bytes) -> list[str]:
    offsets = accumulate(_unpack("i", lengths), initial=0)
    return [text[start:stop].decode() for start, stop in pairwise(offsets)]
