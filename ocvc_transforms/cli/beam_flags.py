"""The flags that ocvc passes on to Beam. Beam ignores a misspelt one, so we check them first."""

import argparse
import contextlib
import io
from collections.abc import Sequence

from apache_beam.options.pipeline_options import PipelineOptions, StandardOptions
from apache_beam.runners import create_runner

from ocvc_transforms.errors import OptionError

IN_PROCESS_RUNNERS = ("fnapirunner", "bundlebaseddirectrunner")
# Their job servers define further flags, which only they can check.
_PORTABLE_RUNNERS = ("flinkrunner", "portablerunner", "sparkrunner")


def runner_name(options: PipelineOptions) -> str:
    name = str(options.view_as(StandardOptions).runner).rpartition(".")[2].lower()
    return name if name.endswith("runner") else f"{name}runner"


def pipeline_options(flags: Sequence[str], default_runner: str) -> PipelineOptions:
    """Beam's options. ``DirectRunner`` means ``default_runner``, so that nothing is downloaded."""
    complaint = io.StringIO()
    unknown: list[str] = []
    try:
        with contextlib.redirect_stderr(complaint):
            options = PipelineOptions(list(flags))
            unknown = _unknown_flags(options, flags)
    except SystemExit:
        raise OptionError(complaint.getvalue().rpartition("error: ")[2].strip()) from None

    standard = options.view_as(StandardOptions)
    if standard.runner is None or runner_name(options) == "directrunner":
        standard.runner = default_runner
    if unknown and (runner_name(options) not in _PORTABLE_RUNNERS or unknown[0][:2] != "--"):
        raise unknown_flag(unknown[0])
    try:
        create_runner(standard.runner)
    except (ValueError, ImportError) as error:
        raise OptionError(f"--runner {standard.runner}: {error}") from error
    return options


def unknown_flag(argument: str) -> OptionError:
    name = argument.partition("=")[0]  # The value may be a secret.
    return OptionError(f"{name} is neither a flag of this command nor one of Beam's")


def _unknown_flags(options: PipelineOptions, flags: Sequence[str]) -> list[str]:
    parsers: list[argparse.ArgumentParser] = []
    options.get_all_options(add_extra_args_fn=parsers.append)
    return parsers[0].parse_known_args(flags)[1]
