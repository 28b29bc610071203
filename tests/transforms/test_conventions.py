"""What a Beam engineer takes for granted of any transform."""

import subprocess
import sys

import apache_beam as beam
import fastavro
import pyarrow.parquet as pq
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.util import assert_that, equal_to

import ocvc_transforms as ocvc
from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, RESULT_OUTPUTS
from tests.streams import comparable, messy_graphs, path
from tests.transforms.pipelines import Collected, Seen, batch_pipeline

EVENTS = messy_graphs(30, 5)


@pytest.mark.parametrize("shape", [dict, ocvc.VertexEvent])
def test_an_element_is_read_before_the_next_is_made(shape):
    def reuse(_):
        neighbors, one = [], {"graph_id": "g"}
        for i in range(100):
            neighbors[:] = [str(i - 1)] if i else []
            one.update(vertex_id=str(i), sequence=i, neighbors=neighbors)
            yield one if shape is dict else shape(**one)

    source = batch_pipeline() | beam.Impulse() | beam.FlatMap(reuse)
    [summary] = Seen((source | ocvc.Greedy()).summaries).run()
    assert (summary.vertices, summary.edges, summary.pending_edges) == (100, 99, 0)


@pytest.mark.parametrize("mode", [[], ["--streaming"]])
def test_a_graph_ends_once_after_steps_with_timers(mode):
    with beam.Pipeline("BundleBasedDirectRunner", PipelineOptions(mode)) as p:
        events = p | beam.Create(path("g", range(25)))
        for size in 10, 7:
            batches = (
                events
                | f"Key {size}" >> beam.WithKeys(0)
                | f"{size}" >> beam.GroupIntoBatches(size)
            )
            events = batches | f"Part {size}" >> beam.FlatMap(lambda batch: batch[1])
        summaries = (events | ocvc.PrimalDual()).summaries
        assert_that(summaries | beam.Map(lambda summary: summary.vertices), equal_to([25]))


def test_every_output_has_a_schema_for_beams_sinks(tmp_path):
    results = batch_pipeline() | beam.Create(EVENTS) | ocvc.PrimalDual(seed=7)
    for name in RECORD_TYPES:
        one = {"file_path_prefix": str(tmp_path / name), "shard_name_template": ""}
        results[name] | f"a {name}" >> beam.io.WriteToAvro(**one, file_name_suffix=".avro")
        results[name] | f"p {name}" >> beam.io.WriteToParquet(**one, file_name_suffix=".parquet")
    run = Collected(results).run()
    for name in RECORD_TYPES:
        expected = sorted(repr(record._asdict()) for record in run[name])
        with (tmp_path / f"{name}.avro").open("rb") as file:
            assert sorted(map(repr, fastavro.reader(file))) == expected != []
        table = pq.read_table(tmp_path / f"{name}.parquet")
        assert sorted(map(repr, table.to_pylist())) == expected
        assert table.schema.names == OUTPUT_TABLES[name].names


def test_outputs_work_with_select_group_by_and_data_frames():
    from apache_beam.dataframe.convert import to_dataframe, to_pcollection

    results = batch_pipeline() | beam.Create(EVENTS) | ocvc.PrimalDual(seed=7)
    selected = Seen(results.cover | beam.Select("vertex_id", "sequence"))
    grouped = Seen(results.cover | beam.GroupBy("graph_id").aggregate_field("weight", sum, "cost"))
    frames = [to_dataframe(results[name], label=name) for name in RESULT_OUTPUTS]
    sizes = [Seen(rows) for rows in to_pcollection(*frames)]
    solved = ocvc.solve(EVENTS, seed=7)
    costs = {s.graph_id: s.integral_cover_cost for s in solved.summaries}
    assert dict(map(tuple, grouped.run())) == pytest.approx(costs)
    assert sorted(map(tuple, selected.get())) == sorted(
        (c.vertex_id, c.sequence) for c in solved.cover
    )
    assert [len(rows.get()) for rows in sizes] == [len(getattr(solved, n)) for n in RESULT_OUTPUTS]


def test_outputs_can_be_taken_by_name():
    results = batch_pipeline() | beam.Create(EVENTS) | ocvc.PrimalDual()
    assert all(results[name] is getattr(results, name) for name in RECORD_TYPES)
    assert (results[0], *results[1:]) == tuple(results)
    with pytest.raises(ocvc.OptionError, match="no output 'covers'; choose from decisions, cover"):
        results["covers"]


def test_outputs_are_annotated_with_their_records():
    for name, record_type in RECORD_TYPES.items():
        returned = getattr(ocvc.Results, name).fget.__annotations__["return"]
        assert returned == beam.PCollection[record_type]


def test_a_plain_list_gives_plain_lists(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["script"])  # Beam takes its options from there.
    results = EVENTS | "Named" >> ocvc.PrimalDual(seed=7)
    found = {name: results[name] for name in RESULT_OUTPUTS}
    assert comparable(found) == comparable(ocvc.solve(EVENTS, seed=7))
    assert results.seed == 7
    assert ([] | ocvc.Greedy()).summaries == []
    with pytest.raises(ocvc.OptionError, match=r"start from beam\.Create"):
        results | ocvc.WriteResults("nowhere")


INTERACTIVE = """
import apache_beam as beam, ocvc_transforms as ocvc
from apache_beam.runners.interactive import interactive_beam as ib
from apache_beam.runners.interactive.interactive_runner import InteractiveRunner

p = beam.Pipeline(InteractiveRunner())
source = p | beam.Create([ocvc.VertexEvent("g", str(i), i) for i in range(20)])
first, second = source | ocvc.PrimalDual(), source | ocvc.Greedy()
counts = first.potentials | beam.combiners.Count.Globally()
sides = p | beam.Impulse() | beam.Map(lambda _, s: len(s), beam.pvalue.AsList(first.decisions))
both = (first.summaries, second.summaries) | beam.Flatten()
ib.watch(locals())
found = ib.collect(counts, sides, both, raw_records=True)
print(*found[:2], len(found[2]))
"""


def test_interactive_beam_collects_each_record_once():
    # In a process of its own: importing the interactive runner changes Beam for good.
    printed = subprocess.check_output([sys.executable, "-c", INTERACTIVE], text=True, timeout=120)
    assert printed.splitlines()[-1] == "[20] [20] 2"
