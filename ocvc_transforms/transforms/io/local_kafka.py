"""Kafka for ``ocvc stream`` in this process, where Beam's connector, which is Java, cannot run."""

import logging
import uuid
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import apache_beam as beam

from ocvc_transforms.formats.messages.addresses import KafkaAddress
from ocvc_transforms.transforms.io.kafka_clients import KafkaAdmin, KafkaConsumer, KafkaProducer
from ocvc_transforms.transforms.io.kafka_settings import Settings
from ocvc_transforms.transforms.io.messages import DecodeVertexEvents
from ocvc_transforms.transforms.io.topics import FIXED_PARTITIONS, WriteResultsToKafka
from ocvc_transforms.transforms.workarounds.polling import Poll

# The runner copies its DoFns for each bundle, so they find their clients here.
_CLIENTS: dict[str, Any] = {}


def _kept(client: Any) -> str:
    _CLIENTS[name := uuid.uuid4().hex] = client
    return name


class ReadKafkaLocally(beam.PTransform):
    """Reads the topic from its start. ``decoding`` is as for ``DecodeVertexEvents``."""

    def __init__(self, address: KafkaAddress, config: Mapping[str, str], **decoding: Any) -> None:
        super().__init__()
        self._decode = DecodeVertexEvents(topic=address.topic, **decoding)
        self._address, self._config = address, config

    def expand(self, begin: beam.pvalue.PBegin) -> beam.PCollection:
        poll = partial(_poll, _kept(KafkaConsumer(self._address, self._config)))
        logging.getLogger("ocvc").warning(FIXED_PARTITIONS, self._address.topic, "Start it again.")
        return begin | "Read" >> Poll(poll) | "Decode" >> self._decode


def _poll(consumer: str) -> Any:
    return _CLIENTS[consumer].poll()


class WriteKafkaLocally(WriteResultsToKafka):
    def topic_settings(self, topics: Sequence[str]) -> dict[str, Settings]:
        return KafkaAdmin(KafkaAddress(self._servers, topics[0]), self._config).settings_of(topics)

    def sink(self, topic: str) -> beam.PTransform:
        producer = KafkaProducer(KafkaAddress(self._servers, topic), self._config)
        return beam.ParDo(_Send(_kept(producer)))


class _Send(beam.DoFn):
    def __init__(self, producer: str) -> None:
        self._producer = producer

    def process(self, pair: tuple[bytes, bytes]) -> None:
        _CLIENTS[self._producer].send(pair[0].decode(), pair[1])

    def finish_bundle(self) -> None:
        _CLIENTS[self._producer].flush()
