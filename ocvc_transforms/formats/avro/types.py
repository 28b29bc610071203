"""What a writer's schema holds, and whether it is safe to decode."""

from typing import Any

import fastavro

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.files import describe_error

_MAX_DEPTH = 64
# Nanoseconds in one unit of each logical type.
_TIME_UNITS = {
    "date": 86_400 * 10**9,
    "timestamp-millis": 10**6,
    "timestamp-micros": 10**3,
    "timestamp-nanos": 1,
}
# Kafka Connect and Debezium give a "connect.name" in place of these logical types.
_CONNECT_TIMES = {
    "io.debezium.time.Date": "date",
    "io.debezium.time.Timestamp": "timestamp-millis",
    "io.debezium.time.MicroTimestamp": "timestamp-micros",
    "io.debezium.time.NanoTimestamp": "timestamp-nanos",
    "org.apache.kafka.connect.data.Date": "date",
    "org.apache.kafka.connect.data.Timestamp": "timestamp-millis",
}


def record_schema(schema: Any, path: str) -> dict[str, Any]:
    """The writer's schema, if it is a record whose decoding is bounded by its bytes."""
    try:
        if (kind := kind_of(schema)) != "record":
            raise InputError(f"{path} holds values of type {kind}, not records of events")
        named: dict[str, Any] = {}
        parsed = fastavro.parse_schema(without_logical_types(schema), named)
        _takes_bytes(parsed, named, {}, 0)
        if len({field["name"] for field in schema["fields"]}) < len(schema["fields"]):
            raise ValueError("two fields have one name")
    except InputError:
        raise
    except Exception as error:  # fastavro meets a malformed schema with errors of any type.
        raise InputError(f"{path} has an unusable schema: {describe_error(error)}") from None
    return dict(schema)


def _takes_bytes(schema: Any, named: dict[str, Any], known: dict[str, bool], depth: int) -> bool:
    """Whether each value takes a byte or more. Refuses types with which a few bytes never end."""
    if depth > _MAX_DEPTH:
        raise ValueError(f"it is recursive, or nested more than {_MAX_DEPTH} deep")

    def check(inner: Any) -> bool:
        return _takes_bytes(inner, named, known, depth + 1)

    kind = kind_of(schema)
    if isinstance(schema, str) and kind in named:
        if kind not in known:
            known[kind] = check(named[kind])
        if not known[kind]:
            raise ValueError(f"it reuses {kind}, which holds nothing")
        return True
    if kind in ("record", "error"):
        return any([check(field["type"]) for field in schema["fields"]])  # noqa: C419 (check all)
    if kind == "array" and not check(schema["items"]):
        raise ValueError("it has an array whose items hold nothing")
    for inner in schema if kind == "union" else [schema["values"]] if kind == "map" else []:
        check(inner)
    return bool(schema["size"] > 0) if kind == "fixed" else kind != "null"


def without_logical_types(schema: Any) -> Any:
    """One date past the year 9999, or one bad decimal, would stop fastavro. The name of each is
    kept as ``meaning``.

    Defaults go too: reading needs none, and fastavro refuses some that other writers allow.
    """
    return _renamed(schema, {"default": None, "meaning": None, "logicalType": "meaning"})


def with_logical_types(schema: Any) -> Any:
    return _renamed(schema, {"meaning": "logicalType"})


def _renamed(schema: Any, names: dict[str, str | None]) -> Any:
    if isinstance(schema, list):
        return [_renamed(inner, names) for inner in schema]
    if not isinstance(schema, dict):
        return schema
    return {
        name: _renamed(inner, names)
        for key, inner in schema.items()
        if (name := names.get(key, key))
    }


def logical_types(schema: Any) -> list[tuple[str, Any]]:
    """What a fingerprint leaves out although it changes values, in the order of the fields."""
    if isinstance(schema, list):
        return [found for inner in schema for found in logical_types(inner)]
    name = str(schema.get("logicalType")) if isinstance(schema, dict) else ""
    if kind_of(schema) in ("int", "long"):
        return [("unit", (isinstance(schema, dict) and _time_unit(schema)) or 1000)]
    if kind_of(schema) in ("bytes", "fixed"):
        return [(name, schema.get("scale", 0)) if name in ("decimal", "uuid") else ("bytes", 0)]
    if not isinstance(schema, dict):
        return []
    fields = [field["type"] for field in schema.get("fields", ())]
    return logical_types([*fields, schema.get("items", "null"), schema.get("values", "null")])


def time_unit_of(schema: Any, path: str) -> int | None:
    """Nanoseconds in one unit of a time field's integers; None where the schema does not say."""
    units = {_time_unit(one) for one in branches_of(schema) if isinstance(one, dict)} - {None}
    if len(units) > 1:
        raise InputError(f"{path}: its event time is a union of two units of time; keep one")
    return units.pop() if units else None


def _time_unit(schema: dict[str, Any]) -> int | None:
    logical = schema.get("logicalType") or _CONNECT_TIMES.get(str(schema.get("connect.name")))
    return _TIME_UNITS.get(str(logical).removeprefix("local-"))


def branches_of(schema: Any) -> list[Any]:
    """The types that a value may have when it is not null."""
    options = schema if isinstance(schema, list) else [schema]
    return [option for option in options if option is not None and kind_of(option) != "null"]


def kind_of(schema: Any) -> str:
    if isinstance(schema, list):
        return "union"
    return str(schema["type"] if isinstance(schema, dict) else schema)


def is_decimal(schema: Any) -> bool:
    return isinstance(schema, dict) and schema.get("logicalType") == "decimal"
