"""Throughput and event-to-decision latency from Kafka through Flink to Kafka: ``make bench-flink``.

The baseline is a Beam job that passes each message through Python unchanged. Each row is a new job
beside it. Both are warmed up and timed on bursts in turns. The row is then fed at a steady rate.
``make bench-flink ROWS=all`` runs that row only. Other flags go to every job.
"""

import argparse
import io
import random
import re
import statistics
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import apache_beam as beam
import fastavro
import numpy as np
from apache_beam.io.kafka import ReadFromKafka, WriteToKafka
from apache_beam.options.pipeline_options import PipelineOptions

from ocvc_transforms import VertexEvent
from ocvc_transforms.cli.terminal import format_table
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.avro.schemas import avro_schema
from ocvc_transforms.formats.messages.codec import MessageEncoder
from tests.runners import flink as flink_cluster
from tests.runners import services
from tests.runners.topics import StreamJob, Topics

NEIGHBORS = 10
# A row's title, its number of graphs, and ocvc's outputs, or else a relay's copies by topic.
ROWS = {
    "relay": ("the relay itself", 100, {"decisions": 1}),
    "copies": ("a relay that writes 5 copies", 100, {"decisions": 1, "cover": 1, "matching": 3}),
    "decisions": ("100 graphs, decisions", 100, "decisions"),
    "all": ("100 graphs, all outputs", 100, ",".join(RESULT_OUTPUTS)),
    "one": ("1 graph, decisions", 1, "decisions"),
}
WARM_UPS = 2


def recipe_flags():
    """Those of Beam's flags that ``submit.sh`` gives every job, and one that ocvc adds."""
    script = (services.ROOT / "pipelines/flink/submit.sh").read_text()
    flags = re.findall(r"^  (--\w+(?:=\w+)?) \\$", script, re.MULTILINE)
    return [*flags, "--finish_bundle_before_checkpointing"]


def arrivals(graphs):
    """Without end, as (key, sequence, message). Each names 10 of the 1,000 before it."""
    rng, encoder, sequence = random.Random(0), MessageEncoder("events"), 0
    while True:
        earlier = range(max(0, sequence - 1000), sequence)
        for graph in range(graphs):
            neighbors = [f"v{i}" for i in rng.sample(earlier, min(NEIGHBORS, len(earlier)))]
            event = VertexEvent(f"g{graph}", f"v{sequence}", sequence, neighbors=neighbors)
            yield event.graph_id.encode(), sequence, encoder.encode(event)
        sequence += 1


def exchange(topics, events, count, rate=None):
    """Send events and await their answers: when each event was due, and (time, answer) pairs."""
    batch = [next(events) for _ in range(count)]
    start = time.monotonic()
    due = {event[:2]: start + (i / rate if rate else 0) for i, event in enumerate(batch)}

    def send():
        for key, sequence, message in batch:
            if rate:
                time.sleep(max(0, due[key, sequence] - time.monotonic()))
            topics.producer.produce(topics.name, message, key)
        topics.producer.flush()

    sender = threading.Thread(target=send)
    sender.start()
    answers = []
    while len(answers) < count:
        if time.monotonic() > start + 600:
            raise TimeoutError(f"{len(answers)} of {count} answers came")
        messages = topics.consumer.consume(10_000, 0.005)
        now = time.monotonic()
        answers += [(now, message) for message in messages]
    sender.join()
    return due, answers


def burst_rate(topics, events, count):
    due, answers = exchange(topics, events, count)
    return count / (answers[-1][0] - min(due.values()))


def delays(topics, events, answer_schema, args):
    """The median and the 99th percentile, in milliseconds."""
    due, answers = exchange(topics, events, args.rate * args.seconds, args.rate)
    schema = fastavro.parse_schema(avro_schema(answer_schema))
    found = []
    for received, message in answers:
        record = fastavro.schemaless_reader(io.BytesIO(message.value()), schema, None)
        # From when it was due, so that a stalled sender hides nothing. A repeat raises here.
        found.append(received - due.pop((message.key(), record["sequence"])))
    return [round(1000 * delay) for delay in np.percentile(found, [50, 99])]


@contextmanager
def relay(flink, service, topics, flags, copies):
    servers = {"bootstrap.servers": topics.servers}
    flags = [*flink.flags, *recipe_flags(), *flags, "--streaming"]
    pipeline = beam.Pipeline(options=PipelineOptions(flags))
    reading = servers | {"auto.offset.reset": "earliest", "enable.auto.commit": "false"}
    messages = pipeline | ReadFromKafka(reading, [topics.name], expansion_service=service)
    for output, count in copies.items():
        copy = beam.Map(tuple) if count == 1 else beam.FlatMap(lambda one, n: (one,) * n, count)
        write = WriteToKafka(servers, f"{topics.name}-{output}", expansion_service=service)
        copied = messages | output >> copy.with_output_types(tuple[bytes, bytes])
        copied | f"Write {output}" >> write
    others = set(flink.live_jobs())
    pipeline.run()
    services.wait_for(lambda: set(flink.live_jobs()) - others, "the relay")
    yield


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("rows", nargs="*", help=f"some of {', '.join(ROWS)} (default: each)")
    parser.add_argument("--backlog", type=int, default=90_000, help="events in a timed burst")
    parser.add_argument("--turns", type=int, default=7, help="timed bursts of each job")
    parser.add_argument("--rate", type=int, default=500, help="events a second, for latency")
    parser.add_argument("--seconds", type=int, default=20, help="how long to keep that rate")
    args, job_flags = parser.parse_known_args()
    if not set(args.rows) <= ROWS.keys():
        parser.error(f"the rows are {', '.join(ROWS)}")
    rows = [ROWS[key] for key in args.rows or ROWS]

    table = []
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        kafka = stack.enter_context(services.kafka(scratch))
        service = stack.enter_context(services.expansion_service(scratch, *services.FOR_FLINK))
        flink = stack.enter_context(flink_cluster.cluster(scratch, task_manager_jvm=()))
        flags = [*stack.enter_context(services.WorkerPool(scratch)).flags, *job_flags]
        baseline = Topics(kafka, reading=["decisions"]), arrivals(100)
        stack.enter_context(relay(flink, service, baseline[0], flags, {"decisions": 1}))
        lasting = flink.live_jobs()
        for name, graphs, outputs in rows:
            topics = Topics(kafka, reading=["decisions"])
            if is_relay := isinstance(outputs, dict):
                job = relay(flink, service, topics, flags, outputs)
            else:
                where = (topics.address, topics.address, scratch / "stream.log")
                job = StreamJob(flink, service, *where, *flags, "--seed=7", f"--outputs={outputs}")
            with job:
                row = topics, arrivals(graphs)
                turns = [
                    [burst_rate(*one, args.backlog) for one in (row, baseline)]
                    for _ in range(WARM_UPS + args.turns)
                ][WARM_UPS:]
                waits = delays(*row, "events" if is_relay else "decisions", args)
                flink.cancel_jobs(but=lasting)
            topics.consumer.close()
            rates = [round(statistics.median(column)) for column in zip(*turns, strict=True)]
            ratios = [ours / theirs for ours, theirs in turns]
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            table.append([name, *rates, statistics.median(ratios), spread, *waits])
        baseline[0].consumer.close()
    print(format_table(["job", "events/s", "relay's", "ratio", "range", "p50 ms", "p99 ms"], table))


if __name__ == "__main__":
    main()
