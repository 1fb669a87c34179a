"""The result must hardly depend on the units and origins in which a problem is written."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

from bbobcons import minimize
from bbobcons.suites import classic
from tests.support import usually

NAMES = ["g04", "g06", "g07", "g09", "g10", "spring", "welded-beam", "pressure-vessel"]


def unbounded_problems():
    """f, its constraints, the start and the least value. Here a box has no part in the answer."""
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 4)
    plane = NonlinearConstraint(np.sum, -np.inf, 0)
    yield rosen, [], np.array([-1.2, 1, 0.5]), 0
    yield (lambda x: ((x - 2) ** 2).sum()), [disc], np.array([0.3, -1, 0.5, 1]), 4
    yield np.sum, [disc], np.array([0.3, -1, 0.5, 1]), -4
    yield (lambda x: (np.exp(x) - 2 * x).sum()), [plane], np.array([1.0, -2, 0.4]), 3


def problems(rng):
    for problem in map(classic.definition, NAMES):
        bounds = problem.lower, problem.upper
        yield problem.objective, problem.constraints, problem.start(rng), problem.optimum, bounds
    for f, constraints, x0, least in unbounded_problems():
        half = np.full(len(x0), 5.0)
        yield f, constraints, x0, least, (-half, half)


def is_solved(f, constraints, x0, least, bounds, rng, retyped):
    """Solve for y, where x = (y - origin) / unit, with f and each constraint in a unit of its own."""
    n, (lower, upper) = len(x0), bounds
    unit, origin, f_unit = np.ones(n), np.zeros(n), 1.0
    g_units = np.ones(len(constraints))
    if retyped:
        unit, f_unit, g_units = (10 ** rng.uniform(-6, 6, size) for size in (n, None, len(constraints)))
        origin = unit * (upper - lower) * rng.choice([0, 1e3], n) * rng.uniform(-1, 1, n)
        if (upper == 5).all() and (lower == -5).all():
            lower, upper = (side * rng.choice([1, 10, 1e4, np.inf], n) for side in (lower, upper))

    def rows_of(constraint):
        return constraint.A.dot if isinstance(constraint, LinearConstraint) else constraint.fun

    def in_y(function, factor):
        return lambda y: factor * np.asarray(function(((y - origin) / unit).clip(lower, upper)))

    with np.errstate(all="ignore"):
        result = minimize(
            in_y(f, f_unit),
            origin + unit * x0,
            bounds=Bounds(origin + unit * lower, origin + unit * upper),
            constraints=[
                NonlinearConstraint(in_y(rows_of(c), factor), factor * c.lb, factor * c.ub)
                for c, factor in zip(constraints, g_units, strict=True)
            ],
            tol=1e-8,
            budget=500 * n,
            seed=rng,
        )
    return bool(result.maxcv == 0 and result.fun / f_unit <= least + 1e-4 * max(abs(least), 1e-2))


def test_retyped_problems_are_solved_as_often_as_in_their_given_form():
    solved = {False: 0, True: 0}

    @settings(derandomize=True, max_examples=20, deadline=None, database=None)
    @given(st.integers(0, 2**32 - 1))
    def count(seed):
        rng = np.random.default_rng(seed)
        for problem in problems(rng):
            for retyped in solved:
                solved[retyped] += is_solved(*problem, rng, retyped)

    count()
    assert solved[False] >= 228 and solved[True] >= 0.97 * solved[False], solved


def test_x_scale_sets_the_first_steps():
    def farthest(x_scale):
        points = []
        minimize(lambda x: points.append(x) or rosen(x), [0.5, 0.5], x_scale=x_scale, budget=3, seed=1)
        return np.abs(np.array(points) - 0.5).max(axis=0)

    assert farthest([2**-10, 8]) == pytest.approx(farthest([1, 1]) * [2**-10, 8])


@pytest.mark.parametrize("seed", range(3))
def test_no_probe_goes_far_beyond_where_f_has_answered(seed):
    points = []
    minimize(lambda x: points.append(x) or math.cosh(x[0] - 1) + x[1] ** 2, [0, 3], budget=3000, seed=seed)
    assert np.abs(points).max() < 200


def test_ripples_are_crossed_in_a_box_that_is_far_too_wide():
    def rastrigin(x):
        return float(((x - 0.7) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 0.7)))).sum())

    def value(seed):
        return minimize(rastrigin, np.linspace(-3, 3, 8), bounds=[(-80, 80)] * 8, budget=8000, seed=seed).fun

    assert usually(lambda seed: value(seed) < 1e-6, lead=3)
