"""One output's table to a file and back, as Avro, JSON Lines, Parquet or CSV."""

import base64
import json
from collections.abc import Callable
from typing import Any, BinaryIO, Protocol

import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.outputs.chunks import OUTPUT_TABLES
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.avro.reader import read_columns
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.formats.avro.writer import AvroWriter

RESULT_FORMATS = ("avro", "jsonl", "parquet", "csv")

# What makes a spreadsheet run a cell: = + - @ and their full-width forms, perhaps after blanks
# or invisible characters.
# A leading apostrophe gets one too, so that taking one off always gives the text back.
_FORMULA_START = r"^([=+\-@'\pZ\p{Cc}\p{Cf}\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"
_ROWS_AT_ONCE = 1 << 16
_BYTES_AT_ONCE = 4 << 20


class TableWriter(Protocol):
    def write(self, table: pa.Table) -> None: ...

    def close(self) -> None:
        """Finish the format. The file stays open."""


def check_format(format: str) -> None:
    if format not in RESULT_FORMATS:
        raise OptionError(f"--format must be one of {', '.join(RESULT_FORMATS)}, not {format!r}")


def open_writer(file: BinaryIO, output: str, format: str = "avro") -> TableWriter:
    """A writer of an output's tables. Closed at once, it leaves a valid file without records.

    >>> import io
    >>> open_writer(file := io.BytesIO(), "matching", "csv").close()
    >>> file.getvalue()
    b'graph_id,sequence,vertex_id,neighbor_id,amount,position\\n'
    """
    check_format(format)
    if format == "avro":
        return AvroWriter(file, avro_schema(output))
    if format == "parquet":
        return _ParquetWriter(file, OUTPUT_TABLES[output])
    if format == "csv":
        file.write(",".join(OUTPUT_TABLES[output].names).encode() + b"\n")
    return _LineWriter(file, _csv_lines if format == "csv" else _json_lines)


def read_table(file: BinaryIO, path: str, output: str, format: str) -> pa.Table:
    """What ``open_writer`` wrote. Damage raises ValueError, KeyError or one of Arrow's errors."""
    schema = OUTPUT_TABLES[output]
    if format == "avro":
        tables = [
            pa.table(columns, schema=schema) for columns in read_columns(file, path, schema.names)
        ]
        return pa.concat_tables([schema.empty_table(), *tables])
    if format == "parquet":
        import pyarrow.parquet as pq

        return pq.ParquetFile(file).read(use_threads=False).select(schema.names).cast(schema)
    return _read_csv(file, schema) if format == "csv" else _read_json_lines(file, schema)


class _ParquetWriter:
    def __init__(self, file: BinaryIO, schema: pa.Schema) -> None:
        import pyarrow.parquet as pq

        self._schema = schema
        self._writer = pq.ParquetWriter(file, schema, use_dictionary=["graph_id"])

    def write(self, table: pa.Table) -> None:
        self._writer.write_table(table.cast(self._schema))

    def close(self) -> None:
        self._writer.close()


class _LineWriter:
    def __init__(self, file: BinaryIO, to_lines: Callable[[pa.RecordBatch], pa.Array]) -> None:
        self._file, self._to_lines = file, to_lines

    def write(self, table: pa.Table) -> None:
        for batch in table.to_batches(_ROWS_AT_ONCE):
            self._file.write(b"".join(self._to_lines(batch).cast(pa.binary()).to_pylist()))

    def close(self) -> None:
        pass


def _json_lines(batch: pa.RecordBatch) -> pa.Array:
    pieces: list[pa.Array | str] = []
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        pieces += [("," if pieces else "{") + f'"{name}":', _json_values(column).fill_null("null")]
    return _joined(*pieces, "}\n")


def _json_values(column: pa.Array) -> pa.Array:
    if pa.types.is_list(column.type):
        offsets = pc.subtract(column.offsets, column.offsets[0])
        items = pa.ListArray.from_arrays(offsets, _json_values(column.flatten()))
        return _joined("[", pc.binary_join(items, ","), "]")
    text = _as_text(column)
    if pa.types.is_floating(column.type):
        # JSON has no infinity. Spark and BigQuery read it from this string.
        return pc.if_else(pc.is_finite(column), text, _joined('"', text, '"'))
    if pa.types.is_integer(column.type):
        return text
    # Past the ASCII controls come what Python's splitlines also takes for line ends.
    if pc.any(pc.match_substring_regex(text, r'["\\\x00-\x1f\x{85}\x{2028}\x{2029}]')).as_py():
        return _mapped(text, json.dumps, pa.string())
    return _joined('"', text, '"')


