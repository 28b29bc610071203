"""Avro blocks of any writer schema, as columns.

pyruhvro decodes whole blocks into columns. fastavro, a record at a time, takes the schemas that
pyruhvro lacks and any block that it does not decode cleanly, so fastavro has the last word.
"""

import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from operator import gt
from typing import Any, BinaryIO

import pyarrow as pa
import pyruhvro

from ocvc_transforms.formats.avro import container
from ocvc_transforms.formats.avro.container import Block, damaged_block, encode_long
from ocvc_transforms.formats.avro.records import MISFITS, RecordReader
from ocvc_transforms.formats.avro.types import (
    branches_of,
    is_decimal,
    kind_of,
    record_schema,
    time_unit_of,
)

_GROUP_RECORDS = 65_536
_GROUP_BYTES = 16 << 20
_MAX_NULLABLE_WIDTH = 32
# pyruhvro would cut an overlong int short, and has no bytes. Each is encoded as its stand-in is.
_COLUMNAR_PRIMITIVES = {
    "string": "string",
    "bytes": "string",
    "int": "long",
    "long": "long",
    "enum": "long",
    "float": "float",
    "double": "double",
    "boolean": "boolean",
}


def read_columns(file: BinaryIO, path: str, names: Iterable[str]) -> Iterator[dict[str, Any]]:
    """Some fields of every record, as stored. KeyError if the schema lacks one."""
    header = container.read_header(file, path)
    decoder = BlockDecoder(record_schema(header.schema, path), {name: name for name in names}, path)
    size = file.seek(0, os.SEEK_END)
    for blocks in group_blocks(container.read_blocks(file, path, header, 0, size)):
        yield decoder.by_column(blocks) or decoder.by_record(blocks)


def group_blocks(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    group: list[Block] = []
    records = size = 0
    for block in blocks:
        if block.records or block.data:
            group.append(block)
        records, size = records + block.records, size + len(block.data)
        if records >= _GROUP_RECORDS or size >= _GROUP_BYTES:
            yield group
            group, records, size = [], 0, 0
    if group:
        yield group


class BlockDecoder:
    """Decodes blocks into the columns that ``names`` asks for, with times left as integers."""

    def __init__(self, schema: dict[str, Any], names: Mapping[str, str], path: str) -> None:
        self._names, self._path = names, path
        self._types = {field["name"]: field["type"] for field in schema["fields"]}
        self._reader = RecordReader(schema)
        self.time_unit = time_unit_of(self._types.get(names.get("event_time")), path)
        # pyruhvro decodes one record a message, so a block is posed as a record with an array.
        # It ignores bytes left over; the mark after the array shows that there were none.
        self._mark = os.urandom(8).hex()
        self._block_schema: str | None = None
        try:
            rows = {"type": "array", "items": _columnar_type(schema, "R")}
        except NotImplementedError:
            return
        self._block_schema = json.dumps(_record("Block", [rows, "string"]))

    def by_column(self, blocks: list[Block]) -> dict[str, Any] | None:
        """None where the schema or these bytes need fastavro."""
        return self.runs_by_column([b.records for b in blocks], [b.data for b in blocks])

    def runs_by_column(self, counts: list[int], runs: list[bytes]) -> dict[str, Any] | None:
        """The same for runs of so many records each, such as messages of one."""
        if self._block_schema is None or 0 in counts or any(map(gt, counts, map(len, runs))):
            return None
        starts = {count: encode_long(count) for count in set(counts)}
        end = b"\0" + encode_long(len(self._mark)) + self._mark.encode()
        messages = [b"".join((starts[n], run, end)) for n, run in zip(counts, runs, strict=True)]
        try:
            rows, marks = pyruhvro.deserialize_array(messages, self._block_schema).columns
            if marks != pa.repeat(self._mark, len(runs)):
                return None
            if rows.value_lengths() != pa.array(counts, pa.int32()):
                return None
            decoded = dict(zip(self._types, rows.flatten().flatten(), strict=True))
            return {
                ours: _restored(decoded[theirs], self._types[theirs])
                for ours, theirs in self._names.items()
            }
        except (ValueError, IndexError, NotImplementedError):
            return None

    def by_record(self, blocks: list[Block]) -> dict[str, Any]:
        records: list[Any] = []
        for block in blocks:
            data = io.BytesIO(block.data)
            try:
                records += [self._reader.read(data) for _ in range(block.records)]
            except MISFITS:
                raise damaged_block(self._path, block.start, "it does not fit the schema") from None
            if data.read(1):
                raise damaged_block(self._path, block.start, "bytes follow its last record")
        return {ours: [record[name] for record in records] for ours, name in self._names.items()}


def _restored(column: pa.Array, schema: Any) -> pa.Array:
    """Undo what ``_columnar_type`` did to a field that events use."""
    schema = branches_of(schema)[0]
    if kind_of(schema) == "enum":
        return pa.array(schema["symbols"], pa.string()).take(column)
    if kind_of(schema) == "bytes" and not is_decimal(schema):
        return column.view(pa.binary())
    item = branches_of(schema["items"])[0] if kind_of(schema) == "array" else schema
    if kind_of(item) in ("array", "bytes", "enum", "map", "record"):
        raise NotImplementedError
    column.validate(full=True)  # pyruhvro does not check that text is UTF-8.
    return column


def _columnar_type(schema: Any, name: str) -> Any:
    """A type of the same encoding, within the part of Avro that pyruhvro decodes safely."""
    kind = kind_of(schema)
    if kind in _COLUMNAR_PRIMITIVES:
        return _COLUMNAR_PRIMITIVES[kind]
    if kind == "union" and len(schema) == 2 and len(branches_of(schema)) == 1:
        inner = _columnar_type(branches_of(schema)[0], name)
        if _width(inner) <= _MAX_NULLABLE_WIDTH:
            return ["null" if kind_of(one) == "null" else inner for one in schema]
    if kind == "array":
        return {"type": "array", "items": _columnar_type(schema["items"], name)}
    if kind == "map":
        entry = _record(name, ["string", _columnar_type(schema["values"], f"{name}_1")])
        return {"type": "array", "items": entry}
    if kind == "record" and schema["fields"]:
        fields = enumerate(schema["fields"])
        return _record(name, [_columnar_type(field["type"], f"{name}_{i}") for i, field in fields])
    raise NotImplementedError


def _width(schema: Any) -> int:
    """How many columns get a null for the one byte that says that a value is null."""
    schema = branches_of(schema)[0]
    return sum(_width(f["type"]) for f in schema["fields"]) if kind_of(schema) == "record" else 1


def _record(name: str, types: list[Any]) -> dict[str, Any]:
    fields = [{"name": f"f{i}", "type": field_type} for i, field_type in enumerate(types)]
    return {"type": "record", "name": name, "fields": fields}
