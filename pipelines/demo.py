"""Two real graphs from NetworkX, as Avro events, through the pipeline: ``make demo``.

    python pipelines/demo.py out/demo

The Davis southern women are bipartite, so their cover is rounded at the threshold. The characters
of Les Misérables are not, so theirs comes from local ratio.
"""

import argparse
import logging
import os
import shlex
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

import networkx as nx

import ocvc_transforms as ocvc

GRAPHS = {"davis": nx.davis_southern_women_graph, "les-miserables": nx.les_miserables_graph}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the events and the result")
    folder = parser.parse_args(argv).folder
    events, result = folder / "events.avro", folder / "result"

    logging.disable(logging.WARNING)  # As it loads, Beam warns of cloud clients that it lacks.
    import apache_beam as beam

    logging.disable(logging.NOTSET)
    arrivals = [e for name, make in GRAPHS.items() for e in ocvc.events_from_networkx(make(), name)]
    ocvc.write_events(arrivals, events)
    with beam.Pipeline("FnApiRunner") as pipeline:
        results = pipeline | ocvc.ReadVertexEvents(events) | ocvc.PrimalDual(seed=7)
        results | ocvc.WriteResults(result, overwrite=True)

    cover = ocvc.read_output(result, "cover").sort_by("position").to_pylist()
    for row in ocvc.read_output(result, "summaries").sort_by("graph_id").to_pylist():
        chosen = [vertex["vertex_id"] for vertex in cover if vertex["graph_id"] == row["graph_id"]]
        print(describe(ocvc.Summary(**row), chosen), end="\n\n")
    print(f"The events are in {events}, and all six outputs in {result}. Try next:")
    command = Path(sys.executable).with_name("ocvc")  # Its environment may not be active.
    program = os.path.relpath(command) if command.exists() else "ocvc"
    print(" ", shlex.join([program, "verify", str(events), str(result), "--optimum"]))
    print(" ", shlex.join([program, "report", str(result)]))


def describe(summary: ocvc.Summary, cover: list[str]) -> str:
    source = "local ratio" if summary.threshold is None else f"t = {summary.threshold:.3f}"
    names = textwrap.shorten(", ".join(cover), 50, placeholder=" ...")
    lines = [
        f"{summary.graph_id}: {summary.vertices} vertices, {summary.edges} edges",
        f"fractional cover  {summary.cover_cost:6.2f}  at most {summary.certified_ratio:.3f} times "
        f"the optimum here, and {summary.guarantee:.3f} times on any graph",
        f"matching          {summary.matching_value:6.2f}",
        f"integral cover    {summary.integral_cover_cost:6.2f}  by {source}: {names}",
    ]
    return "\n  ".join(lines)


if __name__ == "__main__":
    main()
