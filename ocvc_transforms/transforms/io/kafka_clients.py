"""Reads and writes Kafka topics from this process, without Beam."""

import logging
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from ocvc_transforms.errors import InputError, OcvcError, OptionError, OutputError
from ocvc_transforms.formats.messages.addresses import KafkaAddress
from ocvc_transforms.formats.messages.credentials import is_secret
from ocvc_transforms.transforms.io.kafka_settings import Settings, for_librdkafka, request_limit

_LOG = logging.getLogger("ocvc")
_CONNECT_SECONDS = 15
_ASK_SECONDS = 1
_POLL_SECONDS = 0.1
_OUTAGE_MILLISECONDS = "120000"
_REFUSALS = {"_AUTHENTICATION", "_SSL"}
# The broker took the connection, and then dropped it.
_HANG_UP = re.compile("Disconnected: connection|in state (UP|APIVERSION_QUERY)")
_LOGIN_HINT = ". It may want a login or TLS: see --kafka-config security.protocol=SASL_SSL"
_MOST_MESSAGES = 2000
_REQUEST_BYTES = 1 << 20  # The default of Java's producer, and just under the broker's.


class _Client:
    """One of librdkafka's clients. It tells the cause of a failure only to a callback."""

    _error_type: type[OcvcError] = OutputError

    def __init__(self, address: KafkaAddress, config: Settings) -> None:
        self._config = {"bootstrap.servers": address.servers} | for_librdkafka(config)
        try:
            import confluent_kafka.admin
        except ImportError:
            raise OptionError("Kafka from this process needs: pip install '.[kafka]'") from None
        self._kafka = confluent_kafka
        self._name, self._topic = f"kafka://{address.servers}/{address.topic}", address.topic
        self._outage = self._config.pop("delivery.timeout.ms", _OUTAGE_MILLISECONDS)
        if not self._outage.isdecimal():
            raise OptionError(f"delivery.timeout.ms must be a whole number, not {self._outage!r}")
        self._troubles: dict[str, str] = {}  # The last text for each code, the latest last.

    def _open(self, kind: Any, defaults: dict[str, Any]) -> None:
        troubles = self._troubles

        def note(code: str, text: str) -> None:
            troubles.pop(code, None)
            troubles[code] = text

        def log(_level: int, _form: str, facility: str, _client: str, text: str) -> None:
            if facility == "FAIL":  # That a broker hung up is only logged.
                note(facility, text.partition("] ")[2].lstrip() or text)

        defaults["error_cb"] = lambda error: note(error.name(), error.str())
        if not self._config.keys() & {"debug", "log_level"}:
            defaults["logger"] = SimpleNamespace(log=log)
        try:
            self._client = kind(defaults | self._config)
        except self._kafka.KafkaException as error:
            raise self._error(error.args[0]) from None

    def _connect(self, seconds: float | None = None) -> Any:
        """The topic's metadata. It waits for a broker that is starting, but not after a refusal."""
        deadline, wait = time.monotonic() + (seconds or _CONNECT_SECONDS), _ASK_SECONDS
        while not (topic := self._metadata(wait)):
            self._client.poll(0)
            if time.monotonic() > deadline or _REFUSALS & self._troubles.keys():
                hung_up = any(map(_HANG_UP.search, self._troubles.values()))
                raise self._error(self._trouble() + _LOGIN_HINT * hung_up)
            wait += _ASK_SECONDS  # A far broker may need longer.
        if topic.error:
            raise self._error(topic.error)
        self._troubles.clear()
        return topic

    def _metadata(self, seconds: float) -> Any:
        with suppress(self._kafka.KafkaException):
            return self._client.list_topics(self._topic, timeout=seconds).topics[self._topic]

    def _trouble(self) -> str:
        """The latest cause. "All brokers are down" follows each, and names none."""
        causes = [text for code, text in self._troubles.items() if code != "_ALL_BROKERS_DOWN"]
        return self._without_secrets(causes[-1]) if causes else "no broker answers"

    def _without_secrets(self, text: str) -> str:
        for name, value in self._config.items():
            text = text.replace(value, "***") if value and is_secret(name) else text
        return text

    def _error(self, cause: Any) -> OcvcError:
        text = cause if isinstance(cause, str) else self._without_secrets(cause.str())
        return self._error_type(f"{self._name}: {text}")


