"""The report's charts, as inline SVG of a size that does not grow with the result.

No id reaches matplotlib: every word here is ours, so none can be taken for mathtext.
"""

import html
import io
import re
from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ocvc_transforms.analysis.report.markup import number, rounded_up
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints, Mask

BLUE, GREEN, ORANGE, GREY, INK = "#2563b0", "#12866f", "#d1620f", "#8793a3", "#3b4656"
_POINTS = 300
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "ocvc",
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#c5ccd6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e8ecf1",
    "xtick.color": "#c5ccd6",
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "ytick.left": False,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.8,
}
_Arguments = ParamSpec("_Arguments")


def _chart(draw: Callable[Concatenate[Axes, _Arguments], None]) -> Callable[_Arguments, str]:
    """Give a drawing function its axes, and return its SVG. Its docstring is the text for it."""

    @wraps(draw)
    def render(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> str:
        with matplotlib.style.context(["default", _STYLE]):
            figure = Figure(figsize=(5.4, 3.0))
            axes = figure.add_axes((0.125, 0.15, 0.845, 0.73))
            axes.xaxis.set_major_formatter(FuncFormatter(_tick))
            axes.yaxis.set_major_formatter(FuncFormatter(_tick))
            draw(axes, *args, **kwargs)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="lower left", bbox_to_anchor=(-0.02, 1.0), ncols=3)
            text = io.StringIO()
            blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            figure.savefig(text, format="svg", transparent=True, metadata=blank)
        svg = text.getvalue()
        # Group ids would repeat from chart to chart, and the page's own font serves every script.
        svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
        label = html.escape(draw.__doc__ or "")
        return re.sub(r"\s+", " ", svg).replace("<svg", f'<svg role="img" aria-label="{label}"', 1)

    return render


def _tick(value: float, _: int) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < size * 1000:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}".replace("e+", "e")


def _sample(values: Floats, start: int) -> Ints:
    """A few indices from ``start`` on: both ends, and the highest value of each stretch between."""
    stretches = np.array_split(np.arange(start, len(values)), min(_POINTS, len(values) - start))
    peaks = [stretch[values[stretch].argmax()] for stretch in stretches]
    return np.unique([start, *peaks, len(values) - 1])


def _last_free(cost: Floats) -> int:
    """Offline vertices come first and cost nothing, so a chart starts at the last of them."""
    return max(int(np.argmax(cost > 0)) - 1, 0)


def _count_arrivals(axes: Axes, cost: Floats) -> None:
    axes.set(xlabel="events decided", xlim=(_last_free(cost) + 1, max(len(cost), 2)))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


