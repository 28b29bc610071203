"""Run as plain Python, the engine checks every index, and must agree with the compiled one."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ocvc_transforms.engine.graph import graph

pytestmark = pytest.mark.skipif(graph.__file__.endswith(".py"), reason="nothing is compiled")

ROOT = Path(__file__).parents[2]
SCRIPT = """
import pickle, sys
from ocvc_transforms.engine.graph import graph
from ocvc_transforms.engine.options import Options
from ocvc_transforms import solve
from tests.engine.store import Store
from tests.streams import comparable, disordered, messy_graph, messy_graphs

results = []
boosted = {"matching": "boosted"}
rounds = {"algorithm": "rounds", "every": 9, "expire_after": 30}
for order, options in ("sequence", boosted), ("event-time", boosted), ("sequence", rounds):
    events = [*messy_graphs(300, seed=1), *messy_graph("edges", 200, seed=4, edges=True)]
    events = disordered([*events, *messy_graph("small", 30, seed=5, edges=True)], seed=2)
    store = Store(Options(**options, seed=1, order=order))
    for start in range(0, len(events), 50):
        store.offer(events[start : start + 50], limit=40)
        if start % 150 == 0:
            store.cached.clear()
    journals = {graph_id: entries for graph_id, (_, entries) in store.state.items()}
    results.append((journals, comparable(store.end()), comparable(solve(events, seed=1))))
pickle.dump((graph.__file__, results), sys.stdout.buffer)
"""


def run_in(folder):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return *pickle.loads(done.stdout), done.stderr.decode()


@pytest.fixture
def uncompiled(tmp_path):
    ignore = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    for folder in "ocvc_transforms", "tests":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=ignore)
    return tmp_path


def test_results_and_stored_state_are_the_same_bytes(uncompiled):
    source, interpreted, warning = run_in(uncompiled)
    library, compiled, silence = run_in(ROOT)
    assert source.endswith(".py")
    assert library == graph.__file__
    assert interpreted == compiled
    assert "much slower" in warning
    assert not silence


def test_graphs_are_read_from_files_and_networkx_alike(uncompiled):
    tests = "tests/formats/graphs/test_edge_lists.py", "tests/interop/test_networkx_solution.py"
    command = sys.executable, "-m", "pytest", "--exitfirst", "--basetemp=scratch", *tests
    done = subprocess.run(command, cwd=uncompiled, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "much slower" in done.stdout
