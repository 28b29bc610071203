"""The cover and the matching of ``Rounds``, in the terms of the rows that it was given."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.events.batch import MISSING
from ocvc_transforms.engine.outputs.chunks import Chunk, ColumnChunk, chunks_to_table

# Takes a role (graph, source, target, or vertex for either end) and ids as text.
RestoreIds = Callable[[str, pa.ChunkedArray], pa.ChunkedArray]


def answers(output: str, chunks: Sequence[Chunk], bipartite: bool, restore: RestoreIds) -> pa.Table:
    """The output ``cover`` or ``matching``, with no ``L:`` or ``R:``."""
    records = chunks_to_table(output, chunks)

    def ids(role: str, name: str) -> pa.ChunkedArray:
        return restore(
            role, pc.utf8_slice_codeunits(records[name], 2) if bipartite else records[name]
        )

    columns = {"graph_id": restore("graph", records["graph_id"])}
    if output == "cover":
        side = pa.nulls(len(records), pa.string())
        if bipartite:
            side = pc.if_else(pc.starts_with(records["vertex_id"], "L:"), "LEFT", "RIGHT")
        columns |= {"vertex_id": ids("vertex", "vertex_id"), "side": side}
        columns["weight"] = records["weight"]
    else:
        columns |= {"source": ids("source", "vertex_id"), "target": ids("target", "neighbor_id")}
        columns["amount"] = records["amount"]
    packed = b"".join(chunk.event_times for chunk in chunks if isinstance(chunk, ColumnChunk))
    micros = np.frombuffer(packed, np.int64)
    columns["time"] = pa.array(micros, pa.timestamp("us", "UTC"), micros == MISSING)
    return pa.table(columns)


def all_rejected(count: int, example: str) -> str:
    return f"every row was rejected ({count:,} in all), such as: {example}"
