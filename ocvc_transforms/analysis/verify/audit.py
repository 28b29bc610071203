"""What the checks share: a result laid beside the replay of its input, and a way to object."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.verify.replay import Replay, distinct
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints, Mask, numbers, truths
from ocvc_transforms.formats.results.state_tables import SavedTables

# Sums taken in another order differ by rounding. This is relative, so light vertices count too.
TOLERANCE = 1e-9
_TINY = 1e-300
_LONGEST_ID = 60


class ViolationError(Exception):
    """The result breaks a promise. The message names the first offender."""


def quoted(text: str | None) -> str:
    """An id for a message: short, and with control characters spelled out."""
    if text is not None and len(text) > _LONGEST_ID:
        return f"{text[:_LONGEST_ID]!r}..."
    return repr(text)


def require(holds: Mask, complaint: Callable[[int], str]) -> None:
    if not holds.all():
        raise ViolationError(complaint(int(np.argmin(holds))))


def at_most(value: Floats, limit: Floats) -> Mask:
    return value <= limit * (1 + TOLERANCE) + _TINY


def close(value: Floats, expected: Floats) -> Mask:
    return at_most(value, expected) & at_most(expected, value)


def same(ours: pa.ChunkedArray, theirs: pa.ChunkedArray) -> Mask:
    return truths(pc.equal(ours, theirs)) | (truths(ours.is_null()) & truths(theirs.is_null()))


def floats(table: pa.Table, name: str) -> Floats:
    """A column in which null is NaN, so that it fails every comparison."""
    return np.asarray(table[name].fill_null(np.nan))


def find(keys: Ints, wanted: Ints) -> Ints:
    """The last place of each wanted value in sorted ``keys``, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    places = np.searchsorted(keys, wanted, side="right") - 1
    return np.where(keys[places] == wanted, places, -1)


