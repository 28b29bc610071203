"""The flags that name the inputs and say how to read them."""

import argparse
from dataclasses import replace

from ocvc_transforms.cli.graph_flags import add_graph_flags, graph_options_from
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.input_files import INPUT_FORMATS, ReadOptions


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="tables of edges or of events (CSV, Parquet, Avro, JSON Lines), or graph files: "
        "paths, folders or globs",
    )
    add = parser.add_argument_group("reading").add_argument
    add(
        "--input-format",
        choices=INPUT_FORMATS,
        metavar="FORMAT",
        help=f"where a file's contents and name do not tell: {', '.join(INPUT_FORMATS)}",
    )
    add(
        "--field",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="read an event field from a field of another name, such as vertex_id=user; "
        "with nothing after the = it is ignored; may be repeated",
    )
    add(
        "--separate-parts",
        action="store_true",
        help="read each part file of a table of edges as a graph of its own",
    )
    add_graph_flags(parser)


def read_options_from(
    args: argparse.Namespace, saved: ReadOptions | None = None, *, lasting: bool = False
) -> ReadOptions:
    """The options of the flags that were given, and the ``saved`` ones for the rest."""
    saved = saved or ReadOptions()
    fields: dict[str, str] = {}
    for pair in args.field:
        ours, equals, theirs = pair.partition("=")
        if not equals:
            raise OptionError(f"--field takes OURS=THEIRS, such as vertex_id=user, not {pair!r}")
        if fields.setdefault(ours, theirs) != theirs:
            raise OptionError(f"--field gives {ours} twice: {fields[ours]!r} and {theirs!r}")
    graph = graph_options_from(args, saved.graph)
    return ReadOptions(
        args.input_format or saved.format,
        {**saved.fields, **fields},
        replace(graph, lasting=lasting or graph.lasting),
        args.separate_parts or saved.separate_parts,
    )
