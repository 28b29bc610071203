"""Ids, weights and sides, from the text of cells."""

import re
import unicodedata
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.tables.source import (
    Floats,
    Ints,
    Mask,
    Source,
    Strings,
    as_mask,
    counted,
    matches,
    shown,
)

NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?"
MISSING = r"|na|n/a|nan|null|none|\\N|<na>|#n/a|#ref!|#value!|#name\?|#div/0!|#num!"
_INFINITY = r"[-+]?inf(inity)?"
_GROUPING = " '\u2019\xa0\u202f"
_GROUPED = rf"[1-9]\d{{0,2}}([.,{_GROUPING}]\d{{3}})+"
_SIDE_NAMES = {
    **dict.fromkeys(("left", "l", "0", "0.0", "false", "top"), False),
    **dict.fromkeys(("right", "r", "1", "1.0", "true", "bottom"), True),
}


def parse_integers(source: Source, cells: Strings, lines: Ints, what: str) -> Ints:
    # Arrow alone would take 0x10 for 16.
    if not as_mask(pc.and_(pc.ascii_is_decimal(cells), pc.less(pc.binary_length(cells), 19))).all():
        if (bad := ~matches(cells, r"-?\d{1,18}(\.0*)?")).any():
            first = int(bad.argmax())
            raise source.error(f"{shown(cells[first])} is not {what}", lines[first])
        cells = pc.replace_substring_regex(cells, r"\.0*", "")
    return np.asarray(pc.cast(cells, pa.int64()))


def parse_numbers(
    source: Source, cells: Strings, lines: Ints, what: str, *, commas_likely: bool = False
) -> Floats:
    """Numbers with either decimal mark and any grouping of thousands; the column shows which."""
    mark = source.options.decimal
    if mark != "comma" and not commas_likely:
        try:
            return np.asarray(pc.cast(cells, pa.float64()))
        except pa.ArrowInvalid:
            pass
    text = _narrowed(cells)
    text = pc.replace_substring(pc.replace_substring(text, "\u2212", "-"), "∞", "inf")
    fits = {
        "point": matches(text, _spelling(r"\.", ",")),
        "comma": matches(text, _spelling(",", ".")),
    }
    marks = [mark] if mark else [name for name, fit in fits.items() if fit.all()]
    if len(marks) == 2 and (marked := matches(text, ".*[.,].*")).any():
        first = int(marked.argmax())
        raise source.error(
            f"the mark in {shown(cells[first])} may be a decimal mark or part thousands: "
            "pass --decimal point or --decimal comma",
            lines[first],
        )
    mark = marks[0] if marks else max(fits, key=lambda name: fits[name].sum())
    if not fits[mark].all():
        first = int(fits[mark].argmin())
        other = any(fit[first] for fit in fits.values())
        how = f" with a decimal {mark}, as the column is read (see --decimal)" if other else ""
        raise source.error(f"{shown(cells[first])} is not {what}{how}", lines[first])
    text = pc.replace_substring_regex(text, f"[{_GROUPING}{',' if mark == 'point' else '.'}]", "")
    if mark == "comma":
        source.note("read numbers with a decimal comma")
    return np.asarray(pc.cast(pc.replace_substring(text, ",", "."), pa.float64()))


def _narrowed(cells: Strings) -> Strings:
    """Full-width digits, as East Asian keyboards type them, in ASCII."""
    wide = matches(cells, r"[-+.,0-9\x{ff0b}-\x{ff19}]*[\x{ff0b}-\x{ff19}].*")
    return pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells) if wide.any() else cells


def _spelling(decimal: str, thousands: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}{_GROUPING}]\d{{3}})+)"
    return rf"[-+]?({whole}({decimal}\d*)?|{decimal}\d+)(e[-+]?\d+)?|{_INFINITY}"


def parse_weights(
    source: Source, cells: Strings, lines: Ints, *, commas_likely: bool = False
) -> Floats:
    """NaN stands for a cell that is empty, or says NA or NULL."""
    given = ~matches(cells, r"|na|n/a|null|none|\\N|<na>")
    cells, lines = cells.filter(given), lines[given]
    numbers = parse_numbers(source, cells, lines, "a weight", commas_likely=commas_likely)
    if (bad := ~(numbers >= 0)).any():
        first = int(bad.argmax())
        raise source.error(f"a weight must be 0 or more, not {shown(cells[first])}", lines[first])
    weights = np.full(len(given), np.nan)
    weights[given] = numbers
    return weights


