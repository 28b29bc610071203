"""The advice is worth following: on ordinary graphs both adaptive covers cost less than greedy."""

from statistics import fmean

from benchmarks import quality
from tests.shared_data import FOLDER, real_graph


def gains(cases):
    """By how much of the optimum the fractional cover, and the integral one, beat greedy."""
    greedy, _, *adaptive = zip(*(case.shares(quality.COVERS) for case in cases), strict=True)
    return [[theirs - ours for theirs, ours in zip(greedy, each, strict=True)] for each in adaptive]


def test_each_real_graph_in_each_order():
    for name in quality.REAL_GRAPHS.values():
        real_graph(name)
    rows = []
    for case in quality.real_cases(FOLDER, seed=1):
        # On so small a graph one shuffle's luck is as large as the gain, so take the mean of ten.
        is_luck = case.name == "crimes, shuffled"
        cases = [quality.shuffled(case, seed) for seed in range(10)] if is_luck else [case]
        rows.append([fmean(cover) for cover in gains(cases)])
    fractional, integral = zip(*rows, strict=True)
    assert len(rows) == 12
    assert min(fractional + integral) > 0
    assert fmean(fractional) > 0.1
    assert fmean(integral) > 0.06


def test_generated_graphs():
    for cover in gains(quality.generated_cases(seed=1)):
        assert fmean(cover) > 0.1
        assert min(cover) > -0.05
