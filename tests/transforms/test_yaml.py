import json
from pathlib import Path

import fastavro
import pyarrow.parquet as pq
import pytest
from apache_beam.yaml import main as yaml_main
from apache_beam.yaml import yaml_provider
from apache_beam.yaml.yaml_transform import YamlTransform

import ocvc_transforms as ocvc
from ocvc_transforms import yaml
from ocvc_transforms.transforms.io import read
from tests.streams import messy_graphs
from tests.transforms.pipelines import Seen, batch_pipeline

JOB = Path(__file__).parents[2] / "pipelines" / "cover.yaml"
PROVIDERS = {name: getattr(yaml, name) for name in yaml.__all__}


@pytest.fixture(autouse=True)
def python_providers_only(monkeypatch):
    """Where Java is installed, Beam might choose a provider whose jar it must download."""
    monkeypatch.setattr(yaml_provider.ExternalJavaProvider, "available", lambda _: False)


def chain(*steps):
    spec = json.dumps({"type": "chain", "transforms": steps})
    return batch_pipeline() | YamlTransform(spec, providers=PROVIDERS)


def test_the_example_job(tmp_path):
    calls = "caller,callee,time\nann,hub,1\nbob,hub,2\ncid,hub,3\ndee,hub,4\n,hub,5\n"
    (tmp_path / "calls.csv").write_text(calls)
    variables = json.dumps({"calls": str(tmp_path / "calls.csv"), "output": str(tmp_path)})
    yaml_main.run(
        [f"--yaml_pipeline_file={JOB}", f"--jinja_variables={variables}", "--runner=FnApiRunner"]
    )
    cover = pq.read_table(next(tmp_path.glob("cover*")))
    assert cover.schema.names == list(ocvc.CoverVertex._fields)
    assert "hub" in cover["vertex_id"].to_pylist()
    with next(tmp_path.glob("errors*")).open("rb") as file:
        assert [error["reason"] for error in fastavro.reader(file)] == ["MISSING_ID"]


@pytest.mark.parametrize("touched", [False, True])
def test_events_and_unreadable_lines_reach_the_named_outputs(tmp_path, monkeypatch, touched):
    events = messy_graphs(20, 1)
    ocvc.write_events(events, tmp_path / "a.avro")
    (tmp_path / "b.jsonl").write_text(
        '{"graph_id": "h", "vertex_id": "a", "sequence": 0, "weight": "x"}\n'
    )
    keep = {"type": "Filter", "config": {"language": "python", "keep": "graph_id != 'none'"}}
    if not touched:
        monkeypatch.delattr(read, "table_to_events")  # The tables go straight through.
    outputs = chain(
        {"type": "ReadVertexEvents", "config": {"patterns": str(tmp_path)}},
        *([keep] if touched else []),
        {"type": "GreedyAllocation", "config": {"seed": 7, "order": "event-time"}},
    )
    seen = {name: Seen(records) for name, records in outputs.items()}
    outputs["cover"].pipeline.run().wait_until_finish()
    expected = ocvc.solve(events, algorithm="greedy-allocation", seed=7, order="event-time")
    for name in "decisions", "cover", "potentials":
        assert sorted(map(repr, map(tuple, seen[name].get()))) == sorted(
            map(repr, map(tuple, getattr(expected, name)))
        )
    assert [r.reason for r in seen["rejected"].get() if r.graph_id == "h"] == ["INVALID_WEIGHT"]


def test_a_single_output_goes_on_in_a_chain():
    rows = chain(
        {"type": "Create", "config": {"elements": [{"src": "a", "dst": "b", "time": 1}]}},
        {"type": "EventsFromEdges", "config": {"arrival": "edges"}},
        {"type": "Greedy", "config": {"outputs": ["summaries"]}},
        {"type": "MapToFields", "config": {"fields": {"size": "vertices"}}},
    )
    assert [row.size for row in Seen(rows).run()] == [2]


@pytest.mark.parametrize("handling", [{}, {"output": "cover"}, {"output": "e", "threshold": 0.1}])
def test_wrong_error_handling(handling):
    with pytest.raises(ocvc.OptionError, match="error_handling"):
        yaml.PrimalDual(error_handling=handling)


def test_solve_edges_gives_typed_rows_and_errors_that_can_be_stripped():
    rows = [{"src": 1, "dst": 2}, {"src": 3, "dst": 2}, {"src": 4, "dst": 4}]
    config = {"outputs": ["cover"], "error_handling": {"output": "errors"}}
    spec = {
        "type": "composite",
        "transforms": [
            {"type": "Create", "config": {"elements": rows}},
            {"type": "SolveEdges", "input": "Create", "config": config},
            {"type": "StripErrorMetadata", "input": "SolveEdges.errors"},
        ],
        "output": {"cover": "SolveEdges.cover", "errors": "StripErrorMetadata"},
    }
    outputs = batch_pipeline() | YamlTransform(json.dumps(spec), providers=PROVIDERS)
    cover, errors = Seen(outputs["cover"]), Seen(outputs["errors"])
    assert [row.vertex_id for row in cover.run()] == [2]
    assert [json.loads(row.payload) for row in errors.get()] == [
        {"vertex_id": "4", "neighbor_id": "4"}
    ]


@pytest.mark.parametrize("algorithm", ["Greedy", "Rounds"])
def test_windowing_may_stand_between_edges_and_the_algorithm(algorithm):
    reading = {"arrival": "edges", "event_time": True, "weights": {"b": 9}}
    rows = chain(
        {"type": "Create", "config": {"elements": [{"src": "a", "dst": "b", "time": 1}]}},
        {"type": "EventsFromEdges", "config": reading},
        {
            "type": algorithm,
            "config": {"outputs": ["cover"]},
            "windowing": {"type": "fixed", "size": "60s"},
        },
    )
    assert [row.vertex_id for row in Seen(rows).run()] == ["a"]


def test_solve_edges_goes_into_parquet(tmp_path):
    chain(
        {"type": "Create", "config": {"elements": [{"src": 1, "dst": 2, "time": "2024-05-17"}]}},
        {"type": "SolveEdges", "config": {"outputs": "matching"}},
        {"type": "WriteToParquet", "config": {"path": str(tmp_path / "out")}},
    ).pipeline.run().wait_until_finish()
    [row] = pq.read_table(next(tmp_path.glob("out*"))).to_pylist()
    assert list(row.values()) == ["graph", 1, 2, 1.0, "2024-05-17T00:00:00+00:00"]
