from typing import NamedTuple

import apache_beam as beam
import pytest
from apache_beam.transforms.window import FixedWindows, TimestampedValue
from apache_beam.typehints.schemas import named_fields_from_element_type

import ocvc_transforms as ocvc
from tests.interop.test_solve_edges import IDS, random_rows
from tests.transforms.pipelines import Seen, batch_pipeline, streaming_pipeline
from tests.transforms.stateful.test_streaming import T0, stream

KEYWORDS = {"source": "by", "target": "about", "time": "when"}


class Report(NamedTuple):
    by: int
    about: int
    when: int


def in_order(rows):
    return sorted(rows, key=repr)


def assert_as_in_memory(result, rows, **keywords):
    seen = [Seen(output) for output in result]
    found, expected = (
        [seen[0].run(), *(one.get() for one in seen[1:])],
        ocvc.solve_edges(rows, **keywords),
    )
    assert in_order(row._asdict() for row in found[0]) == in_order(expected.cover.to_pylist()) != []
    assert in_order(row._asdict() for row in found[1]) == in_order(expected.matching.to_pylist())
    return found[2], expected


@pytest.mark.parametrize("ids", IDS)
def test_the_transform_gives_the_functions_rows_and_they_join_back(ids):
    spell, bipartite = IDS[ids]
    rows, weights = random_rows(spell), {spell(i): 1 + i % 3 for i in range(40)}
    keywords = {**KEYWORDS, "bipartite": bipartite, "every": "1d", "weights": weights}
    given = batch_pipeline() | beam.Create(rows)
    result = given | ocvc.SolveEdges(**keywords)
    sides = ("LEFT", "RIGHT") if bipartite else (None, None)
    ends = given | "Ends" >> beam.FlatMap(
        lambda r: [
            ((side, r[end]), r["when"]) for side, end in zip(sides, ("by", "about"), strict=True)
        ]
    )
    cover = result.cover | "Picked" >> beam.Map(lambda r: ((r.side, r.vertex_id), 1))
    covered = Seen((ends, cover) | "Cover" >> beam.CoGroupByKey())
    pairs = given | "Pairs" >> beam.Map(lambda r: ((r["by"], r["about"]), 1))
    matching = result.matching | "Matched" >> beam.Map(lambda r: ((r.source, r.target), 1))
    matched = Seen((pairs, matching) | "Matching" >> beam.CoGroupByKey())

    summaries, expected = assert_as_in_memory(result, rows, **keywords)
    assert [summary._asdict() for summary in summaries] == expected.summaries.to_pylist()
    times = {time for _, (times, picks) in covered.get() if picks for time in times}
    assert times == {row["when"] for row in rows}
    assert all(theirs for _, (theirs, ours) in matched.get() if ours)


def test_rows_with_a_schema_give_typed_rows():
    rows = [Report(**row) for row in random_rows()]
    result = (
        batch_pipeline() | beam.Create(rows).with_output_types(Report) | ocvc.SolveEdges(**KEYWORDS)
    )
    fields = dict(named_fields_from_element_type(result.matching.element_type))
    assert list(fields) == ["graph_id", "source", "target", "amount", "time"]
    assert fields["source"].__name__ == "int64"
    assert_as_in_memory(result._replace(cover=result.cover | beam.Reshuffle()), rows, **KEYWORDS)


@pytest.mark.parametrize("spell", [int, str])
def test_a_stream_of_dicts(spell):
    rows = random_rows(spell)
    keywords = {**KEYWORDS, "every": "1d", "expire_after": "30h"}
    result = streaming_pipeline() | stream(rows[:50], rows[50:]) | ocvc.SolveEdges(**keywords)
    assert_as_in_memory(result, rows, **keywords)


def test_each_window_of_a_stream_is_a_round_and_the_global_window_asks_for_every():
    rows = [TimestampedValue({"src": i, "dst": 100 + i // 3}, T0 + 20 * i) for i in range(6)]
    given = streaming_pipeline() | stream(rows)
    with pytest.raises(ocvc.OptionError, match=r"^every must say"):
        streaming_pipeline() | stream(rows) | ocvc.SolveEdges()
    result = given | beam.WindowInto(FixedWindows(60)) | ocvc.SolveEdges()
    assert sorted((r.vertex_id, r.time.timestamp() - T0) for r in Seen(result.cover).run()) == [
        (100, 40),
        (101, 100),
    ]


def test_write_results_writes_what_either_way_resumes(tmp_path):
    rows = random_rows()
    with batch_pipeline() as p:
        monday = p | beam.Create(rows[:40]) | ocvc.SolveEdges(**KEYWORDS, bipartite=True)
        monday | ocvc.WriteResults(tmp_path)
    tuesday = batch_pipeline() | beam.Create(rows[40:]) | ocvc.SolveEdges(resume=tmp_path)
    [summary], _ = assert_as_in_memory(tuesday, rows[40:], resume=tmp_path)
    assert summary.edges == len(rows)


def test_bounded_rows_that_are_all_rejected_are_an_error():
    result = batch_pipeline() | beam.Create(random_rows()) | ocvc.SolveEdges("bye", "about")
    with pytest.raises(Exception, match=r"every row was rejected \(120.*bye.*when"):
        Seen(result.cover).run()


def test_pairs_are_rows_too_and_rounds_by_time_ask_for_one():
    result = (
        batch_pipeline() | beam.Create([(2, 1), (3, 2)]) | ocvc.SolveEdges(every=0, weights={1: 5})
    )
    assert [row.vertex_id for row in Seen(result.cover).run()] == [2]
    result = batch_pipeline() | beam.Create([(1, 2)]) | ocvc.SolveEdges(every="1d")
    with pytest.raises(Exception, match="name the time column"):
        Seen(result.cover).run()
