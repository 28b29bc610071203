"""Without a C compiler the same source runs as Python, which also checks every index."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ocvc_transforms.algorithms import kernel

SCRIPT = """
import dataclasses, itertools, math, pickle, random, sys
from array import array
from ocvc_transforms.algorithms import kernel
from ocvc_transforms.algorithms.allocation import resolve_allocation
from ocvc_transforms.engine.arrays.solve import solve_arrays
from ocvc_transforms.native.columns import Ints, Octets

rng = random.Random(0)
results = []
for choices in [1], [0.3, 1, 7], [0, 3e-308, 1e-20, 1e-6, 1, 1e6, 1e20, 1e290, math.inf]:
    weights = rng.choices(choices, k=150)
    for allocation in "general", "one-sided", "k=1", lambda y: 0.5 + y**3:
        sides = [int(v >= 75) for v in range(150)] if allocation == "one-sided" else None
        lists = [
            [
                u
                for u in rng.sample(range(150), 150 if v == 140 else 3)
                if (sides[u] != sides[v] if sides else u != v)
                and min(weights[u], weights[v]) < math.inf
            ]
            for v in range(150)
        ]
        arrays = [0, *itertools.accumulate(map(len, lists))], sum(lists, []), weights, sides
        covers = ["adaptive", "mixed"] if allocation in ("general", "k=1") else ["adaptive"]
        variants = [{"matching": m, "allocation": allocation} for m in kernel.MATCHINGS[:3]]
        variants += [{"cover": c, "allocation": allocation} for c in covers]
        if sides and choices == [1]:
            variants.append({"matching": "integral", "allocation": allocation})
        for options in [{"algorithm": "greedy"}, *variants]:
            solution = solve_arrays(*arrays, seed=1, **options)
            results.append([getattr(item, "tolist", lambda: item)()
                            for item in dataclasses.astuple(solution)])
    for cover, matching in [("paper", "boosted"), *((c, "paper") for c in kernel.COVERS)]:
        late = kernel.Kernel("primal-dual", resolve_allocation("general"), matching, 0.5, cover)
        late.resize(150)
        for v in range(150):
            late.arrive(v, weights[v], kernel.NO_SIDE, Ints())
            for u in rng.sample(range(v), min(v, 3)):
                if min(weights[u], weights[v]) < math.inf:
                    late.connect(*rng.sample([u, v], 2))
        results.append([late.totals(), *(column.to_bytes() for column in late.columns())])
    rounds = kernel.Kernel("rounds", resolve_allocation("general"), "paper", 0.5)
    rounds.resize(150)
    for v in range(150):
        rounds.set_rank(v, Octets(b"%03d" % v), 0, 3)
        rounds.arrive(v, weights[v], kernel.NO_SIDE, Ints())
    for size in 1, 0, 5, 60, 400, 2, 100:
        pairs = [rng.sample(range(150), 2) for _ in range(size)]
        pairs = [(u, v) for u, v in pairs if min(weights[u], weights[v]) < math.inf]
        ends = [array("i", [pair[end] for pair in pairs]).tobytes() for end in (0, 1)]
        rounds.decide_round(*map(Ints, ends))
        columns = *rounds.columns(), rounds.joined, rounds.matched, rounds.amounts
        results.append([rounds.totals(), *(column.to_bytes() for column in columns)])
pickle.dump((kernel.__file__, results), sys.stdout.buffer)
"""


def run_in(folder):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


@pytest.mark.skipif(kernel.__file__.endswith(".py"), reason="the kernel is not compiled")
def test_compiled_and_interpreted_agree_to_the_last_bit(tmp_path):
    package = Path(kernel.__file__).parents[1]
    shutil.copytree(
        package, tmp_path / package.name, ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    (tmp_path / package.name / "__init__.py").write_text("")
    source, interpreted = run_in(tmp_path)
    library, compiled = run_in(package.parent)
    assert source.endswith(".py")
    assert library == kernel.__file__
    assert interpreted == compiled
