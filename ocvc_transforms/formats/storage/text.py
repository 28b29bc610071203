"""The one place that opens text: compression, encodings, line ends and their limits."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import IO, Any, NamedTuple

import numpy as np

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.files import base_name, open_binary
from ocvc_transforms.formats.storage.held import HeldFile

MAX_LINE_BYTES = 128 << 20
# Real text shrinks 3 to 30 times. Small files may expand as they like.
MAX_EXPANSION = 250
_FREE_EXPANSION_BYTES = 8 << 20
_READ_BYTES = 1 << 20

COMPRESSION_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
JSON_ARRAY = "one JSON array: save events one a line (jq -c '.[]'), or a graph as node-link JSON"
_DECOMPRESSORS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or a workbook: unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Office document: save it as CSV",
    rb".{257}ustar[ \0]": "a tar archive: unpack it",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it",
    rb"Obj\x01": "an Avro file, not text",
    rb"PAR1\x15": "a Parquet file, not text",
    rb"%PDF-": "a PDF file, not text",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it can run code",
}
# The UTF-32 marks come first: the little-endian one starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_TEXT_BYTES = b"\a\b\t\n\v\f\r\x1b" + bytes(range(0x20, 0x100))
_COLOUR = re.compile(rb"\x1b\[[\d;]*[mK]")
_COMMENT = re.compile(rb"^(%|#\s).*", re.MULTILINE)
# Western text has few accents in a row, and none of the signs that other code pages turn into.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f]{4}|[\ufffd¤¦¨¬¯¶ƒ†‡‰\xb8\u02c6\u02dc\u2039\u203a]|[a-z][À-ÞŽŠŒŸ³¹±¥£][a-zà-ÿ]"
)

Notify = Callable[[str], None]


class TextBlock(NamedTuple):
    """Whole lines in UTF-8, each ending in a line feed. Lines count from 1."""

    first_line: int
    data: bytes


def read_blocks(
    path: str, encoding: str | None = None, notify: Notify | None = None, *, lenient: bool = False
) -> Iterator[TextBlock]:
    """Read a text file, plain or compressed, about a megabyte at a time.

    A byte-order mark decides the encoding, then ``encoding``, then the bytes: UTF-8, or else
    Windows-1252 if that gives Western text, which ``notify`` is told. Any other file is an
    InputError. With ``lenient``, stray bytes are passed on, for a caller that refuses single lines.
    """
    notify = notify or (lambda note: None)
    pieces = read_bytes(path)
    head = next(pieces, b"")
    for signature, what in _NOT_TEXT.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{path} is {what}")
    encoding = _marked_encoding(head) or encoding or _declared_encoding(head)
    pieces = chain([head], pieces)
    if encoding and codecs.lookup(encoding).name != "utf-8":
        notify(f"read the text as {encoding}")
        pieces = _transcode(pieces, encoding, path)
    blocks = _whole_lines(pieces, path)
    if not lenient:
        blocks = (_without_control_bytes(block, path) for block in _uncoloured(blocks, notify))
    yield from _as_utf8(blocks, path, notify, may_guess=encoding is None, lenient=lenient)


def plain_name(path: str) -> str:
    """A file's name, without its folder and without the ending of its compression."""
    stem, dot, suffix = (name := base_name(path)).rpartition(".")
    return stem if stem and dot + suffix.lower() in COMPRESSION_SUFFIXES else name


def read_lines(
    path: str, encoding: str | None = None, notify: Notify | None = None, *, lenient: bool = False
) -> Iterator[tuple[int, bytes]]:
    """Each line's number and its UTF-8 bytes, without the line end. See ``read_blocks``."""
    for block in read_blocks(path, encoding, notify, lenient=lenient):
        yield from enumerate(block.data[:-1].split(b"\n"), block.first_line)


def read_bytes(path: str) -> Iterator[bytes]:
    """A file's bytes in pieces, decompressed if they start as gzip, bzip2 or xz do."""
    with path.open() if isinstance(path, HeldFile) else open_binary(path) as file:
        head = file.read(_READ_BYTES)
        for signature, decompressor in _DECOMPRESSORS.items():
            if re.match(signature, head):
                yield from _decompress(_Rewound(head, file), decompressor, path)
                return
        while head:
            yield head
            head = file.read(_READ_BYTES)


