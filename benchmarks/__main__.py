"""Measures each mark beside its baseline, for the tables of docs/reference/performance.md."""

import argparse
import subprocess
import sys

from benchmarks import (
    arrays,
    edge_files,
    edge_tables,
    footprint,
    online,
    release,
    timing,
    workloads,
)
from benchmarks.workloads import random_file

MILLION = 1_000_000
NETWORKX_COVER = "NetworkX `min_weighted_vertex_cover`"
_NEVER = "--expire-after=10000d"
_QUIET = {"check": True, "capture_output": True}


def run(path, *flags):
    output = str(workloads.FOLDER / "result")
    return ["-m", "ocvc_transforms", "run", path, "-o", output, "--overwrite", "--seed=1", *flags]


def job(name, argument):
    return ["-m", "benchmarks.jobs", name, str(argument)]


def both_workloads():
    yield "1 × 1,000,000", random_file(MILLION)
    yield "1,000 × 1,000", random_file(1000, graphs=1000)


def small_graphs(graphs):
    return random_file(10, graphs=graphs)


# Each yields groups of (name, command, mark). A group's first is the baseline of the rest.
def files():
    marks = [(*workload, 0.5) for workload in both_workloads()]
    for name, path, mark in [*marks, ("100,000 × 10", small_graphs(100_000), 1.0)]:
        yield [
            ("`ReadFromAvro` and a no-op", job("read_only", path), None),
            (f"`ocvc run`, {name}", run(path), mark),
            ("the same as a pipeline", run(path, "--runner=DirectRunner"), None),
        ]


def against_release():
    for name, path in both_workloads():
        yield [
            (f"release {release.VERSION}", release.command(run(path)), None),
            (f"`ocvc run`, {name}", run(path), 0.75),
        ]


def lasting():
    """What resuming adds is the third row less the fourth, since both have the start-up."""
    path, state = random_file(MILLION), str(workloads.FOLDER / "saved")
    subprocess.run([sys.executable, *run(path, "--save-state", f"--output={state}")], **_QUIET)
    one_more = workloads.next_event_file(MILLION)
    yield [
        ("the run that builds it", run(path), None),
        ("`--save-state`, 1 × 1,000,000", run(path, "--save-state"), 1.25),
        ("`--resume` for one event, and save again", run(one_more, f"--resume={state}"), None),
        ("that event alone", run(one_more), None),
    ]


def expiry():
    edges = edge_tables.parquet_parts(MILLION), "--arrival=edges"
    yield [
        ("without expiry", run(*edges), None),
        ("`--expire-after`, 1,000,000 edges, none expires", run(*edges, _NEVER), 1.25),
        ("the same, where one end in four is new", run(*edges, "--expire-after=80d"), 1.25),
    ]


def rounds():
    small, large = (edge_tables.parquet_parts(size) for size in (MILLION, 10 * MILLION))
    yield [
        ("greedy", run(small, "--algorithm=greedy", "--arrival=edges"), None),
        ("`--every 1d`, 1,000,000 edges", run(small, "--every=1d"), 1.5),
    ]
    yield [
        ("1,000,000", run(small, "--every=all"), None),
        ("10,000,000 edges in one round", run(large, "--every=all"), 15.0),
    ]


def dicts():
    for name, path in both_workloads():
        yield dict_group(name, path, 1.25)


def small_dicts():
    yield dict_group("100,000 × 10", small_graphs(100_000), 2.0)


def dict_group(name, path, mark):
    return [
        ("a stateful counter", job("count_dicts", path), None),
        (f"dicts into `PrimalDual`, {name}", job("solve_dicts", path), mark),
    ]


def workers():
    path = random_file(1000, graphs=1000)
    beams = "--direct_running_mode=multi_processing", "--direct_num_workers=2"
    yield [
        ("one process", run(path), None),
        ("`--processes 2`, 1,000 × 1,000", run(path, "--processes=2"), 1 / 1.5),
        ("Beam's two worker processes", run(path, *beams), None),
    ]


def order():
    yield [
        ("ordered", run(random_file(MILLION)), None),
        ("shuffled input", run(workloads.shuffled_file(MILLION)), 2.0),
        ("reversed input", run(workloads.reversed_file(MILLION)), 2.0),
    ]
    yield [
        ("an edge to an arrival", run(workloads.spread_file(MILLION)), None),
        ("one arrival with 1,000,000 neighbours", run(workloads.star_file(MILLION)), 2.0),
    ]


def matchings():
    path = random_file(MILLION)
    yield [
        ("the defaults", run(path), None),
        ("`--matching boosted`", run(path, "--matching=boosted"), 1.5),
        ("`--matching balanced`", run(path, "--matching=balanced"), 1.5),
        ("`--cover adaptive`", run(path, "--cover=adaptive"), 1.5),
    ]
    one_sided = workloads.one_sided_file(MILLION), "--allocation=one-sided"
    yield [
        ("the paper's matching", run(*one_sided), None),
        ("`--matching integral`, one-sided", run(*one_sided, "--matching=integral"), 1.1),
    ]


