"""What a pipeline's earlier steps say about the events that reach an algorithm."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import apache_beam as beam

from ocvc_transforms.formats.inputs import graphs_named_by_files, looks_ahead
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.transforms.io.edges.transform import EventsFromEdges
from ocvc_transforms.transforms.io.read import ReadEventTables


class Lineage(NamedTuple):
    """``sources`` are ocvc's own transforms that make events, the nearest on each path."""

    sources: list[Any]
    is_direct: bool  # Whether no other step stands between.

    @classmethod
    def of(cls, events: beam.PCollection[Any]) -> "Lineage":
        sources, waiting, seen = [], [events.producer], set()
        while waiting:
            step = waiting.pop()
            if step is not None and step not in seen:
                seen.add(step)
                if source := next(_sources_around(step), None):
                    sources.append(source)
                else:
                    waiting += [value.producer for value in step.inputs]
        return cls(sources, is_direct=len(seen) == 1)

    @property
    def has_bare_edges(self) -> bool:
        """Whether events were made without sequence numbers."""
        return any(isinstance(s, EventsFromEdges) and s.arrival == "edges" for s in self.sources)

    def look_ahead_remedy(self) -> str | None:
        """The remedy, if a table is read in a way that suits only a graph of that one table."""
        for source in self.sources:
            if isinstance(source, EventsFromEdges):
                if source.arrival != "edges":
                    return 'pass arrival="edges" to EventsFromEdges'
            elif looks_ahead(source.files, source.options):
                return "pass lasting=True to ReadVertexEvents, and no arrival"
        return None

    def is_stamped_ahead(self) -> bool:
        """Whether vertices got their rows' times, each with edges from later rows."""
        edges = (source for source in self.sources if isinstance(source, EventsFromEdges))
        return any(source.arrival != "edges" and source.sets_timestamps for source in edges)

    def check_sides(self, start: SavedState) -> None:
        for source in self.sources:
            if isinstance(source, EventsFromEdges):
                start.settle_sides(bool(source.bipartite))
            elif not all(file.holds_events for file in source.files):
                start.settle_sides(source.options.graph.bipartite)

    def are_tables(self) -> Iterator[bool]:
        """For each input, whether its events were made from a table."""
        for source in self.sources:
            if isinstance(source, EventsFromEdges):
                yield True
            else:
                yield from (file.is_numbered_by_reader for file in source.files)

    def unnamed_graph(self) -> str:
        """The id of the input's one graph if the user did not choose it, and otherwise empty."""
        names = set()
        for source in self.sources:
            if isinstance(source, EventsFromEdges):
                names.add("" if source.has_graph_column else "graph")
            else:
                names |= set(graphs_named_by_files(source.files, source.options) or [""])
        return names.pop() if len(names) == 1 else ""


def _sources_around(step: Any) -> Iterator[Any]:
    while step is not None:
        if isinstance(step.transform, EventsFromEdges | ReadEventTables):
            yield step.transform
        step = step.parent