@dataclass
class Audit:
    """A result's tables, options and saved state, and the graphs that its input reveals."""

    replay: Replay
    tables: dict[str, pa.Table]
    options: Mapping[str, Any]
    saved: SavedTables

    @property
    def is_integral(self) -> bool:
        """Whether the algorithm decides in whole vertices, with no allocation and no threshold."""
        return self.options["algorithm"] in ("greedy", "rounds")

    def graph(self, graph: int) -> str:
        return f"graph {quoted(self.replay.graph_ids[graph])}"

    def name(self, vertex: int) -> str:
        return quoted(self.replay.vertex_ids[vertex].as_py())

    def event(self, moment: int, vertex: int | None = None) -> str:
        replay = self.replay
        place = f"position {replay.positions[moment]}"
        if replay.is_saved[moment]:
            place = "the state that it resumed"
        elif self.options["order"] == "sequence":
            place = f"sequence {replay.sequences[moment].as_py()}"
        name = self.name(replay.subjects[moment] if vertex is None else vertex)
        return f"{self.graph(replay.moment_graphs[moment])}, {place}, vertex {name}"

    def arrival(self, vertex: int) -> str:
        return self.event(self.replay.born[vertex], vertex)

    def edge(self, edge: int) -> str:
        replay = self.replay
        event = self.event(replay.edge_moments[edge], replay.newcomers[edge])
        return f"{event}: the edge to {self.name(replay.neighbors[edge])}"

    def agree(
        self, what: str, stated: Floats, derived: Floats, where: Callable[[int], str]
    ) -> None:
        require(
            close(stated, derived),
            lambda i: f"{where(i)}: {what} is {stated[i]:.12g}, not {derived[i]:.12g}",
        )

    def graphs_of(self, output: str) -> Ints:
        ids = self.tables[output]["graph_id"]
        graphs = numbers(pc.index_in(ids, self.replay.fates.graph_ids))
        # A graph file that was renamed since the run gives its graph another id.
        known = self.replay.graph_ids
        hint = f", whose graph is {quoted(known[0])}" if len(known) == 1 else ""
        require(
            graphs >= 0,
            lambda i: f"graph {quoted(ids[i].as_py())} is in {output} but not in the input{hint}",
        )
        return graphs

    def by_event(self, output: str) -> tuple[pa.Table, Ints]:
        """An output in the order of the events, and the moment that each record belongs to."""
        replay, table = self.replay, self.tables[output]
        graphs, positions = self.graphs_of(output), numbers(table["position"])
        first = replay.fates.at_start("applied")[graphs]
        # A saved vertex's potential has the position at which it arrived, in an earlier run.
        places = positions.clip(first - 1) if output == "potentials" else positions
        span = replay.applied.max(initial=0) + 2
        wanted = graphs * span + places.clip(-1, span - 2)
        moments = find(replay.moment_graphs * span + replay.positions, wanted)
        require(
            (moments >= 0) & ((positions >= first) | (output == "potentials")),
            lambda i: (
                f"{self.graph(graphs[i])}, vertex {quoted(table['vertex_id'][i].as_py())}: its "
                f"record in {output} has position {positions[i]}, where no vertex arrives "
                "and no edge"
            ),
        )
        if (moments[1:] < moments[:-1]).any():
            order = np.argsort(moments, kind="stable")
            table, moments = table.take(order), moments[order]
        if "sequence" in table.column_names:
            self._require_column(output, table, "sequence", replay.sequences, moments)
        return table, moments

    def decisions(self) -> pa.Table:
        """One for each moment, in order."""
        replay = self.replay
        table, moments = self.by_event("decisions")
        subjects = replay.vertex_ids.take(replay.subjects)
        self._require_column("decisions", table, "vertex_id", subjects, moments)
        counts = np.bincount(moments, minlength=replay.moment_count) + replay.is_saved
        require(counts == 1, lambda m: f"{self.event(m)}: {counts[m]} records in decisions, not 1")
        if not len(saved := np.flatnonzero(replay.is_saved)):
            return table
        potentials = replay.saved("potential")[replay.subjects[saved]]
        columns = {"potential": potentials, "water_level": 1 - potentials}
        for name in "cover_cost", "matching_value", "lower_bound":
            columns[name] = replay.fates.at_start(name)[replay.moment_graphs[saved]]
        table = pa.concat_tables([table, pa.table(columns)], promote_options="default")
        return table.take(np.argsort(np.append(moments, saved)))

    def potentials(self) -> pa.Table:
        """One for each vertex, in order."""
        replay = self.replay
        table, moments = self.by_event("potentials")
        ids = table["vertex_id"]
        vertices = replay.find_vertices(ids, moments)
        arrivals = np.where(
            replay.is_saved[replay.born], replay.saved("position"), replay.positions[replay.born]
        )
        require(
            (vertices >= 0) & (arrivals[vertices] == numbers(table["position"])),
            lambda i: (
                f"{self.event(moments[i])}: potentials has {quoted(ids[i].as_py())} at this "
                "position, where it does not arrive"
            ),
        )
        counts = np.bincount(vertices, minlength=replay.size)
        require(
            counts == 1, lambda v: f"{self.arrival(v)}: {counts[v]} records in potentials, not 1"
        )
        return table.take(np.argsort(vertices, kind="stable"))

    def involved(self, ids: pa.ChunkedArray, moments: Ints, role: str) -> Ints:
        """The vertex with each id, which its moment or round must name first or give an edge."""
        replay = self.replay
        vertices = replay.find_vertices(ids, moments)
        has_edge = find(self._ends, replay.decided_at[moments] * replay.size + vertices) >= 0
        require(
            (vertices >= 0) & (has_edge | (vertices == replay.subjects[moments])),
            lambda i: (
                f"{self.event(moments[i])}: {quoted(ids[i].as_py())} is {role}, "
                "but this event reveals no accepted edge to it"
            ),
        )
        return vertices

    @cached_property
    def _ends(self) -> Ints:
        replay = self.replay
        decided_at = replay.decided_at[replay.edge_moments]
        others = replay.implicit[replay.newcomers] | (decided_at != replay.edge_moments)
        moments = decided_at * replay.size
        return distinct([moments + replay.neighbors, (moments + replay.newcomers)[others]])

    def by_vertex(self, vertices: Ints, amounts: Floats) -> Floats:
        return np.bincount(vertices, amounts, self.replay.size).astype(np.float64)

    def by_moment(self, moments: Ints, amounts: Floats) -> Floats:
        return np.bincount(moments, amounts, self.replay.moment_count).astype(np.float64)

    def running(self, total: str, gains: Floats) -> Floats:
        """A total after each moment's round, counted on from its saved value."""
        replay = self.replay
        # Graph by graph: one sum over all would drown the light graphs.
        parts = np.split(np.where(replay.is_saved, 0, gains), replay.starts[1:-1])
        sums = np.concatenate([part.cumsum() for part in parts])[replay.decided_at]
        return np.asarray(sums + replay.fates.at_start(total)[replay.moment_graphs])

    def last(self, total: str, decisions: pa.Table) -> Floats:
        """Each graph's total in its last decision, or what it started with."""
        starts, totals = self.replay.starts, np.append(floats(decisions, total), 0)
        return np.where(
            np.diff(starts) > 0, totals[starts[1:] - 1], self.replay.fates.at_start(total)
        )

    def _require_column(
        self, output: str, table: pa.Table, name: str, truth: pa.ChunkedArray, moments: Ints
    ) -> None:
        require(
            same(table[name], truth.take(moments)),
            lambda i: (
                f"{self.event(moments[i])}: its record in {output} has {name} "
                f"{table[name][i].as_py()!r:.{_LONGEST_ID}}"
            ),
        )
