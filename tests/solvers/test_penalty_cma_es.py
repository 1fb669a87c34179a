from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

from bbobcons import minimize
from bbobcons.errors import InputError
from bbobcons.solvers.common.cma_distribution import CmaDistribution
from bbobcons.solvers.penalty_cma_es import strategy
from bbobcons.solvers.penalty_cma_es.sampling import Lognormal
from tests.solvers import direct

pytestmark = pytest.mark.filterwarnings("error")

METHODS = ["cma-normal", "cma-lognormal", "cma-projection"]
# A lower bound, an upper one, both, none, and a fixed variable.
LOWER, UPPER = np.array([1, -np.inf, -2, -np.inf, 3]), np.array([np.inf, -1, 6, np.inf, 3])


@pytest.mark.parametrize("method", METHODS)
def test_an_equality_an_inequality_and_a_bound_together(method):
    result = minimize(
        lambda x: x @ x,
        [3, 3, 3, 3],
        bounds=[(None, None)] * 3 + [(1, None)],
        constraints=NonlinearConstraint(lambda x: [x[0] + x[1], x[2]], [2, 1], [2, np.inf]),
        method=method,
        seed=1,
        budget=5e4,
        equality_tolerance=1e-5,
        options={"tolerance": 1e-8},
    )
    assert result.message == "converged to a feasible point"
    assert result.x == pytest.approx(np.ones(4), abs=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_only_the_normal_method_leaves_the_bounds(method):
    seen = []
    minimize(
        lambda x: seen.append(x) or x @ x,
        [2, -2, 0, 0, 3],
        bounds=Bounds(LOWER, UPPER),
        method=method,
        seed=1,
        budget=400,
    )
    assert (np.clip(seen, LOWER, UPPER) == seen).all() == (method != "cma-normal")
    assert (np.array(seen)[:, 0] == 1).any() == (method == "cma-projection")


def test_the_lognormal_map():
    sampling, z = Lognormal(LOWER[:4], UPPER[:4]), np.log([2, 4, 3, 1])
    assert sampling.decode(z[None])[0] == pytest.approx([3, -5, 4, 0])
    assert sampling.encode(np.array([3.0, -5, 4, 0])) == pytest.approx(z)
    on_bounds = sampling.encode(np.array([1.0, -1, 6, 0]))
    assert sampling.decode(on_bounds[None])[0] == pytest.approx([1.01, -1.01, 5.92, 0], abs=1e-3)


@pytest.mark.usefixtures("unchecked")  # a check that finds a gain starts the method afresh
def test_subproblems_inherit_mean_and_covariance_under_a_growing_penalty(monkeypatch):
    cma_es, runs = strategy._cma_es, []

    def spy(problem, rng, sampling, distribution, mean, rho, tolerance):
        run = {"rho": rho, "mean": mean, "sigma": distribution.sigma, "first C": distribution.C.copy()}
        best = cma_es(problem, rng, sampling, distribution, mean, rho, tolerance)
        runs.append(run | {"best": best.z, "last C": distribution.C.copy()})
        return best

    monkeypatch.setattr(strategy, "_cma_es", spy)
    # The multiplier is 400, and a smaller penalty has its minimum at x = rho / 400.
    minimize(
        lambda x: 200 * x @ x,
        [2, 2],
        bounds=[(1, None), (None, None)],
        method="cma-normal",
        seed=1,
        budget=1e4,
    )
    assert [run["rho"] for run in runs[:3]] == [10, 100, 1000]
    assert [run["best"][0] for run in runs[:3]] == pytest.approx([0.025, 0.25, 1], abs=0.01)
    for before, after in pairwise(runs):
        assert after["first C"] == pytest.approx(before["last C"])
        assert (after["mean"] == before["best"]).all() and after["sigma"] == 0.5


def test_a_subproblem_ends_when_a_generations_best_is_near_the_best_before_it():
    values = iter(np.repeat([3, 1, 2, 2, 1 + 2e-5, 1 + 0.5e-5, 0], 6))
    scripted = direct.problem(lambda x: next(values), [0, 0])
    direct.run(strategy.solve_normal, scripted, strategy.Options())
    assert scripted.nfev == 6 * 6


def test_the_projection_method_learns_from_the_projected_samples(monkeypatch):
    updates = direct.spy(monkeypatch, CmaDistribution, "update")
    direct.run(
        strategy.solve_projection, direct.problem(np.sum, [-1, -1], bound=1, budget=6), strategy.Options()
    )
    assert updates[0][1].min() == 0


def test_a_penalty_too_small_to_bound_the_subproblem_is_raised():
    result = minimize(
        lambda x: 500 * x.sum(), [1, 1], bounds=[(0, None)] * 2, method="cma-normal", seed=1, budget=2e4
    )
    assert result.message == "converged to a feasible point"
    assert result.fun < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_hopeless_problems_end_with_their_reason(method):
    arguments = {"method": method, "seed": 1, "budget": 1e5}
    assert (
        minimize(lambda x: -x[0], [1], bounds=[(0, None)], **arguments).message == "f seems unbounded below"
    )
    never = NonlinearConstraint(lambda x: 1, -np.inf, 0)
    assert "penalty parameter too large" in minimize(lambda x: 0, [1], constraints=never, **arguments).message


@pytest.mark.parametrize("options", [{"penalty_factor": 1}, {"penalty": 0}, {"population": 3}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        minimize(lambda x: x @ x, [1], method="cma-normal", options=options)
