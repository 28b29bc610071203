import random
import subprocess
import sys
import uuid
from datetime import UTC, date, datetime

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main

STAR = [(1, 2), (2, 3), (4, 2)]
DAY = 86_400
IDS = {"integer": (int, False), "text": ("v{}".format, False), "two-sided": (int, True)}


def random_rows(spell=int, count=120, seed=1):
    rng = random.Random(seed)
    pairs = (rng.sample(range(40), 2) for _ in range(count))
    return [
        {"by": spell(u), "about": spell(v), "when": 19_000 * DAY + 2160 * i}
        for i, (u, v) in enumerate(pairs)
    ]


def picked(result):
    return result.cover["vertex_id"].to_pylist()


@pytest.mark.parametrize(
    "make",
    [
        list,
        iter,
        np.array,
        nx.Graph,
        lambda pairs: nx.Graph(pairs).edges,
        lambda pairs: [{"src": u, "dst": v} for u, v in pairs],
        lambda pairs: dict(zip(["from", "to"], zip(*pairs, strict=True), strict=True)),
        lambda pairs: pd.DataFrame(pairs),
        lambda pairs: pd.DataFrame(pairs, columns=["src", "dst"]).assign(junk=[1, "a", {}]),
        lambda pairs: pd.DataFrame(pairs, columns=["src", "dst"]).astype("category"),
        lambda pairs: pl.DataFrame(pairs, ["src", "dst"], orient="row"),
        lambda pairs: duckdb.sql(f"from (values {str(pairs)[1:-1]}) t(src, dst)"),
        lambda pairs: nx.to_scipy_sparse_array(nx.Graph([*pairs]), [1, 3, 2, 4]),
    ],
)
def test_whatever_holds_edges(make):
    result = ocvc.solve_edges(make(STAR))
    assert picked(result) == [2]
    assert result.summaries["edges"].to_pylist() == [3]


@pytest.mark.parametrize("ids", IDS)
def test_both_outputs_join_back_in_pandas_and_polars(ids):
    spell, bipartite = IDS[ids]
    rows = random_rows(spell)
    frame = pd.DataFrame(rows)
    result = ocvc.solve_edges(frame, "by", "about", bipartite=bipartite)
    cover, matching = result.cover.to_pandas(), result.matching.to_pandas()
    left, right = (cover[cover.side != side].vertex_id for side in ("RIGHT", "LEFT"))
    assert (frame.by.isin(left) | frame.about.isin(right)).all()
    assert len(cover) < (60 if bipartite else 35)
    joined = matching.merge(
        frame.drop_duplicates(["by", "about"]),
        left_on=["source", "target"],
        right_on=["by", "about"],
    )
    assert len(joined) == len(matching) > 15

    frame = pl.DataFrame(rows)
    again = ocvc.solve_edges(frame, "by", "about", bipartite=bipartite)
    assert again.cover.to_pylist() == result.cover.to_pylist()
    cover, matching = pl.DataFrame(again.cover), pl.DataFrame(again.matching)
    for end, other in ("by", "RIGHT"), ("about", "LEFT"):
        mine = cover.filter(pl.col("side").ne_missing(other))
        frame = frame.join(mine, left_on=end, right_on="vertex_id", how="anti")
    assert frame.is_empty()
    ends = {"left_on": ["source", "target"], "right_on": ["by", "about"]}
    assert matching.join(pl.DataFrame(rows), **ends, how="anti").is_empty()


@pytest.mark.parametrize(
    "spell", [str, "00{}".format, " e\u0301{} ".format, float, np.uint8, lambda n: uuid.UUID(int=n)]
)
def test_ids_come_back_as_they_came(spell):
    assert picked(ocvc.solve_edges([(spell(u), spell(v)) for u, v in STAR])) == [spell(2)]


