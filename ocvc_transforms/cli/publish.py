"""Replay files of events, or graph files, into a Kafka or Pub/Sub topic, in their order."""

import argparse
import time
from datetime import timedelta

from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.cli.message_flags import add_message_flags, positive_number
from ocvc_transforms.cli.terminal import printable, say
from ocvc_transforms.engine.events import InvalidEvent, VertexEvent, WeightedEdge
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.inputs import find_inputs, read_tables
from ocvc_transforms.formats.messages.addresses import ADDRESS_FORMS, KafkaAddress, parse_address
from ocvc_transforms.formats.messages.codec import MessageEncoder
from ocvc_transforms.transforms.io.kafka_clients import KafkaProducer
from ocvc_transforms.transforms.io.kafka_settings import Settings, check_not_compacted
from ocvc_transforms.transforms.io.pubsub_producer import PubSubProducer
from ocvc_transforms.values.dates import EPOCH

_SKIPS_SHOWN = 10
_DAY = 86_400_000
_CLOCK_MARGIN = 60_000
_NEVER = 2**63
# What to assume of a topic that does not tell: Kafka 4's defaults.
_USUAL_TOPIC = {"retention.ms": str(7 * _DAY), "message.timestamp.after.max.ms": "3600000"}
_RESTAMPED = (
    "Some events are so %s, so their records are stamped with the present. They keep their "
    "event_time, but for --order event-time publish them to a topic with %s."
)
_EXPIRED = _RESTAMPED % ("old that the topic's retention.ms would delete them", "retention.ms=-1")
_REFUSED = _RESTAMPED % ("far %s that the topic would refuse them", "a higher %s")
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
    producer: KafkaProducer | PubSubProducer
    if isinstance(address, KafkaAddress):
        producer = KafkaProducer(address, dict(args.kafka_config))
        check_not_compacted(address.topic, producer.topic_settings)
        stamps = _Stamps(producer.topic_settings)
    else:
        producer, stamps = PubSubProducer(address), _Stamps({"retention.ms": "-1"})

    sent = skipped = 0
    start = time.monotonic()
    for table in read_tables(args.inputs, reading, notify=say):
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
                    say(f"not sent{place if event.graph_id else ''}: {error}")
    producer.flush()

    print(f"published {sent:,} events to {printable(args.output)}")
    if skipped:
        say(f"{skipped:,} could not be written as events; their graphs may wait for them")
    return 1 if skipped else 0


class _Stamps:
    """An event's own time, which event-time order needs, unless Kafka would refuse or delete it."""

    def __init__(self, told: Settings) -> None:
        self._is_known, topic = bool(told), told or _USUAL_TOPIC
        if topic.get("message.timestamp.type") == "LogAppendTime":
            topic = {}  # The broker stamps the records itself.
        kept = int(topic.get("retention.ms", -1))
        # A job needs some time to read an event.
        self._longest_kept = _NEVER if kept < 0 else kept - min(kept // 2, _DAY)
        self._most_behind, self._most_ahead = _leeway(topic, "before"), _leeway(topic, "after")
        self._said: set[str] = set()

    def of(self, event: VertexEvent | WeightedEdge) -> int:
        now = time.time_ns() // 10**6
        if event.event_time is None:
            return now
        stamp = (event.event_time - EPOCH) // timedelta(milliseconds=1)
        if stamp - now > self._most_ahead:
            warning = _REFUSED % ("ahead", "message.timestamp.after.max.ms")
        elif now - stamp > self._most_behind:
            warning = _REFUSED % ("back", "message.timestamp.before.max.ms")
        elif now - stamp > self._longest_kept:
            warning = _EXPIRED if self._is_known else _UNKNOWN_RETENTION
        else:
            return stamp
        if warning not in self._said:
            self._said.add(warning)
            say(warning)
        return stamp if warning == _UNKNOWN_RETENTION else now


def _leeway(topic: Settings, side: str) -> int:
    """The milliseconds that a stamp may differ from now. Before Kafka 3.6 one setting said both."""
    names = f"message.timestamp.{side}.max.ms", "message.timestamp.difference.max.ms"
    limit = min(int(topic.get(name, _NEVER)) for name in names)
    return limit - min(limit // 2, _CLOCK_MARGIN)
