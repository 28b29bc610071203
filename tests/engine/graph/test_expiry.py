import random
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.options import Options
from tests.engine.store import Store
from tests.streams import START, comparable, messy_graph


def at(second):
    return START + timedelta(seconds=second)


def edges(*rows):
    return [
        VertexEvent("g", u, i, at(second), [v], kind="EDGE")
        for i, (u, v, second) in enumerate(rows)
    ]


def with_departures(events, seconds, **options):
    """The rule as the manual has it, by explicit departures from an ``OnlineGraph``."""
    graph, named, outputs = ocvc.OnlineGraph("g", **options), {}, []
    for event in events:
        if event.weight < 0:
            continue
        due = event.event_time - timedelta(seconds=seconds)
        for _, name in sorted((time, name) for name, time in named.items() if time <= due):
            outputs.append(graph.depart(name))
            del named[name]
        if event.kind == "DEPARTURE":
            outputs.append(graph.depart(event.vertex_id))
            named.pop(event.vertex_id, None)
            continue
        if event.kind == "ARRIVAL":
            outputs.append(graph.arrive(event.vertex_id, event.neighbors, event.weight))
            names = [event.vertex_id, *(n for n in event.neighbors if n in named)]
        else:
            outputs.append(graph.connect(event.vertex_id, event.neighbors[0], event.weight))
            names = [event.vertex_id, *event.neighbors]
        for name in names if outputs[-1].decisions else ():
            named[name] = max(named.get(name, event.event_time), event.event_time)
    return [*outputs, graph.close()]


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    seconds=st.sampled_from([0.7, 3, 10]),
    jitter=st.sampled_from([0, 5]),
    cover=st.sampled_from(["paper", "adaptive"]),
)
def test_expiry_is_a_departure_before_the_event(seed, seconds, jitter, cover):
    rng = random.Random(seed)
    events = [
        event._replace(
            event_time=event.event_time + timedelta(seconds=rng.randint(0, jitter)),
            neighbors=[*event.neighbors, "v0é"][:1] if event.kind == "EDGE" else event.neighbors,
        )
        for event in messy_graph("g", 80, seed, edges=True)
    ]
    options = {"seed": 1, "cover": cover}
    found = ocvc.solve(
        [*events, VertexEvent("g", "", 80, kind="CLOSE")], expire_after=seconds, **options
    )
    expected = with_departures(events, seconds, **options)
    for output in "cover", "matching", "potentials", "summaries":
        theirs = [record for step in expected for record in getattr(step, output)]
        assert sorted(map(unnumbered, getattr(found, output))) == sorted(map(unnumbered, theirs))


def unnumbered(record):
    """Explicit departures take up sequences and positions."""
    return repr({k: v for k, v in record._asdict().items() if k not in ("sequence", "position")})


def test_an_id_that_returns_is_a_new_vertex_with_its_weight():
    events = [
        {**event._asdict(), "weight": 9.0, "neighbor_weight": 2.0}
        for event in edges(("a", "b", 0), ("c", "b", 59), ("d", "b", 119))
    ]
    outputs = ocvc.solve(events, algorithm="greedy", expire_after="1m")
    cover = [(r.vertex_id, r.weight, r.position) for r in outputs.cover]
    assert cover == [("b", 2, 0), ("b", 2, 2)]
    assert outputs.summaries[0].departures == 3


@pytest.mark.parametrize("option", ["expire_after", "every"])
def test_an_event_without_a_time_is_rejected_with_that_cause(option):
    [rejection] = ocvc.solve([VertexEvent("g", "a", 0)], **{option: "1h"}).rejected
    assert rejection.reason == "MISSING_TIME"
    assert option in rejection.message


@pytest.mark.parametrize("options", [{}, {"every": 5}, {"every": "all"}, {"cover": "adaptive"}])
def test_reloading_changes_nothing(options):
    events = messy_graph("g", 300, 5, edges=True)
    expected = ocvc.solve(events, seed=3, expire_after=9, **options)
    store = Store(expected.options)
    for start in range(0, len(events), 4):
        store.offer(events[start : start + 4])
        store.cached.clear()
    assert comparable(store.end()) == comparable(expected)


@pytest.mark.parametrize("options", [{}, {"algorithm": "rounds", "every": 20}])
def test_endless_new_ids_keep_state_and_memory_flat(options):
    store, sizes = Store(Options(seed=1, expire_after=100, **options)), []
    events = edges(*((f"{i:06}", f"{i // 3:06}.", i) for i in range(8000)))
    for start in range(0, len(events), 50):
        store.offer(events[start : start + 50])
        sizes.append((store.size("g"), store.cached["g"].live.memory_bytes()))
    for measured in zip(*sizes, strict=True):
        assert max(measured[40:]) <= 1.05 * max(measured[10:40])


@pytest.mark.parametrize("value", ["90s", "1.5m", 90, timedelta(seconds=90), "90000ms"])
def test_durations(value):
    assert Options(expire_after=value).expire_after == 90


@pytest.mark.parametrize("value", ["", "90", "5 months", "-1h", 0, -1, True, float("nan"), "1M"])
def test_what_is_no_duration_is_refused(value):
    with pytest.raises(ocvc.OptionError, match=r"expire_after must be .* 5m"):
        Options(expire_after=value)
