"""What keeps a job on unbounded input moving and bounded."""

from dataclasses import dataclass, fields
from math import inf
from numbers import Integral, Real

from ocvc_transforms.errors import OptionError

_COUNTS = ("max_buffered_events", "max_events_per_bundle")


@dataclass(frozen=True)
class StreamLimits:
    """See ``PrimalDual`` for what each limit means."""

    gap_timeout: float | None = None
    idle_timeout: float | None = None
    closed_timeout: float | None = None
    max_delay: float = 0.0
    max_buffered_events: int = 1_000_000
    max_events_per_bundle: int = 50_000

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if name in _COUNTS:
                expected = "a whole number above 0"
                valid = isinstance(value, Integral) and 0 < int(value) < 2**62
            elif name == "max_delay":
                expected = "seconds, 0 or more"
                valid = isinstance(value, Real) and 0 <= float(value) < inf
            else:
                expected = "seconds, above 0"
                valid = value is None or (isinstance(value, Real) and 0 < float(value) < inf)
            if not valid or isinstance(value, bool):
                raise OptionError(f"{name} must be {expected}, not {value!r}")

    @property
    def needs_clock(self) -> bool:
        return any((self.gap_timeout, self.idle_timeout, self.closed_timeout))


LIMIT_NAMES = tuple(field.name for field in fields(StreamLimits))