def growth():
    for arrivals in (MILLION // 10, MILLION):
        yield [
            (f"1 × {arrivals:,}", run(random_file(arrivals)), None),
            (f"1 × {10 * arrivals:,}", run(random_file(10 * arrivals)), 12.0),
        ]
    yield [
        ("10,000 × 10", run(small_graphs(10_000)), None),
        ("100,000 × 10", run(small_graphs(100_000)), 12.0),
    ]


def edges():
    small, large = (edge_tables.parquet_parts(size) for size in (MILLION, 10 * MILLION))
    yield [
        ("`ocvc run`, 1,000,000", run(small), None),
        ("`ocvc run`, 10,000,000 edges in Parquet parts", run(large), 12.0),
        ("1,000,000 through `EventsFromEdges`", ["-m", "benchmarks.edge_tables", small], None),
    ]


def stream():
    yield [
        ("200", job("solve_stream", 200), None),
        ("2,000 events, one a bundle", job("solve_stream", 2000), 12.0),
    ]
    steps = "-m", "benchmarks.steps"
    yield [
        ("50,000", [*steps, "50000"], None),
        ("500,000 such steps, without a runner", [*steps, "500000"], 12.0),
    ]


# These time a call alone, and yield (name, its timing, the baseline's name, its timing, mark).
def solve_arrays(repeats):
    ours, theirs = arrays.compare(MILLION, repeats)
    yield "`solve_arrays`, 1,000,000 vertices", ours, NETWORKX_COVER, theirs, 0.1


def networkx(repeats):
    ours, theirs = arrays.compare_networkx(MILLION, repeats)
    yield "`solve_networkx(G).cover`, 1,000,000 edges", ours, NETWORKX_COVER, theirs, 1.0
    ours, theirs = timing.compare_calls(online.calls(100_000), repeats)
    yield "`OnlineGraph.arrive`, 100,000 times", ours, "NetworkX `add_edges_from`", theirs, 0.7


def csv(repeats):
    for ids in edge_files.IDS:
        ours, theirs, released = edge_files.compare(5 * MILLION, ids, repeats)
        name = f"`read_graph_file`, a CSV of 5,000,000 edges between {ids}"
        yield name, ours, "`pyarrow.csv.read_csv`", theirs, 5.0
        yield "the same", ours, f"release {release.VERSION}", released, 1.05


def solve_edges(repeats):
    ours, theirs, share = edge_tables.compare_networkx(MILLION, repeats)
    name = f"`solve_edges`, 1,000,000 edges; its cover is {share:.2f} of NetworkX's"
    yield name, ours, f"`from_pandas_edgelist` and {NETWORKX_COVER}", theirs, 0.5


def demo(_):
    """Once only, since it takes minutes."""
    ours, theirs = release.compare_demos()
    yield "`make demo` on a fresh clone", ours, f"release {release.VERSION}", theirs, 0.5


PROCESSES = {
    row.__name__: row
    for row in (files, dicts, small_dicts, workers, order, matchings, growth, edges, stream)
} | {"release": against_release, "lasting": lasting, "expiry": expiry, "rounds": rounds}
CALLS = {"arrays": solve_arrays, "networkx": networkx, "csv": csv}
CALLS |= {"solve_edges": solve_edges, "demo": demo}
SOAKS = {"soak": "arrivals", "soak_edges": "edges"}
ROWS = [*PROCESSES, *CALLS, "footprint", *SOAKS]


def show(name, ours, baseline_name, baseline, mark):
    ratio = ours.seconds / baseline.seconds
    verdict = "" if mark is None else f"{mark:.3g}" + ("" if ratio <= mark else ", **missed**")
    cells = [name, figures(ours), baseline_name, figures(baseline), f"{ratio:.3g}", verdict]
    print("|", " | ".join(cells), "|", flush=True)


def figures(measured):
    return f"{measured.seconds:.3g} s, {measured.peak_bytes / 1e6:,.0f} MB"


def show_times(rows, repeats):
    print("| What | Time, memory | Baseline | Time, memory | Ratio | Mark |")
    print("| --- | ---: | --- | ---: | ---: | --- |")
    for group in (group for row in rows if row in PROCESSES for group in PROCESSES[row]()):
        baseline, *others = timing.compare([command for _, command, _ in group], repeats)
        for (name, _, mark), ours in zip(group[1:], others, strict=True):
            show(name, ours, group[0][0], baseline, mark)
    for line in (line for row in rows if row in CALLS for line in CALLS[row](repeats)):
        show(*line)


def show_footprint():
    print("\n| Neighbours an arrival | Matching | Memory a vertex | State a vertex |")
    print("| ---: | --- | ---: | ---: |")
    for neighbors, matching in (10, "paper"), (40, "paper"), (10, "boosted"):
        memory, state = footprint.bytes_per_vertex(MILLION, neighbors, matching)
        print(f"| {neighbors} | {matching} | {memory:.0f} B | {state:.0f} B |", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", default=ROWS, help=f"some of: {' '.join(ROWS)}")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    if unknown := set(args.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()!r}; choose from {' '.join(ROWS)}")

    if set(args.rows) - {"footprint", *SOAKS}:
        show_times(args.rows, args.repeats)
    if "footprint" in args.rows:
        show_footprint()
    for kind in (SOAKS[row] for row in args.rows if row in SOAKS):
        print(flush=True)
        subprocess.run([sys.executable, "-m", "benchmarks.soak", kind], check=True)


if __name__ == "__main__":
    main()
