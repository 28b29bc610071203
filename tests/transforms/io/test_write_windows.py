import io

import apache_beam as beam
import fastavro
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream as Stream

from ocvc_transforms import OptionError, PrimalDual, VertexEvent, read_output, solve
from ocvc_transforms.transforms.io import write_windows
from ocvc_transforms.transforms.io.write_windows import WriteResultWindows

EVENTS = [VertexEvent("g", f"v{i}", i, neighbors=[f"v{i - 1}"]) for i in range(4)]


def files_of(folder, output):
    paths = (folder / output).glob("*")
    return [list(fastavro.reader(io.BytesIO(path.read_bytes()))) for path in paths]


def run(stream, folder):
    options = PipelineOptions(["--runner=BundleBasedDirectRunner", "--streaming"])
    with beam.Pipeline(options=options) as pipeline:
        write = WriteResultWindows(str(folder), outputs=["decisions", "potentials", "rejected"])
        _ = pipeline | stream.advance_watermark_to_infinity() | PrimalDual(seed=1) | write


def test_a_drained_job_writes_what_it_holds(tmp_path):
    run(Stream().add_elements(EVENTS[:2]).add_elements(EVENTS[2:]), tmp_path)
    for output in ("decisions", "potentials"):  # The potentials come at the very end of time.
        [records] = files_of(tmp_path, output)
        records.sort(key=lambda record: record["vertex_id"])
        assert records == [record._asdict() for record in getattr(solve(EVENTS, seed=1), output)]
        assert read_output(tmp_path, output).sort_by("vertex_id").to_pylist() == records
    assert read_output(tmp_path, "rejected").num_rows == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["decisions", "potentials"]


def test_a_full_file_is_written_before_its_window_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(write_windows, "_FILE_BYTES", 1)
    run(Stream().add_elements(EVENTS[:1]).add_elements(EVENTS[1:]), tmp_path)
    assert sorted(map(len, files_of(tmp_path, "decisions"))) == [1, 3]


@pytest.mark.parametrize(
    "wrong", [{"window": 0}, {"shards": 0}, {"outputs": "cover"}, {"outputs": ["covers"]}]
)
def test_wrong_settings(wrong):
    with pytest.raises(OptionError, match=next(iter(wrong))):
        WriteResultWindows("out", **wrong)
