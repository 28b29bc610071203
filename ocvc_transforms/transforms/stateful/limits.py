"""What keeps a job on unbounded input moving and bounded."""

from dataclasses import dataclass, fields
from numbers import Integral

from ocvc_transforms.engine.durations import to_seconds
from ocvc_transforms.errors import OptionError

_COUNTS = ("max_buffered_events", "max_events_per_bundle")


@dataclass(frozen=True)
class StreamLimits:
    """See ``PrimalDual`` for what each limit means. Any duration becomes seconds."""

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
                is_whole = isinstance(value, Integral) and not isinstance(value, bool)
                if not (is_whole and 0 < int(value) < 2**62):
                    raise OptionError(f"{name} must be a whole number above 0, not {value!r}")
            elif value is not None or name == "max_delay":
                seconds = to_seconds(name, value, may_be_zero=name == "max_delay")
                object.__setattr__(self, name, seconds)

    @property
    def needs_clock(self) -> bool:
        return any((self.gap_timeout, self.idle_timeout, self.closed_timeout))


LIMIT_NAMES = tuple(field.name for field in fields(StreamLimits))
