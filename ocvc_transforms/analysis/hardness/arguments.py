"""The check on whole-number arguments that generators and adversaries share."""

from numbers import Integral

from ocvc_transforms.errors import OptionError


def require_count(name: str, value: object, *, least: int = 0, most: int = 2**62) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise OptionError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise OptionError(f"{name} must be at least {least}, not {value}")
    if int(value) > most:
        raise OptionError(f"{name} must be at most {most:,}, not {value}")
