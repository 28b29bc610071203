"""Several byte strings as one, for the shuffle and for stored state."""

import struct
from collections.abc import Sequence


def pack(parts: Sequence[bytes | bytearray]) -> bytes:
    return b"".join([struct.pack(f"<B{len(parts)}Q", len(parts), *map(len, parts)), *parts])


def unpack(data: bytes | memoryview) -> list[memoryview]:
    view = memoryview(data)
    start = 1 + 8 * view[0]
    parts = []
    for size in struct.unpack_from(f"<{view[0]}Q", view, 1):
        parts.append(view[start : start + size])
        start += size
    if start != len(view):
        raise ValueError(f"packed data holds {len(view)} bytes, but its header says {start}")
    return parts
