"""Rounds on real graphs, against the marks of a separate, plain implementation of the rule."""

from functools import cache

import numpy as np
import pytest

from tests.algorithms.round_driver import decide, kernel_of
from tests.shared_data import real_graph

HOUR, DAY, WEEK, ALL = 3600, 86400, 7 * 86400, None
OPTIMA = {  # With unit weights, and with 1 + the vertex's number mod 10.
    "out.opsahl-ucsocial": (746.5, 3903.5),
    "soc-sign-bitcoinotc.csv": (1520.5, 7610.0),
    "socfb-Caltech36.mtx": (383.5, 2074.0),
    "out.moreno_crime": (451.0, 2112.0),
    "out.opsahl-collaboration": (12652.0, 62169.0),
}
TIMED, BIPARTITE = list(OPTIMA)[:2], list(OPTIMA)[3:]
MARKS = {  # Cover and matching over the optimum, in the order above.
    HOUR: ([1.215, 1.257, 1.204, 1.245], [0.761, 0.772, 0.839, 0.856]),
    DAY: ([1.187, 1.215, 1.179, 1.214], [0.769, 0.781, 0.842, 0.860]),
    WEEK: ([1.120, 1.164, 1.135, 1.173], [0.805, 0.811, 0.857, 0.870]),
    ALL: (
        [1.007, 1.025, 1.012, 1.016, 1.405, 1.412, 1.000, 1.002, 1.000, 1.001],
        [0.997, 0.989, 0.996, 0.997, 0.999, 0.999, 1.000, 1.000, 1.000, 1.000],
    ),
}


@cache
def load(name):
    """Each vertex's number in the file, the edges, and their times if they have any."""
    lines = [line for line in real_graph(name).read_text().splitlines() if line[0].isdigit()]
    rows = np.array([line.replace(",", " ").split() for line in lines[name.endswith(".mtx") :]])
    ends = rows[:, :2].astype(int) * [1, -1 if name in BIPARTITE else 1]
    kept = ends[:, 0] != ends[:, 1]
    numbers, edges = np.unique(ends[kept], return_inverse=True)
    return numbers, edges.reshape(-1, 2), rows[kept, -1].astype(float)


def ratios(name, weighted, every):
    numbers, edges, times = load(name)
    kernel = kernel_of(1 + abs(numbers) % 10 * weighted, numbers)
    rounds = times // every if every else np.zeros(len(times))
    order = np.argsort(rounds, kind="stable")
    for part in np.split(edges[order], np.flatnonzero(np.diff(rounds[order])) + 1):
        decide(kernel, part)
    optimum = OPTIMA[name][weighted]
    assert kernel.cover_cost / 2 <= kernel.charged <= kernel.lower_bound() <= optimum
    return kernel.cover_cost / optimum, kernel.matching_value / optimum


@pytest.mark.parametrize("every", MARKS)
def test_the_mean_is_within_a_hundredth_of_the_marks(every):
    names = TIMED if every else OPTIMA
    found = [ratios(name, weighted, every) for name in names for weighted in (0, 1)]
    (cover, matching), (cover_mark, matching_mark) = np.mean(found, 0), np.mean(MARKS[every], 1)
    assert 1 <= cover <= cover_mark + 0.01
    assert matching_mark - 0.01 <= matching <= 1
