import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.periodicsequence import PeriodicImpulse


def test_the_direct_runner_still_cannot_stream_from_a_splittable_dofn():
    """Once it can, one of those should replace ``workarounds.polling``."""
    pipeline = beam.Pipeline("BundleBasedDirectRunner", PipelineOptions(["--streaming"]))
    _ = pipeline | PeriodicImpulse(0, 1, 1)
    with pytest.raises(RuntimeError, match="was not replaced as expected"):
        pipeline.run()
