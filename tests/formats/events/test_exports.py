"""Exports whose layout says what their records do not: partition folders, and the order of rows."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ocvc_transforms import GraphFileOptions, InputError, OptionError, VertexEvent, write_events
from ocvc_transforms.formats.avro import reader
from ocvc_transforms.formats.inputs import ReadOptions, describe_inputs, find_inputs, split_file
from tests.formats.event_samples import path_events, read, record, write_avro, write_jsonl

IN_FILE_ORDER = GraphFileOptions(arrival="file")
WRITERS = {
    "avro": lambda path, rows: write_avro(path, rows, record(vertex_id="string", sequence="long")),
    "jsonl": write_jsonl,
    "parquet": lambda path, rows: pq.write_table(pa.Table.from_pylist(rows), path),
}


@pytest.mark.parametrize("format", WRITERS)
def test_partition_folders_give_their_fields(tmp_path, format):
    for number, folder in enumerate(
        ["shop=a%2Fb/side=LEFT/day=1", "shop=c/side=__HIVE_DEFAULT_PARTITION__/sequence=9"]
    ):
        (tmp_path / folder).mkdir(parents=True)
        WRITERS[format](tmp_path / folder / f"p.{format}", [{"vertex_id": "v", "sequence": number}])
    assert read(tmp_path, fields={"graph_id": "shop"}) == [
        VertexEvent("a/b", "v", 0, None, [], side="LEFT"),
        VertexEvent("c", "v", 1, None, []),
    ]
    [note] = describe_inputs(find_inputs(tmp_path, ReadOptions(fields={"graph_id": "shop"})))
    assert "side from the folder's name" in note
    with pytest.raises(InputError, match="vertex_id must be a field of the file"):
        read(tmp_path, fields={"graph_id": "vertex_id", "vertex_id": "shop"})


def test_events_without_a_sequence_are_numbered_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_GROUP_RECORDS", 7)
    graphs = zip(path_events(40, "g"), path_events(40, "h"), strict=True)
    events = [*path_events(3, "early"), *(event for pair in graphs for event in pair)]
    path = write_avro(tmp_path / "e", [e._replace(sequence=None) for e in events], sync_interval=40)
    options = {"fields": {"sequence": ""}, "graph": IN_FILE_ORDER}
    assert read(path, **options) == events
    [file] = find_inputs(path, ReadOptions(**options))
    assert len(split_file(file, 10)) == 1


def test_numbering_never_hides_another_order(tmp_path):
    write_events(path_events(2), tmp_path / "e.avro")
    with pytest.raises(InputError, match="orders its events by the field 'sequence'"):
        read(tmp_path / "e.avro", graph=IN_FILE_ORDER)
    parts = [write_jsonl(tmp_path / n, [{"graph_id": "g", "vertex_id": n}]) for n in "ab"]
    with pytest.raises(OptionError, match="one file"):
        read(parts, graph=IN_FILE_ORDER)
    assert (
        "no sequence field, so they need --arrival file" in describe_inputs(find_inputs(parts))[0]
    )


def test_a_table_of_edges_is_not_taken_for_events(tmp_path):
    with pytest.raises(InputError, match="seems to list edges"):
        read(write_jsonl(tmp_path / "e.jsonl", [{"src": 1, "dst": 2}]), fields={"weight": ""})
