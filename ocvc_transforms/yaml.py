"""The transforms for Beam YAML's ``python`` provider. ``pipelines/cover.yaml`` is a job to copy.

Each takes as its ``config`` the arguments of the transform that it is named after.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Optional, get_type_hints

import apache_beam as beam
from apache_beam.typehints.row_type import RowTypeConstraint
from apache_beam.utils.timestamp import Timestamp

from ocvc_transforms.engine.events import InvalidEvent, Reason
from ocvc_transforms.engine.events.payloads import to_payload
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, Rejection
from ocvc_transforms.errors import OptionError
from ocvc_transforms.transforms import algorithms, solve_edges
from ocvc_transforms.transforms.element_types import schema_fields
from ocvc_transforms.transforms.io import read
from ocvc_transforms.transforms.io.edges import transform as edges
from ocvc_transforms.transforms.workarounds.pruning import TakesTables, expand_if_used
from ocvc_transforms.values.dates import to_micros

__all__ = [
    "EventsFromEdges",
    "Greedy",
    "GreedyAllocation",
    "PrimalDual",
    "ReadVertexEvents",
    "Rounds",
    "SolveEdges",
]

# Beam's schema inference reads Optional[int] as a nullable field, and int | None as any object.
# ruff: noqa: UP045


class _EventRow(NamedTuple):
    """An event or, with a reason, input that was none."""

    graph_id: Optional[str]
    vertex_id: Optional[str]
    sequence: Optional[int]
    event_time: Optional[Timestamp] = None
    neighbors: Sequence[str] = ()
    weight: Optional[float] = None
    side: Optional[str] = None
    kind: Optional[str] = None
    reason: Optional[str] = None
    message: Optional[str] = None
    payload: Optional[bytes] = None
    neighbor_weight: Optional[float] = None


class _Element(NamedTuple):
    payload: str


class _ErrorRow(NamedTuple):
    """A ``Rejection``, and its payload as text under the name that ``StripErrorMetadata`` keeps."""

    graph_id: Optional[str]
    reason: str
    message: str
    sequence: Optional[int]
    vertex_id: Optional[str]
    neighbor_id: Optional[str]
    payload: Optional[bytes]
    element: _Element


_REFUSAL = {"reason", "message", "payload"}
_ERRORS = "errors of rejected"


class _Algorithm(TakesTables):
    _TRANSFORM: ClassVar[Any]

    def __init__(
        self,
        outputs: Sequence[str] = tuple(RECORD_TYPES),
        error_handling: Mapping[str, str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._transform = self._TRANSFORM(**options)
        self._outputs = {
            name: name for name in ([outputs] if isinstance(outputs, str) else outputs)
        }
        if error_handling is not None:
            name = error_handling.get("output")
            if (
                not name
                or len(error_handling) > 1
                or self._outputs.get(name, "rejected") != "rejected"
            ):
                raise OptionError("error_handling takes only output, with a name of its own")
            self._outputs[name] = _ERRORS

    def expand(self, events: beam.PCollection[Any]) -> Any:
        if _has_refusals(events.element_type):
            events |= "Refusals" >> beam.Map(_from_row)
        results = events | self._transform
        return {name: self._rows(results, output, name) for name, output in self._outputs.items()}

    def _rows(self, results: Any, output: str, label: str) -> Any:
        if output == _ERRORS:
            typed = beam.Map(_with_element).with_output_types(_row_type(_ErrorRow))
            return results.rejected | label >> typed
        if output not in RECORD_TYPES or not hasattr(results, output):
            raise OptionError(f"there is no output {output!r}")
        typed = beam.Map(_same).with_output_types(_row_type(RECORD_TYPES[output]))
        return getattr(results, output) | label >> typed


class PrimalDual(_Algorithm):
    """Keeps a vertex cover and a matching of each graph, online.

    Args:
        outputs: Those to make, of decisions, cover, matching, potentials, summaries, rejected and
            status. By default all.
        error_handling: Its ``output`` names a further output, which gets the rejections.
    """

    _TRANSFORM = algorithms.PrimalDual


class GreedyAllocation(_Algorithm):
    """The covers of ``PrimalDual``, and no matching."""

    _TRANSFORM = algorithms.GreedyAllocation


class Greedy(_Algorithm):
    """The baseline, within 2 of the optimum."""

    _TRANSFORM = algorithms.Greedy


class Rounds(_Algorithm):
    """Decides the events of each round together, within 2 of the optimum."""

    _TRANSFORM = algorithms.Rounds


class SolveEdges(_Algorithm):
    """A cover and a matching for rows of edges: cover, matching, summaries and rejected."""

    _TRANSFORM = solve_edges.SolveEdges

    def __init__(
        self,
        outputs: Sequence[str] = solve_edges.EdgeResults._fields,
        error_handling: Mapping[str, str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(outputs, error_handling, **options)

    def _rows(self, results: Any, output: str, label: str) -> Any:
        if output not in ("cover", "matching"):
            return super()._rows(results, output, label)
        # Beam's sinks for Parquet, JSON and CSV have no type of time in common.
        rows = getattr(results, output)
        fields = schema_fields(rows.element_type) | {"time": Optional[str]}
        row_type = RowTypeConstraint.from_fields(list(fields.items()))
        return rows | label >> beam.Map(_with_time_as_text).with_output_types(row_type)


class _Events(beam.PTransform):
    _TRANSFORM: ClassVar[Any]

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._transform = self._TRANSFORM(**options)

    def expand(self, source: Any) -> Any:
        rows = expand_if_used(source | "Events" >> self._transform, _ToRow(), "Rows")
        rows.element_type = _row_type(_EventRow)
        return rows


class EventsFromEdges(_Events):
    """Turns rows of edges into rows of events."""

    _TRANSFORM = edges.EventsFromEdges


class ReadVertexEvents(_Events):
    """Reads event files, tables of edges and graph files as rows of events."""

    _TRANSFORM = read.ReadVertexEvents


def _row_type(record_type: type) -> Any:
    """Unlike a class, this gives Beam's row coder, which transforms in other languages need."""
    return RowTypeConstraint.from_fields(list(get_type_hints(record_type).items()))


def _has_refusals(element_type: Any) -> bool:
    return schema_fields(element_type).keys() >= _REFUSAL


def _same(record: Any) -> Any:
    return record


def _with_time_as_text(row: Any) -> Any:
    return row._replace(time=row.time and row.time.isoformat())


def _with_element(rejection: Rejection) -> Any:
    edge = {"vertex_id": rejection.vertex_id, "neighbor_id": rejection.neighbor_id}
    payload = rejection.payload or to_payload(edge)
    return _ErrorRow(*rejection, _Element(payload.decode(errors="replace")))


class _ToRow(beam.DoFn):
    def process(self, event: Any) -> Iterable[Any]:
        fields = event._asdict()
        for name in "side", "kind", "reason":
            if fields.get(name) is not None:
                fields[name] = str(fields[name])
        if fields.get("event_time") is not None:
            fields["event_time"] = Timestamp(micros=to_micros(fields["event_time"]))
        yield _EventRow(**fields)


def _from_row(row: Any) -> Any:
    if row.reason not in tuple(Reason):
        return {name: value for name, value in row._asdict().items() if name not in _REFUSAL}
    place = (getattr(row, name, None) for name in ("graph_id", "sequence", "vertex_id"))
    return InvalidEvent(Reason(row.reason), row.message, row.payload, *place)
