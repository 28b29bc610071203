"""Cuts down records far past a limit, so that refusing one costs no more than decoding it.

The engine holds every event to the limits, but copies all of a refused one into its rejection.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events import MAX_ID_BYTES, MAX_NEIGHBORS

_HUGE_ID_BYTES = 16 * MAX_ID_BYTES
_ID_FIELDS = ("graph_id", "vertex_id", "neighbors")
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_TOO_MANY = f"holds more than {MAX_NEIGHBORS:,} ids"
_TOO_LONG = f"holds an id longer than {MAX_ID_BYTES:,} bytes"


def without_oversize(columns: dict[str, Any]) -> tuple[dict[str, Any], dict[int, str]]:
    """The columns with null for each huge value, and what is wrong with the rows that had one."""
    columns = dict(columns)
    problems: dict[int, str] = {}
    for name in _ID_FIELDS:
        column = columns.get(name, [])
        is_list = isinstance(column, list)
        if found := dict(_in_values(column) if is_list else _in_array(column)):
            problems |= {row: f"{name} {problem}" for row, problem in found.items()}
            if is_list:
                columns[name] = [None if row in found else v for row, v in enumerate(column)]
            else:
                rows = np.arange(len(column))
                columns[name] = column.take(pa.array(rows, mask=np.isin(rows, list(found))))
    return columns, problems


def _in_values(values: list[Any]) -> Iterator[tuple[int, str]]:
    for row, value in enumerate(values):
        ids = value if isinstance(value, list) else (value,)
        if len(ids) > MAX_NEIGHBORS:
            yield row, _TOO_MANY
        elif any(isinstance(one, str | bytes) and len(one) > _HUGE_ID_BYTES for one in ids):
            yield row, _TOO_LONG


def _in_array(column: pa.Array) -> Iterator[tuple[int, str]]:
    if not (pa.types.is_list(column.type) or pa.types.is_large_list(column.type)):
        yield from ((row, _TOO_LONG) for row in _huge_ids(column))
        return
    many = pc.indices_nonzero(pc.greater(pc.list_value_length(column), MAX_NEIGHBORS)).to_pylist()
    offsets = np.asarray(column.offsets)
    for place in _huge_ids(column.values[offsets[0] : offsets[-1]]):
        yield int(offsets.searchsorted(offsets[0] + place, side="right")) - 1, _TOO_LONG
    yield from ((row, _TOO_MANY) for row in many)


def _huge_ids(ids: pa.Array) -> list[int]:
    if ids.type not in _TEXT_TYPES:
        return []
    # In pieces, since a list may be hundreds of millions long. Few pieces have the bytes for one.
    places: list[int] = []
    for start in range(0, len(ids), step := 1 << 16):
        if (piece := ids[start : start + step]).nbytes > _HUGE_ID_BYTES:
            huge = pc.greater(pc.binary_length(piece), _HUGE_ID_BYTES)
            places += [start + place for place in pc.indices_nonzero(huge).to_pylist()]
    return places
