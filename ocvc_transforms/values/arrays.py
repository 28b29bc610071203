"""Columns of values: their types, and how a reader of single values is applied to them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.errors import InputError

Int64s: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Strings: TypeAlias = Any  # A pyarrow array of strings, chunked or not.


class Origin(Protocol):
    """The file that a column comes from. It is told what was assumed, and words the errors."""

    options: Any  # With the user's date_order, decimal and missing.

    def note(self, text: str) -> None: ...

    def error(self, message: str, line: int | np.int64 | None = None) -> InputError: ...

    def refuse(self, bad: Mask, lines: Int64s, message: str, cells: Any = None) -> None: ...


def as_mask(flags: Any) -> Mask:
    """Arrow's booleans as NumPy's, with False for null."""
    return np.array(pc.fill_null(flags, False), dtype=bool)


def matches(texts: Strings, pattern: str) -> Mask:
    """Which texts the pattern matches whole, in any letter case."""
    return as_mask(pc.match_substring_regex(texts, f"(?i)^(?:{pattern})$"))


def shown(value: object) -> str:
    """A value from the file, quoted and short enough for a message."""
    text = repr(value.as_py() if isinstance(value, pa.Scalar) else value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def counted(count: int | np.integer[Any], noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def read_column(
    column: Any, read: Callable[[Any], Any], kind: pa.DataType, in_bulk: Callable[[Any], Any]
) -> tuple[pa.Array, dict[int, Exception]]:
    """What ``read`` makes of each value of an array or list, and by row the errors it raised.

    ``in_bulk`` is its short cut for an array. It gives null for each value that needs a closer
    look, or None if they all do.
    """
    known, rows = None, np.arange(len(column))
    if not isinstance(column, list):
        with suppress(pa.ArrowInvalid):
            is_empty = column.null_count == len(column)
            known = pa.nulls(len(column), kind) if is_empty else in_bulk(column)
        if known is not None and known.null_count == column.null_count:
            return known.cast(kind), {}
        if known is not None:
            rows = rows[as_mask(known.is_null())]
        column = python_values(column if known is None else column.take(rows))
    values, errors = [None] * len(rows), {}
    for place, value in enumerate(column):
        try:
            values[place] = None if value is None else read(value)
        except Exception as error:  # Also from a value's own methods.
            errors[int(rows[place])] = error
    if known is None:
        return pa.array(values, kind), errors
    places = np.arange(len(known))
    places[rows] = len(known) + np.arange(len(rows))
    return pa.concat_arrays([known.cast(kind), pa.array(values, kind)]).take(places), errors


def python_values(column: Any) -> list[Any]:
    """The values, with Ellipsis for each that Python cannot hold, such as a date past 9999."""
    try:
        return column if isinstance(column, list) else list(column.to_pylist())
    except (ArithmeticError, ValueError):
        if len(column) == 1:
            return [...]
        return [python_values(column[row : row + 1])[0] for row in range(len(column))]
