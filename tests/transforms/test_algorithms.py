import apache_beam as beam
import fastavro
import pytest
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.transforms import window

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.formats.avro.schemas import avro_schema
from tests.streams import comparable, disordered, messy_graphs, path, without_repeats
from tests.transforms.pipelines import Collected, batch_pipeline, streaming_pipeline

EVENTS = messy_graphs(80, 5)


@pytest.mark.parametrize("pipeline", [batch_pipeline, streaming_pipeline])
def test_each_algorithm_matches_the_engine_in_one_pipeline(pipeline):
    delivered = [*disordered(EVENTS, 1), {"vertex_id": "of no graph"}]
    events = pipeline() | beam.Create(delivered)
    cases = [
        (ocvc.PrimalDual, {}),
        (ocvc.PrimalDual, {"matching": "boosted", "order": "event-time"}),
        (ocvc.GreedyAllocation, {"allocation": "one-sided"}),
        (ocvc.Greedy, {}),
    ]
    runs = [Collected(events | f"{i}" >> cls(seed=7, **kw)) for i, (cls, kw) in enumerate(cases)]
    runs[0].run()
    names = ["primal-dual", "primal-dual", "greedy-allocation", "greedy"]
    for run, name, (_, options) in zip(runs, names, cases, strict=True):
        expected = ocvc.solve(delivered, algorithm=name, seed=7, **options)
        assert comparable(run if run else run.fill()) == comparable(expected)


def test_events_rows_and_beams_own_avro_reader_agree(tmp_path):
    file = tmp_path / "events.avro"
    with file.open("wb") as out:
        fastavro.writer(out, avro_schema("events"), [event._asdict() for event in EVENTS])
    pipeline = batch_pipeline()
    rows = pipeline | beam.Create(EVENTS) | beam.Map(lambda event: beam.Row(**event._asdict()))
    from_rows = Collected(rows | "rows" >> ocvc.PrimalDual(seed=7))
    dicts = pipeline | beam.io.ReadFromAvro(str(file))
    from_dicts = Collected(dicts | "dicts" >> ocvc.PrimalDual(seed=7)).run()
    expected = comparable(ocvc.solve(EVENTS, seed=7))
    assert comparable(from_dicts) == comparable(from_rows.fill()) == expected


def test_events_spread_over_files_and_workers(tmp_path):
    delivered = disordered(EVENTS, 2)
    for part in range(5):
        with (tmp_path / f"{part}.avro").open("wb") as out:
            fastavro.writer(out, avro_schema("events"), [e._asdict() for e in delivered[part::5]])
    pipeline = batch_pipeline("--direct_num_workers=3", "--direct_running_mode=multi_threading")
    events = pipeline | ocvc.ReadVertexEvents(str(tmp_path / "*.avro"))
    run = Collected(events | ocvc.PrimalDual(seed=7)).run()
    expected = comparable(ocvc.solve(EVENTS, seed=7))
    assert without_repeats(comparable(run)) == without_repeats(expected)
    assert run.counter("events_in") == len(delivered)
    assert run.counter("decisions_out") == len(expected["decisions"])
    applied = sum(summary.vertices + summary.departures for summary in expected["summaries"])
    assert run.counter("events_applied") == applied
    assert run.counter("missing_events") == sum(s.missing_events for s in expected["summaries"]) > 0
    distributions = {d.key.metric.name: d for d in run.result.metrics().query()["distributions"]}
    most_held = max(status.events_buffered for status in run["status"])
    assert distributions["events_buffered"].committed.max == most_held > 0
    repeats = sum(r.reason == "DUPLICATE_EVENT" for r in run["rejected"])
    assert run.counter("rejected_DUPLICATE_EVENT") == repeats > 0


