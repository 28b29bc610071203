"""Takes a Kafka topic's messages in this process, without Beam."""

import logging
from collections.abc import Mapping
from typing import Any

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.messages.addresses import KafkaAddress
from ocvc_transforms.formats.messages.producers import CONNECT_SECONDS, kafka_module

_POLL_SECONDS = 0.1
_MOST_MESSAGES = 2000


class KafkaConsumer:
    """Reads every partition from its start. It joins no group and commits nothing."""

    def __init__(self, address: KafkaAddress, config: Mapping[str, str]) -> None:
        kafka = kafka_module()
        self._name = f"kafka://{address.servers}/{address.topic}"
        settings: dict[str, Any] = {
            "bootstrap.servers": address.servers,
            "group.id": "ocvc",  # The client wants one.
            "auto.offset.reset": "earliest",
            "log_level": logging.NOTSET,
            **config,
            "enable.auto.commit": False,
        }
        try:
            self._client = kafka.Consumer(settings)
            topic = self._client.list_topics(address.topic, CONNECT_SECONDS).topics[address.topic]
        except kafka.KafkaException as error:
            raise InputError(f"{self._name}: {error.args[0].str()}") from None
        if topic.error:
            raise InputError(f"{self._name}: {topic.error.str()}")
        start = kafka.OFFSET_BEGINNING
        self._client.assign([kafka.TopicPartition(topic.topic, n, start) for n in topic.partitions])

    def poll(self) -> list[bytes | None]:
        messages = self._client.consume(_MOST_MESSAGES, _POLL_SECONDS)
        for message in messages:
            if error := message.error():
                raise InputError(f"{self._name}: {error.str()}")
        return [message.value() for message in messages]
