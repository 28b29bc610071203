import math
import pickle

import numpy as np
import pytest

from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.engine.arrays.solve import solve_arrays
from ocvc_transforms.errors import OptionError
from tests.algorithms import reference

GRID = np.linspace(0, 1, 41).tolist()


def allocation(name):
    return resolve_allocation(reference.bent if name == "bent" else name)


def test_the_named_ratios():
    assert resolve_allocation("general").beta == pytest.approx(1.9007616968738465, abs=1e-15)
    assert resolve_allocation("one-sided").beta == pytest.approx(math.e / (math.e - 1), abs=1e-15)
    assert resolve_allocation("k=1").beta == 2


@pytest.mark.parametrize("name", reference.FUNCTIONS)
def test_values_and_integrals_agree_with_quadrature(name):
    f = allocation(name)
    for y in [*GRID, 1e-9, 1 / math.pi]:
        assert f(y) == pytest.approx(reference.FUNCTIONS[name](y), abs=1e-13)
        assert f.curve.integral(y) == pytest.approx(reference.integral(name, y), abs=1e-10)


@pytest.mark.parametrize("name", ["general", "k=1", "k=3", "bent", "one-sided"])
def test_beta_of_a_function_is_the_papers_maximum(name):
    f, total = reference.FUNCTIONS[name], reference.integral(name, 1.0)
    expected = max(1 + f(1 - z) + total - reference.integral(name, z) for z in GRID)
    assert Allocation.from_function(f).beta == pytest.approx(expected, abs=1e-6)


def test_a_one_sided_function_gets_the_one_sided_ratio():
    best = Allocation.from_function(reference.FUNCTIONS["one-sided"], one_sided=True)
    assert best.one_sided
    assert best.beta == pytest.approx(math.e / (math.e - 1), abs=1e-12)
    assert Allocation.from_function(lambda y: 1.0, one_sided=True).beta == pytest.approx(2)


def test_a_function_decides_as_the_closed_form_that_it_copies():
    rng = np.random.default_rng(0)
    indices = [u for v in range(1, 300) for u in rng.integers(0, v, 3)]
    indptr = [0, *range(0, 900, 3)]
    custom = solve_arrays(indptr, indices, allocation=reference.FUNCTIONS["general"])
    assert custom.potentials == pytest.approx(solve_arrays(indptr, indices).potentials, abs=1e-6)


def test_the_level_is_the_highest_of_several_that_fit():
    def f(y):
        return 0.1 + 8 * y**2 if y < 0.5 else 2.1

    # Water 3y is above f from 0.037 to 0.338, and again from 0.7.
    solution = solve_arrays([0, 0, 1], [0], [3, 1], allocation=f)
    assert solution.levels[1] == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("f", "complaint"),
    [
        (lambda y: y, r"must be positive.*f\(0\) = 0"),
        (lambda y: 0.9 - y, "must be positive"),
        (lambda y: math.nan, "must be positive.*nan"),
        (lambda y: math.inf, "must be positive.*inf"),
        (lambda y: 1 / (1 - y), r"f\(1\) raised ZeroDivisionError"),
        (lambda y: None, "raised TypeError"),
        (lambda y: 1.01 - y**0.5, r"\(1 - y\)/f\(y\) must not rise"),
        (lambda y: 1 + (y > 0.3), "must be continuous.*from 1 to 2 at y = 0.3"),
        (lambda y: 1 + 50 * y**2 + 0.01 * (y > 0.1), "must be continuous.*at y = 0.1"),
    ],
)
def test_a_function_that_fails_a_condition_is_refused_by_name(f, complaint):
    with pytest.raises(OptionError, match=complaint):
        resolve_allocation(f)


@pytest.mark.parametrize(
    "f",
    [lambda y: 1 + y**0.25, lambda y: math.sqrt(1 - y), lambda y: 2 + math.tanh(1e5 * (y - 0.3))],
)
def test_a_steep_function_is_not_taken_for_a_jump(f):
    assert resolve_allocation(f)(0.75) == f(0.75)


@pytest.mark.parametrize("value", ["best", "k=", "k=0.99", "k=nan", "k=inf", "k=two", 1.5, None])
def test_a_wrong_name_is_refused(value):
    with pytest.raises(OptionError, match="allocation"):
        resolve_allocation(value)


def test_a_name_identifies_the_function():
    assert [resolve_allocation(k).name for k in ["k=1.50", "k=2.0"]] == ["k=1.5", "k=2"]
    one, same, other = (resolve_allocation(lambda y, c=c: c + y) for c in (1, 1 + 1e-15, 1.001))
    assert one.name == same.name != other.name
    assert Allocation.from_function(lambda y: 1, "flat").name.startswith("flat:")


@pytest.mark.parametrize("value", ["general", "one-sided", "k=1", "k=1.5", lambda y: 1 - y * y / 3])
def test_plain_pickle_keeps_every_bit(value):
    f = resolve_allocation(value)
    copy = pickle.loads(pickle.dumps(f))
    assert (copy, copy.beta, copy.one_sided) == (f, f.beta, f.one_sided)
    assert [copy(y) for y in GRID] == [f(y) for y in GRID]


@pytest.mark.parametrize("y", [-0.1, 1.1, math.nan])
def test_it_cannot_be_called_outside_its_domain(y):
    with pytest.raises(OptionError, match="from 0 to 1"):
        resolve_allocation("one-sided")(y)