@_chart
def cost_over_arrivals(axes: Axes, cost: Floats, bound: Floats, guarantee: float) -> None:
    """Cover cost and lower bound after each event, under the guarantee."""
    at = _sample(cost, _last_free(cost))
    axes.fill_between(at + 1, bound[at], cost[at], color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(at + 1, cost[at], color=BLUE, label="cover cost")
    axes.plot(at + 1, bound[at], color=GREEN, label="lower bound")
    label = f"{rounded_up(guarantee)} × lower bound"
    axes.plot(at + 1, guarantee * bound[at], color=ORANGE, dashes=(4, 3), lw=1.4, label=label)
    axes.set_ylim(bottom=0)
    _count_arrivals(axes, cost)


@_chart
def ratio_over_arrivals(axes: Axes, cost: Floats, bound: Floats, guarantee: float) -> None:
    """Certified ratio after each event, under the guarantee."""
    ratio = np.divide(cost, bound, out=np.ones(len(cost)), where=bound > 0)
    at = _sample(ratio, _last_free(cost))
    axes.plot(at + 1, ratio[at], color=BLUE, label="cover cost ÷ lower bound")
    axes.axhline(
        guarantee, color=ORANGE, dashes=(4, 3), lw=1.4, label=f"guarantee {rounded_up(guarantee)}"
    )
    axes.set_ylim(0.97, max(guarantee, ratio.max()) + 0.08)
    _count_arrivals(axes, cost)


@_chart
def potential_spread(axes: Axes, potentials: Floats, left: Mask | None) -> None:
    """How many vertices end at each potential."""
    groups = [(potentials, BLUE, "")]
    if left is not None:
        groups = [(potentials[left], BLUE, "left"), (potentials[~left], "#8fd0c0", "right")]
    below = np.zeros(21)
    for values, color, label in groups:
        counts = np.bincount(np.rint(values.clip(0, 1) * 20).astype(int), minlength=21)
        axes.bar(np.linspace(0, 1, 21), counts, 0.043, below, color=color, label=label)
        below = below + counts
    axes.set(xlabel="final potential", ylabel="vertices", xlim=(-0.04, 1.04))
    axes.set_ylim(0, below.max() * 1.05)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def rounded_costs(weights: Floats, potentials: Floats, left: Mask, thresholds: Floats) -> Floats:
    """The integral cover's cost at each t: left vertices that reach t, and right ones 1 - t."""
    costs = np.zeros(len(thresholds))
    for side, bars in ((left, thresholds), (~left, 1 - thresholds)):
        side = side & (potentials > 0)
        order = np.argsort(-potentials[side])
        totals = np.concatenate([[0], weights[side][order].cumsum()])
        costs += totals[np.searchsorted(-potentials[side][order], -bars, side="right")]
    return costs


@_chart
def cost_by_threshold(
    axes: Axes, weights: Floats, potentials: Floats, left: Mask, drawn: float, mean: float
) -> None:
    """Cost of the integral cover at each threshold t, with this run's t marked."""
    grid = np.unique(np.append((np.arange(_POINTS) + 0.5) / _POINTS, drawn))
    costs = rounded_costs(weights, potentials, left, grid)
    axes.plot(grid, costs, drawstyle="steps-mid", color=BLUE, label="integral cost")
    axes.axhline(mean, color=GREY, dashes=(4, 3), lw=1.4, label="mean over t")
    axes.axvline(drawn, color=ORANGE, lw=1)
    axes.plot(drawn, costs[grid == drawn][0], "o", color=ORANGE, label=f"this run: t = {drawn:.3f}")
    axes.set(xlabel="threshold t", xlim=(0, 1), ylim=(0, max(costs.max(), mean) * 1.12 or 1))


@_chart
def final_costs(axes: Axes, bound: float, fractional: float, integral: float) -> None:
    """Lower bound, fractional cover and integral cover at the end."""
    values = [bound, fractional, integral]
    bars = axes.bar(range(3), values, 0.55, color=[GREEN, BLUE, INK])
    axes.bar_label(bars, [number(value) for value in values], padding=3)
    axes.set_xticks(range(3), ["lower bound", "fractional cover", "integral cover"])
    axes.set_ylim(0, max(values) * 1.12 or 1)


@_chart
def ratio_spread(axes: Axes, ratios: Floats, guarantee: float) -> None:
    """How many graphs end at each certified ratio."""
    top = max(guarantee, ratios.max())
    axes.hist(ratios.clip(1), np.linspace(1, top, 37).tolist(), color=BLUE, rwidth=0.86)
    axes.axvline(
        guarantee, color=ORANGE, dashes=(4, 3), lw=1.4, label=f"guarantee {rounded_up(guarantee)}"
    )
    axes.set(xlabel="cover cost ÷ lower bound", ylabel="graphs")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


@_chart
def size_spread(axes: Axes, vertices: Floats) -> None:
    """How many graphs there are of each size."""
    exponents = np.frexp(vertices)[1]
    # Empty bars to both sides, or graphs of one size would fill the chart with one slab.
    counts = np.bincount(exponents, minlength=exponents.max() + 3)
    powers = np.arange(max(exponents.min() - 2, min(exponents.min(), 1)), len(counts))
    axes.bar(powers + 0.5, counts[powers], 0.92, color=BLUE)
    edges = np.append(powers, len(counts))[:: len(powers) // 7 + 1]
    axes.set_xticks(edges, [f"{2**edge // 2:,}" for edge in edges])
    axes.set(xlabel="vertices", ylabel="graphs")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
