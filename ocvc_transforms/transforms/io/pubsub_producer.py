"""Sends messages to a Pub/Sub topic from this process, without Beam."""

import logging
from collections import deque
from typing import Any

from ocvc_transforms.errors import OptionError, OutputError
from ocvc_transforms.formats.messages.addresses import PubSubAddress
from ocvc_transforms.formats.messages.codec import TIME_ATTRIBUTE
from ocvc_transforms.formats.storage.files import describe_error

_DELIVERY_SECONDS = 120
_MAX_IN_FLIGHT = 10_000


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
