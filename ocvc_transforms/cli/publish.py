"""Replay files of events, or graph files, into a Kafka or Pub/Sub topic, in their order."""

import argparse
import sys
import time
from datetime import UTC, datetime, timedelta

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

    sent = skipped = 0
    start = time.monotonic()
    for table in read_tables(args.inputs, reading, notify=_say):
        for event in table_to_events(table):
            try:
                if isinstance(event, InvalidEvent):
                    raise InputError(event.message)
                message = encoder.encode(event)
            except InputError as error:
                skipped += 1
                if skipped <= _SKIPS_SHOWN:
                    place = f" (graph {event.graph_id}, sequence {event.sequence})"
                    _say(f"not sent{place if event.graph_id else ''}: {error}")
                continue
            if args.rate and (early := start + sent / args.rate - time.monotonic()) > 0:
                time.sleep(early)
            producer.send(event.graph_id, message, _milliseconds(event))
            sent += 1
    producer.flush()

    print(f"published {sent:,} events to {printable(args.output)}")
    if skipped:
        _say(f"{skipped:,} could not be written as events; their graphs may wait for them")
    return 1 if skipped else 0


def _milliseconds(event: VertexEvent) -> int:
    return ((event.event_time or datetime.now(UTC)) - EPOCH) // timedelta(milliseconds=1)


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr)
