"""Rows of edges in, and a cover and a matching out, as one transform."""

# Beam's schema inference reads Optional[int] as a nullable field, and int | None as any object.
# ruff: noqa: UP045
import os
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple, Optional, get_type_hints

import apache_beam as beam
from apache_beam.transforms import trigger
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.row_type import RowTypeConstraint

from ocvc_transforms.engine.durations import Duration
from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.edges.records import EdgeFields, Field
from ocvc_transforms.formats.edges.weights import Weights
from ocvc_transforms.interop.answers import all_rejected, answers
from ocvc_transforms.interop.edge_rows import as_weights
from ocvc_transforms.interop.keywords import EdgeKeywords, open_state
from ocvc_transforms.transforms.algorithms import Rounds
from ocvc_transforms.transforms.element_types import schema_fields
from ocvc_transforms.transforms.id_types import (
    FROM_TEXT,
    IdTypes,
    SeeTypes,
    declared_types,
    with_seen_types,
)
from ocvc_transforms.transforms.io.edges.transform import EventsFromEdges
from ocvc_transforms.transforms.results import Results, with_timestamps
from ocvc_transforms.transforms.workarounds.fusion import in_new_stage


class CoverRow(NamedTuple):
    graph_id: Any
    vertex_id: Any
    side: Optional[str]
    weight: float
    time: Optional[datetime]


class MatchingRow(NamedTuple):
    graph_id: Any
    source: Any
    target: Any
    amount: float
    time: Optional[datetime]


_ROWS: dict[str, Any] = {"cover": CoverRow, "matching": MatchingRow}
_ROLES = {"graph_id": "graph", "vertex_id": "vertex", "source": "source", "target": "target"}


class EdgeResults(NamedTuple):
    """The outputs of ``SolveEdges``. The sinks that take ``Results`` take these too."""

    cover: beam.PCollection[Any]
    matching: beam.PCollection[Any]
    summaries: beam.PCollection[Any]
    rejected: beam.PCollection[Any]

    def __getattr__(self, name: str) -> Any:
        if name not in ("chunks", "job", "options", "pipeline"):
            raise AttributeError(f"the outputs are {', '.join(self._fields)}, and not {name}")
        # Kept on a PCollection, because Beam rebuilds the tuple when it passes it on.
        return getattr(self.cover.ocvc_results, name)

    def __or__(self, transform: beam.PTransform) -> Any:
        return self.pipeline.apply(transform, self)


