"""Run every algorithm on an input, and show each beside the exact optimum and its guarantee."""

import argparse
import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence

from ocvc_transforms.analysis.comparison import Score, compare
from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.look_ahead import LOOK_AHEAD_NOTE
from ocvc_transforms.cli.options import as_flag_error
from ocvc_transforms.cli.terminal import format_table, printable
from ocvc_transforms.engine.options import ORDERS, Options
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.inputs import find_inputs, looks_ahead, read_tables

_MOST_GRAPHS_SHOWN = 10
_MANY_EVENTS = 100_000
_HEADER = ["", "cover", "integral cover", "matching", "worst cover", "worst matching"]


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print a JSON line for each graph and algorithm")
    add("--seed", type=int, default=0, help="fixes the thresholds and ranks (default: 0)")
    add("--order", choices=ORDERS, default=Options.order, help="default: %(default)s")
    add("--first-sequence", type=int, default=0, metavar="N", help="of each graph (default: 0)")
    add("--every", metavar="DURATION", help="also decide in rounds this long: 5m, 1d, all or 0")
    add("--expire-after", metavar="DURATION", help="a vertex departs once unnamed for this long")
    add_input_flags(parser)


def execute(args: argparse.Namespace) -> int:
    options = {"seed": args.seed, "order": args.order, "first_sequence": args.first_sequence}
    options |= {"every": args.every, "expire_after": args.expire_after}
    try:
        Options("rounds", **options)
    except OptionError as error:
        raise as_flag_error(error) from error
    reading = read_options_from(args, lasting=bool(args.every or args.expire_after))
    tables = list(read_tables(args.inputs, reading, _note))
    if (events := sum(map(len, tables))) > _MANY_EVENTS:
        _note(f"Comparing on {events:,} events. The exact optimum of so many can take minutes.")
    try:
        scores, rejected = compare(tables, **options)
    except OptionError as error:
        raise as_flag_error(error) from error

    for reason, count in Counter(rejection.reason for rejection in rejected).most_common():
        example = next(rejection for rejection in rejected if rejection.reason == reason)
        _note(f"Left out {count:,} as {reason}, such as: {example.message}")
    if args.json:
        for score in scores:
            print(json.dumps(score._asdict()))
    else:
        print(_describe(scores))
    if scores and looks_ahead(find_inputs(args.inputs, reading), reading):
        print(LOOK_AHEAD_NOTE, file=sys.stderr if args.json else sys.stdout)
    return 0


def _note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _describe(scores: Sequence[Score]) -> str:
    if not scores:
        return "The input has no graphs."
    graphs = defaultdict(list)
    for score in scores:
        graphs[score.graph_id].append(score)
    if len(graphs) <= _MOST_GRAPHS_SHOWN:
        parts = [_table(printable(graph_id), some) for graph_id, some in graphs.items()]
    else:
        parts = [_table(f"{len(graphs):,} graphs together (--json shows each)", scores)]
    if not any(score.optimum for score in scores):
        return "\n".join(parts)

    legend = (
        'Each figure is a multiple of the optimum. "worst" is the guarantee for this kind of input.'
        "\nWith sides, a rounded integral cover is one draw (--seed), and its mean is the cover."
        "\nWithout sides, it is greedy's, at worst 2; or the adaptive one, at worst 2.1."
    )
    if any(score.algorithm == "rounds" for score in scores):
        legend += (
            "\nRounds wait for --every and choose an integral cover; the others decide at once."
        )
    if any(score.algorithm == "general" and score.guarantee > 2 for score in scores):
        legend += "\nLate edges, which join two vertices that are present, widened the guarantees."
    if any(score.algorithm == "one-sided, integral" for score in scores):
        legend += "\nThe integral matching is one draw too, and its guarantee is for the mean."
    if sum(score.algorithm == "one-sided" for score in scores) < len(graphs):
        legend += (
            "\nThe one-sided allocation is shown where only RIGHT newcomers reveal edges."
            "\nA bipartite graph file can be read that way with --arrival left-first."
        )
    return "\n\n".join([*parts, legend])


def _table(title: str, scores: Sequence[Score]) -> str:
    """Totals by algorithm, for those algorithms that apply to every one of the graphs."""
    runs = defaultdict(list)
    for score in scores:
        runs[score.algorithm].append(score)
    optimum = math.fsum(score.optimum for score in runs["general"])

    if not optimum:
        return f"{title}: the optimum is 0, so there is nothing to compare"

    def share(some: list[Score], field: str) -> float:
        return math.fsum(getattr(score, field) for score in some) / optimum

    fields = "cover_cost", "integral_cover_cost", "matching_value"
    worst = {name: max(score.guarantee for score in some) for name, some in runs.items()}
    rows = [
        [name, *(share(some, field) for field in fields), worst[name], 1 / worst[name]]
        for name, some in runs.items()
        if len(some) == len(runs["general"])
    ]
    return f"{title}: optimum {optimum:,.10g}\n{format_table(_HEADER, rows)}"
