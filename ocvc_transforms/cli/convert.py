"""Write tables of edges, graph files and event files as one Avro file of events."""

import argparse
import os
import sys
from contextlib import ExitStack

import pyarrow as pa

from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.terminal import printable
from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.errors import InputError, OptionError, OutputError
from ocvc_transforms.formats.avro.container import CODECS
from ocvc_transforms.formats.events.writer import write_events
from ocvc_transforms.formats.inputs import find_inputs, read_tables
from ocvc_transforms.formats.results.file_formats import open_writer
from ocvc_transforms.formats.storage import files


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="FILE", help="the Avro file to write")
    add("--overwrite", action="store_true", help="replace the file if it exists")
    add("--codec", choices=CODECS, default="deflate", help="the compression (default: deflate)")
    add(
        "--rejected",
        metavar="FILE",
        help="write records that are no events here, as JSON Lines (default: stop at the first)",
    )
    add_input_flags(parser)


def execute(args: argparse.Namespace) -> int:
    options = read_options_from(args)
    if args.rejected and os.path.realpath(args.rejected) == os.path.realpath(args.output):
        raise OptionError("--rejected and --output must be different files")
    inputs = {os.path.realpath(p) for file in find_inputs(args.inputs, options) for p in file.paths}
    for path in filter(None, (args.output, args.rejected)):
        if os.path.realpath(path) in inputs:
            raise OutputError(f"{path} is also an input: choose another name")
        if not args.overwrite and files.exists(path):
            raise OutputError(f"{path} exists: choose another name, or add --overwrite")
    if args.output.lower().endswith((".csv", ".gz", ".json", ".jsonl", ".parquet", ".txt")):
        raise OptionError(f"--output is written as Avro, which the name {args.output} would hide")
    tables = read_tables(args.inputs, options, lambda note: print(printable(note), file=sys.stderr))
    refused = 0

    with ExitStack() as stack:
        if args.rejected:
            file = stack.enter_context(files.create_whole(args.rejected))
            rejections = open_writer(file, "rejected", "jsonl")

        def set_aside(event: InvalidEvent) -> None:
            nonlocal refused
            if not args.rejected:
                raise InputError(f"{event.message} (--rejected FILE sets such records aside)")
            rejections.write(pa.Table.from_pylist([event._asdict()], OUTPUT_TABLES["rejected"]))
            refused += 1

        written = write_events(tables, args.output, args.codec, on_invalid=set_aside)

    print(printable(f"Wrote {_counted(written, 'event')} to {args.output}"))
    if args.rejected:
        print(printable(f"Wrote {_counted(refused, 'rejected record')} to {args.rejected}"))
    return 0


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
