"""Sequence numbers for a file that gives its events' order only by their places."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa


def numbered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same events, each graph's numbered from 0 in the order in which they come."""
    counts: dict[str, int] = {}
    for table in tables:
        graphs = table["graph_id"].fill_null("").combine_chunks().dictionary_encode()
        codes, ids = np.asarray(graphs.indices), graphs.dictionary.to_pylist()
        sizes = np.bincount(codes, minlength=len(ids))
        before = np.array([counts.get(graph_id, 0) for graph_id in ids], np.int64)
        counts.update(zip(ids, (before + sizes).tolist(), strict=True))
        # Sorted by graph, a row's number is its distance from its graph's first row.
        places = np.empty(len(codes), np.int64)
        places[np.argsort(codes, kind="stable")] = np.arange(len(codes))
        sequence = places + (before - (np.cumsum(sizes) - sizes))[codes]
        yield table.set_column(table.column_names.index("sequence"), "sequence", [sequence])
