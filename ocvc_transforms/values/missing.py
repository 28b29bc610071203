"""What stands for a missing value. Whether NA in a file is an id is guessed elsewhere."""

from decimal import Decimal
from typing import Any

import numpy as np

#: As R, databases and pandas write an empty cell.
NULL_WORDS = r"|na|n/a|null|none|\\N|<na>"
#: Those, and what a failed calculation leaves.
MISSING = rf"{NULL_WORDS}|nan|#n/a|#ref!|#value!|#name\?|#div/0!|#num!"


def is_null(value: Any) -> bool:
    """Whether it is None, or the NA or NaT of pandas or NumPy."""
    if isinstance(value, np.datetime64):
        return bool(np.isnat(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def is_missing(value: Any) -> bool:
    """Whether a cell of a table is empty: null, blank, or NaN as in a data frame."""
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, float | np.floating | Decimal):
        return bool(value.is_nan() if isinstance(value, Decimal) else value != value)
    return is_null(value)
