"""Writing a result folder: parts go to a temporary folder, and one last step commits them.

Only parts that a runner reports as done are committed, so a retried bundle adds nothing.
The commit itself may be cut off at any point and run again.
"""

import hashlib
import json
import re
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

import ocvc_transforms
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import InputError, OutputError
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS, check_format, open_writer
from ocvc_transforms.formats.results.reader import FORMAT_VERSION, MANIFEST, read_manifest
from ocvc_transforms.formats.storage import files

# Spark, Hive and ocvc skip names that start with an underscore.
_TEMPORARY = "_ocvc-unfinished"
# Where ``ocvc report`` draws a result by default, and how it marks its page.
_REPORT, _REPORT_MARK = "report.html", b'<meta name="generator" content="ocvc">'
_PART_NAME = re.compile(
    rf"part-([\w.-]+-)?\d{{5,}}-(?P<run>[0-9a-f]{{12}})\.({'|'.join(RESULT_FORMATS)})"
)


class Part(NamedTuple):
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
        self._earlier_files(run=None)

    def temporary(self, name: str) -> str:
        return files.join(self.path, _TEMPORARY, self.token, name)

    def commit(self, parts: Iterable[Part], description: dict[str, Any]) -> None:
        """Give the parts their names, and write the manifest. Then the result is complete."""
        parts = sorted(set(parts))  # FnApiRunner repeats a side input from a stage with timers.
        # The same for a retry, and different for any other run, even of one Dataflow template.
        run = hashlib.sha256(json.dumps([self.token, parts]).encode()).hexdigest()[:12]
        if self._committed_run() != run:
            self._move_into_place(parts, run, description)
        self._remove(files.join(self.path, _TEMPORARY))

    def clear_temporary_files(self) -> None:
        """Remove what this run wrote and did not commit."""
        self._remove(files.join(self.path, _TEMPORARY, self.token))
        if files.is_local(self.path):
            with suppress(OSError):
                Path(self.path, _TEMPORARY).rmdir()

    def _move_into_place(self, parts: list[Part], run: str, description: dict[str, Any]) -> None:
        earlier = self._earlier_files(run)
        waiting = files.files_under(files.join(self.path, _TEMPORARY, self.token))
        moves, empty, outputs = {}, [], {}
        for output in RESULT_OUTPUTS:
            listed = []
            own = [part for part in parts if part.output == output] or [Part(output, "", "", 0)]
            for number, part in enumerate(own):
                words = "part", part.window, f"{number:05}", run
                name = f"{output}/{'-'.join(filter(None, words))}.{self.format}"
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

        # The old manifest goes first, so that at no moment is a mixture marked complete.
        files.delete([files.join(self.path, MANIFEST)])
        files.delete(earlier)
        report = files.join(self.path, _REPORT)
        if self.overwrite and files.exists(report) and _is_marked(report, _REPORT_MARK):
            files.delete([report])
        files.rename(list(moves), list(moves.values()))
        for output, target in empty:
            with files.create_binary(target) as file:
                open_writer(file, output, self.format).close()
        manifest = {
            "format_version": FORMAT_VERSION,
            "ocvc_version": ocvc_transforms.__version__,
            "run": run,
            "format": self.format,
            **description,
            "outputs": outputs,
        }
        with files.create_whole(files.join(self.path, MANIFEST)) as file:
            file.write(json.dumps(manifest, indent=2).encode() + b"\n")

    def _committed_run(self) -> str | None:
        try:
            return read_manifest(self.path).get("run")
        except InputError:
            return None

    def _earlier_files(self, run: str | None) -> list[str]:
        """The parts of other runs, if they may be replaced."""
        manifest = files.join(self.path, MANIFEST)
        has_manifest = files.exists(manifest)
        if has_manifest and not _is_marked(manifest, b'"ocvc_version"'):
            raise OutputError(f"{manifest} is not ocvc's, and stays: choose another folder")
        earlier = []
        for output in RESULT_OUTPUTS:
            for name in files.files_under(files.join(self.path, output)):
                path = files.join(self.path, output, name)
                if part := _PART_NAME.fullmatch(name):
                    if part["run"] != run:
                        earlier.append(path)
                elif name.endswith(f".{self.format}"):
                    raise OutputError(
                        f"{path} is no part of a result, and would be taken for one: "
                        "move it, or choose another folder"
                    )
        if (has_manifest or earlier) and not self.overwrite:
            what = "a result" if has_manifest else "part of a result"
            raise OutputError(
                f"{self.path} already holds {what}: choose another folder, or add --overwrite"
            )
        return earlier

    @staticmethod
    def _remove(folder: str) -> None:
        if files.is_local(folder):
            shutil.rmtree(folder, ignore_errors=True)
        else:
            files.delete([files.join(folder, name) for name in files.files_under(folder)])


class PartWriter:
    """Writes one temporary file under a name that no other attempt will use."""

    def __init__(self, folder: ResultFolder, output: str, window: str) -> None:
        self._part = Part(output, window, f"{output}-{uuid.uuid4().hex}", 0)
        self._file = files.create_binary(folder.temporary(self._part.name))
        self._writer = open_writer(self._file, output, folder.format)

    def write(self, table: pa.Table) -> None:
        self._writer.write(table)
        self._part = self._part._replace(records=self._part.records + len(table))

    def close(self) -> Part:
        with self._file:
            self._writer.close()
        return self._part


def _is_marked(path: str, mark: bytes) -> bool:
    with files.open_binary(path) as file:
        return mark in file.read(4096)
