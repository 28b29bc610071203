"""Event streams for tests, and a form of results that can be compared."""

import random
from datetime import UTC, datetime, timedelta

import ocvc_transforms as ocvc
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS

START = datetime(2026, 1, 1, tzinfo=UTC)
WEIGHTS = (1.0, 1.0, 1.0, 0.5, 3.0, 0.0, 1e-6, 1e6, float("inf"))


def messy_graph(graph_id, size, seed, *, sides=False, close=False, gaps=False, edges=False):
    """Events in order, with all that can happen: departures, reused ids, forward and bad edges."""
    rng = random.Random(seed)
    names = [f"v{i}é" * (1 + i % 3) for i in range(max(3, size // 2))]
    events, sequence = [], 0
    for i in range(size):
        fields = {"event_time": START + timedelta(milliseconds=700 * (i // 2))}
        roll = rng.random()
        if close and i == size - 3:
            fields["kind"] = "CLOSE"
        elif roll < 0.25:
            fields["kind"] = "DEPARTURE"
        else:
            fields["neighbors"] = rng.choices(names, k=rng.randrange(6))
            fields["weight"] = -1.0 if roll > 0.97 else rng.choice(WEIGHTS)
            fields["side"] = rng.choice(["LEFT", "RIGHT"]) if sides else None
            if edges and rng.random() < 0.6:
                fields["kind"] = "EDGE"
        events.append(ocvc.VertexEvent(graph_id, rng.choice(names), sequence, **fields))
        sequence += rng.choice([1, 1, 1, 1, 3]) if gaps else 1
    return events


def messy_graphs(size, seed):
    return [
        *messy_graph("plain", size, seed),
        *messy_graph("sides", size, seed + 1, sides=True, close=True),
        *messy_graph("gaps", size, seed + 2, sides=True, gaps=True),
    ]


def path(graph_id, sequences):
    """Vertex ``i`` has sequence ``i`` and an edge to vertex ``i - 1``."""
    return [
        ocvc.VertexEvent(graph_id, str(i), i, neighbors=[str(i - 1)] * (i > 0)) for i in sequences
    ]


def disordered(events, seed, repeats=0.3):
    rng = random.Random(seed)
    events = events + rng.choices(events, k=int(repeats * len(events)))
    rng.shuffle(events)
    return events


def comparable(records):
    """Sorted records by output, from ``Outputs``, a dict or chunks. Floats must match exactly."""
    if isinstance(records, ocvc.Outputs):
        records = {name: getattr(records, name) for name in RESULT_OUTPUTS}
    elif not isinstance(records, dict):
        chunks = list(records)
        records = {
            name: [record for chunk in chunks if chunk.output == name for record in chunk.records()]
            for name in RESULT_OUTPUTS
        }
    return {name: sorted(records[name], key=repr) for name in RESULT_OUTPUTS}


def without_repeats(records):
    """Drops what redelivery adds to ``rejected``."""
    rejected = {r for r in records["rejected"] if r.reason != "DUPLICATE_EVENT"}
    return {**records, "rejected": sorted(rejected, key=repr)}
