"""Runs a pipeline in this process, and hands back what it gave."""

import uuid
from collections import defaultdict

import apache_beam as beam
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import PipelineOptions

from ocvc_transforms.engine.outputs.records import RECORD_TYPES

# Beam pickles functions, so they reach their lists through the module.
_SEEN = defaultdict(list)


def _keep(record, name, window=beam.DoFn.WindowParam):
    _SEEN[name].append((record, window))


class Collected(dict):
    """Records by output, in the order they came. Filled in by ``run``."""

    def __init__(self, results):
        self.pipeline = results.pipeline
        self.names = {output: uuid.uuid4().hex for output in RECORD_TYPES}
        for output, name in self.names.items():
            getattr(results, output) | name >> beam.Map(_keep, name)

    def run(self):
        self.result = self.pipeline.run()
        self.result.wait_until_finish()
        return self.fill()

    def fill(self):
        self.windowed = {output: _SEEN.pop(name, []) for output, name in self.names.items()}
        self.update({k: [record for record, _ in seen] for k, seen in self.windowed.items()})
        return self

    def counter(self, name):
        found = self.result.metrics().query(MetricsFilter().with_name(name))["counters"]
        return sum(counter.committed for counter in found)


class Seen:
    """The elements of one PCollection."""

    def __init__(self, elements):
        self.elements, self.pipeline, self.name = elements, elements.pipeline, uuid.uuid4().hex
        elements | self.name >> beam.Map(_keep, self.name)

    def run(self):
        self.pipeline.run().wait_until_finish()
        return self.get()

    def get(self):
        return [element for element, _ in _SEEN.pop(self.name, [])]


def batch_pipeline(*flags):
    return beam.Pipeline(options=PipelineOptions(["--runner=FnApiRunner", *flags]))


def streaming_pipeline():
    return beam.Pipeline(
        options=PipelineOptions(["--runner=BundleBasedDirectRunner", "--streaming"])
    )


def run_stream(stream, transform):
    return Collected(streaming_pipeline() | stream | transform).run()
