"""`minimize` with solvers that are hard to stop. test_guard.py runs this file as a script.

It needs a process of its own: one without other threads, which can be killed if a scenario hangs, and in
which the tracebacks of threads show. It prints the name of each scenario that passes.
"""

import asyncio
import cProfile
import ctypes
import faulthandler
import os
import signal
import sys
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from unittest.mock import patch

import bbobcons
from bbobcons import system
from bbobcons.problem import guard
from tests.problem import concurrent_solvers as solvers
from tests.support import PATIENCE

THREADED = [solvers.thread_pool, solvers.futures_never_read, solvers.plain_threads, solvers.event_loop]


def ends_with_the_budget(solver):
    calls = []
    result = bbobcons.minimize(
        lambda x: calls.append(x) or x @ x, [1, 1], bounds=[(-2, 2)] * 2, method=solver, budget=30
    )
    assert result.nfev == len(calls) == 30, solver


def is_refused(solver):
    try:
        ends_with_the_budget(solver)
    except RuntimeError as error:
        assert str(error).startswith("the solver evaluated in a child process"), error
    else:
        raise AssertionError(f"{solver} was not refused")


def spend_in_a_thread(problem):
    threading.Thread(target=lambda: [problem.f(problem.x0) for _ in range(10**6)]).start()


@contextmanager
def returns_of(method):
    """Yields a semaphore that is released each time that this method of the guard has returned."""
    original, returned = getattr(guard.Guard, method), threading.Semaphore(0)
    with patch.object(guard.Guard, method, lambda self: (original(self), returned.release())[0]):
        yield returned


def it_forks_without_starting_a_thread():
    threads = []

    def solve(problem, rng):
        for _ in range(2):
            if not (child := os.fork()):
                os._exit(0)
            threads.append(threading.active_count())
            os.waitpid(child, 0)
        while True:
            problem.f(problem.x0)

    ends_with_the_budget(solve)
    assert threads == [1, 1]


def it_ends_a_wait_for_a_forked_child_that_evaluated():
    def solve(problem, rng):
        assert threading.active_count() == 1
        if not os.fork():
            with suppress(BaseException):
                problem.f(problem.x0)
            os._exit(0)
        threading.Event().wait()

    is_refused(solve)


def it_refuses_forked_children():
    for solver in (solvers.forked_pool, solvers.forked_and_swallowed, solvers.forked_and_waited_for):
        is_refused(solver)


def it_refuses_spawned_children():
    is_refused(solvers.spawned_with_a_method)


def it_lets_forked_children_do_other_work():
    ends_with_the_budget(solvers.other_work)


def it_ends_threaded_solvers():
    for solver in THREADED:
        ends_with_the_budget(solver)


def it_ends_them_in_another_thread():
    with ThreadPoolExecutor(1) as pool:
        list(pool.map(ends_with_the_budget, THREADED))


def it_wakes_a_solver_that_waits_for_a_dead_thread():
    ends_with_the_budget(solvers.waits_for_a_dead_thread)


def it_interrupts_again_but_not_after_the_run():
    def solve(problem, rng):
        with suppress(BaseException):
            spend_in_a_thread(problem)
            solvers.idle()
        solvers.idle()

    watchers, keep_watch = [], guard.Guard._keep_watch

    def noted(self):
        watchers.append(threading.current_thread())
        keep_watch(self)

    with patch.object(guard.Guard, "_keep_watch", noted):
        ends_with_the_budget(solve)
    assert [watcher.is_alive() for watcher in watchers] == [False]


def it_does_not_interrupt_while_a_thread_starts():
    """The interruption would hit the new thread, or strand it."""
    has_run = []

    class Slow(threading.Thread):
        def _bootstrap(self):
            spend_in_a_thread(self.problem)
            attempts.acquire()
            super()._bootstrap()

    def solve(problem, rng):
        slow = Slow()
        slow.problem = problem
        try:
            slow.start()
        finally:
            has_run.append(slow.ident is not None)
        solvers.idle()

    with returns_of("_interrupt") as attempts:
        ends_with_the_budget(solve)
    assert has_run == [True]


def it_lets_an_event_loop_clean_up():
    cleaned = []

    async def main(problem):
        try:
            while True:
                problem.f(problem.x0)
        finally:
            cleaned.extend(looks.acquire() for _ in range(5))

    with (
        returns_of("_hear_alarm") as looks,
        patch.multiple(guard, CLEAN_UP_SECONDS=600, _PASS_ON_SECONDS=0),
    ):
        ends_with_the_budget(lambda problem, rng: asyncio.run(main(problem)))
    assert len(cleaned) == 5


def it_leaves_a_profiler_working():
    ends_with_the_budget(solvers.futures_never_read)
    cProfile.Profile().runcall(lambda: 0)


def it_cleans_up_although_a_debugger_pauses_in_the_interruption():
    paused, solving = threading.Event(), threading.get_ident()

    def solver_waits_for_the_guard():
        frame = sys._current_frames()[solving]
        return frame.f_code.co_filename == guard.__file__

    def debugger(frame, event, _):
        if frame.f_code is not guard.Guard._interrupt.__code__:
            return None
        if event == "line" and "raise_in(" in traceback.extract_stack(frame, 1)[0].line:
            paused.set()
            while not solver_waits_for_the_guard():
                time.sleep(0.001)
        return debugger

    def solve(problem, rng):
        spend_in_a_thread(problem)
        paused.wait()

    threading.settrace(debugger)
    try:
        ends_with_the_budget(solve)
    finally:
        threading.settrace(None)
    assert guard._ACTIVE == []


def it_leaves_the_signals_default_handler():
    ends_with_the_budget(solvers.futures_never_read)
    assert (signal.getsignal(signal.SIGURG), system.signal_handler(signal.SIGURG)) == (signal.SIG_DFL, 0)


def it_leaves_a_handler_that_was_installed_from_c():
    """As the runtime of a library written in Go does, before the run or during it."""
    install = ctypes.CDLL(None).signal
    install.argtypes, install.restype = [ctypes.c_int, ctypes.c_void_p], ctypes.c_void_p
    handler = ctypes.cast(ctypes.CDLL(None).getpid, ctypes.c_void_p).value

    install(signal.SIGURG, handler)
    bbobcons.minimize(sum, [1], method=lambda problem, rng: problem.f([1]))
    assert install(signal.SIGURG, None) == handler

    bbobcons.minimize(sum, [1], method=lambda problem, rng: (problem.f([1]), install(signal.SIGURG, handler)))
    assert install(signal.SIGURG, None) == handler


SCENARIOS = [name for name in list(globals()) if name.startswith("it_")]

if __name__ == "__main__":
    faulthandler.dump_traceback_later(PATIENCE, exit=True)
    # These say only how soon the guard steps in.
    guard.CLEAN_UP_SECONDS, guard._LOOK_SECONDS = 0.3, 0.01
    for name in sys.argv[1:]:
        try:
            globals()[name]()
            print(name, flush=True)
        except Exception:
            traceback.print_exc()