def test_ends_of_two_types_and_a_column_of_graphs():
    rows = [{"user": user, "item": "x", "day": date(2024, 5, 17)} for user in (1, 2)]
    result = ocvc.solve_edges(rows, "user", "item", "none", graph_column="day", bipartite=True)
    assert [tuple(row.values()) for row in result.cover.to_pylist()] == [
        (date(2024, 5, 17), "x", "RIGHT", 1.0, None)
    ]
    assert result.matching.select(["source", "target"]).to_pylist()[0]["source"] in (1, 2)


def test_files_give_integers_unless_they_store_text(tmp_path):
    (tmp_path / "e.csv").write_text("src,dst\n1,2\n2,3\n")
    (tmp_path / "zeros.csv").write_text("src,dst\n01,02\n02,03\n")
    pq.write_table(pa.table({"src": ["1", "2"], "dst": ["2", "3"]}), tmp_path / "e.parquet")
    found = [picked(ocvc.solve_edges(tmp_path / n)) for n in ("e.csv", "zeros.csv", "e.parquet")]
    assert found == [[2], ["02"], ["2"]]
    assert sorted(picked(ocvc.solve_edges(tmp_path / "e.csv", weights={2: 9}))) == [1, 3]


def test_weights_from_a_series_a_graph_or_the_rows(caplog):
    graph = nx.Graph(STAR)
    graph.nodes[2]["weight"] = 9
    rows = [{"src": u, "dst": v, "w": 9 if u == 2 else 1, "x": 9 if v == 2 else 1} for u, v in STAR]
    for result in (
        ocvc.solve_edges(STAR, weights=pd.Series({2: float("inf")})),
        ocvc.solve_edges(STAR, weights=pl.DataFrame({"id": [2], "cost": [9]})),
        ocvc.solve_edges(graph),
        ocvc.solve_edges(rows, source_weight="w", target_weight="x"),
    ):
        assert sorted(picked(result)) == [1, 3, 4]
    assert caplog.messages == ["gave weight 1 to 3 vertices without one"] * 3


def test_a_matrix_that_is_not_square_has_two_sides():
    result = ocvc.solve_edges(sparse.csr_array([[1, 1, 1], [0, 0, 0]]))
    assert result.cover.select(["vertex_id", "side"]).to_pylist() == [
        {"vertex_id": 0, "side": "LEFT"}
    ]


def test_answers_have_the_time_of_their_rounds_last_row():
    result = ocvc.solve_edges(random_rows(), "by", "about", "when", every="1d")
    last = {datetime.fromtimestamp((19_001 + day) * DAY - 2160, UTC) for day in range(3)}
    assert set(result.matching["time"].to_pylist()) <= last
    assert set(result.cover["time"].to_pylist()) == last


def test_days_resume_from_python_and_from_the_command(tmp_path):
    rows, keywords = random_rows(), {"source": "by", "target": "about", "time": "when"}
    whole = ocvc.solve_edges(rows, **keywords, bipartite=True, every="1d")
    monday = ocvc.solve_edges(rows[:40], **keywords, bipartite=True)
    monday.save(tmp_path / "monday")
    pd.DataFrame(rows[40:80]).to_csv(tmp_path / "t.csv", index=False)
    call = f"run {tmp_path}/t.csv --resume {tmp_path}/monday -o {tmp_path}/tuesday"
    assert main(call.split()) == 0
    wednesday = ocvc.solve_edges(rows[80:], resume=tmp_path / "tuesday")
    assert wednesday.summaries == whole.summaries
    assert wednesday.cover == whole.cover[-len(wednesday.cover) :]
    assert "new vertices" in repr(wednesday)


