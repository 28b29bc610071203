"""Moved."""

from ocvc_transforms.engine.events import MAX_FINITE_WEIGHT, MAX_ID_BYTES, MAX_NEIGHBORS

__all__ = ["MAX_FINITE_WEIGHT", "MAX_ID_BYTES", "MAX_NEIGHBORS"]
