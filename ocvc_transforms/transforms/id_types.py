"""Gives ids back the types that they had in the rows. The engine knows them only as text.

A schema tells the types at once. Without one they are seen in the rows, and must reach the answers
by another way: as a side input if the rows end, and otherwise through state.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from numbers import Integral
from typing import Any, get_args
from uuid import UUID

import apache_beam as beam
import pyarrow as pa
from apache_beam.coders import PickleCoder
from apache_beam.transforms.userstate import BagStateSpec, ReadModifyWriteStateSpec
from apache_beam.typehints.native_type_compatibility import convert_to_python_type

from ocvc_transforms.formats.edges.records import (
    Edge,
    EdgeFields,
    NoEdgeError,
    find_fields,
    read_edge,
)
from ocvc_transforms.transforms.element_types import schema_fields
from ocvc_transforms.transforms.workarounds.fusion import in_new_stage

# By role: graph, source, target, and vertex for either end.
IdTypes = Mapping[str, type]

_ROLES = ("graph", "source", "target")
_KNOWN = beam.DoFn.StateParam(ReadModifyWriteStateSpec("types", PickleCoder()))
_EARLY = beam.DoFn.StateParam(BagStateSpec("early", PickleCoder()))
FROM_TEXT: dict[type, Callable[[str], Any]] = {
    int: int,
    float: float,
    bytes: str.encode,
    UUID: UUID,
    date: date.fromisoformat,
    str: str,
}


def declared_types(element_type: Any, fields: EdgeFields) -> IdTypes | None:
    """The types that the rows' schema gives, or None if it does not give them all."""
    if not (hints := schema_fields(element_type)):
        return None
    try:
        found = find_fields(list(hints), fields)
    except NoEdgeError:
        return None
    kinds = []
    for name in (getattr(found, role) for role in _ROLES):
        hint = convert_to_python_type(hints.get(name, Any)) if name else str
        hint = next((one for one in get_args(hint) if one is not type(None)), hint)
        if hint is Any or not isinstance(hint, type):
            return None
        kinds.append(_kind(hint))
    return _agreed([tuple(kinds)])


def with_seen_types(
    chunks: beam.PCollection[Any], seen: beam.PCollection[Any], label: str
) -> beam.PCollection[Any]:
    """Pairs of a chunk and the types that ``SeeTypes`` gave."""
    if chunks.is_bounded:
        kinds = beam.pvalue.AsIter(seen | f"{label}, kinds" >> beam.Values())
        return chunks | label >> beam.Map(lambda chunk, some: (chunk, _agreed(some)), kinds)
    keyed = chunks | f"{label}, keyed" >> beam.Map(lambda chunk: (chunk.graph_ids[0], chunk))
    keyed.element_type = seen.element_type = beam.typehints.KV[str, Any]
    both = in_new_stage((keyed, seen) | f"{label}, both" >> beam.Flatten(), f"{label}, stage")
    return both | label >> beam.ParDo(_AwaitTypes())


class SeeTypes(beam.DoFn):
    """Yields a graph's id and the types in one of its rows, once for each bundle and window."""

    def __init__(self, fields: EdgeFields, by_graph: bool) -> None:
        self._fields, self._by_graph = fields, by_graph

    def start_bundle(self) -> None:
        self._told: set[Any] = set()

    def process(self, row: Any, window: Any = beam.DoFn.WindowParam) -> Iterable[Any]:
        for one in (
            row.slice(0, 100).to_pylist() if isinstance(row, pa.Table | pa.RecordBatch) else [row]
        ):
            edge = read_edge(one, self._fields, "", b"")
            if isinstance(edge, Edge):
                kinds = tuple(_kind(type(_value(one, getattr(edge.fields, r)))) for r in _ROLES)
                note = edge.graph_id if self._by_graph else "", kinds
                if (note, window) not in self._told:
                    self._told.add((note, window))
                    yield note


class _AwaitTypes(beam.DoFn):
    """A graph's types set out before its answers do, but may be overtaken on the way."""

    def process(
        self,
        element: tuple[str, Any],
        known: Any = _KNOWN,
        early: Any = _EARLY,
    ) -> Iterator[Any]:
        value, seen = element[1], known.read() or set()
        if not isinstance(value, tuple):
            if seen:
                yield value, _agreed(seen)
            else:
                early.add(value)
        elif value not in seen:
            known.write(seen | {value})
            yield from ((chunk, _agreed([value])) for chunk in early.read())
            early.clear()


def _value(row: Any, field: Any) -> Any:
    if field is None:
        return ""
    if callable(field):
        return field(row)
    return row[field] if isinstance(row, Mapping) else getattr(row, field)


def _kind(given: Any) -> Any:
    if given in FROM_TEXT or given is bool:
        return str if given is bool else given
    return int if issubclass(given, Integral) else float if issubclass(given, float) else str


def _agreed(seen: Iterable[tuple[type, ...]]) -> IdTypes:
    """Where rows or ends differ in type, the ids stay text."""
    rows = set(seen)
    kinds = {role: {row[place] for row in rows} for place, role in enumerate(_ROLES)}
    kinds["vertex"] = kinds["source"] | kinds["target"]
    return {role: some.pop() if len(some) == 1 else str for role, some in kinds.items()}
