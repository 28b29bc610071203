"""Typed views of raw memory: the one place where compiled and interpreted code differ.

Compiled modules get C pointers from ``pointers.pxd``. Run as Python, the same modules get these
memoryviews, which check every index, and refuse to let memory move while a view of it is held.
"""

from typing import TypeAlias

FloatView: TypeAlias = "memoryview[float]"
IntView: TypeAlias = "memoryview[int]"


def floats(store: bytearray) -> FloatView:
    return memoryview(store).cast("d")


def longs(store: bytearray) -> IntView:
    return memoryview(store).cast("q")


def ints(store: bytearray) -> IntView:
    return memoryview(store).cast("i")


def octets(store: bytearray) -> IntView:
    return memoryview(store)


def copy(target: IntView, to: int, source: IntView, start: int, size: int) -> None:
    target[to : to + size] = source[start : start + size]


def same(one: IntView, at: int, other: IntView, start: int, size: int) -> bool:
    return one[at : at + size] == other[start : start + size]


def hash_of(source: IntView, start: int, size: int, salt: int) -> int:
    """31 bits, which differ from the compiled ones: never store them."""
    return hash((salt, to_bytes(source, start, size))) & 0x7FFFFFFF


def to_bytes(source: IntView, start: int, size: int) -> bytes:
    return source[start : start + size].tobytes()


def utf8_size(text: str) -> int:
    """Raises TypeError for anything but text, and ValueError for a lone surrogate."""
    return len(str.encode(text))


def copy_utf8(target: IntView, to: int, text: str) -> None:
    encoded = str.encode(text)
    target[to : to + len(encoded)] = encoded


def prefetch(items: "FloatView | IntView", at: int) -> None:
    """Compiled, this starts to bring ``items[at]`` into the processor's cache."""


def add_zeros(store: bytearray, count: int) -> None:
    """Compiled, this also asks for huge pages, as NumPy does: random reads then miss less."""
    store += bytes(count)
