"""``FnApiRunner``'s state cache scans every loaded module to weigh an entry (Beam 2.78).

That costs several times what a small graph does, and no option turns it off.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from apache_beam.runners.portability.fn_api_runner import worker_handlers


@contextmanager
def without_state_cache() -> Iterator[None]:
    size = getattr(worker_handlers, "STATE_CACHE_SIZE_MB", None)
    worker_handlers.STATE_CACHE_SIZE_MB = 0
    try:
        yield
    finally:
        worker_handlers.STATE_CACHE_SIZE_MB = size
