"""Which columns of a table of vertices hold the id, the weight and the side."""

import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.tables.layout import Layout, choose_column, plain
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.evidence import Column, is_value
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import Strings, as_mask, shown
from ocvc_transforms.values.sides import is_side_name

#: The columns of the id, the weight and the side.
VertexColumns = tuple[int, int | None, int | None]


def is_vertex_header(options: GraphFileOptions, cells: list[str]) -> bool:
    chosen = {plain(name) for name in (options.weight_column, options.side_column) if name}
    if chosen.intersection(map(plain, cells)):
        return True
    return len(cells) > 1 and bool(names.named(cells, f"{names.VERTEX_WEIGHT}|{names.SIDE}"))


def find_vertex_columns(
    source: Source, layout: Layout, ids: Strings, taken: list[int]
) -> VertexColumns:
    """What the flags say, then the names, then the cells. ``ids`` are those of the graph."""
    header, options = layout.header or [], source.options
    if header and names.named(header, names.SOURCE) and names.named(header, names.TARGET):
        raise source.error("--vertices needs a row for each vertex, but this lists edges")
    weight = _chosen(source, layout, "--weight-column", options.weight_column, names.VERTEX_WEIGHT)
    side = _chosen(source, layout, "--side-column", options.side_column, names.SIDE)
    sample = {c: Column(layout, c).filled for c in range(layout.width)}
    others = [c for c, cells in sample.items() if cells and c not in (weight, side, *taken)]
    if not others:
        raise source.error("this table has no column of vertex ids")
    # Of an id and a label, the one that the graph uses.
    keys = [c for c in names.named(header, f"{names.VERTEX}|{names.WEAK_VERTEX}") if c in others]
    keys = keys or [c for c in others if header and header[c]] or others[:1]
    key = max(keys, key=lambda c: as_mask(pc.is_in(ids, pa.array(sample[c], ids.type))).sum())
    others.remove(key)

    if side is None and options.side_column is None:
        worded = [c for c in others if all(is_side_name(x) and x.isalpha() for x in sample[c])]
        side = worded[0] if len(worded) == 1 and (not header or len(others) == 1) else None
    numeric = [c for c in others if c != side and is_value(sample[c][0])]
    if weight is None and options.weight_column is None and (not header or side is None):
        weight = numeric[0] if len(numeric) == 1 else None
        if weight is not None and set(sample[weight]) == {"0", "1"}:
            raise source.question(
                f"column {layout.label(weight)} may hold weights or sides",
                f"--weight-column {weight + 1} or --side-column {weight + 1}",
                layout.rows[0].number,
            )
    # Without a header, a spare column may be an edge's other end.
    spare = not header and not options.weight_column and set(others) - {weight, side}
    # A list of ids, perhaps with their names, only adds the vertices that have no edges.
    labels = names.named(header, f"{names.VERTEX}|{names.WEAK_VERTEX}|title")
    only_ids = options.weight_column == "none" or set(others) <= set(labels)
    if spare or (weight is None and side is None and not only_ids):
        raise source.error(
            f"it is not clear which of {shown(header or layout.rows[0].cells)} is the weight or "
            "the side: pass --weight-column (none for ids alone) or --side-column"
        )
    return key, weight, side


def _chosen(
    source: Source, layout: Layout, flag: str, choice: str | None, meaning: str
) -> int | None:
    if choice is not None:
        return None if choice == "none" else choose_column(source, layout, flag, choice)
    return only_named(source, layout.header or [], flag, meaning)


def only_named(source: Source, header: list[str], flag: str, meaning: str) -> int | None:
    """The place of the name with this meaning, if there is one. Several are a question."""
    if len(found := names.named(header, meaning)) > 1:
        listed = ", ".join(shown(header[place]) for place in found)
        raise source.error(f"pass {flag} to choose among {listed}")
    return found[0] if found else None
