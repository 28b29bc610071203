"""How many ids had no weight. Bounded input is counted, and a stream gets one example."""

import json
import logging
import math
import zlib
from collections.abc import Iterable, Iterator

from ocvc_transforms.formats.edges.graph import note_unweighted
from ocvc_transforms.formats.edges.records import Edge

_LOG = logging.getLogger("ocvc")
_SHARDS = 64


class Unweighted:
    """The ids without a weight that one worker has met."""

    def __init__(self, is_counted: bool) -> None:
        self._is_counted, self._is_told = is_counted, False
        self._seen: set[tuple[str, str]] = set()

    def new_in(self, edge: Edge) -> Iterator[tuple[int, bytes]]:
        """Each that is to be counted, with a shard that is the same on every worker."""
        for end, weight in (edge.source, edge.source_weight), (edge.target, edge.target_weight):
            if not math.isnan(weight) or (edge.graph_id, end) in self._seen:
                continue
            if self._is_counted:
                self._seen.add((edge.graph_id, end))
                key = json.dumps([edge.graph_id, end]).encode()
                yield zlib.crc32(key) % _SHARDS, key
            elif not self._is_told:
                self._is_told = True
                _LOG.warning("EventsFromEdges: ids without a weight, such as %r, weigh 1.", end)


def count_ids(keys: Iterable[bytes]) -> int:
    return len(set(keys))


def say_how_many(counts: Iterable[int]) -> None:
    note_unweighted(sum(counts), lambda note: _LOG.warning("EventsFromEdges %s.", note))
