"""What the release stored opens whole."""

import base64
import io
import json
import pickle

import apache_beam as beam
import fastavro
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from tests.release import jobs, pickles, record, recording, samples


def as_events(events):
    return samples.rows(event._replace(neighbors=list(event.neighbors)) for event in events)


@pytest.mark.cases(of=record.folders)
def test_result_folders_are_read_verified_and_reported(release, case, tmp_path, monkeypatch):
    monkeypatch.chdir(release.folder)
    folder, source = f"results/{case}", record.folders(release.version)[case][0]
    tables = {output: ocvc.read_output(folder, output) for output in samples.OUTPUTS}
    found = {output: samples.rows(table.to_pylist()) for output, table in tables.items()}
    assert found == release.facts["folders"][case]
    assert ocvc.read_manifest(folder)["options"]["seed"] == 7
    assert main(["verify", source, folder, "--optimum"]) == 0
    page = tmp_path / "report.html"
    if case in (
        "avro",
        "graph-file",
        "table",
    ):  # Drawing is slow, and is the same for every format.
        assert main(["report", folder, "--input", source, "--output", str(page)]) == 0
        assert "<svg" in page.read_text(encoding="utf-8")


def test_event_files(release):
    pipeline = jobs.batch_pipeline()
    paths = {codec: str(release.folder / f"events/{codec}.avro") for codec in record.CODECS}
    read = {codec: pipeline | codec >> ocvc.ReadVertexEvents(path) for codec, path in paths.items()}
    for events in jobs.collect(read).values():
        assert as_events(events) == release.facts["records"]["events"]


@pytest.mark.parametrize("framing", record.FRAMINGS)
def test_messages(release, framing, monkeypatch):
    monkeypatch.chdir(release.folder)
    messages = [base64.b64decode(text) for text in release.facts["messages"][framing]]
    schemas = record.schemas_for(framing)
    pipeline = jobs.batch_pipeline()
    decoded = pipeline | "Old" >> beam.Create(messages) | ocvc.DecodeVertexEvents(framing, schemas)
    # A job that holds only the release's schema files must go on writing, too.
    events = pipeline | "New" >> beam.Create(samples.events())
    encoded = events | ocvc.EncodeRecords("events", framing, schemas)
    again = encoded | "Again" >> ocvc.DecodeVertexEvents(framing, schemas)
    for found in jobs.collect({"decoded": decoded, "again": again}).values():
        assert as_events(found) == release.facts["records"]["events"]


def test_consumers_with_the_released_schemas_read_new_messages(release):
    pipeline = jobs.batch_pipeline()
    records = record.sample_records()
    messages = {
        name: pipeline | name >> beam.Create(some) | f"Encode {name}" >> ocvc.EncodeRecords(name)
        for name, some in records.items()
    }
    for name, found in jobs.collect(messages).items():
        [path] = release.folder.glob(f"schemas/*-{name}.avsc")
        schema = fastavro.parse_schema(json.loads(path.read_text()))
        read = [fastavro.schemaless_reader(io.BytesIO(message), schema) for message in found]
        fields = records[name][0]._fields
        in_order = [{field: one[field] for field in fields} for one in read]
        assert samples.rows(in_order) == samples.rows(records[name])


@pytest.mark.cases(of=jobs.streams)
def test_a_stream_goes_on_from_stored_state(release, case):
    stream = release.facts["streams"][samples.label(case)]
    first_positions = [decision[-1] for decision in stream["records"]["decisions"]]
    assert min(first_positions) > 0, "the release itself did not start from the state"
    release.assert_equal(jobs.resume(case, stream["state"]), stream["records"])


def test_pickled_records(release):
    for name, some in record.sample_records().items():
        loaded = pickle.loads(base64.b64decode(release.facts["pickled"][name]))
        assert {type(one) for one in loaded} == {type(some[0])}
        assert samples.rows(loaded) == release.facts["records"][name]
    known = {repr(value): type(value) for value in record.sample_values()}
    for value in pickle.loads(base64.b64decode(release.facts["pickled values"])):
        assert known[repr(value)] is type(value)


@pytest.mark.cases(of=lambda version: [] if version == "0.1.0" else pickles.OBJECTS)
def test_pickled_objects_go_on(release, case):
    stored = release.facts["objects"][case]
    found = pickles.use(case, base64.b64decode(stored["pickle"]))
    release.assert_equal(samples.plain(found), stored["use"])


def test_records_in_the_state_of_a_users_own_steps(release):
    for name, coder in record.coders().items():
        decoded = [coder.decode(base64.b64decode(text)) for text in release.facts["coded"][name]]
        assert samples.rows(decoded) == release.facts["records"][name]


def test_the_stored_fixtures_are_what_the_release_makes(release, tmp_path):
    if not release.is_installed:
        pytest.skip("this checkout's history lacks the release")
    stored = json.loads(
        (recording.unpack_stored(release.version, tmp_path) / "facts.json").read_text()
    )
    del stored["results"]["generators"]
    for part in ("results", "folders", "records", "examples"):
        release._replace(is_installed=False).assert_equal(release.facts[part], stored[part])
