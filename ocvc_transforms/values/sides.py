"""The labels of a bipartite graph's two sides."""

import unicodedata
from collections.abc import Callable

import numpy as np

from ocvc_transforms.errors import InputError
from ocvc_transforms.values.arrays import Mask, shown

_SIDE_NAMES = {
    **dict.fromkeys(("left", "l", "0", "0.0", "false", "top"), False),
    **dict.fromkeys(("right", "r", "1", "1.0", "true", "bottom"), True),
}


def is_side_name(label: str) -> bool:
    return label.casefold() in _SIDE_NAMES


def sides_from(labels: list[str], note: Callable[[str], None]) -> Mask:
    """Which labels mean RIGHT, with a note if that was a choice. InputError if there are three."""
    folded = [unicodedata.normalize("NFKC", label).strip().casefold() for label in labels]
    distinct = list(dict.fromkeys(folded))
    if all(label in _SIDE_NAMES for label in distinct):
        return np.array([_SIDE_NAMES[label] for label in folded], bool)
    if len(distinct) > 2:
        raise InputError(f"there are more than two sides: {', '.join(map(shown, distinct[:3]))}")
    left = min(distinct) if all(map(str.isdigit, distinct)) else distinct[0]
    if _SIDE_NAMES.get(left) and not left.isdigit():
        left = distinct[-1]
    note(f"side {shown(left)} is LEFT")
    return np.array([label != left for label in folded], bool)
