"""The online algorithms over a whole graph held in arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.algorithms.kernel import MAX_FINITE_WEIGHT, Kernel
from ocvc_transforms.algorithms.ledger import LEFT, NO_SIDE, RIGHT
from ocvc_transforms.algorithms.rounding import draw_threshold
from ocvc_transforms.engine.arrays.sweep import Sweep
from ocvc_transforms.engine.options import Options
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.native.columns import Column, Floats, Ints, Longs, Octets

MAX_VERTICES = 2**31 - 2


@dataclass(frozen=True, eq=False)
class ArraySolution:
    """What :func:`solve_arrays` decided. The first four arrays have an item per vertex.

    Attributes:
        levels: The water level at each arrival.
        potentials: The fractional cover.
        cover: Whether each vertex is in the integral cover.
        loads: How much of each vertex is matched.
        matched_newcomers: The later end of each edge that has a positive amount.
        matched_neighbors: Its earlier end.
        amounts: Its amount.
        lower_bound: No cover costs less than this.
        guarantee: ``cover_cost`` is at most this times the optimum, on any input.
        threshold: Where potentials were rounded, or None if local ratio chose ``cover``.
    """

    levels: NDArray[np.float64]
    potentials: NDArray[np.float64]
    cover: NDArray[np.bool_]
    loads: NDArray[np.float64]
    matched_newcomers: NDArray[np.int32]
    matched_neighbors: NDArray[np.int32]
    amounts: NDArray[np.float64]
    cover_cost: float
    integral_cover_cost: float
    matching_value: float
    lower_bound: float
    guarantee: float
    threshold: float | None


def solve_arrays(
    indptr: ArrayLike,
    indices: ArrayLike,
    weights: ArrayLike | None = None,
    sides: ArrayLike | None = None,
    *,
    algorithm: str = "primal-dual",
    allocation: str | Allocation | Callable[[float], float] = "general",
    matching: str = "paper",
    seed: int | None = None,
    threshold: float | None = None,
) -> ArraySolution:
    """Run an online algorithm on a graph whose vertices 0, 1, 2, ... arrive in that order.

    Vertex v lists ``indices[indptr[v]:indptr[v + 1]]``, as in a SciPy CSR matrix. An edge may be
    listed by either end or both, in any order and more than once: its later end reveals it.
    The decisions are those of the Beam transforms. Time and memory are linear in the input,
    but for sorting each row.

    Args:
        indptr: Where each vertex's list starts, and then where the last one ends.
        indices: The lists, end to end.
        weights: Cover cost and matching capacity, 1 by default. Infinity is never covered.
        sides: For a bipartite graph, 0 or ``"LEFT"`` and 1 or ``"RIGHT"`` for each vertex.
        algorithm: ``"primal-dual"``, ``"greedy-allocation"`` or ``"greedy"``.
        allocation: As for ``PrimalDual``.
        matching: As for ``PrimalDual``.
        seed: Draws the rounding threshold, as for a graph with the id ``"graph"``.
        threshold: The rounding threshold itself. Without either, one is drawn at random.

    Raises:
        InputError: The arrays do not describe such a graph, or an edge cannot be applied.
        OptionError: An option is wrong.

    Examples:
        >>> triangle = solve_arrays([0, 0, 1, 3], [0, 0, 1])
        >>> triangle.potentials.round(3).tolist(), round(triangle.matching_value, 3)
        ([0.708, 0.708, 0.292], 0.899)

    References:
        Wang and Wong, "Online Vertex Cover and Matching: Beating the Greedy Algorithm".
    """
    function, seed = resolve_allocation(allocation), int(seed) if isinstance(seed, bool) else seed
    options = Options(algorithm, function, matching, seed, threshold).with_seed()
    threshold = options.threshold or draw_threshold(options.seed or 0, b"graph")
    kernel = Kernel(algorithm, function, matching, threshold)
    if function.one_sided and sides is None:
        raise OptionError("a one-sided allocation needs sides")
    starts, listed = _adjacency(indptr, indices)
    weight_column = _weights(weights, starts.size - 1)
    sweep = Sweep(starts, listed, weight_column, _sides(sides, starts.size - 1))
    has_infinity = bool(np.isinf(_view(weight_column, np.float64)).any())
    sweep.run(kernel, has_infinity or sides is not None, function.one_sided)
    return ArraySolution(
        levels=_view(sweep.levels, np.float64),
        potentials=_view(kernel.potential, np.float64),
        cover=_view(kernel.covered, np.bool_),
        loads=_view(kernel.load, np.float64),
        matched_newcomers=_view(sweep.matched_newcomers, np.int32),
        matched_neighbors=_view(sweep.matched_neighbors, np.int32),
        amounts=_view(sweep.amounts, np.float64),
        cover_cost=kernel.cover_cost,
        integral_cover_cost=kernel.integral_cover_cost,
        matching_value=kernel.matching_value,
        lower_bound=kernel.lower_bound(),
        guarantee=kernel.guarantee(),
        threshold=None if sides is None or algorithm == "greedy" else kernel.threshold,
    )


def _adjacency(indptr: ArrayLike, indices: ArrayLike) -> tuple[Longs, Ints]:
    """The compiled loop checks no index, so it gets private copies, checked once copied."""
    starts = Longs(_raw(_vector("indptr", indptr, "iu", "integers"), np.int64))
    ends, vertices = _view(starts, np.int64), starts.size - 1
    given = _vector("indices", indices, "iu", "integers")
    if vertices < 0 or ends[0] != 0 or ends[-1] != len(given) or (ends[1:] < ends[:-1]).any():
        raise InputError(f"indptr must run from 0 to len(indices) = {len(given)} and never fall")
    if vertices > MAX_VERTICES:
        raise InputError(f"a graph can have at most {MAX_VERTICES} vertices, not {vertices}")
    if given.dtype != np.int32:
        _check_range(given, vertices)  # Before narrowing wraps a large number round.
    listed = Ints(_raw(given, np.int32))
    _check_range(_view(listed, np.int32), vertices)
    return starts, listed


def _check_range(indices: NDArray[Any], vertices: int) -> None:
    if len(indices) and (indices.min() < 0 or indices.max() >= vertices):
        at = np.flatnonzero((indices < 0) | (indices >= vertices))[0]
        raise InputError(f"indices[{at}] is {indices[at]}, but there are {vertices} vertices")


def _weights(weights: ArrayLike | None, vertices: int) -> Floats:
    if weights is None:
        return Floats(_raw(np.ones(vertices), np.float64))
    column = Floats(_raw(_vector("weights", weights, "biuf", "numbers", vertices), np.float64))
    values = _view(column, np.float64)
    wrong = np.flatnonzero(~((values >= 0) & (values <= MAX_FINITE_WEIGHT) | (values == np.inf)))
    if len(wrong):
        raise InputError(
            f"weights[{wrong[0]}] is {values[wrong[0]]}, but a weight must be"
            f" from 0 to {MAX_FINITE_WEIGHT:g}, or infinity"
        )
    return column


def _sides(sides: ArrayLike | None, vertices: int) -> Octets:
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


def _view(column: Column, dtype: type) -> NDArray[Any]:
    return np.frombuffer(column.store, dtype, column.size)
