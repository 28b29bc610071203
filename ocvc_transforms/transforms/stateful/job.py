"""What is the same for every graph of one transform, however it is decided."""

from dataclasses import dataclass, field
from typing import Any

from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk
from ocvc_transforms.engine.outputs.rejections import warn_of_rejections
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.transforms.stateful import metrics


@dataclass
class Job:
    options: Options
    start: SavedState | None = None
    saves_state: bool = False
    told_of: tuple[str, ...] = ()  # How those rejections start that an earlier step has logged.
    # These two are set while the pipeline is built, before the workers get their copies.
    is_rejected_read: bool = False
    reading: dict[str, Any] | None = None  # How the rows were read, for the manifest.
    _warned: set[str] = field(default_factory=set)

    def note_output(self, chunk: Chunk) -> None:
        metrics.count_output(chunk)
        if chunk.output == "rejected" and not self.is_rejected_read:
            warn_of_rejections([chunk], self._warned, self.told_of)
