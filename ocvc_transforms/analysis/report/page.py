"""A result as one HTML page that needs no network and no script."""

import importlib.util
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.inputs import Inputs
from ocvc_transforms.analysis.report import markup
from ocvc_transforms.analysis.report.markup import Markup, count, number, rounded_up, text
from ocvc_transforms.analysis.verify.audit import floats, quoted
from ocvc_transforms.analysis.verify.replay import Replay
from ocvc_transforms.analysis.verify.sources import Result, open_run
from ocvc_transforms.engine.outputs.records import Summary
from ocvc_transforms.errors import OcvcError, OptionError

_GRAPHS_IN_DETAIL, _GRAPHS_LISTED = 3, 10


def report(result: Result, *, inputs: Inputs | None = None, graphs: Sequence[str] = ()) -> str:
    """Draw a result as the text of one self-contained HTML page. Needs ``ocvc[report]``.

    The page's size does not grow with the number of arrivals or of graphs.

    Args:
        result: A result folder, or what ``solve`` returned.
        inputs: What the run read, as for ``verify``. With it a drawing has every edge; without
            it, only those that the result names.
        graphs: Ids of the graphs to show in detail. By default, the largest and the two others
            with the highest certified ratios.

    Examples:
        >>> from ocvc_transforms.engine.events import VertexEvent
        >>> from ocvc_transforms.memory.solve import solve
        >>> report(solve([VertexEvent("g", "a", 0)])).splitlines()[0]
        '<!DOCTYPE html>'
    """
    if importlib.util.find_spec("matplotlib") is None:
        raise OcvcError("a report needs matplotlib: pip install 'ocvc[report]'")
    from ocvc_transforms.analysis.report.graph import graph_section

    run = open_run(result)
    table = cache(run.completed)

    @cache
    def replayed() -> Replay | None:
        return None if inputs is None else run.replay(inputs, table)

    order = [
        ("certified_ratio", "descending"),
        ("vertices", "descending"),
        ("graph_id", "ascending"),
    ]
    summaries = table("summaries").sort_by(order)
    chosen = _choose(summaries, [graphs] if isinstance(graphs, str) else graphs)
    alone = len(summaries) == 1
    subject = text(chosen[0][0].graph_id) if alone else count(len(summaries), "graph")
    title = f"Online vertex cover of {subject}"
    parts = [f"<h1>{title}</h1>", _options(run.options)]
    if run.resumed:
        parts.append(
            f'<p class="note">This run resumed {text(run.origin(), 300)}. The totals count on from '
            "there. The charts show this run's events, and the vertices that it had.</p>"
        )
    if len(summaries) > 1:
        parts.append(_overview(summaries))
    for summary, why in chosen:
        if not alone:
            parts.append(f'<h2>Graph {text(summary.graph_id)} <span class="note">{why}</span></h2>')
        parts.append(graph_section(summary, run.options, table, replayed, bool(run.resumed)))
    parts.append(_rejections(table("rejected")))
    parts.append(
        '<footer class="note">This page shows what the result states. '
        "<code>ocvc verify</code> checks it against the input.</footer>"
    )
    return markup.page(title, parts)


def _choose(summaries: pa.Table, wanted: Sequence[str]) -> list[tuple[Summary, str]]:
    """The graphs to show in detail, and why. ``summaries`` has the highest ratio first."""
    rows = {}
    for graph_id in wanted:
        row = pc.index(summaries["graph_id"], graph_id).as_py()
        if row < 0:
            raise OptionError(f"the result has no graph {quoted(graph_id)}")
        rows[row] = ""
    if len(summaries) and not wanted:
        rows[int(np.argmax(summaries["vertices"]))] = "the largest"
        others = [row for row in range(min(len(summaries), _GRAPHS_IN_DETAIL)) if row not in rows]
        for row in others[: _GRAPHS_IN_DETAIL - 1]:
            rows[row] = f"number {row + 1} by certified ratio"
    return [(Summary(**summaries.slice(row, 1).to_pylist()[0]), why) for row, why in rows.items()]


