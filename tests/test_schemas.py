import fastavro
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.formats.avro.schemas import avro_schema

RECORDS = {"events": ocvc.VertexEvent, **RECORD_TYPES}


def field(name, field_name):
    [found] = [one for one in avro_schema(name)["fields"] if one["name"] == field_name]
    return found


@pytest.mark.parametrize(("name", "record_type"), RECORDS.items())
def test_a_schema_has_its_records_fields_each_with_a_doc(name, record_type):
    schema = avro_schema(name)
    assert fastavro.parse_schema(schema)["name"] == f"ocvc.{record_type.__name__}"
    assert tuple(one["name"] for one in schema["fields"]) == record_type._fields
    assert all(one["doc"] for one in [schema, *schema["fields"]])


def test_an_events_defaults_and_symbols_are_the_schemas():
    defaults = {one["name"]: one["default"] for one in avro_schema("events")["fields"][2:]}
    assert defaults == ocvc.VertexEvent._field_defaults | {"neighbors": []}
    assert field("events", "side")["type"][1]["symbols"] == list(ocvc.Side)
    assert field("events", "kind")["type"]["symbols"] == list(ocvc.Kind)
