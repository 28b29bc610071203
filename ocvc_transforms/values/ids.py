"""The ids of vertices and graphs, which are text."""

import math
import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.values.arrays import Mask, Origin, Strings, as_mask, counted, matches, shown
from ocvc_transforms.values.missing import MISSING, is_missing
from ocvc_transforms.values.numbers import GROUPING, NUMBER, WHICH_MARK, narrowed, to_whole

_GROUPED = rf"[1-9]\d{{0,2}}([.,{GROUPING}]\d{{3}})+"


def to_id(value: object) -> str:
    """Text stays as it is, and a whole number becomes its digits.

    >>> to_id("007"), to_id(7), to_id(7.0)
    ('007', '7', '7')
    """
    if isinstance(value, str | bytes):
        try:
            return bytes.decode(value if isinstance(value, bytes) else str.encode(value))
        except UnicodeError:
            raise ValueError("must be text in valid UTF-8") from None
    if isinstance(value, UUID):
        return str(value)
    # A large float has lost digits, and two ids may have become one.
    is_exact = not isinstance(value, np.floating | float) or math.fabs(np.spacing(value)) <= 1
    return str(to_whole(value if is_exact else None, "text or a whole number"))


def to_row_id(value: object) -> str:
    """An id in a row of a table: trimmed, with accents joined to letters. Empty if missing."""
    if type(value) is int and abs(value) < 2**63:  # The usual ids need none of the checks.
        return str(value)
    if type(value) is str and value.isascii():
        return value.strip()
    return "" if is_missing(value) else unicodedata.normalize("NFC", to_id(value).strip())


def plain_row_ids(values: pa.Array) -> Strings | None:
    """``to_row_id`` in bulk, as ``read_column`` takes it."""
    if pa.types.is_float64(values.type):
        is_exact = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 2.0**53))
        values = pc.if_else(is_exact, values, None).cast(pa.int64())
    if pa.types.is_integer(values.type):
        return values.cast(pa.large_string())
    if values.type not in (pa.string(), pa.large_string()):
        return None
    is_ascii = pc.ascii_is_printable(values)
    return pc.ascii_trim(
        pc.if_else(is_ascii, values, None) if is_ascii.false_count else values, " "
    )


def as_text(values: Any) -> Strings:
    """A typed column as a CSV file would hold it, but with null where a value is missing."""
    kind = values.type
    if isinstance(values, pa.ChunkedArray):
        return pa.chunked_array(map(as_text, values.chunks), pa.string())
    if pa.types.is_dictionary(kind):
        return as_text(values.dictionary).take(values.indices)
    if isinstance(values, pa.ExtensionArray):
        return as_text(values.storage)
    if pa.types.is_fixed_size_binary(kind) and kind.byte_width == 16:
        return pa.array([v and str(UUID(bytes=v)) for v in values.to_pylist()], pa.string())
    if pa.types.is_floating(kind):
        wide = values.cast(pa.float64())
        whole = pc.and_(pc.equal(pc.floor(wide), wide), pc.less(pc.abs(wide), 2.0**63))
        digits = pc.if_else(whole, wide, None).cast(pa.int64(), safe=False).cast(pa.string())
        return pc.coalesce(digits, pc.if_else(pc.is_nan(wide), None, values).cast(pa.string()))
    if pa.types.is_decimal(kind):
        return pc.replace_substring_regex(values.cast(pa.string()), r"\.0+$|^(0)E[-+]\d+$", r"\1")
    if pa.types.is_timestamp(kind):
        values = values.cast(pa.timestamp(kind.unit))
    try:
        return pc.utf8_trim_whitespace(values.cast(pa.string()))
    except pa.ArrowInvalid:  # Bytes that are not all text, such as hashes.
        return pa.array([_bytes_as_text(value) for value in values.to_pylist()], pa.string())


def _bytes_as_text(value: bytes | None) -> str | None:
    try:
        return None if value is None else value.decode().strip()
    except UnicodeDecodeError as error:
        return error.object.hex()


