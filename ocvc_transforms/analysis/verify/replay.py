"""The graphs that a table of events reveals, worked out without the engine or the algorithms."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.optimum import fractional_optima
from ocvc_transforms.analysis.verify.replay_events import (
    ARRIVAL,
    LEFT,
    NO_SIDE,
    Fates,
    Floats,
    Ints,
    Referee,
    decide_fates,
    numbers,
    run_starts,
    truths,
)
from ocvc_transforms.engine.events import Reason


class Replay:
    """Every graph's vertices and accepted edges, as arrays over all graphs.

    Vertices are numbered graph by graph in order of arrival, so a vertex's number also names the
    moment of its arrival. An id that departs and arrives again is two vertices. Edges are sorted
    by ``newcomers``, then by ``neighbors``, which is the order in which they are revealed.
    """

    def __init__(self, events: pa.Table, fates: Fates, one_sided: bool) -> None:
        self.events, self.fates = events, fates
        self.graph_ids: list[str] = fates.graph_ids.to_pylist()
        step_graphs = fates.graphs[fates.steps]
        arrives = fates.kinds[fates.steps] == ARRIVAL
        first_steps = np.searchsorted(step_graphs, np.arange(len(self.graph_ids)))

        self.rows = fates.steps[arrives]
        self.size = len(self.rows)
        self.graphs = step_graphs[arrives]
        self.starts = np.searchsorted(self.graphs, np.arange(len(self.graph_ids) + 1))
        self.positions = np.flatnonzero(arrives) - first_steps[self.graphs]
        self.weights = fates.weights[self.rows]
        self.sides = np.where(fates.sided[self.graphs], fates.sides[self.rows], NO_SIDE)
        self.vertex_ids = events["vertex_id"].take(self.rows)
        self.sequences = events["sequence"].take(self.rows)
        self.departures = self.count_by_graph(step_graphs[~arrives])

        names, listers, listed = self._encode_ids()
        self._names = names[self.rows]
        self._by_name = np.sort(self._names * self.size + np.arange(self.size))
        self._leaves = self._find_departures(names[fates.steps], arrives)
        self._refuse_edges(self._reveal_edges(listers, listed), one_sided)

    def optima(self) -> Floats:
        """Each graph's exact fractional optimum, in the order of ``graph_ids``."""
        return fractional_optima(
            self.weights, self.newcomers, self.neighbors, self.graphs, len(self.graph_ids)
        )

    def count_by_graph(self, graphs: Ints) -> Ints:
        return np.bincount(graphs, minlength=len(self.graph_ids))

    def find_vertices(self, ids: pa.ChunkedArray, moments: Ints) -> Ints:
        """The vertex that each id names just after each moment's arrival, or -1."""
        return self._present(numbers(pc.index_in(ids, self._ids)), moments)[0]

    def _encode_ids(self) -> tuple[Ints, Ints, Ints]:
        """A number for each row's id, and each listed neighbour as (vertex, number of the id)."""
        own, lists = self.events["vertex_id"].fill_null(""), self.events["neighbors"]
        items = pc.list_flatten(lists)
        # With an id always there, there is a chunk to take the dictionary from.
        chunks = [pa.array([""]), *own.chunks, *items.chunks]
        encoded = pc.dictionary_encode(pa.chunked_array(chunks))
        self._ids = encoded.chunks[-1].dictionary
        codes = numbers(pa.chunked_array([chunk.indices for chunk in encoded.chunks]))[1:]
        vertex_of_row = np.full(len(own), -1)
        vertex_of_row[self.rows] = np.arange(self.size)
        listers = np.repeat(vertex_of_row, numbers(pc.list_value_length(lists), null=0))
        counts = (listers >= 0) & truths(items.is_valid())
        return codes[: len(own)].copy(), listers[counts], codes[len(own) :][counts]

    def _find_departures(self, names: Ints, arrives: np.ndarray) -> Ints:
        """For each vertex, the first moment at which it is gone, or past every moment."""
        arrived = np.cumsum(arrives)
        by_name = np.argsort(names, kind="stable")
        departs = np.flatnonzero(~arrives[by_name])
        leaves = np.full(self.size, self.size + 1)
        leaves[arrived[by_name[departs - 1]] - 1] = arrived[by_name[departs]]
        return leaves

    def _present(self, names: Ints, moments: Ints) -> tuple[Ints, Ints]:
        """The vertex of each name that is present at each moment, and the next to arrive."""
        if not self.size:
            return np.full(len(names), -1), np.full(len(names), -1)
        after = np.searchsorted(self._by_name, names * self.size + moments, side="right")
        vertices, graphs = self._by_name % self.size, self.graphs[moments]
        past, future = vertices[after - 1], vertices[after % self.size]
        for found, in_time in ((past, past <= moments), (future, future > moments)):
            found[~in_time | (self._names[found] != names) | (self.graphs[found] != graphs)] = -1
        past[self._leaves[past] <= moments] = -1
        return past, future

    def _reveal_edges(self, listers: Ints, listed: Ints) -> Ints:
        """Each revealed edge once, as ``newcomer * size + neighbor``."""
        revealed, waiting = [], []
        # In blocks, so that the temporaries stay small.
        for start in range(0, len(listers) + 1, 1 << 20):
            lister, name = listers[start : start + (1 << 20)], listed[start : start + (1 << 20)]
            present, future = self._present(name, lister)
            now = present >= 0
            later = ~now & (future >= 0) & (future < self._leaves[lister])
            revealed += [(lister * self.size + present)[now], (future * self.size + lister)[later]]
            waiting.append((lister * len(self._ids) + name)[~now & ~later])
        waiters = _distinct(waiting) // len(self._ids)
        departed = self._leaves[waiters] <= self.size
        self.dropped_edges = self.count_by_graph(self.graphs[waiters[departed]])
        self.pending_edges = self.count_by_graph(self.graphs[waiters[~departed]])
        return _distinct(revealed)

    def _refuse_edges(self, edges: Ints, one_sided: bool) -> None:
        new, old = np.divmod(edges, max(self.size, 1))
        sides, infinite = self.sides.astype(np.int8), np.isinf(self.weights)
        faults = {
            Reason.SELF_LOOP: new == old,
            Reason.SAME_SIDE: (sides[new] == sides[old]) & (sides[new] != NO_SIDE),
            Reason.INFINITE_WEIGHTS: infinite[new] & infinite[old],
            Reason.LEFT_REVEALS_EDGE: (sides[new] == LEFT) & one_sided,
        }
        accepted = np.ones(len(edges), bool)
        self.refused_edges: dict[Reason, tuple[Ints, Ints]] = {}
        for reason, fault in faults.items():
            self.refused_edges[reason] = new[accepted & fault], old[accepted & fault]
            accepted &= ~fault
        self.newcomers: Ints = new[accepted]
        self.neighbors: Ints = old[accepted]


def _distinct(parts: list[Ints]) -> Ints:
    values = np.concatenate(parts)
    values.sort()
    return values[run_starts(values)]


def replay(
    events: pa.Table,
    *,
    order: str = "sequence",
    first_sequence: int = 0,
    one_sided: bool = False,
    referee: Referee | None = None,
) -> Replay:
    """Reveal the graphs of an event table, in O(m log m) time for m listed neighbours.

    Of events that compete for one place the first wins, unless ``referee`` ranks them otherwise.
    """
    fates = decide_fates(events, order, first_sequence, one_sided, referee)
    return Replay(events, fates, one_sided)
