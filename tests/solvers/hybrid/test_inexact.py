"""`hybrid` on functions that are rounded, noisy or failing, judged on the true ones at its answer."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from bbobcons import minimize
from tests.support import usually

HS71 = 17.0140173
DESCENT_ALONE = {"trend": False, "hops": False, "evolution": False}


def objective(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def rows(x):
    return np.array([x.prod() - 25, x @ x - 40])


def rounded(values, rng):
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values)


def noisy(values, rng):
    return values + 1e-6 * np.maximum(1, np.abs(values)) * rng.normal(size=np.shape(values))


def failing(values, rng):
    return values * (np.nan if rng.random() < 0.05 else 1)


def miss(flaw, seed, moved=0.0, **options):
    """The relative error or the violation on Hock-Schittkowski 71, whichever is larger."""
    rng, x0 = np.random.default_rng(seed), np.array([1.0, 5, 5, 1])
    x0 += moved * np.sign(3 - x0)

    def flawed(function):
        return lambda x: function(x) if (x == x0).all() else flaw(function(x), rng)

    constraint = NonlinearConstraint(flawed(rows), 0, [np.inf, 0])
    setup = {"bounds": [(1, 5)] * 4, "constraints": constraint, "budget": 400, "seed": seed}
    x = minimize(flawed(objective), x0, **setup, options=DESCENT_ALONE | options).x
    return max(objective(x) / HS71 - 1, -rows(x)[0], abs(rows(x)[1]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("flaw", [rounded, noisy, failing])
def test_the_descent_solves_it_despite(flaw, seed):
    assert miss(flaw, seed) < 2e-5


@pytest.mark.parametrize("flaw", [rounded, noisy])
def test_it_does_not_without_measuring_the_noise(flaw):
    """The start moves with the seed, since rounding draws no random number."""
    assert usually(lambda seed: miss(flaw, seed, 0.01 * seed, noise=False) > 1e-4, lead=8)


def test_an_exact_problem_pays_a_few_calls_for_the_measurement():
    def calls(**options):
        constraint = NonlinearConstraint(rows, 0, [np.inf, 0])
        result = minimize(
            objective, [1, 5, 5, 1], bounds=[(1, 5)] * 4, constraints=constraint, tol=1e-8, options=options
        )
        return result.nfev + result.ncev

    assert calls() <= calls(noise=False) + 6


def test_under_fresh_noise_it_returns_a_good_point_and_not_the_luckiest():
    errors, estimates, luckiest = [], [], []
    for seed in range(7):
        rng, seen = np.random.default_rng(seed), []

        def f(x, rng=rng, seen=seen):
            seen.append(((x - 1) ** 2).sum() + 0.01 * rng.normal())
            return seen[-1]

        result = minimize(f, np.zeros(5), bounds=[(-5, 5)] * 5, budget=1500, seed=seed)
        errors.append(((result.x - 1) ** 2).sum())
        estimates.append(result.fun)
        luckiest.append(min(seen))
    assert np.median(errors) < 0.002  # a fifth of the noise
    assert np.median(luckiest) < -0.015 < np.median(estimates)


def test_it_ends_truly_inside_a_noisy_constraint():
    def is_inside(seed):
        rng = np.random.default_rng(seed)
        disc = NonlinearConstraint(lambda x: x @ x - 2 + 1e-4 * rng.normal(), -np.inf, 0)
        x = minimize(lambda x: ((x - 2) ** 2).sum(), [0, 0], constraints=disc, budget=300, seed=seed).x
        return -2e-3 < x @ x - 2 <= 0

    assert sum(map(is_inside, range(60))) >= 50


def test_single_precision():
    def f(x):
        return float(np.float32(100 + (np.arange(1, 5) ** 4 * (x - 1) ** 2).sum()))

    assert minimize(f, np.zeros(4), budget=400, options=DESCENT_ALONE).fun < 100.0001


def test_an_objective_that_exists_at_feasible_points_only_from_a_start_outside():
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)

    def f(x):
        return ((x - 1) ** 2).sum() if x @ x <= 1 else np.nan

    result = minimize(f, [3, -2, 1, 4], constraints=ball, budget=600, seed=1, options=DESCENT_ALONE)
    assert result.fun == pytest.approx(1, abs=1e-6)