def test_it_prints_as_a_few_lines():
    assert repr(ocvc.solve_edges([*STAR, (5, 5)])).splitlines() == [
        "3 edges between 5 vertices, in 1 graph",
        "cover:    1 vertex; it costs 1, at most 1.000 times the optimum",
        "matching: 1 pair; it is worth 1, at least 1.000 of the optimum",
        "rejected: 1 row, such as: vertex '5' lists itself; leave it out of its neighbors",
    ]
    assert repr(ocvc.solve_edges([])).startswith("0 edges between 0 vertices")


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (random_rows(), {"source": "bye", "target": "about"}, "bye.*by.*about.*when"),
        ([(1, None), (2, 2)], {}, "every row was rejected \\(2 in all"),
        (STAR, {"every": "1d"}, "every row was rejected .* no event_time"),
        ([(1, 2, 3)], {}, "a pair of ids, or a dict"),
        (np.zeros((2, 5)), {}, "transpose it"),
        (7, {}, "not this int"),
        ({1: [2, 3], 2: [3, 4]}, {}, "networkx.Graph"),
        (pl.LazyFrame({"src": [1], "dst": [2]}), {}, "collect"),
        (STAR, {"weights": "cost"}, "source_weight="),
    ],
)
def test_errors_name_their_cause(table, keywords, message):
    with pytest.raises(ocvc.InputError, match=message):
        ocvc.solve_edges(table, **keywords)


def test_it_imports_no_beam(tmp_path):
    script = (
        "import sys, ocvc_transforms as ocvc; ocvc.solve_edges([(1, 2)]).save(sys.argv[1]);"
        "ocvc.solve_edges([(3, 2)], resume=sys.argv[1]); assert 'apache_beam' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)


def test_columns_by_number_or_function_and_categories():
    assert picked(ocvc.solve_edges(pd.DataFrame([(0, *pair) for pair in STAR]), 1, 2)) == [2]
    assert picked(ocvc.solve_edges(STAR, lambda r: r["source"], lambda r: r["target"])) == [2]
    frame = pl.DataFrame({"src": ["a", "c"], "dst": ["b", "b"]}).cast(pl.Categorical)
    assert picked(ocvc.solve_edges(frame)) == ["b"]


def test_dates_in_doubt_take_an_order_and_rounds_a_numpy_duration():
    rows = [{"src": 1, "dst": 2, "date": "01/02/2024"}]
    result = ocvc.solve_edges(rows, date_order="dmy", every=np.timedelta64(1, "D"))
    assert result.cover["time"][0].as_py().month == 2


def test_what_would_go_unnoticed_is_logged(caplog):
    _ = ocvc.solve_edges([(1, "a"), (2, "a"), (3, None)], bipartite=True).cover
    assert ["MISSING_ID" in caplog.messages[0], "is text" in caplog.messages[1]] == [True, True]


def test_keywords_that_would_be_ignored_or_change_the_ids_are_refused(tmp_path):
    (tmp_path / "e.csv").write_text("src,dst\n1,2\n")
    with pytest.raises(ocvc.OptionError, match="go together"):
        ocvc.solve_edges(tmp_path / "e.csv", "x")
    ocvc.solve_edges(STAR).save(tmp_path / "out")
    with pytest.raises(ocvc.StateError, match="saved with bipartite=False"):
        ocvc.solve_edges(STAR, bipartite=True, resume=tmp_path / "out")


def test_weights_that_cannot_be_saved_are_asked_for_again(tmp_path):
    ocvc.solve_edges(STAR, weights={2: 9}).save(tmp_path)
    with pytest.raises(ocvc.StateError, match="give them again"):
        ocvc.solve_edges([(7, 8)], resume=tmp_path)
    assert picked(ocvc.solve_edges([(7, 8)], weights={7: 5}, resume=tmp_path)) == [8]
    assert len(picked(ocvc.solve_edges([(7, 8)], weights={}, resume=tmp_path))) == 1


def test_a_saved_result_verifies(tmp_path):
    (tmp_path / "e.csv").write_text("src,dst\n1,2\n2,3\n")
    ocvc.solve_edges(tmp_path / "e.csv").save(tmp_path / "out")
    assert main(["verify", str(tmp_path / "e.csv"), str(tmp_path / "out")]) == 0


def test_sides_whose_ids_rows_could_not_match_are_refused(tmp_path):
    ocvc.solve([ocvc.VertexEvent("g", "a", 0, side="LEFT")], every=0, save_state=True).save(
        tmp_path
    )
    with pytest.raises(ocvc.StateError, match="lack the L: and R:"):
        ocvc.solve_edges([("a", "b")], resume=tmp_path)
