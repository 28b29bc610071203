"""The report's section on one graph."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.report import charts
from ocvc_transforms.analysis.report.drawing import MOST_EDGES, MOST_VERTICES, Vertex, draw_graph
from ocvc_transforms.analysis.report.markup import card, cards, claim, count, rounded_up, tiles
from ocvc_transforms.analysis.verify.audit import floats, quoted
from ocvc_transforms.analysis.verify.replay import Replay
from ocvc_transforms.analysis.verify.replay_events import truths
from ocvc_transforms.engine.outputs.records import Summary
from ocvc_transforms.errors import InputError

_Row = dict[str, Any]


def graph_section(
    summary: Summary,
    options: Mapping[str, Any],
    table: Callable[[str], pa.Table],
    replayed: Callable[[], Replay | None],
    resumed: bool,
) -> str:
    def rows(output: str) -> pa.Table:
        whole = table(output)
        return whole.filter(pc.equal(whole["graph_id"], summary.graph_id)).sort_by("position")

    head = _verdict(summary, options) + tiles(summary._asdict()) + _loose_ends(summary)
    if not summary.edges:
        return head
    decisions, potentials = rows("decisions"), rows("potentials")
    if resumed:  # Its earlier edges and departed vertices are in other results.
        has_news = len(decisions) and floats(decisions, "lower_bound")[-1] > 0
        return head + cards(_charts(summary, options, decisions, potentials) if has_news else [])
    arrivals = potentials["position"]
    decided = pc.all(pc.is_in(arrivals, decisions["position"])).as_py()
    if len(potentials) != summary.vertices or not decided:
        raise _unsound(summary)
    figures = _charts(summary, options, decisions, potentials)
    if summary.vertices <= MOST_VERTICES:
        figures[:0] = _drawing(summary, rows, replayed())
    return head + cards(figures)


def _unsound(summary: Summary) -> InputError:
    return InputError(
        f"graph {quoted(summary.graph_id)}: the outputs do not fit each other; "
        "ocvc verify names the first fault"
    )


def _verdict(summary: Summary, options: Mapping[str, Any]) -> str:
    if not summary.edges:
        return '<p class="lead">No edge was accepted, so there is nothing to cover.</p>'
    verdict = claim("The", summary.certified_ratio, summary.guarantee)
    if summary.guarantee <= options["guarantee"]:
        return verdict
    return (
        f'{verdict}<p class="note">This graph has late edges, whose ends were both present '
        f"already. Without them the guarantee is {rounded_up(options['guarantee'])}. "
        "An edge that comes again is late, and is counted again.</p>"
    )


def _loose_ends(summary: Summary) -> str:
    notes = [
        f"{count(amount, noun)} {what}"
        for amount, noun, what in (
            (summary.departures, "departure", "applied"),
            (summary.pending_edges, "edge", "still waiting for a neighbour"),
            (summary.dropped_edges, "pending edge", "dropped at a departure"),
            (summary.missing_events, "sequence number", "never seen"),
        )
        if amount
    ]
    if summary.ended_by == "PAUSED":
        notes.append("the graph is paused, so its potentials may still rise")
    return f'<p class="note">{"; ".join(notes)}.</p>' if notes else ""


def _charts(
    summary: Summary, options: Mapping[str, Any], decisions: pa.Table, final: pa.Table
) -> list[str]:
    series = floats(decisions, "cover_cost"), floats(decisions, "lower_bound"), summary.guarantee
    weights, potentials = floats(final, "weight"), floats(final, "potential")
    if not np.isfinite(np.concatenate([*series[:2], potentials])).all():
        raise _unsound(summary)
    left = truths(pc.equal(final["side"], "LEFT"))
    sided = final["side"].null_count == 0
    if summary.threshold is None:
        why = "This algorithm decides in whole vertices" if sided else "This graph has no sides"
        source, ratio = "local ratio", "twice"
        if options["cover"] == "adaptive":
            source, ratio = "the adaptive rule", "2.1 times"
        rounding = card(
            "Integral cover",
            f"{why}, so no threshold t is drawn. The integral cover comes from {source}, "
            f"and costs at most {ratio} the optimum.",
            charts.final_costs(
                summary.lower_bound, summary.cover_cost, summary.integral_cover_cost
            ),
        )
    elif len(final) < summary.vertices:
        rounding = card(
            "Integral cover",
            f"It is rounded at t = {summary.threshold:.3f}.",
            charts.final_costs(
                summary.lower_bound, summary.cover_cost, summary.integral_cover_cost
            ),
        )
    else:
        rounding = card(
            "Integral cost by threshold",
            "A left vertex joins the cover at potential t, a right one at 1 − t. Every t covers "
            "every edge, and the mean over t is the fractional cost.",
            charts.cost_by_threshold(
                weights, potentials, left, summary.threshold, summary.cover_cost
            ),
        )
    return [
        card(
            "Cost over events",
            "The optimum lies in the shaded band, between this run's cover and the best matching "
            "that it knows. The cover never passes the dashed line.",
            charts.cost_over_arrivals(*series),
        ),
        card(
            "Certified ratio",
            "How far from the optimum the cover can be after each event. "
            "1 is optimal, and the true ratio is at or below this line.",
            charts.ratio_over_arrivals(*series),
        ),
        card(
            "Spread of potentials",
            "A potential is a vertex's share of the fractional cover. It only rises, "
            "and the two ends of each edge sum to at least 1.",
            charts.potential_spread(potentials, left if sided else None),
        ),
        rounding,
    ]


def _drawing(summary: Summary, rows: Callable[[str], pa.Table], replay: Replay | None) -> list[str]:
    final = rows("potentials").to_pylist()
    positions = [row["position"] for row in final]
    namesakes = defaultdict(list)
    for index, row in enumerate(final):
        namesakes[row["vertex_id"]].append(index)

    def vertex(vertex_id: str, position: int) -> int:
        """An id can be reused: it names its latest arrival."""
        earlier = bisect_right(namesakes[vertex_id], position, key=positions.__getitem__)
        if not earlier:
            raise _unsound(summary)
        return namesakes[vertex_id][earlier - 1]

    def ends(row: _Row, other: str) -> tuple[int, int]:
        u, v = vertex(row["vertex_id"], row["position"]), vertex(other, row["position"])
        return max(u, v), min(u, v)

    if replay is None:
        edges = [ends(row, name) for row, name in _raised_neighbors(rows("decisions"), final)]
    else:
        edges = _all_edges(summary, final, replay)
    amounts = dict.fromkeys(edges, 0.0)
    for row in rows("matching").to_pylist():  # A repeated edge may be matched again.
        edge = ends(row, row["neighbor_id"])
        amounts[edge] = amounts.get(edge, 0.0) + row["amount"]
    if len(amounts) > MOST_EDGES:
        return []
    cover = {vertex(row["vertex_id"], row["position"]) for row in rows("cover").to_pylist()}
    vertices = [
        Vertex(row["vertex_id"], row["weight"], row["potential"], row["side"], index in cover)
        for index, row in enumerate(final)
    ]
    explanation = "Every edge has a ringed end. Point at a vertex for its weight and potential."
    if replay is None and len(amounts) < summary.edges:
        explanation += (
            f" <strong>Only {len(amounts):,} of {summary.edges:,} edges are shown</strong>: a "
            "result names just those that were matched or raised a potential, and counts repeats. "
            "Pass <code>--input</code> to draw them all."
        )
    return [card("The graph", explanation, draw_graph(vertices, amounts), wide=True)]


def _raised_neighbors(decisions: pa.Table, final: list[_Row]) -> Iterator[tuple[_Row, str]]:
    """Each decision with each raised vertex that is sure to be a neighbour of its own."""
    newcomers = defaultdict(set)
    for row in final:
        newcomers[row["position"]].add(row["vertex_id"])
    for row in decisions.to_pylist():
        # A neighbour that arrives with an EDGE event may raise vertices that had waited for it.
        implicit = newcomers[row["position"]] - {row["vertex_id"]}
        yield from ((row, name) for name in row["raised"] if not implicit or name in implicit)


def _all_edges(summary: Summary, final: list[_Row], replay: Replay) -> list[tuple[int, int]]:
    """Each edge's ends, as places in ``final``."""
    if summary.graph_id in replay.graph_ids:
        graph = replay.graph_ids.index(summary.graph_id)
        start, end = np.searchsorted(replay.graphs, (graph, graph + 1))
        arrivals = replay.positions[replay.born[start:end]].tolist()
        ours = list(zip(arrivals, replay.vertex_ids[start:end].to_pylist(), strict=True))
        places = {(row["position"], row["vertex_id"]): place for place, row in enumerate(final)}
        edges = (replay.newcomers >= start) & (replay.newcomers < end)
        if edges.sum() == summary.edges and set(ours) == places.keys():
            place = np.array([places[vertex] for vertex in ours])
            u, v = place[replay.newcomers[edges] - start], place[replay.neighbors[edges] - start]
            return list(zip(np.maximum(u, v).tolist(), np.minimum(u, v).tolist(), strict=True))
    raise InputError(f"graph {quoted(summary.graph_id)}: the input is not the one that was run")
