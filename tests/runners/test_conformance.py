"""One suite on every runner. Each must give exactly what the engine gives without Beam.

A job takes seconds to start, so each runner gets one pipeline, with a branch for each case.
"""

import pickle
import random
import uuid
from collections import Counter, defaultdict
from datetime import timedelta
from pathlib import Path

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms.window import FixedWindows, GlobalWindow, TimestampedValue

from ocvc_transforms import (
    EventsFromEdges,
    InvalidEvent,
    PrimalDual,
    Reason,
    SolveEdges,
    VertexEvent,
    WriteResults,
    read_output,
    solve,
    solve_edges,
)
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
END_OF_TIME = pytest.approx(float(GlobalWindow().max_timestamp()), abs=0.01)
SECOND, T0 = timedelta(seconds=1), int(START.timestamp())


def mixed_events():
    """Closed and open graphs, a gap, an event after CLOSE, repeats and unreadable input."""
    events = [e for i in range(6) for e in graph_events(f"g{i}", 60, close=i % 2 == 0)]
    events += [event for event in graph_events("gap", 40) if event.sequence not in (0, 17)]
    events.append(VertexEvent("g0", "straggler", 60, START.replace(hour=1)))
    unreadable = [InvalidEvent(Reason.UNDECODABLE, "noise", b"\xff"), VertexEvent("", "no graph")]
    return disordered(events, seed=1) + unreadable


def without_sequences(events):
    return [event._replace(sequence=None) for event in events]


def whole_assignments():
    """Machines with whole capacities, and then jobs that each suit three of them."""
    rng = random.Random(3)
    vertices = [(f"m{i}", (), rng.randint(1, 3), "LEFT") for i in range(10)]
    vertices += [
        (f"j{i}", [f"m{m}" for m in rng.sample(range(10), 3)], 1, "RIGHT") for i in range(20)
    ]
    return [VertexEvent("jobs", name, i, None, *rest) for i, (name, *rest) in enumerate(vertices)]


def edge_rows():
    rng = random.Random(4)
    ends = [rng.sample("abcdefghijkl", 2) for _ in range(40)]
    return [{"src": u, "dst": v, "time": START + i * SECOND} for i, (u, v) in enumerate(ends)]


def numbered_rows():
    return [row | {"src": ord(row["src"]), "dst": ord(row["dst"])} for row in edge_rows()]


def edge_events():
    return [
        VertexEvent("graph", r["src"], None, r["time"], [r["dst"]], kind="EDGE")
        for r in edge_rows()
    ]


def arrivals_of_edge_rows():
    """Each vertex, as it first appears, with its edges to those before it."""
    pairs = [(row["src"], row["dst"]) for row in edge_rows()]
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    linked = set(map(frozenset, pairs))
    return [
        VertexEvent("graph", v, i, neighbors=[u for u in names[:i] if {u, v} in linked])
        for i, v in enumerate(names)
    ]


CASES = {
    "sequence": (mixed_events(), "primal-dual", {"matching": "boosted"}),
    "event-time": (without_sequences(mixed_events()), "primal-dual", {"order": "event-time"}),
    "windows": (disordered(graph_events("w", 90, close=False), seed=2), "greedy", {}),
    "adaptive": (mixed_events(), "primal-dual", {"cover": "adaptive"}),
    "integral": (
        disordered(whole_assignments(), seed=3),
        "primal-dual",
        {"allocation": "one-sided", "matching": "integral"},
    ),
    "delivery": (edge_events()[::-1], "primal-dual", {"order": "delivery", "cover": "adaptive"}),
    "rows as edges": (edge_events(), "primal-dual", {"order": "event-time"}),
    "rows as arrivals": (arrivals_of_edge_rows(), "primal-dual", {}),
    "mixed": (edge_events(), "primal-dual", {"order": "event-time", "cover": "mixed"}),
    "expiry": (mixed_events(), "primal-dual", {"expire_after": 6}),
    "rounds": (mixed_events(), "rounds", {"every": 10}),
    "rows in rounds": (
        edge_events(),
        "rounds",
        {"order": "event-time", "every": 7, "expire_after": 5},
    ),
}
# The runner takes the middle day, from the state of the first to a state for the last.
DAYS = [mixed_events()[start : start + 160] for start in (0, 160, 320)]
LASTING = {"seed": 7, "cover": "adaptive", "expire_after": 20}
TIMED_CASES = ["sequence", "event-time"]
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


