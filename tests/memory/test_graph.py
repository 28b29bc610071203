"""An OnlineGraph across a pickle, and across an exception."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import ocvc_transforms as ocvc
from tests.streams import comparable, messy_graph


def call(graph, event):
    if event.kind == "EDGE" and event.neighbors:
        return graph.connect(event.vertex_id, event.neighbors[0], event.weight, event.side)
    if event.kind == "DEPARTURE":
        return graph.depart(event.vertex_id)
    if event.kind == "CLOSE":
        return graph.close()
    return graph.arrive(event.vertex_id, event.neighbors, event.weight, event.side)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cover": "adaptive", "first_sequence": 5},
        {"allocation": "one-sided", "matching": "integral", "threshold": 0.5},
        {"allocation": ocvc.Allocation.from_function(lambda y: 1 - y / 2)},
    ],
)
def test_a_pickled_graph_goes_on_as_the_original_does(options):
    graph = ocvc.OnlineGraph("g", **options)
    copy = pickle.loads(pickle.dumps(graph))
    for event in messy_graph("g", 100, seed=1, sides=True, close=True, edges=True):
        assert comparable(call(copy, event)) == comparable(call(graph, event))
        copy = pickle.loads(pickle.dumps(copy))
        assert copy.status() == graph.status()
    assert graph.status().edges > 5


def test_an_exception_while_the_arguments_are_read_changes_nothing():
    def neighbors():
        yield "a"
        raise KeyboardInterrupt

    graph = ocvc.OnlineGraph()
    graph.arrive("a")
    with pytest.raises(KeyboardInterrupt):
        graph.arrive("b", neighbors())
    [decision] = graph.arrive("b", ["a"]).decisions
    assert (decision.sequence, decision.raised) == (1, ["a"])


def test_after_an_interrupt_at_any_line_a_graph_goes_on_rightly_or_raises():
    def interrupt(frame, event, _):
        nonlocal lines
        lines -= event == "line"
        if lines < 0:
            raise KeyboardInterrupt
        return interrupt

    outcomes, tracer = set(), sys.gettrace()
    for after in range(10_000):
        graph, lines = ocvc.OnlineGraph(), after
        graph.arrive("a")
        try:
            sys.settrace(interrupt)
            graph.arrive("b", ["a", "b"])
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(tracer)
        try:
            [decision] = graph.arrive("c", ["a"]).decisions
            assert decision.sequence == decision.position == graph.status().edges
            outcomes.add("goes on")
        except ocvc.StateError:
            for use in graph.status, graph.close, graph.__getstate__:
                with pytest.raises(ocvc.StateError, match="interrupted"):
                    use()
            outcomes.add("raises")
    assert outcomes == {"goes on", "raises"}


def test_damage_anywhere_in_the_state_of_a_pickle_is_found():
    graph = ocvc.OnlineGraph(seed=1)
    graph.connect("a", "b")
    whole, (_, (*_, data)) = pickle.dumps(graph), graph.__reduce__()
    start = whole.index(data)
    for place in range(start, start + len(data)):
        with pytest.raises(ocvc.StateError, match="damaged"):
            pickle.loads(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])


@pytest.mark.parametrize("place", range(5))
def test_the_damaged_state_of_an_older_pickle_is_a_state_error(place):
    state = list(ocvc.OnlineGraph().__getstate__())
    state[place] = [None]
    with pytest.raises(ocvc.StateError, match="damaged"):
        ocvc.OnlineGraph.__new__(ocvc.OnlineGraph).__setstate__(tuple(state))


def test_threads_that_share_a_graph_lose_no_decision():
    graph, interval = ocvc.OnlineGraph(), sys.getswitchinterval()

    def work(thread):
        return [graph.connect(f"{thread}.{i}", "hub").decisions for i in range(1000)]

    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            steps = [step for some in pool.map(work, range(4)) for step in some]
    finally:
        sys.setswitchinterval(interval)
    assert sorted(decision.position for [decision] in steps) == list(range(4000))


def test_a_round_can_be_ended_and_survives_a_pickle():
    graph = ocvc.OnlineGraph(every="all")
    assert graph.connect("a", "hub", neighbor_weight=1.5).cover == []
    graph = pickle.loads(pickle.dumps(graph))
    graph.connect("b", "hub")
    assert [(r.vertex_id, r.weight) for r in graph.end_round().cover] == [("hub", 1.5)]
