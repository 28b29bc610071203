"""The graphs that a table of events reveals, worked out without the engine or the algorithms."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ocvc_transforms.analysis.optimum import fractional_optima
from ocvc_transforms.analysis.verify.presence import NEVER, Presence
from ocvc_transforms.analysis.verify.replay_events import (
    DEPARTURE,
    EDGE,
    LEFT,
    NO_SIDE,
    Fates,
    Floats,
    Ints,
    Referee,
    Terms,
    decide_fates,
    numbers,
    run_starts,
)
from ocvc_transforms.engine.events import Reason


class Edges(NamedTuple):
    moments: Ints
    newcomers: Ints
    neighbors: Ints


class Replay:
    """Every graph's moments, vertices and accepted edges, as arrays over all graphs.

    A *moment* is an applied ARRIVAL or EDGE event, which has a decision. Moments and vertices are
    numbered graph by graph, in order. An id that departs and arrives again is two vertices.

    An edge's newcomer is the end whose arrival reveals it. A late edge has none, so its moment's
    subject stands in. Edges are sorted by ``edge_keys``, which puts the late ones last.
    """

    def __init__(self, fates: Fates, presence: Presence, terms: Terms) -> None:
        self.events, self.fates, self.terms = fates.events, fates, terms
        self.graph_ids: list[str] = fates.graph_ids.to_pylist()
        self.sided, self.departures = presence.sided, presence.departures
        self.applied = presence.applied

        self.rows, self.positions = np.asarray(presence.rows), np.asarray(presence.positions)
        self.subjects = np.asarray(presence.subjects)
        self.moment_count = len(self.rows)
        self.moment_graphs = fates.graphs[self.rows]
        self.starts = np.searchsorted(self.moment_graphs, np.arange(len(self.graph_ids) + 1))
        self.connects = fates.kinds[self.rows] == EDGE
        self.sequences = self.events["sequence"].take(self.rows)
        self.is_saved = self.rows >= fates.first_saved

        self.born, self.names = np.asarray(presence.born), np.asarray(presence.names)
        self.size = len(self.born)
        self.graphs, self.sides = self.moment_graphs[self.born], np.asarray(presence.sides)
        # Named only as a neighbour, by the EDGE event with which it arrives.
        self.implicit = self.subjects[self.born] != np.arange(self.size)
        rows = self.rows[self.born]
        self.weights = np.where(self.implicit, fates.neighbor_weights[rows], fates.weights[rows])
        self.named_at = np.asarray(presence.named_at)
        self.vertex_ids = pa.chunked_array([fates.names.ids.take(self.names)])
        self._by_name = np.sort(self.names * self.size + np.arange(self.size))
        self._leaves, self.gone = np.asarray(presence.leaves), np.asarray(presence.gone)

        new, old = np.asarray(presence.new_edges).reshape(-1, 2).T
        moments, late = np.asarray(presence.late_edges).reshape(-1, 2).T
        keys = [new * self.size + old, (self.size + moments) * self.size + late]
        self._refuse_edges(distinct(keys + self._reveal_listed_edges()), terms.one_sided)
        # By moment, the last one of its round. Without rounds, itself.
        self.decided_at = np.arange(self.moment_count)
        if terms.every not in (None, 0) and self.moment_count:
            firsts = self._round_starts(np.asarray(presence.moments_before))
            self.decided_at = firsts[np.searchsorted(firsts, self.decided_at, side="right")] - 1

    def optima(self) -> Floats:
        """Each graph's exact fractional optimum, in the order of ``graph_ids``."""
        return fractional_optima(
            self.weights, self.newcomers, self.neighbors, self.graphs, len(self.graph_ids)
        )

    def saved(self, name: str) -> NDArray[Any]:
        """By vertex, a column of the saved graphs' vertices, with zero for a new vertex."""
        column = np.asarray(self.terms.start.vertices[name])
        rows = self.rows[self.born] - self.fates.first_saved
        values = np.zeros(self.size, column.dtype)
        values[rows >= 0] = column[rows[rows >= 0]]
        return values

    def count_by_graph(self, graphs: Ints) -> Ints:
        return np.bincount(graphs, minlength=len(self.graph_ids))

    def find_vertices(self, ids: pa.ChunkedArray, moments: Ints) -> Ints:
        """The vertex that each id names just after each moment, or -1."""
        names = numbers(pc.index_in(ids, self.fates.names.ids))
        latest = np.searchsorted(self.born, moments, side="right") - 1
        found = self._present(names, latest)[0]
        found[self.gone[found] <= moments] = -1
        return found

    def edge_key(self, moments: Ints, newcomers: Ints, neighbors: Ints) -> Ints:
        """What ``edge_keys`` holds if that moment reveals that edge; otherwise nothing it holds."""
        is_new = self.born[newcomers] == moments
        keys = np.where(is_new, newcomers, self.size + moments) * self.size + neighbors
        fits = (
            (newcomers >= 0) & (neighbors >= 0) & (is_new | (self.subjects[moments] == newcomers))
        )
        return np.where(fits, keys, -1)

    def edges_in_turn(self) -> Ints:
        """The edges as they are decided: a moment's late ones first, and elder neighbours first."""
        if not self.connects.any():
            return np.arange(len(self.neighbors))
        elders = self.names[self.neighbors], self.born[self.neighbors]
        return np.lexsort((*elders, self.newcomers, self.edge_moments))

    def _present(self, names: Ints, latest: Ints) -> tuple[Ints, Ints]:
        """The vertex of each name that is present as ``latest`` arrives, and the next to arrive."""
        if not self.size:
            return np.full(len(names), -1), np.full(len(names), -1)
        after = np.searchsorted(self._by_name, names * self.size + latest, side="right")
        vertices, graphs = self._by_name % self.size, self.graphs[latest]
        past, future = vertices[after - 1], vertices[after % self.size]
        for found, in_time in ((past, past <= latest), (future, future > latest)):
            found[~in_time | (self.names[found] != names) | (self.graphs[found] != graphs)] = -1
        past[self._leaves[past] <= latest] = -1
        return past, future

    def _reveal_listed_edges(self) -> list[Ints]:
        """The keys of the edges that ARRIVAL events list, and that have a second end in time."""
        names = self.fates.names
        vertex_of_row = np.full(len(names.own), -1)
        vertex_of_row[self.rows[~self.connects]] = self.subjects[~self.connects]
        revealed, waiting = [], []
        # In blocks, so that the temporaries stay small.
        listers = np.repeat(vertex_of_row, np.diff(names.starts))
        for start in range(0, len(listers) + 1, 1 << 20):
            block = slice(start, start + (1 << 20))
            counts = listers[block] >= 0
            lister, name = listers[block][counts], names.listed[block][counts]
            present, future = self._present(name, lister)
            now = present >= 0
            later = ~now & (future >= 0) & (future < self._leaves[lister])
            revealed += [(lister * self.size + present)[now], (future * self.size + lister)[later]]
            waiting.append((lister * len(names.ids) + name)[~now & ~later])
        waiters = distinct(waiting) // len(names.ids)
        self.waiting = np.bincount(waiters, minlength=self.size)
        departed = self._leaves[waiters] != NEVER
        self.dropped_edges = self.count_by_graph(self.graphs[waiters[departed]])
        self.pending_edges = self.count_by_graph(self.graphs[waiters[~departed]])
        return revealed

    def _refuse_edges(self, keys: Ints, one_sided: bool) -> None:
        new, old = np.divmod(keys, max(self.size, 1))
        late = new >= self.size
        moments = np.concatenate([self.born[new[~late]], new[late] - self.size])
        new[late] = self.subjects[moments[late]]
        sides, infinite = self.sides.astype(np.int8), np.isinf(self.weights)
        faults = {
            Reason.SELF_LOOP: new == old,
            Reason.SAME_SIDE: (sides[new] == sides[old]) & (sides[new] != NO_SIDE),
            Reason.INFINITE_WEIGHTS: infinite[new] & infinite[old],
            Reason.LEFT_REVEALS_EDGE: (sides[new] == LEFT) & ~late & one_sided,
            Reason.LATE_EDGE: late & one_sided,
        }
        accepted = np.ones(len(keys), bool)
        self.refused_edges: dict[Reason, Edges] = {}
        for reason, fault in faults.items():
            refused = accepted & fault
            self.refused_edges[reason] = Edges(moments[refused], new[refused], old[refused])
            accepted &= ~fault
        self.edge_keys: Ints = keys[accepted]
        self.edge_moments: Ints = moments[accepted]
        self.newcomers: Ints = new[accepted]
        self.neighbors: Ints = old[accepted]
        # Each graph's first moment with a late edge.
        self.first_late = np.full(len(self.graph_ids), NEVER)
        moments = moments[accepted & late]
        np.minimum.at(self.first_late, self.moment_graphs[moments], moments)

    def _round_starts(self, moments_before: Ints) -> Ints:
        """Each round's first moment, and then the number of moments."""
        fates, rows = self.fates, self.fates.ordered
        is_saved = rows >= fates.first_saved
        starts = run_starts(fates.graphs[rows]) | (fates.kinds[rows] == DEPARTURE)
        starts |= is_saved | np.roll(is_saved, 1)
        if not isinstance(self.terms.every, str) and self.terms.every:
            periods = np.where(is_saved, -NEVER, fates.times[rows] // round(self.terms.every * 1e6))
            # An event whose round is over joins the open one.
            starts |= run_starts(highest_so_far(periods, fates.graphs[rows]))
        firsts = distinct([moments_before[starts], np.array([self.moment_count])])

        # A vertex that expires ends a round in which it has a part.
        last_part = np.full(self.size, -1)
        np.maximum.at(last_part, self.subjects, np.arange(self.moment_count))
        for ends in self.newcomers, self.neighbors:
            np.maximum.at(last_part, ends, self.edge_moments)
        left = np.flatnonzero(self.gone != NEVER)
        left = left[last_part[left] >= firsts[np.searchsorted(firsts, self.gone[left]) - 1]]
        cuts = [0]
        for gone, part in sorted(zip(self.gone[left], last_part[left], strict=True)):
            if part >= cuts[-1]:
                cuts.append(gone)
        return distinct([firsts, np.array(cuts)])


def highest_so_far(values: NDArray[Any], groups: Ints) -> NDArray[Any]:
    """The running maximum within each group. Groups must not fall."""
    ladder, ranks = np.unique(values, return_inverse=True)
    return np.take(ladder, np.maximum.accumulate(groups * len(ladder) + ranks) % len(ladder))


def distinct(parts: list[Ints]) -> Ints:
    values = np.concatenate(parts)
    values.sort()
    return values[run_starts(values)]


def replay(events: pa.Table, *, referee: Referee | None = None, **terms: Any) -> Replay:
    """Reveal the graphs of an event table, in O(m log m) time for m listed neighbours.

    Of events that compete for one place the first wins, unless ``referee`` ranks them otherwise.
    Under delivery order, the table's order is the order. ``terms`` are the fields of ``Terms``.
    """
    settled = Terms(**terms)
    fates = decide_fates(events, settled, referee)
    return Replay(fates, Presence(fates, settled), settled)
