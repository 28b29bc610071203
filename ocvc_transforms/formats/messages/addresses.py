"""Topics as they are written on the command line."""

import re
from typing import NamedTuple

from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.messages.credentials import without_login


class KafkaAddress(NamedTuple):
    servers: str
    topic: str


class PubSubAddress(NamedTuple):
    path: str

    @property
    def is_topic(self) -> bool:
        return self.path.split("/")[2] == "topics"


ADDRESS_FORMS = "kafka://HOST:PORT/TOPIC or pubsub://projects/PROJECT/topics/TOPIC"

_SERVER = r"[^/,@\s]+:[0-9]+"
_KAFKA = re.compile(rf"kafka://({_SERVER}(?:,{_SERVER})*)/([A-Za-z0-9._-]{{1,249}})")
_PUBSUB = re.compile(
    r"projects/[a-z][-a-z0-9:.]{4,61}[a-z0-9]/(topics|subscriptions)/[A-Za-z][-\w.~+%]{2,254}",
    re.ASCII,
)


def parse_address(text: str) -> KafkaAddress | PubSubAddress | None:
    """The topic or subscription that ``text`` names, or None if it is a path.

    >>> parse_address("kafka://a:9092,b:9092/events")
    KafkaAddress(servers='a:9092,b:9092', topic='events')
    """
    if text.lower().startswith("kafka:"):
        if match := _KAFKA.fullmatch(text):
            return KafkaAddress(match[1], match[2])
        raise OptionError(
            f"{without_login(text)}: write a Kafka topic as kafka://HOST:PORT[,HOST:PORT...]/TOPIC"
            + ", and log in with --kafka-config" * ("@" in text)
        )
    if text.lower().startswith("pubsub:"):
        return pubsub_address(text.partition("://")[2])
    return None


def pubsub_address(path: str) -> PubSubAddress:
    if not _PUBSUB.fullmatch(path):
        raise OptionError(
            f"{path!r} is not projects/PROJECT/topics/NAME or projects/PROJECT/subscriptions/NAME "
            "(a PROJECT has 6 characters or more, a NAME 3 or more)"
        )
    return PubSubAddress(path)
