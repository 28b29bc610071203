"""The records of a run in memory."""

import os
from functools import cached_property
from typing import Any

import pyarrow as pa

from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs import records
from ocvc_transforms.engine.outputs.chunks import Chunk, chunks_to_table
from ocvc_transforms.engine.state.saved import STATE
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.results.folder import ResultFolder, anchored, describe_run
from ocvc_transforms.formats.results.writer import write_result


class Outputs:
    """The six outputs, each a list of records that is built when first read."""

    _description: dict[str, Any] | None = None  # For the manifest.

    def __init__(
        self, chunks: list[Chunk], options: Options, description: dict[str, Any] | None = None
    ) -> None:
        self._chunks, self._description = chunks, description
        self.options = options
        self.seed = options.seed

    @property
    def is_lasting(self) -> bool:
        """Whether the run resumed or saved state."""
        return not {"resumed", STATE}.isdisjoint(self._description or ())

    @property
    def is_resumed(self) -> bool:
        return "resumed" in (self._description or ())

    def table(self, output: str) -> pa.Table:
        """One output as an Arrow table, which is far cheaper than records."""
        if output not in records.RESULT_OUTPUTS:
            names = ", ".join(records.RESULT_OUTPUTS)
            raise OptionError(f"there is no output named {output!r}; choose from {names}")
        return chunks_to_table(output, self.chunks(output))

    def save(
        self, folder: str | os.PathLike[str], format: str = "avro", overwrite: bool = False
    ) -> None:
        """Write a result folder, as ``WriteResults`` does. ``resume`` takes its state."""
        result = ResultFolder(os.fspath(folder), format, overwrite)
        result.check()
        description = self._description or describe_run(self.options, None, None, False)
        try:
            write_result(result, self._chunks, description)
        except BaseException:
            result.clear_temporary_files()
            raise

    @cached_property
    def decisions(self) -> list[records.Decision]:
        return self._records("decisions")

    @cached_property
    def cover(self) -> list[records.CoverVertex]:
        return self._records("cover")

    @cached_property
    def matching(self) -> list[records.MatchedEdge]:
        return self._records("matching")

    @cached_property
    def potentials(self) -> list[records.Potential]:
        return self._records("potentials")

    @cached_property
    def summaries(self) -> list[records.Summary]:
        return self._records("summaries")

    @cached_property
    def rejected(self) -> list[records.Rejection]:
        return self._records("rejected")

    def count(self, output: str) -> int:
        return sum(map(len, self.chunks(output)))

    def note_reading(self, reading: dict[str, Any]) -> None:
        """Say how the rows were read, so that a run that resumes this one reads them alike."""
        self._description = {**(self._description or {}), "reading": anchored(reading)}

    def __repr__(self) -> str:
        counts = (f"{self.count(name)} {name}" for name in records.RESULT_OUTPUTS)
        return f"<Outputs: {', '.join(counts)}>"

    def chunks(self, output: str) -> list[Chunk]:
        """An output in bulk, for this package's own use."""
        return [chunk for chunk in self._chunks if chunk.output == output]

    def _records(self, output: str) -> list[Any]:
        return [record for chunk in self.chunks(output) for record in chunk.records()]
