"""``pipelines/flink/submit.sh`` and ``config.yaml`` as they are written, under bad conditions."""

import json
from pathlib import Path

from confluent_kafka.admin import NewPartitions

from ocvc_transforms import VertexEvent
from ocvc_transforms.formats.messages.codec import MessageEncoder
from tests.runners.services import WorkerPool, wait_for

encode = MessageEncoder("events").encode


def test_long_records_a_new_partition_and_a_cancel(flink, topics, start, publish, tmp_path):
    def decided():
        return [r["vertex_id"] for r in topics.poll()["decisions"] if r["graph_id"] == "g"]

    leaves = [f"{i:060000}" for i in range(20)]
    events = [VertexEvent("g", leaf, i, neighbors=["hub"]) for i, leaf in enumerate(leaves)]
    events += [VertexEvent("g", "x" * 900_000, 20), VertexEvent("g", "hub", 21, weight=100)]
    publish(events)

    with WorkerPool(tmp_path) as pool:
        with start(*pool.flags) as job:
            job.wait_for(lambda: flink.failures(job.id) or "hub" in decided(), "the hub")
            topics.admin.create_partitions([NewPartitions(topics.name, 3)])[topics.name].result(60)
            wait_for(
                lambda: (
                    2 in topics.producer.list_topics(topics.name).topics[topics.name].partitions
                ),
                "the new partition",
            )
            topics.send(encode(VertexEvent("added", "a", 0)), partition=2)
            job.await_checkpoint()
            assert flink.failures(job.id) == []
            settings = flink.call(f"/jobs/{job.id}/checkpoints/config")
            latest = flink.call(f"/jobs/{job.id}/checkpoints")["latest"]["completed"]
            flink.cancel_jobs()
            assert f"added to {topics.name} after the job's first start" in job.log.read_text()
        assert "RocksDB" in settings["state_backend"]
        assert settings["externalization"] == {"enabled": True, "delete_on_cancellation": False}
        folder = Path(latest["external_path"].removeprefix("file:")).parent
        assert list(folder.glob("shared/*")), "checkpoints are not incremental"
        [kept] = folder.glob("chk-*/_metadata")

        publish([VertexEvent("g", "next", 22)])
        with start(*pool.flags, f"--savepoint_path={kept}") as job:
            job.wait_for(lambda: "next" in decided(), "the graph to go on")
    assert decided() == [*leaves, "hub", "next"]
    # When Beam reads an added partition, the warning can go.
    assert {r["graph_id"] for r in topics.records["decisions"]} == {"g"}

    [hub] = [r for r in topics.records["decisions"] if r["vertex_id"] == "hub"]
    *rest, long_id = sorted(topics.records["rejected"], key=lambda r: -r["sequence"])
    assert hub["raised"] + [name for r in rest for name in json.loads(r["payload"])] == leaves
    assert "vertex_id cut from 900,000" in long_id["message"]
