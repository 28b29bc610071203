"""Compute covers and matchings from event files or graph files, and write them to a folder.

Other flags go to Beam, such as --runner. Exit status: 0 when the job ran,
1 when --strict finds a rejection, 2 for a wrong call or an unreadable input.
"""

import argparse
from functools import partial

import apache_beam as beam
from apache_beam.options.pipeline_options import DirectOptions, PipelineOptions

from ocvc_transforms.cli.beam_flags import IN_PROCESS_RUNNERS, pipeline_options, runner_name
from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.jobs import running_job
from ocvc_transforms.cli.options import add_algorithm_flags, options_from, transform_for
from ocvc_transforms.cli.overview import describe_rejections, describe_summaries
from ocvc_transforms.cli.processes import run_side_by_side
from ocvc_transforms.cli.progress import ShowProgress
from ocvc_transforms.cli.terminal import printable
from ocvc_transforms.engine.options import Options
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.inputs import ReadOptions
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS
from ocvc_transforms.formats.results.folder import ResultFolder
from ocvc_transforms.formats.results.reader import read_output
from ocvc_transforms.formats.shares import FolderShare, Share, commit_shares
from ocvc_transforms.transforms.io.read import ReadEventTables
from ocvc_transforms.transforms.io.write import WriteFolder
from ocvc_transforms.transforms.workarounds.one_bundle import IN_PLAIN_STAGE

PASSES_FLAGS_TO_BEAM = True
_ONE_WORKER = (1, "in_memory")


def configure(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--output", "-o", required=True, metavar="DIR", help="the folder for the result")
    flag("--format", choices=RESULT_FORMATS, default="avro", help="of the result (default: avro)")
    flag("--overwrite", action="store_true", help="replace an earlier result in DIR on success")
    flag("--strict", action="store_true", help="exit with status 1 if anything is rejected")
    flag(
        "--processes",
        type=int,
        default=1,
        metavar="N",
        help="share the graphs among N processes of this machine (default: 1)",
    )
    add_algorithm_flags(parser)
    add_input_flags(parser)


def execute(args: argparse.Namespace) -> int:
    options, reading = options_from(args), read_options_from(args)
    beam_options = pipeline_options(args.beam_flags, default_runner="FnApiRunner")
    is_local = runner_name(beam_options) in IN_PROCESS_RUNNERS
    _check_processes(args.processes, beam_options)
    folder = ResultFolder(args.output, args.format, args.overwrite)
    folder.check()  # Before any input is read or described.

    job = partial(_run_job, args.inputs, reading, options, beam_options)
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
    print(describe_rejections(rejected))
    rounding = f"seed {options.seed}" if options.threshold is None else f"t = {options.threshold}"
    print(f"Wrote {printable(args.output)} ({rounding}).")
    return 1 if args.strict and rejected.num_rows else 0


def _check_processes(processes: int, beam_options: PipelineOptions) -> None:
    if processes < 1:
        raise OptionError(f"--processes must be at least 1, not {processes}")
    direct = beam_options.view_as(DirectOptions)
    if processes > 1 and runner_name(beam_options) not in IN_PROCESS_RUNNERS:
        raise OptionError("--processes is for a local run: this --runner spreads the graphs itself")
    if processes > 1 and (direct.direct_num_workers, direct.direct_running_mode) != _ONE_WORKER:
        raise OptionError(
            "--processes takes the place of --direct_num_workers and --direct_running_mode: "
            "leave those out"
        )


def _run_job(
    inputs: list[str],
    reading: ReadOptions,
    options: Options,
    beam_options: PipelineOptions,
    folder: ResultFolder,
    share: Share,
) -> None:
    with running_job():
        pipeline = beam.Pipeline(options=beam_options)
        tables = pipeline | "Read" >> ReadEventTables(inputs, reading, share)
        IN_PLAIN_STAGE.add(tables)
        results = tables | "Solve" >> transform_for(options)
        results | "Write" >> WriteFolder(folder, reading)
        if runner_name(beam_options) in IN_PROCESS_RUNNERS:
            whose = f" by process {share.index + 1}" if share.count > 1 else ""
            tables | "Show reading" >> beam.ParDo(ShowProgress(f"events read{whose}"))
            decided = beam.ParDo(ShowProgress(f"arrivals decided{whose}"))
            results.chunks("decisions") | "Show deciding" >> decided
        pipeline.run().wait_until_finish()
