"""`hybrid` on problems whose optima are known in closed form or from the literature."""

import cocoex
import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

from bbobcons import minimize
from bbobcons.suites import classic
from tests.support import usually


def at_most_zero(g):
    return NonlinearConstraint(g, -np.inf, 0)


def distance_to_ones(x):
    return float(((x - 1) ** 2).sum())


def in_box(fun, n, budget, constraint=None, x0=None, seed=1, **options):
    return minimize(
        fun,
        np.linspace(-3, 0.1, n) if x0 is None else x0,
        bounds=[(-5, 5)] * n,
        constraints=at_most_zero(constraint) if constraint else (),
        method="hybrid",
        budget=budget,
        seed=seed,
        options=options,
    )


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("g04", -30665.539),
        ("g05", 5126.4967),
        ("g06", -6961.8139),
        ("g07", 24.306209),
        ("g09", 680.63006),
        ("g10", 7049.2480),
        ("spring", 0.01266523),
        ("welded-beam", 1.7248523),
    ],
)
def test_solves_classic_problems_from_a_random_start(name, optimum):
    problem = classic.definition(name)
    result = minimize(
        problem.objective,
        problem.start(np.random.default_rng(3)),
        bounds=Bounds(problem.lower, problem.upper),
        constraints=problem.constraints,
        equality_tolerance=problem.equality_tolerance,
        method="hybrid",
        budget=2000,
        seed=1,
    )
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("function", [1, 6, 11, 16, 24, 35, 42])
def test_hits_cocos_strictly_feasible_final_target(function):
    suite = cocoex.Suite("bbob-constrained", "instances: 30", f"dimensions: 5 function_indices: {function}")
    problem = suite[0]
    in_box(problem, 5, 1500, problem.constraint, problem.initial_solution)
    assert problem.final_target_hit
    problem.free()


@pytest.mark.parametrize("budget", [150, 230, 400, 1000])
def test_has_a_strictly_feasible_point_whenever_the_budget_ends(budget):
    result = in_box(np.sum, 6, budget, lambda x: x @ x - 6, x0=np.linspace(2, 4, 6))
    assert result.x @ result.x - 6 <= 0
    assert result.fun < -5.9


def test_a_larger_budget_only_continues_the_same_run():
    def visited(budget):
        points = []
        in_box(lambda x: points.append(x) or distance_to_ones(x), 3, budget, lambda x: x.sum() - 1)
        return np.array(points)

    short, long = visited(700), visited(3000)
    assert np.array_equal(short, long[: len(short)])


def test_never_leaves_the_bounds_and_leaves_fixed_variables_alone():
    lower, upper, points = np.array([0, 2, -1, 1.5]), np.array([0.5, 2, 3, np.inf]), []

    def record(value):
        return lambda x: points.append(x) or value(x)

    constraint = at_most_zero(record(lambda x: x[2] - 0.25))
    result = minimize(
        record(distance_to_ones),
        [0, 2, 0, 9],
        bounds=Bounds(lower, upper),
        constraints=constraint,
        budget=4000,
        seed=1,
    )
    assert ((lower <= points) & (points <= upper)).all()
    assert result.x == pytest.approx([0.5, 2, 0.25, 1.5])


def test_meets_a_curved_equality_from_a_start_where_its_gradient_vanishes():
    sphere = NonlinearConstraint(lambda x: 1e4 * (x @ x), 4e4, 4e4)
    result = minimize(np.sum, np.zeros(4), constraints=sphere, method="hybrid", budget=2000, seed=1)
    assert abs(1e4 * (result.x @ result.x) - 4e4) <= 1e-8
    assert result.fun == pytest.approx(-4, abs=1e-7)


@pytest.mark.parametrize("hint", ["bounds", "start", "none"])
def test_copes_with_variables_of_very_different_sizes(hint):
    sizes = np.array([1e-7, 1e-3, 1e3, 1e7])
    result = minimize(
        lambda x: distance_to_ones(x / sizes),
        np.zeros(4) if hint == "none" else -2 * sizes,
        bounds=Bounds(-5 * sizes, 5 * sizes) if hint == "bounds" else None,
        constraints=at_most_zero(lambda x: ((x / sizes) ** 2).sum() - 1),
        method="hybrid",
        budget=6000 if hint == "none" else 600,
        seed=1,
    )
    assert result.success
    assert result.x / sizes == pytest.approx(np.full(4, 0.5), abs=1e-4)


