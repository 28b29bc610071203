"""The checks that need no graph, made on whole columns before the shuffle."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.engine.events import (
    EVENT_FIELDS,
    MAX_FINITE_WEIGHT,
    MAX_ID_BYTES,
    MAX_NEIGHBORS,
    MIN_POSITIVE_WEIGHT,
    Reason,
)
from ocvc_transforms.engine.events.batch import ARRIVAL, CLOSE, EDGE
from ocvc_transforms.engine.events.payloads import brief, to_payload
from ocvc_transforms.engine.events.tables import table_rows

_UNKNOWN = 255

Mask = NDArray[np.bool_]
Codes = NDArray[np.uint8]
Weights = NDArray[np.float64]
Fault = tuple[str, str, bytes]  # Reason, message and payload.


def encode(column: pa.ChunkedArray, names: tuple[str | None, ...]) -> NDArray[np.uint8]:
    """Sides or kinds as codes, whatever their case."""
    if column.null_count == len(column):
        return np.zeros(len(column), np.uint8)
    found = column.combine_chunks().dictionary_encode(null_encoding="encode")
    spellings = [name and name.strip().upper() for name in found.dictionary.to_pylist()]
    codes = [0 if not s else names.index(s) if s in names else _UNKNOWN for s in spellings]
    return np.array(codes, np.uint8).take(found.indices.to_numpy())  # type: ignore[no-any-return]


def byte_lengths(column: pa.ChunkedArray | pa.Array) -> NDArray[np.int32]:
    return np.asarray(pc.binary_length(column).fill_null(0))


def find_faults(
    table: pa.Table, side: Codes, kind: Codes, weight: Weights, neighbor_weight: Weights
) -> dict[int, Fault]:
    """The rows to refuse, each for the first check that it fails."""
    faults: dict[int, Fault] = {}
    for failed, reason, message in _checks(table, side, kind, weight, neighbor_weight):
        if not failed.any():
            continue
        indices = np.flatnonzero(failed)
        for index, row in zip(indices.tolist(), table_rows(table.take(indices)), strict=True):
            if index not in faults:
                faults[index] = _fault(row, reason, message)
    return faults


def _fault(row: tuple[Any, ...], reason: Reason, message: str) -> Fault:
    *fields, given_reason, given_message, payload = row
    event = dict(zip(EVENT_FIELDS, fields, strict=True))
    return (
        given_reason or reason,
        given_message or message.format_map({k: brief(v) for k, v in event.items()}),
        to_payload(event) if payload is None else payload,
    )


def _checks(
    table: pa.Table, side: Codes, kind: Codes, weight: Weights, neighbor_weight: Weights
) -> Iterator[tuple[Mask, Reason, str]]:
    graph_bytes, vertex_bytes = byte_lengths(table["graph_id"]), byte_lengths(table["vertex_id"])
    arrives = (kind == ARRIVAL) | (kind == EDGE)
    yield np.asarray(table["reason"].is_valid()), Reason.UNDECODABLE, "the event cannot be read"
    yield graph_bytes == 0, Reason.MISSING_ID, "graph_id is missing or empty; give every event one"
    yield (
        kind == _UNKNOWN,
        Reason.INVALID_FIELD,
        "kind must be ARRIVAL, DEPARTURE, CLOSE or EDGE, not {kind}",
    )
    yield (
        (vertex_bytes == 0) & (kind != CLOSE),
        Reason.MISSING_ID,
        "vertex_id is missing or empty; only CLOSE may leave it out",
    )
    yield (
        arrives & (side == _UNKNOWN),
        Reason.INVALID_FIELD,
        "side must be LEFT or RIGHT, not {side}",
    )
    for failed, reason, problem in weight_faults(weight):
        yield arrives & failed, reason, "weight " + problem.format("{weight}")
    if table["neighbor_weight"].null_count < len(table):
        for failed, reason, problem in weight_faults(neighbor_weight):
            message = "neighbor_weight " + problem.format("{neighbor_weight}")
            yield (kind == EDGE) & failed, reason, message
    too_long = np.maximum(graph_bytes, vertex_bytes) > MAX_ID_BYTES
    neighbors = table["neighbors"]
    # A null in a list is passed over.
    name_bytes = np.asarray(pc.binary_length(pc.list_flatten(neighbors)).fill_null(1))
    yield (
        (kind == EDGE) & _rows_with(name_bytes == 0, neighbors),
        Reason.MISSING_ID,
        "a neighbor's id is empty; both ends of an edge need one",
    )
    too_long |= _rows_with(name_bytes > MAX_ID_BYTES, neighbors)
    yield too_long, Reason.LIMIT_EXCEEDED, f"an id is longer than {MAX_ID_BYTES:,} bytes"
    yield (
        np.asarray(pc.list_value_length(neighbors).fill_null(0)) > MAX_NEIGHBORS,
        Reason.LIMIT_EXCEEDED,
        f"the event lists more than {MAX_NEIGHBORS:,} neighbors",
    )


def weight_faults(weights: Weights) -> Iterator[tuple[Mask, Reason, str]]:
    """For each limit, the weights past it, and a message with ``{}`` for the weight."""
    yield ~(weights >= 0), Reason.INVALID_WEIGHT, "must be 0 or more, or infinity, not {}"
    yield (
        (weights > MAX_FINITE_WEIGHT) & np.isfinite(weights),
        Reason.LIMIT_EXCEEDED,
        f"{{}} is above {MAX_FINITE_WEIGHT:g}; scale it down, or use infinity",
    )
    yield (
        (weights > 0) & (weights < MIN_POSITIVE_WEIGHT),
        Reason.LIMIT_EXCEEDED,
        f"{{}} is below {MIN_POSITIVE_WEIGHT:.3g}; scale it up, or use 0",
    )


def _rows_with(marked_names: Mask, neighbors: pa.ChunkedArray) -> Mask:
    rows = np.zeros(len(neighbors), bool)
    if marked_names.any():
        counts = np.asarray(pc.list_value_length(neighbors).fill_null(0))
        rows[np.repeat(np.arange(len(rows)), counts)[marked_names]] = True
    return rows
