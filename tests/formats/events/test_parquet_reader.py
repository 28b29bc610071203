import random
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ocvc_transforms.engine.events import InvalidEvent, VertexEvent
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.inputs import ReadOptions, find_inputs, read_split, split_file
from tests.formats.event_samples import NOON, comparable, path_events, read, write_parquet


@pytest.mark.parametrize("options", [{}, {"use_deprecated_int96_timestamps": True}])
def test_types_that_spark_and_pandas_write(tmp_path, options):
    columns = {
        "graph_id": pa.array(["g", "g"]).dictionary_encode(),
        "vertex_id": pa.array([1, 2], pa.int32()),
        "sequence": [0.0, None],
        "event_time": pa.array([NOON, None], pa.timestamp("ns", "Asia/Tokyo")),
        "neighbors": pa.array([None, [1, None]], pa.large_list(pa.uint64())),
        "weight": pa.array([Decimal("0.1"), None], pa.decimal128(38, 9)),
        "side": pa.array(["LEFT", None], pa.large_string()),
        "extra": [{"a": 1}, {"a": 2}],
    }
    pq.write_table(pa.table(columns), tmp_path / "e", **options)
    assert read(tmp_path / "e") == [
        VertexEvent("g", "1", 0, NOON, [], 0.1, "LEFT"),
        VertexEvent("g", "2", None, None, ["1"]),
    ]


def test_text_that_is_not_utf8_spoils_only_its_row(tmp_path):
    ids = pa.array([b"a", b"\xff"]).view(pa.string())
    pq.write_table(pa.table({"graph_id": ["g", "g"], "vertex_id": ids}), tmp_path / "e")
    good, bad = read(tmp_path / "e")
    assert good.vertex_id == "a"
    assert isinstance(bad, InvalidEvent)


@pytest.mark.parametrize("split_bytes", [300, 3000])
def test_splits_share_out_every_row_group_once(tmp_path, split_bytes):
    events = path_events(50)
    [file] = find_inputs(write_parquet(tmp_path / "e.parquet", events, row_group_size=5))
    shares = [list(read_split(split, ReadOptions())) for split in split_file(file, split_bytes)]
    assert sum(map(bool, shares)) > 1
    assert comparable(e for share in shares for t in share for e in table_to_events(t)) == events


def test_damage_is_one_line_that_names_the_file_or_leaves_the_count_whole(tmp_path):
    path = write_parquet(tmp_path / "e.parquet", path_events(20), store_schema=False)
    data, draw, messages = path.read_bytes(), random.Random(4), []
    for _ in range(200):
        at = draw.randrange(len(data))
        path.write_bytes(data[:at] + draw.randbytes(1) + data[at + 1 :])
        try:
            assert len(read(path)) == 20
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 30
    assert all("e.parquet" in message and "\n" not in message for message in messages)


def test_a_file_cut_short_is_refused_up_front(tmp_path):
    path = write_parquet(tmp_path / "e.parquet", path_events(20))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match=r"e\.parquet is damaged, cut short"):
        find_inputs(path)
