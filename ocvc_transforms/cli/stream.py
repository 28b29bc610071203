"""Run without end: events from Kafka or Pub/Sub, results to Kafka, Pub/Sub or Avro files.

Flags that are not listed here go to Beam.
"""

import argparse
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import apache_beam as beam
import grpc
from apache_beam.options.pipeline_options import PipelineOptions

from ocvc_transforms.cli import stream_checks as checks
from ocvc_transforms.cli.beam_flags import pipeline_options, runner_name, unknown_flag
from ocvc_transforms.cli.jobs import running_job
from ocvc_transforms.cli.message_flags import (
    add_message_flags,
    add_reading_flags,
    decoding_from,
    positive_number,
)
from ocvc_transforms.cli.options import (
    add_algorithm_flags,
    duration,
    settle_flags,
    transform_for,
)
from ocvc_transforms.cli.terminal import say
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, RESULT_OUTPUTS
from ocvc_transforms.errors import OcvcError, OptionError
from ocvc_transforms.formats.messages.addresses import (
    ADDRESS_FORMS,
    KafkaAddress,
    PubSubAddress,
    parse_address,
)
from ocvc_transforms.formats.messages.codec import FRAMINGS
from ocvc_transforms.formats.storage.files import is_local
from ocvc_transforms.transforms.io import local_kafka, topics
from ocvc_transforms.transforms.io.write_windows import WriteResultWindows
from ocvc_transforms.transforms.stateful.limits import LIMIT_NAMES, StreamLimits

PASSES_FLAGS_TO_BEAM = True

_DEFAULT_RUNNER = "BundleBasedDirectRunner"
_LOCAL_NOTE = "Running in this process, with state in memory only. Ctrl-C ends it, and every graph."
_CLUSTER_NOTE = "The job is submitted. Ctrl-C ends this command, but does not cancel the job."
_JOB_ENDED = re.compile(r"Pipeline \S+ failed in state \w+: (.*)")
_LIMITS = {
    "gap_timeout": "give up on a missing sequence after this long (default: never)",
    "idle_timeout": "end a graph that has had no event for this long (default: never)",
    "closed_timeout": "forget an ended graph after this long (default: never)",
    "max_delay": "how far an event may trail the watermark under event-time order (default: 0)",
    "max_buffered_events": "a graph that holds more skips its first gap (default: %(default)s)",
    "max_events_per_bundle": "backlog that one bundle may release (default: %(default)s)",
}


def configure(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help=f"{ADDRESS_FORMS}, or .../subscriptions/NAME")
    flag(
        "--output",
        "-o",
        required=True,
        metavar="SINK",
        help="a topic, to whose name -decisions, -cover and so on are added, or a folder",
    )
    flag(
        "--outputs",
        type=lambda text: text.split(","),
        default=RESULT_OUTPUTS,
        metavar="NAME,...",
        help=f"some of {', '.join(RECORD_TYPES)} (default: all but status)",
    )
    flag(
        "--window",
        type=positive_number,
        default=60.0,
        metavar="SECONDS",
        help="how often files are written to a folder (default: 60)",
    )
    flag("--output-framing", choices=FRAMINGS, help="default: the same as --framing")
    flag("--output-schemas", metavar="PLACE", help="default: the same as --schemas")
    flag("--expansion-service", metavar="HOST:PORT", help="a running Beam service, for Kafka")
    flag(
        "--discover-partitions",
        type=int,
        metavar="SECONDS",
        help="how often to look for new Kafka partitions; on Dataflow only (default: never)",
    )
    add_reading_flags(parser)
    add_message_flags(parser)
    add_algorithm_flags(parser)
    limit = parser.add_argument_group("limits").add_argument
    for name, purpose in _LIMITS.items():
        default = getattr(StreamLimits, name)
        kind, unit = (int, "N") if isinstance(default, int) else (duration, "DURATION")
        limit(f"--{name.replace('_', '-')}", type=kind, default=default, metavar=unit, help=purpose)


def execute(args: argparse.Namespace) -> int:
    has_started = False
    try:
        with running_job():
            # Beam warns of Flink's flags until the job server has told it of them. What it
            # discards after that is worth a warning.
            with _without_warnings("Discarding", "Unparseable"):
                pipeline = build(args)
            with _without_warnings("Unparseable"):
                result = pipeline.run()
            has_started = True
            _follow(result, runner_name(pipeline.options))
    except grpc.RpcError as error:
        problem = f"a call to Beam's job server or expansion service failed: {error.details()}"
    except OcvcError as error:
        if not has_started:
            raise
        problem = f"the job ended: {error}"
    except RuntimeError as error:
        if not (ended := _JOB_ENDED.match(str(error))):
            raise
        problem = f"the job ended: {ended[1]}"
    else:
        return 0
    say(f"ocvc: {problem}")
    return 1