class SolveEdges(beam.PTransform):
    """A vertex cover and a matching for rows of edges: pairs, dicts, ``beam.Row``s or named tuples.

    It takes the keywords of ``solve_edges`` and gives the same rows, as ``cover``, ``matching``,
    ``summaries`` and ``rejected``. ``weights`` may also be a bounded PCollection of (id, weight).
    Each window has its own graphs, and a stream in the global window needs ``every``. After bounded
    rows in the global window, ``WriteResults`` writes a folder that ``resume`` takes. ``more`` goes
    to ``Rounds``, such as ``order`` and ``max_delay``.

    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     result = p | beam.Create([{"src": 1, "dst": 2}, {"src": 3, "dst": 2}]) | SolveEdges()
    ...     _ = result.cover | beam.Map(lambda row: print(row.vertex_id + 40))
    42
    """

    def __init__(
        self,
        source: Field = None,
        target: Field = None,
        time: Field = None,
        *,
        graph_column: Field = None,
        weights: Weights | beam.PCollection | None = None,
        source_weight: Field = None,
        target_weight: Field = None,
        bipartite: bool | None = None,
        every: Duration | None = None,
        expire_after: Duration | None = None,
        resume: str | os.PathLike[str] | None = None,
        date_order: str | None = None,
        **more: Any,
    ) -> None:
        super().__init__()
        start, ends = open_state(resume), (source, target, time, graph_column)
        weighing = as_weights(weights), source_weight, target_weight
        given = EdgeKeywords(*ends, *weighing, bipartite, date_order).resuming(start)
        named = {name: value for name, value in given._asdict().items() if name != "graph_id"}
        self._bipartite = named["bipartite"] = bool(given.bipartite)
        self._events = EventsFromEdges(**named, arrival="edges")
        self._fields = EdgeFields(*given[:4], graph_id=given.graph_id, date_order=given.date_order)
        self._reading = given.describe()
        self._options = {"every": every, "expire_after": expire_after, "resume": start, **more}
        Rounds(**self._options)  # A wrong option is an error now, and not once it is applied.

    def expand(self, rows: beam.PCollection) -> Any:
        can_pause = rows.is_bounded and isinstance(rows.windowing.windowfn, GlobalWindows)
        rounds = Rounds(**{"save_state": can_pause, **self._options})
        types = declared_types(rows.element_type, self._fields)
        if self._fields.source is None and not schema_fields(rows.element_type):
            rows |= "Name pairs" >> beam.Map(_named)
        results: Results = rows | "Events" >> self._events | "Rounds" >> rounds
        seeing = beam.ParDo(SeeTypes(self._fields, by_graph=not rows.is_bounded))
        seen = None if types else rows | "Types" >> seeing
        cover, matching = (self._answers(results, output, types, seen) for output in _ROWS)
        cover.ocvc_results = results
        if rows.is_bounded:
            _check_some_edge_is_taken(results)
        outputs = EdgeResults(cover, matching, results.summaries, results.rejected)
        results.job.reading, results.job.is_rejected_read = self._reading, False
        return outputs

    def _answers(self, results: Results, output: str, types: IdTypes | None, seen: Any) -> Any:
        chunks = in_new_stage(results.chunks(output), f"New stage for {output}")
        if types:
            typed = chunks | f"Types of {output}" >> beam.Map(lambda chunk: (chunk, types))
        else:
            typed = with_seen_types(chunks, seen, f"Types of {output}")
        rows = typed | output.title() >> beam.ParDo(_BuildRows(self._bipartite))
        hints = get_type_hints(_ROWS[output])
        hints |= {name: types[role] for name, role in _ROLES.items() if types and name in hints}
        rows.element_type = RowTypeConstraint.from_fields(list(hints.items()))
        return rows


def _named(row: Any) -> Any:
    is_pair = type(row) in (tuple, list) and len(row) == 2
    return {"source": row[0], "target": row[1]} if is_pair else row


class _BuildRows(beam.DoFn):
    def __init__(self, bipartite: bool) -> None:
        self._bipartite = bipartite

    def process(self, typed: Any, element: Any = beam.DoFn.WindowedValueParam) -> Iterable[Any]:
        chunk, types = typed
        table = answers(chunk.output, [chunk], self._bipartite, lambda _, ids: ids)
        columns = table.to_pydict()
        for name in columns.keys() & _ROLES:
            columns[name] = map(FROM_TEXT[types[_ROLES[name]]], columns[name])
        return with_timestamps(list(map(_ROWS[chunk.output], *columns.values())), chunk, element)


def _check_some_edge_is_taken(results: Results) -> None:
    """An edge that is refused still has its decision."""
    tallies = [
        beam.pvalue.AsIter(
            in_new_stage(results.chunks(output), f"New stage to count {output}")
            | f"Count {output}" >> beam.Map(_tally)
            | f"All {output}" >> beam.WindowInto(GlobalWindows(), trigger.DefaultTrigger())
        )
        for output in ("decisions", "rejected")
    ]
    results.pipeline | beam.Impulse() | "Check" >> beam.FlatMap(_raise_if_none_taken, *tallies)


def _tally(chunk: Chunk) -> tuple[int, int, str]:
    """How many edges it adds to those taken and to those rejected, and a rejection's message."""
    if chunk.output == "decisions":
        return len(chunk), 0, ""
    rows: list[Any] = chunk.records()
    return -sum(row.neighbor_id is not None for row in rows), len(rows), rows[0].message


def _raise_if_none_taken(_: bytes, decided: Iterable[Any], refused: Iterable[Any]) -> Iterator[Any]:
    refused = list(refused)
    if refused and not sum(taken for taken, _, _ in (*decided, *refused)):
        raise InputError(all_rejected(sum(count for _, count, _ in refused), refused[0][2]))
    return iter(())
