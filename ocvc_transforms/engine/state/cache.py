"""Live graphs kept in memory between bundles, so that a step need not reload its graph."""

import os
import threading
from collections import OrderedDict
from collections.abc import Hashable

from ocvc_transforms.engine.state.journal import JournaledGraph
from ocvc_transforms.errors import OptionError


class GraphCache:
    """Least recently used first out. The newest graph stays, however large it is.

    A step takes its graph out and puts it back when done. So no two threads share a graph, and a
    step that fails leaves no half-changed one behind.
    """

    def __init__(self, budget_bytes: int) -> None:
        self._budget_bytes = budget_bytes
        self._graphs: OrderedDict[Hashable, tuple[JournaledGraph, int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def take(self, key: Hashable, head: bytes | None) -> JournaledGraph | None:
        """The graph, if it is just what the stored head describes."""
        with self._lock:
            graph, size = self._graphs.pop(key, (None, 0))
            self._bytes -= size
        return graph if graph and head and graph.matches(head) else None

    def put(self, key: Hashable, graph: JournaledGraph) -> None:
        size = graph.live.memory_bytes()
        with self._lock:
            self._bytes += size - self._graphs.pop(key, (None, 0))[1]
            self._graphs[key] = graph, size
            while self._bytes > self._budget_bytes and len(self._graphs) > 1:
                self._bytes -= self._graphs.popitem(last=False)[1][1]

    def clear(self) -> None:
        with self._lock:
            self._graphs.clear()
            self._bytes = 0


def _budget_bytes() -> int:
    megabytes = os.environ.get("OCVC_CACHE_MB", "1024")
    if not megabytes.isdecimal():
        raise OptionError(f"OCVC_CACHE_MB must be a whole number of megabytes, not {megabytes!r}")
    return int(megabytes) << 20


# One a process: the streaming DirectRunner builds a new DoFn for every bundle.
PROCESS_CACHE = GraphCache(_budget_bytes())