def _options(options: Mapping[str, Any]) -> str:
    names = ["algorithm", "order"]
    if options["algorithm"] not in ("greedy", "rounds"):
        names += ["allocation", "seed" if options["threshold"] is None else "threshold"]
    if options["algorithm"] == "primal-dual":
        names.insert(3, "matching")
    if options["cover"] != "paper":
        names.insert(3, "cover")
        if options["matching"] == "paper":  # That one is tied to the paper's cover.
            options = {**options, "matching": "balanced"}
    for name in "every", "expire_after":
        if (value := options[name]) is not None:
            names.append(name)
            options = {**options, name: value if isinstance(value, str) else f"{value:,.15g} s"}
    items = (f"<li>{name} <strong>{text(options[name])}</strong></li>" for name in names)
    return f'<ul class="options">{"".join(items)}</ul>'


def _overview(summaries: pa.Table) -> str:
    from ocvc_transforms.analysis.report import charts

    ratios, guarantee = floats(summaries, "certified_ratio"), pc.max(summaries["guarantee"]).as_py()
    totals = {name: pc.sum(summaries[name]).as_py() for name in markup.FIGURES}
    header = ["Graph", *(label for label, _ in markup.FIGURES.values()), "Certified ratio"]
    listed = [
        [row["graph_id"], *(number(row[name]) for name in totals), rounded_up(ratio)]
        for row, ratio in zip(summaries[:_GRAPHS_LISTED].to_pylist(), ratios, strict=False)
    ]
    figures = [
        markup.card(
            "Certified ratios",
            "Each graph's cover is at most this many times its optimum.",
            charts.ratio_spread(ratios, guarantee),
        ),
        markup.card(
            "Sizes",
            "Each bar spans a doubling of the number of vertices.",
            charts.size_spread(np.asarray(summaries["vertices"], float)),
        ),
    ]
    shown = "All graphs" if len(listed) == len(summaries) else f"{len(listed)} of the graphs"
    return (
        f"{markup.claim('Every', ratios[0], guarantee)}{markup.tiles(totals)}"
        f"{markup.cards(figures) if len(summaries) > _GRAPHS_LISTED else ''}"
        f'<p class="note">{shown}, highest certified ratio first. '
        "<code>--graph ID</code> shows any graph in detail.</p>"
        f"{markup.table(header, listed, numeric=range(1, 8))}"
    )


def _rejections(rejected: pa.Table) -> str:
    if not len(rejected):
        return "<h2>Rejections</h2><p>None: every event and every edge was accepted.</p>"
    edges = len(rejected) - rejected["neighbor_id"].null_count
    tally = pc.value_counts(rejected["reason"]).to_pylist()
    tally.sort(key=lambda entry: (-entry["counts"], entry["values"]))
    rows = []
    for entry in tally:
        reason, amount = entry["values"], entry["counts"]
        example = rejected.slice(pc.index(rejected["reason"], reason).as_py(), 1).to_pylist()[0]
        where = ", ".join(
            f"{name.removesuffix('_id')} {text(example[name], 40)}"
            for name in ("graph_id", "sequence", "vertex_id", "neighbor_id")
            if example[name] is not None
        )
        bar = f'<span class="bar" style="width:{2 + 120 * amount // tally[0]["counts"]}px"></span>'
        message = f'{text(example["message"], 240)}<div class="note">{where}</div>'
        rows.append(
            [Markup(f"<code>{text(reason)}</code>"), Markup(f"{bar}{amount:,}"), Markup(message)]
        )
    return (
        f"<h2>Rejections</h2><p>Not applied: {count(len(rejected) - edges, 'event')} and "
        f"{count(edges, 'single edge')}. The <code>rejected</code> output has each one.</p>"
        f"{markup.table(['Reason', 'Count', 'Example'], rows, numeric=range(1, 2))}"
    )
