"""A later Beam may drop a private name. The job must still run."""

import apache_beam as beam

import ocvc_transforms as ocvc
from ocvc_transforms.transforms.workarounds.pruning import TakesTables
from tests.formats.event_samples import path_events, write_avro
from tests.transforms.pipelines import Seen, batch_pipeline


def test_without_the_hook_for_a_transforms_input(tmp_path, monkeypatch):
    monkeypatch.delattr(TakesTables, "_extract_input_pvalues")  # Beam would no longer call it.
    events = batch_pipeline() | ocvc.ReadVertexEvents(write_avro(tmp_path / "e", path_events(3)))
    assert Seen((events | ocvc.Greedy()).summaries | beam.Map(lambda s: s.edges)).run() == [2]
