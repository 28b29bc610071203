"""Writing a result folder: parts go to a temporary folder, and one last step commits them.

Only parts that a runner reports as done are committed, so a retried bundle adds nothing.
Replacing the manifest is the one moment at which the result changes: the new parts are in place
before it, and the old ones go after it. So a commit may be cut off anywhere, and run again.
"""

import hashlib
import json
import re
import threading
import uuid
from collections.abc import Iterable, Iterator, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import ocvc_transforms
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk, chunks_to_table
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.engine.state.saved import STATE
from ocvc_transforms.errors import InputError, OutputError
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS, check_format, open_writer
from ocvc_transforms.formats.results.reader import FORMAT_VERSION, MANIFEST, read_manifest
from ocvc_transforms.formats.results.state import SavedState, StateWriter
from ocvc_transforms.formats.storage import files

# Spark, Hive and ocvc skip names that start with an underscore.
_TEMPORARY = "_ocvc-unfinished"
# While this file is there, the outputs' folders may hold parts of two runs.
_COMMITTING = "committing"
# Ctrl-C tidies up on one thread, perhaps while a runner commits on another.
_ONE_AT_A_TIME = threading.Lock()
# Where ``ocvc report`` draws a result by default, and how it marks its page.
_REPORT, _REPORT_MARK = "report.html", b'<meta name="generator" content="ocvc">'
_PART_NAME = re.compile(
    rf"part-([\w.-]+-)?\d{{5,}}-(?P<run>[0-9a-f]{{12}})\.({'|'.join(RESULT_FORMATS)}|{STATE})"
)


class WrittenPart(NamedTuple):
    """A finished temporary file. ``window`` is empty in the global window."""

    output: str
    window: str
    name: str
    records: int


@dataclass(frozen=True)
class ResultFolder:
    """One run's hold on a folder."""

    path: str
    format: str = "avro"
    overwrite: bool = False
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __post_init__(self) -> None:
        check_format(self.format)
        if not self.path:
            raise OutputError("a folder for the results is needed")

    def check(self) -> None:
        """Raise OutputError now if the commit would."""
        if files.is_local(self.path):
            for name in RESULT_OUTPUTS:
                files.check_folder(files.join(self.path, name))
        self._check_replaceable(run=None)

    def format_of(self, output: str) -> str:
        return STATE if output == STATE else self.format

    def temporary(self, name: str) -> str:
        return files.join(self.path, _TEMPORARY, self.token, name)

    def commit(self, parts: Iterable[WrittenPart], description: dict[str, Any]) -> None:
        """Give the parts their names, and write the manifest. Then the result is complete.

        A ``description`` that has ``STATE`` says that the run saved its graphs, if only none.
        """
        parts = sorted(set(parts))  # FnApiRunner repeats a side input from a stage with timers.
        # The same for a retry, and different for any other run, even of one Dataflow template.
        run = hashlib.sha256(json.dumps([self.token, parts]).encode()).hexdigest()[:12]
        with _ONE_AT_A_TIME:
            if self._committed_run() != run:
                self._move_into_place(parts, run, description)
            files.delete([path for path, other in _parts_in(self.path).items() if other != run])
            files.delete_folder(files.join(self.path, _TEMPORARY))

    def clear_temporary_files(self) -> None:
        """Remove what this run wrote and did not commit, or else what it replaced."""
        with _ONE_AT_A_TIME:
            if files.exists(self.temporary(_COMMITTING)):
                kept = self._committed_run()
                files.delete([path for path, run in _parts_in(self.path).items() if run != kept])
            files.delete_folder(files.join(self.path, _TEMPORARY, self.token))
            if files.is_local(self.path):
                with suppress(OSError):
                    Path(self.path, _TEMPORARY).rmdir()

    def _move_into_place(
        self, parts: list[WrittenPart], run: str, description: dict[str, Any]
    ) -> None:
        self._check_replaceable(run)
        waiting = files.files_under(files.join(self.path, _TEMPORARY, self.token))
        moves, empty, outputs = {}, [], {}
        for output in (*RESULT_OUTPUTS, STATE) if STATE in description else RESULT_OUTPUTS:
            listed = []
            own = [part for part in parts if part.output == output] or [
                WrittenPart(output, "", "", 0)
            ]
            for number, part in enumerate(own):
                words = "part", part.window, f"{number:05}", run
                name = f"{output}/{'-'.join(filter(None, words))}.{self.format_of(output)}"
                target = files.join(self.path, name)
                if not part.name:
                    empty.append((output, target))
                elif part.name in waiting:
                    moves[self.temporary(part.name)] = target
                elif not files.exists(target):
                    raise OutputError(
                        f"{self.temporary(part.name)} is gone: all workers must share the folder, "
                        "and no other run may write to it"
                    )
                window = {"window": part.window} if part.window else {}
                listed.append({"path": name, "records": part.records, **window})
            outputs[output] = {"records": sum(part.records for part in own), "files": listed}

        # A retry may find these, and HDFS writes over no file.
        files.delete([self.temporary(n) for n in (*outputs, MANIFEST) if n in waiting])
        if _COMMITTING not in waiting:
            with files.create_binary(self.temporary(_COMMITTING)) as file:
                file.write(run.encode())
        report = files.join(self.path, _REPORT)
        if self.overwrite and files.exists(report) and _is_marked(report, _REPORT_MARK):
            files.delete([report])
        for output, target in empty:
            with files.create_binary(self.temporary(output)) as file:
                _open_writer(file, output, self.format).close()
                if self.format_of(output) == "jsonl" and target.startswith("s3://"):
                    file.write(b"\n")  # Beam cannot write an empty file there.
            moves[self.temporary(output)] = target
        files.rename(list(moves), list(moves.values()))
        is_lasting = STATE in description or "resumed" in description
        state = {STATE: outputs.pop(STATE)} if STATE in description else {}
        manifest = {
            "format_version": FORMAT_VERSION if is_lasting else 1,
            "ocvc_version": ocvc_transforms.__version__,
            "run": run,
            "format": self.format,
            **description,
            "outputs": outputs,
            **state,
        }
        with files.create_binary(self.temporary(MANIFEST)) as file:
            file.write(json.dumps(manifest, indent=2).encode() + b"\n")
        files.rename([self.temporary(MANIFEST)], [files.join(self.path, MANIFEST)])

    def _committed_run(self) -> str | None:
        try:
            return read_manifest(self.path).get("run")
        except InputError:
            return None

    def _check_replaceable(self, run: str | None) -> None:
        manifest = files.join(self.path, MANIFEST)
        has_manifest = files.exists(manifest)
        if has_manifest and not _is_marked(manifest, b'"ocvc_version"'):
            raise OutputError(f"{manifest} is not ocvc's, and stays: choose another folder")
        runs = set()
        for path, part in _files_in(self.path):
            if part:
                runs.add(part["run"])
            elif path.endswith(f".{self.format}"):
                raise OutputError(
                    f"{path} is no part of a result, and would be taken for one: "
                    "move it, or choose another folder"
                )
        if (has_manifest or runs - {run}) and not self.overwrite:
            what = "a result" if has_manifest else "part of a result"
            raise OutputError(
                f"{self.path} already holds {what}: choose another folder, or add overwrite=True"
            )


