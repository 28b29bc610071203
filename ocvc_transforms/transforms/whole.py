"""Bounded input on ``FnApiRunner``: each graph is seen whole, so nothing is stored.

Other runners key by graph id even then. A group of many graphs would cap their parallelism, and
Flink hands a group over as one element, which a huge graph would outgrow.
"""

import os
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, cast

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.options.pipeline_options import DirectOptions
from apache_beam.pvalue import TaggedOutput
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.trigger import DefaultTrigger

from ocvc_transforms.engine.events.batching import graph_ids
from ocvc_transforms.engine.events.tables import EVENT_TABLE
from ocvc_transforms.engine.outputs.records import Status
from ocvc_transforms.engine.solver import Solver
from ocvc_transforms.transforms.stateful import metrics
from ocvc_transforms.transforms.stateful.job import Job
from ocvc_transforms.transforms.stateful.keying import Gathered, KeyByGraph


def can_be_seen_whole(events: beam.PCollection[Any]) -> bool:
    fires_once = events.windowing.triggerfn == DefaultTrigger()
    return isinstance(events.pipeline.runner, FnApiRunner) and events.is_bounded and fires_once


def for_whole_graphs(events: beam.PCollection[Any], job: Job) -> tuple[Any, beam.ParDo]:
    """The step that decides, and its input."""
    direct = events.pipeline.options.view_as(DirectOptions)
    count = direct.direct_num_workers or os.cpu_count() or 1
    key = beam.ParDo(_KeyByShare(count)).with_output_types(tuple[int, bytes])
    keyed = events | "KeyByShare" >> key
    if job.start:  # A share without events still has saved graphs to carry over.
        empty = [(share, _encode(EVENT_TABLE.empty_table())) for share in range(count)]
        keyed = (keyed, events.pipeline | "Shares" >> beam.Create(empty)) | beam.Flatten()
    return keyed | beam.GroupByKey(), beam.ParDo(_DecideShare(job, count))


def _share_of(graph_id: str, shares: int) -> int:
    return zlib.crc32(graph_id.encode()) % shares


class _KeyByShare(KeyByGraph):
    """Yields (share, encoded table): one share of the graphs for each worker."""

    def __init__(self, shares: int) -> None:
        self._shares = shares

    def keys_in(self, table: pa.Table) -> int:
        return self._shares

    def keyed(self, gathered: Gathered) -> Iterator[tuple[int, bytes]]:
        table = gathered.table()
        if self._shares == 1:
            yield 0, _encode(table)
            return
        graphs = graph_ids(table)
        by_graph = [_share_of(name, self._shares) for name in graphs.dictionary.to_pylist()]
        shares = np.array(by_graph)[graphs.indices.to_numpy()]
        for share in np.unique(shares).tolist():
            yield share, _encode(table.filter(shares == share))


def _encode(table: pa.Table) -> bytes:
    # Compressed, since the runner holds a shuffle in memory, at times twice over.
    options, sink = pa.ipc.IpcWriteOptions(compression="zstd"), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


class _DecideShare(beam.DoFn):
    """Its chunks are stamped with the window's end, as the group was."""

    def __init__(self, job: Job, shares: int) -> None:
        self.job, self._shares = job, shares

    def process(self, share: tuple[int, Iterable[bytes]]) -> Iterable[Any]:
        def is_ours(graph_id: str) -> bool:
            return _share_of(graph_id, self._shares) == share[0]

        job = self.job
        start = job.start and job.start.restricted(is_ours)
        solver = Solver(job.options, True, start, job.saves_state)
        for chunk in solver.decide_all(pa.ipc.open_stream(one).read_all() for one in share[1]):
            if chunk.output == "status":
                for status in cast(Iterable[Status], chunk.records()):
                    metrics.observe(status, snapshot=False)
            job.note_output(chunk)
            yield TaggedOutput(chunk.output, chunk)
        metrics.count_progress(solver.events_applied, solver.missing_events)
