"""A backfill by ``ocvc run``, and then a live job on Kafka, against one run over all the rows."""

import csv
import json
import random
from datetime import timedelta

from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, RESULT_OUTPUTS
from ocvc_transforms.formats.results.reader import read_output
from tests.runners.scenarios import START, comparable
from tests.runners.services import PASSWORD, WorkerPool, jaas, wait_for
from tests.runners.test_kafka import SASL, in_process
from tests.runners.topics import StreamJob

DAY = 240  # Rows.
LIVE = ["--framing=json", "--output-framing=binary", f"--outputs={','.join(RECORD_TYPES)}"]


def calls(days):
    """Ten an hour, among accounts that drift away, and now and then come back."""
    rng = random.Random(5)
    for row in range(days * DAY):
        lowest = 0 if rng.random() < 0.05 else row // 4
        caller, callee = rng.sample(range(lowest, row // 4 + 150), 2)
        when = (START + timedelta(hours=row // 10)).isoformat()
        yield {"who": f"a{caller}", "whom": f"a{callee}", "at": when, "cost": 1 + caller % 4}


def run(rows, folder, name, *flags):
    """The result of ``ocvc run`` on these rows, with weights from a row and from a table."""
    with (folder / "calls.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, rows[0])
        table.writeheader()
        table.writerows(rows)
    costs = folder / "costs.csv"
    costs.write_text("id,weight\n" + "".join(f"a{n},{1 + n % 4}\n" for n in range(1000)))
    flags += ("--source-column=who", "--target-column=whom", "--time-column=at")
    flags += ("--source-weight=cost", f"--vertices={costs}", "--expire-after=2d")
    assert main(["run", str(folder / "calls.csv"), "-o", str(folder / name), *flags]) == 0
    return {
        output: read_output(str(folder / name), output).to_pylist() for output in RESULT_OUTPUTS
    }


def send(topics, rows):
    for row in rows:
        topics.producer.produce(topics.name, json.dumps(row).encode(), partition=0)
    assert topics.producer.flush(120) == 0


def taken(topics):
    """How many events the graph has applied, and how many more it holds."""
    statuses = topics.poll()["status"]
    return max(((r["events_applied"], r["events_buffered"]) for r in statuses), default=(0, 0))


def distinct(records):
    """A failure repeats records, and a message has no row number to be its sequence."""
    return {comparable(record | {"sequence": None}) for record in records}


def test_rounds_on_flink_survive_a_crash_in_mid_round(
    flink, expansion_service, topics, gate, tmp_path
):
    rows = list(calls(days=7))
    whole = run(rows, tmp_path, "whole", "--every=1d")
    before = run(rows[: 3 * DAY], tmp_path, "backfill", "--every=1d", "--save-state")
    assert 0 < len(before["cover"]) < len(whole["cover"])

    # Java's clients log in, by a reference that they look up themselves.
    (secrets := tmp_path / "client.properties").write_text(f"password={PASSWORD}\n")
    login = jaas(f'username="ocvc" password="${{file:{secrets}:password}}"')
    flags = [*LIVE, *SASL, f"--kafka-config=sasl.jaas.config={login}"]
    flags += [f"--resume={tmp_path / 'backfill'}", "--checkpointing_interval=2000"]
    address, log = f"kafka://{gate.address}/{topics.name}", tmp_path / "stream.log"

    with (
        WorkerPool(tmp_path) as pool,
        StreamJob(flink, expansion_service, address, address, log, *pool.flags, *flags) as job,
    ):
        send(topics, rows[3 * DAY : 4 * DAY + 100])
        job.wait_for(lambda: taken(topics) == (4 * DAY, 100), "the open round")
        job.await_checkpoint()
        assert pool.kill_workers() > 0
        send(topics, rows[4 * DAY + 100 :])
        job.wait_for(lambda: taken(topics) == (6 * DAY, DAY), "the last round")
        assert flink.checkpoints(job.id)["restored"] >= 1
        flink.stop_with_savepoint(job.id, tmp_path / "savepoints", drain=True)

    wait_for(lambda: topics.poll()["summaries"], "the summary")
    live = topics.poll()
    assert live["summaries"] == whole["summaries"]
    for name in "decisions", "cover", "matching", "potentials", "rejected":
        assert distinct(before[name] + live[name]) == distinct(whole[name]), name
    assert PASSWORD not in log.read_text()
    assert "cannot be read from here" not in log.read_text()


def test_an_edge_at_a_time_in_process(topics, tmp_path):
    rows = list(calls(days=5))
    whole = run(rows, tmp_path, "whole", "--seed=7")
    before = run(rows[:500], tmp_path, "backfill", "--seed=7", "--save-state")
    close = {"graph_id": "calls.csv", "vertex_id": "", "kind": "CLOSE"}
    send(topics, [*rows[500:], close | {"event_time": rows[-1]["at"]}])
    flags = [*LIVE, f"--resume={tmp_path / 'backfill'}"]
    with in_process(topics.address, topics.address, tmp_path, *flags) as job:
        for name in "summaries", "decisions", "cover", "matching", "potentials":
            count = len(whole[name]) - len(before[name]) or 1
            wait_for(
                lambda n=name, c=count: job.check_alive() or len(topics.poll()[n]) >= c, name, 60
            )
    [summary] = topics.records["summaries"]
    assert [summary | {"ended_by": "END_OF_INPUT"}] == whole["summaries"]
    for name in "decisions", "cover", "matching", "potentials":
        assert distinct(before[name] + topics.records[name]) == distinct(whole[name]), name
