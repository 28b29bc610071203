"""How near the optimum each rule comes on ordinary graphs: the tables of docs/guides/choosing.md.

    python -m benchmarks.quality FOLDER --chart docs/guides/quality.png

FOLDER holds the five real graphs, under the names below. No figure depends on the hardware.
"""

import argparse
import math
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np

import ocvc_transforms as ocvc
from ocvc_transforms.algorithms.allocation import resolve_allocation
from ocvc_transforms.analysis.optimum import fractional_optimum

REAL_GRAPHS = {
    "UC Irvine": "out.opsahl-ucsocial",
    "Bitcoin OTC": "soc-sign-bitcoinotc.csv",
    "Caltech": "socfb-Caltech36.mtx",
    "crimes": "out.moreno_crime",
    "papers": "out.opsahl-collaboration",
}


class Column(NamedTuple):
    name: str
    options: dict
    field: str
    worst: float


BETA = resolve_allocation("general").beta
COVERS = [
    Column("greedy, integral", {"algorithm": "greedy"}, "cover_cost", 2),
    Column("paper, fractional", {}, "cover_cost", BETA),
    Column("adaptive, fractional", {"cover": "adaptive"}, "cover_cost", BETA),
    Column("adaptive, integral", {"cover": "adaptive"}, "integral_cover_cost", 2.1),
]
MATCHINGS = [
    Column("greedy", {"algorithm": "greedy"}, "matching_value", 1 / 2),
    Column("paper", {}, "matching_value", 1 / BETA),
    Column("boosted", {"matching": "boosted"}, "matching_value", 1 / BETA),
    Column("balanced", {"matching": "balanced"}, "matching_value", 1 / BETA),
]


class Case(NamedTuple):
    """A graph, and the order in which its vertices arrive. Sides are not given to the rules."""

    name: str
    graph: nx.Graph
    order: list

    def shares(self, columns):
        matrix = nx.to_scipy_sparse_array(self.graph, self.order, weight=None)
        weights = [self.graph.nodes[vertex].get("weight", 1) for vertex in self.order]
        if "optimum" not in self.graph.graph:
            self.graph.graph["optimum"] = fractional_optimum(weights, *matrix.nonzero())
        runs = (
            getattr(ocvc.solve_arrays(matrix.indptr, matrix.indices, weights, **c.options), c.field)
            for c in columns
        )
        return [value / self.graph.graph["optimum"] for value in runs]


def shuffled(case, seed):
    places = np.random.default_rng(seed).permutation(len(case.order))
    return Case(f"{case.name}, shuffled", case.graph, [case.order[place] for place in places])


def orders(name, graph, seed):
    vertices = list(graph)
    yield Case(name, graph, vertices)
    yield shuffled(Case(name, graph, vertices), seed)
    if left := [vertex for vertex, side in graph.nodes(data="side") if side == "LEFT"]:
        yield Case(f"{name}, left first", graph, list(dict.fromkeys(left + vertices)))


def real_cases(folder, seed):
    for name, file in REAL_GRAPHS.items():
        graph = nx.Graph()
        for event in ocvc.read_graph_file(Path(folder, file)).table.to_pylist():
            graph.add_node(event["vertex_id"], side=event["side"])
            graph.add_edges_from((event["vertex_id"], other) for other in event["neighbors"])
        yield from orders(name, graph, seed)


def generated_cases(seed):
    weighted = nx.barabasi_albert_graph(5000, 3, seed)
    tail = np.random.default_rng(seed).pareto(1.3, len(weighted)) + 1
    nx.set_node_attributes(weighted, dict(enumerate(tail)), "weight")
    graphs = {
        "preferential attachment": nx.barabasi_albert_graph(5000, 3, seed),
        "the same, heavy-tailed weights": weighted,
        "uniform": nx.gnm_random_graph(5000, 10_000, seed),
        "grid": nx.grid_2d_graph(70, 70),
        "small world": nx.watts_strogatz_graph(5000, 4, 0.1, seed),
        "sparse, two-sided": _memberships(3000, 2000, seed),
    }
    for name, graph in graphs.items():
        yield from orders(name, graph, seed)


def _memberships(people, groups, seed):
    """Each person joins a few groups, which appear with their first member."""
    random, graph = np.random.default_rng(seed), nx.Graph()
    for person in range(people):
        graph.add_node(person, side="LEFT")
        for draw in random.random(random.geometric(0.6)):
            graph.add_edge(person, people + math.floor(groups * draw**2))
    return graph


def show(title, cases, columns, best):
    """Print a Markdown table with the best of each row in bold, and return its columns."""
    rows = {case.name: case.shares(columns) for case in cases}
    by_column = list(zip(*rows.values(), strict=True))
    print(f"\n{title}\n\n| graph | {' | '.join(column.name for column in columns)} |")
    print("| --- |" + " ---: |" * len(columns))
    for name, row in [*rows.items(), ("*mean*", list(map(fmean, by_column)))]:
        cells = (f"**{share:.3f}**" if share == best(row) else f"{share:.3f}" for share in row)
        print(f"| {name} | {' | '.join(cells)} |")
    return by_column


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", nargs="?", help="of the real graphs; without it, none is used")
    parser.add_argument("--chart", metavar="FILE", help="draw the real graphs' results here")
    parser.add_argument("--seed", type=int, default=0, help="of shuffles and generated graphs")
    args = parser.parse_args()
    if args.chart and not args.folder:
        parser.error("--chart needs the folder of the real graphs")
    if args.folder:
        cases = list(real_cases(args.folder, args.seed))
        covers = show("Cover / optimum, real graphs", cases, COVERS, min)
        matchings = show("Matching / optimum, real graphs", cases, MATCHINGS, max)
    show("Cover / optimum, generated graphs", generated_cases(args.seed), COVERS, min)
    if args.chart:
        from benchmarks.quality_chart import draw

        draw(args.chart, zip(COVERS, covers, strict=True), zip(MATCHINGS, matchings, strict=True))


if __name__ == "__main__":
    main()
