"""Avro files from a job that never ends: a new file for each output every so many seconds.

The windows follow the workers' clock and not the watermark. A graph that waits holds the
watermark back, and the files of every other graph would wait with it.
"""

import hashlib
import math
import random
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.coders import BytesCoder, TupleCoder, VarIntCoder
from apache_beam.io.filesystems import FileSystems
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
    on_timer,
)
from apache_beam.transforms.window import GlobalWindow, GlobalWindows
from apache_beam.utils.timestamp import Timestamp

from ocvc_transforms.engine.outputs.chunks import Chunk, chunks_to_table
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.messages.codec import checked_outputs
from ocvc_transforms.formats.results.file_formats import open_writer
from ocvc_transforms.formats.storage import files

_PIECE_BYTES = 4 << 20
_FILE_BYTES = 64 << 20


class WriteResultWindows(beam.PTransform):
    """Write results to ``<directory>/<output>/<window start>-<hash>.avro``, at least once.

    A file appears whole or not at all. A window without records has no file, and one with more
    than 64 MiB has several. After a failure, records may come again in a later file.

    Args:
        directory: A folder on any of Beam's file systems.
        window: Seconds of processing time that a file covers.
        outputs: The outputs to write; by default all but ``status``.
        shards: How many workers may write one output at a time.
    """

    def __init__(
        self,
        directory: str,
        *,
        window: float = 60.0,
        outputs: Sequence[str] = RESULT_OUTPUTS,
        shards: int = 1,
    ) -> None:
        super().__init__()
        if not (isinstance(window, int | float) and 0 < window < math.inf):
            raise OptionError(f"window must be seconds, above 0, not {window!r}")
        if not (isinstance(shards, int) and shards > 0):
            raise OptionError(f"shards must be a whole number above 0, not {shards!r}")
        if files.is_local(str(directory)):
            files.check_folder(str(directory))
            directory = str(Path(directory).absolute())  # Workers may start in another folder.
        else:
            try:
                FileSystems.get_filesystem(str(directory))
            except ValueError as error:
                raise OptionError(f"{directory}: {files.describe_error(error)}") from None
        self._write = _WriteWindow(str(directory), math.ceil(window * 1000))
        self._outputs = checked_outputs(outputs)
        self._shards = shards

    def expand(self, results: Any) -> beam.PCollection:
        # Running jobs find their state by these labels: never change them.
        pieces = [
            results.chunks(name)
            | f"Unwindow {name}" >> beam.WindowInto(GlobalWindows())
            | f"Gather {name}"
            >> beam.ParDo(_Gather(name, self._shards)).with_output_types(tuple[str, bytes])
            for name in self._outputs
        ]
        return pieces | "Join" >> beam.Flatten() | "Write" >> beam.ParDo(self._write)


class _Gather(beam.DoFn):
    """Joins a bundle's chunks into pieces of Arrow's stream format, keyed "<output>/<shard>"."""

    def __init__(self, output: str, shards: int) -> None:
        self._output = output
        self._shards = shards

    def start_bundle(self) -> None:
        self._chunks: list[Chunk] = []
        self._bytes = 0
        self._earliest = GlobalWindow().max_timestamp()

    def process(
        self, chunk: Chunk, timestamp: Timestamp = beam.DoFn.TimestampParam
    ) -> Iterator[Any]:
        self._chunks.append(chunk)
        self._bytes += chunk.nbytes
        self._earliest = min(self._earliest, timestamp)
        if self._bytes >= _PIECE_BYTES:
            yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[Any]:
        if self._chunks:
            table, piece = chunks_to_table(self._output, self._chunks), pa.BufferOutputStream()
            with pa.ipc.new_stream(piece, table.schema) as stream:
                stream.write_table(table)
            key = f"{self._output}/{random.randrange(self._shards)}"
            yield GlobalWindows.windowed_value((key, piece.getvalue().to_pybytes()), self._earliest)
            self.start_bundle()


_PIECES = beam.DoFn.StateParam(BagStateSpec("pieces", BytesCoder()))
# The open window's start in milliseconds, and the bytes held for it.
_OPEN = beam.DoFn.StateParam(
    ReadModifyWriteStateSpec("open", TupleCoder([VarIntCoder(), VarIntCoder()]))
)


class _WriteWindow(beam.DoFn):
    """Holds pieces in state until their window ends, and yields the path of each file."""

    _CLOCK = TimerSpec("clock", TimeDomain.REAL_TIME)
    _END = TimerSpec("end", TimeDomain.WATERMARK)

    def __init__(self, directory: str, window_millis: int) -> None:
        self._directory = directory
        self._window_millis = window_millis

    def process(
        self,
        element: tuple[str, bytes],
        pieces: Any = _PIECES,
        open_window: Any = _OPEN,
        clock: Any = beam.DoFn.TimerParam(_CLOCK),
        end: Any = beam.DoFn.TimerParam(_END),
    ) -> Iterable[str]:
        key, piece = element
        now = time.time_ns() // 10**6
        start, size = open_window.read() or (now - now % self._window_millis, 0)
        if not size:
            clock.set(Timestamp(micros=1000 * (start + self._window_millis)))
            end.set(GlobalWindow().max_timestamp())  # For a job that is drained.
        pieces.add(piece)
        open_window.write((start, size + len(piece)))
        return self._write(key, pieces, open_window) if size + len(piece) >= _FILE_BYTES else ()

    @on_timer(_CLOCK)
    def on_clock(
        self, key: str = beam.DoFn.KeyParam, pieces: Any = _PIECES, open_window: Any = _OPEN
    ) -> Iterable[str]:
        return self._write(key, pieces, open_window)

    @on_timer(_END)
    def on_end(
        self,
        key: str = beam.DoFn.KeyParam,
        pieces: Any = _PIECES,
        open_window: Any = _OPEN,
        clock: Any = beam.DoFn.TimerParam(_CLOCK),
    ) -> Iterable[str]:
        clock.clear()  # While it is pending, Flink cannot finish a drain.
        return self._write(key, pieces, open_window)

    def _write(self, key: str, pieces: Any, open_window: Any) -> list[str]:
        if (window := open_window.read()) is None:
            return []
        output, held = key.partition("/")[0], list(pieces.read())
        start = datetime.fromtimestamp(window[0] / 1000, UTC)
        # Named by content: a retry replaces its own file and no other.
        digest = hashlib.sha256(b"".join([key.encode(), *held])).hexdigest()[:16]
        path = files.join(self._directory, output, f"{start:%Y%m%dT%H%M%SZ}-{digest}.avro")
        with files.create_whole(path) as file:
            writer = open_writer(file, output, format="avro")
            writer.write(pa.concat_tables(pa.ipc.open_stream(piece).read_all() for piece in held))
            writer.close()
        pieces.clear()
        open_window.clear()
        return [path]
