"""The transforms that users apply: four algorithms over the one stateful DoFn."""

import logging
import os
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ClassVar, Concatenate, ParamSpec, TypeVar

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows

from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.engine.durations import Duration
from ocvc_transforms.engine.options import check_names
from ocvc_transforms.engine.outputs.records import RECORD_TYPES
from ocvc_transforms.engine.state.saved import STATE
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.inputs import AHEAD_OF_TIME
from ocvc_transforms.formats.results.state import settle_run
from ocvc_transforms.transforms.io.edges.gathering import PLACE
from ocvc_transforms.transforms.lineage import Lineage
from ocvc_transforms.transforms.results import Results, results_of
from ocvc_transforms.transforms.stateful.dofn import ClockedGraphFn, GraphFn
from ocvc_transforms.transforms.stateful.job import Job
from ocvc_transforms.transforms.stateful.keying import KeyByGraph
from ocvc_transforms.transforms.stateful.limits import LIMIT_NAMES, StreamLimits
from ocvc_transforms.transforms.stateful.resuming import renamed, with_saved_graphs
from ocvc_transforms.transforms.whole import can_be_seen_whole, for_whole_graphs
from ocvc_transforms.transforms.workarounds.direct_holds import let_direct_timers_hold
from ocvc_transforms.transforms.workarounds.fusion import in_new_stage
from ocvc_transforms.transforms.workarounds.pruning import TakesTables
from ocvc_transforms.transforms.workarounds.testing_streams import clock_for

_LOG = logging.getLogger("ocvc")
_Keywords = ParamSpec("_Keywords")
_Self = TypeVar("_Self", bound="_OnlineAlgorithm")


def _from_given_keywords(
    signature: Callable[Concatenate[_Self, _Keywords], None],
) -> Callable[Concatenate[_Self, _Keywords], None]:
    """An ``__init__`` that tells a keyword that was left out from one given its default value."""

    @wraps(signature)
    def init(self: _Self, /, *none: _Keywords.args, **given: _Keywords.kwargs) -> None:
        check_names(given, signature.__kwdefaults__ or ())
        signature(self, *none, **given)
        self.configure(dict(given))

    return init


class _OnlineAlgorithm(TakesTables):
    _ALGORITHM: ClassVar[str]

    @_from_given_keywords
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
        every: Duration | None = None,
        expire_after: Duration | None = None,
        resume: str | os.PathLike[str] | None = None,
        save_state: bool | None = None,
        gap_timeout: Duration | None = None,
        idle_timeout: Duration | None = None,
        closed_timeout: Duration | None = None,
        max_delay: Duration = StreamLimits.max_delay,
        max_buffered_events: int = StreamLimits.max_buffered_events,
        max_events_per_bundle: int = StreamLimits.max_events_per_bundle,
    ) -> None:
        super().__init__()

    def configure(self, given: dict[str, Any]) -> None:
        self._limits = StreamLimits(**{n: given.pop(n) for n in LIMIT_NAMES if n in given})
        self._save_state, resume = given.pop("save_state", None), given.pop("resume", None)
        self._given = given | {"algorithm": self._ALGORITHM}
        self._options, self._start = settle_run(self._given, resume)
        if self._options.seed != given.get("seed") and resume is None:
            _LOG.info("No seed was given; pass seed=%d to repeat this run.", self._options.seed)

    def display_data(self) -> dict[str, str]:
        return {name: str(value) for name, value in self._options.describe().items()}

    def __ror__(self, left: Any, label: str | None = None) -> Results:
        results: Results = super().__ror__(left, label)
        if isinstance(results[0], list):  # Beam has run it at once, on a plain list.
            return results_of(results, Job(self._options), self.label)
        return results

    def expand(self, events: beam.PCollection) -> Any:  # Beam warns of any other annotation.
        lineage = Lineage.of(events)
        job = self._job(events, lineage)
        _check_fits(events, job)
        _check_arrival(events, job, lineage)
        if job.start and (old := lineage.unnamed_graph()):
            new = job.start.only_graph() or old
            events = events if new == old else events | "Rename" >> beam.Map(renamed, old, new)
        prepare = for_whole_graphs if can_be_seen_whole(events) else self._for_steps
        prepared, step = prepare(events, job)
        tags = [*RECORD_TYPES, STATE] if job.saves_state else RECORD_TYPES
        tagged = prepared | "Decide" >> step.with_outputs(*tags)
        outputs = [tagged[name] for name in RECORD_TYPES]
        state = tagged[STATE] if job.saves_state else None
        # Beam has copied the DoFn, and it is the copy's job that the workers get.
        return results_of(outputs, step.fn.job, _label_of(outputs[0], self), state)

    def _job(self, events: beam.PCollection[Any], lineage: Lineage) -> Job:
        options, start = self._options, self._start
        saves = bool(start and events.is_bounded) if self._save_state is None else self._save_state
        if start:
            start = start.followed_by(lineage.are_tables())
        order = self._given.get("order")
        if lineage.has_bare_edges and (
            order is None or (order == "sequence" and lineage.is_direct)
        ):
            order = "event-time" if events.is_bounded else "delivery"
            _LOG.info("The events of EventsFromEdges have no sequence, so order=%r is used.", order)
            # A step of the user's may have numbered them.
            heeds = not (lineage.is_direct or start or saves)
            options = replace(options, order=order, heeds_sequences=heeds)
        elif order is None and start and start.starts_over:
            options = options.by_sequence()
        if start:
            start.check_order(options.order)
        return Job(options, start, saves, told_of=(PLACE,))

    def _for_steps(self, events: beam.PCollection[Any], job: Job) -> tuple[Any, beam.ParDo]:
        let_direct_timers_hold()
        limits = None if events.is_bounded else self._limits
        fn = ClockedGraphFn if limits and limits.needs_clock else GraphFn
        lateness = events.windowing.allowed_lateness.micros
        step = beam.ParDo(fn(job, limits, lateness, clock_for(events)))
        # Running jobs find their state by these labels: never change them.
        step.label = "Step"  # By default its class's name, which a timeout would change.
        key = beam.ParDo(KeyByGraph()).with_output_types(tuple[str, bytes])
        keyed = events | "KeyByGraph" >> key
        if job.start:
            if limits:
                job.start.check_graphs()
            keyed = with_saved_graphs(keyed, job.start)
        return in_new_stage(keyed, "NewStage"), step


