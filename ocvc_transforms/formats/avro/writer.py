"""Arrow tables to an Avro file: pyruhvro encodes the columns, and ISA-L deflates them."""

import io
import json
import os
from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from typing import IO, Any, Literal

import fastavro
import pyarrow as pa
import pyruhvro

from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.avro.container import COMPRESSORS, SYNC_BYTES, encode_long

_ROWS_AT_ONCE = 1 << 16
_BLOCK_BYTES = 1 << 17


class AvroWriter:
    """Writes tables that have a schema's columns. Deflate is the codec that every reader has.

    >>> schema = {"type": "record", "name": "R", "fields": [{"name": "n", "type": "long"}]}
    >>> file = io.BytesIO()
    >>> AvroWriter(file, schema).write(pa.table({"n": [1, 2]}))
    >>> list(fastavro.reader(io.BytesIO(file.getvalue())))
    [{'n': 1}, {'n': 2}]
    """

    def __init__(self, file: IO[bytes], schema: dict[str, Any], codec: str = "deflate") -> None:
        if codec not in COMPRESSORS:
            raise OptionError(f"the codec must be one of {', '.join(COMPRESSORS)}, not {codec!r}")
        self._file, self._schema, self._compress = file, schema, COMPRESSORS[codec]
        self._sync = os.urandom(SYNC_BYTES)
        header = io.BytesIO()
        fastavro.writer(header, schema, [], codec=codec, sync_marker=self._sync)
        file.write(header.getvalue())

    def write(self, table: pa.Table) -> None:
        for batch in filter(len, table.to_batches(_ROWS_AT_ONCE)):
            pieces: list[bytes] = []
            for count, data in _blocks(encode_rows(batch, self._schema)):
                stored = self._compress(data)
                pieces += encode_long(count), encode_long(len(stored)), stored, self._sync
            self._file.write(b"".join(pieces))

    def close(self) -> None:
        """Nothing is held back. The file stays open."""


def encode_rows(batch: pa.RecordBatch, schema: dict[str, Any]) -> pa.Array:
    """The binary encoding of each row."""
    text = json.dumps(schema)
    # pyruhvro cannot encode bytes.
    if '"bytes"' not in text and os.getpid() == _first_process_to_encode():
        return pyruhvro.serialize_record_batch(batch, text, 1)[0]
    parsed, records = fastavro.parse_schema(schema), []
    for record in batch.to_pylist():
        encoded = io.BytesIO()
        fastavro.schemaless_writer(encoded, parsed, record)
        records.append(encoded.getvalue())
    return pa.array(records, pa.large_binary())


@cache
def _first_process_to_encode() -> int:
    """pyruhvro's encoder starts threads once, which a later fork would wait for in vain."""
    return os.getpid()


def _blocks(records: pa.Array) -> Iterator[tuple[int, bytes]]:
    """Encoded records lie end to end in their array, just as a block holds them."""
    _, offset_buffer, data = records.buffers()
    code: Literal["q", "i"] = "q" if pa.types.is_large_binary(records.type) else "i"
    offsets, first = memoryview(offset_buffer).cast(code), 0
    while first < len(records):
        last = bisect_left(offsets, offsets[first] + _BLOCK_BYTES, first, len(records))
        yield last - first, data[offsets[first] : offsets[last]].to_pybytes()
        first = last
