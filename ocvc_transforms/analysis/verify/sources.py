"""Opens a result, from a folder or from memory, and replays its input as the run read it."""

import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Protocol, runtime_checkable

import pyarrow as pa

from ocvc_transforms.analysis.inputs import Inputs, one_table
from ocvc_transforms.analysis.verify import delivery
from ocvc_transforms.analysis.verify.events import referee
from ocvc_transforms.analysis.verify.replay import Replay, replay
from ocvc_transforms.errors import InputError, OptionError, StateError
from ocvc_transforms.formats.inputs import ReadOptions
from ocvc_transforms.formats.results.reader import read_manifest, read_output
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.formats.results.state_tables import SavedTables, read_state_tables

_NONE = type(None)
_OPTION_TYPES: dict[str, tuple[type, ...]] = {
    "algorithm": (str,),
    "allocation": (str,),
    "matching": (str,),
    "cover": (str,),
    "order": (str,),
    "first_sequence": (int,),
    "one_sided": (bool,),
    "guarantee": (int, float),
    "seed": (int, _NONE),
    "threshold": (int, float, _NONE),
    "every": (int, float, str, _NONE),
    "expire_after": (int, float, _NONE),
}
_NOT_IN_OLD_RESULTS = {"cover": "paper", "every": None, "expire_after": None}


@runtime_checkable
class InMemory(Protocol):
    """What ``solve`` returns."""

    @property
    def options(self) -> Any: ...

    def table(self, output: str) -> pa.Table: ...


Result = str | os.PathLike[str] | InMemory


@dataclass(frozen=True)
class Run:
    """A result's outputs, and the options that it was made with."""

    options: Mapping[str, Any]
    reading: ReadOptions
    table: Callable[[str], pa.Table]
    folder: str | None = None
    # Reads the state that the run saved, if it paused.
    read_saved: Callable[[], SavedTables] | None = None
    # What the manifest says of the state that the run resumed, if any.
    resumed: Mapping[str, Any] = field(default_factory=dict)

    def saved(self) -> SavedTables:
        return self.read_saved() if self.read_saved else read_state_tables(None)

    def completed(self, output: str) -> pa.Table:
        """An output. The potentials of a paused graph's vertices come from its state."""
        if output == "potentials" and self.read_saved:
            return pa.concat_tables([self.table(output), self.saved().potentials()])
        return self.table(output)

    def origin(self) -> str:
        return f"the state saved in {self.resumed['path']} by run {self.resumed['run']}"

    def replay(self, inputs: Inputs, table: Callable[[str], pa.Table]) -> Replay:
        """``table`` gives the outputs, for what the input leaves open."""
        events, options = one_table(inputs, self.reading), self.options
        reveal = partial(
            replay,
            order=options["order"],
            first_sequence=options["first_sequence"],
            one_sided=options["one_sided"],
            whole_weights=options["matching"] == "integral",
            expire_after=options["expire_after"],
            every=options["every"],
            start=read_state_tables(self._start()),
            starts_over=self.resumed.get("starts_over", False),
            pauses=self.read_saved is not None,
        )
        revealed = reveal(events, referee=partial(referee, table("rejected")))
        if options["order"] != "delivery" or delivery.fits(revealed, table("decisions")):
            return revealed
        return reveal(delivery.in_stated_order(revealed, table("decisions"), table("rejected")))

    def _start(self) -> SavedState | None:
        if not self.resumed:
            return None
        try:
            start = SavedState.open(self.resumed["path"])
            if start.manifest.get("run") == self.resumed["run"]:
                return start
            problem = "another run has replaced it"
        except StateError as error:
            problem = str(error).removeprefix("cannot resume: ")
        raise InputError(
            f"this result can be checked only against {self.origin()}, but {problem}; "
            "name a copy of that folder with resume= (--resume)"
        )


def open_run(result: Result, resume: str | os.PathLike[str] | None = None) -> Run:
    """``resume`` is the folder that the run resumed, if it has moved since."""
    run = _in_memory(result) if isinstance(result, InMemory) else _in_folder(result)
    if resume is None:
        return run
    if not run.resumed:
        raise OptionError("resume is for the result of a resumed run, and this is none")
    return replace(run, resumed={**run.resumed, "path": os.fspath(resume)})


def _in_memory(result: Any) -> Run:
    if not getattr(result, "is_lasting", False):
        return Run(result.options.describe(), ReadOptions(), result.table)
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
        run = _in_folder(folder)
        run.saved()  # It is kept, so it outlives the folder.
    return replace(run, table=result.table, folder=None)


def _in_folder(result: str | os.PathLike[str]) -> Run:
    if not isinstance(result, str | os.PathLike):
        raise OptionError(
            f"result must be a folder or what solve returned, not {type(result).__name__}"
        )
    folder = os.fspath(result)
    manifest = read_manifest(folder)
    options = _NOT_IN_OLD_RESULTS | manifest["options"]
    for name, types in _OPTION_TYPES.items():
        if not isinstance(options.get(name, ...), types):
            raise InputError(f"{folder}: manifest.json has no usable option {name!r}")
    if options["seed"] is None and options["threshold"] is None:
        raise InputError(f"{folder}: manifest.json has neither a seed nor a threshold")
    if len({file.get("window") for file in manifest["outputs"]["summaries"]["files"]}) > 1:
        graph_ids = read_output(folder, "summaries")["graph_id"]
        if len(graph_ids.unique()) < len(graph_ids):
            raise InputError(
                f"{folder} has one graph id in several windows, which cannot be told apart here; "
                "give each window's graph its own id"
            )
    described = manifest.get("reading")
    reading = ReadOptions.from_description(described) if described else ReadOptions()
    resumed = manifest.get("resumed", {})
    if "resumed" in manifest and not (
        isinstance(resumed, dict) and isinstance(resumed.get("path"), str) and "run" in resumed
    ):
        raise InputError(f"{folder}: manifest.json does not say which state the run resumed")
    read_saved = cache(lambda: read_state_tables(SavedState.open(folder)))
    table = partial(read_output, folder)
    return Run(
        options, reading, table, folder, read_saved if "state" in manifest else None, resumed
    )
