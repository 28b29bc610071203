import duckdb

from tests.formats.event_samples import read


def test_parquet_events_with_uuid_ids(tmp_path):
    """It has no Arrow schema, so pyarrow must know Parquet's own UUID type, as it does from 21."""
    name, path = "80000000-0000-0000-0000-000000000001", tmp_path / "events.parquet"
    query = f"SELECT 'g' AS graph_id, '{name}'::UUID AS vertex_id, 0 AS sequence"
    duckdb.sql(query).write_parquet(str(path))
    assert [event.vertex_id for event in read(path)] == [name]
