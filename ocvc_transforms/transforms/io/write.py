"""The transform that writes a run's six outputs as a result folder."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows, IntervalWindow

from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.engine.state.saved import STATE
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.inputs import ReadOptions
from ocvc_transforms.formats.results.folder import ResultFolder, WrittenPart, describe_run
from ocvc_transforms.formats.results.writer import OutputWriter
from ocvc_transforms.transforms.workarounds.testing_streams import stream_behind


class WriteFolder(beam.PTransform):
    def __init__(self, folder: ResultFolder, reading: ReadOptions | None) -> None:
        super().__init__()
        self._folder, self._reading = folder, reading

    def default_label(self) -> str:
        return f"WriteResults({self._folder.path.replace('/', '|')[-100:]})"

    def clear_temporary_files(self) -> None:
        """Tidy up after a failed run. The next run that succeeds in the folder does so too."""
        self._folder.clear_temporary_files()

    def expand(self, results: Any) -> beam.PCollection:
        if not hasattr(results, "chunks"):
            raise OptionError(
                "WriteResults takes the whole result of an algorithm or of SolveEdges; "
                "write a single output with one of Beam's own sinks"
            )
        summaries = results.chunks("summaries")
        if not summaries.is_bounded and stream_behind(summaries) is None:
            raise OptionError("WriteResults needs input that ends: use WriteResultWindows")
        self._folder.check()
        job = results.job
        reading = self._reading.describe() if self._reading else job.reading
        outputs = (*RESULT_OUTPUTS, STATE) if job.saves_state else RESULT_OUTPUTS
        parts = [self._write(output, results.chunks(output)) for output in outputs]
        description = describe_run(job.options, reading, job.start, job.saves_state)
        start = results.pipeline | beam.Impulse()
        # Side inputs, since a Flatten would cost the in-process runners another stage.
        done = map(beam.pvalue.AsIter, parts)
        return start | "Commit" >> beam.Map(_commit, self._folder, description, *done)

    def _write(self, output: str, chunks: beam.PCollection) -> beam.PCollection:
        windowed = not isinstance(chunks.windowing.windowfn, GlobalWindows)
        if windowed:
            chunks |= f"Name windows of {output}" >> beam.Map(_with_window_name)
        if not chunks.windowing.is_default():
            chunks |= f"Unwindow {output}" >> beam.WindowInto(GlobalWindows())
        return chunks | f"Write {output}" >> beam.ParDo(_WriteParts(self._folder, output, windowed))


class WriteResults(WriteFolder):
    """Write every output to ``folder/<output>/``, and then ``folder/manifest.json``.

    The manifest marks a complete result: it appears only once every record is written, and a
    retried bundle adds none twice. Like Beam's own sinks, it does not wait for your other
    branches. The input must end. Windows are kept apart by file name. The transform's own output
    is one element, the folder's path, once the result is complete. Saved graphs go to ``state/``.

    Args:
        folder: On any Beam file system that all workers reach.
        format: ``"avro"``, ``"jsonl"``, ``"parquet"`` or ``"csv"``.
        overwrite: Replace an earlier result, once this run has succeeded. Other files stay.
            Without it, an earlier result raises ``OutputError`` when the pipeline is built.
        reading: How the input was read, kept in the manifest for ``ocvc verify``.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        format: str = "avro",
        overwrite: bool = False,
        *,
        reading: ReadOptions | None = None,
    ) -> None:
        super().__init__(ResultFolder(os.fspath(folder), format, overwrite), reading)


def _with_window_name(chunk: Any, window: Any = beam.DoFn.WindowParam) -> Any:
    bounds = (window.start, window.end) if isinstance(window, IntervalWindow) else (window.end,)
    return "-".join(map(_time_name, bounds)), chunk


def _time_name(time: Any) -> str:
    try:
        moment = time.to_utc_datetime()
    except OverflowError:  # Elements without timestamps lie 290,000 years back.
        return f"{time.micros}us".replace("-", "minus")
    return str(moment.isoformat()).replace("-", "").replace(":", "") + "Z"


class _WriteParts(beam.DoFn):
    """Writes a file for each window of each bundle."""

    def __init__(self, folder: ResultFolder, output: str, windowed: bool) -> None:
        super().__init__()
        self._folder, self._output, self._windowed = folder, output, windowed

    def start_bundle(self) -> None:
        self._writer = OutputWriter(self._folder, self._output)

    def process(self, element: Any) -> None:
        window, chunk = element if self._windowed else ("", element)
        self._writer.add(chunk, window)

    def finish_bundle(self) -> Iterator[Any]:
        writer = self._writer
        del self._writer  # Its thread ends with it.
        for part in writer.close():
            yield GlobalWindows.windowed_value_at_end_of_window(tuple(part))


def _commit(_: bytes, folder: ResultFolder, description: Any, *outputs: Iterable[Any]) -> str:
    folder.commit((WrittenPart(*part) for parts in outputs for part in parts), description)
    return folder.path