def _follow(result: Any, runner: str) -> None:
    if runner != checks.DATAFLOW:
        say(_LOCAL_NOTE if runner == checks.LOCAL else _CLUSTER_NOTE)
        result.wait_until_finish()
    elif getattr(result, "has_job", False):  # A dry run has none.
        # The job lives on in the service, and a template's launcher must not wait.
        say(f"Dataflow job {result.job_id()} is submitted.")


def build(args: argparse.Namespace) -> beam.Pipeline:
    source, sink = parse_address(args.source), parse_address(args.output)
    if source is None:
        raise OptionError(f"{args.source}: read from {ADDRESS_FORMS}; for files, use ocvc run")
    beam_options = _beam_options(args.beam_flags)
    is_local_run = runner_name(beam_options) == checks.LOCAL
    options, start = settle_flags(args)
    decoding = decoding_from(args, start) | {"bulk": True}
    if options.every == "all":
        raise OptionError("one round for all of a stream would never end: add --every DURATION")
    if decoding["arrival"] and options.order == "sequence":
        say("Edges have no sequence, so they are taken in --order delivery.")
        options = replace(options, order="delivery")
    if start and decoding["arrival"] and not (decoding["graph_id"] or decoding["graph_column"]):
        raise OptionError(
            f"{args.resume} does not hold just one graph: say where the edges belong, with "
            "--graph-id or --graph-column"
        )
    checks.check_connectors(source, sink, beam_options)
    checks.check_order(source, beam_options, options.order, args.discover_partitions)
    if sink is None and is_local(args.output) and runner_name(beam_options) == checks.DATAFLOW:
        raise OptionError(f"{args.output} would be on a worker's own disk; write to gs://")
    limits = {name: getattr(args, name) for name in LIMIT_NAMES}
    decide = transform_for(options, resume=start, **limits)
    read = _reader(source, args, decoding, options.order, is_local_run)
    write = _writer(sink, args, is_local_run)
    if is_local_run:
        checks.check_pubsub(source, sink, args.outputs)
    else:
        checks.check_cluster((source, sink), beam_options, args.expansion_service)
        checks.warn_of_secrets(args)
    if options.seed != args.seed and not start:
        say(f"Drew --seed {options.seed}")

    pipeline = beam.Pipeline(options=beam_options)
    # Running jobs find their state by these labels: never change them.
    _ = pipeline | "Events" >> read | "Graphs" >> decide | "Results" >> write
    return pipeline


def _beam_options(flags: list[str]) -> PipelineOptions:
    flags = [*flags, "--streaming"]
    if runner_name(pipeline_options(flags, _DEFAULT_RUNNER)) in checks.FLINK:
        for flag in flags:
            # Only the job server knows Flink's flags, but none has a hyphen in its name.
            if flag.startswith("--") and "-" in flag.partition("=")[0][2:]:
                raise unknown_flag(flag)
        # Otherwise results that a checkpoint overtakes wait in state until the next event comes.
        flags.append("--finish_bundle_before_checkpointing")
    return pipeline_options(flags, _DEFAULT_RUNNER)


@contextmanager
def _without_warnings(*starts: str) -> Iterator[None]:
    def keep(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith(starts)

    logger = logging.getLogger(PipelineOptions.__module__)
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)


def _reader(
    source: KafkaAddress | PubSubAddress,
    args: argparse.Namespace,
    decoding: dict[str, Any],
    order: str,
    local: bool,
) -> Any:
    if isinstance(source, KafkaAddress) and local:
        return local_kafka.ReadKafkaLocally(source, dict(args.kafka_config), **decoding)
    decoding["event_time"] = order == "event-time"
    if isinstance(source, KafkaAddress):
        decoding["discover_partitions"] = args.discover_partitions
        return topics.ReadEventsFromKafka(source.servers, source.topic, **decoding, **_kafka(args))
    return topics.ReadEventsFromPubSub(*source, **decoding)


def _writer(
    sink: KafkaAddress | PubSubAddress | None, args: argparse.Namespace, local: bool
) -> Any:
    if sink is None:
        return WriteResultWindows(args.output, window=args.window, outputs=args.outputs)
    encoding = {
        "outputs": args.outputs,
        "framing": args.output_framing or args.framing,
        "schemas": args.output_schemas or args.schemas,
    }
    if isinstance(sink, KafkaAddress):
        write = local_kafka.WriteKafkaLocally if local else topics.WriteResultsToKafka
        return write(sink.servers, sink.topic, **encoding, **_kafka(args))
    return topics.WriteResultsToPubSub(*sink, **encoding)


def _kafka(args: argparse.Namespace) -> dict[str, Any]:
    return {"config": dict(args.kafka_config), "expansion_service": args.expansion_service}
