"""Write a random or hard instance as an Avro file of events. Equal flags give equal events."""

import argparse
from collections.abc import Callable
from inspect import signature
from typing import Any, get_args

from ocvc_transforms.analysis.hardness import generators
from ocvc_transforms.cli.terminal import printable
from ocvc_transforms.errors import OptionError, OutputError
from ocvc_transforms.formats.avro.container import CODECS
from ocvc_transforms.formats.events.writer import write_events
from ocvc_transforms.formats.storage import files

_OTHER_FORMATS = (".csv", ".gz", ".json", ".jsonl", ".parquet", ".tsv", ".txt")


def configure(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(required=True, metavar="KIND")

    def kind(name: str, summary: str, generate: Callable[..., Any]) -> Callable[..., Any]:
        command = kinds.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        parameters = signature(generate).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        command.set_defaults(generate=generate, **defaults)
        add = command.add_argument
        add("-o", "--output", required=True, metavar="FILE", help="the Avro file to write")
        add("--overwrite", action="store_true", help="replace the file if it exists")
        add("--codec", choices=CODECS, default="deflate", help="default: %(default)s")
        add("--seed", type=int, help="default: %(default)s")
        return add

    add = kind("random", "interleaved graphs with skewed degrees", generators.random_events)
    add("arrivals", type=int, help="in all graphs together")
    add("--graphs", type=int, metavar="N", help="default: %(default)s")
    add("--neighbors", type=int, metavar="N", help="of each arrival (default: %(default)s)")
    add("--skew", type=float, help="1 is uniform, and more makes hubs (default: %(default)s)")
    add("--sides", choices=get_args(generators.Sides), help="default: %(default)s")
    add("--weighted", action="store_true", help="draw log-normal weights")
    add("--lifetime", type=int, metavar="N", help="a vertex departs after N later arrivals")

    add = kind("alternation", "sides arrive in turn: hard to cover", generators.alternation_events)
    add("phases", type=int, nargs="+", help="sizes: offline left, then right, left, right, ...")
    add("--density", type=float, help="the chance of each edge (default: %(default)s)")

    add = kind("triangular", "neighbours drop out: hard to match", generators.triangular_events)
    add("size", type=int, help="the number of offline vertices")
    add("--alternations", type=int, choices=(1, 2), help="default: %(default)s")


def execute(args: argparse.Namespace) -> int:
    names = signature(args.generate).parameters
    try:
        tables = args.generate(**{name: getattr(args, name) for name in names})
    except OptionError as error:
        # A message starts with the argument's name, and keyword arguments are flags here.
        culprit = names.get(str(error).partition(" ")[0])
        if culprit and culprit.kind is culprit.KEYWORD_ONLY:
            raise OptionError(f"--{error}") from error
        raise
    if args.output.lower().endswith(_OTHER_FORMATS):
        raise OptionError(f"{args.output}: the events are written as Avro, so name the file .avro")
    if not args.overwrite and files.exists(args.output):
        raise OutputError(f"{args.output} exists: choose another name, or add --overwrite")
    written = write_events(tables, args.output, args.codec)
    print(printable(f"Wrote {written:,} event{'' if written == 1 else 's'} to {args.output}"))
    return 0
