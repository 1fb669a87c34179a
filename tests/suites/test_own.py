"""A user's problems get what a user's solver gets."""

import linecache
import sys
from pathlib import Path

import pytest

import bbobcons
from bbobcons import Definition, InputError
from bbobcons.sweep.experiment import read_experiment
from tests.support import ABORTED, command, needs

pytestmark = pytest.mark.usefixtures("own_folder")

SWEEP = {"instances": 1, "budget": 10, "jobs": 1, "quiet": True}
MINE = """
import numpy as np
from bbobcons import Definition

CENTRE = 2

def bowl(x):
    import utils
    return utils.squares(x - CENTRE)

def slope(x):
    return x.sum()

problems = [
    Definition("a bowl, <b>", bowl, [0, 0], None, {"type": "ineq", "fun": lambda x: 2 - x @ x}, optimum=2),
    Definition("slope", slope, [1, 1, 1], bounds=[(0, 2)] * 3),
]
"""
FAULTY = """
import os, time
from bbobcons import Definition

def faulty(fault):
    return lambda x: eval(fault) if x[0] != 1 else 0.0

FAULTS = dict(raises="1 / 0", forgets="None", aborts="os.abort()", hangs="time.sleep(600)", sound="0.0")
problems = [Definition(name, faulty(fault), [1]) for name, fault in FAULTS.items()]

def solve(problem, rng):
    problem.f([1])
    try:
        problem.f([2])
    except BaseException:
        pass

def dies(problem, rng):
    problem.f([1])
    os.abort()
"""


@pytest.fixture
def mine():
    Path("mine.py").write_text(MINE)
    Path("utils.py").write_text("def squares(x): return x @ x")
    return Path("mine.py")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_file_runs_from_the_command_line_beside_a_solver_with_its_own_utils(mine):
    Path("other").mkdir()
    Path("other/utils.py").write_text("START = [0.5, 0.5]")
    Path("other/point.py").write_text("import utils\ndef solve(p, rng): p.f(utils.START)")
    edit(mine, "    import utils\n", "")
    edit(mine, "import numpy", "import utils, numpy")
    flags = ("--suite", "mine.py:problems", "--problems", "A Bowl, <b>", "--instances", "1-2", "--jobs", 1)
    process = command("run", "--solver", "other/point.py:solve", "--solver", "slsqp", *flags, "--budget", 50)
    assert process.returncode == 0, process.stderr
    folder = bbobcons.merge("results", output="copy")
    assert {record.function for record in folder.records} == {"a bowl, <b>"}
    point, _, slsqp, _ = folder.records
    assert (point.best_value, point.error, point.x) == (4.5, 1.25, (0.5, 0.5))
    assert slsqp.x == pytest.approx([1, 1], abs=1e-4) and folder.baseline(slsqp) == (2, 8, 0)


def test_only_a_changed_problem_is_a_change(mine):
    sweep = SWEEP | {"solvers": "walk.py:solve", "suite": "mine.py:problems"}
    first = bbobcons.run(**sweep).records
    edit(mine, "\n]", '\n    Definition("more", sum, [1]),\n]')
    assert set(first) < set(bbobcons.run(**sweep).records)
    edit(mine, "CENTRE = 2", "CENTRE = 3")
    with pytest.raises(InputError, match=r'problem .a bowl, <b>. has changed.*if_changed="rerun"'):
        bbobcons.run(**sweep)
    bowl, _, slope = bbobcons.run(if_changed="rerun", **sweep).records
    assert slope == first[1] and bowl.best_value > first[0].best_value
    edit(Path("utils.py"), "x @ x", "2 * x @ x")
    assert bbobcons.run(if_changed="keep", **sweep).records[0] == bowl
    assert "problem a bowl, <b>: its trials come from more than one version" in command("status").stdout


def test_a_list_resumes_until_a_value_that_it_uses_changes():
    def problems(shift):
        return [Definition("shifted", lambda x: (x[0] - shift) ** 2, [0])]

    sweep = SWEEP | {"solvers": "random-search"}
    assert (
        bbobcons.run(suite=problems(1), **sweep).records == bbobcons.run(suite=problems(1), **sweep).records
    )
    with pytest.raises(InputError, match="'shifted' has changed"):
        bbobcons.run(suite=problems(2), **sweep)


