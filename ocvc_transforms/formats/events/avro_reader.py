"""Events, or any rows, from Avro files of any writer schema."""

import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from ocvc_transforms.formats.avro import container
from ocvc_transforms.formats.avro.reader import BlockDecoder, group_blocks
from ocvc_transforms.formats.avro.types import branches_of, kind_of, record_schema, time_unit_of
from ocvc_transforms.formats.events.columns import events_from_columns
from ocvc_transforms.formats.events.fields import FieldMap, Shape
from ocvc_transforms.formats.storage.files import open_binary
from ocvc_transforms.values.ids import column_of

_TIME_UNITS = {10**6: "ms", 10**3: "us", 1: "ns"}


def field_shapes(path: str) -> dict[str, Shape]:
    """Check a file's header and end, and tell what each of its fields holds."""
    with open_binary(path) as file:
        schema = record_schema(container.read_header(file, path).schema, path)
    return {field["name"]: shape_of(field["type"]) for field in schema["fields"]}


def read_events(path: str, fields: FieldMap, start: int, stop: int) -> Iterator[pa.Table]:
    """The events in the blocks that begin in a range of bytes."""
    with open_binary(path) as file:
        header = container.read_header(file, path)
        decoder = BlockDecoder(record_schema(header.schema, path), fields.names, path)
        for blocks in group_blocks(container.read_blocks(file, path, header, start, stop)):
            columns = decoder.by_column(blocks) or decoder.by_record(blocks)
            yield events_from_columns(columns, fields, path, decoder.time_unit)


def read_rows(path: str, names: list[str] | None) -> Iterator[pa.Table]:
    """Those of the named fields that the file has. Without names, all that hold single values."""
    with open_binary(path) as file:
        header = container.read_header(file, path)
        schema = record_schema(header.schema, path)
        units = {
            field["name"]: _time_unit(field["type"], path, is_needed=bool(names))
            for field in schema["fields"]
            if shape_of(field["type"]) in (Shape.VALUE, Shape.NULL)
            and (names is None or field["name"] in names)
        }
        decoder = BlockDecoder(schema, {name: name for name in units}, path)
        stored = container.read_blocks(file, path, header, 0, file.seek(0, os.SEEK_END))
        # A sample needs the first block only.
        for blocks in group_blocks(stored) if names else ([b] for b in stored if b.records):
            columns = decoder.by_column(blocks) or decoder.by_record(blocks)
            yield pa.table({name: _typed(columns[name], unit) for name, unit in units.items()})
        if names is None:
            yield pa.table(dict.fromkeys(units, pa.nulls(0)))


def _time_unit(schema: Any, path: str, *, is_needed: bool) -> int | None:
    """A union of two units is refused only in a field that is read."""
    return time_unit_of(schema if is_needed else branches_of(schema)[:1], path)


def _typed(values: Any, time_unit: int | None) -> pa.Array:
    column = column_of(values) if isinstance(values, list) else values
    if time_unit is None or not pa.types.is_integer(column.type):
        return column
    if time_unit in _TIME_UNITS:
        return column.cast(pa.timestamp(_TIME_UNITS[time_unit], "UTC"))
    return column.cast(pa.int32(), safe=False).cast(pa.date32())


def shape_of(schema: Any) -> Shape:
    kinds = {kind_of(branch) for branch in branches_of(schema)}
    if not kinds:
        return Shape.NULL
    if "array" in kinds:
        return Shape.LIST
    return Shape.NESTED if kinds <= {"record", "map"} else Shape.VALUE
