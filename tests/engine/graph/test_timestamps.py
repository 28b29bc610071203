import random
from datetime import timedelta

import pyarrow as pa
import pytest

from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.events.batch import MISSING
from ocvc_transforms.engine.events.tables import events_to_table
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.solver import Solver
from ocvc_transforms.values.dates import to_micros
from tests.engine.store import Store
from tests.streams import START, comparable, disordered, messy_graphs, path


def stamp(sequence):
    """Not in the order of the sequence."""
    return sequence * 7919 % 1000


def through_state(events, options):
    store = Store(options)
    for start in range(0, len(events), 9):
        some = events[start : start + 9]
        store.offer(some, timestamps=[stamp(event.sequence) for event in some])
        store.cached.clear()
    return store.end()


def through_solver(events, options):
    stamps = pa.array([stamp(event.sequence) for event in events])
    solver = Solver(options)
    return [
        *solver.offer(events_to_table(events).append_column("timestamp", stamps)),
        *solver.end(),
    ]


@pytest.mark.parametrize("run", [through_state, through_solver])
@pytest.mark.parametrize("order", ["sequence", "event-time", "delivery"])
def test_each_record_has_the_timestamp_of_its_event(run, order):
    events = messy_graphs(80, seed=5)
    chunks = run(
        events if order == "delivery" else disordered(events, 1), Options(seed=1, order=order)
    )
    [close] = [event for event in events if event.kind == "CLOSE"]
    assert len({chunk.output for chunk in chunks}) == 6
    for chunk in chunks:
        for record, timestamp in zip(chunk.records(), chunk.timestamps(), strict=True):
            end = stamp(close.sequence) if record.graph_id == close.graph_id else MISSING
            if chunk.output == "summaries":
                assert timestamp == end
            elif chunk.output == "potentials":
                departures = {
                    stamp(event.sequence)
                    for event in events
                    if (*event[:2], event.kind) == (record.graph_id, record.vertex_id, "DEPARTURE")
                }
                assert timestamp in {end, *departures}
            else:
                assert timestamp == stamp(record.sequence)


def test_the_earliest_held_timestamp_follows_the_buffer():
    rng, store, sent = random.Random(1), Store(Options(seed=1)), set()
    for event in sorted(path("g", range(300)), key=lambda e: e.sequence + 20 * rng.random()):
        store.offer([event], timestamps=[stamp(event.sequence)])
        sent.add(event.sequence)
        if rng.random() < 0.1:
            store.cached.clear()
        buffer = store.graph("g").live.buffer
        held = [stamp(sequence) for sequence in sent if sequence > buffer.released]
        assert buffer.earliest_timestamp() == min(held, default=None)


def test_event_time_order_falls_back_on_a_timestamp_in_the_calendar():
    now, store = to_micros(START), Store(Options(seed=1, order="event-time"))
    events = [VertexEvent("g", name) for name in "cauv"]
    events.append(VertexEvent("g", "b", None, START + timedelta(microseconds=1)))
    store.offer(events, timestamps=[now + 2, now, -9223372036854775000, 9223371950454775000, 0])
    store.cached.clear()
    records = comparable(store.end())
    assert {d.vertex_id: d.position for d in records["decisions"]} == {"a": 0, "b": 1, "c": 2}
    assert [r.reason for r in records["rejected"]] == ["MISSING_ORDER_KEY"] * 2