def _check_fits(events: beam.PCollection[Any], job: Job) -> None:
    windows = events.windowing.windowfn
    is_global = isinstance(windows, GlobalWindows)
    if windows.is_merging():
        raise OptionError(
            "Beam keeps no state in merging windows such as Sessions; "
            "use the global window with idle_timeout instead"
        )
    if (job.start or job.saves_state) and not is_global:
        raise OptionError(
            "resume and save_state need the global window, since a graph ends with its window; "
            "use every and expire_after in place of windows"
        )
    if job.saves_state and not events.is_bounded:
        raise OptionError("save_state needs input that ends; a stream's runner keeps its state")
    if job.options.every == "all" and is_global and not events.is_bounded:
        raise OptionError(
            "every must say how long a round lasts, such as 5m: a stream in the global window "
            "never ends, so one round for all of it would decide nothing"
        )


def _check_arrival(events: beam.PCollection[Any], job: Job, lineage: Lineage) -> None:
    remedy = lineage.look_ahead_remedy()
    if remedy and job.start:
        raise OptionError(
            f"a saved vertex cannot arrive again, so tables must come an edge at a time: {remedy}"
        )
    if job.start:
        lineage.check_sides(job.start)
    is_windowed = not isinstance(events.windowing.windowfn, GlobalWindows)
    if remedy and (job.options.needs_time or (is_windowed and lineage.is_stamped_ahead())):
        _LOG.warning("%s: %s.", AHEAD_OF_TIME, remedy)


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
        cover: ``"paper"``; ``"mixed"``, which is the same until an edge is late, and within 2
            after; or ``"adaptive"``, which follows the degrees as far as the guarantee allows, and
            costs less on most real graphs. Its integral cover is within 2.1.
        matching: ``"paper"`` is always the cover's cost over the guarantee. ``"boosted"`` adds idle
            capacity to that. ``"balanced"`` adds more, and keeps its guarantee to the optimum only.
            ``"integral"`` gives whole amounts, for whole weights under the one-sided allocation.
        seed: Fixes each graph's threshold, so that a run can be repeated. Drawn if left out.
            The rounding's guarantee needs input that does not depend on it.
        threshold: One threshold between 0 and 1 for all graphs, in place of a random one.
        order: ``"sequence"``; ``"event-time"``, by ``event_time`` or else the element's timestamp;
            or ``"delivery"``, which waits for nothing and notices no repeats.
        first_sequence: The sequence of each graph's first event.
        every: For ``Rounds`` only.
        expire_after: A vertex departs once no event has named it for this long, in event time.
            A duration is seconds, a ``timedelta``, or text such as ``90s``, ``5m`` or ``7d``.
        save_state: At the end of bounded input, pause the graphs and do not end them.
            ``WriteResults`` then writes their state. It is the default where ``resume`` is given.
        resume: A result folder with saved state. Its graphs go on, under the options saved there.

    These act on unbounded input only:
        gap_timeout: How long to wait for a missing sequence, so a lost message stalls no graph.
        idle_timeout: A graph that gets no event for this long ends, freeing its state.
        closed_timeout: How long an ended graph refuses stragglers. After that its last
            trace is freed and its id starts a new graph. By default: until its window ends.
        max_delay: How far an event may trail the watermark under event-time order.
        max_buffered_events: A graph that holds more stops waiting for a gap or a round's end.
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


class Rounds(_OnlineAlgorithm):
    """Holds a round's events, then decides them together and for good.

    The cover is integral and within 2 of the optimum, and the matching is at least half of it.
    The longer the rounds, the nearer both come. Whole weights give whole amounts. Records have
    the timestamp of their round's last event. It takes the other options of ``Greedy``.

    Args:
        every: A duration, which cuts event time as ``FixedWindows`` does; ``"all"``, the default,
            for one round of a run or a window; or 0 for a round of each event.

    Example::

        result = rows | ocvc.EventsFromEdges(arrival="edges") | ocvc.Rounds(every="1h")
    """

    _ALGORITHM = "rounds"


TRANSFORMS = {cls._ALGORITHM: cls for cls in (PrimalDual, GreedyAllocation, Greedy, Rounds)}
