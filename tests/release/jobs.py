"""Pipelines in this process, and a way to carry a stream's state from one version to another."""

import base64
import uuid
from collections import defaultdict
from unittest import mock

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.direct import evaluation_context, watermark_manager
from apache_beam.testing.test_stream import TestStream
from apache_beam.transforms.window import GlobalWindow, TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from . import samples

_FIRST_STREAMS = [
    {"matching": "boosted"},
    {"matching": "balanced", "allocation": "one-sided"},
    {"algorithm": "greedy-allocation", "allocation": "k=1.5", "order": "event-time"},
    {"algorithm": "greedy"},
]
_STREAMS_WITH_EDGES = [
    {"cover": "adaptive"},
    {"matching": "integral", "allocation": "one-sided", "order": "delivery"},
    {"matching": "balanced", "order": "event-time"},
]
_PAUSE = samples.START.timestamp() + 12
# Beam pickles functions, so they reach their lists through the module.
_SEEN = defaultdict(list)


def streams(version):
    """The options of the streams that a release pauses."""
    return samples.up_to(version, {"0.1.0": _FIRST_STREAMS, "0.2.0": _STREAMS_WITH_EDGES})


def _keep(record, name):
    _SEEN[name].append(record)


def collect(collections):
    """Runs the pipeline of these PCollections, and returns their elements by the same keys."""
    names = {key: uuid.uuid4().hex for key in collections}
    for key, collection in collections.items():
        collection | names[key] >> beam.Map(_keep, names[key])
    collection.pipeline.run().wait_until_finish()
    return {key: _SEEN.pop(name, []) for key, name in names.items()}


def batch_pipeline():
    return beam.Pipeline("FnApiRunner", PipelineOptions([]))


def outputs_of(results):
    return {name: getattr(results, name) for name in samples.OUTPUTS}


def _halves(options):
    """The first half holds events that must wait for some of the second."""
    events = samples.events_with_edges() if options in _STREAMS_WITH_EDGES else samples.events()
    early = [i % 40 < 22 or (i % 40 < 32 and i % 3 == 0) for i in range(len(events))]
    return [
        [event for event, is_early in zip(events, early, strict=True) if is_early == first]
        for first in (True, False)
    ]


def _run_stream(stream, events, options):
    for start in range(0, len(events), 30):
        some = events[start : start + 30]
        stream.add_elements([TimestampedValue(e, e.event_time.timestamp()) for e in some])
    stream.advance_watermark_to(_PAUSE + 0.5).advance_watermark_to_infinity()
    flags = PipelineOptions(["--runner=BundleBasedDirectRunner", "--streaming"])
    results = beam.Pipeline(options=flags) | stream | "Solve" >> samples.transform(options)
    return {name: samples.rows(found) for name, found in collect(outputs_of(results)).items()}


def pause(options):
    """The state and timers of each step, by its name, after the first half of the events."""
    steps = {}
    watermarks = watermark_manager._TransformWatermarks
    fire = watermarks.extract_transform_timers

    def save_before_the_end(step):
        name = step._label.removeprefix("AppliedPTransform(").rpartition(",")[0]
        if step._input_watermark > _PAUSE + 1 and "/Decide/" in name and name not in steps:
            steps[name] = {_text(key): _save(state) for key, state in step._keyed_states.items()}
        return fire(step)

    with mock.patch.object(watermarks, "extract_transform_timers", save_before_the_end):
        _run_stream(TestStream(), _halves(options)[0], {**options, "seed": 1})
    assert steps
    return steps


def resume(options, steps):
    """What the second half gives from that state. Graphs keep their thresholds under a new seed."""
    context = evaluation_context.EvaluationContext
    initialize = context._initialize_keyed_states

    def restore(*arguments):
        states = initialize(*arguments)
        by_name = {step.full_label: keyed for step, keyed in states.items()}
        for name, keys in steps.items():
            assert name in by_name, f"a runner would find no step {name} for its state"
            by_name[name].update({base64.b64decode(key): _load(one) for key, one in keys.items()})
        return states

    with mock.patch.object(context, "_initialize_keyed_states", restore):
        stream = TestStream().advance_watermark_to(_PAUSE)
        return _run_stream(stream, _halves(options)[1], {**options, "seed": 2})


def _text(data):
    return base64.b64encode(data).decode()


def _save(state):
    return {
        "cells": {
            name: _text(cell) if isinstance(cell, bytes) else [_text(item) for item in cell]
            for name, cell in state.state.get(GlobalWindow(), {}).items()
        },
        "timers": [[*key, at.micros] for key, at in state.timers.get(GlobalWindow(), {}).items()],
    }


def _load(saved):
    state = evaluation_context.DirectUnmergedState()
    decode = base64.b64decode
    for name, cell in saved["cells"].items():
        value = decode(cell) if isinstance(cell, str) else [decode(item) for item in cell]
        state.state[GlobalWindow()][name] = value
    for name, domain, tag, micros in saved["timers"]:
        state.set_timer(GlobalWindow(), name, domain, Timestamp(micros=micros), tag)
    return state
