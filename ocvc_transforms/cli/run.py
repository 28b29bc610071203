"""Compute covers and matchings from event files or graph files, and write them to a folder.

With --runner, or any other of Beam's flags, it runs as a pipeline. Exit status: 0 when the job
ran, 1 when --strict finds a rejection, 2 for a wrong call or an unreadable input.
"""

import argparse
import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.look_ahead import LOOK_AHEAD_NOTE
from ocvc_transforms.cli.options import add_algorithm_flags, settle_flags
from ocvc_transforms.cli.overview import describe_rejections, describe_summaries
from ocvc_transforms.cli.processes import run_side_by_side
from ocvc_transforms.cli.run_jobs import Run, run_here, run_on_beam
from ocvc_transforms.cli.terminal import printable
from ocvc_transforms.engine.options import Options
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.inputs import (
    InputFile,
    ReadOptions,
    find_inputs,
    graphs_named_by_files,
    looks_ahead,
)
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS
from ocvc_transforms.formats.results.folder import ResultFolder
from ocvc_transforms.formats.results.reader import read_output
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.formats.shares import FolderShare, Share, commit_shares

PASSES_FLAGS_TO_BEAM = True
_ONE_WORKER = (1, "in_memory")


def configure(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--output", "-o", required=True, metavar="DIR", help="the folder for the result")
    flag("--format", choices=RESULT_FORMATS, default="avro", help="of the result (default: avro)")
    flag("--overwrite", action="store_true", help="replace an earlier result in DIR on success")
    flag("--strict", action="store_true", help="exit with status 1 if anything is rejected")
    flag(
        "--save-state",
        action=argparse.BooleanOptionalAction,
        help="pause the graphs and keep their state in DIR, for --resume (default with --resume)",
    )
    flag(
        "--processes",
        type=int,
        default=1,
        metavar="N",
        help="share the graphs among N processes of this machine (default: 1)",
    )
    flag("--runner", help="one of Beam's, such as DirectRunner (default: none, which is quickest)")
    add_algorithm_flags(parser)
    add_input_flags(parser)


def execute(args: argparse.Namespace) -> int:
    options, start = settle_flags(args)
    saves_state = start is not None if args.save_state is None else args.save_state
    job, is_local = _choose_job(args)
    folder = ResultFolder(args.output, args.format, args.overwrite)
    folder.check()  # Before any input is read or described.

    found, reading = _reading(args, options, start, saves_state)
    if start:
        start = start.followed_by(file.is_numbered_by_reader for file in found)
        if start.starts_over and args.order is None:
            options = options.by_sequence()
    elif all(file.is_numbered_by_reader for file in found):
        options = replace(options, first_sequence=0)  # The flag is about the user's own numbers.
    job = partial(job, Run(args.inputs, found, reading, options, start, saves_state))
    try:
        if args.processes == 1:
            job(folder, Share())
        else:
            shares = [Share(index, args.processes) for index in range(args.processes)]
            run_side_by_side(partial(job, FolderShare.of(folder, one), one) for one in shares)
            commit_shares(folder, args.processes)
    except BaseException:
        if is_local:  # A remote job may outlive this command.
            folder.clear_temporary_files()
        raise

    rejected = read_output(args.output, "rejected")
    print(describe_summaries(read_output(args.output, "summaries")), end="\n\n")
    if looks_ahead(found, reading):
        print(LOOK_AHEAD_NOTE)
    print(describe_rejections(rejected))
    rounding = f"seed {options.seed}" if options.threshold is None else f"t = {options.threshold}"
    if saves_state and (held := SavedState.open(args.output).held_events):
        print(f"Events in the saved state that wait for a missing sequence number: {held:,}.")
    how = f"; go on with --resume {printable(args.output)}" if saves_state else ""
    print(f"Wrote {printable(args.output)} ({rounding}){how}.")
    return 1 if args.strict and rejected.num_rows else 0


def _reading(
    args: argparse.Namespace, options: Options, start: SavedState | None, saves_state: bool
) -> tuple[list[InputFile], ReadOptions]:
    """The inputs, and how to read them: by the flags, and by those that were saved."""
    saved = ReadOptions()
    if start and start.manifest.get("reading"):
        saved = ReadOptions.from_description(start.manifest["reading"])
        # A backfill may have come a vertex at a time, but what follows it cannot.
        saved = replace(saved, graph=replace(saved.graph, arrival=None))
        if args.vertices is None:
            start.check_vertices()
    is_lasting = bool(start or saves_state or options.expire_after or options.needs.rounds)
    reading = read_options_from(args, saved, lasting=is_lasting)
    found, graph = find_inputs(args.inputs, reading), reading.graph
    if is_lasting and graph.arrival is None and not any(file.holds_events for file in found):
        graph = replace(graph, arrival="edges")  # So that a stream that resumes it knows.
    if start and not any(file.holds_events for file in found):
        graph = replace(graph, bipartite=start.settle_sides(graph.bipartite))
    if start and looks_ahead(found, replace(reading, graph=graph)):
        raise OptionError("--arrival must be edges to resume: a saved vertex cannot arrive again")
    if start and (named := graphs_named_by_files(found, reading)):
        saved_id = next(start.graph_ids(), None)
        if len(named) == 1 and start.only_graph():
            graph = replace(graph, graph_id=saved_id)
        elif saved_id and not any(map(start.has, named)):
            raise OptionError(
                f"each table is a graph named after its file, and {args.resume} has none of them; "
                f"to go on with a saved graph, name it, as in --graph-id {shlex.quote(saved_id)}"
            )
    return found, replace(reading, graph=graph)


def _choose_job(args: argparse.Namespace) -> tuple[Callable[..., None], bool]:
    """The job that the flags ask for, and whether it runs in this command and ends with it."""
    if args.processes < 1:
        raise OptionError(f"--processes must be at least 1, not {args.processes}")
    if args.runner is None and args.beam_flags == args.storage_flags:
        return run_here, True
    from apache_beam.options.pipeline_options import DirectOptions

    from ocvc_transforms.cli.beam_flags import IN_PROCESS_RUNNERS, pipeline_options, runner_name

    runner = [] if args.runner is None else [f"--runner={args.runner}"]
    beam_options = pipeline_options([*runner, *args.beam_flags], default_runner="FnApiRunner")
    is_local = runner_name(beam_options) in IN_PROCESS_RUNNERS
    direct = beam_options.view_as(DirectOptions)
    if args.processes > 1 and not is_local:
        raise OptionError("--processes is for a local run: this --runner spreads the graphs itself")
    if (
        args.processes > 1
        and (direct.direct_num_workers, direct.direct_running_mode) != _ONE_WORKER
    ):
        raise OptionError(
            "--processes takes the place of --direct_num_workers and --direct_running_mode: "
            "leave those out"
        )
    return partial(run_on_beam, beam_options, is_local), is_local
