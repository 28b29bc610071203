"""A refused event as JSON, so that its owner can read it, mend it and send it again."""

import json
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from ocvc_transforms.values.dates import EPOCH


def from_micros(micros: int | None) -> datetime | int | None:
    """The time, or the number itself where it is outside the years 1 to 9999."""
    try:
        return None if micros is None else EPOCH + timedelta(microseconds=micros)
    except OverflowError:
        return micros


def to_payload(event: Mapping[str, Any]) -> bytes:
    if event.get("neighbor_weight", 1) is None:  # Few events have this field.
        event = {name: value for name, value in event.items() if name != "neighbor_weight"}
    try:
        return json.dumps(event, default=_plain).encode()
    except Exception:  # Keys that are not text, a cycle, or a value whose own methods fail.
        return json.dumps({str(name): spelled(value) for name, value in event.items()}).encode()


def spelled(value: object) -> str:
    try:
        return repr(value)
    except Exception:
        return f"<{type(value).__name__}>"


def brief(value: object) -> str:
    """A value for a message: quoted, escaped and short."""
    text = spelled(value)
    return text if len(text) <= 80 else text[:77] + "..."


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, set | frozenset):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else repr(value)
