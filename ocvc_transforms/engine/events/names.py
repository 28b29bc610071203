"""Which of a record's names stands for each field of an event."""

import logging
import re
from collections.abc import Collection, Hashable, Mapping
from functools import lru_cache

from ocvc_transforms.engine.events import EVENT_FIELDS

_NAMES_SHOWN = 12
_MOST_REPORTED = 100
_reported: set[str] = set()


def match_names(
    available: Collection[str], chosen: Mapping[str, str], fix: str = "add --field {}=NAME"
) -> dict[str, str]:
    """Our names to theirs: as chosen, or else alike but for case, punctuation and "-ours".

    >>> match_names(["GraphId", "id", "neighbours", "weight"], {"vertex_id": "id", "weight": ""})
    {'graph_id': 'GraphId', 'vertex_id': 'id', 'neighbors': 'neighbours'}
    """
    names = {}
    free = [name for name in available if name not in chosen.values()]
    for ours in EVENT_FIELDS:
        wanted, candidates = (chosen[ours], available) if ours in chosen else (ours, free)
        alike = [name for name in candidates if _folded(name) == _folded(wanted)]
        if wanted and wanted in alike:
            names[ours] = wanted
        elif wanted and len(alike) > 1:
            raise ValueError(f"{listed(alike)} could each be {ours}: {fix.format(ours)}")
        elif wanted and alike:
            names[ours] = alike[0]
    return names


@lru_cache(maxsize=256)
def names_in_object(available: tuple[Hashable, ...]) -> tuple[str, ...]:
    """An object's name for each field, or ours. It logs each name that goes unused, once."""
    texts = [name for name in available if isinstance(name, str)]
    names = match_names(texts, {}, fix="keep one")
    unused = [name for name in texts if name not in names.values() and name not in _reported]
    if unused and len(_reported) < _MOST_REPORTED:
        _reported.update(unused[:_MOST_REPORTED])
        logging.getLogger("ocvc").warning(
            "These fields of events are ignored: %s. The fields that count are %s.",
            ascii(listed(unused)),
            listed(EVENT_FIELDS),
        )
    return tuple(names.get(ours, ours) for ours in EVENT_FIELDS)


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()).replace("neighbour", "neighbor")


def listed(names: Collection[str]) -> str:
    shown = [name[:40] for name in list(names)[:_NAMES_SHOWN]]
    return ", ".join(shown) + (", ..." if len(names) > _NAMES_SHOWN else "")
