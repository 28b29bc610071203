"""Columns of ids as places among their distinct values."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.graphs.graph import place_type
from ocvc_transforms.formats.graphs.source import Ints, Strings, text_offsets
from ocvc_transforms.formats.graphs.values import as_text

_ZERO = ord("0")


def encode_columns(columns: list[Any], count: int) -> tuple[Strings, Ints]:
    """The distinct values as text, and a row of places among them for each row. Null is empty.

    The first ``count`` columns, of any type, leave the list so that their memory is freed early.
    """
    rows = len(columns[0])
    chunks = [chunk for _ in range(count) for chunk in _chunks(columns.pop(0))]
    for place, chunk in enumerate(chunks):
        if (numbers := _as_numbers(chunk)) is None:
            break
        chunks[place] = numbers
    else:
        if chunks:
            return _encode_numbers(chunks, rows, count)
    for place, chunk in enumerate(chunks):
        texts = chunk if pa.types.is_string(chunk.type) else as_text(chunk)
        chunks[place] = pc.fill_null(texts, "").cast(pa.large_string())
    return _encode_by_hash(pa.chunked_array(chunks, pa.large_string()), count)


def _chunks(column: Any) -> list[Any]:
    return list(filter(len, column.chunks if isinstance(column, pa.ChunkedArray) else [column]))


def _as_numbers(chunk: Any) -> Any:
    """None unless each value is a whole number that gives its text back: 007 does not."""
    if chunk.null_count:
        return None
    if pa.types.is_string(chunk.type):
        offsets = text_offsets(chunk)
        lengths = np.diff(offsets)
        if not 0 < lengths.min() <= lengths.max() < 19:
            return None
        data = np.frombuffer(chunk.buffers()[2], np.uint8)
        digits = data[offsets[0] : offsets[-1]]
        if digits.min() < _ZERO or digits.max() > _ZERO + 9:
            return None
        if (lengths[data.take(offsets[:-1]) == _ZERO] > 1).any():
            return None
        return chunk.cast(pa.int32() if lengths.max() < 10 else pa.int64())
    return chunk if pa.types.is_integer(chunk.type) and chunk.type != pa.uint64() else None


def _encode_numbers(chunks: list[Any], rows: int, count: int) -> tuple[Strings, Ints]:
    """Numbers that lie close together index a table, which is several times faster than a hash."""
    arrays = [np.asarray(chunk) for chunk in chunks]
    least, most = min(int(a.min()) for a in arrays), max(int(a.max()) for a in arrays)
    if most - least > 2 * rows * count:
        return _encode_by_hash(pa.chunked_array([c.cast(pa.int64()) for c in chunks]), count)
    used = np.zeros(most - least + 1, bool)
    for array in arrays:
        used[array.astype(np.int64) - least] = True
    places = np.cumsum(used, dtype=place_type(len(used))) - 1
    codes, done = np.empty((rows, count), places.dtype), 0
    for array in arrays:
        column, row = divmod(done, rows)
        codes[row : row + len(array), column] = places.take(array.astype(np.int64) - least)
        done += len(array)
    return pa.array(np.flatnonzero(used) + least).cast(pa.large_string()), codes


def _encode_by_hash(values: Any, count: int) -> tuple[Strings, Ints]:
    encoded = pc.dictionary_encode(values)
    if not len(encoded):
        return pa.array([], pa.large_string()), np.empty((0, count), np.int64)
    codes = np.concatenate([np.asarray(chunk.indices) for chunk in encoded.chunks])
    ids = encoded.chunks[-1].dictionary.cast(pa.large_string())
    return ids, np.ascontiguousarray(codes.reshape(count, -1).T)