@pytest.mark.parametrize("pipeline", [batch_pipeline, streaming_pipeline])
@pytest.mark.parametrize(
    ("windows", "vertices"),
    [
        (window.FixedWindows(10), {0: 2, 10: 3}),
        (window.SlidingWindows(20, 10), {-10: 2, 0: 3, 10: 3}),
    ],
)
def test_there_is_a_graph_for_each_window(pipeline, windows, vertices):
    stamped = [(e, 1) for e in path("g", range(2))] + [(e, 11) for e in path("g", range(3))]
    events = pipeline() | beam.Create(stamped) | beam.MapTuple(window.TimestampedValue)
    run = Collected(events | beam.WindowInto(windows) | ocvc.PrimalDual(seed=1)).run()
    assert {int(w.start): summary.vertices for summary, w in run.windowed["summaries"]} == vertices


def test_a_long_bundle_of_dicts_and_tables_keeps_its_order_in_each_window():
    def deliver(_):
        firsts = path("g", range(5000))
        heavier = [event._replace(weight=2.0) for event in firsts]
        dicts = [event._asdict() for event in firsts[:4500] + heavier[:100]]
        for element in [*dicts, events_to_table(firsts[4500:] + heavier[4000:]), *heavier[-70:]]:
            yield window.TimestampedValue(element, 1)

    events = batch_pipeline() | beam.Impulse() | beam.FlatMap(deliver)
    events |= beam.WindowInto(window.SlidingWindows(20, 10))
    run = Collected(events | ocvc.PrimalDual(seed=1)).run()
    assert run["summaries"] == 2 * ocvc.solve(path("g", range(5000)), seed=1).summaries
    assert len(run["rejected"]) == 2 * (100 + 1000 + 70)


def test_merging_windows_are_refused():
    events = batch_pipeline() | beam.Create(EVENTS) | beam.WindowInto(window.Sessions(10))
    with pytest.raises(ocvc.OptionError, match="idle_timeout"):
        events | ocvc.PrimalDual()


def test_an_output_is_expanded_only_when_read_and_only_once():
    results = batch_pipeline() | beam.Create(EVENTS) | ocvc.PrimalDual()
    assert isinstance(results.seed, int)
    before = set(results.pipeline.applied_labels)
    assert results.cover is results.cover
    added = results.pipeline.applied_labels - before
    assert added
    assert all(label.startswith("PrimalDual.cover") for label in added)


def test_outputs_serve_as_side_inputs():
    pipeline = batch_pipeline()
    events = pipeline | beam.Create(EVENTS)
    cover = (events | ocvc.PrimalDual(seed=7)).cover
    sides = beam.pvalue.AsList(events), beam.pvalue.AsList(cover)
    sizes = pipeline | beam.Impulse() | beam.Map(lambda _, *lists: list(map(len, lists)), *sides)
    assert_that(sizes, equal_to([[len(EVENTS), len(ocvc.solve(EVENTS, seed=7).cover)]]))
    pipeline.run()


def test_one_transforms_final_outputs_feed_another():
    def to_event(vertex):
        return ocvc.VertexEvent("second", vertex.vertex_id, vertex.position)

    first = batch_pipeline() | beam.Create(path("g", range(5))) | ocvc.PrimalDual()
    run = Collected(first.potentials | beam.Map(to_event) | ocvc.Greedy()).run()
    assert [summary.vertices for summary in run["summaries"]] == [5]
    assert run["rejected"] == []


def test_results_pass_through_a_users_composite_transform():
    class Solve(beam.PTransform):
        def expand(self, events):
            return events | ocvc.PrimalDual(seed=7)

    events = batch_pipeline() | beam.Create(EVENTS)
    first, second = Collected(events | "a" >> Solve()), Collected(events | "b" >> Solve())
    assert (
        comparable(first.run())
        == comparable(second.fill())
        == comparable(ocvc.solve(EVENTS, seed=7))
    )


@pytest.mark.parametrize(
    "limit",
    [{"gap_timeout": 0}, {"idle_timeout": "1"}, {"max_delay": -1}, {"max_buffered_events": 1.5}],
)
def test_wrong_limits(limit):
    with pytest.raises(ocvc.OptionError, match=f"^{next(iter(limit))} must be"):
        ocvc.PrimalDual(**limit)
