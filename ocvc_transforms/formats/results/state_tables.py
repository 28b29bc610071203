"""Saved graphs as Arrow tables, read straight from the layout in docs/reference/state.md.

No graph is rebuilt, so ``verify`` sees what is stored and not what the engine makes of it.
"""

import json
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.events.batch import KINDS, MISSING, REFUSED, SIDES, decode_batch
from ocvc_transforms.engine.events.tables import EVENT_TABLE, event_table
from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.native.columns import split_columns

_HEAD_PREFIX, _ENTRY_PREFIX, _CHECKSUM = 22, 9, 4
_ROWS = 0
_ABSENT = -1
_FROM_HEAD = {"closed": pa.bool_(), "bipartite": pa.bool_(), "applied": pa.int64()}
_GRAPHS = pa.schema(
    {field.name: field.type for field in OUTPUT_TABLES["summaries"]}
    | _FROM_HEAD
    | {"order": pa.string(), "released": pa.int64()}
)
# The first columns of a body of rows. The rules' own follow, and under expiry ``named_at`` is last.
_COLUMNS = {
    "position": "<i8",
    "weight": "<f8",
    "potential": "<f8",
    "load": "<f8",
    "residual": "<f8",
    "side": "u1",
    "in_cover": "?",
}


class SavedTables(NamedTuple):
    #: Each graph's summary, if it has not ended, and its place in its order.
    graphs: pa.Table
    #: Those that are present, with the ids that their pending edges await.
    vertices: pa.Table
    #: The events that wait for a missing sequence.
    held: pa.Table

    def arrivals(self) -> pa.Table:
        """An event for each of ``vertices``, at the time when it was last named."""
        named = {name: self.vertices[name] for name in ("graph_id", "vertex_id", "weight", "side")}
        times = self.vertices["named_at"].cast(EVENT_TABLE.field("event_time").type)
        return event_table(**named, event_time=times, neighbors=self.vertices["awaited"])

    def potentials(self) -> pa.Table:
        """The records that the vertices would get if their graphs ended now."""
        schema = OUTPUT_TABLES["potentials"]
        return self.vertices.select(schema.names).cast(schema)


def read_state_tables(state: SavedState | None) -> SavedTables:
    """With None, tables that hold no graph."""
    graphs, rows = [], _Rows()
    held: list[dict[str, Any]] = []
    for found in filter(None, map(state.find, state.graph_ids())) if state else ():
        summary, head, *entries = _parts(found.payload)
        fields = json.loads(bytes(head[_HEAD_PREFIX:-_CHECKSUM]))
        options = fields.get("options", fields)
        graphs.append(
            dict(zip(_GRAPHS.names, json.loads(bytes(summary)) or [found.graph_id], strict=False))
            | {name: fields.get(name) for name in (*_FROM_HEAD, "released")}
            | {"order": options["order"]}
        )
        bodies = [entry[_ENTRY_PREFIX:] for entry in entries if entry[0] == _ROWS]
        rows.add(found.graph_id, bodies, expires=bool(options.get("expire_after")))
        for entry in entries[len(bodies) :]:
            held += _events(found.graph_id, entry[_ENTRY_PREFIX:])
    held_events = pa.Table.from_pylist(held, EVENT_TABLE)
    return SavedTables(pa.Table.from_pylist(graphs, _GRAPHS), rows.table(), held_events)


def _parts(payload: bytes) -> Iterator[memoryview]:
    rest = memoryview(payload)
    while rest:
        stop = 8 + struct.unpack_from("<Q", rest)[0]
        yield rest[8:stop]
        rest = rest[stop:]


class _Rows:
    """Gathers the columns of many graphs as bytes, since most graphs are small."""

    def __init__(self) -> None:
        self._columns: dict[str, bytearray] = defaultdict(bytearray)
        self._graph_ids: list[str] = []
        self._ids: list[str] = []
        self._awaited: list[list[str] | None] = []

    def add(self, graph_id: str, bodies: list[memoryview], expires: bool) -> None:
        ids: dict[int, str] = {}
        edges: list[tuple[int, int, int]] = []
        for body in bodies:
            triples, slots, lengths, text, *columns = split_columns(body)
            edges += struct.iter_unpack("<iii", triples)
            start = 0
            for slot, length in zip(slots.cast("i"), lengths.cast("i"), strict=True):
                ids[slot] = str(text[start : start + length], "utf-8")
                start += length
            for name, column in zip(_COLUMNS, columns, strict=False):
                self._columns[name] += column
            self._columns["named_at"] += columns[-1] if expires else bytes(2 * len(slots))
        awaited = defaultdict(list)
        for _, slot, other in edges:
            awaited[slot].append(ids[other])
        self._graph_ids += [graph_id] * len(ids)
        self._ids += ids.values()
        self._awaited += map(awaited.get, ids)

    def table(self) -> pa.Table:
        columns: dict[str, Any] = {
            name: np.frombuffer(self._columns[name], dtype)
            for name, dtype in (_COLUMNS | {"named_at": "<i8"}).items()
        }
        is_present = columns["position"] != _ABSENT
        columns["side"] = pa.array(SIDES, pa.string()).take(
            np.where(is_present, columns["side"], 0)
        )
        columns["graph_id"] = pa.array(self._graph_ids, pa.string())
        columns["vertex_id"] = pa.array(self._ids, pa.string())
        columns["awaited"] = pa.array(self._awaited, pa.list_(pa.string()))
        order = [("position", "ascending"), ("vertex_id", "ascending")]
        return pa.table(columns).filter(is_present).sort_by(order)


def _events(graph_id: str, body: memoryview) -> Iterator[dict[str, Any]]:
    batch = decode_batch(body)
    for i in range(len(batch)):
        sequence, time, weight, side, kind = batch.fields(i)
        vertex_id, *names = batch.names(i)
        event: dict[str, Any] = {"graph_id": graph_id, "vertex_id": vertex_id, "sequence": sequence}
        if kind == REFUSED:
            yield event | dict(zip(("reason", "message", "payload"), names, strict=True))
            continue
        yield event | {
            "event_time": None if time == MISSING else time,
            "neighbors": names,
            "weight": weight,
            "side": SIDES[side] if side < len(SIDES) else None,
            "kind": KINDS[kind],
            "neighbor_weight": batch.neighbor_weight_of(i),
        }
