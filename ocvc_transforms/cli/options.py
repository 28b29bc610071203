"""The algorithm's options as flags, shared by the commands."""

import argparse
from dataclasses import fields
from typing import Any

from ocvc_transforms.algorithms.kernel import ALGORITHMS, COVERS, MATCHINGS
from ocvc_transforms.engine.options import ORDERS, Options
from ocvc_transforms.errors import OptionError

_NAMES = [field.name for field in fields(Options)]


def add_algorithm_flags(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("algorithm").add_argument
    flag("--algorithm", choices=ALGORITHMS, default=Options.algorithm, help="default: %(default)s")
    flag(
        "--allocation",
        default=Options.allocation,
        metavar="{general,one-sided,k=K}",
        help="general: within 1.901 on any graph (default); one-sided: within 1.582 where only "
        "RIGHT vertices reveal edges; k=K: another member of the paper's family",
    )
    flag(
        "--cover",
        choices=COVERS,
        default=Options.cover,
        help="adaptive keeps the fractional guarantee, and costs less on most real graphs "
        "(default: %(default)s)",
    )
    flag(
        "--matching",
        choices=MATCHINGS,
        default=Options.matching,
        help="boosted and balanced also use idle capacity, and keep the guarantee; balanced "
        "usually matches more; integral makes whole assignments, and needs --allocation "
        "one-sided (default: %(default)s)",
    )
    flag("--seed", type=int, help="fixes the rounding thresholds (default: drawn and shown)")
    flag("--threshold", type=float, metavar="T", help="round every graph at this T in (0, 1)")
    flag(
        "--order",
        choices=ORDERS,
        default=Options.order,
        help="in which a graph's events are applied; delivery waits for nothing, and notices no "
        "repeats (default: %(default)s)",
    )
    flag(
        "--first-sequence",
        type=int,
        default=Options.first_sequence,
        metavar="N",
        help="the sequence of each graph's first event (default: %(default)s)",
    )


def options_from(args: argparse.Namespace) -> Options:
    try:
        return Options(**{name: getattr(args, name) for name in _NAMES}).with_seed()
    except OptionError as error:
        raise as_flag_error(error) from error


def transform_for(options: Options, **limits: Any) -> Any:
    from ocvc_transforms.transforms.algorithms import TRANSFORMS

    given = {name: getattr(options, name) for name in _NAMES if name != "algorithm"}
    try:
        return TRANSFORMS[options.algorithm](**given, **limits)
    except OptionError as error:
        raise as_flag_error(error) from error


def as_flag_error(error: OptionError) -> OptionError:
    """Messages about an option start with its name; on the command line that is a flag."""
    name, _, rest = str(error).partition(" ")
    is_option = name.rstrip(":") in _NAMES or "_" in name
    return OptionError(f"--{name.replace('_', '-')} {rest}" if is_option else str(error))
