"""A worker's cached graph may be gone, or ahead of the committed state. Neither may show."""

import itertools

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.state import cache, journal
from ocvc_transforms.transforms.stateful import metrics
from tests.streams import comparable, disordered, messy_graph
from tests.transforms.pipelines import run_stream
from tests.transforms.stateful.test_streaming import stream

EVENTS = disordered(messy_graph("g", 40, 3, sides=True), 1)
STEPS = [EVENTS[i : i + 4] for i in range(0, len(EVENTS), 4)]


@pytest.fixture
def loads(monkeypatch):
    calls, load = [], journal.load
    monkeypatch.setattr(journal, "load", lambda *args: calls.append(args) or load(*args))
    return calls


def check_run():
    run = run_stream(stream(*STEPS), ocvc.PrimalDual(seed=7))
    assert comparable(run) == comparable(ocvc.solve(EVENTS, seed=7))


def test_an_undisturbed_graph_is_never_loaded(loads):
    check_run()
    assert loads == []


def test_emptying_the_cache_after_every_step(loads, monkeypatch):
    monkeypatch.setattr(metrics, "observe", lambda *_, **__: cache.PROCESS_CACHE.clear())
    check_run()
    assert len(loads) == len(STEPS)


@pytest.mark.parametrize("point", ["count_progress", "observe"])
def test_every_bundle_fails_once_after_changing_the_graph(loads, monkeypatch, point):
    """``count_progress`` runs while the graph is out of the cache, ``observe`` once it is back."""
    attempts = itertools.count()

    def fail_every_other_time(*_, **__):
        if next(attempts) % 2 == 0:
            raise OSError("the worker failed")

    monkeypatch.setattr(metrics, point, fail_every_other_time)
    check_run()
    assert next(attempts) >= 2 * len(STEPS)
    assert len(loads) >= len(STEPS) - 1
