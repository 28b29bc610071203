"""A table of timed edges in Parquet parts, and a pipeline that takes it through the shuffle.

``python -m benchmarks.edge_tables FOLDER`` runs that pipeline.
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.timing import compare_calls
from benchmarks.workloads import FOLDER

_PARTS = 10
_EDGES_PER_VERTEX = 10


def parquet_parts(edges):
    """Uniform ends and times, in no order, as Spark would leave them."""
    folder = FOLDER / f"edges-{edges}"
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(parents=True, exist_ok=True)
        random, rows = np.random.default_rng(edges), edges // _PARTS
        for part in range(_PARTS):
            sources, targets = random.integers(0, edges // _EDGES_PER_VERTEX, (2, rows))
            times = pa.array(random.integers(17 * 10**14, 18 * 10**14, rows), pa.timestamp("us"))
            table = pa.table({"src": sources, "dst": targets, "time": times})
            pq.write_table(table, folder / f"part-{part:05}.parquet")
        (folder / "_SUCCESS").touch()
    return str(folder)


def compare_networkx(edges, repeats):
    """The timings of ``solve_edges`` and of NetworkX on one frame, and their covers' ratio."""
    import networkx as nx
    import pandas as pd

    import ocvc_transforms as ocvc

    # Five edges a vertex on average, and far more at the low numbers, as in a table of contacts.
    draws = np.random.default_rng(0).random((2, edges)) ** np.array([[1], [3]])
    frame = pd.DataFrame((draws * edges / 5).astype(int).T, columns=["source", "target"])
    frame = frame[frame["source"] != frame["target"]]

    def ours():
        return ocvc.solve_edges(frame).cover

    def theirs():
        return nx.approximation.min_weighted_vertex_cover(nx.from_pandas_edgelist(frame))

    return *compare_calls([ours, theirs], repeats), len(ours()) / len(theirs())


def solve_through_the_shuffle(folder):
    import apache_beam as beam

    import ocvc_transforms as ocvc

    with beam.Pipeline("FnApiRunner") as pipeline:
        tables = pipeline | beam.io.ReadFromParquetBatched(f"{folder}/part-*")
        result = tables | ocvc.EventsFromEdges() | ocvc.PrimalDual(seed=1)
        result.summaries | beam.Map(print)


if __name__ == "__main__":
    solve_through_the_shuffle(sys.argv[1])
