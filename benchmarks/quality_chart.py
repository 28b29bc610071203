"""Charts of quality: each rule beside its worst case, and rounds by how long they wait."""

from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

INK, GREY, BLUE, TRACK = "#1f2933", "#7b8794", "#1f6fb2", "#e4e7eb"
ORANGE = "#c8641b"
RECOMMENDED = ("adaptive, fractional", "adaptive, integral", "balanced")


def draw(path, covers, matchings):
    """Each of ``covers`` and ``matchings`` is pairs of a column and its share on each graph."""
    figure = Figure(figsize=(9, 3.1), dpi=160, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.12, h_pad=0.1)
    left, right = figure.subplots(1, 2, width_ratios=[1.15, 1], gridspec_kw={"wspace": 0.07})
    _panel(left, "Cover ÷ optimum", covers, [1, 1.25, 1.5, 1.75, 2], end=2.25)
    _panel(right, "Matching ÷ optimum", matchings, [1, 0.9, 0.8, 0.7, 0.6, 0.5], end=0.42)
    marks = {
        "one real graph, in one order": {"marker": "o", "markersize": 4, "alpha": 0.4, "mew": 0},
        "their mean": {"marker": "o", "markersize": 8},
        "proved worst case": {"marker": "|", "markersize": 11, "mew": 2.2},
    }
    handles = [Line2D([], [], color=GREY, linestyle="", **mark) for mark in marks.values()]
    figure.legend(
        handles, marks, loc="outside lower center", ncols=3, frameon=False, labelcolor=INK
    )
    figure.savefig(path, metadata={"Software": None})


def _panel(axes, title, results, ticks, end):
    """The optimum is at the left, so left is better in both panels."""
    results = list(results)
    for row, (column, shares) in enumerate(results):
        color, mean = BLUE if column.name in RECOMMENDED else GREY, fmean(shares)
        text = {"color": INK, "fontsize": 9, "textcoords": "offset points"}
        axes.plot([1, column.worst], [row, row], color=TRACK, linewidth=2, solid_capstyle="butt")
        axes.plot(shares, [row] * len(shares), "o", color=color, markersize=4, alpha=0.4, mew=0)
        axes.plot(mean, row, "o", color=color, markersize=10, markeredgecolor="white")
        axes.plot(column.worst, row, "|", color=color, markersize=12, mew=2.2)
        axes.annotate(f"{mean:.2f}", (mean, row), (0, 7), ha="center", weight="bold", **text)
        axes.annotate(f"{column.worst:.2f}", (column.worst, row), (6, 0), va="center", **text)
    axes.set_title(title, loc="left", fontsize=11, color=INK, weight="bold")
    axes.set_yticks(range(len(results)), [column.name for column, _ in results], color=INK)
    axes.set_xticks(ticks, ["optimum", *(f"{tick:g}" for tick in ticks[1:])], color=GREY, size=9)
    axes.set(xlim=(1, end), ylim=(len(results) - 0.6, -0.7))
    axes.tick_params(length=0, pad=6)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.spines["left"].set_color(GREY)


def draw_waiting(path, streams):
    """``streams`` has, for each stream, the cover and matching of "greedy" and of each wait."""
    figure = Figure(figsize=(9, 3.3), dpi=160, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.12, h_pad=0.1)
    titles = "Cover ÷ optimum (lower is better)", "Matching ÷ optimum (higher is better)"
    for part, (axes, title) in enumerate(zip(figure.subplots(1, 2), titles, strict=True)):
        for color, (name, rows) in zip((BLUE, ORANGE), streams.items(), strict=True):
            waits = {wait: row[part] for wait, row in rows.items() if wait != "greedy"}
            axes.plot(list(waits), list(waits.values()), "o-", color=color, label=f"{name}, rounds")
            axes.axhline(rows["greedy"][part], color=color, linestyle=":", label=f"{name}, greedy")
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.set_title(title, loc="left", fontsize=11, color=INK, weight="bold")
        axes.set_xlabel("waiting time: the length of a round", color=INK)
        axes.grid(axis="y", color=TRACK)
        axes.tick_params(length=0, pad=6, labelcolor=INK)
        axes.spines[:].set_visible(False)
    handles = axes.get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False, labelcolor=INK)
    figure.savefig(path, metadata={"Software": None})
