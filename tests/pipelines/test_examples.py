import networkx as nx
import pyarrow.parquet as pq
import pytest

import ocvc_transforms as ocvc
from pipelines import batch, compose, demo
from tests.streams import messy_graphs


def test_the_batch_job_writes_the_engines_result(tmp_path):
    events = messy_graphs(40, seed=1)
    ocvc.write_events(events, tmp_path / "events-0.avro")
    batch.main([f"--input={tmp_path}/events-*.avro", f"--output={tmp_path}/out", "--seed=7"])
    written = ocvc.read_output(tmp_path / "out", "cover").to_pylist()
    expected = ocvc.solve(events, seed=7).table("cover").to_pylist()
    assert sorted(written, key=repr) == sorted(expected, key=repr) != []


def test_the_composed_job_bills_each_hour_for_what_joined_the_cover(tmp_path, capsys):
    compose.main([f"--output={tmp_path}/bills"])
    # web-1 covers its link, db follows when web-2 links to it, and cache is cheaper than api.
    assert sorted(tuple(row.values()) for row in pq.read_table(tmp_path).to_pylist()) == [
        ("north", "2024-05-17T09:00:00Z", 3),
        ("north", "2024-05-17T10:00:00Z", 4),
        ("south", "2024-05-17T10:00:00Z", 1),
    ]
    skipped = "skipped batch: weight must be 0 or more, or infinity, not -2.0"
    assert capsys.readouterr().out.splitlines() == [skipped]


def test_the_demo_covers_both_graphs_and_can_run_again(tmp_path, capsys):
    for _ in range(2):
        demo.main([str(tmp_path)])
    screen = capsys.readouterr().out
    cover = ocvc.read_output(tmp_path / "result", "cover").to_pylist()
    for name, make in demo.GRAPHS.items():
        graph = make()
        assert f"{name}: {len(graph)} vertices, {graph.size()} edges" in screen
        graph.remove_nodes_from(row["vertex_id"] for row in cover if row["graph_id"] == name)
        assert nx.is_empty(graph)


def test_the_batch_job_names_a_missing_input(tmp_path):
    with pytest.raises(ocvc.InputError, match=r"nothing\.avro"):
        batch.main([f"--input={tmp_path}/nothing.avro", f"--output={tmp_path}/out"])
