"""Decoded values as a column of a table, whatever mix of types they are."""

from decimal import Decimal
from typing import Any

import pyarrow as pa


def is_single(*values: Any) -> bool:
    """Whether each is null, a number or valid text: what a cell of a CSV file could hold."""
    for value in values:
        if isinstance(value, bool | dict | list):
            return False
        if isinstance(value, str) and not value.isascii():
            try:
                value.encode()
            except UnicodeError:
                return False
    return True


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
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return value if isinstance(value, bytes) else str(value).encode(errors="surrogatepass")