class _Rewound:
    """A stream with its head put back, which counts the bytes taken. Pipes cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest, self.taken = io.BytesIO(head), rest, 0

    def read(self, size: int) -> bytes:
        data = self._head.read(size)
        if len(data) < size:
            data += self._rest.read(size - len(data))
        self.taken += len(data)
        return data


def _decompress(
    source: _Rewound, decompressor: Callable[[Any], io.BufferedIOBase], path: str
) -> Iterator[bytes]:
    size = 0
    try:
        with decompressor(source) as stream:
            while piece := stream.read(_READ_BYTES):
                size += len(piece)
                if size > max(_FREE_EXPANSION_BYTES, MAX_EXPANSION * source.taken):
                    raise InputError(
                        f"{path} expands more than {MAX_EXPANSION} times, which is the limit: "
                        "unpack it first if you trust it"
                    )
                yield piece
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}") from None


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = head[0:4096:2], head[1:4096:2]
    for high, low, encoding in (odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE"):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def _declared_encoding(head: bytes) -> str | None:
    """What an XML declaration names, if it could have been written in that."""
    if not (declaration := _XML_ENCODING.match(head)):
        return None
    name = declaration[1].decode()
    try:
        return name if "<?xml".encode(name) == b"<?xml" else None
    except (LookupError, ValueError):
        return None


def _transcode(pieces: Iterable[bytes], encoding: str, path: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for piece in chain(pieces, [b""]):
        try:
            data = decoder.decode(piece, final=not piece).encode()
        except UnicodeError as error:
            line += piece.count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(
                f"{path}, line {line}: this is not {encoding}; "
                "the file is damaged or needs another --encoding"
            ) from None
        line += data.count(b"\n")
        yield data


def _whole_lines(pieces: Iterable[bytes], path: str) -> Iterator[TextBlock]:
    line, unfinished, after_return = 1, bytearray(), False
    for piece in filter(None, pieces):
        ends_in_return = piece.endswith(b"\r")
        if after_return:
            piece = piece.removeprefix(b"\n")
        after_return = ends_in_return
        if b"\r" in piece:
            piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = piece.rfind(b"\n") + 1
        if len(unfinished) + (piece.find(b"\n") if end else len(piece)) > MAX_LINE_BYTES:
            raise InputError(
                f"{path}, line {line}: longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
            )
        if end:
            data = b"".join((unfinished, memoryview(piece)[:end]))
            unfinished.clear()
            yield TextBlock(line, _without_marks(data))
            line += _count_lines(piece)
        unfinished += piece[end:]
    # DOS ends a file with Ctrl-Z.
    if last := _without_marks(bytes(unfinished)).removesuffix(b"\x1a"):
        yield TextBlock(line, last + b"\n")


def _count_lines(data: bytes) -> int:
    """As ``bytes.count``, in a fifth of the time."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _without_marks(data: bytes) -> bytes:
    """Files that were joined keep their byte-order marks, at the starts of lines."""
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    return data if data.isascii() else data.replace(b"\n" + codecs.BOM_UTF8, b"\n")


def _uncoloured(blocks: Iterable[TextBlock], notify: Notify) -> Iterator[TextBlock]:
    """Output that was saved from a terminal, or from grep --color, keeps its colour codes."""
    said = False
    for block in blocks:
        if b"\x1b" in block.data and (first := _COLOUR.search(block.data)):
            if not said:
                notify(f"dropped terminal colour codes, from line {_line_at(block, first.start())}")
            block, said = block._replace(data=_COLOUR.sub(b"", block.data)), True
        yield block


def _without_control_bytes(block: TextBlock, path: str) -> TextBlock:
    # Most text has no byte below a space but its line feeds, which is quicker to see.
    below_space = np.count_nonzero(np.frombuffer(block.data, np.uint8) < ord(" "))
    if below_space == _count_lines(block.data):
        return block
    if stray := block.data.translate(None, _TEXT_BYTES):
        line = _line_at(block, block.data.index(stray[0]))
        raise InputError(
            f"{path}, line {line}: byte {stray[0]:#04x} is not text; the file is binary or damaged"
        )
    return block


def _as_utf8(
    blocks: Iterable[TextBlock], path: str, notify: Notify, *, may_guess: bool, lenient: bool
) -> Iterator[TextBlock]:
    """The first block that is not ASCII settles the encoding for the rest. Comments do not."""
    western = False
    for block in blocks:
        if block.data.isascii():
            yield block
            continue
        bad = _first_bad_byte(block.data)
        if bad is not None and not lenient and _COMMENT.sub(b"", block.data).isascii():
            yield block._replace(data=block.data.decode(errors="backslashreplace").encode())
            continue
        if may_guess and bad is not None and block.data.decode(errors="ignore").isascii():
            western = not _NOT_WESTERN.search(block.data.decode("cp1252", "replace"))
            if western:
                start = max(block.data.rfind(b"\n", 0, bad) + 1, bad - 20)
                sample = block.data[start : bad + 20].split(b"\n")[0].decode("cp1252")
                notify(
                    f"not UTF-8, so read as Windows-1252: line {_line_at(block, bad)} has "
                    f"{sample!r} (--encoding names another code page)"
                )
        may_guess = False
        if western:
            if bad is None and not lenient:
                raise InputError(f"{path} mixes Windows-1252 and UTF-8: save it in one encoding")
            if bad is not None:
                block = block._replace(data=b"".join(_transcode([block.data], "cp1252", path)))
        elif bad is not None and not lenient:
            raise InputError(
                f"{path}, line {_line_at(block, bad)}: byte {block.data[bad]:#04x} is not UTF-8; "
                "unless the file is damaged, name its code page with --encoding"
            )
        yield block


def _first_bad_byte(data: bytes) -> int | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _line_at(block: TextBlock, offset: int) -> int:
    return block.first_line + block.data.count(b"\n", 0, offset)
