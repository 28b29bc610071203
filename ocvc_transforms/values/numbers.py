"""Whole numbers and weights."""

import math
import re
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.values.arrays import Floats, Int64s, Origin, Strings, as_mask, matches, shown
from ocvc_transforms.values.missing import NULL_WORDS, is_missing

MAX_FINITE_WEIGHT = 1e290  # Sums of billions of such weights stay finite.
NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?"
INTEGER = re.compile(r"\s*[+-]?[0-9]{1,19}\s*")
#: What may part thousands, beside a point or a comma.
GROUPING = " '\u2019\xa0\u202f"
WHICH_MARK = "may be a decimal mark or part thousands: pass --decimal point or --decimal comma"
_Number = TypeVar("_Number", int, float)
_INFINITY = r"[-+]?inf(inity)?"


def is_number(value: object) -> bool:
    """Whether it is a number of any type, which True and a duration are not."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)


def to_whole(value: Any, wanted: str) -> int:
    if is_number(value) and isinstance(value, Integral):
        return int(value)
    # The bound keeps out NaN, infinity, and exponents that would take hours to spell.
    if is_number(value) and abs(float(value)) < 1e100 and value == int(value):
        return int(value)
    raise ValueError(f"must be {wanted}")


def in_64_bits(number: _Number) -> _Number:
    if not -(2**63) <= number < 2**63:
        raise ValueError("must be within the range of 64 bits")
    return number


def to_weight(value: Any) -> float:
    """A number, or text such as ``"2.5"`` and ``"Infinity"``."""
    try:
        if not (is_number(value) or isinstance(value, str)):
            raise ValueError
        number = float(value)
        if math.isinf(number) and "inf" not in str(value).lower():
            raise OverflowError
    except OverflowError:
        raise ValueError(f"must be at most {MAX_FINITE_WEIGHT:g}, or else Infinity") from None
    except ValueError:
        raise ValueError("must be a number, with a decimal point and no separators") from None
    return number


def to_row_weight(value: Any) -> float:
    """A weight in a row of a table, or NaN if the cell is empty."""
    if type(value) in (int, float) and 0 <= value <= MAX_FINITE_WEIGHT:  # The usual case.
        return float(value)
    if is_missing(value) or (isinstance(value, str) and re.fullmatch(NULL_WORDS, value, re.I)):
        return math.nan
    if not (weight := to_weight(value)) >= 0:
        raise ValueError("must be 0 or more")
    return weight


def plain_row_weights(values: pa.Array) -> pa.Array | None:
    """``to_row_weight`` in bulk, as ``read_column`` takes it."""
    if not (pa.types.is_integer(values.type) or pa.types.is_floating(values.type)):
        return None
    weights = values.cast(pa.float64())
    return pc.if_else(pc.less(weights, 0), None, weights)


def parse_integers(origin: Origin, cells: Strings, lines: Int64s, what: str) -> Int64s:
    # Arrow alone would take 0x10 for 16.
    if not as_mask(pc.and_(pc.ascii_is_decimal(cells), pc.less(pc.binary_length(cells), 19))).all():
        origin.refuse(~matches(cells, r"-?\d{1,18}(\.0*)?"), lines, f"{{}} is not {what}", cells)
        cells = pc.replace_substring_regex(cells, r"\.0*", "")
    return np.asarray(pc.cast(cells, pa.int64()))


def parse_numbers(
    origin: Origin, cells: Strings, lines: Int64s, what: str, *, commas_likely: bool = False
) -> Floats:
    """Numbers with either decimal mark and any grouping of thousands; the column shows which."""
    mark = origin.options.decimal
    if mark != "comma" and not commas_likely:
        try:
            return np.asarray(pc.cast(cells, pa.float64()))
        except pa.ArrowInvalid:
            pass
    text = narrowed(cells)
    text = pc.replace_substring(pc.replace_substring(text, "\u2212", "-"), "∞", "inf")
    fits = {
        "point": matches(text, _spelling(r"\.", ",")),
        "comma": matches(text, _spelling(",", ".")),
    }
    marks = [mark] if mark else [name for name, fit in fits.items() if fit.all()]
    if len(marks) == 2:
        origin.refuse(matches(text, ".*[.,].*"), lines, f"the mark in {{}} {WHICH_MARK}", cells)
    mark = marks[0] if marks else max(fits, key=lambda name: fits[name].sum())
    if not fits[mark].all():
        first = int(fits[mark].argmin())
        other = any(fit[first] for fit in fits.values())
        how = f" with a decimal {mark}, as the column is read (see --decimal)" if other else ""
        raise origin.error(f"{shown(cells[first])} is not {what}{how}", lines[first])
    text = pc.replace_substring_regex(text, f"[{GROUPING}{',' if mark == 'point' else '.'}]", "")
    if mark == "comma":
        origin.note("read numbers with a decimal comma")
    return np.asarray(pc.cast(pc.replace_substring(text, ",", "."), pa.float64()))


def narrowed(cells: Strings) -> Strings:
    """Full-width digits, as East Asian keyboards type them, in ASCII."""
    wide = matches(cells, r"[-+.,0-9\x{ff0b}-\x{ff19}]*[\x{ff0b}-\x{ff19}].*")
    return pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells) if wide.any() else cells


def _spelling(decimal: str, thousands: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}{GROUPING}]\d{{3}})+)"
    return rf"[-+]?({whole}({decimal}\d*)?|{decimal}\d+)(e[-+]?\d+)?|{_INFINITY}"


def parse_weights(
    origin: Origin, cells: Strings, lines: Int64s, *, commas_likely: bool = False
) -> Floats:
    """NaN stands for a cell that is empty, or says NA or NULL."""
    given = ~matches(cells, NULL_WORDS)
    cells, lines = cells.filter(given), lines[given]
    numbers = parse_numbers(origin, cells, lines, "a weight", commas_likely=commas_likely)
    origin.refuse(~(numbers >= 0), lines, "a weight must be 0 or more, not {}", cells)
    weights = np.full(len(given), np.nan)
    weights[given] = numbers
    return weights