def leftovers(folder: str) -> list[str]:
    """The parts of other runs that a commit left beside the result when it was cut off."""
    unfinished = files.files_under(files.join(folder, _TEMPORARY))
    if not any(name.endswith(f"/{_COMMITTING}") for name in unfinished):
        return []
    kept = read_manifest(folder).get("run")
    return [path for path, run in _parts_in(folder).items() if run != kept]


def _files_in(folder: str) -> Iterator[tuple[str, re.Match[str] | None]]:
    for output in (*RESULT_OUTPUTS, STATE):
        for name in files.files_under(files.join(folder, output)):
            if (part := _PART_NAME.fullmatch(name)) or output != STATE:
                yield files.join(folder, output, name), part


def _parts_in(folder: str) -> dict[str, str]:
    """Each part's path, and its run."""
    return {path: part["run"] for path, part in _files_in(folder) if part}


def anchored(reading: dict[str, Any] | None) -> dict[str, Any] | None:
    """The same reading options, for a run that may start in another folder."""
    path = reading and reading["graph"]["vertices"]
    if not reading or not path or not files.is_local(path):
        return reading
    return reading | {"graph": reading["graph"] | {"vertices": str(Path(path).absolute())}}


def describe_run(
    options: Options, reading: dict[str, Any] | None, start: SavedState | None, saves_state: bool
) -> dict[str, Any]:
    """What a manifest says of the run itself."""
    description: dict[str, Any] = {
        "options": options.describe(),
        "reading": anchored(reading) if saves_state else reading,
    }
    if start is not None:
        description |= {"reading": description["reading"] or start.manifest.get("reading")}
        description |= {"resumed": start.describe()}
    return description | {STATE: None} if saves_state else description


class PartWriter:
    """Writes one temporary file under a name that no other attempt will use."""

    def __init__(self, folder: ResultFolder, output: str, window: str) -> None:
        self._part = WrittenPart(output, window, f"{output}-{uuid.uuid4().hex}", 0)
        self._folder = folder.path
        self._file = files.create_binary(folder.temporary(self._part.name))
        self._writer = _open_writer(self._file, output, folder.format)

    def write_chunks(self, chunks: list[Chunk]) -> None:
        if self._part.output == STATE:
            self.write([graph for chunk in chunks for graph in chunk.records()])
        else:
            self.write(chunks_to_table(self._part.output, chunks))

    def write(self, rows: Sized) -> None:
        """A table of the output's records, or a list of saved graphs."""
        with files.writing(self._folder):
            self._writer.write(rows)
        self._part = self._part._replace(records=self._part.records + len(rows))

    def close(self) -> WrittenPart:
        with files.writing(self._folder), self._file:
            self._writer.close()
        return self._part


def _open_writer(file: BinaryIO, output: str, format: str) -> Any:
    return StateWriter(file) if output == STATE else open_writer(file, output, format)


def _is_marked(path: str, mark: bytes) -> bool:
    with files.open_binary(path) as file:
        return mark in file.read(4096)
