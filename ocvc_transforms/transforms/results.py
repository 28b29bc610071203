"""What the transforms return: one object with named outputs."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, SupportsIndex, overload

import apache_beam as beam
from apache_beam.utils import windowed_value

from ocvc_transforms.engine.events.batch import MISSING
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs import records
from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.engine.state.saved import STATE
from ocvc_transforms.errors import OptionError
from ocvc_transforms.transforms.stateful.job import Job
from ocvc_transforms.transforms.workarounds.fusion import in_new_stage


# Beam looks inside a named tuple for the PCollections that a transform gives or takes.
class Results(NamedTuple):
    """The outputs of ``PrimalDual``, ``GreedyAllocation``, ``Greedy`` or ``Rounds``.

    Each attribute is a PCollection of named tuples. The step that builds them joins the pipeline
    when the attribute is first read, so an output that nobody reads costs next to nothing.
    ``results["cover"]`` is ``results.cover``, and ``results | WriteResults(...)`` writes all but
    ``status``. Where the input was a plain list, the outputs are lists too.
    """

    # Private: the DoFn's tagged outputs, as chunks.
    decisions_chunks: beam.PCollection[Any]
    cover_chunks: beam.PCollection[Any]
    matching_chunks: beam.PCollection[Any]
    potentials_chunks: beam.PCollection[Any]
    summaries_chunks: beam.PCollection[Any]
    rejected_chunks: beam.PCollection[Any]
    status_chunks: beam.PCollection[Any]

    @property
    def decisions(self) -> beam.PCollection[records.Decision]:
        """A ``Decision`` for each arrival and ``EDGE`` event."""
        return self._records("decisions")

    @property
    def cover(self) -> beam.PCollection[records.CoverVertex]:
        """A ``CoverVertex`` for each vertex, when it joins the integral cover."""
        return self._records("cover")

    @property
    def matching(self) -> beam.PCollection[records.MatchedEdge]:
        """A ``MatchedEdge`` for each edge with a positive amount, when it is revealed."""
        return self._records("matching")

    @property
    def potentials(self) -> beam.PCollection[records.Potential]:
        """A ``Potential`` for each vertex, when it departs or its graph ends."""
        return self._records("potentials")

    @property
    def summaries(self) -> beam.PCollection[records.Summary]:
        """A ``Summary`` for each graph, when it ends or pauses."""
        return self._records("summaries")

    @property
    def rejected(self) -> beam.PCollection[records.Rejection]:
        """A ``Rejection`` for each event or edge that was not applied."""
        return self._records("rejected")

    @property
    def status(self) -> beam.PCollection[records.Status]:
        """A ``Status`` after each step that leaves a graph live."""
        return self._records("status")

    @property
    def seed(self) -> int | None:
        """The seed given or drawn. None if only ``threshold`` was given."""
        return self.options.seed

    @property
    def options(self) -> Options:
        return self.job.options

    @property
    def job(self) -> Job:
        """For this package's own sinks."""
        return self._origin.job

    @property
    def pipeline(self) -> beam.Pipeline:
        if isinstance(self[0], list):
            raise OptionError("these results are plain lists; start from beam.Create to go on")
        return self[0].pipeline

    def chunks(self, output: str) -> beam.PCollection[Any]:
        """An output in bulk, for this package's own sinks."""
        if output == STATE and self.job.saves_state:
            return self._origin.state
        if output == "rejected":
            self.job.is_rejected_read = True
        if output not in RECORD_TYPES:
            raise OptionError(
                f"there is no output {output!r}; choose from {', '.join(RECORD_TYPES)}"
            )
        return getattr(self, f"{output}_chunks")

    @overload
    def __getitem__(self, key: str | SupportsIndex) -> beam.PCollection[Any]: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[beam.PCollection[Any], ...]: ...
    def __getitem__(self, key: Any) -> Any:
        return self._records(key) if isinstance(key, str) else tuple.__getitem__(self, key)

    def __or__(self, transform: beam.PTransform) -> Any:
        return self.pipeline.apply(transform, self)

    @property
    def _origin(self) -> "Origin":
        # Kept on a PCollection, because Beam rebuilds the tuple when it passes it on.
        origin: Origin = self[0].ocvc_origin
        return origin

    def _records(self, output: str) -> beam.PCollection[Any]:
        chunks = self.chunks(output)
        if isinstance(chunks, list):
            return [record for chunk in chunks for record in chunk.records()]
        origin = self._origin
        if output not in origin.records:
            # Only a type hint: with a row coder, running jobs could not read their own state.
            expand = beam.ParDo(_BuildRecords()).with_output_types(RECORD_TYPES[output])
            label = f"{origin.label}.{output}"
            origin.records[output] = in_new_stage(chunks, f"{label}.NewStage") | label >> expand
        return origin.records[output]


class Origin(NamedTuple):
    """The application of a transform that some ``Results`` came from."""

    label: str
    job: Job
    state: Any  # The saved graphs, as chunks. A named tuple cannot gain a field for them.
    records: dict[str, beam.PCollection[Any]]


class _Computed(list[Chunk]):
    """A list that can carry the origin."""

    ocvc_origin: Origin


def results_of(outputs: Iterable[Any], job: Job, label: str, state: Any = None) -> Results:
    first, *others = outputs
    first = _Computed(first) if isinstance(first, list) else first
    first.ocvc_origin = Origin(label.replace("/", "."), job, state, {})
    return Results(first, *others)


def with_timestamps(rows: Sequence[Any], chunk: Chunk, element: Any) -> Iterable[Any]:
    """A row for each of a chunk's records, each with its event's timestamp, or else the chunk's."""
    own = element.timestamp_micros
    times = [own if time == MISSING else time for time in chunk.timestamps()]
    if times.count(own) == len(times):
        return rows
    # A TimestampedValue would be put in its windows anew: in sliding ones, several times.
    windows, pane = element.windows, element.pane_info
    return [
        windowed_value.create(row, time, windows, pane)
        for row, time in zip(rows, times, strict=True)
    ]


class _BuildRecords(beam.DoFn):
    def process(self, chunk: Chunk, element: Any = beam.DoFn.WindowedValueParam) -> Iterable[Any]:
        return with_timestamps(chunk.records(), chunk, element)
