import cma
import numpy as np
import pytest
from scipy.stats import chi

from bbobcons.solvers.common.cma_distribution import CmaDistribution


@pytest.mark.parametrize("dimension", [2, 10, 40])
def test_selects_with_the_weights_of_pycma(dimension):
    options = {"verbose": -9, "CMA_active": False, "CMA_mirrors": 0, "seed": np.nan}
    theirs = cma.CMAEvolutionStrategy(np.zeros(dimension), 1, options).sp
    ours = CmaDistribution(dimension, 1.0)
    assert ours.population == theirs.popsize
    assert ours.weights == pytest.approx(theirs.weights[: theirs.weights.mu])


def test_learns_the_inverse_hessian_of_a_rotated_ellipsoid():
    rng = np.random.default_rng(1)
    axes = np.linalg.qr(rng.standard_normal((5, 5)))[0]
    H = (axes * np.geomspace(1, 1e6, 5)) @ axes.T
    distribution, mean = CmaDistribution(5, 1.0), np.ones(5)
    for _ in range(350):
        steps = distribution.sample(rng)
        values = [x @ H @ x for x in mean + distribution.sigma * steps]
        mean = mean + distribution.sigma * distribution.update(steps[np.argsort(values)])
    assert mean @ H @ mean < 1e-10
    curvatures = np.linalg.eigvals(distribution.C @ H).real
    assert curvatures.max() / curvatures.min() < 30


@pytest.mark.parametrize(("dimension", "population"), [(2, 6), (10, 10), (3, 60)])
def test_the_step_size_and_the_covariance_follow_pycma(dimension, population):
    rng, scales = np.random.default_rng(1), np.geomspace(1, 30, dimension)
    options = {"verbose": -9, "CMA_active": False, "CMA_mirrors": 0, "seed": np.nan, "updatecovwait": 0}
    options |= {"popsize": population, "randn": lambda *shape: rng.standard_normal(shape)}
    theirs = cma.CMAEvolutionStrategy(np.ones(dimension), 1, options)
    ours, mu_eff = CmaDistribution(dimension, 1.0, population, theirs.sm.C), theirs.sp.weights.mueff
    # These two learning rates are the tutorial's. pycma's are slightly higher.
    theirs.adapt_sigma.cs = (mu_eff + 2) / (dimension + mu_eff + 5)
    theirs.adapt_sigma.damps = theirs.adapt_sigma.compute_damps(dimension, mu_eff)
    c_mu = 2 * (mu_eff - 2 + 1 / mu_eff) / ((dimension + 2) ** 2 + mu_eff)
    theirs.cmu_dynamic = min(1 - theirs.sp.c1, c_mu)

    def h_sigma(_):  # the tutorial's again, since pycma stalls the path of C at a slightly other length
        path = theirs.adapt_sigma
        path._update_ps(theirs)
        length = np.linalg.norm(path.ps) / np.sqrt(1 - (1 - path.cs) ** (2 * theirs.countiter))
        return length < (1.4 + 2 / (dimension + 1)) * chi.mean(dimension)

    theirs.adapt_sigma.hsig = h_sigma
    for _ in range(20):
        X, mean, ours.sigma = np.array(theirs.ask()), theirs.mean.copy(), theirs.sigma
        values = np.linalg.norm(X * scales, axis=1)
        theirs.tell(list(X), values.tolist())
        ours.update((X[np.argsort(values)] - mean) / ours.sigma)
        ours._decompose()
        assert ours.sigma == pytest.approx(theirs.sigma, rel=1e-3)  # E|N(0, I)| is approximated
        assert pytest.approx(theirs.sm.C) == ours.C


def test_a_long_step_size_path_caps_the_growth_and_stalls_the_path_of_c():
    distribution = CmaDistribution(2, 1.0)
    distribution.update(np.full((3, 2), 100.0))
    assert distribution.sigma == pytest.approx(np.e) and not distribution.p_c.any()
