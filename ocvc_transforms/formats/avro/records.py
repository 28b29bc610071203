"""Avro records of any writer schema, one at a time, for files and messages alike."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, BinaryIO
from uuid import UUID

import fastavro

from ocvc_transforms.formats.avro.types import branches_of, kind_of, without_logical_types

# What fastavro raises where the bytes do not fit the schema.
MISFITS = (ArithmeticError, EOFError, LookupError, ValueError)
_MAX_DECIMAL_BYTES = 1000
_UUID_BYTES = 16


class RecordReader:
    """Gives decimals and UUIDs as such, and times as the integers that are stored.

    No value of a logical type raises, so a field that nobody uses cannot spoil its record.
    """

    def __init__(self, schema: dict[str, Any]) -> None:
        named: dict[str, Any] = {}
        parsed: Any = fastavro.parse_schema(without_logical_types(schema), named)
        self._schema = _with_checked_indexes(parsed)
        self._converters = _converters(parsed, named)

    def read(self, data: BinaryIO) -> dict[str, Any]:
        # Text that is not UTF-8 then spoils one field, and the event still uses up its sequence.
        record: Any = fastavro.schemaless_reader(
            data, self._schema, None, handle_unicode_errors="surrogateescape"
        )
        return self.convert(record) if self._converters else record

    def convert(self, record: dict[str, Any]) -> dict[str, Any]:
        _each_field(self._converters, record)
        return record


def _with_checked_indexes(schema: Any, key: str = "") -> Any:
    """Symbols and branches by number: in fastavro's lists, the index -1 would be the last one."""
    if isinstance(schema, dict):
        return {name: _with_checked_indexes(inner, name) for name, inner in schema.items()}
    if isinstance(schema, list) and key in ("symbols", "type", "items", "values"):
        return {"type": "union"} | dict(enumerate(map(_with_checked_indexes, schema)))
    return list(map(_with_checked_indexes, schema)) if isinstance(schema, list) else schema


def _converters(record: dict[str, Any], named: dict[str, Any]) -> dict[str, Any]:
    found = {field["name"]: _converter(field["type"], named) for field in record["fields"]}
    return {name: convert for name, convert in found.items() if convert}


def _converter(schema: Any, named: dict[str, Any]) -> Callable[[Any], Any] | None:
    for branch in branches_of(schema):
        branch = named.get(branch, branch) if isinstance(branch, str) else branch
        if kind_of(branch) == "array" and (convert := _converter(branch["items"], named)):
            return partial(_each, convert)
        if kind_of(branch) == "record" and (converters := _converters(branch, named)):
            return partial(_each_field, converters)
        if isinstance(branch, dict) and kind_of(branch) in ("bytes", "fixed"):
            meaning, scale = branch.get("meaning"), branch.get("scale", 0)
            # Avro's rule for a logical type that is not valid is to ignore it.
            if meaning == "decimal" and type(scale) is int and 0 <= scale < 10**6:
                return partial(_decimal, scale)
            if branch.get("size") == _UUID_BYTES:
                return _uuid if meaning == "uuid" else _text_or_uuid
    return None


def _each(convert: Callable[[Any], Any], value: Any) -> Any:
    return list(map(convert, value)) if isinstance(value, list) else value


def _each_field(converters: dict[str, Any], value: Any) -> Any:
    for name in converters.keys() & value.keys() if isinstance(value, dict) else ():
        value[name] = converters[name](value[name])
    return value


def _decimal(scale: int, value: Any) -> Any:
    if not isinstance(value, bytes) or len(value) > _MAX_DECIMAL_BYTES:
        return value
    return Decimal(f"{int.from_bytes(value, signed=True)}E-{scale}")


def _uuid(value: Any) -> Any:
    return UUID(bytes=value) if isinstance(value, bytes) and len(value) == _UUID_BYTES else value


def _text_or_uuid(value: Any) -> Any:
    """Before Avro 1.12 a schema could not say that its 16 bytes are a UUID."""
    try:
        return value.decode() if isinstance(value, bytes) else value
    except UnicodeDecodeError:
        return _uuid(value)
