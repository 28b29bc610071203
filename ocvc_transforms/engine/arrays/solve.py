"""The online algorithms over a whole graph held in arrays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.algorithms.kernel import Kernel, needs_of
from ocvc_transforms.algorithms.rounding import draw_rank_key, draw_threshold
from ocvc_transforms.engine.arrays.inputs import adjacency_columns, side_column, view, weight_column
from ocvc_transforms.engine.arrays.sweep import Sweep
from ocvc_transforms.engine.options import Options
from ocvc_transforms.errors import OptionError
from ocvc_transforms.native.columns import Ints, Longs, Octets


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
    cover: str = "paper",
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
        seed: Draws the rounding threshold and the ranks, as for a graph with the id ``"graph"``
            whose vertices have the ids ``"0"``, ``"1"`` and so on.
        threshold: The rounding threshold itself. Without either, one is drawn at random.
        cover: As for ``PrimalDual``.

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
    function = resolve_allocation(allocation)
    options = Options(algorithm, function, matching, seed, threshold, cover=cover)
    check_decides_arrivals(options)
    if function.one_sided and sides is None:
        raise OptionError("a one-sided allocation needs sides")
    starts, listed = adjacency_columns(indptr, indices)
    solution, _ = solve_columns(options, "graph", starts, listed, weights, sides)
    return solution


def check_decides_arrivals(options: Options) -> None:
    """Arrays are decided a vertex at a time, so a rule that waits for a round has no place here."""
    if needs_of(options.algorithm, options.matching, options.cover).rounds:
        raise OptionError(
            "rounds decide edges together, and here a graph is revealed a vertex at a time: "
            "pass the graph or the matrix to solve_edges"
        )


def solve_columns(
    options: Options,
    graph_id: str,
    starts: Longs,
    listed: Ints,
    weights: ArrayLike | None,
    sides: ArrayLike | None,
    ids: pa.Array | None = None,
) -> tuple[ArraySolution, int]:
    """The solution for lists that are known to be sound, and the number of edges.

    Only ranks read ``ids``. By default they are the vertices' numbers.
    """
    kernel, vertices = _kernel(options.with_seed(), graph_id.encode()), starts.size - 1
    weighed = weight_column(weights, vertices, kernel.whole_weights)
    sweep = Sweep(starts, listed, weighed, side_column(sides, vertices))
    if kernel.ranked and vertices:
        named = (pa.array(np.arange(vertices)) if ids is None else ids).cast(pa.large_string())
        _, offsets, text = named.buffers()
        sweep.name_vertices(Longs(offsets[8 * named.offset :]), Octets(text))
    has_infinity = bool(np.isinf(view(weighed, np.float64)).any())
    sweep.run(kernel, has_infinity or sides is not None, options.function.one_sided)
    solution = ArraySolution(
        levels=view(sweep.levels, np.float64),
        potentials=view(kernel.potential, np.float64),
        cover=view(kernel.covered, np.bool_),
        loads=view(kernel.load, np.float64),
        matched_newcomers=view(sweep.matched_newcomers, np.int32),
        matched_neighbors=view(sweep.matched_neighbors, np.int32),
        amounts=view(sweep.amounts, np.float64),
        cover_cost=kernel.cover_cost,
        integral_cover_cost=kernel.integral_cover_cost,
        matching_value=kernel.matching_value,
        lower_bound=kernel.lower_bound(),
        guarantee=kernel.guarantee(),
        threshold=None if sides is None or kernel.greedy else kernel.threshold,
    )
    return solution, sweep.edges


def _kernel(options: Options, graph_id: bytes) -> Kernel:
    threshold = options.threshold or draw_threshold(options.seed or 0, graph_id)
    rank_key = draw_rank_key(options.seed, threshold, graph_id)
    rules = options.algorithm, options.function, options.matching
    return Kernel(*rules, threshold, options.cover, rank_key)