@pytest.mark.parametrize("failure", [np.nan, np.inf, 1e20])
def test_reaches_the_boundary_when_f_exists_at_feasible_points_only(failure):
    def fun(x):
        return distance_to_ones(x) if x @ x <= 1 else failure

    result = in_box(fun, 4, 3000, lambda x: x @ x - 1)
    assert result.fun == pytest.approx(1, abs=1e-6)


def test_leaves_a_region_where_g_is_nan():
    def constraint(x):
        return np.log(8 / x.prod()) if (x > 0).all() else np.nan

    result = in_box(distance_to_ones, 3, 6000, constraint, x0=[3, 3, -1])
    assert result.fun == pytest.approx(3, abs=1e-5)  # at (2, 2, 2)


def ends_below(value, fun, n, budget, **options):
    return lambda seed: in_box(fun, n, budget, seed=seed, **options).fun < value


def stays_above(value, fun, n, budget, **options):
    return lambda seed: in_box(fun, n, budget, seed=seed, **options).fun > value


def test_the_trend_crosses_ripples_that_stop_the_other_parts():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((8, 8)))[0]

    def rastrigin(x):
        z = rotation @ (x - 0.7)
        return float(z @ z + 10 * (1 - np.cos(2 * np.pi * z)).sum())

    assert usually(ends_below(1e-8, rastrigin, 8, 10_000), lead=3)
    assert usually(stays_above(0.9, rastrigin, 8, 10_000, trend=False), lead=3)


def test_scans_cross_the_ripples_of_variables_that_do_not_interact():
    def rastrigin(x):
        return float(((x - 0.7) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 0.7)))).sum())

    assert usually(ends_below(1e-8, rastrigin, 20, 5000), lead=3)
    assert usually(stays_above(0.9, rastrigin, 20, 5000, scans=False), lead=3)


def test_the_population_finds_a_minimum_that_no_trend_leads_to():
    def schwefel(x):
        z = 100 * x
        return float((418.9828872724 - z * np.sin(np.sqrt(np.abs(z)))).sum())

    others_off = {"trend": False, "evolution": False}
    assert usually(ends_below(1e-3, schwefel, 8, 15_000, **others_off), lead=3)
    assert usually(stays_above(50, schwefel, 8, 15_000, population=False, **others_off))


def test_hops_find_the_deeper_of_two_wells():
    def wells(x):
        return float(((x**2 - 4) ** 2 - x).sum())

    alone = {"x0": [-2.0, -2.0], "secants": False, "trend": False, "evolution": False}
    assert usually(lambda seed: (in_box(wells, 2, 1500, seed=seed, **alone).x > 0).all())
    assert (in_box(wells, 2, 1500, hops=False, **alone).x < 0).all()


@pytest.mark.parametrize(
    ("function", "n", "budget"), [(13, 6, 9000), (7, 10, 20_000)], ids=["sharp ridge", "plateaus"]
)
def test_the_evolution_gets_the_calls_where_differences_mislead(function, n, budget):
    def is_solved(seed, **options):
        bbob = cocoex.BareProblem("bbob", function, n, 1 + seed)
        return in_box(bbob, n, budget, seed=seed, **options).fun - bbob.best_value() < 1e-6

    assert usually(is_solved)
    assert usually(lambda seed: not is_solved(seed, evolution=False, hops=False, trend=False), lead=6)


def test_leaps_follow_a_valley_past_its_kinks():
    def reached(instance, **options):
        suite = cocoex.Suite(
            "bbob-constrained", f"instances: {instance}", "dimensions: 10 function_indices: 19"
        )
        problem, options = suite[0], options | {"trend": False, "hops": False, "evolution": False}
        return in_box(problem, 10, 12_000, problem.constraint, problem.initial_solution, **options).fun

    # The descent draws no random number, so here rounding is the chance, and each instance is another draw.
    assert usually(lambda seed: reached(1 + seed) < reached(1 + seed, leaps=False) - 1e-5, lead=3)


def test_a_loose_bound_does_not_spoil_a_tiny_variable():
    def misfit(x):
        return np.log(x[0] / 2e-14) ** 2 + (x[1] - 0.3) ** 2 if x[0] > 0 else np.inf

    result = minimize(misfit, [3e-13, 0.6], bounds=[(0, 1)] * 2, budget=200, seed=1)
    assert result.x == pytest.approx([2e-14, 0.3], rel=1e-4, abs=0)


def test_without_its_global_parts_it_stops_at_a_local_minimum():
    result = in_box(distance_to_ones, 4, 10_000, lambda x: x.sum(), trend=False, hops=False, evolution=False)
    assert (result.message, result.fun) == ("converged", pytest.approx(4))
    assert result.nfev + result.ncev < 300
