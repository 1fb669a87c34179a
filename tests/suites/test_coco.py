"""The accounting rules on the real suite and observer."""

import shutil
from contextlib import closing, suppress

import cocoex
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbobcons.problem import RunEnded
from bbobcons.problem.restarts import drive
from bbobcons.suites import coco
from bbobcons.suites.coco.observer import ObservedCoco
from bbobcons.sweep.experiment import MAX_INSTANCE
from tests.support import blocks, posix_only


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("coco")


@pytest.fixture
def observe(scratch):
    def observe(solve, function=2, dimension=2, instance=1, budget=50, restarts=False):
        with closing(ObservedCoco(function, dimension, instance, budget, scratch)) as observed:
            rng = np.random.default_rng(1)
            reason = drive(solve, observed.meter, rng, restarts=restarts, on_restart=observed.signal_restart)
            return observed.finish(), reason

    return observe


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    calls=st.lists(
        st.tuples(st.sampled_from("fg"), st.sampled_from([0, 1, np.nan, np.inf, -np.inf])), min_size=1
    ),
    budget=st.integers(2, 12),
)
def test_the_log_shows_every_call_within_the_budget(scratch, calls, budget):
    made = []
    with closing(ObservedCoco(2, 2, 1, budget, scratch)) as observed:
        with suppress(RunEnded):
            for name, coordinate in calls:
                getattr(observed.meter, name)(np.array([0.0, coordinate]))
                made.append(name)
        account = observed.finish()
    expected = (made.count("f") + (made[-1] == "g"), made.count("g"))
    assert (account.nfev, account.ncev) == expected
    assert blocks(account.log["dat"])[0][-1][:2] == blocks(account.log["tdat"])[0][-1][:2] == expected
    assert min(len(calls), budget - 1) <= sum(expected) <= budget


def test_a_call_with_nan_delays_the_next_target(observe):
    def solve(problem, rng):
        assert np.isnan(problem.f(np.full(2, np.nan)))
        assert np.isnan(problem.g(np.full(2, np.nan))).all()
        problem.f(problem.x0)

    account, _ = observe(solve)
    assert next(row[:2] for row in blocks(account.log["dat"])[0] if row[2] < 1e6) == (2, 1)


def test_a_point_of_the_wrong_shape_costs_nothing(observe):
    def solve(problem, rng):
        with pytest.raises(ValueError, match="a point of 2 numbers"):
            problem.f(np.zeros(3))
        problem.f(problem.x0)

    assert blocks(observe(solve)[0].log["dat"])[0][-1][:2] == (1, 0)


@pytest.mark.parametrize("dimension", coco.DIMENSIONS)
def test_the_closing_call_earns_nothing_on_any_function(observe, dimension):
    def solve(problem, rng):
        rows = problem.g(problem.x0)
        assert (rows <= 0).all()
        assert len(rows) == coco.constraint_count(function, dimension)

    for function in coco.FUNCTIONS:
        account, _ = observe(solve, function, dimension, MAX_INSTANCE - function + 1)
        assert (account.nfev, account.ncev, account.best_value) == (1, 1, None)
        assert account.error > 1e6


@pytest.mark.parametrize("size", [1e6, 1e199, 1e308])
def test_overflow_in_the_problem_earns_nothing(observe, size):
    def solve(problem, rng):
        while True:
            problem.f(size * rng.uniform(-1, 1, problem.dimension))

    for function in coco.FUNCTIONS:
        assert observe(solve, function, dimension=5, budget=20)[0].error > 100


def test_the_final_target_ends_the_trial(observe):
    suite = cocoex.Suite("bbob-constrained", "instances: 1", "dimensions: 2 function_indices: 1")
    plain = suite[0]

    # A sphere under one linear constraint: project its centre, found by central differences, just inside.
    f0, g0 = plain([0, 0]), plain.constraint([0, 0])[0]
    centre = np.array([(plain(-e) - plain(e)) / (plain(e) + plain(-e) - 2 * f0) / 2 for e in np.eye(2)])
    normal = np.array([plain.constraint(e)[0] - g0 for e in np.eye(2)])
    best = centre - normal / (normal @ normal) * (g0 + normal @ centre) * (1 + 1e-12)

    def solve(problem, rng):
        problem.f(problem.x0)
        problem.f(best)

    account, reason = observe(solve, function=1, restarts=True)
    assert (reason, account.nfev, account.best_value) == ("final target hit", 2, plain(best))
    assert account.error <= 1e-8


def test_the_observer_is_told_of_restarts(observe):
    account, _ = observe(lambda p, rng: [p.f(p.x0) for _ in range(4)], budget=10, restarts=True)
    assert [row[0] for row in blocks(account.log["rdat"])[0]] == [5, 9]


def test_the_solver_is_shown_no_secret(observe):
    def solve(problem, rng):
        shown = {name for name in dir(problem) if not name.startswith("_") and hasattr(problem, name)}
        assert shown == {
            *("f", "g", "split", "x0", "first_x0", "lower", "upper", "dimension", "constrained"),
            *("remaining", "nfev", "ncev", "restarts", "linear", "all_linear", "equality_tolerance"),
            *("caller", "n_constraints", "recommend", "integrality", "x_scale"),
            *("constraint", "initial_solution", "initial_solution_proposal", "lower_bounds", "upper_bounds"),
            *("number_of_constraints", "number_of_variables", "number_of_integer_variables"),
            *("number_of_objectives", "evaluations", "evaluations_constraints", "final_target_hit"),
        }
        assert problem.linear is None
        problem.f(problem.x0)

    observe(solve)


@posix_only("way to delete a file that is open")
def test_a_log_that_lost_its_end_is_an_error(observe, scratch):
    def solve(problem, rng):
        problem.f(problem.x0)
        shutil.rmtree(scratch / "log" / "data_f2")

    with pytest.raises(OSError, match="cut short"):
        observe(solve)
