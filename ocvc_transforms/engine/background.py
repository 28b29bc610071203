"""Work on a second thread, so that reading, deciding and writing overlap."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")
_MOST_UNFINISHED = 2


class Background(Generic[_T]):
    """Makes calls in order, and hands back their results and errors on the caller's thread."""

    def __init__(self) -> None:
        # Its thread starts with the first call, and ends once this object is dropped.
        self._thread = ThreadPoolExecutor(1, "ocvc")
        self._calls: deque[Future[_T]] = deque()

    def call(self, function: Callable[..., _T], *arguments: Any) -> list[_T]:
        """Returns the results that are ready. It waits only to keep the backlog short."""
        self._calls.append(self._thread.submit(function, *arguments))
        return self._results(_MOST_UNFINISHED)

    def finish(self) -> list[_T]:
        return self._results(0)

    def stop(self) -> None:
        """Drop the calls that have not begun, and wait for the one that has."""
        self._thread.shutdown(cancel_futures=True)

    def _results(self, unfinished: int) -> list[_T]:
        results = []
        while len(self._calls) > unfinished or (self._calls and self._calls[0].done()):
            results.append(self._calls.popleft().result())
        return results
