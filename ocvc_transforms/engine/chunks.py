"""Where release 0.1.0 kept the chunks. Its pickles, in running jobs' state, look here."""

from ocvc_transforms.engine.outputs.chunks import ColumnChunk, RowChunk

__all__ = ["ColumnChunk", "RowChunk"]
