"""Work on a second thread, so that encoding and compressing run beside the engine."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

_MOST_UNFINISHED = 2


class Background:
    """Makes calls in order, and raises their errors on the caller's thread."""

    def __init__(self) -> None:
        # Its thread starts with the first call, and ends once this object is dropped.
        self._thread = ThreadPoolExecutor(1, "ocvc")
        self._calls: deque[Future[None]] = deque()

    def call(self, function: Callable[..., None], *arguments: Any) -> None:
        """It waits only to keep the backlog short."""
        self._calls.append(self._thread.submit(function, *arguments))
        self._wait(_MOST_UNFINISHED)

    def finish(self) -> None:
        self._wait(0)

    def stop(self) -> None:
        """Drop the calls that have not begun, and wait for the one that has."""
        self._thread.shutdown(cancel_futures=True)

    def _wait(self, unfinished: int) -> None:
        while len(self._calls) > unfinished or (self._calls and self._calls[0].done()):
            self._calls.popleft().result()
