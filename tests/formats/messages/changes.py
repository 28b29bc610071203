"""Change events in the forms that Debezium and Kafka Connect's converters give them."""

import io

import fastavro

from tests.formats.event_samples import record

TIMESTAMP = "io.debezium.time.Timestamp"
ROW = record(src="string", dst="string", time={"type": "long", "connect.name": TIMESTAMP})
ENVELOPE = record(
    before=["null", ROW | {"name": "Value"}],
    after=["null", "Value"],
    source=record(table="string", ts_ms="long") | {"name": "Source"},
    op="string",
) | {"name": "Envelope", "namespace": "shop.public.calls"}


def change(op, row, committed=0):
    before, after = row if op in "ud" else None, row if op != "d" else None
    source = {"table": "calls", "ts_ms": committed}
    return {"before": before, "after": after, "source": source, "op": op}


def with_schema(payload, time_name=TIMESTAMP):
    """As Connect's JSON converter writes it by default."""

    def schema(name, value):
        if isinstance(value, dict):
            fields = [schema(*item) | {"field": item[0]} for item in value.items()]
            return {"type": "struct", "fields": fields}
        return {"type": "int64", "name": time_name} if name.endswith("time") else {"type": "string"}

    return {"schema": schema("", payload), "payload": payload}


def avro(schema, value):
    """In Confluent's framing, under the schema id 1."""
    fastavro.schemaless_writer(body := io.BytesIO(), schema, value)
    return b"\0\0\0\0\1" + body.getvalue()
