"""The flags that say how ``stream`` and ``publish`` read and write messages."""

import argparse
import math
from dataclasses import replace
from typing import Any

from ocvc_transforms.cli.graph_flags import graph_options_from
from ocvc_transforms.formats.input_files import ReadOptions
from ocvc_transforms.formats.messages.codec import (
    FIELD_OPTIONS,
    FRAMINGS,
    READING_OPTIONS,
)
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.formats.tables.options import DECIMAL_MARKS
from ocvc_transforms.values.dates import DATE_ORDERS


def add_message_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("messages")
    group.add_argument(
        "--framing",
        choices=FRAMINGS,
        default="binary",
        help="json, or what stands before each Avro record (default: binary, which is nothing)",
    )
    group.add_argument(
        "--schemas",
        metavar="PLACE",
        help="writer schemas: an .avsc file, a folder of them, or a schema registry's URL",
    )
    group.add_argument(
        "--kafka-config",
        action="append",
        default=[],
        type=name_and_value,
        metavar="NAME=VALUE",
        help="a setting for Kafka's client; may be repeated",
    )


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Those of the flags for files that make sense for a topic: ``READING_OPTIONS``."""
    add = parser.add_argument_group("reading").add_argument
    add(
        "--field",
        action="append",
        default=[],
        type=name_and_value,
        metavar="OURS=THEIRS",
        help="the writer's name for an event field; may be repeated",
    )
    add("--arrival", choices=["edges"], help="each message is an edge, such as {src: a, dst: b}")
    add("--graph-id", metavar="ID", help="where messages name none (for edges: the topic's name)")
    add("--graph-column", metavar="NAME", help="edges: a graph for each value of this field")
    add("--source-column", metavar="NAME", help="edges: the first end, if its name does not tell")
    add("--target-column", metavar="NAME", help="edges: the second end")
    add("--time-column", metavar="NAME", help="edges: the time, or none")
    add(
        "--bipartite",
        action=argparse.BooleanOptionalAction,
        help="edges: sources are LEFT and targets RIGHT",
    )
    add("--source-weight", metavar="NAME", help="edges: the field with the source's weight")
    add("--target-weight", metavar="NAME", help="edges: the field with the target's weight")
    add("--vertices", metavar="FILE", help="edges: a table of vertex ids with weights")
    add("--weight-column", metavar="NAME", help="that table's column of weights")
    add("--decimal", choices=DECIMAL_MARKS, help="that table's mark in a weight like 1,234")
    add("--date-order", choices=DATE_ORDERS, help="how to read a date like 01/02/03")


def decoding_from(args: argparse.Namespace, start: SavedState | None) -> dict[str, Any]:
    """The options of ``DecodeVertexEvents``: the flags given, and the saved ones for the rest."""
    described = start and start.manifest.get("reading")
    saved = ReadOptions.from_description(described) if described else ReadOptions()
    # However a backfill's rows arrived, their sequel comes as edges. "file" is also for events.
    had_edges = saved.graph.arrival not in (None, "file")
    # A message's fields have no numbers.
    unset: dict[str, Any] = {
        n: None for n in FIELD_OPTIONS if str(getattr(saved.graph, n)).isdigit()
    }
    if unset.keys() & {"source_column", "target_column"}:
        unset |= {"source_column": None, "target_column": None}
    inherited = replace(saved.graph, arrival="edges" if had_edges else None, **unset)
    options = graph_options_from(argparse.Namespace(**vars(args) | {"allocation": None}), inherited)
    decoding = {name: getattr(options, name) for name in READING_OPTIONS}
    if start and not (options.graph_id or options.graph_column):
        decoding["graph_id"] = start.only_graph()
    fields = {**saved.fields, **dict(args.field)}
    return decoding | {"framing": args.framing, "schemas": args.schemas, "fields": fields}


def name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError("expected NAME=VALUE")  # The text may be a secret.
    return name, value


def positive_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r}")
    return number
