"""Edges to numbered arrivals, in three shuffles of columns. Each function is the work between two.

Every vertex has a home, one of the shards, by a hash of its graph and id.

1. Each edge goes to the homes of both its ends. A home drops the repeats, and finds each of its
   vertices' first appearance.
2. The first appearances of one graph meet, and are numbered.
3. The numbers go home. So does, for each neighbour of a vertex, that neighbour's first appearance,
   which tells whether it is the earlier end.

So a shard holds the distinct edges of its own vertices, or the vertices of some graphs.
"""

import zlib
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.engine.events.tables import event_table
from ocvc_transforms.formats.edges.frames import bare_times, in_time
from ocvc_transforms.formats.events.columns import TABLE_EVENTS
from ocvc_transforms.values.arrays import Int64s
from ocvc_transforms.values.dates import FIRST_TIME, LAST_TIME
from ocvc_transforms.values.times import Span

# A shard's number, and a table for it.
Parcel = tuple[int, bytes]

# Vertices arrive in this order, and then by id. ``rest`` orders times within a microsecond.
_APPEARANCE = ("time", "rest", "is_target")
_EDGES_PER_SHARD = 250_000
# A small table is spread too, so that a few workers share it.
_FEW_EDGES, _FEW_SHARDS, _MOST_SHARDS = 1000, 16, 8192


