"""Every solver in the catalog, on every kind of awkward problem, is held to one contract."""

import itertools
import random
import signal
import warnings
from dataclasses import dataclass, field
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import bbobcons
from bbobcons.solvers import CATALOG

pytestmark = pytest.mark.filterwarnings("error")

INF = np.inf
LINEAR_ONLY = {"es-lc-b", "es-lc-p"}
RAYS = {"ray-es", "ray-es-standard"}


def distance(x):
    return float(np.sum((x - 2) ** 2))


def plane(x):
    return np.array([x.sum() - 2, -x[0] - 3])


def failing(function, value):
    """The function, with `value` in a region that lies between the start and the optimum."""
    return lambda x: function(x) * 0 + value if x[0] > 0.4 else function(x)


@dataclass(frozen=True)
class Case:
    """Unless changed: the distance to (2, 2) below a plane, with the optimum 2 at (1, 1)."""

    f: object = distance
    g: object = plane  # <= 0
    h: object = None  # = 0
    linear: LinearConstraint | None = None
    x0: tuple = (-0.5, 0.25)
    lower: object = -4.0
    upper: object = 5.0
    budget: int = 300
    may_decline: set = field(default_factory=set)
    must_succeed: bool = True


CASES = {
    "plain": Case(),
    **{f"f gives {value}": Case(f=failing(distance, value)) for value in (np.nan, INF, -INF, 1e20)},
    **{
        f"g gives {value}": Case(g=failing(plane, value), may_decline=LINEAR_ONLY)
        for value in (np.nan, INF, -INF, 1e20)
    },
    "f fails at the start": Case(f=failing(distance, np.nan), x0=(0.5, 0.5), must_succeed=False),
    "g fails at the start": Case(
        g=failing(plane, np.nan), x0=(0.5, 0.5), may_decline=LINEAR_ONLY, must_succeed=False
    ),
    "f always fails": Case(f=lambda x: np.nan, must_succeed=False),
    "flat f": Case(f=lambda x: 1.0),
    "no constraints": Case(g=None),
    "no bounds": Case(lower=-INF, upper=INF),
    "neither": Case(g=None, lower=-INF, upper=INF),
    "one-sided bounds": Case(lower=(-1, -INF), upper=(INF, 3)),
    "a fixed variable": Case(lower=(-4, 0.25), upper=(5, 0.25)),
    "all variables fixed": Case(lower=(-0.5, 0.25), upper=(-0.5, 0.25)),
    "start in a corner": Case(x0=(-4, -4), g=lambda x: plane(x)[:1]),
    "endless slope": Case(f=lambda x: float(x[0]), g=None, lower=-INF, upper=INF),
    "one variable": Case(x0=(-0.5,)),
    "infeasible start": Case(x0=(3, 4), must_succeed=False),
    "nothing feasible": Case(g=lambda x: np.array([x[0] + 1, 1 - x[0]]), must_succeed=False),
    "curved constraint": Case(g=lambda x: np.array([x @ x - 2]), may_decline=LINEAR_ONLY),
    # Sampling does not meet an equality to 1e-8 in so few calls.
    "equality": Case(h=lambda x: np.array([x[0] - x[1] + 0.75]), may_decline=RAYS, must_succeed=False),
    "known linear": Case(g=None, linear=LinearConstraint([[1, 1]], ub=2)),
    "known and unknown": Case(linear=LinearConstraint([[1, -1]], -3, 3)),
    **{f"budget {budget}": Case(budget=budget, must_succeed=False) for budget in (1, 2, 7)},
}


@pytest.fixture(params=CATALOG)
def solver(request):
    needs = CATALOG[request.param].needs
    if needs and not find_spec(needs[0]):
        pytest.skip(f"the {needs[1]} extra is not installed")
    return request.param


class Run:
    """A call of `minimize`, and our own record of what was evaluated."""

    def __init__(self, solver, case, seed=1, **keywords):
        self.case, self.f_points, self.g_points = case, [], []
        constraints = [case.linear] if case.linear else []
        if case.g:
            constraints.append(NonlinearConstraint(lambda x: self.g_points.append(x) or case.g(x), -INF, 0))
        if case.h:
            constraints.append(NonlinearConstraint(case.h, 0, 0))
        self.result = bbobcons.minimize(
            lambda x: self.f_points.append(x) or case.f(x),
            case.x0,
            bounds=Bounds(case.lower, case.upper),
            constraints=constraints,
            method=solver,
            budget=case.budget,
            seed=seed,
            **keywords,
        )

    def feasible(self, x):
        case = self.case
        return (
            np.all((case.lower <= x) & (x <= case.upper))
            and (not case.g or np.all(case.g(x) <= 0))
            and (not case.h or np.all(np.abs(case.h(x)) <= 1e-8))
            and (not case.linear or np.min(case.linear.residual(x)) >= 0)
        )


def global_state():
    return np.random.get_state()[1].tolist(), np.random.get_state()[2:], random.getstate(), np.geterr()


