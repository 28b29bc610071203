"""Checks that a result folder holds what its manifest lists, and nothing beside it."""

import pyarrow as pa

from ocvc_transforms.analysis.verify.audit import ViolationError
from ocvc_transforms.analysis.verify.sources import Run
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.errors import InputError, StateError
from ocvc_transforms.formats.results.folder import leftovers
from ocvc_transforms.formats.results.reader import read_manifest
from ocvc_transforms.formats.storage import files


def read_outputs(run: Run) -> dict[str, pa.Table]:
    """Every output, with the potentials that the saved state holds.

    A file that is missing, cut short or added is an altered result.
    """
    if run.folder is not None:
        _require_no_strays(run.folder)
    try:
        return {output: run.completed(output) for output in RESULT_OUTPUTS}
    except (InputError, StateError) as error:
        raise ViolationError(str(error)) from error


def _require_no_strays(folder: str) -> None:
    """A reader that globs an output's folder would take such a file for part of the result."""
    listed = read_manifest(folder)["outputs"]
    excused = set(leftovers(folder))
    for output in RESULT_OUTPUTS:
        known = {entry["path"] for entry in listed[output]["files"]}
        for name in files.files_under(files.join(folder, output)):
            path = files.join(folder, output, name)
            is_part = not name.startswith((".", "_")) and path not in excused
            if is_part and f"{output}/{name}" not in known:
                raise ViolationError(f"{path} is not in the manifest")