def column_of(values: list[Any]) -> pa.Array:
    """Decoded values in their own type if they share one, and else as text or bytes."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {UUID}:  # pyarrow 21 does not infer these.
        return pa.array([value and value.bytes for value in values], pa.uuid())
    if len(kinds) <= 1:
        with suppress(OverflowError, TypeError, ValueError):
            if not pa.types.is_nested((column := pa.array(values)).type):
                return column
    spelled = pa.array([None if is_missing(one) else _spelled(one) for one in values], pa.binary())
    with suppress(pa.ArrowInvalid):
        return spelled.cast(pa.string())
    return spelled


def _spelled(value: Any) -> bytes:
    if isinstance(value, bool):
        return b"true" if value else b"false"
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return value if isinstance(value, bytes) else str(value).encode(errors="surrogatepass")


def parse_ids(origin: Origin, ids: Strings, *, is_typed: bool = False) -> Strings:
    """Each id in one spelling. Where all others are numbers, NA and its like become empty.

    In text without types this undoes what saving does to numbers: 1200 as 1200.0, 1,200 or 1.2e+03.
    A lasting graph meets other files, so there an id's spelling rests on that id alone.
    """
    odd = ~as_mask(pc.ascii_is_decimal(ids))
    if not odd.any():
        return ids
    tidy = ids
    if origin.options.lasting:
        tidy = ids if is_typed else pc.replace_substring_regex(ids, r"^(-?\d+)\.0$", r"\1")
    elif (numbers := _as_numbers(origin, ids, odd, is_typed)) is not None:
        tidy = pc.replace_with_mask(ids, pa.array(odd), pa.array(numbers, ids.type))
    if (accented := ~as_mask(pc.string_is_ascii(tidy))).any():
        composed = [to_row_id(text) for text in tidy.filter(accented).to_pylist()]
        tidy = pc.replace_with_mask(tidy, pa.array(accented), pa.array(composed, ids.type))
    if tidy is not ids:
        changed = np.flatnonzero(as_mask(pc.and_(pc.not_equal(tidy, ids), pc.not_equal(tidy, ""))))
        for first in changed[:1]:
            old, new = ids[first].as_py(), shown(tidy[first])
            origin.note(f"respelled {counted(len(changed), 'id')}, such as {old!a:.60} to {new}")
    return tidy


def _as_numbers(origin: Origin, ids: Strings, odd: Mask, is_typed: bool) -> list[str] | None:
    """The ``odd`` ids in plain digits, or None unless all ids are numbers or missing."""
    others = ids.filter(odd)
    gone = MISSING if origin.options.missing is None else ""
    numeric = f"{NUMBER}|{_GROUPED}|{gone}"
    # Text ids are the common case here, and the first one shows it.
    if not matches(narrowed(others[:1]), numeric).all():
        return None
    narrow, missing = narrowed(others), matches(others, gone)
    if not matches(narrow, numeric).all() or missing.sum() == len(ids):
        return None
    if is_typed:
        return list(pc.if_else(missing, "", others).to_pylist())
    if not odd.all():
        narrow = _without_grouping(origin, narrow, missing)
    texts = pc.if_else(missing, "", narrow).to_pylist()
    return [_as_whole_number(origin, text) for text in texts]


def _without_grouping(origin: Origin, ids: Strings, missing: Mask) -> Strings:
    """For ids that stand among plain whole numbers, where 1.000 may be 1 or a thousand."""
    grouped = matches(ids, _GROUPED)
    if not grouped.any() or not (grouped | missing | matches(ids, r"-?\d+")).all():
        return ids
    if matches(ids.filter(grouped), r"\d+\.000").all() and origin.options.decimal != "comma":
        if origin.options.decimal == "point":
            return ids
        raise origin.error(f"the mark in the id {shown(ids[int(grouped.argmax())])} {WHICH_MARK}")
    return pc.replace_substring_regex(ids, f"[.,{GROUPING}]", "")


def _as_whole_number(origin: Origin, text: str) -> str:
    if whole := re.fullmatch(r"(-?\d+)\.0+", text):
        return whole[1]
    if not re.search(r"[eE]\+", text) or (number := Decimal(text)) != int(number):
        return text
    digits, lost = number.as_tuple()[1:]
    # R writes 100000 as 1e+05, but a spreadsheet's 1.23457E+11 has lost digits.
    if int(lost) > 0 and len(digits) > 2:
        raise origin.error(
            f"the id {shown(text)} was rounded when it was saved: export the ids as text"
        )
    return str(int(number))


def note_lookalikes(origin: Origin, ids: Strings) -> None:
    """Ids are text, so Bob, BOB and "Bob." are three vertices. That is often a slip."""
    ids = ids.filter(pc.invert(pc.ascii_is_decimal(ids)))
    folded = ids if as_mask(pc.string_is_ascii(ids)).all() else pc.utf8_normalize(ids, "NFKC")
    folded = pc.utf8_rtrim(pc.utf8_lower(folded), ".")
    if folded == ids:
        return
    kinds = pc.dictionary_encode(folded)
    if extra := len(ids) - len(kinds.dictionary):
        places = np.asarray(kinds.indices)
        one, other, *_ = np.flatnonzero(places == np.bincount(places).argmax())
        origin.note(
            f"kept apart {counted(extra, 'id')} that only case, width or a full stop tells from "
            f"another, such as {shown(ids[one])} and {shown(ids[other])}"
        )
