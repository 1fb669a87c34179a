import numpy as np
import pytest

from bbobcons import Declined, minimize
from bbobcons.solvers.ray_es import evolution
from bbobcons.solvers.ray_es.line_searches import Found
from bbobcons.solvers.ray_es.options import ModifiedOptions
from tests.solvers import direct
from tests.support import usually

DISC = {"type": "ineq", "fun": lambda x: 1 - x @ x}


def run(method="ray-es", fun=np.sum, budget=10**6, seed=1, **options):
    problem = {"x0": [0.2, -0.1], "bounds": [(-5, 5)] * 2, "constraints": DISC}
    return minimize(fun, **problem, method=method, budget=budget, seed=seed, options=options)


@pytest.mark.parametrize("method", ["ray-es", "ray-es-standard"])
def test_converges_on_a_curved_boundary(method):
    """The standard line search stalls before this accuracy in one run of four."""
    assert any(abs(run(method, budget=40_000, seed=seed).fun + np.sqrt(2)) < 1e-7 for seed in range(8))


@pytest.mark.parametrize(
    "options", [{"final_sigma": 0.1}, {"max_generations": 2}, {"stall_generations": 1}], ids=str
)
def test_each_stopping_rule_names_itself(options):
    assert any(next(iter(options)) in run(seed=seed, **options).message for seed in range(10))


def test_the_search_turns_to_one_direction_and_then_near_the_parents(monkeypatch):
    cases, search = [], evolution.search_by_case

    def record(ray, f_origin, length, projection, signs, options):
        cases.append((length, projection is not None, len(signs)))
        return search(ray, f_origin, length, projection, signs, options)

    monkeypatch.setattr(evolution, "search_by_case", record)

    def ends_near_the_parents(seed):
        cases.clear()
        run(final_sigma=1e-3, seed=seed)
        assert cases[:8] == [(20, False, 2)] * 8  # Table I: L = 20 and lambda = 4 n
        return cases[-1] == (20, True, 1)

    assert usually(ends_near_the_parents)


def test_the_next_ray_and_step_size_are_the_means_of_the_best_quarter_that_found_a_point(monkeypatch):
    generations = direct.spy(monkeypatch, evolution, "rays_from")
    found = iter([None, *(Found(value, 1.0, 1) for value in range(11, 0, -1)), *[None] * 12])
    monkeypatch.setattr(evolution, "search_by_case", lambda *_, options: next(found))
    direct.run(
        evolution.solve_modified, direct.problem(np.sum, np.zeros(3)), ModifiedOptions(max_generations=1)
    )

    rng = np.random.default_rng(1)
    r, sigma = rng.standard_normal(3), 1 / np.sqrt(3)
    for _, _, directions in generations:  # Algorithm 1, with lambda = 12 and mu = 3
        sigmas = sigma * np.exp(rng.standard_normal(12) / np.sqrt(6))
        rays = r / np.linalg.norm(r) + sigmas[:, None] * rng.standard_normal((12, 3))
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        assert directions == pytest.approx(rays)
        r, sigma = rays[-3:].mean(axis=0), sigmas[-3:].mean()
    assert len(generations) == 2


def test_declines_equalities():
    with pytest.raises(Declined, match="equality"):
        minimize(np.sum, [0, 0], constraints={"type": "eq", "fun": np.sum}, method="ray-es")
