"""Events, or any rows, from Parquet files."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.events.columns import TABLE_EVENTS, events_from_columns
from ocvc_transforms.formats.events.fields import FieldMap, Shape
from ocvc_transforms.formats.storage.files import describe_error, open_binary
from ocvc_transforms.values.times import NANOS_IN

MAGIC = b"PAR1"
MAX_COLUMN_BYTES = 2 << 30
# Runs of equal values take next to no bytes in the file, and four or more each in memory.
MAX_COLUMN_VALUES = 500_000_000
_ROW_LABELS = re.compile(r"__(index_level_\d+|null_dask_index)__")  # Of pandas and Dask.
_VALUES_AT_ONCE = 4_000_000
_PROBED_ROWS = 4096


def field_shapes(path: str) -> dict[str, Shape]:
    with _opened(path) as file:
        return {field.name: _shape(field.type) for field in file.schema_arrow}


def read_events(path: str, fields: FieldMap, start: int, stop: int) -> Iterator[pa.Table]:
    """The events in the row groups that begin in a range of bytes."""
    for batch in _batches(path, sorted(set(fields.names.values())), start, stop):
        columns = {ours: _plain(batch[theirs]) for ours, theirs in fields.names.items()}
        time_unit = None
        if (times := columns.get("event_time")) and pa.types.is_timestamp(times.type):
            time_unit = NANOS_IN[times.type.unit]
            columns["event_time"] = times.cast(pa.int64())
        yield events_from_columns(columns, fields, path, time_unit)


def read_rows(path: str, names: list[str] | None) -> Iterator[pa.Table]:
    """Those of the named columns that the file has. Without names, all that hold single values."""
    with _opened(path) as file:
        schema, is_empty = file.schema_arrow, not file.metadata.num_rows
    if len(set(schema.names)) < len(schema):
        raise InputError(f"{path} has two columns of one name")
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
    wanted = [name for name in flat if (name in names if names else not _ROW_LABELS.match(name))]
    if is_empty and names is None:
        yield schema.empty_table().select(wanted)
    for batch in _batches(path, wanted, 0, sys.maxsize):
        yield pa.table({name: _plain(batch[name]) for name in wanted})


def _batches(path: str, wanted: list[str], start: int, stop: int) -> Iterator[pa.RecordBatch]:
    with _opened(path) as file:
        groups = _row_groups(file.metadata, start, stop, path)
        for number in groups:
            _check_dictionaries(path, file, number, wanted)
        rows = min((_rows_at_once(file.metadata.row_group(n)) for n in groups), default=1)
        unread = sum(file.metadata.row_group(n).num_rows for n in groups)
        for batch in file.iter_batches(rows, groups, wanted, use_threads=False):
            unread -= batch.num_rows
            if batch.num_rows:
                yield batch
        if unread:
            raise InputError(f"{path} is damaged: it does not hold as many rows as its footer says")


@contextmanager
def _opened(path: str) -> Iterator[pq.ParquetFile]:
    with open_binary(path) as file:
        try:
            # Spark's INT96 times overflow as nanoseconds outside the years 1677 to 2262.
            yield pq.ParquetFile(
                file, coerce_int96_timestamp_unit="us", page_checksum_verification=True
            )
        except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
            raise InputError(
                f"{path} is damaged, cut short or not a Parquet file: {describe_error(error)}"
            ) from None


def _row_groups(metadata: pq.FileMetaData, start: int, stop: int, path: str) -> list[int]:
    """Positions are sums of sizes, since writers disagree on the offsets that they store."""
    groups, position = [], 0
    for number in range(metadata.num_row_groups):
        group = metadata.row_group(number)
        columns = [group.column(i) for i in range(group.num_columns)]
        if any(
            column.total_uncompressed_size > MAX_COLUMN_BYTES
            or column.num_values > MAX_COLUMN_VALUES
            for column in columns
        ):
            raise _too_large(path, number)
        if start <= position < stop:
            groups.append(number)
        position += sum(max(column.total_compressed_size, 0) for column in columns)
    return groups


def _check_dictionaries(path: str, file: pq.ParquetFile, number: int, wanted: list[str]) -> None:
    """A long text that is stored once may stand in every row, so the footer does not show it."""
    group = file.metadata.row_group(number)
    for column in map(group.column, range(group.num_columns)):
        name, values = column.path_in_schema, column.num_values
        field = name if name in wanted else name.partition(".")[0]
        if field not in wanted or not _may_swell(column, file.schema_arrow.field(field).type):
            continue
        with open_binary(path) as stored:
            coded = pq.ParquetFile(stored, metadata=file.metadata, read_dictionary=[name])
            size = 0
            for batch in coded.iter_batches(_PROBED_ROWS, [number], [name], use_threads=False):
                texts = batch[0].flatten() if _shape(batch[0].type) is Shape.LIST else batch[0]
                if not pa.types.is_dictionary(texts.type):
                    break
                lengths = pc.binary_length(texts.dictionary)
                if len(lengths) and values * pc.max(lengths).as_py() <= MAX_COLUMN_BYTES:
                    break
                size += pc.sum(lengths.take(texts.indices), min_count=0).as_py()
                if size > MAX_COLUMN_BYTES:
                    raise _too_large(path, number)


def _may_swell(column: pq.ColumnChunkMetaData, kind: pa.DataType) -> bool:
    """Whether a column is worth a look at its dictionary, which is slow for a large one.

    Writers keep their own dictionaries to about 1 MB, so codes of a byte or more
    mean short texts.
    """
    if column.physical_type != "BYTE_ARRAY" or not column.has_dictionary_page:
        return False
    codes = column.total_compressed_size - column.data_page_offset + column.dictionary_page_offset
    is_given = pa.types.is_dictionary(kind.value_type if _shape(kind) is Shape.LIST else kind)
    most = column.num_values * column.total_uncompressed_size
    return bool(most > MAX_COLUMN_BYTES and (is_given or codes < column.num_values))


def _too_large(path: str, group: int) -> InputError:
    return InputError(
        f"{path}: a column of row group {group} is larger than the limit of "
        f"{MAX_COLUMN_BYTES >> 30} GiB or {MAX_COLUMN_VALUES:,} values; write smaller row groups"
    )


def _rows_at_once(group: pq.RowGroupMetaData) -> int:
    """Fewer where the lists are long."""
    values = max(group.column(i).num_values for i in range(group.num_columns))
    rows = group.num_rows * _VALUES_AT_ONCE // values if values else TABLE_EVENTS
    return int(min(max(rows, 1), TABLE_EVENTS))


def _plain(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:
        # Text that is not UTF-8. As bytes, it spoils its own row only.
        is_list = _shape(column.type) is Shape.LIST
        return column.cast(pa.list_(pa.binary()) if is_list else pa.binary())
    return column


def _shape(kind: pa.DataType) -> Shape:
    if pa.types.is_null(kind):
        return Shape.NULL
    if pa.types.is_struct(kind) or pa.types.is_map(kind):
        return Shape.NESTED
    return Shape.LIST if pa.types.is_nested(kind) else Shape.VALUE
