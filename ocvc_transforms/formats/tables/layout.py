"""How a table is cut, what its columns are called, and its first rows."""

import re
import shlex
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ocvc_transforms.formats.tables.rows import SPACE
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.values.arrays import counted, shown

DELIMITER_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACE: "spaces"}


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass
class Layout:
    delimiter: str
    #: The first rows of data.
    rows: list[Row] = field(default_factory=list)
    #: The first line that is read as data or as a comment.
    start: int = 1
    header: list[str] | None = None
    header_is_comment: bool = False
    #: Whether that comment has no familiar names, and so may be a mere remark.
    names_in_doubt: bool = False
    #: Whether the first row may be a header, unless its cells turn up again.
    first_row_in_doubt: bool = False
    #: The names of the last columns, if their values come from the names of folders.
    folders: list[str] = field(default_factory=list)
    #: Whether the header is the keys of a single record, so that no rows can be looked at.
    is_record: bool = False
    #: Whether the last column is a list, which runs over into further cells.
    last_spreads: bool = False

    @property
    def width(self) -> int:
        return len(self.names) if self.header else usual_width(self.rows)

    @property
    def is_headed_csv(self) -> bool:
        """Whether a mark parts the cells below a header that is no comment."""
        return self.header is not None and not self.header_is_comment and self.delimiter != SPACE

    @property
    def names(self) -> list[str]:
        """Each column's name, which is empty if it has none; no names if none has one."""
        if self.header or not self.folders:
            return (self.header or []) + self.folders
        return [""] * (usual_width(self.rows) - len(self.folders)) + self.folders

    def name(self, column: int) -> str:
        return "".join(self.names[column : column + 1])

    def as_argument(self, column: int) -> str:
        """The column for a flag in a shell: its name, or its number where the name will not do."""
        name = self.name(column)
        fits = name.isprintable() and re.fullmatch(r"[^-'][^']*", name) and name != "none"
        return shlex.quote(name) if fits and self.names.count(name) == 1 else str(column + 1)

    def label(self, column: int) -> str:
        return shown(self.name(column)) if self.name(column) else str(column + 1)


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells. Later rows win a tie, since titles come first."""
    widths = Counter(len(row.cells) for row in reversed(rows))
    return widths.most_common(1)[0][0] if rows else 0


def plain(name: str) -> str:
    """A name without its case, spaces, punctuation and bracketed unit."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name).casefold()


def choose_column(source: Source, layout: Layout, flag: str, choice: str) -> int:
    """The column that a flag names, or counts from 1."""
    header = layout.names
    for spelling in str, plain:
        found = [place for place, name in enumerate(header) if spelling(name) == spelling(choice)]
        if len(found) == 1 and spelling(choice):
            return found[0]
    width = max([layout.width, *(len(row.cells) for row in layout.rows)])
    if re.fullmatch(r"[0-9]{1,9}", choice) and 1 <= int(choice) <= width:
        return int(choice) - 1
    known = ", ".join(map(shown, header[:20])) or f"1 to {width}, without a header (see --header)"
    raise source.error(f"{flag} {shown(choice)} is not one column; the columns are {known}")


def describe(layout: Layout) -> str:
    parted = DELIMITER_NAMES.get(layout.delimiter, repr(layout.delimiter))
    return f"parted by {parted}, {'with' if layout.header else 'without'} a header"


def note_ignored(source: Source, layout: Layout, used: list[int], remark: str = "") -> None:
    filled = {column for row in layout.rows for column, cell in enumerate(row.cells) if cell}
    if unused := [c for c in range(layout.width) if c in filled and c not in used]:
        labels = ", ".join(map(layout.label, unused[:8])) + ", ..." * (len(unused) > 8)
        source.note(f"ignored {counted(len(unused), 'column')}: {labels}{remark}")
