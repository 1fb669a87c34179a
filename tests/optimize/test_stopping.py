import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from bbobcons import minimize
from bbobcons.optimize import supervisor
from tests.optimize.support import AT_MOST_ONE, BALL, calls, distance, visiting
from tests.support import usually


def quartic(x):
    return float(np.sum((x - 1) ** 4 + (x - 1) ** 2 * [1, 9, 30]))


def halving(problem, rng):
    """Halves its distance to 2 for ever."""
    for step in itertools.count():
        problem.f(np.array([2 + 0.5**step]))


def test_tol_ends_soonest_and_a_budget_last():
    runs = [
        minimize(distance, [0, -1, 0.5], constraints=BALL, seed=1, **rule)
        for rule in ({"tol": 1e-8}, {}, {"budget": 3000})
    ]
    assert calls(runs[0]) < calls(runs[1]) < 1500 < calls(runs[2]) == 3000
    assert all(run.converged and run.fun == pytest.approx(3, abs=1e-6) for run in runs)
    assert runs[2].message == "converged, and searched on (budget spent)"


@pytest.mark.parametrize("method", ["hybrid", "slsqp", "cobyqa", "es-mf", "cma-al", "active-set-es"])
def test_a_looser_tol_ends_sooner(method):
    loose, tight = (minimize(quartic, [3, -1, 0], method=method, tol=tol, seed=1) for tol in (1e-2, 1e-9))
    assert loose.converged and tight.converged and calls(loose) < calls(tight)
    assert loose.fun < 0.1 and tight.fun < 1e-7


def test_a_differential_evolution_takes_tol():
    result = minimize(distance, [0, 0], bounds=[(0, 3)] * 2, method="con-sade", tol=1e-6, budget=1e5, seed=1)
    assert result.message == "converged" and result.fun < 1e-6 and result.nfev < 5000


def test_the_default_leaves_a_first_local_minimum():
    def two_wells(x):
        return float((x[0] ** 2 - 4) ** 2 + x[0])

    assert usually(lambda seed: abs(minimize(two_wells, [2], bounds=[(-3, 3)], seed=seed).x[0] + 2.03) < 0.01)


def test_a_solver_that_knows_nothing_of_it_ends_when_idle():
    idle, full = (
        minimize(quartic, [3, -1, 0], method="es-eb", seed=1, budget=budget) for budget in (None, 3000)
    )
    assert (idle.message, idle.converged) == ("converged", True)
    assert calls(idle) < 0.8 * calls(full) and idle.fun < 1e-12


def test_a_users_solver_is_ended_by_tol_alone():
    assert minimize(distance, [3], method=halving, tol=1e-6).nfev < 150
    result = minimize(distance, [3], method=halving)
    assert (result.nfev, result.converged) == (1000, True)


@pytest.mark.parametrize("change", [lambda f: 1e-12 * f, lambda f: 1e9 + f], ids=["tiny", "offset"])
def test_the_scale_of_f_does_not_cut_a_run_short(change):
    result = minimize(lambda x: change(quartic(x)), [3, -1, 0], method="active-set-es", tol=1e-8, seed=1)
    assert result.converged and quartic(result.x) < 1e-3


def test_a_plateau_is_searched_on():
    def pit(x):
        return min(0.0, distance(x, 0.9) - 0.002)

    assert minimize(pit, [0, 0], bounds=[(0, 1)] * 2, method="random-search", tol=1e-6, seed=2).fun < 0


def test_restarts_end_when_they_keep_coming_back():
    arguments = {"constraints": BALL, "method": "slsqp", "restarts": True, "seed": 1}
    result = minimize(distance, [0, 0], **arguments)
    assert result.restarts == 4 and result.converged and "keep coming back" in result.message
    assert minimize(distance, [0, 0], **arguments, tol=1e-8).restarts == 0
    assert calls(minimize(distance, [0, 0], **arguments, budget=600)) == 600


def test_time_limit(monkeypatch):
    clock = SimpleNamespace(seconds=100.0)
    monkeypatch.setattr(supervisor, "time", SimpleNamespace(monotonic=lambda: clock.seconds))

    def slow(x):
        clock.seconds += 60
        return distance(x)

    result = minimize(slow, [0, 0], time_limit=150)
    assert (result.nfev, result.success, result.converged) == (3, True, False)
    assert result.message == "time_limit reached"


@pytest.mark.parametrize(
    ("limit", "nfev"), [({"maxfev": 7}, 7), ({"maxfun": 7.0}, 7), ({"maxfev": 1100}, 1100)]
)
def test_maxfev_counts_f_alone_and_may_pass_the_default_budget(limit, nfev):
    result = minimize(distance, [0], constraints=AT_MOST_ONE, method="random-search", options=limit)
    assert (result.nfev, result.message) == (nfev, "maxfev reached")


def test_each_form_of_callback_gets_the_best_point_so_far():
    points, results, states = [], [], []
    for callback in (
        points.append,
        lambda intermediate_result: results.append(intermediate_result),
        lambda x, state: states.append((x[0], state.nit)),
    ):
        solver = visiting([0], [-1], [0.5], [2], [1], [0])
        assert minimize(distance, [0], constraints=AT_MOST_ONE, method=solver, callback=callback).nit == 3
    assert np.ravel(points).tolist() == [0, 0.5, 1]
    assert [(result.fun, result.maxcv) for result in results] == [(4, 0), (2.25, 0), (1, 0)]
    assert states == [(0, 1), (0.5, 2), (1, 3)]


def stop_after_one(xk):
    xk[:] = 99  # must do no harm
    raise StopIteration


@pytest.mark.parametrize("callback", [stop_after_one, lambda x, state: True])
def test_a_callback_ends_the_run(callback):
    result = minimize(quartic, [3, -1, 0], callback=callback)
    assert (result.nit, result.converged, result.message) == (1, False, "stopped by the callback")
    assert result.fun == quartic(result.x)


def test_a_callback_is_heard_while_hybrid_finds_no_step():
    assert minimize(lambda x: np.nan, [0, 0], callback=stop_after_one, seed=1).nfev < 100


def test_disp_shows_the_progress_and_the_end(capsys):
    minimize(distance, [0], method=visiting([0], [0], [0], [0], [1], [1]), options={"disp": True})
    assert [line.split() for line in capsys.readouterr().out.splitlines()] == [
        ["nit", "nfev", "ncev", "fun", "maxcv"],
        ["1", "2", "0", "4", "0"],
        ["3", "6", "0", "1", "0"],
        ["visited", "all"],
    ]
