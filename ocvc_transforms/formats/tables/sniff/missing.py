"""Which words in a column of ids stand for a missing value, and which are ids: NA is Namibia."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.tables.layout import Layout
from ocvc_transforms.formats.tables.sniff.evidence import is_value
from ocvc_transforms.formats.tables.source import Source
from ocvc_transforms.formats.tables.table import QUOTED
from ocvc_transforms.values.arrays import Int64s, Mask, Strings, as_mask, matches

# As R, databases, MATLAB, pandas and spreadsheets write it.
_MARKERS = ("NA", "NULL", "NaN", "\\N", "N/A", "#N/A", "<NA>", "(null)")
# These may be a name or a word too, where the other ids are spelled like them.
_WORDS = {"null": "[a-z]{3,}", "nan": "[a-z]{3,}", "None": "[A-Z][a-z]{2,}"}
MISSING_WORDS = (*_MARKERS, *_WORDS)
# Among words these may be ids, as in a table of tokens. Among numbers they cannot.
_SIGNS = ["-", "?", "."]


def quotes_its_text(source: Source, layout: Layout, columns: list[int]) -> bool:
    """Whether the first rows have all their ids in quotes, but for numbers and missing values."""
    lines = dict(source.head)
    quoted = [
        '"' in cell or f'"{cell}"' in lines[number]
        for number, cells in layout.rows
        for cell in (cells[column] for column in columns if column < len(cells))
        if cell and cell not in MISSING_WORDS and not is_value(cell)
    ]
    return bool(quoted) and all(quoted)


def without_missing(source: Source, ids: Strings, ends: Int64s, quoted: bool | None) -> Strings:
    """The distinct ids of a table, with those that stand for a missing value made empty.

    ``quoted`` says whether the file quotes its text. It is None for a typed table, which has null.
    """
    chosen = source.options.missing
    bare = ids if quoted is None else pc.replace_substring(ids, QUOTED, "")
    if chosen is not None:
        gone = _among(bare, [] if chosen == "none" else [w.strip() for w in chosen.split(",")])
    elif quoted is None:
        return ids
    else:
        gone = _among(ids, _missing_words(source, ids, ends, quoted)) | _signs_among_numbers(bare)
    if not gone.any():
        return bare
    listed = " and ".join(pc.unique(bare.filter(gone)).to_pylist())
    source.note(f"took {listed} for a missing value (--missing none makes it an id)")
    return pc.if_else(gone, pa.scalar("", ids.type), bare)


def is_missing_word(ids: Strings) -> Mask:
    return _among(ids, list(MISSING_WORDS))


def _among(ids: Strings, words: list[str]) -> Mask:
    return as_mask(pc.is_in(ids, pa.array(words, ids.type)))


def _signs_among_numbers(ids: Strings) -> Mask:
    signs = _among(ids, _SIGNS)
    if not signs.any():
        return signs
    others = ids.filter(~_among(ids, [*_SIGNS, *MISSING_WORDS, ""]))
    return signs & bool(len(others) and as_mask(pc.ascii_is_decimal(others)).all())


def _missing_words(source: Source, ids: Strings, ends: Int64s, quoted: bool) -> list[str]:
    suspect = is_missing_word(ids)
    found: list[str] = ids.filter(suspect).to_pylist()
    if quoted or not found:
        return found

    def stands_among(word: str, spelling: str) -> bool:
        """Whether most other ids of a column that holds the word are spelled so."""
        place, alike = pc.index(ids, word).as_py(), matches(ids, f"(?-i:{spelling})")
        usual = ~suspect & as_mask(pc.not_equal(ids, ""))
        for column in ends.T:
            inside = np.zeros(len(ids), bool)
            inside[column] = True
            others = inside & usual if (inside & usual).any() else usual
            if inside[place] and 2 * alike[others].sum() > others.sum():
                return True
        return False

    kept = ["NA"] if "NA" in found and stands_among("NA", "[A-Z]{2}") else []
    if kept and source.options.lasting:  # The next file's ids may tip the guess the other way.
        raise _question(source, "NA")
    if kept:
        source.note("kept NA as an id, among others of two capitals (--missing NA drops it)")
    if any(word in _MARKERS and word not in kept for word in found):
        return [word for word in found if word not in kept]
    # A program has one word for a missing value, so several are the words of a language.
    if len(found) > 1 or kept:
        return []
    if stands_among(found[0], _WORDS[found[0]]):
        raise _question(source, found[0])
    return found


def _question(source: Source, word: str) -> InputError:
    doubt = f"{word!r} may be an id or a missing value"
    return source.question(doubt, f"--missing {word} or --missing none")
