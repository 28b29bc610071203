"""What the transforms return: one object with named outputs."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import apache_beam as beam

from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.errors import OptionError
from ocvc_transforms.transforms.workarounds.fusion import in_new_stage


# Beam looks inside a named tuple for the PCollections that a transform gives or takes.
class Results(NamedTuple):
    """The outputs of ``PrimalDual``, ``GreedyAllocation`` or ``Greedy``.

    Each attribute is a PCollection of named tuples. The step that builds them joins the pipeline
    when the attribute is first read, so an output that nobody reads costs next to nothing.
    ``results | WriteResults(...)`` writes all but ``status``.
    """

    # Private: the DoFn's tagged outputs, as chunks.
    decisions_chunks: beam.PCollection
    cover_chunks: beam.PCollection
    matching_chunks: beam.PCollection
    potentials_chunks: beam.PCollection
    summaries_chunks: beam.PCollection
    rejected_chunks: beam.PCollection
    status_chunks: beam.PCollection

    @property
    def decisions(self) -> beam.PCollection:
        """A ``Decision`` for each arrival."""
        return self._records("decisions")

    @property
    def cover(self) -> beam.PCollection:
        """A ``CoverVertex`` for each vertex, when it joins the integral cover."""
        return self._records("cover")

    @property
    def matching(self) -> beam.PCollection:
        """A ``MatchedEdge`` for each edge with a positive amount, when it is revealed."""
        return self._records("matching")

    @property
    def potentials(self) -> beam.PCollection:
        """A ``Potential`` for each vertex, when it departs or its graph ends."""
        return self._records("potentials")

    @property
    def summaries(self) -> beam.PCollection:
        """A ``Summary`` for each graph, when it ends."""
        return self._records("summaries")

    @property
    def rejected(self) -> beam.PCollection:
        """A ``Rejection`` for each event or edge that was not applied."""
        return self._records("rejected")

    @property
    def status(self) -> beam.PCollection:
        """A ``Status`` after each step that leaves a graph live."""
        return self._records("status")

    @property
    def seed(self) -> int | None:
        """The seed given or drawn. None if only ``threshold`` was given."""
        return self.options.seed

    @property
    def options(self) -> Options:
        return self._origin.options

    @property
    def pipeline(self) -> beam.Pipeline:
        return self[0].pipeline

    def chunks(self, output: str) -> beam.PCollection:
        """An output in bulk, for this package's own sinks."""
        if output not in RECORD_TYPES:
            raise OptionError(
                f"there is no output {output!r}; choose from {', '.join(RECORD_TYPES)}"
            )
        return getattr(self, f"{output}_chunks")

    def __or__(self, transform: beam.PTransform) -> Any:
        return self.pipeline.apply(transform, self)

    @property
    def _origin(self) -> "Origin":
        # Kept on a PCollection, because Beam rebuilds the tuple when it passes it on.
        origin: Origin = self[0].ocvc_origin
        return origin

    def _records(self, output: str) -> beam.PCollection:
        origin = self._origin
        if output not in origin.records:
            expand = beam.FlatMap(_records).with_output_types(RECORD_TYPES[output])
            label = f"{origin.label}.{output}"
            chunks = in_new_stage(self.chunks(output), f"{label}.NewStage")
            origin.records[output] = chunks | label >> expand
        return origin.records[output]


class Origin(NamedTuple):
    """The application of a transform that some ``Results`` came from."""

    label: str
    options: Options
    records: dict[str, beam.PCollection]


def results_of(outputs: Iterable[beam.PCollection], options: Options, label: str) -> Results:
    results = Results(*outputs)
    results[0].ocvc_origin = Origin(label.replace("/", "."), options, {})
    return results


def _records(chunk: Chunk) -> Iterable[Any]:
    return chunk.records()
