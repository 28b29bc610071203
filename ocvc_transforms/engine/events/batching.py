"""A table of many graphs' events becomes checked batches of one graph each."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.engine.events import VertexEvent, limits
from ocvc_transforms.engine.events.batch import MISSING, REFUSED, EventBatch, single_event
from ocvc_transforms.engine.events.checks import KINDS, SIDES, Fault, encode, find_faults
from ocvc_transforms.engine.events.coercion import to_micros
from ocvc_transforms.engine.events.packer import Packer
from ocvc_transforms.engine.events.tables import events_to_table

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
    packer = Packer(_raw_columns(table, np.argsort(codes, kind="stable")))
    bounds = pairwise([0, *np.cumsum(np.bincount(codes)).tolist()])
    for graph_id, (start, stop) in zip(graphs.dictionary.to_pylist(), bounds, strict=True):
        key = graph_id if len(graph_id.encode()) <= limits.MAX_ID_BYTES else NO_GRAPH
        while start < stop:
            batch = packer.pack(start, stop)
            start += len(batch)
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
        and 0 < weight <= limits.MAX_FINITE_WEIGHT
        and (sequence is None or (type(sequence) is int and 0 <= sequence < 2**63))
        and (time is None or type(time) is datetime)
        and len(neighbors) <= limits.MAX_NEIGHBORS
    ):
        return None
    try:
        key, *names = map(str.encode, (graph_id, vertex_id, *neighbors))
        if not key or not names[0] or max(len(key), *map(len, names)) > limits.MAX_ID_BYTES:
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


def _raw_columns(table: pa.Table, rows: NDArray[np.intp]) -> dict[str, memoryview]:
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
    columns = {
        "rows": rows.astype(np.int64),
        "sequence": np.asarray(table["sequence"].fill_null(MISSING)),
        "event_time": np.asarray(table["event_time"].cast(pa.int64()).fill_null(MISSING)),
        "weight": weight,
        "side": side,
        "kind": kind,
        "id_offsets": _string_offsets(ids),
        "id_text": ids.buffers()[2] or b"",
        "list_offsets": list_offsets,
        "name_offsets": _string_offsets(values),
        "name_text": values.buffers()[2] or b"",
    }
    return {name: memoryview(column) for name, column in columns.items()}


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


def _string_offsets(strings: pa.Array) -> NDArray[np.int64]:
    if not len(strings):
        return np.zeros(1, np.int64)
    return np.frombuffer(strings.buffers()[1], np.int64, len(strings) + 1, 8 * strings.offset)
