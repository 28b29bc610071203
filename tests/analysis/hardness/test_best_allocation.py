import math

import pytest

from ocvc_transforms.algorithms.allocation import GENERAL_K, Allocation, resolve_allocation
from ocvc_transforms.analysis.hardness.best_allocation import fixed_point, optimal_k
from ocvc_transforms.errors import OptionError


def test_the_best_k_is_the_fixed_point_of_coth():
    assert optimal_k() == pytest.approx(GENERAL_K, abs=1e-8)
    assert 1 / math.tanh(GENERAL_K) == pytest.approx(GENERAL_K, abs=1e-15)


@pytest.mark.parametrize("start", [lambda y: 0.7, lambda y: 1 - y / 2, lambda y: 0.6 + y])
def test_the_iteration_lands_on_the_family_and_keeps_the_ratio_of_its_start(start):
    solution = fixed_point(start)
    closed_form = Allocation.family(solution.k)
    assert solution.distance_to(closed_form) < 1e-5 < solution.distance_to(start)
    assert 1 + solution.gamma == pytest.approx(Allocation.from_function(start).beta, abs=1e-5)
    assert 1 + solution.gamma == pytest.approx(closed_form.beta, abs=1e-5)


def test_the_least_gamma_gives_the_general_allocation():
    solution, general = fixed_point(), resolve_allocation("general")
    assert 1 + solution.gamma == pytest.approx(general.beta, abs=1e-5)
    assert solution.distance_to(general) < 1e-5


def test_the_iteration_has_no_solution_below_the_least_gamma():
    assert fixed_point(gamma=0.901).gamma == pytest.approx(0.901)
    with pytest.raises(OptionError, match="no positive solution"):
        fixed_point(gamma=0.900)
