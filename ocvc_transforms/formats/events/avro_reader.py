"""Events from Avro files of any writer schema."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from ocvc_transforms.formats.avro import container
from ocvc_transforms.formats.avro.reader import BlockDecoder, group_blocks
from ocvc_transforms.formats.avro.types import branches_of, kind_of, record_schema
from ocvc_transforms.formats.events.columns import events_from_columns
from ocvc_transforms.formats.events.fields import FieldMap, Shape
from ocvc_transforms.formats.storage.files import open_binary


def field_shapes(path: str) -> dict[str, Shape]:
    """Check a file's header and end, and tell what each of its fields holds."""
    with open_binary(path) as file:
        schema = record_schema(container.read_header(file, path).schema, path)
    return {field["name"]: shape_of(field["type"]) for field in schema["fields"]}


def read_events(
    path: str, fields: FieldMap, start: int, stop: int, *, columnar: bool = True
) -> Iterator[pa.Table]:
    """The events in the blocks that begin in a range of bytes."""
    with open_binary(path) as file:
        header = container.read_header(file, path)
        decoder = BlockDecoder(record_schema(header.schema, path), fields.names, path)
        for blocks in group_blocks(container.read_blocks(file, path, header, start, stop)):
            columns = decoder.by_column(blocks) if columnar else None
            columns = columns or decoder.by_record(blocks)
            yield events_from_columns(columns, fields, path, decoder.time_unit)


def shape_of(schema: Any) -> Shape:
    kinds = {kind_of(branch) for branch in branches_of(schema)}
    if not kinds:
        return Shape.NULL
    if "array" in kinds:
        return Shape.LIST
    return Shape.NESTED if kinds <= {"record", "map"} else Shape.VALUE
