"""The guarantees that a run's options promise, computed afresh where the options allow it."""

import math

import numpy as np
import pyarrow as pa

from ocvc_transforms.analysis.verify.audit import Audit, close, floats
from ocvc_transforms.analysis.verify.presence import NEVER
from ocvc_transforms.analysis.verify.replay_events import Floats, Ints

# The root of k = coth k.
_K = 1.1996786402577338


def _general_allocation(y: float) -> float:
    high, low = (_K + 1) / 2, (_K - 1) / 2
    return float((high - y) ** (high / _K) * (low + y) ** (low / _K))


_GUARANTEES = {"general": 1 + _general_allocation(0), "one-sided": math.e / (math.e - 1)}
# 2/(1 − A(0)), where the allowance A(0) is f(1)/β.
_GENERAL_LATE = 2 / (1 - _general_allocation(1) / _GUARANTEES["general"])


def on_arrivals(audit: Audit) -> float:
    """The paper's guarantee. Only a custom allocation's is taken on the manifest's word."""
    if audit.is_integral:
        return 2.0
    return float(_GUARANTEES.get(audit.options["allocation"], audit.options["guarantee"]))


def _first_late(audit: Audit) -> Ints:
    """Each graph's first moment with a late edge, or 0 if it had one in an earlier run."""
    saved = audit.replay.fates.at_start("guarantee")
    was_late = (saved > 0) & ~close(saved, np.array(on_arrivals(audit)))
    return np.where(was_late, 0, audit.replay.first_late)


def by_graph(audit: Audit, summaries: pa.Table) -> Floats:
    """Each graph's guarantee at its end."""
    early = on_arrivals(audit)
    late: float | Floats = _GENERAL_LATE
    if audit.is_integral or audit.options["cover"] == "mixed":
        late = 2.0
    elif audit.options["allocation"] != "general":
        # Its function is not at hand. For every function, 2/(1 − A(0)) lies within these.
        late = np.nan_to_num(floats(summaries, "guarantee")).clip(2, 2 * early)
    return np.where(_first_late(audit) != NEVER, late, early)


def by_moment(audit: Audit, summaries: pa.Table) -> Floats:
    """The guarantee after each moment: the paper's, until its graph's first late edge."""
    graphs = audit.replay.moment_graphs
    is_late = np.arange(len(graphs)) >= _first_late(audit)[graphs]
    return np.where(is_late, by_graph(audit, summaries)[graphs], on_arrivals(audit))


def of_integral_cover(audit: Audit) -> float:
    """For a cover that is not rounded at a threshold."""
    return 2.1 if audit.options["cover"] == "adaptive" else 2.0
