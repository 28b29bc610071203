"""Every algorithm on one input, beside the exact optimum."""

from typing import Any, NamedTuple

from ocvc_transforms.analysis.inputs import Inputs, one_table
from ocvc_transforms.analysis.verify.replay import replay
from ocvc_transforms.engine.online import solve
from ocvc_transforms.engine.outputs.records import Rejection


def _variants(allocation: str, *matchings: str) -> dict[str, dict[str, Any]]:
    named: dict[str, dict[str, Any]] = {allocation: {}}
    named |= {f"{allocation}, {matching}": {"matching": matching} for matching in matchings}
    named[f"{allocation}, adaptive"] = {"cover": "adaptive"}
    return {name: {"allocation": allocation, **options} for name, options in named.items()}


# Options by name. GreedyAllocation is left out: its cover is PrimalDual's.
ANY_GRAPH = {"greedy": {"algorithm": "greedy"}} | _variants("general", "boosted", "balanced")
ONE_SIDED = _variants("one-sided", "boosted", "balanced", "integral")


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
    inputs: Inputs, *, order: str = "sequence", first_sequence: int = 0, seed: int = 0
) -> Comparison:
    """Run greedy, and PrimalDual with each allocation, cover and matching, on files or events.

    An algorithm is scored only on graphs where it refuses nothing more than the default does: the
    one-sided ones need every edge to come from a ``RIGHT`` newcomer, and the integral matching
    needs whole weights. ``seed`` affects only that matching and the integral covers of graphs
    with sides. The input is held in memory, and the optimum takes a maximum flow computation.

    >>> from ocvc_transforms.analysis.hardness.generators import triangular_events
    >>> scores = {score.algorithm: score for score in compare(triangular_events(100)).scores}
    >>> scores["one-sided"].optimum, round(scores["one-sided"].matching_value, 1)
    (100.0, 63.2)
    """
    table = one_table(inputs)
    ordering: dict[str, Any] = {"order": order, "first_sequence": first_sequence}
    has_sides = table["side"].null_count < len(table)
    summaries, rejected = {}, []
    for name, options in (ANY_GRAPH | ONE_SIDED if has_sides else ANY_GRAPH).items():
        outputs = solve([table], seed=seed, **ordering, **options)
        summaries[name] = {summary.graph_id: summary for summary in outputs.summaries}
        if name == "general":
            rejected = outputs.rejected

    graphs = replay(table, **ordering)
    optima = dict(zip(graphs.graph_ids, graphs.optima().tolist(), strict=True))
    scores = []
    for graph_id, whole in sorted(summaries["general"].items()):
        for name, by_graph in summaries.items():
            run = by_graph[graph_id]
            if (run.vertices, run.edges) == (whole.vertices, whole.edges):
                values = run.cover_cost, run.integral_cover_cost, run.matching_value
                scores.append(Score(graph_id, name, optima[graph_id], *values, run.guarantee))
    return Comparison(scores, rejected)
