"""A table of vertices in Parquet, Avro or JSON Lines, turned into CSV so that it has its rules."""

import io
import json
import re

import pyarrow as pa
from pyarrow import csv

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.files import describe_error
from ocvc_transforms.formats.storage.held import HeldFile
from ocvc_transforms.formats.storage.text import read_bytes, read_lines
from ocvc_transforms.values.ids import as_text, column_of


def typed_table_as_csv(path: HeldFile) -> HeldFile | None:
    """None if the file is text already."""
    try:
        if (table := _typed_table(path)) is None:
            return None
        flat = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
        csv.write_csv(pa.table({name: as_text(table[name]) for name in flat}), text := io.BytesIO())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # On a damaged file these libraries raise errors of every kind.
        raise InputError(f"{path}: cannot be read: {describe_error(error)}") from None
    held = HeldFile(path)
    held.piped = text.getvalue()
    return held


def _typed_table(path: HeldFile) -> pa.Table | None:
    head = next(read_bytes(path), b"")
    if head.startswith(b"PAR1\x15"):
        from pyarrow import parquet

        return parquet.ParquetFile(path.open()).read()
    if head.startswith(b"Obj\x01"):
        import fastavro

        records = list(fastavro.reader(path.open()))
    elif re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', head):
        records = [json.loads(line) for _, line in read_lines(path) if line.strip()]
    else:
        return None
    rows = [dict(record) for record in records]  # type: ignore[arg-type]
    columns = {name: [row.get(name) for row in rows] for name in {k: 0 for r in rows for k in r}}
    return pa.table(
        {
            name: column_of(values)
            for name, values in columns.items()
            if not any(isinstance(value, list | dict) for value in values)
        }
    )