class Extent(NamedTuple):
    """What must be known of a whole table: its size, and what settles the unit of bare times."""

    edges: int = 0
    times: Span = Span()
    time_name: str = ""
    is_weighted: bool = False
    has_times: bool = False  # Whether any row has a field for its time.

    @classmethod
    def of(cls, edges: pa.Table, time_name: str) -> "Extent":
        is_weighted = not np.isnan([edges["source_weight"], edges["target_weight"]]).all()
        has_times = edges["whole"].null_count < len(edges)
        return cls(len(edges), Span.of(bare_times(edges)), time_name, is_weighted, has_times)

    @classmethod
    def join(cls, extents: Iterable["Extent"]) -> "Extent":
        edges, times, names, weighted, timed = zip(cls(), *extents, strict=True)
        return cls(sum(edges), Span.join(times), max(names), any(weighted), any(timed))

    @property
    def shards(self) -> int:
        few = min(self.edges // _FEW_EDGES + 1, _FEW_SHARDS)
        return min(max(self.edges // _EDGES_PER_SHARD + 1, few), _MOST_SHARDS)


def without_timeless(edges: pa.Table, extent: Extent) -> tuple[pa.Table, pa.Table]:
    """The edges, and apart those with neither a time nor a timestamp, if others have times."""
    lacks = pc.and_(edges["whole"].is_null(), pc.less(edges["stamp"], FIRST_TIME))
    if not (extent.has_times and pc.any(lacks).as_py()):
        return edges, edges[:0]
    return edges.filter(pc.invert(lacks)), edges.filter(lacks)


def send_to_ends(edges: pa.Table, extent: Extent) -> Iterator[Parcel]:
    """``edges`` are those of ``GatheredEdges``."""
    # Where no field holds a row's time, its element's timestamp does.
    for name, default in ("whole", edges["stamp"]), ("fraction", 0.0):
        edges = edges.set_column(
            edges.column_names.index(name), name, pc.coalesce(edges[name], default)
        )
    time, rest = in_time(edges, extent.times, extent.time_name)
    ends = _joined(edges["source"], edges["target"])
    homes = _shards(extent, _joined(edges["graph"], edges["graph"]), ends)
    count = len(edges)
    halves = pa.table(
        {
            "graph": _joined(edges["graph"], edges["graph"]),
            "vertex": ends,
            "other": _joined(edges["target"], edges["source"]),
            "time": np.tile(time, 2),
            "rest": np.tile(rest, 2),
            "is_target": np.repeat(np.array([0, 1], np.int8), count),
            "stamp": _joined(edges["stamp"], edges["stamp"]),
            "home": homes,
            "others_home": np.roll(homes, count),
        }
    )
    if extent.is_weighted:
        weights = _joined(edges["source_weight"], edges["target_weight"])
        halves = halves.append_column("weight", weights)
    return _parcels(_earliest(halves, "vertex", "other")[0], "home")


def find_appearances(
    parcels: Iterable[bytes], extent: Extent
) -> tuple[Iterator[Parcel], Iterator[Parcel]]:
    """At home: the parcels for ``number_vertices``, and those for the neighbours' homes."""
    held: list[pa.Table] = []
    rows, enough = 0, 4 * _EDGES_PER_SHARD
    for parcel in parcels:
        held.append(_opened(parcel))
        if (rows := rows + len(held[-1])) > enough:  # Repeats must not pile up.
            held = [_earliest(pa.concat_tables(held), "vertex", "other")[0]]
            rows, enough = len(held[0]), max(enough, 2 * len(held[0]))
    halves, _ = _earliest(pa.concat_tables(held), "vertex", "other")
    firsts, places = _earliest(halves, "vertex")
    offers = pa.table(
        {
            "graph": halves["graph"],
            "vertex": halves["other"],
            "other": halves["vertex"],
            **{name: firsts[name].take(places) for name in _APPEARANCE},
            "home": halves["others_home"],
        }
    )
    firsts = firsts.drop_columns(["other", "others_home"])
    firsts = firsts.append_column("meeting", [_shards(extent, firsts["graph"])])
    return _parcels(firsts, "meeting"), _parcels(offers, "home")


def number_vertices(parcels: Iterable[bytes]) -> Iterator[Parcel]:
    firsts = pa.concat_tables(map(_opened, parcels)).drop_columns("meeting")
    firsts = _sorted(firsts, _codes(firsts["graph"]), "vertex")
    graphs = _codes(firsts["graph"])
    sequence = np.arange(len(graphs)) - np.searchsorted(graphs, graphs)
    return _parcels(firsts.append_column("sequence", [sequence]), "home")


def sides_share_an_id(parcels: Iterable[bytes]) -> bool:
    """Of the parcels for ``number_vertices``, where ids start with L: or R:."""
    firsts = pa.concat_tables(map(_opened, parcels))
    return bool(_codes(firsts["graph"], _unprefixed(firsts["vertex"])).max() + 1 < len(firsts))


def arrivals_at_home(
    parcels: Iterable[bytes], sided: bool, keep_prefixes: bool
) -> Iterator[tuple[pa.Table, Any]]:
    """Tables of events, and the Beam timestamps of their rows."""
    tables = list(map(_opened, parcels))
    vertices = pa.concat_tables(one for one in tables if "sequence" in one.column_names)
    offers = pa.concat_tables(one for one in tables if "sequence" not in one.column_names)
    vertices = vertices.sort_by("sequence")
    # Codes count up from 0 in order of appearance, so a vertex's code is its row.
    owners = _codes(*(_joined(vertices[name], offers[name]) for name in ("graph", "vertex")))
    owners = owners[len(vertices) :]
    earlier = np.asarray(pc.less(offers["other"], offers["vertex"]))
    for name in reversed(_APPEARANCE):
        theirs, own = np.asarray(offers[name]), np.asarray(vertices[name])[owners]
        earlier = np.where(theirs == own, earlier, theirs < own)
    offers, owners = offers.filter(earlier), owners[earlier]
    ids, neighbors = vertices["vertex"], _sorted(offers, owners, "other")["other"]
    offsets = np.r_[0, np.cumsum(np.bincount(owners, minlength=len(vertices)))]

    times = np.asarray(vertices["time"])
    columns = {
        "graph_id": vertices["graph"],
        "sequence": vertices["sequence"],
        "event_time": pa.array(times, mask=(times < FIRST_TIME) | (times > LAST_TIME)),
    }
    if "weight" in vertices.column_names:
        columns["weight"] = pa.array(np.asarray(vertices["weight"]), from_pandas=True)
    if sided:
        columns["side"] = pc.if_else(pc.starts_with(ids, "L"), "LEFT", "RIGHT")
    if sided and not keep_prefixes:
        ids, neighbors = _unprefixed(ids), _unprefixed(neighbors)
    for start, stop in pairwise([*range(0, len(ids), TABLE_EVENTS), len(ids)]):
        listed = neighbors[offsets[start] : offsets[stop]].combine_chunks().cast(pa.string())
        starts = pa.array(offsets[start : stop + 1] - offsets[start], pa.int32())
        events = event_table(
            vertex_id=ids[start:stop],
            neighbors=pa.ListArray.from_arrays(starts, listed),
            **{name: column[start:stop] for name, column in columns.items()},
        )
        yield events, vertices["stamp"][start:stop]


def _shards(extent: Extent, *columns: Any) -> NDArray[np.int32]:
    """The same on every worker, as Python's own hash is not."""
    hashes = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        encoded = pc.dictionary_encode(column.cast(pa.large_binary())).combine_chunks()
        distinct = np.fromiter(map(zlib.crc32, encoded.dictionary.to_pylist()), np.uint64)
        hashes = (hashes + distinct[np.asarray(encoded.indices)]) * np.uint64(0x9E3779B97F4A7C15)
    return ((hashes >> np.uint64(32)) % np.uint64(extent.shards)).astype(np.int32)


def _codes(*columns: Any) -> Int64s:
    """Equal rows get equal codes, counted from 0 in order of appearance."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        encoded = pc.dictionary_encode(column).combine_chunks()
        own = np.asarray(encoded.indices, np.int64)
        if codes.any():
            own = np.asarray(pc.dictionary_encode(codes * len(encoded.dictionary) + own).indices)
        codes = own.astype(np.int64)
    return codes


def _earliest(table: pa.Table, *ids: str) -> tuple[pa.Table, Int64s]:
    """The earliest row for each graph and ids, and where in those each row's earliest is."""
    codes = _codes(*(table[name] for name in ("graph", *ids)))
    rows, chosen = np.arange(len(table)), np.empty(codes.max() + 1, np.int64)
    for name in [name for name in (*_APPEARANCE, "stamp", "weight") if name in table.column_names]:
        values, groups = np.asarray(table[name])[rows], codes[rows]
        if name == "weight":  # Of rows at one time, the one with the greatest weight counts.
            values = np.where(np.isnan(values), np.inf, -values)
        least = np.full(len(chosen), values.max())
        np.minimum.at(least, groups, values)
        rows = rows[values == least[groups]]
    chosen[codes[rows]] = rows
    return table.take(chosen), codes


def _sorted(table: pa.Table, groups: Int64s, ids: str) -> pa.Table:
    keys = [(name, "ascending") for name in ("group", *_APPEARANCE, ids)]
    return table.take(pc.sort_indices(table.append_column("group", [groups]), keys))


def _joined(one: pa.ChunkedArray, other: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array([*one.chunks, *other.chunks], one.type)


def _unprefixed(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.utf8_slice_codeunits(ids, 2)


def _parcels(table: pa.Table, shard_column: str) -> Iterator[Parcel]:
    shards = np.asarray(table[shard_column])
    order = np.argsort(shards.astype(np.int16), kind="stable")
    table, shards = table.take(order), shards[order]
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(shards)) + 1), len(shards)]):
        for first in range(start, stop, TABLE_EVENTS):  # Runners limit the size of an element.
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table[first : min(first + TABLE_EVENTS, stop)])
            yield int(shards[start]), sink.getvalue().to_pybytes()


def _opened(parcel: bytes) -> pa.Table:
    return pa.ipc.open_stream(parcel).read_all()
