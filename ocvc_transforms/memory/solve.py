"""A whole collection of events, decided in one call."""

import os
from collections.abc import Iterable
from typing import Any

from ocvc_transforms.engine.events.tables import event_tables
from ocvc_transforms.engine.outputs.rejections import warn_of_rejections
from ocvc_transforms.engine.solver import Solver
from ocvc_transforms.formats.results.folder import describe_run
from ocvc_transforms.formats.results.state import SavedState, settle_run
from ocvc_transforms.memory.outputs import Outputs


def solve(
    events: Iterable[Any],
    *,
    resume: str | os.PathLike[str] | SavedState | None = None,
    save_state: bool | None = None,
    **options: Any,
) -> Outputs:
    """Run the engine over events in memory, with the results that a pipeline would give.

    ``events`` are ``VertexEvent``s, dicts or Arrow tables of events, in any order and of any
    number of graphs. The options are ``algorithm`` and those of ``PrimalDual`` and ``Rounds``.
    ``Outputs.save`` writes the folder that ``resume`` takes.

    >>> from ocvc_transforms import VertexEvent
    >>> events = [VertexEvent("g", "b", 1, neighbors=["a"]), VertexEvent("g", "a", 0)]
    >>> solve(events).summaries[0].cover_cost
    1.0
    """
    settled, start = settle_run(options, resume)
    saves = start is not None if save_state is None else save_state
    solver = Solver(settled, start=start, save_state=saves)
    chunks = list(solver.decide_all(event_tables(events)))
    if not solver.events_applied:  # An empty answer gets a word.
        warn_of_rejections([chunk for chunk in chunks if chunk.output == "rejected"], set())
    return Outputs(chunks, settled, describe_run(settled, None, start, saves))
