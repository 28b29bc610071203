"""Adds this release's sample files, once and for good: ``python -m tests.stored.store``."""

import base64
import json
from contextlib import chdir
from datetime import UTC, datetime
from pathlib import Path

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.avro.container import CODECS
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS
from tests.formats.event_samples import write_jsonl, write_parquet

TIME = datetime(2024, 5, 17, 9, 30, 0, 123_456, tzinfo=UTC)
# Every field and kind, ids that formats must escape, and a refused event and edge.
EVENTS = [
    ocvc.VertexEvent("plain", "a", 0, TIME, [], 2.0),
    ocvc.VertexEvent("plain", "b", 1, None, [], 0.5),
    ocvc.VertexEvent("plain", "c", 2, None, ["a", "b"], 3.0),
    ocvc.VertexEvent("plain", "d", 3, None, ["a", "c", "d", "never"], 1.0),
    ocvc.VertexEvent("plain", "e", 4, None, [], -1.0),
    ocvc.VertexEvent("größe", "=1+1", 0, None, [], float("inf"), "LEFT"),
    ocvc.VertexEvent("größe", "007", 1, None, [], 1.0, "LEFT"),
    ocvc.VertexEvent("größe", '\'a,"b"\r\n名', 2, None, ["=1+1", "007"], 1.0, "RIGHT"),
    ocvc.VertexEvent("größe", "007", 3, None, [], kind="DEPARTURE"),
    ocvc.VertexEvent("größe", "", 4, None, [], kind="CLOSE"),
]


def plain(records):
    """Records as JSON holds them, in an order that does not depend on their files."""

    def spell(value):
        return base64.b64encode(value).decode() if isinstance(value, bytes) else value.isoformat()

    return sorted(json.loads(json.dumps(records, default=spell)), key=json.dumps)


def store():
    Path("events").mkdir()
    for codec in CODECS:
        ocvc.write_events(EVENTS, f"events/{codec}.avro", codec)
    write_jsonl(Path("events/events.jsonl"), EVENTS)
    write_parquet(Path("events/events.parquet"), EVENTS)
    for format in RESULT_FORMATS:
        run = ["run", "events/deflate.avro", "--seed=1", f"--format={format}", f"-o={format}"]
        assert main(run) == 0
    saving = ["run", "events/deflate.avro", "--seed=1", "--save-state", "-o=saved/result"]
    assert main(saving) == 0
    # From the engine, so that no reader vouches for itself.
    outputs = ocvc.solve(EVENTS, seed=1)
    contents = {name: plain(outputs.table(name).to_pylist()) for name in RESULT_OUTPUTS}
    contents["events"] = plain([event._asdict() for event in EVENTS])
    sections = (
        f'"{name}": [\n' + ",\n".join(map(json.dumps, records)) + "\n]"
        for name, records in contents.items()
    )
    Path("contents.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    folder = Path(__file__).parent / ocvc.__version__
    folder.mkdir()
    with chdir(folder):
        store()
