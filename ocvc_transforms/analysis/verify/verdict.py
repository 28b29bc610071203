"""Checks a result against its input, with no code of the algorithms or of the engine."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ocvc_transforms.analysis.inputs import Inputs
from ocvc_transforms.analysis.verify import (
    bounds,
    cover,
    delivery,
    events,
    folder,
    matching,
    promises,
    state,
    totals,
)
from ocvc_transforms.analysis.verify.audit import Audit, ViolationError, floats
from ocvc_transforms.analysis.verify.sources import Result, Run, open_run
from ocvc_transforms.errors import OptionError


class VerifiedGraph(NamedTuple):
    """One graph's checked figures. The last two are None unless the optimum was asked for."""

    graph_id: str
    vertices: int
    edges: int
    cover_cost: float
    lower_bound: float
    certified_ratio: float
    guarantee: float
    optimum: float | None = None
    true_ratio: float | None = None


@dataclass(frozen=True)
class Verdict:
    """What :func:`verify` found. It is true when every check holds.

    Attributes:
        passed: The checks that hold, in the order in which they ran.
        failed: The check that does not, or None. The checks stop there.
        offender: One line that names that check's first offender, or None.
        graphs: Each graph's figures, when every check holds.
    """

    passed: list[str]
    failed: str | None = None
    offender: str | None = None
    graphs: list[VerifiedGraph] = field(default_factory=list, repr=False)

    def __bool__(self) -> bool:
        return self.failed is None


def verify(
    inputs: Inputs,
    result: Result,
    *,
    optimum: bool = False,
    resume: str | os.PathLike[str] | None = None,
) -> Verdict:
    """Check that a result keeps every promise, after every event, on the given input.

    It takes O(m log m) time for m edges, and holds the input and the result in memory.

    Args:
        inputs: What the run read: paths, globs or folders, or events and event tables. Files are
            read with the options in the result's manifest.
        result: A result folder, or what ``solve`` returned.
        optimum: Also compute each graph's exact LP optimum and true ratio, by maximum flow.
        resume: The folder that the run resumed, if it has moved since. A resumed result is checked
            against the state in that folder, and one of ``passed`` names it.

    Raises:
        InputError: The input, the manifest or the state that was resumed cannot be read. A wrong
            result raises nothing.

    Examples:
        >>> from ocvc_transforms.engine.events import VertexEvent
        >>> from ocvc_transforms.memory.solve import solve
        >>> events = [VertexEvent("g", "a", 0), VertexEvent("g", "b", 1, neighbors=["a"])]
        >>> verdict = verify(events, solve(events), optimum=True)
        >>> bool(verdict), verdict.graphs[0].optimum
        (True, 1.0)
        >>> verify(events[:1], solve(events)).failed
        'one decision per arrival'
    """
    return verify_run(inputs, open_run(result, resume), optimum)


def verify_run(
    inputs: Inputs, run: Run, optimum: bool, on_pass: Callable[[str], None] = lambda check: None
) -> Verdict:
    if optimum and run.resumed:
        raise OptionError(
            "the optimum needs all of a graph's edges, and a resumed run has only the new ones; "
            "leave out optimum (--optimum)"
        )
    begun: list[str] = []

    def begin(check: str) -> None:
        if begun:
            on_pass(begun[-1])
        begun.append(check)

    try:
        graphs = _check(inputs, run, optimum, begin)
    except ViolationError as violation:
        is_open = run.options["order"] == "delivery" and len(begun) > 1
        return Verdict(begun[:-1], begun[-1], f"{violation}{delivery.CAVEAT * is_open}")
    on_pass(begun[-1])
    return Verdict(begun, graphs=graphs)


def _check(
    inputs: Inputs, run: Run, optimum: bool, begin: Callable[[str], None]
) -> list[VerifiedGraph]:
    """Run the checks, naming each as it begins. Each relies on those before it."""
    begin("files as the manifest lists them")
    tables = folder.read_outputs(run)
    if run.resumed:
        begin(f"start from {run.origin()}")
    audit = Audit(run.replay(inputs, tables.__getitem__), tables, run.options, run.saved())
    begin("one summary per graph")
    summaries = totals.one_per_graph(audit)
    begin("every event applied or rightly rejected")
    events.check_rejected_events(audit)
    begin("one decision per arrival")
    decisions = audit.decisions()
    begin("every edge accepted or rightly rejected")
    events.check_rejected_edges(audit)
    begin("potentials only rise")
    history = cover.check_potentials(audit, decisions)
    begin("fractional cover of each edge when revealed")
    cover.check_fractional_cover(audit, history)
    begin("matching on revealed edges, within capacities")
    matched, loads = matching.check_matching(audit)
    begin("running totals")
    totals.check_running_totals(audit, decisions, history, matched)
    begin("guarantee and lower bound after each arrival")
    matching.check_guarantee(audit, decisions, promises.by_moment(audit, summaries))
    stated = floats(decisions, "lower_bound"), floats(decisions, "matching_value")
    bounds.check_lower_bound(audit, *stated, history)
    begin("thresholds as the options give them")
    thresholds = totals.check_thresholds(audit, summaries)
    begin("integral cover of each edge when revealed")
    joined = cover.check_integral_cover(audit, thresholds)
    begin("rounding at the threshold")
    cover.check_rounding(audit, history, thresholds, joined)
    begin("totals in the summaries")
    totals.check_summaries(audit, summaries, decisions, joined)
    if run.read_saved:
        begin("saved state as the records leave it")
        state.check_saved_graphs(audit, summaries)
        state.check_saved_vertices(audit, loads, joined)

    graphs = [
        VerifiedGraph(**row) for row in summaries.select(VerifiedGraph._fields[:-2]).to_pylist()
    ]
    if not optimum:
        return graphs
    begin("optimum between lower bound and cover")
    optima = totals.check_optima(audit, summaries).tolist()
    return [
        graph._replace(optimum=best, true_ratio=graph.cover_cost / best if best else 1.0)
        for graph, best in zip(graphs, optima, strict=True)
    ]
