"""The algorithm's options as flags, shared by the commands."""

import argparse
from typing import Any

from ocvc_transforms.algorithms.kernel import ALGORITHMS, COVERS, MATCHINGS
from ocvc_transforms.engine.options import OPTION_NAMES, ORDERS, Options
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.results.state import SavedState, settle_run


def duration(text: str) -> float | str:
    """A flag's seconds, or its text, such as ``5m``, for the option to read."""
    try:
        return float(text)
    except ValueError:
        return text


def add_algorithm_flags(parser: argparse.ArgumentParser) -> None:
    """Each is None unless given, so that a resumed run can take the saved value."""
    flag = parser.add_argument_group("algorithm").add_argument
    flag("--algorithm", choices=ALGORITHMS, help="default: primal-dual, or rounds with --every")
    flag(
        "--every",
        type=duration,
        metavar="DURATION",
        help="decide in rounds of this much event time, such as 5m or 1d; all: one round for the "
        "run; 0: one for each event",
    )
    flag(
        "--allocation",
        metavar="{general,one-sided,k=K}",
        help="general: within 1.901 on any graph (default); one-sided: within 1.582 where only "
        "RIGHT vertices reveal edges; k=K: another member of the paper's family",
    )
    flag(
        "--cover",
        choices=COVERS,
        help="adaptive keeps the fractional guarantee, and costs less on most real graphs; mixed "
        "is the paper's until an edge is late, and within 2 after (default: paper)",
    )
    flag(
        "--matching",
        choices=MATCHINGS,
        help="boosted and balanced also use idle capacity, and keep the guarantee; balanced "
        "usually matches more; integral makes whole assignments, and needs --allocation "
        "one-sided (default: paper)",
    )
    flag("--seed", type=int, help="fixes the rounding thresholds (default: drawn and shown)")
    flag("--threshold", type=float, metavar="T", help="round every graph at this T in (0, 1)")
    flag(
        "--order",
        choices=ORDERS,
        help="in which a graph's events are applied; delivery waits for nothing, and notices no "
        "repeats (default: sequence)",
    )
    flag(
        "--first-sequence",
        type=int,
        metavar="N",
        help="the sequence of each graph's first event (default: 0)",
    )
    flag = parser.add_argument_group("lasting graphs").add_argument
    flag(
        "--expire-after",
        type=duration,
        metavar="DURATION",
        help="a vertex departs once no event has named it for this long, such as 30d",
    )
    flag("--resume", metavar="DIR", help="go on from the graphs and options saved in this result")


def settle_flags(args: argparse.Namespace) -> tuple[Options, SavedState | None]:
    """The options and the state of ``--resume``, whose saved options stand in for flags."""
    given = {name: value for name in OPTION_NAMES if (value := getattr(args, name)) is not None}
    try:
        return settle_run(given, args.resume)
    except OptionError as error:
        raise as_flag_error(error) from error


def transform_for(options: Options, **more: Any) -> Any:
    """``more`` has the stream's limits, ``resume`` and ``save_state``."""
    from ocvc_transforms.transforms.algorithms import TRANSFORMS

    given = {name: getattr(options, name) for name in OPTION_NAMES if name != "algorithm"}
    try:
        return TRANSFORMS[options.algorithm](**given, **more)
    except OptionError as error:
        raise as_flag_error(error) from error


def as_flag_error(error: OptionError) -> OptionError:
    """Messages about an option start with its name; on the command line that is a flag."""
    name, _, rest = str(error).partition(" ")
    is_option = name.rstrip(":") in OPTION_NAMES or "_" in name
    return OptionError(f"--{name.replace('_', '-')} {rest}" if is_option else str(error))
