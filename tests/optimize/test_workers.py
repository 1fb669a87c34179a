"""Parallel and vectorized evaluation."""

import os
import threading
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, OptimizeWarning

from bbobcons import InputError, minimize
from tests.optimize.support import BALL, calls, distance, summary
from tests.support import (
    PATIENCE,
    is_alive,
    needs_dask,
    needs_process_pools,
    pids_in,
    press_ctrl_c,
    started,
    wait_until,
)

POINTS = np.arange(6.0)[:, None]


def one_batch(problem, rng):
    problem.f(POINTS)


def ellipse(x):
    """Takes one point or many, with the same rounding, and fails for x[0] < -0.5."""
    if np.any(x[0] < -0.5):
        raise ArithmeticError
    return (x[0] - 2) * (x[0] - 2) + 3 * (x[1] - 2) * (x[1] - 2)


def generations(problem, rng):
    while True:
        points = rng.normal(size=(7, 2))
        problem.g(points), problem.f(points[::2])


DISC = NonlinearConstraint(lambda x, *output: [x[0] * x[0] + x[1] * x[1], x[0]], -np.inf, 2)
PROBLEMS = {
    "plain": {"fun": ellipse},
    "simulated": {"fun": lambda x, output: output, "simulate": ellipse},
}


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    "rule",
    [
        {"tol": 1e-8},
        {"budget": 101},
        {"method": "cma-al", "tol": 1e-2},
        {"method": generations, "budget": 40},
        {"method": generations, "options": {"maxfev": 10}},
        {"method": generations, "options": {"maxiter": 3}},
    ],
    ids=["tol", "budget", "settling", "own budget", "maxfev", "maxiter"],
)
def test_the_workers_change_neither_the_answer_nor_the_counts(problem, rule):
    setup = {
        "x0": [0, 0],
        "constraints": DISC,
        "catch": ArithmeticError,
        "seed": 1,
        **PROBLEMS[problem],
        **rule,
    }
    expected, seen = minimize(**setup), []
    assert summary(minimize(**setup, vectorized=True)) == summary(expected)
    counted = {"simulate" if "simulate" in setup else "fun": lambda x: seen.append(x) or ellipse(x)}
    with ThreadPoolExecutor(3) as pool:
        for workers in (pool, pool.map):
            assert summary(minimize(**setup | counted, workers=workers)) == summary(expected)
    assert len(seen) == 2 * expected.get("nsim", expected.nfev)
    assert calls(expected) == rule.get("budget", calls(expected))


def test_hybrids_differences_are_evaluated_side_by_side():
    sizes = []
    minimize(
        distance,
        np.zeros(5),
        tol=1e-6,
        workers=lambda task, items: sizes.append(len(items)) or map(task, items),
    )
    assert max(sizes) >= 5
    barrier = threading.Barrier(len(POINTS), timeout=PATIENCE)
    with ThreadPoolExecutor(len(POINTS)) as pool:
        assert minimize(lambda x: barrier.wait(), [0], method=one_batch, workers=pool).nfev == 6


def test_a_map_may_return_its_results_in_any_order():
    result = minimize(distance, [0], method=one_batch, workers=lambda task, items: map(task, items[::-1]))
    assert (result.x.tolist(), result.fun) == ([2], 0)


def test_a_vectorized_function_gets_the_points_as_columns():
    shapes = []
    minimize(lambda x: shapes.append(x.shape) or x[0], [0], method=one_batch, vectorized=True, budget=4)
    assert shapes == [(1, 4)]


def test_an_error_in_a_batch_keeps_what_the_other_workers_have_found():
    barrier = threading.Barrier(len(POINTS), timeout=PATIENCE)

    def f(x):
        barrier.wait()
        return distance(x) / float(x[0])

    with ThreadPoolExecutor(len(POINTS)) as pool, pytest.raises(ZeroDivisionError) as caught:
        minimize(f, [0], method=one_batch, workers=pool)
    assert (caught.value.result.x.tolist(), caught.value.result.nfev) == ([2], 6)


@needs_process_pools
def test_processes_take_local_functions_and_the_users_settings_and_return_errors(tmp_path):
    class Failed(Exception):
        def __init__(self, code, log):
            super().__init__(f"code {code}")
            self.log = log

    def f(x):
        (tmp_path / f"{os.getpid()}.pid").touch()
        if x[0] == 5:
            raise Failed(5, "no mesh")
        return (x[0] - 2) ** 2 + 0 / x[0]

    with np.errstate(invalid="raise"), pytest.raises(Failed, match="code 5") as caught:
        minimize(f, [0], method=one_batch, workers=2, catch=FloatingPointError)
    result = caught.value.result
    assert (result.x.tolist(), result.nfev, result.ncaught, caught.value.log) == ([2], 6, 1, "no mesh")
    assert ", in f" in caught.value.__notes__[0]
    assert pids_in(tmp_path) and not any(map(is_alive, pids_in(tmp_path)))


