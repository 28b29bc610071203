"""Finds the command, runs it, and turns a user's mistake into one line and exit status 2.

A command is a module of this package with ``configure(parser)`` and ``execute(args) -> int``.
One that sets ``PASSES_FLAGS_TO_BEAM`` finds the flags that it does not know in ``args.beam_flags``.
"""

import argparse
import gc
import importlib
import io
import logging
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import NoReturn

import ocvc_transforms
from ocvc_transforms.cli.storage_flags import take_storage_flags
from ocvc_transforms.cli.terminal import Screen, say
from ocvc_transforms.errors import OcvcError, OptionError, OutputError
from ocvc_transforms.formats.messages.credentials import without_login

_COMMANDS = {
    "run": "compute covers and matchings from event or graph files",
    "stream": "do the same without end, from Kafka or Pub/Sub",
    "publish": "replay a file of events into a topic",
    "convert": "write any input as Avro events",
    "verify": "check a result against its input",
    "report": "draw a result as one HTML page",
    "compare": "run every algorithm on an input, beside the exact optimum",
    "generate": "write random and hard instances as events",
    "paper": "compute the paper's numbers",
}

# A NAME=VALUE among a wrong call's words, where the value may be a secret.
_SECRET_VALUE = re.compile(r"((?:password|secret|passphrase|jaas\.config|key|token)\S*?=).*")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = _SECRET_VALUE.sub(r"\1***", message)
        raise OptionError(f"{message} (see {self.prog} --help)")


def script() -> NoReturn:
    """``main`` for a process of its own."""
    # Loading Beam makes many lasting objects, as does a bundle of many graphs. Do not keep
    # scanning them for garbage, and least of all on the way out.
    gc.set_threshold(100_000)
    # A standard stream that was closed would lend its number to the next file, and write into it.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Ids are any text; a terminal may not be.
        sys.stdout.reconfigure(errors="backslashreplace")
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    stdout = Screen(sys.stdout)
    try:
        with redirect_stdout(stdout), redirect_stderr(Screen(sys.stderr)):
            return _dispatch(list(sys.argv[1:] if argv is None else argv), stdout)
    except BrokenPipeError:
        return 141
    except (OcvcError, OSError) as error:
        message = str(error).replace("add overwrite=True", "add --overwrite")
        say(f"ocvc: {without_login(message)}")
        return 2
    except MemoryError:
        say("ocvc: out of memory; each graph must fit in it")
        return 2
    except KeyboardInterrupt:
        say("ocvc: interrupted")
        return 130


def _dispatch(argv: list[str], stdout: Screen) -> int:
    parser = _Parser(prog="ocvc", description="Online vertex cover and matching on Apache Beam.")
    parser.add_argument("--version", action="version", version=ocvc_transforms.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    name = parser.parse_args(argv[:1]).command

    with _without_import_logs():  # Imported late: Beam alone takes a second to load.
        command = importlib.import_module(f"ocvc_transforms.cli.{name}")
        storage_flags, others = take_storage_flags(argv[1:])
    parser = _Parser(prog=f"ocvc {name}", description=command.__doc__, allow_abbrev=False)
    command.configure(parser)
    if getattr(command, "PASSES_FLAGS_TO_BEAM", False):
        args, beam_flags = parser.parse_known_args(others)
        args.beam_flags, args.storage_flags = [*storage_flags, *beam_flags], storage_flags
        if beam_flags or vars(args).get("runner") or any("://" in word for word in others):
            with _without_import_logs():
                importlib.import_module("apache_beam")
    else:
        args = parser.parse_args(others)
    status = int(command.execute(args))
    # With an --output, what a command prints only describes its work. Otherwise it is the work.
    if stdout.failure and "output" not in args:
        if isinstance(stdout.failure, BrokenPipeError):
            raise stdout.failure
        raise OutputError(f"standard output cannot be written: {stdout.failure.strerror}")
    return status


@contextmanager
def _without_import_logs() -> Iterator[None]:
    """Beam logs of extras that it lacks. With no handler that adds one, which prints tracebacks."""
    silence = logging.NullHandler()
    logging.root.addHandler(silence)
    try:
        yield
    finally:
        logging.root.removeHandler(silence)
