"""Avro's container: the header, and compressed blocks between sync markers.

fastavro has a block reader, but it cannot start inside a file and it decompresses without limit.
"""

import bz2
import json
import lzma
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, NamedTuple

import cramjam
from isal import isal_zlib

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.files import describe_error

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAGIC = b"Obj\x01"
SYNC_BYTES = 16
MAX_BLOCK_BYTES = 256 << 20
MAX_BLOCK_RECORDS = 10_000_000
MAX_HEADER_BYTES = 16 << 20
_SCAN_BYTES = 1 << 16


class Header(NamedTuple):
    schema: Any
    codec: str
    sync: bytes
    size: int


class Block(NamedTuple):
    """``records`` encoded records, decompressed, from the file's bytes ``start`` to ``end``."""

    records: int
    data: bytes
    start: int
    end: int


def encode_long(value: int) -> bytes:
    """Avro's variable-length zigzag encoding.

    >>> encode_long(-65).hex()
    '8101'
    """
    rest, encoded = (value << 1) ^ (value >> 63), bytearray()
    while rest > 0x7F:
        encoded.append(rest & 0x7F | 0x80)
        rest >>= 7
    return bytes([*encoded, rest])


def read_header(file: BinaryIO, path: str) -> Header:
    """Read the header, and check that the file ends where a block does."""
    file.seek(0)
    if file.read(len(MAGIC)) != MAGIC:
        raise InputError(f"{path} is not an Avro file: it does not start as one does")
    try:
        metadata = _read_metadata(file)
        sync = _read_exactly(file, SYNC_BYTES)
        schema = json.loads(metadata[b"avro.schema"])
    except EOFError:
        raise InputError(f"{path} is cut short, inside its Avro header") from None
    except (KeyError, ValueError, RecursionError) as error:
        raise InputError(f"{path} has a damaged Avro header: {describe_error(error)}") from None
    codec = metadata.get(b"avro.codec", b"null").decode(errors="replace")
    if codec not in _DECOMPRESSORS:
        raise InputError(f"{path} uses the codec {codec[:40]!r}, not one of {', '.join(CODECS)}")
    header = Header(schema, codec, sync, file.tell())
    file.seek(-SYNC_BYTES, os.SEEK_END)
    if file.read(SYNC_BYTES) != sync:
        raise InputError(f"{path} is cut short or still being written: its last block has no end")
    return header


def read_blocks(
    file: BinaryIO, path: str, header: Header, start: int, stop: int
) -> Iterator[Block]:
    """The blocks that begin in a range of bytes, so adjacent ranges share a file out exactly."""
    position = header.size if start <= header.size else _next_block(file, header.sync, start, stop)
    file.seek(position)
    while position < stop:
        try:
            records, size = _read_long(file), _read_long(file)
            if records < 0 or size < 0:
                raise ValueError("a negative length")
            if size > MAX_BLOCK_BYTES or records > MAX_BLOCK_RECORDS:
                raise OverflowError
            stored = _read_exactly(file, size)
            if _read_exactly(file, SYNC_BYTES) != header.sync:
                raise ValueError("no sync marker after it")
            data = _DECOMPRESSORS[header.codec](stored)
            if len(data) > MAX_BLOCK_BYTES:
                raise OverflowError
        except OverflowError:
            raise InputError(
                f"{path}: the block at byte {position:,} is larger than the limit of "
                f"{MAX_BLOCK_BYTES >> 20} MiB or {MAX_BLOCK_RECORDS:,} records; "
                "unless it is damaged, write smaller blocks"
            ) from None
        except _DAMAGE as error:
            raise damaged_block(path, position, describe_error(error)) from None
        block = Block(records, data, position, file.tell())
        position = block.end
        yield block


def damaged_block(path: str, position: int, problem: str) -> InputError:
    return InputError(f"{path}: the block at byte {position:,} is damaged: {problem}")


def _next_block(file: BinaryIO, sync: bytes, start: int, stop: int) -> int:
    """The first position from ``start`` on that follows a sync marker."""
    position, window = start - SYNC_BYTES, b""
    file.seek(position)
    while position < stop and (piece := file.read(_SCAN_BYTES)):
        window = window[-SYNC_BYTES:] + piece
        position += len(piece)
        if (found := window.find(sync)) >= 0:
            return position - len(window) + found + SYNC_BYTES
    return stop


def _read_metadata(file: BinaryIO) -> dict[bytes, bytes]:
    def read_bytes() -> bytes:
        size = _read_long(file)
        if size < 0 or file.tell() + size > MAX_HEADER_BYTES:
            raise ValueError(f"a length below 0 or past the limit of {MAX_HEADER_BYTES >> 20} MiB")
        return _read_exactly(file, size)

    metadata = {}
    while count := _read_long(file):
        if count < 0:
            _read_long(file)  # A negative count is followed by the size of its entries.
        for _ in range(abs(count)):
            key = read_bytes()
            metadata[key] = read_bytes()
    return metadata


def _read_long(file: BinaryIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = _read_exactly(file, 1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return (value >> 1) ^ -(value & 1)
    raise ValueError("a number of more than 10 bytes")


def _read_exactly(file: BinaryIO, size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise EOFError("the file ends inside it")
    return data


def _streamed(decompressor: Callable[[], Any]) -> Callable[[bytes], bytes]:
    return lambda stored: decompressor().decompress(stored, MAX_BLOCK_BYTES + 1)


def _snappy(stored: bytes) -> bytes:
    body, checksum = stored[:-4], stored[-4:]
    if cramjam.snappy.decompress_raw_len(body) > MAX_BLOCK_BYTES:
        raise OverflowError
    data = bytes(cramjam.snappy.decompress_raw(body))
    if isal_zlib.crc32(data) != int.from_bytes(checksum):
        raise ValueError("a wrong checksum")
    return data


_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "null": lambda stored: stored,
    "deflate": _streamed(lambda: isal_zlib.decompressobj(-15)),
    "snappy": _snappy,
    "zstandard": _streamed(zstd.ZstdDecompressor),
    "bzip2": _streamed(bz2.BZ2Decompressor),
    "xz": _streamed(lambda: lzma.LZMADecompressor(memlimit=MAX_BLOCK_BYTES)),
}
CODECS = tuple(_DECOMPRESSORS)
_DAMAGE: tuple[Any, ...] = (  # ISA-L's stubs call its error an instance.
    EOFError,
    OSError,
    ValueError,
    isal_zlib.error,
    lzma.LZMAError,
    zstd.ZstdError,
    cramjam.DecompressionError,
)

COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "null": lambda data: data,
    "deflate": lambda data: isal_zlib.compress(data, 1, -15),
    "snappy": lambda data: (
        bytes(cramjam.snappy.compress_raw(data)) + isal_zlib.crc32(data).to_bytes(4)
    ),
    "zstandard": zstd.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
}
