"""Reading a result folder. Its manifest is written last, and lists all that belongs to it."""

import json
import os
import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import pyarrow as pa

from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.engine.state.saved import STATE
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.results.file_formats import RESULT_FORMATS, read_table
from ocvc_transforms.formats.storage import files

MANIFEST = "manifest.json"
FORMAT_VERSION = 2  # For a run that saved or resumed state. Any other still writes 1.

# Nothing in a manifest may lead out of its folder.
_PLAIN_NAME = re.compile(r"\w[\w.-]*")
_STREAM_FILE = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{16}\.avro")
_DAMAGE = (KeyError, OSError, OverflowError, TypeError, ValueError, pa.ArrowException)


def read_manifest(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """The manifest of a complete result: its format, options, files and record counts."""
    folder = os.fspath(folder)
    path = files.join(folder, MANIFEST)
    if not files.exists(path):
        if files.is_local(folder) and not files.exists(folder):
            raise InputError(f"{folder}: no such folder")
        raise InputError(f"{folder} holds no complete result: it has no {MANIFEST}")
    try:
        with files.open_binary(path) as file:
            manifest: dict[str, Any] = json.load(file)
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer ocvc: upgrade to read it")
        _check(manifest)
    except InputError:
        raise
    except (LookupError, RecursionError, TypeError, ValueError) as error:
        problem = f"no {error}" if isinstance(error, KeyError) else files.describe_error(error)
        raise InputError(f"{path} is damaged, or is not ocvc's: {problem}") from None
    return manifest


def read_output(folder: str | os.PathLike[str], output: str) -> pa.Table:
    """One output of a result, in any format, as an Arrow table with its schema's columns.

    A result in windows also has ``window_start`` and ``window_end``. Of a stream's folder it gives
    what has been written so far, with any records that were written again after a failure.
    Files that are missing, damaged or of another length than the manifest says are an InputError.
    Records come in no set order: sort a graph's by ``position``.
    """
    folder = os.fspath(folder)
    if output in OUTPUT_TABLES and _is_a_streams(folder):
        names = sorted(
            filter(_STREAM_FILE.fullmatch, files.files_under(files.join(folder, output)))
        )
        tables = [_read(files.join(folder, output, name), output, "avro") for name in names]
        return pa.concat_tables([OUTPUT_TABLES[output].empty_table(), *tables])
    if output not in RESULT_OUTPUTS:
        raise OptionError(f"the output must be one of {', '.join(RESULT_OUTPUTS)}, not {output!r}")
    manifest = read_manifest(folder)
    listed = manifest["outputs"]
    is_windowed = any("window" in entry for one in listed.values() for entry in one["files"])
    tables = []
    for entry in listed[output]["files"]:
        path = files.join(folder, entry["path"])
        table = _read(path, output, manifest["format"])
        if len(table) != entry["records"]:
            raise InputError(
                f"{path} has {len(table):,} records, but {MANIFEST} says {entry['records']:,}"
            )
        tables.append(_with_window(table, entry.get("window", "")) if is_windowed else table)
    return pa.concat_tables(tables or [OUTPUT_TABLES[output].empty_table()])


def _is_a_streams(folder: str) -> bool:
    if files.exists(files.join(folder, MANIFEST)):
        return False
    listings = (files.files_under(files.join(folder, output)) for output in OUTPUT_TABLES)
    return any(_STREAM_FILE.fullmatch(name) for names in listings for name in names)


def _read(path: str, output: str, format: str) -> pa.Table:
    with files.open_binary(path) as file:
        try:
            # The cast refuses nulls that have no place.
            return read_table(file, path, output, format).cast(OUTPUT_TABLES[output])
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged: {files.describe_error(error)}") from None


def _with_window(table: pa.Table, name: str) -> pa.Table:
    """A bound that is absent or outside the calendar is null."""
    bounds = ["", *str(name).split("-")][-2:]
    for column, bound in zip(("window_start", "window_end"), bounds, strict=True):
        time = None
        with suppress(ValueError):
            time = datetime.fromisoformat(bound)
        value = pa.scalar(time, pa.timestamp("us", "UTC"))
        table = table.append_column(column, pa.repeat(value, len(table)))
    return table


def _check(manifest: dict[str, Any]) -> None:
    if manifest["format"] not in RESULT_FORMATS:
        raise ValueError("an unknown format")
    if not isinstance(manifest["options"], dict):
        raise ValueError("no options")
    for output in (*RESULT_OUTPUTS, STATE) if STATE in manifest else RESULT_OUTPUTS:
        listed = manifest[STATE] if output == STATE else manifest["outputs"][output]
        if listed["records"] != sum(entry["records"] for entry in listed["files"]):
            raise ValueError(f"the record counts of {output} do not add up")
        for entry in listed["files"]:
            parent, _, name = str(entry["path"]).partition("/")
            if parent != output or not _PLAIN_NAME.fullmatch(name):
                raise ValueError(f"a file of {output} is not in that folder")