class KafkaAdmin(_Client):
    def __init__(
        self, address: KafkaAddress, config: Settings, seconds: float | None = None
    ) -> None:
        super().__init__(address, config)
        self._open(self._kafka.admin.AdminClient, {})
        self._connect(seconds)

    def settings_of(self, topics: Sequence[str]) -> dict[str, Settings]:
        """The settings of those topics of which the broker tells them."""
        wanted = [self._kafka.admin.ConfigResource("topic", name) for name in topics]
        answers = self._client.describe_configs(wanted, request_timeout=_CONNECT_SECONDS)
        return {
            topic.name: {name: one.value for name, one in answer.result().items() if one.value}
            for topic, answer in answers.items()
            if not answer.exception()
        }


class KafkaConsumer(_Client):
    """Reads every partition from its start. It joins no group and commits nothing."""

    _error_type = InputError

    def __init__(self, address: KafkaAddress, config: Settings) -> None:
        super().__init__(address, {**config, "enable.auto.commit": "false"})
        # The client wants a group's name, though it joins none.
        self._open(self._kafka.Consumer, {"group.id": "ocvc", "auto.offset.reset": "earliest"})
        place, start = self._kafka.TopicPartition, self._kafka.OFFSET_BEGINNING
        self._client.assign([place(self._topic, n, start) for n in self._connect().partitions])
        self._lost_at: float | None = None

    def poll(self) -> list[bytes | None]:
        messages = self._client.consume(_MOST_MESSAGES, _POLL_SECONDS)
        for message in messages:
            if error := message.error():
                raise self._error(error)
        if self._troubles and not messages:
            self._watch_outage()
        return [message.value() for message in messages]

    def _watch_outage(self) -> None:
        """Says when the broker goes and comes back, and raises if it stays away."""
        if self._metadata(_ASK_SECONDS):
            if self._lost_at is not None:
                _LOG.warning("%s: the broker is back.", self._name)
            self._lost_at = None
            self._troubles.clear()
        elif self._lost_at is None:
            self._lost_at = time.monotonic()
            _LOG.warning("%s: waiting for the broker: %s", self._name, self._trouble())
        elif 0 < int(self._outage) < 1000 * (time.monotonic() - self._lost_at):
            raise self._error(f"no broker for {int(self._outage) / 1000:g} s: {self._trouble()}")


class KafkaProducer(_Client):
    """Keys by graph id as Java producers do, so each graph stays in order in one partition.

    ``topic_settings`` is empty if the broker does not tell them.
    """

    def __init__(self, address: KafkaAddress, config: Settings) -> None:
        super().__init__(address, config)
        told = KafkaAdmin(address, config).settings_of([self._topic])
        self.topic_settings = told.get(self._topic, {})
        self._limit = request_limit(self._config, self.topic_settings, _REQUEST_BYTES)
        self._config["message.max.bytes"] = str(self._limit)
        defaults = {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",
            "message.timeout.ms": self._outage,
            "delivery.report.only.error": True,
        }
        self._open(self._kafka.Producer, defaults)
        self._failure: Any = None

    def send(self, graph_id: str, message: bytes, milliseconds: int | None = None) -> None:
        """Raises ``InputError`` for a message that is too long, after which others may follow."""
        # Kafka has no times before 1970, and takes 0 to mean now.
        stamp = 0 if milliseconds is None else max(1, milliseconds)
        details = {"timestamp": stamp, "on_delivery": self._on_delivery}
        while True:
            try:
                self._client.produce(self._topic, message, graph_id.encode(), **details)
            except BufferError:
                self._client.poll(_POLL_SECONDS)
            except self._kafka.KafkaException as error:
                if error.args[0].name() == "MSG_SIZE_TOO_LARGE":
                    problem = f"{len(message):,} bytes are over Kafka's limit of {self._limit:,}"
                    raise InputError(problem) from None
                raise self._error(error.args[0]) from None
            else:
                self._client.poll(0)
                self._raise_failure()
                return

    def flush(self) -> None:
        if self._client.flush(_CONNECT_SECONDS):
            _LOG.warning("%s: waiting for the broker: %s", self._name, self._trouble())
            self._client.flush()
        self._raise_failure()

    def _on_delivery(self, error: Any, _message: Any) -> None:
        self._failure = self._failure or error

    def _raise_failure(self) -> None:
        if self._failure and self._failure.name() == "_MSG_TIMED_OUT":
            raise self._error(f"a message was not delivered in time: {self._trouble()}")
        if self._failure:
            raise self._error(self._failure)