def events_of(pipeline, case):
    events = CASES[case][0]
    if case == "delivery":  # In one bundle, which keeps its order.
        return pipeline | "Deliver" >> beam.Impulse() | beam.FlatMap(lambda _: events)
    if case.startswith("rows"):
        rows = pipeline | f"Create {case}" >> beam.Create(edge_rows())
        arrival = "time" if case == "rows as arrivals" else "edges"
        return rows | f"Read {case}" >> EventsFromEdges(arrival=arrival)
    source = pipeline | f"Create {case}" >> beam.Create(events).with_output_types(object)
    if case == "windows":
        source |= beam.Map(lambda event: TimestampedValue(event, event.sequence))
        source |= beam.WindowInto(FixedWindows(WINDOW_SECONDS))
    elif case in TIMED_CASES:
        start = START
        source |= f"Stamp {case}" >> beam.Map(
            lambda e: TimestampedValue(e, (getattr(e, "event_time", None) or start).timestamp())
        )
    return source


class Saved:
    """Lists by name, of (element, timestamp), from workers that share this machine's disk."""

    def __init__(self, folder):
        self.folder = folder

    def add(self, name, elements):
        folder = str(self.folder)

        class Save(beam.DoFn):
            def start_bundle(self):
                self.held = []

            def process(self, element, timestamp=beam.DoFn.TimestampParam):
                self.held.append((element, timestamp.micros / 1e6))

            def finish_bundle(self):
                Path(folder, uuid.uuid4().hex).write_bytes(pickle.dumps((name, self.held)))

        elements | f"Save {name}" >> beam.ParDo(Save())

    def add_panes(self, name, records):
        """(window start, size) for each pane of ten seconds. A late record is lost to these."""
        self.add(
            name,
            records
            | f"Window {name}" >> beam.WindowInto(FixedWindows(10))
            | f"Key {name}" >> beam.Map(lambda _: (0, 0))
            | f"Group {name}" >> beam.GroupByKey()
            | f"Size {name}"
            >> beam.Map(lambda group, w=beam.DoFn.WindowParam: (int(w.start), len(list(group[1])))),
        )

    def read(self):
        lists = defaultdict(list)
        for file in self.folder.iterdir():
            name, held = pickle.loads(file.read_bytes())
            lists[name] += held
        return lists


@pytest.fixture(scope="module", params=RUNNERS)
def found(request, tmp_path_factory):
    saved, days = Saved(tmp_path_factory.mktemp("records")), tmp_path_factory.mktemp("days")
    solve(DAYS[0], save_state=True, **LASTING).save(days / "first")
    with beam.Pipeline(options=PipelineOptions(runner_flags(request.param, request))) as pipeline:
        events = pipeline | "A day" >> beam.Create(DAYS[1]).with_output_types(object)
        events | "Resume" >> PrimalDual(resume=days / "first") | WriteResults(days / "second")
        answers = pipeline | "Numbered" >> beam.Create(numbered_rows()) | SolveEdges(every=7)
        saved.add("answers", answers.matching | beam.Map(lambda r: (r.source, r.target, r.amount)))
        for case, (_, algorithm, options) in CASES.items():
            results = events_of(pipeline, case) | case >> TRANSFORMS[algorithm](seed=7, **options)
            for name in RESULT_OUTPUTS:
                saved.add(f"{case} {name}", results[name])
            if case in TIMED_CASES:
                saved.add_panes(f"{case} panes", results.decisions)
    return saved.read() | {"days": days}


@pytest.mark.parametrize("case", CASES)
def test_outputs_equal_the_engines(found, case):
    for name, expected in expected_outputs(case).items():
        records = Counter(comparable(record) for record, _ in found[f"{case} {name}"])
        assert_same(records, expected, name)


def test_solve_edges_gives_the_rows_of_the_function_with_integer_ids(found):
    rows = solve_edges(numbered_rows(), every=7).matching.to_pylist()
    expected = [(row["source"], row["target"], row["amount"]) for row in rows]
    assert sorted(row for row, _ in found["answers"]) == sorted(expected) != []


