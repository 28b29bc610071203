"""Replay files of events, or graph files, into a Kafka or Pub/Sub topic, in their order."""

import argparse
import math
import sys
import time
from datetime import timedelta

from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.message_flags import add_message_flags, positive_number
from ocvc_transforms.cli.terminal import printable
from ocvc_transforms.engine.events import InvalidEvent, VertexEvent
from ocvc_transforms.engine.events.payloads import EPOCH
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.inputs import find_inputs, read_tables
from ocvc_transforms.formats.messages.addresses import ADDRESS_FORMS, KafkaAddress, parse_address
from ocvc_transforms.formats.messages.codec import MessageEncoder
from ocvc_transforms.formats.messages.producers import KafkaProducer, PubSubProducer

_SKIPS_SHOWN = 10
_DAY = 86_400_000
_KAFKA_RETENTION = 7 * _DAY
_RESTAMPED = (
    "Some events are so old that the topic's retention.ms would delete them, so their records are "
    "stamped with the present. They keep their event_time, but for --order event-time publish "
    "them to a topic with retention.ms=-1."
)
_UNKNOWN_RETENTION = (
    "Some events are over 6 days old, and the topic does not tell its retention.ms. Unless that "
    "is longer than their age, Kafka DELETES them within minutes."
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    parser.add_argument("--output", "-o", required=True, metavar="TOPIC", help=ADDRESS_FORMS)
    parser.add_argument(
        "--rate", type=positive_number, metavar="N", help="events a second (default: no limit)"
    )
    add_message_flags(parser)


def execute(args: argparse.Namespace) -> int:
    address = parse_address(args.output)
    if address is None:
        raise OptionError(f"{args.output}: publish to {ADDRESS_FORMS}")
    reading = read_options_from(args)
    find_inputs(args.inputs, reading)  # Before anything is sent.
    subject = f"{address.topic}-value" if isinstance(address, KafkaAddress) else None
    encoder = MessageEncoder("events", args.framing, args.schemas, subject)
    producer = (
        KafkaProducer(address, dict(args.kafka_config))
        if isinstance(address, KafkaAddress)
        else PubSubProducer(address)
    )

    stamps = _Stamps(producer.retention() if isinstance(producer, KafkaProducer) else math.inf)
    sent = skipped = 0
    start = time.monotonic()
    for table in read_tables(args.inputs, reading, notify=_say):
        for event in table_to_events(table):
            try:
                if isinstance(event, InvalidEvent):
                    raise InputError(event.message)
                message = encoder.encode(event)
                if args.rate and (early := start + sent / args.rate - time.monotonic()) > 0:
                    time.sleep(early)
                producer.send(event.graph_id, message, stamps.of(event))
                sent += 1
            except InputError as error:
                skipped += 1
                if skipped <= _SKIPS_SHOWN:
                    place = f" (graph {event.graph_id}, sequence {event.sequence})"
                    _say(f"not sent{place if event.graph_id else ''}: {error}")
    producer.flush()

    print(f"published {sent:,} events to {printable(args.output)}")
    if skipped:
        _say(f"{skipped:,} could not be written as events; their graphs may wait for them")
    return 1 if skipped else 0


class _Stamps:
    """An event's own time, which event-time order needs, unless Kafka would then delete it."""

    def __init__(self, retention: float | None) -> None:
        self._retention = retention
        kept = _KAFKA_RETENTION if retention is None else retention
        self._oldest_age = kept - min(kept / 2, _DAY)  # A job needs some time to read it.
        self._has_warned = False

    def of(self, event: VertexEvent) -> int:
        now = time.time_ns() // 10**6
        if event.event_time is None:
            return now
        stamp = (event.event_time - EPOCH) // timedelta(milliseconds=1)
        if now - stamp <= self._oldest_age:
            return stamp
        if not self._has_warned:
            self._has_warned = True
            _say(_UNKNOWN_RETENTION if self._retention is None else _RESTAMPED)
        return stamp if self._retention is None else now


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr)
