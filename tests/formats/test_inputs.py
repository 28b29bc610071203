import json
import os

import pytest

from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.inputs import ReadOptions, find_inputs, read_tables
from ocvc_transforms.formats.tables.options import GraphFileOptions
from tests.formats.event_samples import path_events, read, write_avro, write_jsonl, write_parquet


@pytest.fixture
def export(tmp_path):
    """A folder as Spark leaves it."""
    folder = tmp_path / "export"
    (folder / "day=2" / "_temporary").mkdir(parents=True)
    write_avro(folder / "day=2" / "part-00000.avro", path_events(4)[:2])
    write_avro(folder / "day=2" / "_temporary" / "part-00009.avro", path_events(4))
    write_avro(folder / "part-00000.avro", [])
    write_avro(folder / "part-00001.avro", path_events(4)[2:])
    for name in "_SUCCESS", "part-00002.avro", "part-00003":
        (folder / name).touch()
    (folder / ".part-00001.avro.crc").write_bytes(b"crc\0")
    return folder


@pytest.mark.parametrize("pattern", ["", "/", "/*", "/**"])
def test_a_folder_gives_its_parts_and_skips_its_markers(export, pattern):
    assert read(f"{export}{pattern}") == path_events(4)


def test_a_recursive_glob_skips_unfinished_parts(export):
    assert read(f"{export}/**/*.avro") == path_events(4)


def test_a_file_named_twice_is_read_once(export):
    (export.parent / "link").symlink_to(export / "part-00001.avro")
    assert read([export, f"{export}/*.avro", export.parent / "link"]) == path_events(4)


def test_hidden_and_bracketed_names_are_read_when_asked_for(tmp_path):
    for name in "_e.avro", "e[1].avro":
        assert read(write_avro(tmp_path / name, path_events(1))) == path_events(1)
    assert read(f"{tmp_path}/_*.avro") == path_events(1)


def test_empty_inputs_are_a_success(tmp_path):
    (tmp_path / "_SUCCESS").touch()
    assert read(tmp_path) == []
    (tmp_path / "blank.jsonl").write_text("\n \n")
    write_parquet(tmp_path / "none.parquet", [])
    assert read(tmp_path) == []


def test_formats_mix(tmp_path):
    events = path_events(3)
    for i, write in enumerate([write_avro, write_jsonl, write_parquet]):
        write(tmp_path / str(i), events[i : i + 1])
    (tmp_path / "3.txt").write_text("a b\n")
    *first, a, b = read(tmp_path)
    assert first == events
    assert (a.graph_id, a.vertex_id, b.vertex_id, b.neighbors) == ("3.txt", "a", "b", ["a"])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.avro", "absent.avro: no such file"),
        ("*.parquet", r"\*.parquet: no file matches"),
        ("empty", "empty: the folder has no files"),
        ("text.avro", "text.avro is not an Avro file"),
        ("pipe", "pipe is a pipe"),
        ("dangling*", "dangling: cannot be read"),
    ],
)
def test_inputs_that_are_refused(tmp_path, name, message):
    (tmp_path / "empty").mkdir()
    (tmp_path / "text.avro").write_text("a b\n")
    (tmp_path / "dangling").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=message):
        find_inputs(tmp_path / name)


def test_an_unknown_file_system_is_named():
    with pytest.raises(InputError, match=r"nowhere://b/e\.avro"):
        find_inputs("nowhere://b/e.avro")


def test_graph_files_of_one_name_are_not_merged(tmp_path):
    for folder in "a", "b":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "edges.txt").write_text("1 2\n")
    with pytest.raises(InputError, match=r"would both be the graph 'edges\.txt'"):
        find_inputs(tmp_path)


THEIRS = [{"user": "a", "friends": ["b"], "cost": 2, "weight": 9, "note": ""}]
FIELDS = {"vertex_id": "user", "neighbors": "friends", "weight": "cost"}


def test_fields_are_mapped_and_the_user_is_told(tmp_path):
    path, notes = write_jsonl(tmp_path / "e.jsonl", THEIRS), []
    graph = GraphFileOptions(graph_id="g")
    assert read(path, fields=FIELDS, graph=graph) == [VertexEvent("g", "a", None, None, ["b"], 2)]
    assert read(path, fields=FIELDS | {"weight": ""}, graph=graph)[0].weight == 1
    list(read_tables(path, ReadOptions(fields=FIELDS, graph=graph), notes.append))
    assert notes == [
        f"{path}: JSON Lines events; vertex_id from user, neighbors from friends, "
        "weight from cost; fields not used: weight, note; "
        "no sequence field, so they need --arrival file"
    ]


@pytest.mark.parametrize(
    ("row", "fields", "advice"),
    [
        (THEIRS[0], FIELDS, "--field graph_id=NAME, or --graph-id"),
        (THEIRS[0], FIELDS | {"graph_id": "grph"}, "no field 'grph'"),
        (THEIRS[0], {"graph_id": "note", "vertex_id": "user"}, "--field neighbors=friends"),
        ({"graph_id": "g", "vertexId": 1, "VERTEX_ID": 2}, {}, "could each be vertex_id"),
    ],
)
def test_fields_in_doubt_name_the_flag_that_settles_them(tmp_path, row, fields, advice):
    with pytest.raises(InputError, match=advice):
        read(write_jsonl(tmp_path / "e.jsonl", [row]), fields=fields)


def test_options_are_never_silently_ignored(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n")
    events = write_avro(tmp_path / "e.avro", path_events(1))
    with pytest.raises(OptionError, match="--field is for event files"):
        read(tmp_path / "edges.txt", fields={"vertex_id": "a"})
    with pytest.raises(InputError, match="drop --graph-id"):
        read(events, graph=GraphFileOptions(graph_id="h"))
    with pytest.raises(OptionError, match="--weight-column is for graph files"):
        read(events, graph=GraphFileOptions(weight_column="cost"))
    with pytest.raises(OptionError, match="'user' is not one of ours"):
        ReadOptions(fields={"user": "vertex_id"})


def test_options_survive_json():
    options = ReadOptions("jsonl", FIELDS, GraphFileOptions(arrival="random", arrival_seed=3))
    assert ReadOptions.from_description(json.loads(json.dumps(options.describe()))) == options
