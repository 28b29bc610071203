"""Tables, graph files and event files that release 0.2.0 read rightly, as its own tests showed.

``python -m tests.release.corpus NAME`` prints one case's files and flags.
"""

import contextlib
import io
import json
import lzma
import sys
import tempfile
from pathlib import Path

import fastavro

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main

_STORED = Path(__file__).parent / "stored" / "files-0.2.0.jsonl.xz"
CASES = [json.loads(line) for line in lzma.decompress(_STORED.read_bytes()).splitlines()]
SUBJECTS = sorted({case["subject"] for case in CASES})


def readings(subject):
    """The events of each case by its name, or the words of its refusal."""
    return {case["name"]: _reading(case) for case in CASES if case["subject"] == subject}


def _reading(case):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, content in case["files"].items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(content.encode("latin-1"))
        if "arguments" in case:
            return _converted(case["arguments"])
        try:
            options = ocvc.GraphFileOptions(**case["options"])
            return ocvc.read_graph_file(case["path"], options, case["format"]).table.to_pydict()
        except ocvc.OcvcError as error:
            return str(error)


def _converted(arguments):
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        if main(["convert", *arguments, "--output=.events", "--rejected=.rejected"]):
            return said.getvalue()
    refused = Path(".rejected").read_bytes().splitlines()
    reader = fastavro.block_reader(io.BytesIO(Path(".events").read_bytes()))
    return {
        "events": [event for block in reader for event in block],
        "rejected": [json.loads(line)["reason"] for line in refused],
    }


if __name__ == "__main__":
    print(*(case for case in CASES if case["name"] == sys.argv[1]))
