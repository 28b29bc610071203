"""The options that decide a graph's results, checked once."""

import secrets
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.algorithms.kernel import check_options
from ocvc_transforms.errors import OptionError

ORDERS = ("sequence", "event-time", "delivery")
_GREEDY_GUARANTEE = 2.0


@dataclass(frozen=True)
class Options:
    """See ``PrimalDual`` for what each option means."""

    algorithm: str = "primal-dual"
    allocation: str | Allocation = "general"
    matching: str = "paper"
    seed: int | None = None
    threshold: float | None = None
    order: str = "sequence"
    first_sequence: int = 0
    cover: str = "paper"

    def __post_init__(self) -> None:
        check_options(self.algorithm, self.function, self.matching, self.cover)
        if self.order not in ORDERS:
            raise OptionError(f"order must be one of {', '.join(ORDERS)}, not {self.order!r}")
        if self.seed is not None:
            self._convert("seed", Integral, int, "a whole number")
        if self.threshold is not None:
            self._convert("threshold", Real, float, "a number")
            if not 0 < self.threshold < 1:
                raise OptionError(f"threshold must be above 0 and below 1, not {self.threshold}")
        self._convert("first_sequence", Integral, int, "a whole number")
        if not 0 <= self.first_sequence < 2**63:
            raise OptionError(
                f"first_sequence must be from 0 to 2**63 - 1, not {self.first_sequence}"
            )

    def _convert(self, name: str, accepted: type, plain: type, expected: str) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, accepted):
            raise OptionError(f"{name} must be {expected}, not {value!r}")
        object.__setattr__(self, name, plain(value))

    @cached_property
    def function(self) -> Allocation:
        return resolve_allocation(self.allocation)

    @property
    def guarantee(self) -> float:
        """While no edge has been late."""
        return _GREEDY_GUARANTEE if self.algorithm == "greedy" else self.function.beta

    def with_seed(self) -> "Options":
        """Draw a seed, unless the thresholds are settled already."""
        if self.seed is not None or self.threshold is not None:
            return self
        # 53 bits survive any JSON reader.
        return replace(self, seed=secrets.randbits(53))

    def describe(self) -> dict[str, Any]:
        return {
            "algorithm": self.algorithm,
            "allocation": self.function.name,
            "matching": self.matching,
            "seed": self.seed,
            "threshold": self.threshold,
            "order": self.order,
            "first_sequence": self.first_sequence,
            "cover": self.cover,
            "one_sided": self.function.one_sided,
            "guarantee": self.guarantee,
        }
