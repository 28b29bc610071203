"""A table of many graphs' events becomes checked batches of one graph each."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.engine.events import (
    MAX_FINITE_WEIGHT,
    MAX_ID_BYTES,
    MAX_NEIGHBORS,
    VertexEvent,
)
from ocvc_transforms.engine.events.batch import (
    KINDS,
    MISSING,
    REFUSED,
    SIDES,
    EventBatch,
    single_event,
)
from ocvc_transforms.engine.events.checks import Fault, encode, find_faults
from ocvc_transforms.engine.events.coercion import to_micros
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.native.columns import Floats, Longs, Octets

# Events without a usable graph id travel under this key, to be rejected.
NO_GRAPH = ""
# Up to this many event objects are split without Arrow.
FEW_EVENTS = 64
_NAMES = pa.large_list(pa.large_binary())


def graph_ids(table: pa.Table) -> pa.DictionaryArray:
    return table["graph_id"].fill_null(NO_GRAPH).combine_chunks().dictionary_encode()


def split_by_graph(table: pa.Table) -> Iterator[tuple[str, EventBatch]]:
    """Every row of an ``EVENT_TABLE`` lands in one batch, in its graph's order of rows."""
    if not table.num_rows:
        return
    graphs = graph_ids(table)
    codes = graphs.indices.to_numpy()
    checked, rows = _CheckedTable(table), Longs(np.argsort(codes, kind="stable").data)
    bounds = pairwise([0, *np.cumsum(np.bincount(codes)).tolist()])
    for graph_id, (start, stop) in zip(graphs.dictionary.to_pylist(), bounds, strict=True):
        key = graph_id if len(graph_id.encode()) <= MAX_ID_BYTES else NO_GRAPH
        while start < stop:
            batch = EventBatch()
            start = checked.copy_rows(rows, start, stop, batch)
            yield key, batch


def split_events(events: list[Any]) -> Iterator[tuple[str, EventBatch]]:
    """The same for event objects. A few plain ones skip Arrow, whose set-up would dwarf them."""
    singles = [_if_plain(event) for event in events] if len(events) <= FEW_EVENTS else [None]
    if None in singles:
        return split_by_graph(events_to_table(events))
    batches: dict[str, EventBatch] = {}
    for event, single in zip(events, singles, strict=True):
        assert single is not None
        if batches.setdefault(event.graph_id, single) is not single:
            batches[event.graph_id].append_from(single, 0)
    return iter(batches.items())


def _if_plain(event: Any) -> EventBatch | None:
    """Accepts only what surely passes ``validation``, which alone says what is wrong."""
    if type(event) is not VertexEvent:
        return None
    graph_id, vertex_id, sequence, time, neighbors, weight, side, kind = event
    if not (
        type(neighbors) in (list, tuple)
        and type(weight) in (float, int)
        and 0 < weight <= MAX_FINITE_WEIGHT
        and (sequence is None or (type(sequence) is int and 0 <= sequence < 2**63))
        and (time is None or type(time) is datetime)
        and len(neighbors) <= MAX_NEIGHBORS
    ):
        return None
    try:
        key, *names = map(str.encode, (graph_id, vertex_id, *neighbors))
        if not key or not names[0] or max(len(key), *map(len, names)) > MAX_ID_BYTES:
            return None
        return single_event(
            MISSING if sequence is None else sequence,
            MISSING if time is None else to_micros(time),
            float(weight),
            SIDES.index(side),
            KINDS.index(kind),
            names,
        )
    except (TypeError, ValueError):
        return None


class _CheckedTable:
    """A table's raw columns, with bad events marked. Strings and lists are offsets into values."""

    def __init__(self, table: pa.Table) -> None:
        side, kind = encode(table["side"], SIDES), encode(table["kind"], KINDS)
        weight = np.asarray(table["weight"].fill_null(1.0)) + 0.0  # Makes -0.0 plain 0.
        names = table["neighbors"].cast(_NAMES).combine_chunks()
        if faults := find_faults(table, side, kind, weight):
            kind[list(faults)] = REFUSED
            names = _with_faults(names, faults)

        values = names.flatten()
        list_offsets = _running_sum(np.asarray(pc.list_value_length(names).fill_null(0)))
        if values.null_count:
            list_offsets = _running_sum(np.asarray(values.is_valid()))[list_offsets]
            values = values.drop_null()
        ids = table["vertex_id"].fill_null("").cast(pa.large_binary()).combine_chunks()
        self.sequence, self.event_time = _longs(table["sequence"]), _longs(table["event_time"])
        self.weight, self.side, self.kind = (
            Floats(weight.data),
            Octets(side.data),
            Octets(kind.data),
        )
        self.id_offsets, self.id_text = _offsets(ids), Octets(ids.buffers()[2] or b"")
        self.name_offsets, self.name_text = _offsets(values), Octets(values.buffers()[2] or b"")
        self.list_offsets = Longs(list_offsets.data)

    def copy_rows(self, rows: Longs, start: int, stop: int, batch: EventBatch) -> int:
        """Add as many of ``rows[start:stop]`` as fit in the batch, and return where it stopped."""
        offsets = self.name_offsets.at
        while start < stop and not batch.is_full():
            row = rows.at[start]
            batch.start_event(
                self.sequence.at[row],
                self.event_time.at[row],
                self.weight.at[row],
                self.side.at[row],
                self.kind.at[row],
            )
            size = self.id_offsets.at[row + 1] - self.id_offsets.at[row]
            batch.lengths.append(size)
            batch.text.extend(self.id_text, self.id_offsets.at[row], size)
            first, last = self.list_offsets.at[row], self.list_offsets.at[row + 1]
            for name in range(first, last):
                batch.lengths.append(offsets[name + 1] - offsets[name])
            batch.text.extend(self.name_text, offsets[first], offsets[last] - offsets[first])
            batch.end_event()
            start += 1
        return start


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


def _longs(column: pa.ChunkedArray) -> Longs:
    return Longs(np.asarray(column.cast(pa.int64()).fill_null(MISSING)).data)


def _offsets(strings: pa.Array) -> Longs:
    if not len(strings):
        return Longs(bytes(8))
    return Longs(strings.buffers()[1].slice(8 * strings.offset, 8 * len(strings) + 8))
