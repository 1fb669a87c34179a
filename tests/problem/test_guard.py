"""Threads, event loops and child processes, in a sweep and in `minimize`."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bbobcons
from tests.support import SMALL, blocks, logs

pytestmark = pytest.mark.usefixtures("own_folder")

SOLVERS = Path(__file__).with_name("concurrent_solvers.py")
THREADED = ["thread_pool", "futures_never_read", "plain_threads", "waits_for_a_dead_thread", "event_loop"]
IN_CHILDREN = ["forked_pool", "forked_and_swallowed", "forked_and_waited_for", "spawned_with_a_method"]
# In a process of its own, so that a hang fails the test and the tracebacks of threads show.
MINIMIZE = """
import cProfile, sys, threading, time, bbobcons
sys.path.insert(0, sys.argv[1])
import concurrent_solvers

def solve(name):
    calls = []
    try:
        result = bbobcons.minimize(
            lambda x: calls.append(x) or x @ x, [1, 1], bounds=[(-2, 2)] * 2,
            method=getattr(concurrent_solvers, name), budget=30,
        )
        print(name, result.nfev, len(calls))
    except RuntimeError as error:
        print(name, error)

for name in sys.argv[2:]:
    {each}
"""


def sweep(name):
    one = SMALL | {"functions": 2, "timeout": 120}
    (record,) = bbobcons.run(solvers=f"{SOLVERS}:{name}", **one).records
    return record, len(Path("answers").read_text()) if Path("answers").exists() else 0


def minimize(names, each="solve(name)"):
    command = [sys.executable, "-c", MINIMIZE.format(each=each), SOLVERS.parent, *names]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    "name", [*THREADED, "swallows_and_hangs", "other_work", "other_work_spawned", "bare_fork_that_exits"]
)
def test_the_trial_ends_with_the_budget_and_without_a_traceback(name, capfd):
    record, answers = sweep(name)
    assert (record.status, record.reason, record.nfev, record.ncev) == ("done", "budget spent", 40, 0)
    assert blocks(logs("results")[f"{name}/data_f2/bbobexp_f2_DIM2.tdat"].decode())[0][-1][:2] == (40, 0)
    # The trial may end between another thread's last answer and its note of it.
    assert 40 - {"thread_pool": 1, "plain_threads": 3}.get(name, 0) <= answers <= 40
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", [*IN_CHILDREN, "spawned_with_a_global", "scipy_workers"])
def test_a_call_in_a_child_process_fails_the_trial_by_name(name):
    record, answers = sweep(name)
    assert record.status == "failed" and "evaluated in a child process" in record.reason
    assert "use one worker" in record.reason and answers == 0


@pytest.mark.parametrize(
    ("names", "each"),
    [
        pytest.param([*THREADED, "other_work"], "solve(name)", id="in the main thread"),
        pytest.param(
            ["thread_pool", "futures_never_read", "plain_threads", "event_loop"],
            "thread = threading.Thread(target=solve, args=[name]); thread.start(); thread.join()",
            id="in another thread",
        ),
        pytest.param(["starts_a_thread_slowly"], "solve(name)", id="not while it starts a thread"),
        pytest.param(
            ["swallows_an_interruption"], "solve(name); time.sleep(2.5)", id="again, but not after the run"
        ),
        pytest.param(
            ["futures_never_read"],
            "solve(name); cProfile.Profile().runcall(lambda: 0)",
            id="and a profiler still works",
        ),
    ],
)
def test_minimize_ends_a_threaded_solver(names, each):
    process = minimize(names, each)
    assert process.stdout.splitlines() == [f"{name} 30 30" for name in names]
    assert (process.returncode, process.stderr.count("Traceback")) == (0, 0)


def test_minimize_lets_an_event_loop_clean_up():
    assert minimize(["event_loop_that_cleans_up"]).stdout == "cleaned up\nevent_loop_that_cleans_up 30 30\n"


def test_minimize_refuses_child_processes():
    lines = minimize(IN_CHILDREN).stdout.splitlines()
    assert [line.partition(",")[0] for line in lines] == [
        f"{name} the solver evaluated in a child process" for name in IN_CHILDREN
    ]


def test_minimize_leaves_the_signal_handlers_as_they_were():
    before = signal.getsignal(signal.SIGURG)
    bbobcons.minimize(sum, [1], method=lambda problem, rng: problem.f([1]))
    assert signal.getsignal(signal.SIGURG) == before


def test_no_thread_of_an_ended_trial_reaches_the_next():
    Path("shared.py").write_text("problem = None")
    Path("leaky.py").write_text("""
import shared, threading, time

def lurk(first):
    while shared.problem is first:
        time.sleep(0.001)
    shared.problem.f(shared.problem.x0)

def solve(problem, rng):
    shared.problem = problem
    time.sleep(0.1)
    problem.f(problem.x0)
    threading.Thread(target=lurk, args=(problem,), daemon=True).start()
""")
    records = bbobcons.run(solvers="leaky.py:solve", restarts=False, **SMALL).records
    assert [record.nfev for record in records] == [1, 1, 1]


def test_a_problem_kept_from_an_earlier_trial_is_named():
    Path("shared.py").write_text("problems = []")
    Path("stale.py").write_text(
        "import shared\ndef solve(p, rng): shared.problems += [p]; shared.problems[0].f(p.x0)"
    )
    records = bbobcons.run(solvers="stale.py:solve", **SMALL).records
    assert sorted(record.status for record in records) == ["done", "failed", "failed"]
    assert all("a run that is over" in record.reason for record in records if record.status == "failed")


def test_an_error_is_not_hidden_by_a_thread_that_calls_late():
    def solve(problem, rng):
        import threading

        threading.Timer(0.001, problem.f, [problem.x0]).start()
        raise ZeroDivisionError

    assert [r.reason for r in bbobcons.run(solvers=solve, **SMALL).records] == ["ZeroDivisionError"] * 3
