"""Chunks of records into the parts of a result folder."""

from collections.abc import Iterable
from typing import Any

from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.engine.state.saved import STATE
from ocvc_transforms.formats.results.background import Background
from ocvc_transforms.formats.results.folder import PartWriter, ResultFolder, WrittenPart

_BUFFER_BYTES = 4 << 20
_BUFFER_CHUNKS = 10_000
_OPEN_FILES = 8


def write_result(
    folder: ResultFolder, chunks: Iterable[Chunk], description: dict[str, Any]
) -> None:
    """Write a whole run's chunks as they come, and commit them. The caller tidies up a failure."""
    writers = {output: OutputWriter(folder, output) for output in (*RESULT_OUTPUTS, STATE)}
    try:
        for chunk in chunks:
            writers[chunk.output].add(chunk)
        parts = [part for writer in writers.values() for part in writer.close()]
    finally:
        for writer in writers.values():
            writer.stop()
    folder.commit(parts, description)


class OutputWriter:
    """Writes a file for each window, many small chunks at once, on a thread of its own."""

    def __init__(self, folder: ResultFolder, output: str) -> None:
        self._folder, self._output = folder, output
        self._held: dict[str, list[Chunk]] = {}
        self._held_bytes = self._held_chunks = 0
        self._writers: dict[str, PartWriter] = {}
        self._parts: list[WrittenPart] = []
        self._background = Background()

    def add(self, chunk: Chunk, window: str = "") -> None:
        self._held.setdefault(window, []).append(chunk)
        self._held_bytes += chunk.nbytes
        self._held_chunks += 1
        if self._held_bytes >= _BUFFER_BYTES or self._held_chunks >= _BUFFER_CHUNKS:
            self._background.call(self._write, self._held)
            self._held = {}
            self._held_bytes = self._held_chunks = 0

    def close(self) -> list[WrittenPart]:
        self._background.finish()
        self._write(self._held)
        return self._parts + [writer.close() for writer in self._writers.values()]

    def stop(self) -> None:
        """After this no file appears, so a failed run can be tidied up."""
        self._background.stop()

    def _write(self, held: dict[str, list[Chunk]]) -> None:
        for window, chunks in held.items():
            if window not in self._writers:
                if len(self._writers) >= _OPEN_FILES:
                    self._parts.append(self._writers.pop(next(iter(self._writers))).close())
                self._writers[window] = PartWriter(self._folder, self._output, window)
            self._writers[window].write_chunks(chunks)
