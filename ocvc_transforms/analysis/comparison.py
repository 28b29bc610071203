"""Every algorithm on one input, beside the exact optimum."""

from datetime import timedelta
from typing import Any, NamedTuple

from ocvc_transforms.analysis.inputs import Inputs, one_table
from ocvc_transforms.analysis.verify.replay import replay
from ocvc_transforms.engine.durations import to_seconds
from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.outputs.records import Rejection, Summary
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.input_files import ReadOptions
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.memory.solve import solve


def _variants(allocation: str, *matchings: str) -> dict[str, dict[str, Any]]:
    named: dict[str, dict[str, Any]] = {allocation: {}}
    named |= {f"{allocation}, {matching}": {"matching": matching} for matching in matchings}
    named[f"{allocation}, adaptive"] = {"cover": "adaptive"}
    return {name: {"allocation": allocation, **options} for name, options in named.items()}


# Options by name. GreedyAllocation is left out: its cover is PrimalDual's.
ANY_GRAPH = {"greedy": {"algorithm": "greedy"}} | _variants("general", "boosted", "balanced")
ONE_SIDED = _variants("one-sided", "boosted", "balanced", "integral")
_MIXED = "general, mixed"


class Score(NamedTuple):
    """What one algorithm reached on one graph.

    ``optimum`` is the value of both the best fractional cover and the best fractional matching.
    ``guarantee`` is the one that held at the end: a late edge widens it.
    """

    graph_id: str
    algorithm: str
    optimum: float
    cover_cost: float
    integral_cover_cost: float
    matching_value: float
    guarantee: float


class Comparison(NamedTuple):
    """Scores in order of graph id, and the events and edges that no score includes."""

    scores: list[Score]
    rejected: list[Rejection]


def compare(
    inputs: Inputs,
    *,
    order: str = "sequence",
    first_sequence: int = 0,
    seed: int = 0,
    every: float | str | timedelta | None = None,
    expire_after: float | str | timedelta | None = None,
) -> Comparison:
    """Run greedy, and PrimalDual with each allocation, cover and matching, on files or events.

    An algorithm is scored only on graphs where it refuses nothing more than the default does: the
    one-sided ones need every edge to come from a ``RIGHT`` newcomer, and the integral matching
    needs whole weights. ``seed`` affects only that matching and the integral covers of graphs
    with sides. The input is held in memory, and the optimum takes a maximum flow computation.

    The mixed cover is scored where an edge was late, and ``Rounds`` if ``every`` is given. Under
    ``expire_after`` an id that returns is a new vertex, in the optimum too. With either option a
    file of edges is read an edge at a time; otherwise its replay looks ahead.

    >>> from ocvc_transforms.analysis.hardness.generators import triangular_events
    >>> scores = {score.algorithm: score for score in compare(triangular_events(100)).scores}
    >>> scores["one-sided"].optimum, round(scores["one-sided"].matching_value, 1)
    (100.0, 63.2)
    """
    lifetime = None if expire_after is None else to_seconds("expire_after", expire_after)
    shared: dict[str, Any] = {"order": order, "first_sequence": first_sequence}
    shared["expire_after"] = lifetime
    is_live = every is not None or expire_after is not None
    table = one_table(inputs, ReadOptions(graph=GraphFileOptions(lasting=is_live)))
    variants = ANY_GRAPH | {_MIXED: {"cover": "mixed"}}
    if every is not None:
        variants["rounds"] = {"algorithm": "rounds", "every": every}
    if table["side"].null_count < len(table):
        variants |= ONE_SIDED
    summaries, rejected = {}, []
    for name, options in variants.items():
        outputs = solve([table], seed=seed, **shared, **options)
        summaries[name] = {summary.graph_id: summary for summary in outputs.summaries}
        if name == "general":
            rejected = outputs.rejected
        elif name == "rounds" and _lacking_time(outputs.rejected) > _lacking_time(rejected):
            raise OptionError(f"every {every} needs a time for each event; all and 0 need none")

    graphs = replay(table, **shared)
    optima = dict(zip(graphs.graph_ids, graphs.optima().tolist(), strict=True))
    scores = []
    for graph_id, default in sorted(summaries["general"].items()):
        for name, by_graph in summaries.items():
            run = by_graph[graph_id]
            if _is_scored(name, run, default):
                values = run.cover_cost, run.integral_cover_cost, run.matching_value
                scores.append(Score(graph_id, name, optima[graph_id], *values, run.guarantee))
    return Comparison(scores, rejected)


def _lacking_time(rejected: list[Rejection]) -> int:
    return sum(rejection.reason == Reason.MISSING_TIME for rejection in rejected)


def _is_scored(name: str, run: Summary, default: Summary) -> bool:
    if name == _MIXED:  # Until an edge is late, it would repeat the balanced row.
        return run.guarantee != default.guarantee
    return name not in ONE_SIDED or (run.vertices, run.edges) == (default.vertices, default.edges)