def is_side_name(label: str) -> bool:
    return label.casefold() in _SIDE_NAMES


def sides_from(labels: list[str]) -> tuple[Mask, str | None]:
    """Which labels mean RIGHT, and a note if that was a choice. ValueError if there are three."""
    folded = [unicodedata.normalize("NFKC", label).strip().casefold() for label in labels]
    distinct = list(dict.fromkeys(folded))
    if all(label in _SIDE_NAMES for label in distinct):
        return np.array([_SIDE_NAMES[label] for label in folded], bool), None
    if len(distinct) > 2:
        raise ValueError(f"there are more than two sides: {', '.join(map(shown, distinct[:3]))}")
    left = min(distinct) if all(map(str.isdigit, distinct)) else distinct[0]
    if _SIDE_NAMES.get(left) and not left.isdigit():
        left = distinct[-1]
    return np.array([label != left for label in folded], bool), f"side {shown(left)} is LEFT"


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


def tidy_ids(source: Source, ids: Strings) -> Strings:
    """Undo what saving does to ids: 1200 as 1200.0, 1,200 or 1.2e+03, and accents stored apart.

    Where all other ids are numbers, NA and its like become empty.
    """
    odd = ~as_mask(pc.ascii_is_decimal(ids))
    if not odd.any():
        return ids
    others = ids.filter(odd)
    # Text ids are the common case here, and the first one shows it.
    gone = MISSING if source.options.missing is None else ""
    numeric = f"{NUMBER}|{_GROUPED}|{gone}"
    if matches(_narrowed(others[:1]), numeric).all() and (
        matches(narrow := _narrowed(others), numeric).all()
        and (missing := matches(others, gone)).sum() < len(ids)
    ):
        before = others.to_pylist()
        if not odd.all():
            narrow = _without_grouping(source, narrow, missing)
        after = [
            "" if is_gone else _as_whole_number(source, text)
            for text, is_gone in zip(narrow.to_pylist(), missing, strict=True)
        ]
    else:
        odd = ~as_mask(pc.string_is_ascii(ids))
        before = ids.filter(odd).to_pylist()
        after = [unicodedata.normalize("NFC", text) for text in before]
    changed = [(old, new) for old, new in zip(before, after, strict=True) if new and old != new]
    if changed:
        old, new = changed[0]
        source.note(f"respelled {counted(len(changed), 'id')}, such as {old!a:.60} to {shown(new)}")
    return pc.replace_with_mask(ids, pa.array(odd), pa.array(after, ids.type))


def _without_grouping(source: Source, ids: Strings, missing: Mask) -> Strings:
    """For ids that stand among plain whole numbers, where 1.000 may be 1 or a thousand."""
    grouped = matches(ids, _GROUPED)
    if not grouped.any() or not (grouped | missing | matches(ids, r"-?\d+")).all():
        return ids
    if matches(ids.filter(grouped), r"\d+\.000").all() and source.options.decimal != "comma":
        if source.options.decimal == "point":
            return ids
        raise source.error(
            f"the mark in the id {shown(ids[int(grouped.argmax())])} may be a decimal mark or "
            "part thousands: pass --decimal point or --decimal comma"
        )
    return pc.replace_substring_regex(ids, f"[.,{_GROUPING}]", "")


def note_lookalikes(source: Source, ids: Strings) -> None:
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
        source.note(
            f"kept apart {counted(extra, 'id')} that only case, width or a full stop tells from "
            f"another, such as {shown(ids[one])} and {shown(ids[other])}"
        )


def _as_whole_number(source: Source, text: str) -> str:
    if whole := re.fullmatch(r"(-?\d+)\.0+", text):
        return whole[1]
    if not re.search(r"[eE]\+", text) or (number := Decimal(text)) != int(number):
        return text
    digits, lost = number.as_tuple()[1:]
    # R writes 100000 as 1e+05, but a spreadsheet's 1.23457E+11 has lost digits.
    if int(lost) > 0 and len(digits) > 2:
        raise source.error(
            f"the id {shown(text)} was rounded when it was saved: export the ids as text"
        )
    return str(int(number))
