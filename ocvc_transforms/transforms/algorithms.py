"""The transforms that users apply: three algorithms over the one stateful DoFn."""

import logging
from dataclasses import replace
from typing import Any, ClassVar

import apache_beam as beam

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.errors import OptionError
from ocvc_transforms.transforms.io.edges.transform import order_for
from ocvc_transforms.transforms.results import Results, results_of
from ocvc_transforms.transforms.stateful.dofn import ClockedGraphFn, GraphFn
from ocvc_transforms.transforms.stateful.keying import KeyByGraph
from ocvc_transforms.transforms.stateful.limits import StreamLimits
from ocvc_transforms.transforms.whole import can_be_seen_whole, decide_whole
from ocvc_transforms.transforms.workarounds.direct_holds import let_direct_timers_hold
from ocvc_transforms.transforms.workarounds.fusion import in_new_stage
from ocvc_transforms.transforms.workarounds.pruning import TakesTables
from ocvc_transforms.transforms.workarounds.testing_streams import clock_for

_LOG = logging.getLogger("ocvc")


class _OnlineAlgorithm(TakesTables):
    _ALGORITHM: ClassVar[str]

    def __init__(
        self,
        *,
        allocation: str | Allocation = "general",
        cover: str = "paper",
        matching: str = "paper",
        seed: int | None = None,
        threshold: float | None = None,
        order: str = "sequence",
        first_sequence: int = 0,
        gap_timeout: float | None = None,
        idle_timeout: float | None = None,
        closed_timeout: float | None = None,
        max_delay: float = StreamLimits.max_delay,
        max_buffered_events: int = StreamLimits.max_buffered_events,
        max_events_per_bundle: int = StreamLimits.max_events_per_bundle,
    ) -> None:
        super().__init__()
        given = Options(
            self._ALGORITHM, allocation, matching, seed, threshold, order, first_sequence, cover
        )
        self._options = given.with_seed()
        if self._options.seed != seed:
            _LOG.info("No seed was given; pass seed=%d to repeat this run.", self._options.seed)
        waits = gap_timeout, idle_timeout, closed_timeout, max_delay
        self._limits = StreamLimits(*waits, max_buffered_events, max_events_per_bundle)

    def display_data(self) -> dict[str, str]:
        return {name: str(value) for name, value in self._options.describe().items()}

    def __ror__(self, left: Any, label: str | None = None) -> Results:
        results: Results = super().__ror__(left, label)
        if isinstance(results[0], list):  # Beam has run it at once, on a plain list.
            return results_of(results, self._options, self.label)
        return results

    def expand(self, events: beam.PCollection) -> Any:  # Beam warns of any other annotation.
        if events.windowing.windowfn.is_merging():
            raise OptionError(
                "Beam keeps no state in merging windows such as Sessions; "
                "use the global window with idle_timeout instead"
            )
        options = replace(self._options, order=order_for(events, self._options.order))
        decide = decide_whole if can_be_seen_whole(events) else self._decide_in_steps
        tagged = decide(events, options)
        outputs = [tagged[name] for name in RECORD_TYPES]
        return results_of(outputs, options, _label_of(outputs[0], self))

    def _decide_in_steps(self, events: beam.PCollection[Any], options: Options) -> Any:
        let_direct_timers_hold()
        limits = None if events.is_bounded else self._limits
        fn = ClockedGraphFn if limits and limits.needs_clock else GraphFn
        lateness = events.windowing.allowed_lateness.micros
        decide = beam.ParDo(fn(options, limits, lateness, clock_for(events)))
        # Running jobs find their state by these labels: never change them.
        decide.label = "Step"  # By default its class's name, which a timeout would change.
        key = beam.ParDo(KeyByGraph()).with_output_types(tuple[str, bytes])
        keyed = in_new_stage(events | "KeyByGraph" >> key, "NewStage")
        return keyed | "Decide" >> decide.with_outputs(*RECORD_TYPES)


def _label_of(output: beam.PCollection[Any], transform: beam.PTransform) -> str:
    applied = output.producer
    while applied.transform is not transform:
        applied = applied.parent
    return str(applied.full_label)


class PrimalDual(_OnlineAlgorithm):
    """Keeps a fractional vertex cover and its dual matching of each graph, online.

    After every arrival the cover costs at most 1.901 times the optimum and the matching is at
    least 1/1.901 of it (1.582 under the one-sided allocation). The cover is rounded at a random
    threshold where a graph has sides, at no cost in expectation; otherwise the integral cover is
    local ratio's, within a factor of 2.

    The input is a PCollection of ``VertexEvent``, ``beam.Row`` or dict, in any order and with
    repeats. There is one graph for each graph id and window. The result is a ``Results``, whose
    records have the timestamps of their events.

    Args:
        allocation: How much may be spent on a newcomer's neighbours: ``"general"`` for any
            graph, ``"one-sided"`` where only RIGHT vertices reveal edges, or an ``Allocation``.
        cover: ``"paper"``, or ``"adaptive"``, which follows the degrees as far as the guarantee
            allows, and costs less on most real graphs. Its integral cover is within 2.1.
        matching: ``"paper"`` is always the cover's cost over the guarantee. ``"boosted"`` adds idle
            capacity to that. ``"balanced"`` adds more, and keeps its guarantee to the optimum only.
            ``"integral"`` gives whole amounts, for whole weights under the one-sided allocation.
        seed: Fixes each graph's threshold, so that a run can be repeated. Drawn if left out.
            The rounding's guarantee needs input that does not depend on it.
        threshold: One threshold between 0 and 1 for all graphs, in place of a random one.
        order: ``"sequence"``; ``"event-time"``, by ``event_time`` or else the element's timestamp;
            or ``"delivery"``, which waits for nothing and notices no repeats.
        first_sequence: The sequence of each graph's first event.

    These act on unbounded input only:
        gap_timeout: Seconds to wait for a missing sequence, so a lost message stalls no graph.
        idle_timeout: Seconds without events after which a graph ends, freeing its state.
        closed_timeout: Seconds for which an ended graph refuses stragglers. After that its last
            trace is freed and its id starts a new graph. By default: until its window ends.
        max_delay: Seconds that an event may trail the watermark under event-time order.
        max_buffered_events: A graph that holds more stops waiting for its first gap.
        max_events_per_bundle: How much backlog one bundle may release, to keep commits small.

    Example::

        result = events | ocvc.PrimalDual(seed=7)
        result.cover | beam.Map(print)

    Reference: Wang and Wong, "Online Vertex Cover and Matching: Beating the Greedy Algorithm".
    """

    _ALGORITHM = "primal-dual"


class GreedyAllocation(_OnlineAlgorithm):
    """The covers of ``PrimalDual``, with its options and guarantee, and no matching."""

    _ALGORITHM = "greedy-allocation"


class Greedy(_OnlineAlgorithm):
    """The 2-competitive baseline: local ratio's integral cover, and its charges as the matching.

    It takes the options of ``PrimalDual`` but ``allocation``, ``cover`` and ``matching``, and never
    rounds.
    """

    _ALGORITHM = "greedy"


TRANSFORMS = {cls._ALGORITHM: cls for cls in (PrimalDual, GreedyAllocation, Greedy)}
