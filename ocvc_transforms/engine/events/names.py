"""Which of a record's names stands for each field of an event."""

import re
from collections.abc import Collection, Mapping

from ocvc_transforms.engine.events import VertexEvent

_NAMES_SHOWN = 12


def match_names(available: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """Our names to theirs: as chosen, or else alike but for case, punctuation and "-ours".

    >>> match_names(["GraphId", "id", "neighbours", "weight"], {"vertex_id": "id", "weight": ""})
    {'graph_id': 'GraphId', 'vertex_id': 'id', 'neighbors': 'neighbours'}
    """
    names = {}
    free = [name for name in available if name not in chosen.values()]
    for ours in VertexEvent._fields:
        wanted, candidates = (chosen[ours], available) if ours in chosen else (ours, free)
        alike = [name for name in candidates if _folded(name) == _folded(wanted)]
        if wanted and wanted in alike:
            names[ours] = wanted
        elif wanted and len(alike) > 1:
            raise ValueError(f"{listed(alike)} could each be {ours}: add --field {ours}=NAME")
        elif wanted and alike:
            names[ours] = alike[0]
    return names


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()).replace("neighbours", "neighbors")


def listed(names: Collection[str]) -> str:
    shown = [name[:40] for name in list(names)[:_NAMES_SHOWN]]
    return ", ".join(shown) + (", ..." if len(names) > _NAMES_SHOWN else "")
