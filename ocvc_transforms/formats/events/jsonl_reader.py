"""Events from JSON Lines: one object a line. A line that is no object is refused alone."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.json

from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events.names import match_names
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.events.columns import TABLE_EVENTS, Refusal, events_from_columns
from ocvc_transforms.formats.events.fields import EVENT_FIELDS, FieldMap, Shape
from ocvc_transforms.formats.storage import text

_TABLE_BYTES = 16 << 20
_ARRAY_OF_OBJECTS = re.compile(rb"\[\s*(\{|$)")
_ARROW_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


def field_shapes(
    path: str, chosen: Mapping[str, str], encoding: str | None, notify: text.Notify
) -> dict[str, Shape] | None:
    """The keys of the first lines, and on until those that matter have come. None if blank."""
    wanted = {ours for ours in {"vertex_id", "neighbors", *chosen} if chosen.get(ours) != ""}
    shapes: dict[str, Shape] = {}
    first_problem = None
    for block in text.read_blocks(path, encoding, notify, lenient=True):
        for number, line in _lines(block):
            if not (shapes or first_problem) and _ARRAY_OF_OBJECTS.match(line):
                raise InputError(f"{path} is {text.JSON_ARRAY}")
            try:
                record = _parse(line)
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
    if first_problem and not shapes:
        raise InputError(f"{path} is not JSON Lines, one object a line: {first_problem}")
    return shapes or None


def read_events(
    path: str,
    fields: FieldMap,
    chosen: Mapping[str, str],
    encoding: str | None,
    *,
    columnar: bool = True,
) -> Iterator[pa.Table]:
    """Lines need not all have the same keys, so each is matched to our fields by its own."""
    names_for = cache(lambda keys: match_names(keys, chosen))
    held: list[pa.Table] = []
    for block in text.read_blocks(path, encoding, lenient=True):
        if lines := _lines(block):
            table = _by_column(block, lines, fields, names_for, path) if columnar else None
            held.append(table if table is not None else _by_line(lines, fields, names_for, path))
        if sum(map(len, held)) >= TABLE_EVENTS or sum(t.nbytes for t in held) >= _TABLE_BYTES:
            yield pa.concat_tables(held).combine_chunks()
            held = []
    if held:
        yield pa.concat_tables(held).combine_chunks()


_Lines = list[tuple[int, bytes]]
_NamesFor = Callable[[tuple[str, ...]], dict[str, str]]


def _by_column(
    block: text.TextBlock, lines: _Lines, fields: FieldMap, names_for: _NamesFor, path: str
) -> pa.Table | None:
    """Arrow's parser, for a block whose lines all have the keys and types of its last one.

    Left to infer types, it would turn ids that look like dates into times.
    """
    # Arrow's parser does not mind line ends, and crashes on a top-level null.
    if not all(line.startswith(b"{") and line.endswith(b"}") for _, line in lines):
        return None
    try:
        sample = _parse(lines[-1][1])
        names = names_for(tuple(sample))
        types = {key: _arrow_type(value) for key, value in sample.items()}
        if "weight" in names and types[names["weight"]] == pa.int64():
            types[names["weight"]] = pa.float64()
        table = pyarrow.json.read_json(
            pa.BufferReader(block.data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
            pyarrow.json.ParseOptions(pa.schema(types), unexpected_field_behavior="error"),
        )
        table.validate(full=True)
    except (KeyError, ValueError):
        return None
    if len(table) != len(lines) or "vertex_id" not in names:
        return None
    columns = {ours: table[theirs].combine_chunks() for ours, theirs in names.items()}
    return events_from_columns(columns, fields, path, origin=_origin(lines, path))


def _arrow_type(value: object) -> pa.DataType:
    if isinstance(value, list):
        return pa.list_(_ARROW_TYPES[type(value[0])] if value else pa.string())
    return pa.string() if value is None else _ARROW_TYPES[type(value)]


def _by_line(lines: _Lines, fields: FieldMap, names_for: _NamesFor, path: str) -> pa.Table:
    columns: dict[str, list[Any]] = {name: [None] * len(lines) for name in EVENT_FIELDS}
    refused: dict[int, Refusal] = {}
    for row, (number, line) in enumerate(lines):
        try:
            record = _parse(line)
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


def _parse(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line.decode())
    except UnicodeDecodeError:
        raise ValueError("is not UTF-8 (--encoding names another code page)") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"is not JSON: {error.msg}, at column {error.colno}") from None
    except (RecursionError, ValueError):
        raise ValueError("is nested too deeply, or has a number of thousands of digits") from None
    if not isinstance(record, dict):
        raise ValueError("is not a JSON object")
    return record