@pytest.mark.parametrize("name", CASES)
def test_contract(solver, name, capfd, tmp_path, monkeypatch):
    case = CASES[name]
    monkeypatch.chdir(tmp_path)
    before = global_state(), signal.getsignal(signal.SIGINT)
    try:
        run = Run(solver, case)
    except bbobcons.Declined as reason:
        assert solver in case.may_decline
        assert str(reason) and "\n" not in str(reason)
        return
    result = run.result

    assert result.nfev == len(run.f_points)
    assert result.ncev == len(run.g_points) or not case.g
    assert 0 < result.nfev + result.ncev <= case.budget
    assert np.isfinite(run.f_points + run.g_points).all()
    if CATALOG[solver].feasible_only:
        assert all(map(run.feasible, run.f_points))
    if name == "endless slope":  # a solver that has not come far cannot tell
        assert result.status == 3 or (result.success and result.fun > -1e30)
        assert result.fun < -0.5 and not result.converged
    else:
        assert result.success or not case.must_succeed
    if result.success:
        assert run.feasible(result.x) and result.fun == case.f(result.x)

    assert (global_state(), signal.getsignal(signal.SIGINT)) == before
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_the_seed_decides_the_run(solver):
    first = Run(solver, Case(), seed=5, restarts=True)
    Run(solver, Case(x0=(0, 0, 0), budget=20), seed=6)  # must leave nothing behind
    again = Run(solver, Case(), seed=5, restarts=True)
    np.testing.assert_array_equal(first.f_points, again.f_points)
    np.testing.assert_array_equal(first.g_points, again.g_points)


@pytest.mark.parametrize("start", [(-0.5, 0.25), (3, 4)], ids=["feasible start", "infeasible start"])
def test_comes_near_the_optimum(solver, start):
    # A generation of line searches costs up to 1000 calls, and one of ISRES 120.
    budget = 20_000 if solver in {*RAYS, "isres"} else 4000

    def comes_near(seed):
        result = Run(solver, Case(x0=start, budget=budget), seed).result
        assert result.success
        return result.fun == pytest.approx(2, abs=0.5 if solver == "random-search" else 0.1)

    assert any(map(comes_near, range(4)))  # a first search can stall, and these runs have no restarts


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, np.linalg.LinAlgError, KeyboardInterrupt])
@pytest.mark.parametrize("function", ["f", "g"])
def test_an_exception_arrives_unchanged_with_the_result_so_far(solver, function, kind):
    error, calls = kind("in the model"), itertools.count(1)

    def broken(x):
        if next(calls) == 5:
            raise error
        return getattr(Case, function)(x)

    with pytest.raises(kind) as caught:
        Run(solver, Case(**{function: broken}))
    assert caught.value is error and error.__context__ is None
    assert error.result["nfev" if function == "f" else "ncev"] == 5 == next(calls) - 1


def test_a_caught_exception_is_a_failed_evaluation(solver):
    caught = Run(solver, Case(f=lambda x: distance(x) / int(x[0] <= 0.4)), catch=ZeroDivisionError)
    np.testing.assert_array_equal(caught.f_points, Run(solver, Case(f=failing(distance, np.nan))).f_points)
    assert caught.result.ncaught == sum(x[0] > 0.4 for x in caught.f_points)


def test_the_callback_sees_each_iteration_and_maxiter_ends_them(solver):
    seen = []
    result = Run(
        solver, Case(f=lambda x: distance(x) ** 2), callback=seen.append, options={"maxiter": 2}
    ).result
    assert (len(seen), result.nit, result.converged) == (2, 2, False)
    assert "maxiter reached" in result.message


def test_converged_is_never_said_far_from_the_optimum(solver):
    result = Run(solver, Case(budget=1500), tol=1e-6).result
    assert not result.converged or result.fun == pytest.approx(2, abs=1e-4)


def test_keep_feasible_is_honoured_or_warned_of(solver):
    linear = LinearConstraint([[1, 1]], ub=2, keep_feasible=True)
    with warnings.catch_warnings(record=True, action="always") as warned:
        run = Run(solver, Case(g=None, linear=linear))
    assert bool(warned) != (solver == "hybrid" or CATALOG[solver].feasible_only)
    assert warned or all(map(run.feasible, run.f_points))


def test_keep_feasible_of_the_bounds_is_honoured_or_warned_of(solver):
    points, bounds = [], Bounds(-1, 0.5, keep_feasible=True)
    with warnings.catch_warnings(record=True, action="always") as warned:
        bbobcons.minimize(
            lambda x: points.append(x) or distance(x), [0, 0.5], (), solver, bounds=bounds, budget=100, seed=1
        )
    assert warned or -1 <= np.min(points) <= np.max(points) <= 0.5


def test_a_short_sweep_on_coco(tmp_path):
    solvers = [name for name, entry in CATALOG.items() if not entry.needs or find_spec(entry.needs[0])]
    sweep = bbobcons.run(
        solvers=solvers,
        dimensions=2,
        functions=[3, 47],
        instances=1,
        budget=50,
        jobs=1,
        output=tmp_path,
        quiet=True,
    )
    assert len(sweep.records) == 2 * len(solvers)
    for record in sweep.records:
        declines = record.solver in LINEAR_ONLY and record.function == 47  # its constraints are curved
        assert record.status == ("skipped" if declines else "done"), record
        assert declines or 0 < record.nfev + record.ncev <= 100
