"""Event streams for the runner tests, and the comparison of their outputs."""

import io
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import fastavro

from ocvc_transforms import VertexEvent
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS

START = datetime(2024, 1, 1, tzinfo=UTC)


def graph_events(graph_id, size, *, close=True, flaws=True):
    """``size`` events, a second apart: weighted arrivals, some departures, perhaps a CLOSE.

    Half of all graph ids are bipartite. With ``flaws``, a few events and edges must be refused.
    """
    rng = random.Random(graph_id)
    bipartite = rng.random() < 0.5
    live, events = [], []
    for sequence in range(size):
        vertex, fields = f"v{sequence}", {}
        if close and sequence == size - 1:
            vertex, fields = "", {"kind": "CLOSE"}
        elif len(live) > 5 and rng.random() < 0.15:
            vertex, fields = live.pop(rng.randrange(len(live))), {"kind": "DEPARTURE"}
        elif flaws and sequence % 23 == 22:
            fields = {"weight": -1.0}
        else:
            neighbors = [*rng.sample(live, min(len(live), 3)), f"v{sequence + 2}"]
            if flaws and sequence % 29 == 28:
                neighbors.append(vertex)
            side = ("LEFT", "RIGHT")[sequence % 2] if bipartite else None
            if bipartite and not flaws:
                neighbors = [name for name in neighbors if (int(name[1:]) - sequence) % 2]
            fields = {"neighbors": neighbors, "weight": rng.uniform(0.5, 4), "side": side}
            live.append(vertex)
        time = START + timedelta(seconds=sequence)
        events.append(VertexEvent(graph_id, vertex, sequence, time, **fields))
    return events


def disordered(events, seed, repeats=0.1, reach=None):
    """Repeat some events, and move each up to ``reach`` places (anywhere by default)."""
    rng = random.Random(seed)
    places = list(enumerate(events))
    places += rng.sample(places, int(repeats * len(places)))
    reach = reach or 100 * len(events)
    return [event for _, event in sorted(places, key=lambda p: p[0] + rng.uniform(0, reach))]


def written_records(folder, output):
    """What ``WriteResultWindows`` has written so far."""
    paths = sorted((folder / output).glob("*.avro"))
    return [r for path in paths for r in fastavro.reader(io.BytesIO(path.read_bytes()))]


def comparable(record):
    """A record, or its fields by name, in a form that can be counted."""
    fields = record if isinstance(record, dict) else record._asdict()
    return tuple((k, tuple(v) if isinstance(v, list) else v) for k, v in sorted(fields.items()))


def counted(outputs):
    """Each output of ``solve`` as a multiset."""
    return {name: Counter(map(comparable, getattr(outputs, name))) for name in RESULT_OUTPUTS}


def assert_same(found, expected, label):
    missing, extra = expected - found, found - expected
    assert (len(missing), len(extra)) == (0, 0), (
        f"{label}: missing {list(missing)[:3]}, extra {list(extra)[:3]}"
    )
