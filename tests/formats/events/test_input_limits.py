"""Small files that claim or expand to gigabytes are refused within a cap on memory."""

import gzip
import json
import os
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.avro import container
from ocvc_transforms.formats.avro.container import COMPRESSORS, encode_long, zstd
from ocvc_transforms.formats.events import avro_reader, jsonl_reader, oversize, parquet_reader
from ocvc_transforms.formats.inputs import read_tables
from tests.formats.event_samples import (
    array,
    path_events,
    read,
    record,
    write_avro,
    write_jsonl,
    write_parquet,
    write_raw_avro,
)

SCHEMA = record(graph_id="string", vertex_id="string", neighbors=array("string"))
MIB = bytes(1 << 20)
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")
SOLVE_UNDER_A_CAP = """
import logging, resource, sys
from ocvc_transforms import InputError, solve
from ocvc_transforms.formats.events import parquet_reader
from ocvc_transforms.formats.inputs import read_tables

logging.disable(logging.WARNING)  # Of the rejections, which are printed below.
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + (768 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        print("rejected", *(one.reason for one in solve(read_tables(path)).rejected))
    except InputError as error:
        print(error)
"""


def zstandard_zeros(size):
    compressor = zstd.ZstdCompressor(1)
    return b"".join([*(compressor.compress(MIB) for _ in range(size >> 20)), compressor.flush()])


def deflated_zeros(size):
    compressor = zlib.compressobj(wbits=-15)
    return (compressor.compress(MIB) + compressor.flush(zlib.Z_FULL_FLUSH)) * (size >> 20)


def solve_under_a_cap(paths):
    done = subprocess.run(
        [sys.executable, "-c", SOLVE_UNDER_A_CAP, *paths],
        env={**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@needs_linux
def test_input_past_a_limit_is_refused_under_a_memory_cap(tmp_path):
    too_large, damaged = "larger than the limit of 256 MiB", "is damaged"
    blocks = {
        "deflate": (1, deflated_zeros(2 << 30), "deflate", too_large),
        "zstandard": (1, zstandard_zeros(1 << 30), "zstandard", too_large),
        "snappy": (1, b"\xff\xff\xff\xff\x0f" + bytes(9), "snappy", too_large),
        "records": (11_000_000, deflated_zeros(32 << 20), "deflate", too_large),
        "long-id": (1, encode_long(1 << 40) + b"g", "null", damaged),
        "long-list": (1, b"\x02g\x02v" + encode_long(1 << 40) + b"\x02a\0", "null", damaged),
    }
    expected = {
        write_raw_avro(tmp_path / name, SCHEMA, [(count, data)], codec): message
        for name, (count, data, codec, message) in blocks.items()
    }
    (tmp_path / "header").write_bytes(b"Obj\x01\x02" + encode_long(1 << 40) + MIB)
    expected[tmp_path / "header"] = "limit of 16 MiB"
    (tmp_path / "bomb.jsonl.gz").write_bytes(gzip.compress(b" " * len(MIB)) * 2048)
    expected[tmp_path / "bomb.jsonl.gz"] = "which is the limit"
    with (tmp_path / "line.jsonl").open("wb") as sparse:
        sparse.write(b'{"graph_id": "' + b"g" * 8192)
        sparse.truncate(2 << 30)
    expected[tmp_path / "line.jsonl"] = "line 1: longer than the limit"

    for line, (path, message) in zip(solve_under_a_cap(expected), expected.items(), strict=True):
        assert line.startswith(str(path))
        assert message in line


@needs_linux
def test_an_event_far_past_a_limit_is_rejected_under_a_memory_cap(tmp_path):
    count = 25_000_000
    records = {
        "list": b"\x02g\x02v" + encode_long(count) + b"\x02a" * count + b"\0",
        "id": b"\x02g" + encode_long(4 * count) + b"v" * (4 * count) + b"\0",
    }
    paths = [
        write_raw_avro(tmp_path / name, SCHEMA, [(1, COMPRESSORS["deflate"](data))], "deflate")
        for name, data in records.items()
    ]
    lists = pa.ListArray.from_arrays([0, count], np.zeros(count, np.int8))
    table = pa.table({"graph_id": ["g"], "vertex_id": ["v"], "neighbors": lists})
    pq.write_table(table, parquet := tmp_path / "list.parquet")
    assert solve_under_a_cap([*paths, parquet]) == ["rejected LIMIT_EXCEEDED"] * 3


@pytest.mark.parametrize("write", [write_avro, write_jsonl, write_parquet])
@pytest.mark.parametrize("in_columns", [False, True])
@pytest.mark.parametrize(
    "huge",
    [{"vertex_id": "x" * 101}, {"neighbors": ["a", "x" * 101]}, {"neighbors": ["a"] * 4}],
    ids=["id", "neighbor", "list"],
)
def test_a_huge_value_spoils_only_its_record(tmp_path, monkeypatch, write, in_columns, huge):
    monkeypatch.setattr(oversize, "_HUGE_ID_BYTES", 100)
    monkeypatch.setattr(oversize, "MAX_NEIGHBORS", 3)
    if not in_columns:
        monkeypatch.setattr(avro_reader.BlockDecoder, "by_column", lambda *_: None)
        monkeypatch.setattr(jsonl_reader, "_by_column", lambda *_: None)
    first, second, third = path_events(3)
    before, refused, after = read(write(tmp_path / "e", [first, second._replace(**huge), third]))
    assert (before, after) == (first, third)
    assert (refused.reason, refused.graph_id, refused.sequence) == ("LIMIT_EXCEEDED", "g", 1)
    [field] = huge
    assert f"{field} holds" in refused.message
    assert json.loads(refused.payload)[field] is None


def test_parquet_with_long_lists_comes_in_small_tables_up_to_a_limit(tmp_path, monkeypatch):
    events = [event._replace(neighbors=["a"] * 10) for event in path_events(6)]
    path = write_parquet(tmp_path / "e", events)
    monkeypatch.setattr(parquet_reader, "_VALUES_AT_ONCE", 20)
    assert [len(table) for table in read_tables(path)] == [2, 2, 2]
    monkeypatch.setattr(parquet_reader, "MAX_COLUMN_VALUES", 59)
    with pytest.raises(InputError, match="59 values"):
        read(path)


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_every_codec_stops_at_the_block_limit(tmp_path, monkeypatch, codec):
    monkeypatch.setattr(container, "MAX_BLOCK_BYTES", 9 << 20)
    path = write_raw_avro(tmp_path / "e", SCHEMA, [(1, COMPRESSORS[codec](MIB * 10))], codec)
    with pytest.raises(InputError, match="larger than the limit of 9 MiB"):
        read(path)
