"""The columns of rows that come with names: typed files, data frames, PCollections, messages."""

from collections.abc import Sequence
from typing import NamedTuple

from ocvc_transforms.formats.tables.layout import Layout, Row
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.columns import find_edge_columns
from ocvc_transforms.formats.tables.source import Source


class EdgeNames(NamedTuple):
    source: str
    target: str
    #: No column, one, or the parts of a date.
    time: list[str]
    graph: str | None = None
    source_weight: str | None = None
    target_weight: str | None = None


def choose_fields(
    place: str, names: Sequence[str], rows: Sequence[Sequence[str]], options: GraphFileOptions
) -> EdgeNames:
    """Which of the named columns hold what, judged with the first ``rows`` as text, if any.

    Raises InputError, which starts with ``place``, where that is unsure.
    """
    layout = Layout("", [Row(n, list(row)) for n, row in enumerate(rows, 1)], header=list(names))
    chosen = find_edge_columns(Source(place, options, []), layout)
    others = (chosen.graph, chosen.source_weight, chosen.target_weight)
    return EdgeNames(
        names[chosen.source],
        names[chosen.target],
        [names[column] for column in chosen.time],
        *(None if column is None else names[column] for column in others),
    )
