"""Sequence numbers for events whose order is only that of their places."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from ocvc_transforms.values.arrays import Int64s


def places_in_groups(groups: Int64s) -> Int64s:
    """0, 1, 2 and so on, counted apart for each group."""
    sizes, places = np.bincount(groups), np.empty(len(groups), np.int64)
    # Sorted by group, a row's place is its distance from its group's first row.
    places[np.argsort(groups, kind="stable")] = np.arange(len(groups))
    return places - (np.cumsum(sizes) - sizes).take(groups)


def numbered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same events, each graph's numbered from 0 in the order in which they come."""
    counts: dict[str, int] = {}
    for table in tables:
        graphs = table["graph_id"].fill_null("").combine_chunks().dictionary_encode()
        codes, ids = np.asarray(graphs.indices), graphs.dictionary.to_pylist()
        sizes = np.bincount(codes, minlength=len(ids))
        before = np.array([counts.get(graph_id, 0) for graph_id in ids], np.int64)
        counts.update(zip(ids, (before + sizes).tolist(), strict=True))
        sequence = places_in_groups(codes) + before[codes]
        yield table.set_column(table.column_names.index("sequence"), "sequence", [sequence])
