from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from bbobcons import minimize
from bbobcons.errors import InputError
from bbobcons.problem import Problem
from bbobcons.problem.scipy_forms import read_constraints
from bbobcons.solvers.active_set_es import Options, solve
from bbobcons.solvers.active_set_es.projection import Projector
from bbobcons.suites import classic
from tests.support import usually

pytestmark = pytest.mark.filterwarnings("error")


def at_most_zero(function):
    return NonlinearConstraint(function, -np.inf, 0)


def make_problem(constraints, x0, objective=lambda x: float(x @ x), bound=np.inf):
    n = len(x0)
    rows = read_constraints(constraints, n, 1e-8)
    return Problem(objective, rows, np.array(x0, float), np.full(n, -bound), np.full(n, bound), 10**6)


def run(objective, x0, constraints, options=None, **arguments):
    return minimize(
        objective,
        x0,
        constraints=constraints,
        method="active-set-es",
        options=options,
        **{"budget": 1e5, "seed": 1} | arguments,
    )


def onto_the_ball(y):
    project = Projector(make_problem(at_most_zero(lambda x: x @ x - 1), np.zeros(3)), 0.01)
    return project(y, project.start_from(np.array([0.5, 0, 0])), keep_active=False).x


@settings(max_examples=30)
@given(st.lists(st.floats(-5, 5), min_size=3, max_size=3).map(np.array))
def test_projection_onto_a_ball_is_feasible_and_nearly_as_short_as_can_be(y):
    x = onto_the_ball(y)
    assert x @ x <= 1 and np.linalg.norm(x - y) < max(0, np.linalg.norm(y) - 1) + 0.02


def test_projection_onto_a_ball_mostly_lands_beside_the_nearest_point():
    points = np.random.default_rng(1).uniform(-5, 5, (200, 3))
    errors = [np.abs(onto_the_ball(y) - y / max(1, np.linalg.norm(y))).max() for y in points]
    assert np.quantile(errors, 0.85) < 0.03


def test_active_rows_and_bounds_are_equalities_until_suspended():
    project = Projector(make_problem(at_most_zero(lambda x: x[0] + x[1]), np.zeros(4), bound=2), 0.01)
    parent = project(np.array([1.0, 1, 3, 0]), project.start_from(-np.ones(4)), keep_active=False)
    assert parent.x == pytest.approx([0, 0, 2, 0], abs=1e-7)
    assert project.reduced_dimension(parent) == 2
    inside = np.array([-1.0, 0, 1, 1])
    assert project(inside, parent, keep_active=True).x == pytest.approx([-0.5, 0.5, 2, 1], abs=1e-7)
    released = project(inside, parent, keep_active=False)
    assert released.x == pytest.approx(inside)
    assert project.reduced_dimension(released) == 4


def test_step_size_follows_the_fifth_rule_in_the_reduced_dimension():
    changes = []
    for seed in range(5):
        problem, seen = make_problem(LinearConstraint(np.eye(5)[:2], 1), [0, 0, 1, 1, 1]), []
        options = Options(step_size=0.1, max_iterations=300)
        solve(problem, np.random.default_rng(seed), options, lambda *state, seen=seen: seen.append(state))
        assert len(seen) == problem.nfev == 300
        changes += [(b[1] < a[1], round(12 * np.log2(b[2] / a[2]), 6)) for a, b in pairwise(seen[100:])]
    assert set(changes) == {(True, 4), (False, -1), (True, 0), (False, 0)}  # n' = 3
    assert np.mean([change == 0 for _, change in changes]) == pytest.approx(0.2, abs=0.06)


def test_at_a_vertex_the_active_set_is_always_suspended():
    problem, seen = make_problem(LinearConstraint(np.eye(2), 1), [0, 0], lambda x: -x.sum()), []
    options = Options(step_size=0.1, suspension_probability=0, max_iterations=10)
    solve(problem, np.random.default_rng(1), options, lambda x, value, sigma: seen.append(x))
    assert seen[0] == pytest.approx([1, 1]) and seen[-1].sum() > 2.01


@pytest.mark.parametrize("use_active_set", [True, False])
def test_only_the_active_set_solves_the_sphere_of_figure_2(use_active_set):
    def is_solved(seed):
        problem, values = make_problem(LinearConstraint(np.eye(10)[:5], 1), np.full(10, 9)), []
        options = Options(step_size=1, max_iterations=1200, use_active_set=use_active_set)
        solve(problem, np.random.default_rng(seed), options, lambda x, value, sigma: values.append(value))
        return values[-1] < 5 * (1 + 1e-8)

    assert usually(is_solved, lead=3) == use_active_set


@pytest.mark.parametrize(
    ("name", "iterations"), [("g01", 200), ("g04", 100), ("g05-exact", 250), ("g06", 20), ("g10", 500)]
)
def test_classic_problems_are_solved_to_eight_digits(name, iterations):
    p = classic.definition(name)

    def is_solved(seed):
        x0, options = p.start(np.random.default_rng(seed)), {"max_iterations": iterations}
        setup = {"bounds": Bounds(p.lower, p.upper), "equality_tolerance": p.equality_tolerance, "seed": seed}
        result = run(p.objective, x0, p.constraints, options, **setup)
        assert result.success
        return result.fun == pytest.approx(p.optimum, rel=1e-8)

    assert usually(is_solved, lead=7 if name == "g01" else 3)  # g01 has local minima


@pytest.mark.parametrize("bend", [0, 0.05])
def test_three_times_more_active_constraints_than_variables(bend):
    rng = np.random.default_rng(3)
    normals, apex = rng.standard_normal((30, 10)), rng.standard_normal(10)
    normals[:, 0] = -1 - np.abs(normals[:, 0])
    calls = []

    def rows(x):
        return normals @ (x - apex + bend * np.sin(x - apex) ** 2)

    def objective(x):
        assert (rows(x) <= 0).all()
        return -rows(x).sum()

    counted = at_most_zero(lambda x: calls.append(x) or rows(x))
    result = run(objective, apex + 3 * np.eye(10)[0], counted, {"max_iterations": 150})
    assert result.x == pytest.approx(apex, abs=1e-9)
    assert len(calls) == result.ncev < 20 * result.nfev


def test_a_constraint_with_coarse_rounding():
    coarse = at_most_zero(lambda x: (1e5 - x[0]) - (1e5 + x[1]) + 1.1)
    assert run(lambda x: x @ x, [3, 1], coarse, {"max_iterations": 300}).fun == pytest.approx(0.605, abs=1e-7)


def test_a_constraint_that_leaves_no_interior():
    result = run(lambda x: x @ x, [1, 1], LinearConstraint([[1, 0]], 1), bounds=[(1, 1), (-3, 3)])
    assert result.fun == pytest.approx(1, abs=1e-12)


def test_a_run_that_is_stuck_at_a_vertex_ends():
    result = run(lambda x: x.sum(), [1, 1], (), {"patience": 25}, bounds=[(0, 2)] * 2)
    assert (result.fun, result.message) == (0, "no more progress")
    assert result.nfev < 60


def test_an_empty_feasible_region_costs_no_f_call():
    result = run(lambda x: x @ x, [1, 1], at_most_zero(lambda x: x @ x + 1))
    assert result.nfev == 0
    assert "no feasible start found" in result.message


@pytest.mark.parametrize("options", [{"suspension_probability": 1}, {"step_size": 0}, {"patience": -1}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        run(lambda x: x @ x, [1], (), options)
