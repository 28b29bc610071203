"""Decoded values as a column of a table, whatever mix of types they are."""

import re
from decimal import Decimal
from typing import Any

import pyarrow as pa

_SURROGATE = re.compile("[\ud800-\udfff]")


def is_single(value: Any) -> bool:
    """Whether a cell of a CSV file could hold it: no list, no record and no broken text."""
    if isinstance(value, str):
        return value.isascii() or not _SURROGATE.search(value)
    return not isinstance(value, dict | list)


def column_of(values: list[Any]) -> pa.Array:
    """In the values' own type where they have one. Else as text, or as bytes if that is invalid."""
    if len(set(map(type, values)) - {type(None)}) <= 1:
        try:
            column = pa.array(values)
            if not pa.types.is_nested(column.type):
                return column
        except (OverflowError, TypeError, ValueError):
            pass
    spelled = pa.array(
        [None if value is None else _spelled(value) for value in values], pa.binary()
    )
    try:
        return spelled.cast(pa.string())
    except pa.ArrowInvalid:
        return spelled


def _spelled(value: Any) -> bytes | None:
    if isinstance(value, float | Decimal) and value != value:
        return None
    if isinstance(value, bool):
        return b"true" if value else b"false"
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return value if isinstance(value, bytes) else str(value).encode(errors="surrogatepass")
