"""The steps that bring a saved state's graphs into a pipeline."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events.batch import EventBatch
from ocvc_transforms.formats.results.state import SavedState


def with_saved_graphs(keyed: beam.PCollection[Any], start: SavedState) -> beam.PCollection[Any]:
    """Add an empty batch for each saved graph, so that one without events is carried over too.

    The state itself does not travel. The DoFn looks it up at a graph's first element, whichever
    that is, so no event can overtake it.
    """
    parts = keyed.pipeline | "SavedParts" >> beam.Create(range(len(start.parts)))
    calls = parts | "SavedGraphs" >> beam.FlatMap(_calls, start)
    calls.element_type = keyed.element_type
    return (keyed, calls) | "WithSavedGraphs" >> beam.Flatten()


def _calls(part: int, start: SavedState) -> Iterator[tuple[str, bytes]]:
    empty = EventBatch().to_bytes()
    return ((graph_id, empty) for graph_id in start.graph_ids(part))


def renamed(event: Any, old: str, new: str) -> Any:
    """An event, or a table of them, under another graph id."""
    if isinstance(event, pa.Table):
        ids = event["graph_id"].cast(pa.string())
        column = event.schema.get_field_index("graph_id")
        return event.set_column(column, "graph_id", pc.if_else(pc.equal(ids, old), new, ids))
    fields = event if isinstance(event, dict) else event._asdict()
    if fields.get("graph_id") != old:
        return event
    changed = {**fields, "graph_id": new}
    return changed if event is fields else type(event)(**changed)
