"""The flags that ``stream`` and ``publish`` share."""

import argparse
import math

from ocvc_transforms.formats.messages.codec import FRAMINGS


def add_message_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("messages")
    group.add_argument(
        "--framing",
        choices=FRAMINGS,
        default="binary",
        help="what stands before each Avro record (default: binary, which is nothing)",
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
