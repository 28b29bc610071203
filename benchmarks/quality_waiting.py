"""What waiting buys on streams of edges: the chart and figures in docs/guides/choosing.md.

    python -m benchmarks.quality_waiting FOLDER --chart docs/guides/waiting.png

FOLDER holds the real graphs of ``benchmarks.quality``. No figure depends on the hardware.
"""

import argparse
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np

import ocvc_transforms as ocvc
from benchmarks.quality import REAL_GRAPHS

STREAMS = ("UC Irvine", "Bitcoin OTC")
WAITS = {"none": 0, "hour": "1h", "day": "1d", "week": "7d", "month": "30d", "all": "all"}


def shares(inputs, **options):
    """For each algorithm: fractional cover, integral cover and matching, over the optimum."""
    return {
        score.algorithm: np.divide(
            [score.cover_cost, score.integral_cover_cost, score.matching_value], score.optimum
        )
        for score in ocvc.compare(inputs, **options).scores
    }


def by_wait(title, path, **options):
    """Print greedy's integral cover and matching, and those of each wait, and return them."""
    rows = {}
    for name, every in WAITS.items():
        found = shares(path, every=every, **options)
        rows |= {"greedy": found["greedy"][1:], name: found["rounds"][1:]}
    show(title, rows)
    return rows


def show(title, rows):
    print(f"\n{title}")
    for name, row in rows.items():
        print(f"  {name:<18}", *(f"{share:.3f}" for share in row))


def shuffled_edges(seed):
    edges = np.random.default_rng(seed).permutation(nx.gnm_random_graph(5000, 10_000, seed).edges)
    return [
        ocvc.VertexEvent("g", str(u), i, neighbors=[str(v)], kind="EDGE")
        for i, (u, v) in enumerate(edges)
    ]


def machine_loads(**options):
    """Of four machines of 100, after 120 jobs that fit any of them."""
    events = [ocvc.VertexEvent("g", m, i, weight=100, side="LEFT") for i, m in enumerate("abcd")]
    events += [
        ocvc.VertexEvent("g", f"job {i}", i, neighbors=list("abcd"), side="RIGHT")
        for i in range(4, 124)
    ]
    loads = Counter()
    for edge in ocvc.solve(events, **options).matching:
        loads[edge.neighbor_id] += edge.amount
    return sorted((loads[machine] for machine in "abcd"), reverse=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", help="of the real graphs")
    parser.add_argument("--chart", metavar="FILE", help="draw quality against waiting time here")
    args = parser.parse_args()
    paths = {name: Path(args.folder, file) for name, file in REAL_GRAPHS.items()}
    print("Each row ends with the integral cover and the matching, over the optimum.")
    streams = {name: by_wait(name, paths[name]) for name in STREAMS}
    for name in STREAMS:
        by_wait(f"{name}, with vertices that expire after an hour", paths[name], expire_after="1h")
    for name, path in paths.items():
        show(f"{name}, an edge at a time and as one round", shares(path, every="all"))
    show("A uniform random graph's edges, shuffled", shares(shuffled_edges(0)))
    print("\nLoads under Ranking:", machine_loads(allocation="one-sided", matching="integral"))
    print("Loads under rounds:", machine_loads(algorithm="rounds"))
    if args.chart:
        from benchmarks.quality_chart import draw_waiting

        draw_waiting(args.chart, streams)


if __name__ == "__main__":
    main()
