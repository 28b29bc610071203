import uuid

import duckdb

from tests.formats.event_samples import read


def test_parquet_with_uuid_ids(tmp_path):
    """It has no Arrow schema, so pyarrow must know Parquet's own UUID type, as it does from 21."""
    ids, path = [str(uuid.UUID(int=2**127 + i)) for i in range(2)], tmp_path / "calls.parquet"
    duckdb.sql(f"SELECT '{ids[0]}'::UUID AS src, '{ids[1]}'::UUID AS dst").write_parquet(str(path))
    assert [event.vertex_id for event in read(path)] == ids
