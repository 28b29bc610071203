"""How a worker reads rows of edges, and words its refusals."""

import logging
from collections.abc import Iterable
from typing import Any

from ocvc_transforms.engine.events import InvalidEvent
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.edges.records import EdgeFields, NoEdgeError, find_fields, in_python
from ocvc_transforms.formats.edges.weights import VertexWeights
from ocvc_transforms.transforms.element_types import schema_fields
from ocvc_transforms.transforms.io.edges.gathering import PLACE

_LOG = logging.getLogger("ocvc")
# A message starts with what is wrong, and goes on with the values at fault.
_TELLING_LENGTH = len(PLACE) + 24


class RowReading:
    """How a worker reads rows, and what it has warned of."""

    def __init__(self, fields: EdgeFields, graph_keyword: str) -> None:
        self.fields, self._graph_keyword = fields, graph_keyword
        self._warned: set[str] = set()

    def check_schema(self, element_type: Any) -> None:
        if not (names := list(schema_fields(element_type))):
            return
        try:
            find_fields(names, self.fields)
        except NoEdgeError as error:
            raise OptionError(f"{PLACE}: {self._in_keywords(error.args[1])}") from None

    def take_weights(self, pairs: Iterable[Any] | None) -> None:
        """They are read once, and held."""
        if pairs is not None and self.fields.weights is None:
            self.fields = self.fields._replace(weights=VertexWeights(pairs))

    def refusal(self, event: InvalidEvent) -> InvalidEvent:
        """The same in Python's words. Nobody may read ``rejected``, so each cause is logged."""
        message = self._in_keywords(event.message)
        if message[:_TELLING_LENGTH] not in self._warned:
            self._warned.add(message[:_TELLING_LENGTH])
            example = event.payload[:200].decode(errors="replace")
            _LOG.warning("%s. Such rows go to `rejected`, as this one does: %s", message, example)
        return event._replace(message=message)

    def _in_keywords(self, message: str) -> str:
        message = in_python(message)
        if "graph_column=" in message:
            message = message.replace("graph_column=", f"{self._graph_keyword}=") + (
                f". {self._graph_keyword} names a field of the rows: leave it out for one graph, "
                "or name that graph with a function such as lambda row: 'calls'"
            )
        return message
