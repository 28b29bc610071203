"""Opens a result, from a folder or from memory, and replays its input as the run read it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

import pyarrow as pa

from ocvc_transforms.analysis.inputs import Inputs, one_table
from ocvc_transforms.analysis.verify import delivery
from ocvc_transforms.analysis.verify.events import referee
from ocvc_transforms.analysis.verify.replay import Replay, replay
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.inputs import ReadOptions
from ocvc_transforms.formats.results.reader import read_manifest, read_output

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
}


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

    def replay(self, inputs: Inputs, table: Callable[[str], pa.Table]) -> Replay:
        """``table`` gives the outputs, for what the input leaves open."""
        events, options = one_table(inputs, self.reading), self.options
        reveal = partial(
            replay,
            order=options["order"],
            first_sequence=options["first_sequence"],
            one_sided=options["one_sided"],
            whole_weights=options["matching"] == "integral",
        )
        revealed = reveal(events, referee=partial(referee, events, table("rejected")))
        if options["order"] != "delivery" or delivery.fits(revealed, table("decisions")):
            return revealed
        return reveal(delivery.in_stated_order(revealed, table("decisions"), table("rejected")))


def open_run(result: Result) -> Run:
    if isinstance(result, InMemory):
        return Run(result.options.describe(), ReadOptions(), result.table)
    if not isinstance(result, str | os.PathLike):
        raise OptionError(
            f"result must be a folder or what solve returned, not {type(result).__name__}"
        )
    folder = os.fspath(result)
    manifest = read_manifest(folder)
    options = {"cover": "paper"} | manifest["options"]  # The first release had no other.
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
    return Run(options, reading, partial(read_output, folder), folder)
