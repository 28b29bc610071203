"""The inputs that both versions get. The stored results come from these, so never change them."""

import base64
import json
import random
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import add, or_

import ocvc_transforms as ocvc

OUTPUTS = ("decisions", "cover", "matching", "potentials", "summaries", "rejected")
START = datetime(2026, 1, 1, tzinfo=UTC)
RULES = [
    {"algorithm": "greedy"},
    *(
        {**rule, "allocation": allocation}
        for allocation in ("general", "one-sided", "k=1.5")
        for rule in (
            {"algorithm": "greedy-allocation"},
            {"matching": "paper"},
            {"matching": "boosted"},
            {"matching": "balanced"},
        )
    ),
]
RULES_OF_0_2 = [
    {"cover": "adaptive"},
    {"cover": "adaptive", "matching": "balanced", "allocation": "one-sided"},
    {"cover": "adaptive", "allocation": "k=1.5"},
    {"matching": "integral", "allocation": "one-sided"},
]
_WEIGHTS = (1.0, 1.0, 1.0, 0.5, 3.0, 0.0, 1e-6, 1e6, float("inf"))


def up_to(version, added):
    """All that this release and those before it added. ``added`` has a list or dict for each."""
    parts = [part for since, part in added.items() if _numbers(since) <= _numbers(version)]
    return reduce(or_ if isinstance(parts[0], dict) else add, parts)


def _numbers(version):
    return tuple(map(int, version.split(".")))


def label(options):
    return ",".join(f"{name}={value}" for name, value in options.items())


def transform(options):
    rest = {name: value for name, value in options.items() if name != "algorithm"}
    classes = {"greedy": ocvc.Greedy, "greedy-allocation": ocvc.GreedyAllocation}
    return classes.get(options.get("algorithm"), ocvc.PrimalDual)(**rest)


def events(size=40):
    """Graphs with departures, reused ids, gaps, a close, and edges that wait or are refused."""
    return [
        *_graph("plain", size, seed=1),
        *_graph("größe", size, seed=2, sides=True, close=True),
        *_graph("gaps", size, seed=3, sides=True, gaps=True),
    ]


def events_with_edges(size=40):
    """The like, where half of the arrivals are ``EDGE`` events, and so many edges are late."""
    return [
        *_graph("plain", size, seed=4, edges=True),
        *_graph("größe", size, seed=5, sides=True, close=True, edges=True),
        *_graph("gaps", size, seed=6, sides=True, gaps=True, edges=True),
    ]


def _graph(graph_id, size, seed, sides=False, close=False, gaps=False, edges=False):
    roll = random.Random(seed).random  # The one method whose stream Python keeps.

    def pick(choices):
        return choices[int(roll() * len(choices))]

    names = ["=1+1", "007", 'a,"b"\n名', *(f"v{i}" for i in range(size // 2))]
    sequence = 0
    for i in range(size):
        fields = {"event_time": START + timedelta(milliseconds=700 * i)}
        if close and i == size - 3:
            fields["kind"] = "CLOSE"
        elif roll() < 0.15:
            fields["kind"] = "DEPARTURE"
        else:
            fields["neighbors"] = [pick(names) for _ in range(pick(range(9)))]
            fields["weight"] = -1.0 if roll() < 0.04 else pick(_WEIGHTS)
            fields["side"] = pick(["LEFT", "RIGHT"]) if sides else None
            if edges and roll() < 0.5:
                fields |= {"kind": "EDGE", "neighbors": [pick(names)], "weight": pick([1.0, 2.0])}
        yield ocvc.VertexEvent(graph_id, pick(names), sequence, **fields)
        sequence += pick([1, 1, 1, 1, 3]) if gaps else 1


def plain(value):
    """A value as JSON holds it."""
    return json.loads(json.dumps(value, default=_spell))


def _spell(value):
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, set):
        return sorted(value)
    return value.isoformat() if isinstance(value, datetime) else value.tolist()


def rows(records):
    """Records as lists, in a fixed order, less the wording of rejections, which may improve."""
    dicts = [record if isinstance(record, dict) else record._asdict() for record in records]
    kept = plain([[v for name, v in record.items() if name != "message"] for record in dicts])
    return sorted(kept, key=lambda row: json.dumps([v for v in row if not isinstance(v, float)]))