@needs_process_pools
def test_a_worker_that_dies_ends_the_run_with_the_result_so_far(tmp_path):
    def f(x):
        (tmp_path / f"{os.getpid()}.pid").touch()
        return os._exit(1) if x[0] == 9 else (x[0] - 2) ** 2

    def solve(problem, rng):
        problem.f(POINTS)
        while True:
            try:
                problem.f([9])
            except Exception:
                continue

    with pytest.raises(BrokenExecutor, match="worker has died") as caught:
        minimize(f, [0], method=solve, workers=2, catch=Exception)
    assert caught.value.result.x.tolist() == [2] and "catch" not in caught.value.__notes__[0]
    assert not any(map(is_alive, pids_in(tmp_path)))


STUCK = """
import os, pathlib, signal, subprocess, sys
import bbobcons

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it

def f(x):
    if x[0]:
        program = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        for pid in (os.getpid(), program.pid):
            pathlib.Path(f"{pid}.pid").touch()
        program.wait()
    return 7.0

try:
    bbobcons.minimize(f, [0], method=lambda p, rng: [p.f([0]), p.f([[1], [2], [3]])], workers=2)
except KeyboardInterrupt as error:
    print(error.result.fun)
"""


@pytest.mark.parametrize("end", ["Ctrl-C", "kill"])
@needs_process_pools
def test_neither_workers_nor_their_programs_outlive_the_run(end, tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK, encoding="utf-8")
    with started(module="stuck", cwd=tmp_path) as process:
        wait_until(lambda: len(pids_in(tmp_path)) == 4)
        process.kill() if end == "kill" else press_ctrl_c(process)
        wait_until(lambda: not any(map(is_alive, pids_in(tmp_path))))
        assert process.communicate(timeout=PATIENCE)[0] == ("" if end == "kill" else "7.0\n")


@needs_dask
def test_a_local_dask_cluster():
    from distributed import Client

    setup = {"fun": lambda x: (x - 2) @ (x - 2), "x0": [0, 0], "constraints": BALL, "seed": 1, "budget": 14}
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        for workers in (client, client.map):
            assert summary(minimize(**setup, workers=workers)) == summary(minimize(**setup))


def test_a_warning_names_the_solvers_that_use_workers():
    with ThreadPoolExecutor(2) as pool:
        for method in ("cobyla", lambda problem, rng: problem.f(problem.x0)):
            with pytest.warns(OptimizeWarning, match="one point at a time.*hybrid") as warned:
                minimize(distance, [0], method=method, workers=pool, budget=5)
            assert warned[0].filename == __file__
        with warnings.catch_warnings(action="error"):
            minimize(distance, [0], method=one_batch, workers=pool)
            minimize(distance, [0], method="cobyla", workers=1, budget=5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *[({"workers": workers}, "workers is") for workers in (0, -2, 1.5, "4", True, 10**6)],
        ({"workers": ThreadPoolExecutor}, "give an instance"),
        ({"workers": lambda task, items: items}, "does not act like map"),
        ({"workers": 2, "args": threading.Lock()}, "cannot be sent to other processes"),
        ({"vectorized": "no"}, "give True or False"),
        ({"vectorized": True}, "must return 6 numbers"),
        ({"vectorized": True, "constraints": {"type": "ineq", "fun": np.transpose}}, r"shape \(6, 1\)"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        minimize(distance, [0], method=lambda p, rng: [p.n_constraints, p.g(POINTS), p.f(POINTS)], **change)


def test_no_more_evaluations_are_unstored_than_there_are_threads(tmp_path):
    file, started, unstored = tmp_path / "run.jsonl", [], []

    def f(x):
        started.append(x)
        unstored.append(len(started) - (len(file.read_bytes().splitlines()) - 1))
        return x @ x

    def one_batch(problem, rng):
        problem.f(rng.random((200, 2)))

    with ThreadPoolExecutor(2) as threads:
        minimize(f, [1, 1], method=one_batch, workers=threads, checkpoint=file)
    assert len(unstored) >= 200 and max(unstored) <= 2
