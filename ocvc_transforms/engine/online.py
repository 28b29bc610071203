"""The engine without Beam: an arrival at a time, or a whole collection of events."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import pyarrow as pa

from ocvc_transforms.engine.events import Kind, Side, VertexEvent
from ocvc_transforms.engine.events.batching import NO_GRAPH, split_by_graph, split_events
from ocvc_transforms.engine.events.tables import event_tables
from ocvc_transforms.engine.graph.live import LiveGraph, reject_without_graph
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs import records
from ocvc_transforms.engine.outputs.chunks import Chunk, chunks_to_table
from ocvc_transforms.errors import OptionError


class Outputs:
    """The six outputs, each a list of records that is built when first read."""

    def __init__(self, chunks: Iterable[Chunk], options: Options) -> None:
        self._chunks: dict[str, list[Chunk]] = defaultdict(list)
        for chunk in chunks:
            self._chunks[chunk.output].append(chunk)
        self.options = options
        self.seed = options.seed

    def table(self, output: str) -> pa.Table:
        """One output as an Arrow table, which is far cheaper than records."""
        if output not in records.RESULT_OUTPUTS:
            names = ", ".join(records.RESULT_OUTPUTS)
            raise OptionError(f"there is no output named {output!r}; choose from {names}")
        return chunks_to_table(output, self._chunks[output])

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
        counts = (f"{sum(map(len, self._chunks[name]))} {name}" for name in records.RESULT_OUTPUTS)
        return f"<Outputs: {', '.join(counts)}>"

    def _records(self, output: str) -> list[Any]:
        return [record for chunk in self._chunks[output] for record in chunk.records()]


class OnlineGraph:
    """One graph, decided a call at a time. Each call returns the ``Outputs`` that it caused.

    It takes ``algorithm`` and the options of ``PrimalDual`` that do not concern order. A bad
    event raises nothing: it comes back in ``rejected``, as in a pipeline.

    >>> graph = OnlineGraph(seed=7)
    >>> graph.arrive("a")
    <Outputs: 1 decisions, 0 cover, 0 matching, 0 potentials, 0 summaries, 0 rejected>
    >>> round(graph.arrive("b", ["a"]).matching[0].amount, 3)
    0.526
    >>> round(graph.potential("a"), 3)
    0.554
    """

    def __init__(self, graph_id: str = "graph", **options: Any) -> None:
        self._options = Options(**options).with_seed()
        if self._options.order != "sequence":
            raise OptionError(
                "an OnlineGraph applies events in the order of calls; leave order out"
            )
        if not isinstance(graph_id, str) or not graph_id:
            raise OptionError(f"graph_id must be text, and not empty; it is {graph_id!r}")
        self._live = LiveGraph(graph_id, self._options)
        self._sequence = self._options.first_sequence

    def arrive(
        self,
        vertex_id: str,
        neighbors: Iterable[str] = (),
        weight: float = 1.0,
        side: Side | str | None = None,
    ) -> Outputs:
        return self._apply(vertex_id, neighbors, weight, side, Kind.ARRIVAL)

    def depart(self, vertex_id: str) -> Outputs:
        return self._apply(vertex_id, (), 1.0, None, Kind.DEPARTURE)

    def close(self) -> Outputs:
        """End the graph. The result has its summary and the remaining potentials."""
        return self._apply("", (), 1.0, None, Kind.CLOSE)

    def potential(self, vertex_id: str) -> float:
        """A vertex's share of the fractional cover now. ``KeyError`` unless it is present."""
        potential = self._live.graph.potential(str(vertex_id).encode())
        if potential is None:
            raise KeyError(vertex_id)
        return potential

    def status(self) -> records.Status:
        return self._live.status()

    def _apply(self, vertex_id: str, neighbors: Any, *fields: Any) -> Outputs:
        event = VertexEvent(
            self._live.graph_id, vertex_id, self._sequence, None, neighbors, *fields
        )
        self._sequence += 1
        [(_, batch)] = split_events([event])
        return Outputs(self._live.offer(batch), self._options)


def solve(events: Iterable[Any], **options: Any) -> Outputs:
    """Run the engine over events in memory, with the results that a pipeline would give.

    ``events`` are ``VertexEvent``s, dicts or Arrow tables of events, in any order and of any
    number of graphs. The options are ``algorithm`` and those of ``PrimalDual``.

    >>> events = [VertexEvent("g", "b", 1, neighbors=["a"]), VertexEvent("g", "a", 0)]
    >>> solve(events).summaries[0].cover_cost
    1.0
    """
    settled = Options(**options).with_seed()
    return Outputs(_run(events, settled), settled)


def _run(events: Iterable[Any], options: Options) -> Iterator[Chunk]:
    graphs: dict[str, LiveGraph] = {}
    for table in event_tables(events):
        for graph_id, batch in split_by_graph(table):
            if graph_id == NO_GRAPH:
                yield reject_without_graph(batch, options)
                continue
            if graph_id not in graphs:
                graphs[graph_id] = LiveGraph(graph_id, options)
            yield from graphs[graph_id].offer(batch)
            yield from graphs[graph_id].release()
    for graph in graphs.values():
        yield from graph.end("END_OF_INPUT")
