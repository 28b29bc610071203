"""From the rows of any table of edges to a graph: ids, missing ends, sides, times and graphs."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import InvalidEvent, Reason
from ocvc_transforms.engine.events.payloads import to_payload
from ocvc_transforms.formats.edges.graph import GraphArrays, graph_from_rows
from ocvc_transforms.formats.tables.id_codes import IdCodes
from ocvc_transforms.formats.tables.layout import Layout
from ocvc_transforms.formats.tables.sniff.body import Doubt, are_two_sides
from ocvc_transforms.formats.tables.sniff.columns import EdgeColumns
from ocvc_transforms.formats.tables.sniff.missing import is_missing_word, without_missing
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.arrays import Floats, Int64s, Strings, as_mask, counted, matches, shown
from ocvc_transforms.values.date_parts import parse_time_columns
from ocvc_transforms.values.ids import as_text, note_lookalikes, parse_ids
from ocvc_transforms.values.missing import MISSING
from ocvc_transforms.values.numbers import NUMBER, parse_weights


def encode_columns(columns: list[Any]) -> tuple[Strings, Int64s]:
    """The ids and places of ``Columns``, from columns of any type. Null is the empty id."""
    chunked = [pa.chunked_array([c]) if isinstance(c, pa.Array) else c for c in columns]
    if all(pa.types.is_signed_integer(c.type) and len(c) > c.null_count for c in chunked):
        # Only the distinct numbers become text.
        chunks = [chunk.cast(pa.int64()) for column in chunked for chunk in column.chunks]
        encoded = pc.dictionary_encode(pa.chunked_array(chunks), null_encoding="encode")
        places = np.concatenate([np.asarray(chunk.indices) for chunk in encoded.chunks])
        ids = encoded.chunks[-1].dictionary.cast(pa.large_string()).fill_null("")
        return ids, np.ascontiguousarray(places.reshape(len(columns), -1).T)
    codes = IdCodes()
    found = [
        [np.empty(0, np.int32), *(codes.encode(as_text(c).fill_null("")) for c in column.chunks)]
        for column in chunked
    ]
    return codes.ids(), np.stack(list(map(np.concatenate, found)), axis=1)


def with_tidy_ids(source: Source, rows: Columns, *, quoted: bool | None = None) -> Columns:
    """Each id in one spelling, and -1 for a missing end. See ``without_missing`` for ``quoted``."""
    ids = without_missing(source, rows.ids, rows.places, quoted)
    ids, places = _tidied(source, ids, rows.places)
    return rows._replace(ids=ids, places=places)


def _tidied(source: Source, ids: Strings, codes: Int64s) -> tuple[Strings, Int64s]:
    if as_mask(pc.ascii_is_decimal(ids)).all():
        return ids, codes
    tidy = parse_ids(source, ids, is_typed=source.unit == "row")
    # Only these can have made two ids alike, or one empty.
    if tidy == ids and pc.min(pc.binary_length(ids)).as_py() and not is_missing_word(ids).any():
        return ids, codes
    tidied = pc.dictionary_encode(tidy)
    places = np.asarray(tidied.indices).astype(codes.dtype)
    places[as_mask(pc.equal(tidied.dictionary, ""))[places]] = -1
    return tidied.dictionary, places[codes]


def graph_from_edge_rows(
    source: Source,
    layout: Layout,
    chosen: EdgeColumns,
    rows: Columns,
    *,
    bipartite: bool | None = None,
    doubt: Doubt = None,
) -> GraphArrays:
    """``bipartite`` is what the file says of itself, beyond the names of its columns."""
    rows, refused = _without_gaps(source, layout, chosen, rows)
    _note_odd_ids(source, rows)
    note_lookalikes(source, rows.ids)
    if source.options.bipartite is not None:
        bipartite = source.options.bipartite
    elif bipartite is None:
        bipartite = are_two_sides(source, layout, chosen, rows, doubt)
    graph = ordered_graph(source, layout, chosen, rows, bipartite=bipartite)
    graph.refused = refused
    return graph


def ordered_graph(
    source: Source, layout: Layout, chosen: EdgeColumns, rows: Columns, *, bipartite: bool = False
) -> GraphArrays:
    """The rows in time order, and each graph apart."""
    ids, ends, times, graph_ids, graphs = rows.ids, rows.places, None, None, None
    if chosen.graph is not None:
        graph_ids, of_row = _graphs(source, layout.label(chosen.graph), rows, chosen.graph)
        # One id in two graphs is two vertices.
        keys = pa.array((of_row[:, None] * len(ids) + ends).ravel(), mask=ends.ravel() < 0)
        pairs = pc.dictionary_encode(keys)
        graphs, places = np.divmod(np.asarray(pairs.dictionary), max(len(ids), 1))
        ids, ends = ids.take(places), np.asarray(pairs.indices.fill_null(-1)).reshape(-1, 2)
    order = None
    if chosen.time and len(ends):
        order, times = _time_order(source, layout, chosen, rows)
        ends = ends if order is None else ends.take(order, axis=0)
    graph = graph_from_rows(ids, ends, bipartite=bipartite, times=times, graphs=graphs)
    graph.graph_ids = graph_ids
    if (weighed := (chosen.source_weight, chosen.target_weight)) != (None, None):
        weights = np.stack([_weights(source, layout, rows, column) for column in weighed], axis=1)
        graph.end_weights = (weights if order is None else weights[order])[(ends >= 0).all(axis=1)]
    return graph


def _weights(source: Source, layout: Layout, rows: Columns, column: int | None) -> Floats:
    if column is None:
        return np.full(len(rows.lines), np.nan)
    cells = pc.fill_null(as_text(rows.cells[column]), "")
    return parse_weights(source, cells, rows.lines, commas_likely=layout.delimiter == ";")


def _graphs(source: Source, label: str, rows: Columns, column: int) -> tuple[Strings, Int64s]:
    """The graphs' ids in order of first appearance, and each row's place among them."""
    graph_ids, codes = _tidied(source, *encode_columns([rows.cells[column]]))
    codes = codes.ravel()
    source.refuse(codes < 0, rows.lines, f"this row has no graph in column {label}")
    source.note(f"a graph for each value of column {label}")
    used = pc.dictionary_encode(codes)
    return graph_ids.take(used.dictionary), np.asarray(used.indices, np.int64)


def _time_order(
    source: Source, layout: Layout, chosen: EdgeColumns, rows: Columns
) -> tuple[Int64s | None, Int64s]:
    """The rows by time, or None if they are so already, and their times in that order."""
    # An outer join leaves a row with one end without a time as well. Such rows go last.
    timed = np.ones(len(rows.places), bool)
    if rows.places.min() < 0:
        lone = rows.places.min(axis=1) < 0
        texts = pc.fill_null(as_text(rows.cells[chosen.time[0]].filter(lone)), "")
        timed[lone] = ~matches(texts, MISSING) | lone.all()
    kept = rows.where(timed)
    names = list(map(layout.name, chosen.time))
    times = parse_time_columns(source, names, [kept.cells[c] for c in chosen.time], kept.lines)
    labels = " and ".join(map(layout.label, chosen.time))
    source.note(f"times from column {labels}, as {times.spelling}")
    if timed.all() and (times.keys[1:] >= times.keys[:-1]).all():
        return None, times.microseconds
    order = np.argsort(times.keys, kind="stable")
    moments = times.microseconds[order]
    if timed.all():
        return order, moments
    last = np.flatnonzero(~timed)
    return np.r_[np.flatnonzero(timed)[order], last], np.r_[moments, [moments[-1]] * len(last)]


def _without_gaps(
    source: Source, layout: Layout, chosen: EdgeColumns, rows: Columns
) -> tuple[Columns, list[InvalidEvent]]:
    """The rows that have an end. A lasting graph needs both, and refuses the others."""
    if rows.places.min(initial=0) >= 0:
        return rows, []
    filled = rows.places >= 0
    for column, cells in zip(chosen.all[:2], filled.T, strict=True):
        if not cells.any():
            raise source.error(
                f"column {layout.label(column)} is empty: see --source-column and --target-column"
            )
    count = filled[:, 0].astype(np.int8) + filled[:, 1]
    if source.options.lasting:
        gaps, refused = rows.where(count < 2), []
        for line, places in zip(gaps.lines, gaps.places, strict=True):
            ends = [rows.ids[place].as_py() if place >= 0 else None for place in places]
            message = f"{source.error('an end is missing', line)}"
            payload = to_payload(dict(zip(("source", "target"), ends, strict=True)))
            refused.append(InvalidEvent(Reason.MISSING_ID, message, payload))
        return rows.where(count == 2), refused
    for ends_found, what in (0, "no end: dropped"), (1, "one end: a vertex but no edge"):
        if len(found := rows.lines[count == ends_found]):
            source.note(f"{counted(len(found), 'row')}, from {source.place(found[0])}, with {what}")
    return rows.where(count > 0), []


def _note_odd_ids(source: Source, rows: Columns) -> None:
    """A few words or fractions among whole numbers are often no ids at all."""
    ids, ends = rows.ids, rows.places
    odd = ~as_mask(pc.ascii_is_decimal(ids))
    odd[odd] = ~matches(ids.filter(odd), r"(-?\d+)?")
    if odd.any() and (odd.sum() <= len(ids) / 5 or _are_numbers(ids)):
        for row, end in np.argwhere(odd[ends] & (ends >= 0))[:1]:
            source.note(
                f"ids are whole numbers but for {odd.sum():,}, "
                f"such as {shown(ids[ends[row, end]])} on {source.place(rows.lines[row])}"
            )


def _are_numbers(ids: Strings) -> bool:
    return bool(matches(ids[:10], NUMBER).all() and matches(ids, NUMBER).all())
