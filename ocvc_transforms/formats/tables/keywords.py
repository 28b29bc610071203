"""Messages about reading are written with flags. In Python they name keywords instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.tables.options import (
    ARRIVALS,
    DECIMAL_MARKS,
    GRAPH_FORMATS,
    GraphFileOptions,
)
from ocvc_transforms.values.dates import DATE_ORDERS

_KEYWORDS = {field.name: field.name for field in fields(GraphFileOptions)}
_KEYWORDS |= {"input_format": "format", "separate_parts": "separate_parts"}
_SWITCHES = ("bipartite", "header", "ignore_size_line", "separate_parts")
_CHOICES = "|".join(ARRIVALS + DATE_ORDERS + DECIMAL_MARKS + GRAPH_FORMATS)
_WORDS = f"none|None|NA|nan|null|NAME|ID|space|{_CHOICES}"
# In quotes, a familiar word, or any other that stands last among flags to paste.
_VALUE = rf"""'[^']*'|(\d+|{_WORDS})(?![\w.-])|(?!and |or |-)[^\s,]+(?= --| \(|$)"""
_FLAG = re.compile(
    rf"(?<![^\s(])--(?P<no>no-)?(?P<name>[a-z][a-z-]*)( (?P<value>{_VALUE}))?(?P<more>(?= --))?"
)


def in_keywords(message: str, **renamed: str) -> str:
    """The message with each reading flag as a keyword. ``renamed`` has those of another name.

    >>> in_keywords("pass --source-column 'a' --no-header", source_column="source")
    "pass source='a', header=False"
    """

    def keyword(flag: re.Match[str]) -> str:
        name, value = flag["name"].replace("-", "_"), flag["value"] or ""
        if name not in _KEYWORDS:
            return flag[0]
        if name in _SWITCHES:
            value = f"{not flag['no']} {value}".strip()
        elif value and value[0] != "'" and name != "skip_lines":
            value = repr(value)
        return f"{renamed.get(name, _KEYWORDS[name])}={value}" + "," * (flag["more"] is not None)

    message = re.sub(r"--field (\w+)=(\w*)", r"fields={'\1': '\2'}", message)
    return _FLAG.sub(keyword, message)


@contextmanager
def naming_keywords(**renamed: str) -> Iterator[None]:
    """Rewrites, by ``in_keywords``, the errors about input and options that pass through."""
    try:
        yield
    except (InputError, OptionError) as error:
        error.args = (in_keywords(str(error), **renamed),)
        raise
