"""Which mark parts the cells of a line."""

import re
from collections.abc import Callable

from ocvc_transforms.formats.tables.layout import DELIMITER_NAMES
from ocvc_transforms.formats.tables.rows import COLONS, SPACE, split_line
from ocvc_transforms.formats.tables.sniff import names
from ocvc_transforms.formats.tables.source import Line, Source
from ocvc_transforms.values.arrays import shown

MAX_TITLE_ROWS = 30
# Not std::map or an IPv6 address, beside another.
_PARTED_BY_COLONS = r"\d+::[^\s,;|:]+::.*|[^\s,;|:]+(::[^\s,;|:]+)+\s*"

#: Whether a row holds the names that the reader is looking for.
Recognizer = Callable[[list[str]], bool]


def find_delimiter(source: Source, lines: list[Line], recognizes: Recognizer, tabs: bool) -> str:
    """The mark that gives a header that is recognized, or else cuts most of the later lines."""
    marks = [mark for mark in DELIMITER_NAMES if mark != SPACE and (tabs or mark != "\t")]
    lines = [line for line in lines if line.text.strip(" \t,;|")]
    for _, text in lines[:MAX_TITLE_ROWS]:
        for mark in marks:
            if mark in text and len(cells := split_line(text, mark)) > 1 and recognizes(cells):
                return mark
    # The later half is past any title.
    body = lines[len(lines) // 2 :]
    texts = [text if "{" not in text else " ".join(split_line(text, SPACE)) for _, text in body]
    if texts and all(re.fullmatch(_PARTED_BY_COLONS, text) for text in texts):
        return COLONS
    if all(re.match(r"\s*\d+\s+\d+(\s|$)", text) for text in texts):
        tabbed = tabs and all(re.match(r"\d+\t\d+(\t|$)", text) for text in texts)
        return "\t" if tabbed and texts else SPACE
    share = {mark: sum(len(split_line(text, mark)) > 1 for text in texts) for mark in marks}
    best = [mark for mark in marks if share[mark] == max(share.values()) >= len(texts) / 2]
    if not best:
        return next((mark for mark in marks if all(mark in text for text in texts)), SPACE)
    only_decimal_commas = not any(re.search(r"(?<!\d),|,(?!\d)", text) for text in texts)
    if best == [","] and all(re.fullmatch(r"[^\s,]+ +[^\s,]+ +-?\d+(,\d+)?", t) for t in texts):
        best.append(SPACE)
    elif best[0] == "\t" or (best == [";", ","] and only_decimal_commas):
        return best[0]
    if len(best) > 1:
        raise source.error(
            f"{' or '.join(DELIMITER_NAMES[mark] for mark in best)} may part the columns of "
            f"{shown(body[0].text)}: pass --delimiter",
            body[0].number,
        )
    return best[0]


def is_sif(source: Source) -> bool:
    """Whether a file named .sif is that, and no table with a header or list of plain pairs."""
    texts = [line.text for line in source.content]
    delimiter = sif_delimiter(source, any("\t" in text for text in texts))
    rows = [split_line(text, delimiter) for text in texts]
    if max(map(len, rows), default=0) < 3 or source.options.source_column or source.options.header:
        return False
    first, second, third = ({row[c] for row in rows if len(row) > 2} for c in range(3))
    if names.named_ends(rows[0]) and all(set(rows[0]).isdisjoint(row) for row in rows[1:]):
        return False
    return not first & second or bool(first & third)


def sif_delimiter(source: Source, has_tabs: bool) -> str:
    """The delimiter of SIF. With a tab anywhere in the file, spaces belong to names."""
    texts = [line.text for line in source.content]
    if source.delimiter or has_tabs:
        return source.delimiter or "\t"
    for mark in ";,":  # Saved from a spreadsheet.
        if 2 * sum(text.count(mark) > 1 > text.count(" ") - 1 for text in texts) > len(texts):
            return mark
    return SPACE


def adjacency_delimiter(source: Source, lines: list[str]) -> str:
    """Commas or semicolons part lists of neighbours only where no space could."""
    if source.delimiter or any(re.search(r"(?<![,;])\s", line) for line in lines):
        return source.delimiter or SPACE
    return next((mark for mark in ",;" if any(mark in line for line in lines)), SPACE)
