"""One suite on every runner. Each must give exactly what the engine gives without Beam.

A job takes seconds to start, so each runner gets one pipeline, with a branch for each case.
"""

import pickle
import uuid
from collections import Counter, defaultdict
from pathlib import Path

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.window import FixedWindows, TimestampedValue

from ocvc_transforms import InvalidEvent, Reason, VertexEvent, solve
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.transforms.algorithms import TRANSFORMS
from tests.runners.scenarios import (
    START,
    assert_same,
    comparable,
    counted,
    disordered,
    graph_events,
)

WINDOW_SECONDS = 30


def mixed_events():
    """Closed and open graphs, a gap, an event after CLOSE, repeats and unreadable input."""
    events = [e for i in range(6) for e in graph_events(f"g{i}", 60, close=i % 2 == 0)]
    events += [event for event in graph_events("gap", 40) if event.sequence not in (0, 17)]
    events.append(VertexEvent("g0", "straggler", 60, START.replace(hour=1)))
    unreadable = [InvalidEvent(Reason.UNDECODABLE, "noise", b"\xff"), VertexEvent("", "no graph")]
    return disordered(events, seed=1) + unreadable


def without_sequences(events):
    return [event._replace(sequence=None) for event in events]


CASES = {
    "sequence": (mixed_events(), "primal-dual", {"matching": "boosted"}),
    "event-time": (without_sequences(mixed_events()), "primal-dual", {"order": "event-time"}),
    "windows": (disordered(graph_events("w", 90, close=False), seed=2), "greedy", {}),
}
RUNNERS = ["FnApiRunner", "DirectRunner-streaming", "Prism", "Flink-batch", "Flink-streaming"]


def runner_flags(runner, request):
    if runner == "FnApiRunner":
        return ["--runner=FnApiRunner"]
    if runner == "DirectRunner-streaming":
        return ["--runner=BundleBasedDirectRunner", "--streaming"]
    if runner == "Prism":
        flags = ["--runner=PortableRunner", f"--job_endpoint={request.getfixturevalue('prism')}"]
    else:
        flags = request.getfixturevalue("cluster").flags
    mode = ["--streaming"] if runner == "Flink-streaming" else []
    return [*flags, *mode, "--environment_type=LOOPBACK"]


def expected_outputs(case):
    events, algorithm, options = CASES[case]
    groups = defaultdict(list)
    for event in events:
        groups[event.sequence // WINDOW_SECONDS if case == "windows" else 0].append(event)
    solved = [counted(solve(g, algorithm=algorithm, seed=7, **options)) for g in groups.values()]
    return {name: sum((each[name] for each in solved), Counter()) for name in RESULT_OUTPUTS}


@pytest.fixture(scope="module", params=RUNNERS)
def found(request, tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("records"))

    class Save(beam.DoFn):
        def start_bundle(self):
            self.held = []

        def process(self, record, case, output):
            self.held.append((case, output, record))

        def finish_bundle(self):
            Path(folder, uuid.uuid4().hex).write_bytes(pickle.dumps(self.held))

    with beam.Pipeline(options=PipelineOptions(runner_flags(request.param, request))) as pipeline:
        for case, (events, algorithm, options) in CASES.items():
            source = pipeline | f"Create {case}" >> beam.Create(events).with_output_types(object)
            if case == "windows":
                source |= beam.Map(lambda event: TimestampedValue(event, event.sequence))
                source |= beam.WindowInto(FixedWindows(WINDOW_SECONDS))
            results = source | case >> TRANSFORMS[algorithm](seed=7, **options)
            for name in RESULT_OUTPUTS:
                _ = getattr(results, name) | f"Save {case} {name}" >> beam.ParDo(Save(), case, name)

    records = defaultdict(Counter)
    for file in Path(folder).iterdir():
        for case, output, record in pickle.loads(file.read_bytes()):
            records[case, output][comparable(record)] += 1
    return records


@pytest.mark.parametrize("case", CASES)
def test_outputs_equal_the_engines(found, case):
    for name, expected in expected_outputs(case).items():
        assert_same(found[case, name], expected, name)


def test_the_cases_cover_what_they_claim():
    def values(case, output, field):
        return {dict(record)[field] for record in expected_outputs(case)[output]}

    for case in ("sequence", "event-time"):
        assert values(case, "rejected", "reason") >= {
            "DUPLICATE_EVENT",
            "GRAPH_CLOSED",
            "INVALID_WEIGHT",
            "MISSING_ID",
            "SAME_SIDE",
            "SELF_LOOP",
            "UNDECODABLE",
        }
        assert values(case, "summaries", "ended_by") == {"CLOSE", "END_OF_INPUT"}
        assert min(values(case, "summaries", "departures")) > 0
    assert values("sequence", "summaries", "missing_events") == {0, 2}
    assert expected_outputs("windows")["summaries"].total() == 3
