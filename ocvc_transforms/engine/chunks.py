"""Where release 0.1.0 kept the chunks. Its pickles, in running jobs' state, look here."""

import struct
from typing import Any

from ocvc_transforms.engine.events.batch import MISSING
from ocvc_transforms.engine.outputs import chunks


class RowChunk(chunks.RowChunk):
    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        super().__init__(**state[1])


class ColumnChunk(chunks.ColumnChunk):
    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        fields = state[1]  # It had one graph, and no timestamps.
        size = fields["size"]
        fields["columns"] += [struct.pack("q", MISSING) * size, struct.pack("i", size)]
        super().__init__(graph_ids=[fields.pop("graph_id")], **fields)
