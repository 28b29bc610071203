"""Whether the two ends' columns hold different vertices, even where their ids are equal."""

from typing import Literal

import numpy as np
import pyarrow.compute as pc

from ocvc_transforms.formats.tables.layout import Layout
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.sniff.columns import EdgeColumns
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.formats.tables.table import Columns
from ocvc_transforms.values.arrays import as_mask, counted

#: When ids that both columns hold may be different vertices: always, or if one column has them all.
Doubt = Literal["shared", "nested"] | None


def are_two_sides(
    source: Source, layout: Layout, chosen: EdgeColumns, rows: Columns, doubt: Doubt
) -> bool:
    header = [name for column in chosen.all[:2] for name in layout.names[column : column + 1]]
    if names.state_two_id_spaces(header):
        source.note("the header gives each end an id space of its own, so those are the sides")
        return True
    sided = names.named(header, "left.*") == [0] and names.named(header, "right.*") == [1]
    is_known = sided or doubt or names.suggest_two_id_spaces(header)
    if not is_known and not names.may_be_two_id_spaces(header):
        return False
    used = np.zeros((2, len(rows.ids) + 1), bool)  # The last place takes the ends that are missing.
    used[0, rows.places[:, 0]] = used[1, rows.places[:, 1]] = True
    in_both = used[:, :-1].all(axis=0)
    shared = np.count_nonzero(in_both)
    # Two tables number their rows alike, but a word in both columns is one vertex.
    if not is_known and not as_mask(pc.ascii_is_decimal(rows.ids.filter(in_both))).all():
        return False
    if shared and (doubt != "nested" or shared == used[:, :-1].sum(axis=1).min()):
        raise source.error(
            f"columns {' and '.join(map(layout.label, chosen.all[:2]))} share "
            f"{counted(shared, 'id')}, which may be different vertices on two sides: "
            "pass --bipartite or --no-bipartite",
            rows.lines[0],
        )
    return sided