def _csv_lines(batch: pa.RecordBatch) -> pa.Array:
    """Text is always quoted, so that only null is an empty cell."""
    cells = []
    for column in batch.columns:
        cell = _json_values(column) if pa.types.is_list(column.type) else _as_text(column)
        if not _is_number(column.type):
            cell = pc.replace_substring_regex(cell, _FORMULA_START, r"'\1", max_replacements=1)
            cell = _joined('"', pc.replace_substring(cell, '"', '""'), '"')
        cells.append(cell.fill_null(""))
    return _joined(pc.binary_join_element_wise(*cells, ","), "\n")


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_binary(column.type):
        return _mapped(column, lambda data: base64.b64encode(data).decode(), pa.string())
    text = column.cast(pa.string())
    if pa.types.is_floating(column.type):
        # With a point, so that readers that guess types never take the column for integers.
        text = pc.if_else(pc.ascii_is_decimal(text), _joined(text, ".0"), text)
        if pc.any(pc.is_inf(column)).as_py():
            text = pc.replace_substring(text, "inf", "Infinity")
    return text


def _read_csv(file: BinaryIO, schema: pa.Schema) -> pa.Table:
    import pyarrow.csv as csv

    data = file.read()
    types = {field.name: field.type if _is_number(field.type) else pa.string() for field in schema}
    table = csv.read_csv(
        pa.BufferReader(data),
        # A row must fit in one block, and may list millions of vertices.
        csv.ReadOptions(use_threads=False, block_size=min(len(data) + 1, 1 << 30)),
        csv.ParseOptions(newlines_in_values=True),
        csv.ConvertOptions(
            column_types=types,
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    columns = []
    for field in schema:
        column = table[field.name]
        if not _is_number(field.type):
            column = pc.replace_substring_regex(column, "^'", "", max_replacements=1)
        if pa.types.is_list(field.type):
            column = _mapped(column, json.loads, field.type)
        elif pa.types.is_binary(field.type):
            column = _mapped(column, base64.b64decode, field.type)
        columns.append(column)
    return pa.table(columns, schema=schema)


def _read_json_lines(file: BinaryIO, schema: pa.Schema) -> pa.Table:
    tables = [schema.empty_table()]
    while data := (file.read(_BYTES_AT_ONCE) + file.readline()).strip():
        table = _json_by_column(data, schema)
        tables.append(_json_by_record(data, schema) if table is None else table)
    return pa.concat_tables(tables)


def _json_by_column(data: bytes, schema: pa.Schema) -> pa.Table | None:
    """None for bytes, for infinity, which is text among numbers, and for anything amiss."""
    import pyarrow.json

    if pa.binary() in schema.types:
        return None
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.json.ParseOptions(schema, unexpected_field_behavior="error"),
        ).cast(schema)
        table.validate(full=True)
    except (pa.ArrowException, ValueError):
        return None
    is_whole = all(  # Arrow takes a field that is missing for a null.
        data.count(b'"%s":null' % name.encode()) == table[name].null_count
        for name in schema.names
        if table[name].null_count
    )
    return table if is_whole else None


def _json_by_record(data: bytes, schema: pa.Schema) -> pa.Table:
    records = json.loads(b"[" + data.replace(b"\n", b",") + b"]")
    columns = []
    for field in schema:
        values = [record[field.name] for record in records]
        if pa.types.is_floating(field.type) or pa.types.is_binary(field.type):
            decode = float if pa.types.is_floating(field.type) else base64.b64decode
            values = [decode(v) if isinstance(v, str) else v for v in values]
        columns.append(pa.array(values, field.type))
    return pa.table(columns, schema=schema)


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _joined(*pieces: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*pieces, "")


def _mapped(column: pa.Array, function: Callable[[Any], Any], kind: pa.DataType) -> pa.Array:
    return pa.array([v if v is None else function(v) for v in column.to_pylist()], kind)