def test_a_run_resumes_a_state_and_saves_one_as_the_engine_does(found, tmp_path):
    days = found["days"]
    second = solve(DAYS[1], resume=days / "first")
    assert second.decisions
    for name, expected in counted(second).items():
        records = read_output(days / "second", name).to_pylist()
        assert_same(Counter(map(comparable, records)), expected, name)
    second.save(tmp_path)
    ours, theirs = (
        counted(solve(DAYS[2], resume=state, save_state=False))
        for state in (days / "second", tmp_path)
    )
    assert ours["decisions"]
    assert ours == theirs


@pytest.mark.parametrize("case", TIMED_CASES)
def test_records_have_their_events_timestamps(found, case):
    arrived = {}
    for decision, time in found[f"{case} decisions"]:
        assert time == T0 + int(decision.vertex_id[1:])  # Vertex v7 arrives in second 7.
        arrived[decision.graph_id, decision.position] = time
    for record, time in found[f"{case} cover"] + found[f"{case} matching"]:
        assert time == arrived[record.graph_id, record.position]
    for summary, time in found[f"{case} summaries"]:
        closed_at = T0 + (39 if summary.graph_id == "gap" else 59)
        assert time == (closed_at if summary.ended_by == "CLOSE" else END_OF_TIME)
    assert T0 + 3600 in [time for _, time in found[f"{case} rejected"]]


@pytest.mark.parametrize("case", TIMED_CASES)
def test_downstream_windows_get_every_record_on_time(found, case):
    seconds = [int(dict(r)["vertex_id"][1:]) for r in expected_outputs(case)["decisions"]]
    expected = Counter(T0 + second // 10 * 10 for second in seconds)
    assert sorted(pane for pane, _ in found[f"{case} panes"]) == sorted(expected.items())


@pytest.mark.parametrize("runner", ["DirectRunner-streaming", "Prism", "Flink-streaming"])
def test_records_of_events_that_waited_are_not_late(runner, request, tmp_path):
    stream, saved = Stream(coder=beam.coders.VarIntCoder()), Saved(tmp_path)
    for sequence, second in (2, 3), (3, 12), (5, 25), (1, 41), (0, 52), (6, 63):
        stream.add_elements([sequence], event_timestamp=second).advance_watermark_to(second + 5)
    with beam.Pipeline(options=PipelineOptions(runner_flags(runner, request))) as pipeline:
        numbers = pipeline | stream.advance_watermark_to_infinity().with_output_types(int)
        events = numbers | beam.Map(lambda i: VertexEvent("g", str(i), i))
        for order in "sequence", "event-time":
            results = events | order >> PrimalDual(order=order, max_delay=20)
            saved.add_panes(order, results.decisions)
        rows = numbers | "Rows" >> beam.Map(lambda i: {"src": i, "dst": 100 + i // 2})
        # Flink deals the rows to two tasks, so the order of their delivery is a race there.
        ordering = {"order": "event-time"} if runner == "Flink-streaming" else {}
        cover = (rows | SolveEdges(every=20, **ordering)).cover
        saved.add("cover", cover | "Ids" >> beam.Map(lambda row: row.vertex_id))
    # The first round is the edges of seconds 3 and 12, and the third those of 41 and 52.
    assert sorted(saved.read()["cover"]) == [(100, 52), (101, 12), (102, 25), (103, 63)]
    for order in "sequence", "event-time":
        panes = sorted(pane for pane, _ in saved.read()[order])
        assert panes == [(start, 1) for start in (0, 10, 20, 40, 50, 60)]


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
    assert values("integral", "matching", "amount") == {1}
    assert values("adaptive", "summaries", "cover_cost") != values(
        "sequence", "summaries", "cover_cost"
    )
    for case in "delivery", "rows as edges":
        assert min(values(case, "summaries", "guarantee")) > 2  # Some edges are late.
    assert values("mixed", "summaries", "guarantee") == {2}
    assert min(values("expiry", "summaries", "departures")) > 20
    assert min(values("rows in rounds", "summaries", "departures")) > 0
    for case in "rounds", "rows in rounds":
        positions = [values(case, output, "position") for output in ("cover", "decisions")]
        assert 1 < len(positions[0]) < len(positions[1])
