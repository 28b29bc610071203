"""The work of ``ocvc run``: by the engine alone, or as a Beam pipeline."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from ocvc_transforms.cli.jobs import running_job
from ocvc_transforms.cli.options import transform_for
from ocvc_transforms.cli.progress import Progress, say_over_progress
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.engine.solver import Solver
from ocvc_transforms.formats.inputs import (
    AHEAD_OF_TIME,
    InputFile,
    ReadOptions,
    Split,
    describe_inputs,
    looks_ahead,
)
from ocvc_transforms.formats.results.folder import ResultFolder, describe_run
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.formats.results.writer import write_result
from ocvc_transforms.formats.shares import Share


class Run(NamedTuple):
    """``found`` has the files that ``patterns`` name."""

    patterns: list[str]
    found: list[InputFile]
    reading: ReadOptions
    options: Options
    start: SavedState | None
    saves_state: bool

    def start_of(self, share: Share) -> SavedState | None:
        if self.start is None or share.count == 1:
            return self.start
        return self.start.restricted(share.deal(self.found, self.reading)[0].has)


def run_here(run: Run, folder: ResultFolder, share: Share) -> None:
    """Without Beam, which takes longer to load than most files take to decide."""
    if share.index == 0 and run.options.needs_time and looks_ahead(run.found, run.reading):
        say_over_progress(f"{AHEAD_OF_TIME}: use --arrival edges.")
    description = describe_run(run.options, run.reading.describe(), run.start, run.saves_state)
    with running_job():
        write_result(folder, _chunks(run, share), description)


def _chunks(run: Run, share: Share) -> Iterator[Chunk]:
    solver = Solver(run.options, start=run.start_of(share), save_state=run.saves_state)
    progress = _progress("arrivals decided", share)
    for chunk in solver.decide_all(_tables(run, share)):
        if chunk.output == "decisions":
            progress.count(chunk)
        yield chunk


def _tables(run: Run, share: Share) -> Iterator[pa.Table]:
    reading, progress = run.reading.holding_vertices(), _progress("events read", share)
    share, files = share.deal(run.found, reading)
    for note in describe_inputs(run.found) if share.index == 0 else ():
        say_over_progress(note)
    for file in files:
        for table in share.read(Split(file, 0, file.size), reading, say_over_progress):
            progress.count(table)
            yield share.rows_of(table)


def run_on_beam(
    beam_options: Any, shows_progress: bool, run: Run, folder: ResultFolder, share: Share
) -> None:
    import apache_beam as beam

    from ocvc_transforms.transforms.io.read import ReadEventTables
    from ocvc_transforms.transforms.io.write import WriteFolder

    with running_job():
        pipeline = beam.Pipeline(options=beam_options)
        tables = pipeline | "Read" >> ReadEventTables(run.patterns, run.reading, share)
        solve = transform_for(run.options, resume=run.start_of(share), save_state=run.saves_state)
        results = tables | "Solve" >> solve
        results | "Write" >> WriteFolder(folder, run.reading)
        if shows_progress:  # From the workers: these runners give no metrics until they finish.
            tables | "Show reading" >> beam.Map(_progress("events read", share).count)
            decided = beam.Map(_progress("arrivals decided", share).count)
            results.chunks("decisions") | "Show deciding" >> decided
        pipeline.run().wait_until_finish()


def _progress(what: str, share: Share) -> Progress:
    return Progress(what if share.count == 1 else f"{what} by process {share.index + 1}")
