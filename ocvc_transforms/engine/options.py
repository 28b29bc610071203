"""The options that decide a graph's results, checked once."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.algorithms.kernel import (
    INTEGRAL_ALGORITHMS,
    check_options,
    first_guarantee,
    needs_of,
)
from ocvc_transforms.algorithms.rule import Needs
from ocvc_transforms.engine.durations import to_seconds
from ocvc_transforms.errors import OptionError, StateError

ORDERS = ("sequence", "event-time", "delivery")
# How events are put in order and cut into rounds leaves no trace in a graph that has paused.
_FREE_AFTER_A_PAUSE = ("order", "every")
_NOT_IN_OLD_STATE = {"cover": "paper", "every": None, "expire_after": None}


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
    every: float | str | None = None  # Seconds, or "all".
    expire_after: float | None = None
    # No user's option: a graph whose first event has a sequence goes by that, whatever ``order``.
    heeds_sequences: bool = False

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
        if self.expire_after is not None:
            object.__setattr__(self, "expire_after", to_seconds("expire_after", self.expire_after))
        if not self.needs.rounds:
            if self.every is not None:
                raise OptionError(f"every is for the rounds algorithm, not for {self.algorithm}")
        elif self.every is None or self.every == "all":
            object.__setattr__(self, "every", "all")
        else:
            object.__setattr__(self, "every", to_seconds("every", self.every, may_be_zero=True))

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
        return first_guarantee(self.algorithm, self.function)

    @cached_property
    def needs(self) -> Needs:
        return needs_of(self.algorithm, self.matching, self.cover)

    @property
    def needs_time(self) -> bool:
        return self.expire_after is not None or self.every not in (None, "all", 0)

    def first_difference(
        self, described: Mapping[str, Any], paused: bool = False
    ) -> tuple[str, Any, Any] | None:
        """An option that a graph cannot change, with its described value and this one."""
        # The graph keeps its threshold and rank key, so a new seed changes nothing for it.
        free = ("seed", "guarantee", *(_FREE_AFTER_A_PAUSE if paused else ()))
        theirs = {**_NOT_IN_OLD_STATE, **described}
        for name, value in self.described.items():
            if name not in free and theirs[name] != value:
                return name, theirs[name], value
        return None

    @cached_property
    def described(self) -> Mapping[str, Any]:
        """``describe``, made once: every step stores it."""
        return self.describe()

    def with_seed(self) -> "Options":
        """Draw a seed, unless the thresholds are settled already."""
        if self.seed is not None or self.threshold is not None:
            return self
        # 53 bits survive any JSON reader.
        return replace(self, seed=secrets.randbits(53))

    def by_sequence(self) -> "Options":
        return replace(self, order="sequence", heeds_sequences=False)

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
            "every": self.every,
            "expire_after": self.expire_after,
            "one_sided": self.function.one_sided,
            "guarantee": self.guarantee,
        }


OPTION_NAMES = tuple(field.name for field in fields(Options))[:-1]


def settle(given: Mapping[str, Any], saved: Mapping[str, Any] | None = None) -> Options:
    """The options of a run: those ``given``, then a resumed run's ``saved``, and a seed."""
    check_names(given, OPTION_NAMES)
    # For these, None is the way to say nothing.
    unsaid = ("seed", "threshold", "every", "expire_after")
    chosen = {k: value for k, value in given.items() if value is not None or k not in unsaid}
    if "every" in chosen:
        chosen.setdefault("algorithm", "rounds")
    if saved is None:
        return Options(**chosen).with_seed()

    if chosen.get("algorithm", saved["algorithm"]) != saved["algorithm"]:
        raise StateError(
            f"the state was saved with algorithm={saved['algorithm']!r}, and cannot go on with "
            f"algorithm={chosen['algorithm']!r}; resume it with that algorithm's transform, or "
            "with solve or ocvc run, which take the saved one"
        )
    if "allocation" not in chosen:
        try:
            resolve_allocation(saved["allocation"])
        except OptionError:
            raise StateError(
                f"the state was saved with an allocation of your own, {saved['allocation']!r}; "
                "pass it again"
            ) from None
    options = Options(**{name: saved[name] for name in OPTION_NAMES} | chosen)
    if options.seed != saved["seed"] and options.algorithm not in INTEGRAL_ALGORITHMS:
        raise _other_option("seed", saved["seed"], options.seed)
    if difference := options.first_difference(saved, paused=True):
        raise _other_option(*difference)
    return options


def check_names(given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            likely = ", ".join(get_close_matches(name, known, 1) or known)
            raise UnknownOptionError(f"there is no option {name!r}; did you mean: {likely}?")


class UnknownOptionError(OptionError, TypeError):
    """A ``TypeError`` too, as any wrong keyword is."""


def _other_option(name: str, saved: Any, given: Any) -> StateError:
    return StateError(
        f"the state was saved with {name}={saved!r}, and cannot go on with {name}={given!r}; "
        "leave that option out, or start without the state"
    )
