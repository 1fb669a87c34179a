"""The COCO folders against plain cocoex, and their independence of how the sweep ran."""

import os
import random
import time
from pathlib import Path

import cocoex
import numpy as np
import pytest

import bbobcons
from bbobcons import system
from bbobcons.results.reader import read_folder
from tests.support import SMALL, blocks, command, finished, logs, started, wait_until

pytestmark = pytest.mark.usefixtures("own_folder")

IMPURE = """
import random
import numpy as np
import pytest

own = np.random.default_rng(7)

def solve(problem, rng):
    for name in {"a", "b", "c", "d"}:
        x = problem.x0 + own.normal() + np.random.normal() + random.random() + rng.normal() + ord(name) / 99
        problem.g(x)
        problem.f(x)
"""
# The cheapest trials wait while a file says so, and the sweep cannot finish before it is killed.
HELD = """
import os, time, walk

def solve(problem, rng):
    if len(problem.g(problem.x0)) == 1 and problem.dimension == 2 and os.path.exists("hold"):
        time.sleep(600)
    walk.solve(problem, rng)
"""


def fixed_calls(f, g, x0):
    for step in np.linspace(1, 0, 30):
        g(step * x0)
        g(x0)
        f(step * x0)


def test_the_folder_is_what_one_plain_observer_writes():
    ours = {"name": lambda p, rng: fixed_calls(p.f, p.g, p.x0), "label": "same"}
    grid = {"dimensions": [10, 2], "functions": "54,1", "instances": "16,3", "budget": 100, "restarts": False}
    bbobcons.run(solvers=ours, **SMALL | grid)
    suite = cocoex.Suite("bbob-constrained", "instances: 3,16", "dimensions: 2,10 function_indices: 1,54")
    observer = cocoex.Observer(
        "bbob-constrained",
        'result_folder: plain algorithm_name: same algorithm_info: "same, run by bbobcons with seed 1"',
    )
    for problem in suite:
        problem.observe_with(observer)
        fixed_calls(problem, problem.constraint, problem.initial_solution)
    suite.free()
    plain = {name: text for name, text in logs("exdata/plain").items() if not name.endswith(".mdat")}
    # On Windows, cocoex ends its lines with CRLF. Our folders are the same on every system.
    assert logs("results/same") == {
        name: text.replace(os.linesep.encode(), b"\n") for name, text in plain.items()
    }


def test_records_and_logs_agree_with_the_solvers_own_count():
    def solve(problem, rng):
        f_calls, g_calls = rng.integers(1, 9, 2)
        for _ in range(f_calls):
            problem.f(problem.x0)
        for _ in range(g_calls):
            problem.g(problem.x0)
        return f"{f_calls} {g_calls}"

    folder = bbobcons.run(solvers=solve, restarts=False, **SMALL)
    assert len(folder.records) == 3
    for record in folder.records:
        f_calls, g_calls = map(int, record.reason.split())
        (rows,) = blocks(next(Path("results/solve").glob(f"data_f{record.function}/*.tdat")).read_text())
        assert rows[-1][:2] == (record.nfev, record.ncev) == (f_calls + 1, g_calls)


def test_logs_depend_on_the_seed_and_on_nothing_else():
    Path("elsewhere").mkdir()
    for path in ("impure.py", "elsewhere/renamed.py"):
        Path(path).write_text(IMPURE)
    grid = SMALL | {"dimensions": [2, 3], "instances": "1-3"}
    bbobcons.run(solvers="impure.py:solve", output="one", **grid)
    bbobcons.run(
        solvers="elsewhere/renamed.py:solve", output="two", **grid | {"instances": 3, "dimensions": 3}
    )
    bbobcons.run(solvers=["random-search", "impure.py:solve"], output="two", **grid | {"jobs": 2})
    bbobcons.run(solvers="impure.py:solve", output="other", seed=2, **grid)
    assert logs("one/solve") == logs("two/solve")
    first, other = logs("one/solve"), logs("other/solve")
    assert all(first[name] != other[name] for name in first)


def test_twenty_kills_at_random_moments_leave_the_same_logs():
    Path("held.py").write_text(HELD)
    sweep = ("run", "--solver", "held.py:solve", "--dimensions", "2,3", "--instances", "1-3", "--budget", 30)
    sweep += ("--keep-going",)  # without probes, the trials that are held come last
    assert command(*sweep, "--jobs", 1, "--output", "calm").returncode == 0
    rng = random.Random(1)

    def kill_when(condition, delay):
        with started(*sweep, "--jobs", rng.choice([1, 2]), "--output", "killed") as process:
            time.sleep(delay)
            wait_until(lambda: condition() or process.poll() is not None)
            process.kill()
        if os.path.exists("killed/solve"):
            assert logs("killed/solve") == logs("calm/solve")
        return process.returncode

    Path("hold").touch()
    for count in [0, 0, *sorted(rng.sample(range(295), 18))]:
        assert (
            kill_when(lambda count=count: finished("killed") >= count, rng.uniform(0, 0.4))
            == system.KILLED[0]
        )
    Path("hold").unlink()
    for written in (".staging/new/data_f2", ".staging/new/data_f40", "solve"):  # and while it writes the logs
        kill_when(Path("killed", written).exists, 0)
    assert command(*sweep, "--output", "killed").returncode == 0
    assert logs("killed") == logs("calm")
    assert len(read_folder("killed").records) == 54 * 2 * 3
