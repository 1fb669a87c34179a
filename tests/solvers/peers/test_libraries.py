"""The adapters for SciPy, pycma and NOMAD."""

import subprocess

import cma
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from bbobcons import minimize, system
from bbobcons.suites import classic
from tests.support import usually

SCIPY = ["cobyla", "cobyqa", "slsqp"]
BALL = NonlinearConstraint(lambda x: x @ x, -np.inf, 3)
BOX = [(-5, 5)] * 3


@pytest.mark.parametrize("method", [*SCIPY, "cma-al"])
def test_ends_strictly_inside_a_curved_constraint_at_the_optimum(method):
    result = minimize(np.sum, [3, 2, 0], bounds=BOX, constraints=BALL, method=method, seed=1, budget=6000)
    assert result.success and result.x @ result.x <= 3
    assert result.fun == pytest.approx(-3, abs=1e-7)


@pytest.mark.parametrize("method", SCIPY)
def test_scipy_pays_for_no_point_twice(method):
    points = []
    ball = NonlinearConstraint(lambda x: points.append(x.tobytes()) or x @ x, -np.inf, 3)
    minimize(np.sum, [3, 2, 0], bounds=BOX, constraints=ball, method=method, budget=40)
    assert len(set(points)) == len(points) > 10


@pytest.mark.parametrize("method", SCIPY)
def test_scipy_uses_known_linear_constraints_beside_a_fixed_variable(method, unchecked):
    planes = LinearConstraint([[1, 1, 1], [1, -1, 0]], [6, 1], [6, np.inf])
    bounds = [(-5, 5), (-5, 5), (3, 3)]
    result = minimize(lambda x: x @ x, [0, 0, 3], bounds=bounds, constraints=planes, method=method)
    assert result.success and result.x == pytest.approx([2, 1, 3], abs=1e-6)
    assert result.ncev <= 7  # the final check, and a step inside


def test_with_tol_slsqp_does_not_stop_at_one_short_step(unchecked):
    spring = classic.definition("spring")
    setup = {
        "bounds": Bounds(spring.lower, spring.upper),
        "constraints": spring.constraints,
        "method": "slsqp",
    }

    def is_solved(x0, **keywords):
        return minimize(spring.objective, x0, **setup, **keywords).fun < 1.02 * spring.optimum

    starts = (spring.start(np.random.default_rng(seed)) for seed in range(1000))
    stopped_short = (x0 for x0 in starts if not is_solved(x0, options={"tolerance": 1e-8}))
    assert usually(lambda _: is_solved(next(stopped_short), tol=1e-8))


@pytest.mark.filterwarnings("ignore")
def test_cma_al_takes_the_steps_of_pycmas_own_wrapper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # that wrapper writes logs
    ours, theirs, rng = [], [], np.random.default_rng(1)
    minimize(
        lambda x: ours.append(x) or x.sum(),
        [1, 2, 0],
        bounds=BOX,
        constraints=BALL,
        method="cma-al",
        seed=1,
        budget=420,
    )
    fitness = cma.ConstrainedFitnessAL(
        lambda x: theirs.append(x) or x.sum(), lambda x: [x @ x - 3], archives=False
    )
    settings = {"bounds": [-5, 5], "CMA_stds": [10] * 3, "seed": np.nan, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(
        [1, 2, 0], 0.2, {**settings, "randn": lambda *size: rng.normal(size=size)}
    )
    strategy.optimize(fitness, iterations=30, callback=fitness.update)
    np.testing.assert_allclose(ours, theirs[: len(ours)], rtol=1e-9)


def test_cma_al_takes_one_variable_between_two_bounds():
    result = minimize(
        lambda x: x[0] + x[0] ** 2, [0.25], bounds=[(0, 0.5)], method="cma-al", budget=600, seed=1
    )
    assert result.fun == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("method", ["mads-eb", "mads-pb"])
def test_an_interrupt_ends_nomad(method, monkeypatch):
    pytest.importorskip("PyNomad")
    children, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[-1])

    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, [0, 0, 0], constraints=BALL, method=method)
    assert [child.returncode for child in children] == [system.KILLED[0]]


def test_nomads_quadratic_models_solve_a_quadratic_sooner():
    pytest.importorskip("PyNomad")

    def f(x):  # its minimum lies on none of NOMAD's meshes
        return np.sum(np.cumsum(x - np.sqrt([0.1, 2, 0.6])) ** 2)

    def run(seed, **options):
        return minimize(f, [3, 3, 3], method="mads-pb", budget=80, seed=seed, options=options).fun

    assert usually(lambda seed: run(seed, quadratic_models=True) < run(seed) / 2, lead=5)
