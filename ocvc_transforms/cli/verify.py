"""Check a result against its input. Exit 0 if every check holds, and 1 if one does not.

The algorithm's options come from the result's manifest. So do those for reading the input, unless
a flag here overrides one.
"""

import argparse
import sys
from dataclasses import replace

from ocvc_transforms.analysis.verify.sources import open_run
from ocvc_transforms.analysis.verify.verdict import VerifiedGraph, verify_run
from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.terminal import format_table, printable
from ocvc_transforms.formats.results.folder import leftovers

_GRAPHS_SHOWN = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    parser.add_argument("result", metavar="RESULT_DIR", help="the folder that ocvc run wrote")
    parser.add_argument(
        "--optimum", action="store_true", help="also compute the exact optimum and the true ratio"
    )
    parser.add_argument(
        "--resume", metavar="DIR", help="the folder that the run resumed, if it has moved since"
    )


def execute(args: argparse.Namespace) -> int:
    run = open_run(args.result, args.resume)
    run = replace(run, reading=read_options_from(args, run.reading))
    if parts := leftovers(args.result):
        print(
            f"{printable(args.result)}: passing over {len(parts)} file(s) of another run, which a "
            "commit left when it was cut off. A glob would read them; the next run removes them.",
            file=sys.stderr,
        )
    verdict = verify_run(args.inputs, run, args.optimum, _show_pass)
    if not verdict:
        print(f"FAILED  {verdict.failed}\n        {printable(verdict.offender or '')}")
        return 1
    if verdict.graphs:
        print(f"\n{_table(verdict.graphs, args.optimum)}")
    return 0


def _show_pass(check: str) -> None:
    print(f"ok      {printable(check)}", flush=True)


def _table(graphs: list[VerifiedGraph], optimum: bool) -> str:
    header = ["graph", "vertices", "edges", "cover", "lower bound", "ratio at most", "guarantee"]
    header += ["optimum", "true ratio"] if optimum else []
    worst = sorted(graphs, key=lambda graph: -(graph.true_ratio or graph.certified_ratio))
    table = format_table(header, [graph[: len(header)] for graph in worst[:_GRAPHS_SHOWN]])
    if len(graphs) > _GRAPHS_SHOWN:
        table += f"\n... and {len(graphs) - _GRAPHS_SHOWN:,} more, none with a higher ratio"
    return table
