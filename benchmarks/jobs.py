"""The pipelines that are timed beside ``ocvc run``: ``python -m benchmarks.jobs JOB ARGUMENT``."""

import sys

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.userstate import ReadModifyWriteStateSpec

import ocvc_transforms as ocvc

_COUNT = ReadModifyWriteStateSpec("count", beam.coders.VarIntCoder())


class Count(beam.DoFn):
    def process(self, element, count=beam.DoFn.StateParam(_COUNT)):
        count.write((count.read() or 0) + 1)


def ignore(_):
    pass


def read_only(path):
    with beam.Pipeline("FnApiRunner") as pipeline:
        pipeline | beam.io.ReadFromAvro(path) | beam.Map(ignore)


def count_dicts(path):
    with beam.Pipeline("FnApiRunner") as pipeline:
        keyed = beam.Map(lambda event: (event["graph_id"], event))
        events = pipeline | beam.io.ReadFromAvro(path) | keyed.with_output_types(tuple[str, dict])
        events | beam.ParDo(Count())


def solve_dicts(path):
    with beam.Pipeline("FnApiRunner") as pipeline:
        result = pipeline | beam.io.ReadFromAvro(path) | ocvc.PrimalDual(seed=1)
        result.summaries | beam.Map(ignore)


def solve_stream(arrivals):
    """One event a bundle."""
    from apache_beam.testing.test_stream import TestStream

    from ocvc_transforms.engine.events.tables import table_to_events

    stream = TestStream()
    for table in ocvc.random_events(int(arrivals)):
        for event in table_to_events(table):
            stream.add_elements([event])
    with streaming_pipeline() as pipeline:
        result = pipeline | stream.advance_watermark_to_infinity() | ocvc.PrimalDual(seed=1)
        result.decisions | beam.Map(ignore)


def streaming_pipeline():
    return beam.Pipeline("BundleBasedDirectRunner", PipelineOptions([], streaming=True))


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2])
