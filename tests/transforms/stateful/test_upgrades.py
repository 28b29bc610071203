"""A runner finds a job's state by these names and coders, so they may never change."""

import pytest
from apache_beam.portability.api import beam_runner_api_pb2 as model
from apache_beam.testing.test_stream import TestStream as Stream

import ocvc_transforms as ocvc
from tests.streams import path
from tests.transforms.pipelines import streaming_pipeline

BYTES = "beam:coder:bytes:v1"


@pytest.mark.parametrize(
    ("limits", "timers"),
    [({}, {"ts-watermark"}), ({"gap_timeout": 1}, {"ts-watermark", "ts-clock"})],
)
def test_state_and_timers_keep_their_names_and_coders(limits, timers):
    pipeline = streaming_pipeline()
    pipeline | Stream().add_elements(path("g", [0])) | "Solve" >> ocvc.PrimalDual(**limits)
    parts = pipeline.to_runner_api().components
    steps = {step.unique_name: step for step in parts.transforms.values()}
    assert "Solve/KeyByGraph" in steps
    decide = steps["Solve/Decide/Step"]
    payload = model.ParDoPayload.FromString(decide.spec.payload)
    assert set(payload.timer_family_specs) == timers
    assert set(payload.state_specs) == {"head", "journal"}

    [keyed] = decide.inputs.values()
    coders = [
        *parts.coders[parts.pcollections[keyed].coder_id].component_coder_ids,
        payload.state_specs["head"].read_modify_write_spec.coder_id,
        payload.state_specs["journal"].bag_spec.element_coder_id,
    ]
    urns = [parts.coders[coder].spec.urn for coder in coders]
    assert urns == ["beam:coder:string_utf8:v1", BYTES, BYTES, BYTES]
