"""The row inside a message of Kafka Connect or Debezium, and fields that are named by a path."""

from collections.abc import Mapping, Sequence
from typing import Any

from ocvc_transforms.formats.avro.types import branches_of, kind_of

Record = dict[str, Any]
# Debezium's operations that leave no row behind.
_NO_ROW = {"d": "a delete", "t": "a truncation", "m": "a message of the database"}
# What its flattening adds to a row to say so.
_MARKS = ("__deleted", "__op")
# A record with none of these keys is its own row.
ENVELOPE_KEYS = frozenset({"payload", "op", *_MARKS})
_ABSENT = object()


def layers_of(record: Record) -> list[Record]:
    """The record, then what is in ``{schema, payload}``, then in ``{before, after, op}``."""
    layers = [record]
    if record.keys() == {"schema", "payload"} and _is_row(record["payload"]):
        layers.append(record := record["payload"] or {})
    if "op" in record and record.keys() & {"before", "after"} and _is_row(record.get("after")):
        layers.append(record.get("after") or {})
    return layers


def _is_row(value: Any) -> bool:
    return value is None or isinstance(value, dict)


def removal(layers: Sequence[Record]) -> str | None:
    """What the change is called, if it leaves no row."""
    row = layers[-1]
    if str(row.get("__deleted")).lower() == "true":
        return _NO_ROW["d"]
    operation = layers[-2].get("op") if len(layers) > 1 else None
    return _NO_ROW.get(str(operation or row.get("__op")))


def row_of(layers: Sequence[Record], paths: Sequence[str]) -> Record:
    """The innermost layer, and a field for each other path that some layer has.

    >>> change = {"op": "c", "source": {"ts_ms": 5}, "after": {"call": {"from": "a"}}}
    >>> row_of(layers_of(change), ["call.from", "source.ts_ms"])
    {'call': {'from': 'a'}, 'call.from': 'a', 'source.ts_ms': 5}
    """
    row = {name: value for name, value in layers[-1].items() if name not in _MARKS}
    for path in paths:
        for layer in reversed(layers):
            if path not in row and (value := _at(layer, path)) is not _ABSENT:
                row[path] = value
    return row


def _at(value: Any, path: str) -> Any:
    for name in path.split("."):
        if value is not None:
            value = value.get(name, _ABSENT) if isinstance(value, dict) else _ABSENT
    return _ABSENT if isinstance(value, dict) else value


def avro_types(schema: Any, named: Mapping[str, Any]) -> Any:
    """A parsed schema in the shape of its records, with a union of types for each single field."""
    branches = [named.get(one, one) if isinstance(one, str) else one for one in branches_of(schema)]
    if [kind_of(one) for one in branches] != ["record"]:
        return branches
    return {field["name"]: avro_types(field["type"], named) for field in branches[0]["fields"]}


def json_types(schema: Any) -> Any:
    """The same for Connect's own schema or a JSON Schema, as far as they name a field's meaning."""
    if not isinstance(schema, dict):
        return []
    if isinstance(fields := schema.get("fields"), list):
        return {str(one.get("field")): json_types(one) for one in fields if isinstance(one, dict)}
    if isinstance(properties := schema.get("properties"), dict):
        return {name: json_types(one) for name, one in properties.items()}
    if isinstance(choices := schema.get("oneOf"), list):  # Connect's way to allow null.
        return next(filter(None, map(json_types, choices)), [])
    meaning = schema.get("name") or schema.get("title")
    return [{"type": "long", "connect.name": meaning}] if meaning else []
