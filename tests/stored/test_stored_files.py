"""What any release wrote opens whole. Add a folder for a release; never change an older one."""

import json
from pathlib import Path

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS
from tests.formats.event_samples import read
from tests.stored.store import plain

HERE = Path(__file__).parent


def stored(pattern):
    paths = sorted(HERE.glob(f"[0-9]*/{pattern}"))
    return [pytest.param(path, id=path.relative_to(HERE).as_posix()) for path in paths]


def assert_holds(records, release, name):
    expected = json.loads((release / "contents.json").read_text())[name]
    # A later release may add fields.
    assert (
        plain([{field: record[field] for field in expected[0]} for record in records]) == expected
    )


def test_this_release_has_its_samples():
    for format in RESULT_FORMATS:
        manifest = HERE / ocvc.__version__ / format / "manifest.json"
        assert manifest.exists(), "run python -m tests.stored.store"


@pytest.mark.parametrize("path", stored("events/*"))
def test_events(path):
    assert_holds([event._asdict() for event in read(path)], path.parents[1], "events")


@pytest.mark.parametrize("manifest", stored("*/manifest.json"))
def test_results(manifest):
    folder, release = manifest.parents[:2]
    for output in RESULT_OUTPUTS:
        assert_holds(ocvc.read_output(folder, output).to_pylist(), release, output)
    assert ocvc.verify(release / "events" / "deflate.avro", folder).offender is None


@pytest.mark.parametrize("folder", stored("saved/result"))
def test_saved_state(folder):
    """Ending its graphs gives the records that its run had left to come."""
    rest = ocvc.solve([], resume=folder, save_state=False)
    for output in RESULT_OUTPUTS:
        records = ocvc.read_output(folder, output).to_pylist() + rest.table(output).to_pylist()
        final = [record for record in records if record.get("ended_by") != "PAUSED"]
        assert_holds(final, folder.parents[1], output)
