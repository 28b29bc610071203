import random
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.state import journal
from ocvc_transforms.engine.state.cache import GraphCache
from tests.engine.store import Store
from tests.streams import comparable, disordered, messy_graph, messy_graphs, path

OPTIONS = Options(seed=3)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    order=st.sampled_from(["sequence", "event-time"]),
    matching=st.sampled_from(["paper", "boosted", "balanced"]),
    shuffled=st.booleans(),
)
def test_reloading_at_any_point_changes_nothing(seed, order, matching, shuffled):
    rng = random.Random(seed)
    events = messy_graphs(120, seed)
    events = disordered(events, seed) if shuffled else events
    options = {"seed": 3, "order": order, "matching": matching}
    store = Store(Options(**options))
    start = 0
    while start < len(events):
        stop = start + rng.randrange(1, 20)
        store.offer(events[start:stop], limit=rng.choice([1, 5, 1000]))
        start = stop
        if rng.random() < 0.5:
            store.cached.clear()
    assert comparable(store.end()) == comparable(ocvc.solve(events, **options))


def test_a_graph_of_several_entries_reloads():
    events = [VertexEvent("g", f"{i:0900}", i, None, [f"{i + 2:0900}"]) for i in range(12_000)]
    store = Store(OPTIONS)
    store.offer(events[:11_000])
    assert len(store.state["g"][1]) > 2
    assert max(map(len, store.state["g"][1])) < 5 << 20
    store.cached.clear()
    store.offer(events[11_000:])
    assert comparable(store.end()) == comparable(ocvc.solve(events, seed=3))


def test_state_holds_nothing_for_past_edges_and_writes_do_not_grow_with_the_graph():
    rng = random.Random(0)
    store = Store(OPTIONS)
    for size in range(100, 20_001, 100):
        new = range(size - 100, size)
        edges = {i: [f"{rng.randrange(i):06}" for _ in range(10 * (i > 0))] for i in new}
        store.offer([VertexEvent("g", f"{i:06}", i, None, edges[i]) for i in new])
        # No more than a row for the newcomer and each neighbour, snapshots included.
        assert store.bytes_written <= 11 * (50 + 6) * size
        if size >= 2000:
            assert store.size("g") <= (100 + 6) * size


def test_departures_keep_state_and_memory_flat():
    store, sizes = Store(OPTIONS), []
    for i in range(0, 20_000, 100):
        events = []
        for v in range(i, i + 100):
            events.append(VertexEvent("g", v, 2 * v, None, [v - 1, v - 500, f"never {v}"]))
            events.append(VertexEvent("g", v - 200, 2 * v + 1, kind="DEPARTURE"))
        store.offer(disordered(events, i, repeats=0))
        sizes.append((store.size("g"), store.graph("g").live.memory_bytes()))
    for early, late in zip(
        zip(*sizes[20:60], strict=True), zip(*sizes[160:], strict=True), strict=True
    ):
        assert max(late) <= 1.1 * max(early)


def test_close_leaves_only_a_small_head():
    store = Store(OPTIONS)
    store.offer(path("g", range(1000)))
    store.offer([VertexEvent("g", "", 1000, kind="CLOSE")])
    assert store.size("g") < 200
    store.cached.clear()
    store.chunks.clear()
    store.offer(path("g", [0, 1001]))
    reasons = [r.reason for r in comparable(store.end())["rejected"]]
    assert reasons == ["DUPLICATE_EVENT", "GRAPH_CLOSED"]
    assert {chunk.output for chunk in store.chunks} == {"rejected"}


@pytest.fixture
def stored():
    store = Store(OPTIONS)
    for event in messy_graph("g", 6, 1, sides=True):
        store.offer([event])
    return store.state["g"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda head, log: (b"\x80\x04pickle", log), "not written by ocvc"),
        (lambda head, log: (head[:-5], log), "head is cut short"),
        (lambda head, log: (head, log[1:]), "entries, not the"),
        (lambda head, log: (head, [*log[:-1], log[-1][:-1]]), "fails its checksum"),
        (lambda head, log: (head, [*log, b""]), "cut short"),
        (lambda head, log: (head[:4] + struct.pack("<H", 99) + head[6:], log), "upgrade ocvc"),
    ],
)
def test_damaged_or_newer_state_is_refused(stored, change, cause):
    with pytest.raises(ocvc.StateError, match=f"graph 'g' .*{cause}"):
        journal.load("g", OPTIONS, *change(*stored))


