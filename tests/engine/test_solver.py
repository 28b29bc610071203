import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.solver import Solver
from tests.engine.store import Store
from tests.streams import comparable, disordered, messy_graph, path


@pytest.mark.parametrize(
    "options",
    [
        {"matching": "boosted"},
        {"order": "event-time", "algorithm": "greedy"},
        {"order": "delivery", "cover": "adaptive"},
        {"allocation": "one-sided", "matching": "integral"},
    ],
)
def test_graphs_that_share_an_engine_are_decided_as_if_each_had_its_own(options):
    events = [
        event
        for i, size in enumerate([700, *range(1, 40), 250, 300, 5])
        for event in messy_graph(
            f"g{i}", size, i, sides=i % 2, close=i % 3, gaps=i % 5 == 1, edges=True
        )
    ]
    events = disordered(events, seed=1, repeats=0.05)
    tables = [events_to_table(events[i : i + 200]) for i in range(0, len(events), 200)]
    store = Store(Options(seed=1, **options))
    store.offer(events)
    result = ocvc.solve(tables, seed=1, **options)
    assert comparable(result) == comparable(store.end())
    assert result.table("decisions").to_pylist() == [d._asdict() for d in result.decisions]


def test_a_large_graph_is_decided_as_it_comes_and_small_ones_share_chunks():
    solver = Solver(Options(seed=1), status=True)
    small = [event for graph_id in "abc" for event in path(graph_id, [0, 1, 3])]
    early = list(solver.offer(events_to_table([*small, *path("large", range(1000))])))
    assert (len(comparable(early)["decisions"]), solver.events_applied) == (1000, 1000)
    chunks = {chunk.output: chunk.records() for chunk in solver.end()}
    assert "".join(d.graph_id for d in chunks["decisions"]) == "aaabbbccc"
    assert [s.graph_id for s in chunks["summaries"]] == ["a", "b", "c", "large"]
    assert [s.waiting_for for s in chunks["status"]] == [2, 2, 2, 1000]
    assert (solver.events_applied, solver.missing_events) == (1009, 3)
