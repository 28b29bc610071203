"""A table of many graphs' events becomes checked batches of one graph each."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.engine.events import (
    MAX_FINITE_WEIGHT,
    MAX_ID_BYTES,
    MAX_NEIGHBORS,
    MIN_POSITIVE_WEIGHT,
    VertexEvent,
    WeightedEdge,
)
from ocvc_transforms.engine.events.batch import KINDS, MISSING, REFUSED, SIDES, EventBatch
from ocvc_transforms.engine.events.checks import Fault, byte_lengths, encode, find_faults
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Floats, Longs, Octets
from ocvc_transforms.values.dates import to_micros

# Events without a usable graph id travel under this key, to be rejected.
NO_GRAPH = ""
# Up to this many event objects are split without Arrow.
FEW_EVENTS = 64
_NAMES = pa.large_list(pa.large_binary())
_SIDE_CODES: dict[Any, int] = {side: code for code, side in enumerate(SIDES)}
_KIND_CODES: dict[Any, int] = {kind: code for code, kind in enumerate(KINDS) if kind}
# Copies that the .pxd makes C variables.
_MAX_ID_BYTES, _MAX_NEIGHBORS = MAX_ID_BYTES, MAX_NEIGHBORS
_MIN_WEIGHT, _MAX_WEIGHT = MIN_POSITIVE_WEIGHT, MAX_FINITE_WEIGHT
_INFINITY = float("inf")


def graph_ids(table: pa.Table) -> pa.DictionaryArray:
    return table["graph_id"].fill_null(NO_GRAPH).combine_chunks().dictionary_encode()


def split_by_graph(table: pa.Table) -> Iterator[tuple[str, EventBatch]]:
    """Every row of an ``EVENT_TABLE`` lands in one batch, in its graph's order of rows.

    The table may have one more column, ``timestamp``.
    """
    if table.num_rows:
        checked = CheckedTable(table)
        for graph, graph_id in enumerate(checked.graph_ids):
            for batch in checked.batches(graph):
                yield graph_id, batch


def split_events(
    events: list[Any], timestamps: Sequence[int] | None = None
) -> Iterator[tuple[str, EventBatch]]:
    """The same for event objects. A few plain ones skip Arrow, whose set-up would dwarf them."""
    timestamps = [MISSING] * len(events) if timestamps is None else timestamps
    if len(events) <= FEW_EVENTS:
        batches: dict[str, EventBatch] = {}
        for event, timestamp in zip(events, timestamps, strict=True):
            if type(event) not in (VertexEvent, WeightedEdge) or type(event.graph_id) is not str:
                break
            if event.graph_id not in batches:
                batches[event.graph_id] = EventBatch()
            if not add_if_plain(batches[event.graph_id], tuple(event), timestamp):
                break
        else:
            return iter(batches.items())
    table = events_to_table(events)
    return split_by_graph(table.append_column("timestamp", pa.array(timestamps, pa.int64())))


def add_if_plain(batch: EventBatch, fields: tuple[Any, ...], timestamp: int) -> bool:
    """Takes only an event that surely passes ``checks``, which alone says what is wrong.

    ``fields`` are those of a ``VertexEvent`` or a ``WeightedEdge``.
    """
    graph_id, vertex_id, sequence, time, neighbors, weight, side, kind = fields[:8]
    if not (
        (type(neighbors) is list or type(neighbors) is tuple)
        and len(neighbors) <= _MAX_NEIGHBORS
        and (sequence is None or (type(sequence) is int and 0 <= sequence < 2**63))
        and (time is None or type(time) is datetime)
    ):
        return False
    count = batch.kind.size
    try:
        batch.start_event(
            MISSING if sequence is None else sequence,
            MISSING if time is None else to_micros(time),
            timestamp,
            _plain_weight(weight),
            _SIDE_CODES[side],
            _KIND_CODES[kind],
            _plain_weight(fields[8]) if len(fields) > 8 else 1.0,
        )
        if not 0 < pointers.utf8_size(graph_id) <= _MAX_ID_BYTES:
            raise ValueError
        if not _add_name(batch, vertex_id) and kind != "CLOSE":
            raise ValueError
        for name in neighbors:
            if not _add_name(batch, name) and kind == "EDGE":
                raise ValueError
    except (TypeError, ValueError, KeyError, OverflowError):
        batch.keep(count)
        return False
    batch.end_event()
    return True


def _plain_weight(given: Any) -> float:
    if type(given) is not float and type(given) is not int:
        raise TypeError
    weight = float(given) + 0.0  # Makes -0.0 plain 0.
    if not (_MIN_WEIGHT <= weight <= _MAX_WEIGHT or weight in (0.0, _INFINITY)):
        raise ValueError
    return weight


def _add_name(batch: EventBatch, name: Any) -> int:
    if type(name) is int:
        name = str(name)
    start, size = batch.text.size, pointers.utf8_size(name)
    if size > _MAX_ID_BYTES:
        raise ValueError
    batch.lengths.append(size)
    batch.text.resize(start + size)
    pointers.copy_utf8(batch.text.at, start, name)
    return size


class CheckedTable:
    """A table's raw columns, with bad events marked. Strings and lists are offsets into values.

    The rows of ``graph_ids[g]`` are ``rows[first_row[g] : first_row[g + 1]]``.
    """

    def __init__(self, table: pa.Table) -> None:
        graphs = graph_ids(table)
        codes, keys = graphs.indices.to_numpy(), graphs.dictionary.to_numpy(False, True)
        keys[byte_lengths(graphs.dictionary) > _MAX_ID_BYTES] = NO_GRAPH
        self.graph_ids: list[str] = keys.tolist()
        self.rows = Longs(np.argsort(codes, kind="stable").data)
        self.first_row = Longs(_running_sum(np.bincount(codes)).data)

        side, kind = encode(table["side"], SIDES), encode(table["kind"], KINDS)
        weight, neighbor_weight = _weights(table["weight"]), _weights(table["neighbor_weight"])
        names = table["neighbors"].cast(_NAMES).combine_chunks()
        if faults := find_faults(table, side, kind, weight, neighbor_weight):
            kind[list(faults)] = REFUSED
            names = _with_faults(names, faults)

        values = names.flatten()
        list_offsets = _running_sum(np.asarray(pc.list_value_length(names).fill_null(0)))
        if values.null_count:
            list_offsets = _running_sum(np.asarray(values.is_valid()))[list_offsets]
            values = values.drop_null()
        ids = table["vertex_id"].fill_null("").cast(pa.large_binary()).combine_chunks()
        self.sequence, self.event_time = _longs(table["sequence"]), _longs(table["event_time"])
        self.weight, self.neighbor_weight = Floats(weight.data), Floats(neighbor_weight.data)
        self.side, self.kind = Octets(side.data), Octets(kind.data)
        self.id_offsets, self.id_text = _offsets(ids), Octets(ids.buffers()[2] or b"")
        self.name_offsets, self.name_text = _offsets(values), Octets(values.buffers()[2] or b"")
        self.list_offsets = Longs(list_offsets.data)
        has_timestamps = "timestamp" in table.schema.names
        self.timestamp = _longs(table["timestamp"] if has_timestamps else pa.nulls(len(table)))

    def batches(self, graph: int, reused: EventBatch | None = None) -> Iterator[EventBatch]:
        """Each is ``reused`` filled again, if that is given: fresh memory is slow to touch."""
        start, stop = self.first_row.at[graph], self.first_row.at[graph + 1]
        while start < stop:
            batch = EventBatch() if reused is None else reused
            start = self._fill(batch, start, stop)
            yield batch

    def _fill(self, batch: EventBatch, start: int, stop: int) -> int:
        batch.keep(0)
        while start < stop and not batch.is_full():
            self.copy_row(self.rows.at[start], batch)
            start += 1
        return start

    def copy_row(self, row: int, batch: EventBatch) -> None:
        batch.start_event(
            self.sequence.at[row],
            self.event_time.at[row],
            self.timestamp.at[row],
            self.weight.at[row],
            self.side.at[row],
            self.kind.at[row],
            self.neighbor_weight.at[row],
        )
        first, last = self.list_offsets.at[row], self.list_offsets.at[row + 1]
        place, offsets = batch.lengths.size, self.name_offsets.at
        batch.lengths.resize(place + 1 + last - first)
        batch.lengths.at[place] = size = self.id_offsets.at[row + 1] - self.id_offsets.at[row]
        for name in range(first, last):
            place += 1
            batch.lengths.at[place] = offsets[name + 1] - offsets[name]
        batch.text.extend(self.id_text, self.id_offsets.at[row], size)
        batch.text.extend(self.name_text, offsets[first], offsets[last] - offsets[first])
        batch.end_event()


def _with_faults(names: pa.Array, faults: dict[int, Fault]) -> pa.Array:
    """A refused event carries its reason, message and payload in place of its neighbours."""
    source = np.arange(len(names))
    source[list(faults)] = np.arange(len(names), len(names) + len(faults))
    notes = [[reason.encode(), text.encode(), payload] for reason, text, payload in faults.values()]
    return pa.concat_arrays([names, pa.array(notes, _NAMES)]).take(source)


def _running_sum(counts: NDArray[Any]) -> NDArray[np.int64]:
    sums = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=sums[1:])
    return sums


def _weights(column: pa.ChunkedArray) -> NDArray[np.float64]:
    if column.null_count == len(column):
        return np.ones(len(column))
    return np.asarray(column.fill_null(1.0), np.float64) + 0.0  # Makes -0.0 plain 0.


def _longs(column: pa.ChunkedArray) -> Longs:
    return Longs(np.asarray(column.cast(pa.int64()).fill_null(MISSING)).data)


def _offsets(strings: pa.Array) -> Longs:
    if not len(strings):
        return Longs(bytes(8))
    return Longs(strings.buffers()[1].slice(8 * strings.offset, 8 * len(strings) + 8))
