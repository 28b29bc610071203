"""Checks that a result folder holds what its manifest lists, and nothing beside it."""

import pyarrow as pa

from ocvc_transforms.analysis.verify.audit import ViolationError
from ocvc_transforms.analysis.verify.sources import Run
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.results.reader import read_manifest
from ocvc_transforms.formats.storage import files


def read_outputs(run: Run) -> dict[str, pa.Table]:
    """Every output. A file that is missing, cut short or added is an altered result."""
    if run.folder is not None:
        _require_no_strays(run.folder)
    try:
        return {output: run.table(output) for output in RESULT_OUTPUTS}
    except InputError as error:
        raise ViolationError(str(error)) from error


def _require_no_strays(folder: str) -> None:
    """A reader that globs an output's folder would take such a file for part of the result."""
    listed = read_manifest(folder)["outputs"]
    for output in RESULT_OUTPUTS:
        known = {entry["path"] for entry in listed[output]["files"]}
        for name in files.files_under(files.join(folder, output)):
            if f"{output}/{name}" not in known and not name.startswith((".", "_")):
                raise ViolationError(f"{files.join(folder, output, name)} is not in the manifest")
