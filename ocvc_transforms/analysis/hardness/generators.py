"""Random and hard instances as event tables, made a piece at a time in bounded memory."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.analysis.hardness.arguments import require_count
from ocvc_transforms.engine.events import MAX_NEIGHBORS, Kind, Side
from ocvc_transforms.engine.events.tables import event_table
from ocvc_transforms.errors import OptionError

Sides = Literal["none", "two-sided", "one-sided"]
_Numbers = NDArray[np.int64]

# Events plus neighbours in one table: about 20 MB.
_TABLE_SIZE = 1 << 20
_SIDE_NAMES = pa.array([Side.LEFT.value, Side.RIGHT.value])
_KIND_NAMES = pa.array([Kind.ARRIVAL.value, Kind.DEPARTURE.value])


def random_events(
    arrivals: int,
    *,
    graphs: int = 1,
    neighbors: int = 10,
    skew: float = 2.0,
    sides: Sides = "none",
    weighted: bool = False,
    lifetime: int | None = None,
    seed: int = 0,
) -> Iterator[pa.Table]:
    """Yield tables that hold ``arrivals`` arrivals in all, dealt in turn to ``graphs`` graphs.

    Each arrival lists ``neighbors`` distinct earlier vertices, or all of them while there are
    fewer. Time is linear in the output; memory does not depend on ``arrivals`` or ``graphs``.

    Args:
        skew: How strongly older vertices are preferred. 1 is uniform. 2 gives the expected
            degrees of preferential attachment, and more gives larger hubs.
        sides: With ``"two-sided"``, left and right vertices take turns. ``"one-sided"`` is the
            same, but left vertices arrive without edges.
        weighted: Draw weights from the standard log-normal distribution. Otherwise they are 1.
        lifetime: A vertex departs after this many later arrivals in its graph.
        seed: Equal arguments give equal events.

    >>> [table] = random_events(6, graphs=2)
    >>> table["graph_id"].to_pylist()
    ['g0', 'g1', 'g0', 'g1', 'g0', 'g1']
    >>> table["neighbors"].to_pylist()
    [[], [], ['v0'], ['v0'], ['v0', 'v1'], ['v0', 'v1']]
    """
    require_count("arrivals", arrivals)
    require_count("graphs", graphs, least=1)
    require_count("neighbors", neighbors, most=MAX_NEIGHBORS)
    require_count("seed", seed)
    if lifetime is not None:
        require_count("lifetime", lifetime, least=1)
    if not 1 <= skew < math.inf:
        raise OptionError(f"skew must be a finite number, 1 or more, not {skew!r}")
    if sides not in get_args(Sides):
        raise OptionError(f"sides must be one of {', '.join(get_args(Sides))}, not {sides!r}")

    model = _RandomModel(graphs, neighbors, skew, sides, weighted, lifetime or arrivals)
    rng = np.random.default_rng(seed)
    rows = max(1, _TABLE_SIZE // (neighbors + 4))
    return (
        model.table(np.arange(start, min(start + rows, arrivals)), rng)
        for start in range(0, arrivals, rows)
    )


class _RandomModel(NamedTuple):
    graphs: int
    neighbors: int
    skew: float
    sides: Sides
    weighted: bool
    lifetime: int

    def table(self, turns: _Numbers, rng: np.random.Generator) -> pa.Table:
        vertex, graph = np.divmod(turns, self.graphs)
        oldest = np.maximum(0, vertex - self.lifetime)
        degrees, listed = self._draw_neighbors(vertex, oldest, rng)

        # Once a graph is full, each arrival is followed by the departure of its oldest vertex.
        arrival = np.repeat(np.arange(len(turns)), 1 + (vertex >= self.lifetime))
        departs = np.append(False, arrival[1:] == arrival[:-1])
        weights = rng.lognormal(size=len(arrival)) if self.weighted else 1.0
        subject = np.where(departs, oldest[arrival], vertex[arrival])
        columns = {
            "graph_id": _named("g", graph[arrival]),
            "vertex_id": _named("v", subject),
            "sequence": (vertex + oldest)[arrival] + departs,
            "neighbors": _lists(np.where(departs, 0, degrees[arrival]), listed),
            "weight": np.where(departs, 1.0, weights),
            "kind": _KIND_NAMES.take(departs.astype(np.int8)),
        }
        if self.sides != "none":
            columns["side"] = _SIDE_NAMES.take(subject % 2)
        return event_table(**columns)

    def _draw_neighbors(
        self, vertex: _Numbers, oldest: _Numbers, rng: np.random.Generator
    ) -> tuple[_Numbers, _Numbers]:
        # With sides, even vertices are left and odd ones right.
        stride = 1 if self.sides == "none" else 2
        first = oldest + (vertex - 1 - oldest) % stride
        candidates = (vertex - first + stride - 1) // stride
        if self.sides == "one-sided":
            candidates *= vertex % 2
        degrees = np.minimum(candidates, self.neighbors)

        # Sorted draws from a range that is short by degree - 1 become distinct when 0, 1, 2, ...
        # is added to them, so that nothing has to be drawn again.
        ranks = np.arange(degrees.max())
        draws = np.sort(rng.random((len(vertex), len(ranks))), axis=1) ** self.skew
        picks = (draws * (candidates - degrees + 1)[:, None]).astype(np.int64) + ranks
        return degrees, (first[:, None] + stride * picks)[ranks < degrees[:, None]]


def alternation_events(
    phases: Sequence[int], *, density: float = 1.0, seed: int = 0
) -> Iterator[pa.Table]:
    """Yield a k-alternation stream: a bipartite graph whose sides arrive in k + 1 phases.

    ``phases`` counts the offline left vertices, then right ones, then left ones, and so on. An
    arrival is joined to each earlier vertex of the other side with probability ``density``.
    The paper's hard instances for covers (section 6.1) are the complete ones.

    >>> [table] = alternation_events([2, 1, 1])
    >>> table["neighbors"].to_pylist()
    [[], [], ['v0', 'v1'], ['v2']]
    """
    phases = tuple(phases)
    if len(phases) < 2:
        raise OptionError("phases needs two sizes or more: the offline vertices, then each phase")
    for size in phases:
        require_count("each of phases", size, least=1)
    require_count(
        "the size of a side", max(sum(phases[::2]), sum(phases[1::2])), most=MAX_NEIGHBORS
    )
    require_count("seed", seed)
    if not 0 <= density <= 1:
        raise OptionError(f"density must be from 0 to 1, not {density!r}")

    def arrivals() -> Iterator[tuple[Side, _Numbers]]:
        rng = np.random.default_rng(seed)
        phase_of = np.repeat(np.arange(len(phases)), phases)
        for phase, size in enumerate(phases):
            others = np.flatnonzero((phase_of < phase) & (phase_of % 2 != phase % 2))
            for _ in range(size):
                degree = rng.binomial(len(others), density)
                side = Side.RIGHT if phase % 2 else Side.LEFT
                yield side, np.sort(rng.choice(others, degree, replace=False, shuffle=False))

    return _tables("alternation", arrivals())


def triangular_events(size: int, *, alternations: int = 1, seed: int = 0) -> Iterator[pa.Table]:
    """Yield one of the paper's hard instances for matchings (section 6.2).

    With one alternation it is the triangular graph: ``size`` offline vertices, then as many
    arrivals, each with one neighbour fewer than the last. With two it is a complete bipartite
    graph with such a triangle on each side. Both have a perfect matching. ``seed`` decides
    which neighbour is lost each time.

    >>> [table] = triangular_events(3)
    >>> [len(neighbors) for neighbors in table["neighbors"]]
    [0, 0, 0, 3, 2, 1]
    """
    require_count("size", size, least=1, most=MAX_NEIGHBORS)
    require_count("alternations", alternations, least=1, most=2)
    require_count("seed", seed)

    def arrivals() -> Iterator[tuple[Side, _Numbers]]:
        rng = np.random.default_rng(seed)

        def triangle(side: Side, base: _Numbers) -> Iterator[tuple[Side, _Numbers]]:
            shuffled = rng.permutation(base)
            return ((side, np.sort(shuffled[lost:])) for lost in range(size))

        left = np.arange(size)
        yield from [(Side.LEFT, left[:0])] * size
        if alternations == 2:
            yield from [(Side.RIGHT, left)] * size
        yield from triangle(Side.RIGHT, left)
        if alternations == 2:
            yield from triangle(Side.LEFT, left + size)

    return _tables("triangular", arrivals())


def _tables(graph_id: str, arrivals: Iterable[tuple[Side, _Numbers]]) -> Iterator[pa.Table]:
    """Number the arrivals from 0, and gather them into tables of bounded size."""
    start = 0
    for batch in _batches(arrivals):
        vertices = np.arange(start, start + len(batch))
        start += len(batch)
        sides, neighbors = zip(*batch, strict=True)
        degrees = np.array([len(listed) for listed in neighbors])
        yield event_table(
            graph_id=pa.repeat(graph_id, len(batch)),
            vertex_id=_named("v", vertices),
            sequence=vertices,
            neighbors=_lists(degrees, np.concatenate(neighbors)),
            side=[side.value for side in sides],
        )


def _batches(arrivals: Iterable[tuple[Side, _Numbers]]) -> Iterator[list[tuple[Side, _Numbers]]]:
    batch, size = [], 0
    for side, neighbors in arrivals:
        batch.append((side, neighbors))
        size += len(neighbors) + 4
        if size >= _TABLE_SIZE:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _named(prefix: str, numbers: _Numbers) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")


def _lists(lengths: _Numbers, vertices: _Numbers) -> pa.Array:
    offsets = np.append(0, np.cumsum(lengths)).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, _named("v", vertices))
