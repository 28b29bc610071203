"""The columns of rows that come with names: typed files, data frames, PCollections, messages."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ocvc_transforms.formats.tables.layout import Layout, Row, choose_column
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.columns import find_edge_columns
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import shown


class EdgeNames(NamedTuple):
    source: str
    target: str
    #: No column, one, or the parts of a date.
    time: list[str]
    graph: str | None = None
    source_weight: str | None = None
    target_weight: str | None = None


def choose_fields(
    place: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]] | None,
    options: GraphFileOptions,
    known: Mapping[str, str | None] | None = None,
) -> EdgeNames:
    """Which of the named columns hold what. Where that is unsure, an InputError about ``place``.

    ``rows`` are the first rows as text, or None for a single record, whose names alone must tell.
    ``known`` names the "source" or the "target" alone. With None there, that end is in no column
    and comes back as an empty name.
    """
    source, sample = (
        Source(place, options, []),
        [Row(n, list(r)) for n, r in enumerate(rows or (), 1)],
    )
    layout = Layout("", sample, header=list(header), is_record=rows is None)
    chosen = find_edge_columns(
        source, layout, _known_ends(source, layout, known) if known else None
    )
    ends = [header[column] if column >= 0 else "" for column in (chosen.source, chosen.target)]
    is_guess = rows is None and not known and not options.source_column
    if is_guess and options.bipartite is None and names.suggest_two_id_spaces(ends):
        raise source.question(
            f"one id in {shown(ends)} may be two vertices", "--bipartite or --no-bipartite"
        )
    others = (chosen.graph, chosen.source_weight, chosen.target_weight)
    return EdgeNames(
        ends[0],
        ends[1],
        [header[column] for column in chosen.time],
        *(None if column is None else header[column] for column in others),
    )


def _known_ends(source: Source, layout: Layout, known: Mapping[str, str | None]) -> tuple[int, int]:
    """The places of both ends. One that is not known is the column that is named like it."""
    places = {
        end: choose_column(source, layout, f"--{end}-column", name) if name else -1
        for end, name in known.items()
    }
    pairs = [(one, other) for one, other, _ in names.paired(layout.names)]
    for side, (end, meaning) in enumerate([("source", names.SOURCE), ("target", names.TARGET)]):
        if end not in places:
            found = [pair[side] for pair in pairs if pair[1 - side] in places.values()]
            found = found or [
                c for c in names.named(layout.names, meaning) if c not in places.values()
            ]
            if len(found) != 1:
                raise source.question(
                    f"it is not clear which of {shown(layout.names)} is the {end}",
                    f"--{end}-column",
                )
            places[end] = found[0]
    return places["source"], places["target"]
