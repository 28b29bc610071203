"""The flags that ``stream`` and ``publish`` share."""

import argparse
import math

from ocvc_transforms.formats.messages.codec import FRAMINGS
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
    add("--bipartite", action="store_true", help="edges: sources are LEFT and targets RIGHT")
    add("--date-order", choices=DATE_ORDERS, help="how to read a date like 01/02/03")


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
