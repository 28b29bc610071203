"""Sends messages to a Kafka or Pub/Sub topic from this process, without Beam."""

import logging
from collections import deque
from collections.abc import Mapping
from typing import Any

from ocvc_transforms.errors import OptionError, OutputError
from ocvc_transforms.formats.messages.addresses import KafkaAddress, PubSubAddress
from ocvc_transforms.formats.messages.codec import TIME_ATTRIBUTE
from ocvc_transforms.formats.storage.files import describe_error

_CONNECT_SECONDS = 15
_DELIVERY_SECONDS = 120
_MAX_IN_FLIGHT = 10_000


class KafkaProducer:
    """Keys by graph id as Java producers do, so each graph stays in order in one partition."""

    def __init__(self, address: KafkaAddress, config: Mapping[str, str]) -> None:
        try:
            import confluent_kafka
        except ImportError:
            raise OptionError("publishing to Kafka needs: pip install '.[kafka]'") from None
        self._name = f"kafka://{address.servers}/{address.topic}"
        self._topic = address.topic
        self._refusal = confluent_kafka.KafkaException
        self._failure: Any = None
        settings: dict[str, Any] = {
            "bootstrap.servers": address.servers,
            "enable.idempotence": True,
            "partitioner": "murmur2_random",
            "message.timeout.ms": _DELIVERY_SECONDS * 1000,
            "delivery.report.only.error": True,
            "log_level": logging.NOTSET,
            **config,
        }
        try:
            self._client = confluent_kafka.Producer(settings)
            topics = self._client.list_topics(self._topic, timeout=_CONNECT_SECONDS).topics
        except self._refusal as error:
            raise self._error(error.args[0]) from None
        if topics[self._topic].error:
            raise self._error(topics[self._topic].error)

    def send(self, graph_id: str, message: bytes, milliseconds: int) -> None:
        while True:
            try:
                # Kafka has no times before 1970, and takes 0 to mean now.
                self._client.produce(
                    self._topic,
                    message,
                    graph_id.encode(),
                    timestamp=max(1, milliseconds),
                    on_delivery=self._on_delivery,
                )
            except BufferError:
                self._client.poll(0.1)
            except self._refusal as error:
                raise self._error(error.args[0]) from None
            else:
                self._client.poll(0)
                self._raise_failure()
                return

    def flush(self) -> None:
        self._client.flush()
        self._raise_failure()

    def _on_delivery(self, error: Any, _message: Any) -> None:
        self._failure = self._failure or error

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._error(self._failure)

    def _error(self, cause: Any) -> OutputError:
        return OutputError(f"{self._name}: {cause.str()}")


class PubSubProducer:
    """Uses Google's default credentials, or none if PUBSUB_EMULATOR_HOST is set."""

    def __init__(self, address: PubSubAddress) -> None:
        if not address.is_topic:
            raise OptionError(f"{address.path}: publish to a topic, not to a subscription")
        try:
            from google.api_core.exceptions import GoogleAPIError
            from google.auth.exceptions import GoogleAuthError
            from google.cloud import pubsub_v1
        except ImportError:
            raise OptionError("publishing to Pub/Sub needs: pip install '.[gcp]'") from None
        # The client would log each failed batch with a traceback; the error is raised here once.
        logging.getLogger("google.cloud.pubsub_v1").setLevel(logging.CRITICAL)
        self._topic = address.path
        self._errors = (GoogleAPIError, GoogleAuthError, TimeoutError, ValueError)
        self._in_flight: deque[Any] = deque()
        try:
            self._client = pubsub_v1.PublisherClient()
        except GoogleAuthError as error:
            raise self._error(error) from None

    def send(self, graph_id: str, message: bytes, milliseconds: int) -> None:
        attributes = {TIME_ATTRIBUTE: str(milliseconds)}
        try:
            self._in_flight.append(self._client.publish(self._topic, message, **attributes))
        except self._errors as error:
            raise self._error(error) from None
        self._wait(_MAX_IN_FLIGHT)

    def flush(self) -> None:
        self._wait(0)

    def _wait(self, in_flight: int) -> None:
        try:
            while len(self._in_flight) > in_flight:
                self._in_flight.popleft().result(_DELIVERY_SECONDS)
        except self._errors as error:
            raise self._error(error) from None

    def _error(self, cause: BaseException) -> OutputError:
        return OutputError(f"pubsub://{self._topic}: {describe_error(cause)}")
