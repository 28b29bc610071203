import json

import pyarrow as pa
import pytest

from ocvc_transforms.analysis.report.markup import SIGNATURE
from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import InputError, OutputError
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS
from ocvc_transforms.formats.results.folder import PartWriter, ResultFolder
from ocvc_transforms.formats.results.reader import read_manifest, read_output
from ocvc_transforms.formats.storage import files

DESCRIPTION = {"options": {}, "reading": None}


def write_part(folder, *ids):
    rows = [{"graph_id": "g", "vertex_id": one, "weight": 1.0, "position": 0} for one in ids]
    writer = PartWriter(folder, "cover", "")
    writer.write(pa.Table.from_pylist(rows, OUTPUT_TABLES["cover"]))
    return writer.close()


def write_result(path, *ids, **options):
    folder = ResultFolder(str(path), **options)
    folder.check()
    folder.commit([write_part(folder, one) for one in ids], DESCRIPTION)


def cover(path):
    return sorted(read_output(path, "cover")["vertex_id"].to_pylist())


def listed(path):
    outputs = read_manifest(path)["outputs"].values()
    return {"manifest.json", *(file["path"] for output in outputs for file in output["files"])}


@pytest.mark.parametrize("format", RESULT_FORMATS)
def test_outputs_without_records_get_a_valid_file(tmp_path, format):
    write_result(tmp_path, format=format)
    assert len(listed(tmp_path)) == 7
    assert set(files.files_under(str(tmp_path))) == listed(tmp_path)
    for output in RESULT_OUTPUTS:
        assert read_output(tmp_path, output) == OUTPUT_TABLES[output].empty_table()


def test_only_reported_parts_are_committed_and_each_once(tmp_path):
    folder = ResultFolder(str(tmp_path))
    write_part(folder, "from an attempt that failed")
    part = write_part(folder, "a")
    folder.commit([part, part], DESCRIPTION)
    assert cover(tmp_path) == ["a"]
    assert set(files.files_under(str(tmp_path))) == listed(tmp_path)


def test_an_earlier_result_stays_unless_it_is_to_be_overwritten(tmp_path):
    late = ResultFolder(str(tmp_path))
    late.check()
    write_result(tmp_path, "old")
    with pytest.raises(OutputError, match="already holds a result"):
        late.check()
    with pytest.raises(OutputError, match="already holds a result"):
        late.commit([write_part(late, "new")], DESCRIPTION)
    assert cover(tmp_path) == ["old"]
    (tmp_path / "manifest.json").unlink()
    with pytest.raises(OutputError, match="already holds part of a result"):
        late.check()


def test_overwriting_removes_the_result_and_nothing_else(tmp_path):
    write_result(tmp_path, "old", "older", format="csv")
    own = {"events.avro", "cover/notes.txt"}
    for name in own:
        (tmp_path / name).touch()
    write_result(tmp_path, "new", overwrite=True)
    assert cover(tmp_path) == ["new"]
    assert set(files.files_under(str(tmp_path))) == listed(tmp_path) | own


@pytest.mark.parametrize(("head", "stays"), [(SIGNATURE, False), ("<title>mine</title>", True)])
def test_the_report_of_a_replaced_result_goes_with_it(tmp_path, head, stays):
    write_result(tmp_path, "old")
    (tmp_path / "report.html").write_text(f"<html><head>{head}")
    write_result(tmp_path, "new", overwrite=True)
    assert (tmp_path / "report.html").exists() == stays


@pytest.mark.parametrize("name", ["manifest.json", "cover/mine.avro", "cover"])
def test_a_users_file_in_the_way_is_never_replaced_or_mixed_in(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    with pytest.raises(OutputError, match=name):
        write_result(tmp_path, "a", overwrite=True)
    assert files.files_under(str(tmp_path)) == {name: 2}


def test_a_failed_run_leaves_the_earlier_result_and_no_more(tmp_path):
    write_result(tmp_path, "old")
    folder = ResultFolder(str(tmp_path), overwrite=True)
    part = write_part(folder, "new")
    folder.clear_temporary_files()
    with pytest.raises(OutputError, match="is gone"):
        folder.commit([part], DESCRIPTION)
    assert cover(tmp_path) == ["old"]
    assert {path.name for path in tmp_path.iterdir()} == {"manifest.json", *RESULT_OUTPUTS}


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_commit_cut_off_after_any_step_shows_no_mixture_and_can_be_retried(
    tmp_path, monkeypatch, overwrite
):
    def failing(function):
        def step_by_step(*lists):
            nonlocal steps_left
            for arguments in zip(*lists, strict=True):
                function(*([argument] for argument in arguments))
                steps_left -= 1
                if steps_left == 0:
                    raise OSError("the worker died")

        return step_by_step

    monkeypatch.setattr(files, "rename", failing(files.rename))
    monkeypatch.setattr(files, "delete", failing(files.delete))
    for steps in range(1, 12 if overwrite else 5):
        path, steps_left = tmp_path / str(steps), -1
        if overwrite:
            write_result(path, "old", "older")
        folder, steps_left = ResultFolder(str(path), overwrite=overwrite), steps
        parts = [write_part(folder, "a"), write_part(folder, "b")]
        with pytest.raises(OSError, match="died"):
            folder.commit(parts, DESCRIPTION)
        assert not (path / "manifest.json").exists() or cover(path) == ["a", "b"]
        folder.commit(parts[::-1], DESCRIPTION)
        assert cover(path) == ["a", "b"]
        assert set(files.files_under(str(path))) == listed(path)


@pytest.mark.parametrize("format", RESULT_FORMATS)
def test_a_part_that_is_cut_short_or_missing_is_named(tmp_path, format):
    folder = ResultFolder(str(tmp_path), format)
    folder.commit([write_part(folder, "a", "b")], DESCRIPTION)
    [part] = (tmp_path / "cover").iterdir()
    data = part.read_bytes()
    for size in 0, len(data) // 2, len(data) - 4:
        part.write_bytes(data[:size])
        with pytest.raises(InputError, match=part.name):
            cover(tmp_path)
    part.unlink()
    with pytest.raises(InputError, match=part.name):
        cover(tmp_path)


@pytest.mark.parametrize(
    ("alter", "message"),
    [
        (lambda manifest: manifest.update(format_version=2), "newer ocvc"),
        (lambda manifest: manifest.pop("outputs"), "no 'outputs'"),
        (lambda manifest: manifest["outputs"]["cover"].update(records=9), "do not add up"),
        (
            lambda manifest: manifest["outputs"]["cover"]["files"][0].update(path="cover/../../x"),
            "not in that folder",
        ),
    ],
)
def test_manifests_that_are_refused(tmp_path, alter, message):
    write_result(tmp_path, "a")
    manifest = read_manifest(tmp_path)
    alter(manifest)
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=message):
        read_manifest(tmp_path)


def test_a_folder_without_a_manifest_is_no_result(tmp_path):
    with pytest.raises(InputError, match="holds no complete result"):
        read_output(tmp_path, "cover")
