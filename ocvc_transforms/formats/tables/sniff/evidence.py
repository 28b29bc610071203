"""What the first rows of a table show about its columns."""

import re

from ocvc_transforms.formats.edges.times import is_date


def is_value(cell: str) -> bool:
    """A number in any spelling, or a date."""
    return bool(re.fullmatch(r"[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?|inf", cell)) or is_date(
        cell
    )
