"""The engine and the verifier state the rules separately. On any stream they must agree."""

import ast
import math
import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from ocvc_transforms import analysis
from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.analysis.verify.verdict import verify
from ocvc_transforms.engine.events import (
    MAX_ID_BYTES,
    InvalidEvent,
    Reason,
    VertexEvent,
    WeightedEdge,
)
from ocvc_transforms.memory.solve import solve

WEIGHTS = [
    lambda rng: 1.0,
    lambda rng: rng.uniform(0.1, 10),
    lambda rng: rng.choice([0, 1, 2, math.inf]),
    lambda rng: rng.choice([1e-6, 1, 1e6]),
    lambda rng: rng.choice([1, 1e12]) * rng.uniform(1, 2),
    lambda rng: rng.choice([0, math.inf, *(10 ** rng.uniform(-12, 12) for _ in range(6))]),
    lambda rng: 10 ** rng.uniform(-100, 100),
]
FAULTS = [
    {"weight": math.nan},
    {"weight": -1.0},
    {"weight": 1e300},
    {"weight": 1e-310},
    {"vertex_id": None},
    {"vertex_id": ""},
    {"vertex_id": "x" * (MAX_ID_BYTES + 1)},
    {"neighbors": ["x" * (MAX_ID_BYTES + 1)]},
    {"neighbors": [None, "", "a"]},
    {"neighbors": [None, "a"]},
    {"graph_id": None},
    {"graph_id": ""},
    {"graph_id": "x" * (MAX_ID_BYTES + 1)},
    {"sequence": None},
    {"sequence": -3},
    {"event_time": None},
    {"side": None},
    {"side": "left"},
    {"side": "UP"},
    {"side": " "},
    {"side": " Right"},
    {"weight": "heavy"},
    {"weight": None},
    {"kind": "departure"},
    {"kind": "edge "},
    {"kind": "PAUSE"},
    {"kind": "CLOSE", "vertex_id": ""},
    {"kind": "CLOSE", "vertex_id": None},
    {"kind": "CLOSE"},
]
ALGORITHMS = [
    {},
    {"matching": "boosted"},
    {"matching": "balanced"},
    {"allocation": "one-sided", "matching": "balanced"},
    {"allocation": "one-sided"},
    {"allocation": "one-sided", "matching": "boosted", "threshold": 0.5},
    {"allocation": "k=1"},
    {"allocation": Allocation.from_function(lambda y: y + 0.6, one_sided=True)},
    {"algorithm": "greedy-allocation", "first_sequence": 2},
    {"algorithm": "greedy-allocation", "allocation": "one-sided"},
    {"algorithm": "greedy"},
    {"algorithm": "greedy-allocation", "allocation": "k=1.5"},
    {"allocation": "k=2", "matching": "balanced"},
    {"allocation": "one-sided", "matching": "integral"},
    {"cover": "adaptive"},
    {"cover": "adaptive", "allocation": "one-sided"},
    {"cover": "adaptive", "allocation": "one-sided", "matching": "integral"},
    {"cover": "adaptive", "algorithm": "greedy-allocation"},
    {"cover": "mixed"},
    {"expire_after": 8e-6},
    {"algorithm": "rounds"},
    {"every": 0},
    {"every": 5e-6, "expire_after": 7e-6},
]


def messy_graph(rng, graph_id):
    names = [*"abcdefghijklmnop", "é", "名", "😀", "=1+1", " "][-rng.randint(6, 21) :]
    weight, sided = rng.choice(WEIGHTS), rng.random() < 0.7
    mess = rng.choice([0, 0, 0.1, 0.3])
    edges = rng.choice([0, 0.3, 0.9])
    start = datetime(2026, 1, 1, tzinfo=UTC)
    other = random.Random(graph_id)
    for sequence in range(rng.randint(1, 50)):
        # No event leaves a gap, and two compete for the place.
        for _ in range(rng.choice([0, 2, 3]) if rng.random() < mess else 1):
            event = VertexEvent(
                graph_id,
                rng.choice(names),
                sequence,
                start + timedelta(microseconds=sequence // 3 + rng.randint(0, 1)),
                rng.choices(names, k=rng.randint(0, 12)),
                weight(rng),
                rng.choice(["LEFT", "RIGHT"]) if sided else None,
                "DEPARTURE" if rng.random() < 0.25 else "ARRIVAL",
            )
            if rng.random() < edges:
                event = event._replace(
                    kind="EDGE", neighbors=event.neighbors[: rng.choice([1, 1, 4])]
                )
            while rng.random() < mess:
                event = event._replace(**rng.choice(FAULTS))
            if event.kind == "EDGE" and other.random() < 0.2:
                yield WeightedEdge(*event, -1.0 if other.random() < mess else weight(other))
            else:
                yield event
            if rng.random() < mess / 2:
                yield rng.choice([event, event._replace(neighbors=names[:2], weight=weight(rng))])
            if rng.random() < mess / 5:
                place = rng.choice([(), (graph_id,), (graph_id, sequence + 1)])
                yield InvalidEvent(Reason.UNDECODABLE, "not Avro", rng.randbytes(3), *place)


def messy_events(seed, graphs=30):
    rng = random.Random(seed)
    events = [event for graph in range(graphs) for event in messy_graph(rng, f"g{graph}")]
    rng.shuffle(events)
    return events


@pytest.mark.parametrize("order", ["sequence", "event-time", "delivery"])
@pytest.mark.parametrize("case", range(len(ALGORITHMS)))
def test_accepts_what_the_engine_gives(case, order):
    events = messy_events(f"{case} {order}")
    outputs = solve(events, seed=case, order=order, **ALGORITHMS[case])
    # Read backwards, the other of two rivals comes first.
    for delivered in [events] if order == "delivery" else [events, events[::-1]]:
        verdict = verify(delivered, outputs, optimum=True)
        assert verdict.offender is None
        assert all(1 - 1e-9 <= g.true_ratio <= g.guarantee + 1e-9 for g in verdict.graphs)
    assert sum(graph.edges for graph in verdict.graphs) > 50


def test_the_messy_streams_meet_every_reason():
    outputs = solve(messy_events(0, graphs=100), allocation="one-sided", expire_after=1)
    assert {rejection.reason for rejection in outputs.rejected} == set(Reason)


def test_verification_imports_no_code_that_it_checks():
    allowed = {
        "engine.events": {
            "Kind",
            "Reason",
            "Side",
            "MAX_FINITE_WEIGHT",
            "MAX_ID_BYTES",
            "MAX_NEIGHBORS",
        },
        "engine.outputs.records": {"RESULT_OUTPUTS"},
        "engine.events.tables": {"EVENT_TABLE", "event_tables"},
    }
    folder = Path(analysis.__file__).parent
    paths = [*folder.glob("verify/*.py"), folder / "optimum.py"]
    paths.append(folder / "inputs.py")
    assert len(paths) > 8
    ours = {".".join(path.relative_to(folder.parent).with_suffix("").parts) for path in paths}
    imported = set()
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            assert not getattr(node, "level", 0)
            imported |= {prefix + alias.name for alias in node.names}
    inside = {name.partition(".")[2] for name in imported if name.startswith("ocvc_transforms")}
    assert "engine.events.Reason" in inside
    for name in inside:
        module, _, member = name.rpartition(".")
        reads = module == "errors" or name.startswith("formats.")
        assert reads or {name, module} & ours or member in allowed.get(module, ()), name
