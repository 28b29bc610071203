import random
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ocvc_transforms as ocvc
from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.events.tables import events_to_table
from tests.streams import START, comparable, disordered, messy_graphs, path, without_repeats


@given(st.integers(0, 10**6), st.sampled_from(["sequence", "event-time"]))
def test_shuffles_repeats_and_splits_change_nothing(seed, order):
    events = messy_graphs(40, seed)
    delivered = disordered(events, seed)
    cuts = sorted(random.Random(seed).choices(range(len(delivered)), k=6))
    tables = [
        events_to_table(delivered[a:b]) for a, b in zip([0, *cuts], [*cuts, None], strict=True)
    ]
    result = ocvc.solve(tables, seed=3, order=order)

    expected = comparable(ocvc.solve(events, seed=3, order=order))
    assert without_repeats(comparable(result)) == without_repeats(expected)
    applied = sum(s.vertices + s.departures + (s.ended_by == "CLOSE") for s in result.summaries)
    assert applied + sum(r.neighbor_id is None for r in result.rejected) == len(delivered)


def test_gaps_are_skipped_and_counted_at_the_end_of_input():
    result = ocvc.solve(path("g", [7, 2, 3]), first_sequence=1)
    assert [d.sequence for d in result.decisions] == [2, 3, 7]
    assert result.summaries[0].missing_events == 4


def test_the_largest_sequence():
    last = 2**63 - 1
    result = ocvc.solve(path("g", [last, 0, last]))
    assert [d.sequence for d in result.decisions] == [0, last]
    assert result.summaries[0].missing_events == last - 1


def test_reasons_about_order():
    events = [
        *path("g", [1, 1, 0, 9, 9]),
        VertexEvent("g", "", 2, kind="CLOSE"),
        VertexEvent("g", "unnumbered"),
    ]
    result = ocvc.solve(events, first_sequence=1)
    assert sorted((r.reason, r.vertex_id) for r in result.rejected) == [
        ("DUPLICATE_EVENT", "1"),
        ("GRAPH_CLOSED", "9"),
        ("GRAPH_CLOSED", "9"),
        ("MISSING_ORDER_KEY", "unnumbered"),
        ("TOO_LATE", "0"),
    ]
    assert result.summaries[0].missing_events == 0


@pytest.mark.parametrize("seed", range(5))
def test_event_time_ties_go_by_sequence_then_vertex_id(seed):
    later = START + timedelta(microseconds=1)
    events = [
        VertexEvent("g", "z", 5, START),
        VertexEvent("g", "b", None, later),
        VertexEvent("g", "c", None, later),
        VertexEvent("g", "c", None, later, kind="DEPARTURE"),
        VertexEvent("g", "y", 1, later),
        VertexEvent("g", "a", 2, later),
        VertexEvent("g", "", None, later, kind="CLOSE"),
    ]
    result = ocvc.solve(disordered(events, seed, repeats=0), order="event-time")
    assert [d.vertex_id for d in result.decisions] == ["z", "b", "c", "y", "a"]
    assert result.rejected == []