def test_a_fault_of_the_problem_costs_one_trial_and_is_not_the_solvers(capsys):
    Path("faulty.py").write_text(FAULTY)
    sweep = SWEEP | {"suite": "faulty.py:problems", "restarts": False, "timeout": 3, "quiet": False}
    folder = bbobcons.run(solvers="faulty.py:solve", **sweep)
    aborts, *others = folder.records
    assert aborts.status == "broken"
    assert aborts.reason.removeprefix("in the problem's code, the process ") in ABORTED
    assert {record.function: (record.status, record.reason) for record in others} == {
        "forgets": (
            "broken",
            "the problem raised InputError: fun returned a NoneType: return one real number",
        ),
        "hangs": ("broken", "in the problem's code, timed out after 3 s"),
        "raises": ("broken", "the problem raised ZeroDivisionError: division by zero"),
        "sound": ("done", "solver returned"),
    }
    assert not folder.ok and len(folder.failed) == 4 and "eval(fault)" in folder.failed[-1].traceback
    assert "4 of its trials met a fault of the problem" in capsys.readouterr().out
    (record,) = bbobcons.run(solvers="faulty.py:dies", problems="sound", output="other", **sweep).records
    assert record.status == "failed"


def test_a_traceback_from_a_cell_shows_its_source(monkeypatch):
    cell, namespace = "def f(x):\n    return 1 / int(x[0] * 0)\n", {"__name__": "__main__"}
    monkeypatch.setitem(
        linecache.cache, "/no/such/cell.py", (0, None, cell.splitlines(True), "/no/such/cell.py")
    )
    exec(compile(cell, "/no/such/cell.py", "exec"), namespace)
    (record,) = bbobcons.run(
        solvers="random-search", suite=[Definition("p", namespace["f"], [1])], **SWEEP
    ).failed
    assert "return 1 / int(x[0] * 0)" in record.traceback


def test_data_from_a_generator_without_a_seed_is_warned_of(mine, capsys):
    edit(mine, "CENTRE = 2", "CENTRE = np.random.default_rng().random()\nRISE = np.random.random()")
    edit(mine, "x.sum()", "RISE * x.sum()")
    folder = bbobcons.run(solvers="random-search", suite="mine.py:problems", **SWEEP | {"jobs": 2})
    warnings = capsys.readouterr().err
    assert "the problem 'a bowl, <b>' differs each time" in warnings and "disturb" not in warnings
    assert {record.function for record in folder.failed} == {"a bowl, <b>"}


def test_a_worker_does_not_import_scipy_for_problems_that_do_not_use_it(mine):
    def solve(problem, rng):
        problem.f(problem.x0), problem.g(problem.x0)
        return str("scipy" in sys.modules)

    records = bbobcons.run(solvers=solve, suite="mine.py:problems", **SWEEP, restarts=False).records
    assert [record.reason for record in records] == ["False"] * 2


def test_a_file_is_found_beside_its_experiment(mine):
    Path("elsewhere").mkdir()
    Path("elsewhere/run.toml").write_text('solvers = "slsqp"\nsuite = "../mine.py:problems"\nvariables = 3')
    assert list(read_experiment("elsewhere/run.toml", {}).problems) == ["slope"]


@pytest.mark.parametrize(
    ("suite", "message"),
    [
        ([], "has 0 problems"),
        ([Definition("p", sum, [1]), Definition("P", sum, [2])], "2 problems in the suite are named 'p'"),
        ([sum], "give a list of bbobcons.Definition"),
        ("mine.py", "give mine.py:NAME"),
        ("mine.py:problem", "did you mean 'problems'"),
        ("mine.py:slope", "give a list of bbobcons.Definition"),
        ("bad.py:problems", "problem 'p': bounds do not fit x0"),
        ("gone.py:problems", "cannot read .*gone.py"),
        ("own", "unknown suite"),
    ],
)
def test_a_bad_suite_is_refused_before_any_work(mine, suite, message):
    Path("bad.py").write_text(
        "import bbobcons\nproblems = [bbobcons.Definition('p', sum, [1, 2], [(0, 1)] * 3)]"
    )
    with pytest.raises(InputError, match=message) as caught:
        bbobcons.run(solvers="slsqp", suite=suite)
    assert "\n" not in str(caught.value) and not Path("results").exists()


def chosen(suite, **keys):
    return read_experiment(None, {"solvers": "slsqp", "suite": suite} | keys).grid.functions


def test_named_problems_are_chosen_by_size_and_kind():
    assert chosen("classic", variables=2) == ["g06", "g08", "g11", "g11-exact"]
    assert chosen("classic", constraints="Bounds, linear", variables="1-13") == ["g01", "griewank"]
    with pytest.raises(InputError, match="no problem fits: widen variables or constraints"):
        chosen("classic", variables=99)


@needs("optiprofiler")
def test_cutests_problems_are_chosen_by_kind():
    some = "ALSOTAME BOOTH HS1 HS21 HS71 ROSENBR"
    kinds = {
        kind: chosen("cutest", problems=some, constraints=kind)
        for kind in ("none", "bounds", "linear", "nonlinear", "feasibility")
    }
    assert list(kinds.values()) == [["ROSENBR"], ["HS1"], ["HS21"], ["ALSOTAME", "HS71"], ["BOOTH"]]
