"""The engine without Beam: an arrival at a time, or a whole collection of events."""

from collections.abc import Iterable
from dataclasses import fields
from functools import cached_property
from typing import Any

import pyarrow as pa

from ocvc_transforms.engine.events import Kind, Side, VertexEvent
from ocvc_transforms.engine.events.batch import MISSING, EventBatch
from ocvc_transforms.engine.events.batching import add_if_plain, split_events
from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.engine.events.tables import event_tables
from ocvc_transforms.engine.graph.live import UNLIMITED, LiveGraph
from ocvc_transforms.engine.graph.solver import Solver
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs import records
from ocvc_transforms.engine.outputs.chunks import Chunk, chunks_to_table
from ocvc_transforms.engine.state import journal
from ocvc_transforms.errors import OptionError, StateError


class Outputs:
    """The six outputs, each a list of records that is built when first read."""

    def __init__(self, chunks: list[Chunk], options: Options) -> None:
        self._chunks = chunks
        self.options = options
        self.seed = options.seed

    def table(self, output: str) -> pa.Table:
        """One output as an Arrow table, which is far cheaper than records."""
        if output not in records.RESULT_OUTPUTS:
            names = ", ".join(records.RESULT_OUTPUTS)
            raise OptionError(f"there is no output named {output!r}; choose from {names}")
        return chunks_to_table(output, self._of(output))

    @cached_property
    def decisions(self) -> list[records.Decision]:
        return self._records("decisions")

    @cached_property
    def cover(self) -> list[records.CoverVertex]:
        return self._records("cover")

    @cached_property
    def matching(self) -> list[records.MatchedEdge]:
        return self._records("matching")

    @cached_property
    def potentials(self) -> list[records.Potential]:
        return self._records("potentials")

    @cached_property
    def summaries(self) -> list[records.Summary]:
        return self._records("summaries")

    @cached_property
    def rejected(self) -> list[records.Rejection]:
        return self._records("rejected")

    def __repr__(self) -> str:
        counts = (f"{sum(map(len, self._of(name)))} {name}" for name in records.RESULT_OUTPUTS)
        return f"<Outputs: {', '.join(counts)}>"

    def _of(self, output: str) -> list[Chunk]:
        return [chunk for chunk in self._chunks if chunk.output == output]

    def _records(self, output: str) -> list[Any]:
        return [record for chunk in self._of(output) for record in chunk.records()]


class OnlineGraph:
    """One graph, decided a call at a time. Each call returns the ``Outputs`` that it caused.

    It takes ``algorithm`` and the options of ``PrimalDual`` that do not concern order. A bad
    event raises nothing: it comes back in ``rejected``, as in a pipeline. A graph can be
    pickled, and later releases open the pickle.

    >>> graph = OnlineGraph(seed=7)
    >>> graph.arrive("a")
    <Outputs: 1 decisions, 0 cover, 0 matching, 0 potentials, 0 summaries, 0 rejected>
    >>> round(graph.arrive("b", ["a"]).matching[0].amount, 3)
    0.526
    >>> round(graph.potential("a"), 3)
    0.554
    """

    def __init__(self, graph_id: str = "graph", **options: Any) -> None:
        settled = Options(**options).with_seed()
        if settled.order == "event-time":
            raise OptionError(
                "an OnlineGraph applies events in the order of calls; leave order out"
            )
        if not isinstance(graph_id, str) or not graph_id:
            raise OptionError(f"graph_id must be text, and not empty; it is {graph_id!r}")
        self._start(LiveGraph(graph_id, settled))

    def arrive(
        self,
        vertex_id: str,
        neighbors: Iterable[str] = (),
        weight: float = 1.0,
        side: Side | str | None = None,
    ) -> Outputs:
        return self._apply(vertex_id, neighbors, weight, side, Kind.ARRIVAL)

    def connect(
        self, u: str, v: str, weight: float = 1.0, side: Side | str | None = None
    ) -> Outputs:
        """Add an edge now. An end that is not present arrives with it.

        A new ``u`` has ``weight`` and ``side``; a new ``v`` has weight 1 and the other side. An
        edge between two present vertices is late, and weakens the summary's ``guarantee``.
        """
        return self._apply(u, (v,), weight, side, Kind.EDGE)

    def depart(self, vertex_id: str) -> Outputs:
        return self._apply(vertex_id, (), 1.0, None, Kind.DEPARTURE)

    def close(self) -> Outputs:
        """End the graph. The result has its summary and the remaining potentials."""
        return self._apply("", (), 1.0, None, Kind.CLOSE)

    def potential(self, vertex_id: str) -> float:
        """A vertex's share of the fractional cover now. ``KeyError`` unless it is present."""
        potential = self._intact().graph.potential(str(vertex_id).encode())
        if potential is None:
            raise KeyError(vertex_id)
        return potential

    def status(self) -> records.Status:
        return self._intact().status()

    def __getstate__(self) -> tuple[Any, ...]:
        live = self._intact()
        head, _, entries = journal.JournaledGraph(live, UNLIMITED).copy()
        options = {field.name: getattr(live.options, field.name) for field in fields(Options)}
        return live.graph_id, options, self._sequence, head, entries

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        graph_id, options, sequence, head, entries = state
        self._start(journal.load(graph_id, Options(**options), head, entries, UNLIMITED).live)
        self._sequence = sequence

    def _start(self, live: LiveGraph) -> None:
        self._live, self._batch = live, EventBatch()
        self._sequence = live.options.first_sequence
        self._is_midway = False

    def _intact(self) -> LiveGraph:
        if self._is_midway:
            raise StateError(
                f"a call on graph {brief(self._live.graph_id)} was interrupted midway, so it "
                "cannot go on; start it again, or load a pickle of it"
            )
        return self._live

    def _apply(self, vertex_id: Any, neighbors: Any, weight: Any, side: Any, kind: str) -> Outputs:
        live, batch = self._intact(), self._batch
        event = (live.graph_id, vertex_id, self._sequence, None, neighbors, weight, side, kind)
        batch.keep(0)
        if not add_if_plain(batch, event, MISSING):
            [(_, batch)] = split_events([VertexEvent(*event)])
        self._is_midway = True
        self._sequence += 1
        chunks = list(live.offer(batch))
        self._is_midway = False
        return Outputs(chunks, live.options)


def solve(events: Iterable[Any], **options: Any) -> Outputs:
    """Run the engine over events in memory, with the results that a pipeline would give.

    ``events`` are ``VertexEvent``s, dicts or Arrow tables of events, in any order and of any
    number of graphs. The options are ``algorithm`` and those of ``PrimalDual``.

    >>> events = [VertexEvent("g", "b", 1, neighbors=["a"]), VertexEvent("g", "a", 0)]
    >>> solve(events).summaries[0].cover_cost
    1.0
    """
    settled = Options(**options).with_seed()
    solver = Solver(settled)
    chunks = [chunk for table in event_tables(events) for chunk in solver.offer(table)]
    return Outputs([*chunks, *solver.end()], settled)
