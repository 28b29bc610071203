"""Run under the release, in an empty folder: writes there all that the tests hold the code to."""

import json
import pickle
import re
from pathlib import Path

import apache_beam as beam

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main

from . import corpus, jobs, results, samples, surface

CODECS = ("null", "deflate", "snappy", "zstandard", "bzip2", "xz")
_FIRST_FOLDERS = {
    "avro": ["events/deflate.avro", "--format=avro"],
    "csv": ["events/deflate.avro", "--format=csv", "--matching=boosted", "--order=event-time"],
    "jsonl": ["events/deflate.avro", "--format=jsonl", "--algorithm=greedy"],
    "parquet": ["events/deflate.avro", "--format=parquet", "--allocation=one-sided"],
    "graph-file": ["calls.csv", "--arrival=random", "--matching=balanced"],
}
_FOLDERS_WITH_EDGES = {
    "late-edges": ["events/edges.avro", "--cover=adaptive"],
    "assignments": ["events/edges.avro", "--matching=integral", "--allocation=one-sided"],
    "table": ["calls.csv", "--arrival=edges", "--format=parquet"],
}
FRAMINGS = ("binary", "single-object", "confluent")


def folders(version):
    """The arguments of ``ocvc run`` for each result folder that a release writes."""
    return samples.up_to(version, {"0.1.0": _FIRST_FOLDERS, "0.2.0": _FOLDERS_WITH_EDGES})


def schemas_for(framing):
    return "schemas" if framing == "confluent" else None


def sample_records():
    """Events, and records of every output, by the name of their schema."""
    outputs = ocvc.solve(samples.events(), seed=7)
    graph = ocvc.OnlineGraph(seed=7)
    graph.arrive("a", ["b"])
    records = {name: getattr(outputs, name) for name in samples.OUTPUTS}
    return {"events": samples.events(), **records, "status": [graph.status()]}


def coders():
    """The coder of each output, with which a user's own steps keep its records in their state."""
    applied = jobs.batch_pipeline() | beam.Create(samples.events()) | ocvc.PrimalDual()
    outputs = {name: getattr(applied, name) for name in (*samples.OUTPUTS, "status")}
    types = {name: one.element_type for name, one in outputs.items()} | {"events": ocvc.VertexEvent}
    return {name: beam.coders.registry.get_coder(one) for name, one in types.items()}


def sample_values():
    return [
        ocvc.InvalidEvent(ocvc.Reason.UNDECODABLE, "junk", b"\xff"),
        *ocvc.Kind.__members__.values(),
        ocvc.Side.LEFT,
        ocvc.GraphFileOptions(arrival="random"),
        ocvc.InputError("a cause"),
    ]


def _examples():
    tree = Path(ocvc.__file__).parents[1]
    pages = [tree / "README.md", *sorted(tree.glob("docs/**/*.md"))]
    block = re.compile(r"^```(python|sh)\n(.*?)^```", re.M | re.S)
    return {page.name: block.findall(page.read_text(encoding="utf-8")) for page in pages}


def _event_files():
    Path("events").mkdir()
    for codec in CODECS:
        ocvc.write_events(samples.events(), f"events/{codec}.avro", codec)


def _folders(version):
    found = {}
    for name, flags in folders(version).items():
        folder = f"results/{name}"
        assert main(["run", *flags, "--seed=7", "--output", folder]) == 0
        tables = {output: ocvc.read_output(folder, output) for output in samples.OUTPUTS}
        found[name] = {output: samples.rows(table.to_pylist()) for output, table in tables.items()}
    return found


def _messages(records):
    Path("schemas").mkdir()
    for number, name in enumerate(records, 1):
        Path(f"schemas/{number}-{name}.avsc").write_text(json.dumps(ocvc.avro_schema(name)))
    events = jobs.batch_pipeline() | beam.Create(records["events"])
    return jobs.collect(
        {
            framing: events | framing >> ocvc.EncodeRecords("events", framing, schemas_for(framing))
            for framing in FRAMINGS
        }
    )


def _streams(version):
    paused = [(options, jobs.pause(options)) for options in jobs.streams(version)]
    return {
        samples.label(options): {"state": state, "records": jobs.resume(options, state)}
        for options, state in paused
    }


def record(version):
    records = sample_records()
    _event_files()
    facts = {
        "names": surface.names(),
        "flags": surface.flags(),
        "examples": _examples(),
        "results": {name: way() for name, way in results.ways(version).items()},
        "messages": _messages(records),
        "streams": _streams(version),
        "records": {name: samples.rows(some) for name, some in records.items()},
        "pickled": {name: pickle.dumps(some) for name, some in records.items()},
        "pickled values": pickle.dumps(sample_values()),
        "coded": {
            name: [coder.encode(one) for one in records[name]] for name, coder in coders().items()
        },
    }
    if version != "0.1.0":
        from . import pickles  # It imports modules that 0.1.0 lacked.

        ocvc.write_events(samples.events_with_edges(), "events/edges.avro")
        facts["files"] = {subject: corpus.readings(subject) for subject in corpus.SUBJECTS}
        facts["objects"] = {name: pickles.store(name) for name in pickles.OBJECTS}
    facts["folders"] = _folders(version)
    Path("facts.json").write_text(json.dumps(samples.plain(facts)))
