"""`hybrid` on integer variables, against optima found by enumeration or by hand."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from bbobcons import minimize


def valley(seed, n):
    """A narrow, slanted bowl, whose best lattice point is seldom its rounded centre."""
    rng = np.random.default_rng(seed)
    axes, centre = np.linalg.qr(rng.standard_normal((n, n)))[0], rng.uniform(-2, 2, n)
    H = (axes * np.geomspace(1, 1e3, n)) @ axes.T
    return H, centre


def test_it_finds_the_best_lattice_point_of_a_narrow_valley_which_hidden_rounding_does_not():
    grid = np.array(list(itertools.product(range(-5, 6), repeat=4)))
    solved = {True: 0, False: 0}
    for seed, is_told in itertools.product(range(10), solved):
        H, centre = valley(seed, 4)

        def f(x, H=H, centre=centre):
            return ((np.rint(x) - centre) @ H * (np.rint(x) - centre)).sum(axis=-1)

        result = minimize(f, [4] * 4, bounds=[(-5, 5)] * 4, integrality=[is_told] * 4, budget=200, seed=seed)
        solved[is_told] += result.fun <= f(grid).min() + 1e-9
    assert solved[True] >= 8 and solved[False] <= 4


def test_a_knapsack_of_binary_variables():
    choices = np.array(list(itertools.product((0, 1), repeat=12)))

    def is_solved(seed):
        worth, weight = np.random.default_rng(seed).uniform(1, 10, (2, 12))
        full = NonlinearConstraint(lambda x: weight @ x, -np.inf, 25)
        setup = {"bounds": [(0, 1)] * 12, "constraints": full, "integrality": [True] * 12}
        result = minimize(lambda x: -worth @ x, np.zeros(12), **setup, budget=1000, seed=seed)
        return -result.fun == pytest.approx((choices @ worth)[choices @ weight <= 25].max())

    assert sum(map(is_solved, range(6))) >= 5


@pytest.mark.parametrize("bounds", [[(0, 10**7)] * 2 + [(-5, 5)], None])
def test_wide_ranges(bounds):
    def f(x):
        return (x[0] - 1_234_567.3) ** 2 + (x[1] - 76_543.8) ** 2 + (x[2] - 1) ** 2

    result = minimize(f, [10, 10, 0], bounds=bounds, integrality=[1, 1, 0], tol=1e-8, seed=1)
    assert result.converged and result.x == pytest.approx([1_234_567, 76_544, 1], abs=1e-3)


def test_the_check_of_the_neighbours_runs_to_its_end_with_and_without_other_parts():
    def f(x):
        return ((x - [31.3, -7.2, 12.4, 5.1, 0.5]) ** 2).sum()

    wide = {"bounds": [(-100, 100)] * 5, "integrality": [1, 1, 1, 1, 0], "tol": 1e-8}
    alone = minimize(
        f, np.zeros(5), **wide, seed=1, options={"trend": False, "hops": False, "evolution": False}
    )
    assert alone.converged and alone.x == pytest.approx([31, -7, 12, 5, 0.5], abs=1e-3)
    assert all(minimize(f, np.zeros(5), **wide, seed=seed).converged for seed in range(3))


def test_the_continuous_variables_follow_and_the_verdict_says_what_was_checked():
    def f(x):
        return (x[0] - 3.4) ** 2 + (x[1] - 7.7) ** 2 + (x[2] - 1) ** 2

    # (3, 7, 0.5) is worth 0.16 + 0.49 + 0.25, and (3, 8, -0.5) is worth 0.16 + 0.09 + 2.25.
    setup = {"bounds": [(0, 20), (0, 20), (-5, 5)], "constraints": LinearConstraint([1, 1, 1], ub=10.5)}
    result = minimize(f, [15, 15, 0], **setup, integrality=[1, 1, 0], tol=1e-8, seed=1)
    assert result.converged and result.x == pytest.approx([3, 7, 0.5], abs=1e-6)
    assert "step of 1" in result.message and "nois" not in result.message
