"""Stores today's state format as a fixture: ``python -m tests.engine.stored.write``.

Run it once for each new format version. The files of released versions never change.
"""

import gzip
import json
from pathlib import Path

import pytest

from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.state.journal import FORMAT_VERSION
from tests.engine.store import Store
from tests.streams import disordered, messy_graph, messy_graphs

JOBS = [
    {"matching": "boosted"},
    {"matching": "balanced", "allocation": "one-sided"},
    {"algorithm": "greedy-allocation", "allocation": "k=1.5", "order": "event-time"},
    {"algorithm": "greedy"},
    {"cover": "adaptive"},
    {"matching": "integral", "allocation": "one-sided", "order": "delivery"},
    {"cover": "mixed", "expire_after": 20},
    {"algorithm": "rounds", "every": 30, "expire_after": 45},
]


def stored_job(options):
    """State with snapshots, pending edges, held events and a closed graph, and what follows it."""
    events = [*messy_graphs(150, seed=1), *messy_graph("edges", 150, seed=4, edges=True)]
    events += messy_graph("edges with sides", 150, seed=5, sides=True, edges=True)
    before = [event for event in events if event.sequence < 100]
    after = disordered([event for event in events if event.sequence >= 100], seed=2)
    before += [*messy_graph("closed", 10, seed=3, close=True), *after[:20]]
    after = [*after[20:], *messy_graph("closed", 2, seed=3)]

    store = Store(Options(**options, seed=1))
    for start in range(0, len(before), 6):
        some = before[start : start + 6]
        store.offer(some, timestamps=[1000 * event.sequence for event in some])
    state = {key: [part.hex() for part in (head, *log)] for key, (head, log) in store.state.items()}
    store.chunks.clear()
    store.cached.clear()
    store.offer(after)
    return {
        "options": options,
        "state": state,
        "events": [
            event._asdict() | {"event_time": round(event.event_time.timestamp() * 1e6)}
            for event in after
        ],
        "outputs": facts(store.end()),
    }


def facts(chunks):
    """Records as dicts, less the wording of rejections, which may improve."""
    return [
        {name: value for name, value in record._asdict().items() if name not in _WORDING}
        | {"timestamp": timestamp}
        for chunk in chunks
        for record, timestamp in zip(chunk.records(), chunk.timestamps(), strict=True)
    ]


def assert_same_facts(found, stored):
    """Later releases may add fields, and maths libraries differ in the last bits."""
    for record, expected in zip(found, stored, strict=True):
        for name, value in expected.items():
            is_float = isinstance(value, float)
            assert record[name] == (pytest.approx(value, rel=1e-9) if is_float else value)


_WORDING = ("message", "payload")

if __name__ == "__main__":
    with Path(__file__).with_name(f"state-{FORMAT_VERSION}.json.gz").open("xb") as file:
        file.write(gzip.compress(json.dumps(list(map(stored_job, JOBS))).encode(), mtime=0))
