"""A whole input in memory, however the caller holds it."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import pyarrow as pa

from ocvc_transforms.engine.events.tables import EVENT_TABLE, event_tables
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.inputs import ReadOptions, read_tables

Inputs: TypeAlias = str | os.PathLike[str] | pa.Table | Iterable[Any]


def one_table(inputs: Inputs, reading: ReadOptions | None = None) -> pa.Table:
    """Paths, globs, folders, events and event tables as one event table."""
    if isinstance(inputs, str | os.PathLike | pa.Table):
        inputs = [inputs]
    if not isinstance(inputs, Iterable):
        raise OptionError(f"inputs must be paths or events, not {type(inputs).__name__}")
    items = list(inputs)
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    tables = list(read_tables(paths, reading or ReadOptions())) if paths else []
    tables += event_tables(item for item in items if not isinstance(item, str | os.PathLike))
    return pa.concat_tables([EVENT_TABLE.empty_table(), *tables])
