"""A caller's arrays, checked and copied into columns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocvc_transforms.algorithms.ledger import LEFT, NO_SIDE, RIGHT
from ocvc_transforms.engine.events.checks import weight_faults
from ocvc_transforms.errors import InputError
from ocvc_transforms.native.columns import Column, Floats, Ints, Longs, Octets

MAX_VERTICES = 2**31 - 2


def adjacency_columns(indptr: ArrayLike, indices: ArrayLike) -> tuple[Longs, Ints]:
    """The compiled loop checks no index, so it gets private copies, checked once copied."""
    starts = Longs(_raw(_vector("indptr", indptr, "iu", "integers"), np.int64))
    ends, vertices = view(starts, np.int64), starts.size - 1
    given = _vector("indices", indices, "iu", "integers")
    if vertices < 0 or ends[0] != 0 or ends[-1] != len(given) or (ends[1:] < ends[:-1]).any():
        raise InputError(f"indptr must run from 0 to len(indices) = {len(given)} and never fall")
    if vertices > MAX_VERTICES:
        raise InputError(f"a graph can have at most {MAX_VERTICES} vertices, not {vertices}")
    if given.dtype != np.int32:
        _check_range(given, vertices)  # Before narrowing wraps a large number round.
    listed = Ints(_raw(given, np.int32))
    _check_range(view(listed, np.int32), vertices)
    return starts, listed


def _check_range(indices: NDArray[Any], vertices: int) -> None:
    if len(indices) and (indices.min() < 0 or indices.max() >= vertices):
        at = np.flatnonzero((indices < 0) | (indices >= vertices))[0]
        raise InputError(f"indices[{at}] is {indices[at]}, but there are {vertices} vertices")


def weight_column(weights: ArrayLike | None, vertices: int, whole: bool) -> Floats:
    if weights is None:
        return Floats(_raw(np.ones(vertices), np.float64))
    column = Floats(_raw(_vector("weights", weights, "biuf", "numbers", vertices), np.float64))
    values = view(column, np.float64)
    for is_wrong, _, problem in weight_faults(values):
        for at in np.flatnonzero(is_wrong)[:1]:
            raise InputError(f"weights[{at}] {problem.format(values[at])}")
    if whole and len(wrong := np.flatnonzero(values != np.floor(values))):
        raise InputError(
            f"weights[{wrong[0]}] is {values[wrong[0]]}, but matching 'integral' needs whole ones"
        )
    return column


def side_column(sides: ArrayLike | None, vertices: int) -> Octets:
    if sides is None:
        return Octets(bytes([NO_SIDE]) * vertices)
    given = _vector("sides", sides, "biuUO", "0 and 1, or 'LEFT' and 'RIGHT'", vertices)
    if given.dtype.kind in "UO":
        names = np.char.upper(given.astype(str))
        left, right = np.isin(names, ["0", "LEFT"]), np.isin(names, ["1", "RIGHT"])
    else:
        left, right = given == 0, given == 1
    wrong = np.flatnonzero(~(left | right))
    if len(wrong):
        raise InputError(
            f"sides[{wrong[0]}] is {given[wrong[0]]}, but sides must be 0 and 1,"
            " or 'LEFT' and 'RIGHT'"
        )
    return Octets(_raw(np.where(left, LEFT, RIGHT), np.uint8))


def _vector(
    name: str, values: ArrayLike, kinds: str, wanted: str, length: int | None = None
) -> NDArray[Any]:
    try:
        vector = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a flat array of {wanted}") from error
    if vector.ndim != 1 or (len(vector) and vector.dtype.kind not in kinds):
        raise InputError(
            f"{name} must be a flat array of {wanted}, not {vector.dtype} of shape {vector.shape}"
        )
    if length is not None and len(vector) != length:
        raise InputError(f"{name} has {len(vector)} items, but there are {length} vertices")
    return vector


def _raw(vector: NDArray[Any], dtype: type) -> memoryview:
    return np.ascontiguousarray(vector, dtype).data


def view(column: Column, dtype: type) -> NDArray[Any]:
    return np.frombuffer(column.store, dtype, column.size)
