"""What `hybrid` does for `minimize`: it stops, reports, and keeps to linear rows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from bbobcons import Declined
from bbobcons.problem import Meter
from bbobcons.problem.caller import Caller
from bbobcons.problem.restarts import drive
from bbobcons.problem.scipy_forms import read_constraints
from bbobcons.solvers import configure
from bbobcons.suites import classic
from tests.support import usually

INF = np.inf


class Run(Caller):
    """One run, with all that the solver called and told."""

    wants_verdict = True

    def __init__(self, f, x0, constraints=(), lower=-INF, upper=INF, *, budget=None, seed=1, **wishes):
        n = len(x0)
        self.tol, self.stop_when_idle = wishes.get("tol"), wishes.get("idle", False)
        self.iterations, self.minima, self.recommended, self.f_points, self.g_points = 0, [], [], [], []
        rows = read_constraints(constraints, n, wishes.get("equality_tolerance", 1e-8))
        if rows:
            self.g = rows.evaluate
            rows.evaluate = lambda x: self.g_points.append(tuple(x)) or self.g(x)
        if wishes.get("keep"):
            rows.linear = replace(rows.linear, keep_feasible=True)
        box = np.broadcast_to(lower, n), np.broadcast_to(upper, n)
        meter = Meter(lambda x: self.f_points.append(tuple(x)) or f(x), rows, x0, *box, budget or 1000 * n)
        meter.caller = self
        self.reason = drive(configure("hybrid", {}), meter, np.random.default_rng(seed), restarts=False)
        self.points = set(self.f_points + self.g_points)

    def iterated(self):
        self.iterations += 1

    def converged(self, x):
        assert tuple(x) in self.f_points and (not self.g_points or tuple(x) in self.g_points)
        assert not self.g_points or (self.g(x) <= 0).all()
        self.minima.append(x)

    def recommend(self, x, value):
        self.recommended.append((x, value))


def hs71(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


HS71 = [1, 5, 5, 1], NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [INF, 40]), 1, 5
DISC = NonlinearConstraint(lambda x: x @ x, -INF, 2)


def distance(x):
    return ((x - 2) ** 2).sum()


@pytest.mark.parametrize(("wish", "most"), [({"tol": 1e-8}, 75), ({"idle": True}, 750)])
def test_stops_soon_on_hock_schittkowski_71(wish, most):
    def stops_soon(seed):
        run = Run(hs71, *HS71, seed=seed, **wish)
        assert run.iterations > 3 and min(map(hs71, run.minima)) == pytest.approx(17.0140173, rel=1e-7)
        return len(run.points) <= most

    assert usually(stops_soon)


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1e-12, 0), (1e9, 0), (1, 1e4)])
def test_tol_holds_whatever_the_units_of_f(factor, offset):
    run = Run(lambda x: factor * distance(x) + offset, [-1.0, 0.3], DISC, tol=1e-8)
    assert run.reason == "converged" and distance(run.minima[0]) == pytest.approx(2, abs=1e-5)


def test_a_looser_tol_costs_less():
    def cost(tol):
        problems = map(classic.definition, ["g07", "g09", "g10", "spring"])
        setups = [
            (p.objective, (2 * p.lower + p.upper) / 3, p.constraints, p.lower, p.upper) for p in problems
        ]
        return sum(len(Run(*setup, tol=tol).points) for setup in setups)

    assert cost(1e-2) < 0.8 * cost(1e-10)


def test_many_variables_take_few_gradients():
    run = Run(distance, np.linspace(-1, 1, 100), DISC, tol=1e-8)
    assert run.minima[0] == pytest.approx(np.full(100, 0.02**0.5), abs=1e-3)
    assert len(run.f_points) < 12 * 100


def test_with_a_plain_budget_it_reports_the_minimum_and_goes_on():
    run = Run(distance, [0.0, 0.0], DISC, budget=500)
    assert run.reason == "budget spent" and run.minima[0] == pytest.approx([1, 1], abs=1e-6)


def test_no_convergence_is_claimed_without_a_feasible_point():
    run = Run(distance, [0.0, 0.0], NonlinearConstraint(lambda x: x @ x, -INF, -1), tol=1e-8, budget=600)
    assert not run.minima and run.reason == "budget spent"


def test_a_descent_that_is_stuck_at_a_kink_has_not_converged():
    def ridge(x):
        return 100 * abs(x[0] - x[1] ** 2) + abs(x[1] - 1)

    assert all(ridge(x) < 1e-4 for x in Run(ridge, [3.0, -2.0], tol=1e-8).minima)


@pytest.mark.parametrize("wish", [{"tol": 1e-8}, {"idle": True}])
@pytest.mark.parametrize("f", [lambda x: -x.sum(), lambda x: -x @ x])
def test_names_an_unbounded_problem(f, wish):
    run = Run(f, [1.0, 1.0], NonlinearConstraint(lambda x: x[0] - x[1], 0, INF), lower=0, **wish)
    assert "unbounded" in run.reason and not run.minima


def test_idleness_is_not_the_first_local_minimum():
    def two_wells(x):
        return ((x**2 - 4) ** 2 + x).sum()

    def finds_the_deepest(seed):
        run = Run(two_wells, [2.0, 2.0], lower=-3, upper=3, idle=True, budget=6000, seed=seed)
        return "same minimum" in run.reason and (min(run.minima, key=two_wells) < 0).all()

    assert usually(finds_the_deepest)


KEPT = {
    "a corner": (LinearConstraint([[1, 1, 1], [1, -1, 0], [0, 1, -2]], ub=[3, 0, -1]), [1, 1, 1]),
    "a simplex": (LinearConstraint([[1, 1, 1]], 1, 1), [1 / 3] * 3),
    "a repeated equality": (
        LinearConstraint([[1, 1, 0], [2, 2, 0], [0, 0, 1]], [1, 2, -INF], [1, 2, 1]),
        [0.5, 0.5, 1],
    ),
    "a dependent variable at its bound": (LinearConstraint([[9, 1, 1]], 1, 1), [0, 0.5, 0.5]),
    "a thin slab": (LinearConstraint([[1, 1, 1]], 3 - 1e-6, 3), [1, 1, 1]),
    "one point": (LinearConstraint(np.eye(3), 1, 1), [1, 1, 1]),
}


@pytest.mark.parametrize("upper", [INF, 5])
@pytest.mark.parametrize("others", [[], [NonlinearConstraint(lambda x: x @ x, -INF, 9)]])
@pytest.mark.parametrize("name", KEPT)
def test_no_call_violates_a_kept_row(name, others, upper):
    rows, minimum = KEPT[name]
    run = Run(distance, [4.0, 0.0, 3.0], [rows, *others], 0, upper, keep=True, budget=1200)
    assert run.minima[0] == pytest.approx(minimum, abs=1e-4)
    play = 1e-8 * (rows.lb == rows.ub)
    for x in map(np.array, run.points):
        assert (np.array(rows.residual(x)) >= -play).all() and x.min() >= 0 and x.max() <= upper


def test_kept_rows_that_nothing_meets_are_declined():
    with pytest.raises(Declined, match="no room"):
        Run(distance, [0.0, 0.0], LinearConstraint([[1, 1]], ub=-1), lower=0, keep=True)


@pytest.mark.parametrize("limit", [{"upper": 1e14}, {"constraints": NonlinearConstraint(np.sum, -INF, 1e14)}])
def test_a_far_minimum_is_not_taken_for_none(limit):
    run = Run(lambda x: -x[0], [0.0], lower=0, tol=1e-8, **limit)
    assert run.reason == "converged" and run.minima[0] == pytest.approx([1e14])


def test_a_kinked_minimum_converges_and_is_not_taken_for_noise():
    run = Run(lambda x: np.abs(x - [1, 2]).sum(), [0.0, 0.0], tol=1e-8, budget=4000)
    assert run.reason == "converged" and not run.recommended
    assert run.minima[0] == pytest.approx([1, 2], abs=1e-7)


def test_it_goes_on_from_a_wide_difference_that_was_better():
    run = Run(lambda x: x[0] ** 2 - x[1] ** 2, [0.0, 0.0], lower=-1, upper=1, tol=1e-8)
    assert np.abs(run.minima[0]) == pytest.approx([0, 1], abs=1e-4)


def test_a_pole_at_a_bound_is_unbounded():
    run = Run(lambda x: np.log(x[0]), [0.5], lower=0, upper=1, tol=1e-8)
    assert "unbounded" in run.reason and not run.minima


def test_a_constant_f_only_needs_a_feasible_point():
    assert "same minimum" in Run(lambda x: 1.0, [3.0, 3.0], DISC, idle=True).reason


def test_a_kept_equality_holds_between_variables_of_very_different_sizes():
    sizes = np.array([1e8, 1e-8, 1.0])
    rows = LinearConstraint(1 / sizes, 1, 1)
    run = Run(lambda x: distance(x / sizes), sizes * [1, 2, 3], rows, keep=True, budget=300)
    assert [(x / sizes).sum() for x in run.points] == pytest.approx([1] * len(run.points), abs=1e-8)
    assert run.minima[0] / sizes == pytest.approx([1 / 3] * 3, abs=1e-5)
