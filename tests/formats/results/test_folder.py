import itertools
import json
import sys
from pathlib import Path

import pyarrow as pa
import pytest

from ocvc_transforms.analysis.report.markup import SIGNATURE
from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import InputError, OutputError
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS
from ocvc_transforms.formats.results.folder import PartWriter, ResultFolder, leftovers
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


class Stop:
    """Raises at a chosen file operation, as Python's audit events report them."""

    CHANGES = ("open", "os.mkdir", "os.remove", "os.rename", "os.rmdir")

    def __init__(self):
        self.left, self.stays_dead = None, False
        sys.addaudithook(self.hear)  # For good: a hook cannot be removed.

    def hear(self, event, _):
        if self.left is not None and event in self.CHANGES:
            self.left -= 1
            if self.left == 0 or (self.left < 0 and self.stays_dead):
                raise KeyboardInterrupt

    def commits(self, root, overwrite, stays_dead):
        """Each folder and its parts after a commit that was stopped one operation later."""
        for operations in itertools.count(1):
            path = root / str(operations)
            if overwrite:
                write_result(path, "old", "older")
            folder = ResultFolder(str(path), overwrite=overwrite)
            parts = [write_part(folder, "a"), write_part(folder, "b")]
            self.left, self.stays_dead = operations, stays_dead
            try:
                folder.commit(parts, DESCRIPTION)
            except KeyboardInterrupt:
                self.left = None
                yield folder, parts
            else:
                self.left = None
                assert operations > 20
                return


@pytest.fixture(scope="module")
def stop():
    return Stop()


def whole_result(path):
    """The cover, once every output has been read in full."""
    if not Path(path, "manifest.json").exists():
        return None
    for output in RESULT_OUTPUTS:
        read_output(path, output)
    return tuple(cover(path))


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_commit_killed_at_any_file_operation_leaves_a_whole_result_and_can_be_retried(
    tmp_path, stop, overwrite
):
    found = set()
    for folder, parts in stop.commits(tmp_path, overwrite, stays_dead=True):
        found.add(result := whole_result(folder.path))
        if result:
            beside = {str(p) for p in Path(folder.path).glob("[!_]*/*")}
            known = {files.join(folder.path, name) for name in listed(folder.path)}
            assert beside - known == set(leftovers(folder.path))
        folder.commit(parts[::-1], DESCRIPTION)
        assert cover(folder.path) == ["a", "b"]
        assert set(files.files_under(folder.path)) == listed(folder.path)
    assert found == {("old", "older") if overwrite else None, ("a", "b")}


def test_tidying_up_after_ctrl_c_at_any_file_operation_leaves_one_result_alone(tmp_path, stop):
    found = set()
    for folder, _ in stop.commits(tmp_path, overwrite=True, stays_dead=False):
        folder.clear_temporary_files()
        found.add(whole_result(folder.path))
        assert set(files.files_under(folder.path)) == listed(folder.path)
    assert found == {("old", "older"), ("a", "b")}


def test_a_part_of_another_run_is_no_leftover_unless_a_commit_was_cut_off(tmp_path):
    write_result(tmp_path, "a")
    (tmp_path / "cover" / "part-00000-0123456789ab.avro").touch()
    assert leftovers(str(tmp_path)) == []


def test_a_program_is_told_the_argument_and_not_the_flag(tmp_path):
    write_result(tmp_path, "old")
    with pytest.raises(OutputError, match="add overwrite=True"):
        write_result(tmp_path, "new")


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
        (lambda manifest: manifest.update(format_version=3), "newer ocvc"),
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
