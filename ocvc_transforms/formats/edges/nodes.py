"""Ids, weights and sides for vertices that are Python objects with attributes."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np

from ocvc_transforms.engine.events import MAX_ID_BYTES
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.text import Notify
from ocvc_transforms.values.arrays import Floats, Mask, shown
from ocvc_transforms.values.sides import sides_from


def vertex_ids(nodes: list[Hashable]) -> list[str]:
    """Distinct, valid ids. Strings choose first, so that they keep their own text."""
    ids, taken = [""] * len(nodes), {""}
    for place in sorted(range(len(nodes)), key=lambda place: not isinstance(nodes[place], str)):
        node = nodes[place]
        data = str(node).encode(errors="backslashreplace")
        text = data[: MAX_ID_BYTES - 1000 if len(data) > MAX_ID_BYTES else None].decode(
            errors="ignore"
        )
        name, kind = text, type(node).__name__[:100]
        if name in taken:
            name = f"{text[:10_000]} ({kind})"
        while name in taken:
            name = f"{name[:10_200]} #{place}"
        ids[place] = name
        taken.add(name)
    return ids


def node_weights(values: dict[Any, Any]) -> Floats | None:
    with suppress(TypeError, ValueError, OverflowError):  # The usual case, without a loop.
        weights = np.fromiter(map(float, values.values()), float, len(values))
        if values and (weights >= 0).all():
            return weights
    weights = np.full(len(values), np.nan)
    for place, (node, value) in enumerate(values.items()):
        if value is not None:
            with suppress(TypeError, ValueError, OverflowError):
                weights[place] = float(value)
            if not weights[place] >= 0:
                raise InputError(
                    f"node {shown(node)}: a weight must be a number, 0 or more, not {shown(value)}"
                )
    return weights if values else None


def node_sides(values: dict[Any, Any], note: Notify) -> Mask | None:
    if not values:
        return None
    for node, value in values.items():
        if value is None:
            raise InputError(f"node {shown(node)} has no side, but others have")
    return sides_from(list(map(str, values.values())), note)