@pytest.mark.parametrize(
    "changed",
    [
        {"algorithm": "greedy"},
        {"allocation": "one-sided"},
        {"matching": "boosted"},
        {"cover": "adaptive"},
        {"threshold": 0.5},
        {"order": "event-time"},
        {"first_sequence": 1},
    ],
)
def test_other_options_are_refused(stored, changed):
    [(name, value)] = changed.items()
    with pytest.raises(ocvc.StateError, match=f"but this job has {name}={value!r}"):
        journal.load("g", Options(seed=3, **changed), *stored)


def test_a_restored_graph_keeps_its_threshold_under_a_new_seed(stored):
    thresholds = {journal.load("g", Options(seed=s), *stored).live.threshold for s in (3, 4)}
    assert thresholds == {
        ocvc.solve(messy_graph("g", 6, 1, sides=True), seed=3).summaries[0].threshold
    }


def test_the_cache_is_bounded_and_serves_only_a_current_graph():
    store = Store(OPTIONS)
    store.offer([event for graph_id in "abc" for event in path(graph_id, [0])])
    cache = GraphCache(budget_bytes=2 * store.graph("a").live.memory_bytes())
    for graph_id in "abc":
        cache.put(graph_id, store.graph(graph_id))
    heads = {graph_id: store.state[graph_id][0] for graph_id in "abc"}
    assert cache.take("a", heads["a"]) is None
    assert cache.take("b", heads["b"]) is store.graph("b")
    assert cache.take("b", heads["b"]) is None
    store.offer(path("c", [1]))
    assert cache.take("c", heads["c"]) is None


@pytest.mark.parametrize("name_length", [1, 300])
def test_a_graph_near_the_limit_takes_no_new_vertex_until_some_depart(name_length):
    store, rng, sizes = (
        Store(Options(seed=3, order="delivery"), max_bytes=200_000),
        random.Random(1),
        [],
    )
    names = [f"{i:0{name_length}}" for i in range(2500)]
    for start in range(0, len(names), 25):
        known = names[: start + 1] + names[-50:]
        store.offer(
            [VertexEvent("g", v, None, None, rng.sample(known, 9)) for v in names[start:][:25]]
        )
        sizes.append(store.size("g"))
    assert 90_000 < max(sizes) <= 200_000
    store.cached.clear()
    store.chunks.clear()
    store.offer(
        [
            VertexEvent("g", "new", 0, neighbors=names[:20]),
            VertexEvent("g", names[0], 1, neighbors=["new", *names[1:20]], kind="EDGE"),
            VertexEvent("g", names[0], 2, neighbors=names[1:20], kind="EDGE"),
            *(VertexEvent("g", name, kind="DEPARTURE") for name in names[:100]),
            VertexEvent("g", "new", 3, neighbors=names[100:120]),
        ]
    )
    records = comparable(store.chunks)
    assert [d.sequence for d in records["decisions"]] == [2, 3]
    refused = [r for r in records["rejected"] if r.neighbor_id is None]
    assert [(r.sequence, r.reason) for r in refused] == [(i, "LIMIT_EXCEEDED") for i in (0, 1)]
    assert "stored state is near its limit" in refused[0].message


def test_held_events_count_towards_the_limit():
    store = Store(OPTIONS, max_bytes=100_000)
    events = path("g", range(1, 8000, 2))
    for start in range(0, len(events), 100):
        store.offer(events[start : start + 100], limit=0)
        assert store.size("g") <= 100_000
    records = comparable(store.end())
    assert {r.reason for r in records["rejected"]} == {"LIMIT_EXCEEDED"}
    assert len(records["decisions"]) + len(records["rejected"]) == len(events)
