"""Sends messages to a Kafka or Pub/Sub topic from this process, without Beam."""

import logging
import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from ocvc_transforms.errors import InputError, OptionError, OutputError
from ocvc_transforms.formats.messages.addresses import KafkaAddress, PubSubAddress
from ocvc_transforms.formats.messages.codec import TIME_ATTRIBUTE
from ocvc_transforms.formats.storage.files import describe_error

CONNECT_SECONDS = 15
_DELIVERY_SECONDS = 120
_MAX_IN_FLIGHT = 10_000
_MAX_KAFKA_BYTES = 1 << 20  # The default of Java's producer, and just under the broker's.


def kafka_module() -> Any:
    try:
        import confluent_kafka.admin
    except ImportError:
        raise OptionError("Kafka from this process needs: pip install '.[kafka]'") from None
    return confluent_kafka


class KafkaProducer:
    """Keys by graph id as Java producers do, so each graph stays in order in one partition."""

    def __init__(self, address: KafkaAddress, config: Mapping[str, str]) -> None:
        confluent_kafka = kafka_module()
        self._name = f"kafka://{address.servers}/{address.topic}"
        self._topic = address.topic
        self._refusal = confluent_kafka.KafkaException
        self._failure: Any = None
        self._too_large = confluent_kafka.KafkaError.MSG_SIZE_TOO_LARGE
        self._connection = {"bootstrap.servers": address.servers, "log_level": logging.NOTSET}
        self._connection |= config
        settings: dict[str, Any] = {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",
            "message.timeout.ms": _DELIVERY_SECONDS * 1000,
            "delivery.report.only.error": True,
            "message.max.bytes": _MAX_KAFKA_BYTES,
            **self._connection,
        }
        try:
            self._client = confluent_kafka.Producer(settings)
            topics = self._client.list_topics(self._topic, timeout=CONNECT_SECONDS).topics
        except self._refusal as error:
            raise self._error(error.args[0]) from None
        if topics[self._topic].error:
            raise self._error(topics[self._topic].error)

    def retention(self) -> float | None:
        """How many milliseconds after its stamp the topic may delete a record, if it tells."""
        admin = kafka_module().admin
        topic = admin.ConfigResource("topic", self._topic)
        try:
            client = admin.AdminClient(self._connection)
            settings = client.describe_configs([topic], request_timeout=CONNECT_SECONDS)[topic]
            found = {name: entry.value for name, entry in settings.result().items()}
            milliseconds = int(found["retention.ms"])
        except (self._refusal, KeyError, TypeError):
            return None
        deletes = milliseconds >= 0 and "delete" in found.get("cleanup.policy", "delete")
        by_our_stamp = found.get("message.timestamp.type") != "LogAppendTime"
        return milliseconds if deletes and by_our_stamp else math.inf

    def send(self, graph_id: str, message: bytes, milliseconds: int | None = None) -> None:
        """Raises ``InputError`` for a message that is too long, after which others may follow."""
        while True:
            try:
                # Kafka has no times before 1970, and takes 0 to mean now.
                self._client.produce(
                    self._topic,
                    message,
                    graph_id.encode(),
                    timestamp=0 if milliseconds is None else max(1, milliseconds),
                    on_delivery=self._on_delivery,
                )
            except BufferError:
                self._client.poll(0.1)
            except self._refusal as error:
                if error.args[0].code() == self._too_large:
                    problem = f"{len(message):,} bytes are over Kafka's message.max.bytes"
                    raise InputError(problem) from None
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
