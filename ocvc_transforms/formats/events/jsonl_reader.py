"""Events, or any rows, from JSON Lines. A line that is no object is refused alone."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from ocvc_transforms.engine.events import EVENT_FIELDS, InvalidEvent, Reason
from ocvc_transforms.engine.events.names import match_names
from ocvc_transforms.engine.events.payloads import brief
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.events.columns import TABLE_EVENTS, Refusal, events_from_columns
from ocvc_transforms.formats.events.fields import FieldMap, Shape, may_list_edges
from ocvc_transforms.formats.storage import text
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.names import TIME, named
from ocvc_transforms.formats.tables.source import HEAD_LINES
from ocvc_transforms.values.ids import column_of
from ocvc_transforms.values.missing import is_missing

_TABLE_BYTES = 16 << 20
_ARRAY_OF_OBJECTS = re.compile(rb"\[\s*(\{|$)")
_SURROGATE = re.compile("[\ud800-\udfff]")
_TIME_KEY = r'(?i)"(t|[\w@ ]*(?:time|date|ts|epoch|when|created)[\w ]*)"\s*:'
_HUGE_NUMBER = re.compile(rb"\d[eE]\+?\d{3}|\d{100}")
_ARROW_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


def field_shapes(
    path: str, chosen: Mapping[str, str], options: GraphFileOptions, notify: text.Notify
) -> dict[str, Shape] | None:
    """The keys of the first lines, and on until those that matter have come. None if blank."""
    wanted = {ours for ours in {"vertex_id", "neighbors", *chosen} if chosen.get(ours) != ""}
    shapes: dict[str, Shape] = {}
    first_problem = None
    for block in text.read_blocks(path, options.encoding, notify, lenient=True):
        for number, line in _lines(block):
            if not (shapes or first_problem) and _ARRAY_OF_OBJECTS.match(line):
                raise InputError(f"{path} is {text.JSON_ARRAY}")
            try:
                record = parse_object(line)
            except ValueError as error:
                first_problem = first_problem or f"line {number} {error}"
                continue
            for key, value in record.items():
                # Values of one key may differ from line to line. Each is judged when it is read.
                if shapes.get(key) is not Shape.LIST:
                    shapes[key] = Shape.LIST if isinstance(value, list) else Shape.NULL
        try:
            names = match_names(shapes, chosen)
        except ValueError:
            break
        if wanted <= names.keys():
            return shapes | dict.fromkeys(names.values(), Shape.NULL)
        if len(shapes) > 1 and may_list_edges(shapes, chosen, options):
            break
    if first_problem and not shapes:
        raise InputError(f"{path} is not JSON Lines, one object a line: {first_problem}")
    return shapes or None


def read_events(
    path: str, fields: FieldMap, chosen: Mapping[str, str], encoding: str | None
) -> Iterator[pa.Table]:
    """Lines need not all have the same keys, so each is matched to our fields by its own."""
    names_for = cache(lambda keys: match_names(keys, chosen))
    held: list[pa.Table] = []
    for block in text.read_blocks(path, encoding, lenient=True):
        if lines := _lines(block):
            arguments = lines, fields, names_for, path
            held.append(_by_column(block, *arguments) or _by_line(*arguments))
        if sum(map(len, held)) >= TABLE_EVENTS or sum(t.nbytes for t in held) >= _TABLE_BYTES:
            yield pa.concat_tables(held).combine_chunks()
            held = []
    if held:
        yield pa.concat_tables(held).combine_chunks()


def read_rows(
    path: str, names: list[str] | None, encoding: str | None, needs: "RowNeeds | None" = None
) -> Iterator[pa.Table]:
    """The values under the named keys. Without names, those of the first lines."""
    for block in text.read_blocks(path, encoding, lenient=True):
        lines = _lines(block)
        if not (names and needs):
            records = list(islice(_single_values(lines), HEAD_LINES))
            keys = list(dict.fromkeys(key for record in records for key in record))
        else:
            keys = list(dict.fromkeys([*names, *(_time_keys(block) if needs.may_get_time else ())]))
            table = _named_columns(block, lines, keys) if lines else None
            if table is not None and not any(_has_gaps(table[key]) for key in needs.filled):
                yield table
                continue
            records = list(_usable(path, lines, names, needs))
        if records:
            yield pa.table({key: column_of([one.get(key) for one in records]) for key in keys})


class RowNeeds(NamedTuple):
    """What each line of a table of edges must have, and where those go that do not."""

    ends: tuple[str, str]
    time: list[str]
    usual: set[str]  # The keys of the first lines that have both ends.
    may_get_time: bool  # Whether to read any key that may be a time too.
    refused: list[InvalidEvent]

    @property
    def filled(self) -> list[str]:
        return [*self.ends, *self.time[:1]]

    def new_times(self, keys: list[str]) -> list[str]:
        """The keys that may name a time, and that the first lines lack."""
        times = [keys[place] for place in named(keys, TIME)]
        return [key for key in times if self.may_get_time and key not in self.usual]

    def lack_in(self, record: dict[str, Any]) -> tuple[Reason, str] | None:
        """One end alone is a vertex, unless the other may be under another key."""
        absent = [end for end in self.ends if end not in record]
        if absent and (others := record.keys() - self.usual):
            has = brief(sorted(others))
            return Reason.MISSING_ID, f"has {has} but not {absent[0]!r}, as other lines do"
        lacking = [key for key in self.filled if is_missing(record.get(key))]
        if lacking and lacking == self.time[:1]:
            return Reason.MISSING_ORDER_KEY, f"has no time in {lacking[0]!r}, as other lines do"
        return None


_Lines = list[tuple[int, bytes]]
_NamesFor = Callable[[tuple[str, ...]], dict[str, str]]


def _by_column(
    block: text.TextBlock, lines: _Lines, fields: FieldMap, names_for: _NamesFor, path: str
) -> pa.Table | None:
    """For a block whose lines all have the keys and types of its last one."""
    try:
        sample = parse_object(lines[-1][1])
        names = names_for(tuple(sample))
        types = {key: _arrow_type(value) for key, value in sample.items()}
        for ours, theirs in names.items():
            if ours.endswith("weight") and types[theirs] == pa.int64():
                types[theirs] = pa.float64()
        table = _parse_block(block, lines, types, other_keys="error")
    except (KeyError, ValueError):
        return None
    if "vertex_id" not in names:
        return None
    columns = {ours: table[theirs].combine_chunks() for ours, theirs in names.items()}
    return events_from_columns(columns, fields, path, origin=_origin(lines, path))


def _single_values(lines: _Lines) -> Iterator[dict[str, Any]]:
    """The other keys stay, so that no third field is taken for an end that holds a list."""
    for _, line in lines:
        with suppress(ValueError):
            pairs = parse_object(line).items()
            yield {key: one if _is_single(one) else None for key, one in pairs if _is_single(key)}


def _usable(
    path: str, lines: _Lines, names: list[str], needs: RowNeeds
) -> Iterator[dict[str, Any]]:
    for number, line in lines:
        try:
            record = parse_object(line)
            for name in names:
                if not _is_single(value := record.get(name)):
                    raise ValueError(f"has {brief(value)} as {name!r}: no id and no time")
            lack = needs.lack_in(record)
        except ValueError as error:
            lack = Reason.UNDECODABLE, str(error)
        if lack:
            message = f"{path}, line {number} {lack[1]}".encode(errors="backslashreplace")
            needs.refused.append(InvalidEvent(lack[0], message.decode(), line))
        else:
            yield record


def _time_keys(block: text.TextBlock) -> list[str]:
    """The keys that may name a time. Arrow's search for one is many times faster than Python's."""
    if not pc.match_substring_regex(pa.scalar(block.data, pa.large_binary()), _TIME_KEY).as_py():
        return []
    keys = sorted({key.decode() for key in re.findall(_TIME_KEY.encode(), block.data)})
    return [keys[place] for place in named(keys, TIME)]


def _is_single(value: Any) -> bool:
    """Whether a cell of a CSV file could hold it: no list, no record and no broken text."""
    if isinstance(value, str):
        return value.isascii() or not _SURROGATE.search(value)
    return not isinstance(value, dict | list)


def _has_gaps(column: pa.ChunkedArray) -> bool:
    return bool(
        column.null_count or (column.type == pa.string() and pc.index(column, "").as_py() >= 0)
    )


def _named_columns(block: text.TextBlock, lines: _Lines, names: list[str]) -> pa.Table | None:
    """For a block whose lines all have, under these keys, the types of its last one."""
    try:
        sample = parse_object(lines[-1][1])
        if not all(_is_single(sample.get(name)) for name in names):
            return None
        block.data.decode()  # Arrow does not check the text that it skips.
        types = {name: _arrow_type(sample.get(name)) for name in names}
        return _parse_block(block, lines, types, other_keys="ignore")
    except (KeyError, ValueError):
        return None


def _parse_block(
    block: text.TextBlock, lines: _Lines, types: dict[str, pa.DataType], other_keys: str
) -> pa.Table:
    """Arrow's parser. ValueError wherever it might differ from Python's.

    Left to infer types, it would turn ids that look like dates into times.
    """
    # It does not mind line ends, and crashes on a top-level null.
    if not all(line.startswith(b"{") and line.endswith(b"}") for _, line in lines):
        raise ValueError
    table = pyarrow.json.read_json(
        pa.BufferReader(block.data),
        pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
        pyarrow.json.ParseOptions(pa.schema(types), unexpected_field_behavior=other_keys),
    )
    table.validate(full=True)
    floats = [column for column in table.columns if pa.types.is_floating(column.type)]
    # A float this large may have been a whole number with more digits, or past the range.
    if len(table) != len(lines) or any((pc.max(pc.abs(c)).as_py() or 0) >= 2**53 for c in floats):
        raise ValueError
    return table


def _arrow_type(value: object) -> pa.DataType:
    if isinstance(value, list):
        return pa.list_(_ARROW_TYPES[type(value[0])] if value else pa.string())
    return pa.string() if value is None else _ARROW_TYPES[type(value)]


def _by_line(lines: _Lines, fields: FieldMap, names_for: _NamesFor, path: str) -> pa.Table:
    columns: dict[str, list[Any]] = {name: [None] * len(lines) for name in EVENT_FIELDS}
    refused: dict[int, Refusal] = {}
    for row, (number, line) in enumerate(lines):
        try:
            record = parse_object(line)
            for ours, theirs in names_for(tuple(record)).items():
                columns[ours][row] = record[theirs]
        except ValueError as error:
            refused[row] = Reason.UNDECODABLE, f"{path}, line {number} {error}", line
    return events_from_columns(columns, fields, path, origin=_origin(lines, path), refused=refused)


def _origin(lines: _Lines, path: str) -> Callable[[int], tuple[str, bytes]]:
    return lambda row: (f"{path}, line {lines[row][0]}", lines[row][1])


def _lines(block: text.TextBlock) -> _Lines:
    numbered = enumerate(block.data.split(b"\n"), block.first_line)
    return [(number, stripped) for number, line in numbered if (stripped := line.strip())]


def parse_object(line: bytes) -> dict[str, Any]:
    """One JSON object. A ValueError says what else the bytes are."""
    try:
        record = json.loads(
            line.decode(), parse_float=_number if _HUGE_NUMBER.search(line) else None
        )
    except UnicodeDecodeError:
        raise ValueError("is not UTF-8 (--encoding names another code page)") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"is not JSON: {error.msg}, at column {error.colno}") from None
    except (ArithmeticError, RecursionError, ValueError):
        raise ValueError("is nested too deeply, or has a number of thousands of digits") from None
    if not isinstance(record, dict):
        raise ValueError("is not a JSON object")
    return record


def _number(spelled: str) -> float | Decimal:
    """As a float, 1e400 would be infinite, which as a weight has a meaning of its own."""
    return Decimal(spelled) if math.isinf(number := float(spelled)) else number
