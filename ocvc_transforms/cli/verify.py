"""Check a result against its input. Exit 0 if every check holds, and 1 if one does not.

The algorithm's options come from the result's manifest. So do those for reading the input, unless
a flag here overrides one.
"""

import argparse
import sys
from dataclasses import fields, replace

from ocvc_transforms.analysis.verify.sources import open_run
from ocvc_transforms.analysis.verify.verdict import VerifiedGraph, verify_run
from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.terminal import format_table, printable
from ocvc_transforms.formats.inputs import ReadOptions
from ocvc_transforms.formats.results.folder import leftovers
from ocvc_transforms.formats.tables.options import GraphFileOptions

_GRAPHS_SHOWN = 10
_GRAPH_FLAGS = [field.name for field in fields(GraphFileOptions)]


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    # So that a flag left out can be told from one given its default value.
    parser.set_defaults(**dict.fromkeys(_GRAPH_FLAGS))
    parser.add_argument("result", metavar="RESULT_DIR", help="the folder that ocvc run wrote")
    parser.add_argument(
        "--optimum", action="store_true", help="also compute the exact optimum and the true ratio"
    )


def execute(args: argparse.Namespace) -> int:
    run = open_run(args.result)
    run = replace(run, reading=_overridden(run.reading, args))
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
    print(f"ok      {check}", flush=True)


def _overridden(recorded: ReadOptions, args: argparse.Namespace) -> ReadOptions:
    kept = {name: getattr(recorded.graph, name) for name in _GRAPH_FLAGS}
    given = {name: value for name, value in vars(args).items() if value is not None}
    flags = read_options_from(argparse.Namespace(**(vars(args) | kept | given)))
    renamed = {**recorded.fields, **flags.fields}
    return replace(
        recorded, graph=flags.graph, format=flags.format or recorded.format, fields=renamed
    )


def _table(graphs: list[VerifiedGraph], optimum: bool) -> str:
    header = ["graph", "vertices", "edges", "cover", "lower bound", "ratio at most", "guarantee"]
    header += ["optimum", "true ratio"] if optimum else []
    worst = sorted(graphs, key=lambda graph: -(graph.true_ratio or graph.certified_ratio))
    table = format_table(header, [graph[: len(header)] for graph in worst[:_GRAPHS_SHOWN]])
    if len(graphs) > _GRAPHS_SHOWN:
        table += f"\n... and {len(graphs) - _GRAPHS_SHOWN:,} more, none with a higher ratio"
    return table
