"""The ways in which a user's solver reaches the workers."""

import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import bbobcons
from bbobcons.user_code.solver_code import read_solver
from tests.support import ABORTED, SMALL, WALK, logs

pytestmark = pytest.mark.usefixtures("own_folder")

SCRIPT = f"""
import functools, bbobcons, walk

class Walker:
    def __call__(self, problem, rng):
        walk.solve(problem, rng)

def with_step(step):
    return lambda problem, rng: walk.solve(problem, rng, step)

solvers = [Walker(), with_step(1.0), functools.partial(walk.solve, step=1.0), "walk:solve", "walk.py:solve"]
labelled = [{{"name": solver, "label": str(index)}} for index, solver in enumerate(solvers)]
print(sum(record.seconds for record in bbobcons.run(solvers=labelled, **{SMALL}).records))
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def reasons(*solvers):
    labelled = [{"name": solver, "label": str(index)} for index, solver in enumerate(solvers)]
    return [record.reason for record in bbobcons.run(solvers=labelled, restarts=False, **SMALL).records]


def test_a_script_needs_no_guard_and_resumes_in_a_new_session():
    write({"script.py": SCRIPT})
    first = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    # As in a notebook, this code has no file.
    second = subprocess.run(
        [sys.executable, "-c", f"\n\n{SCRIPT}"], capture_output=True, text=True, check=True
    )
    assert first.stdout == second.stdout
    for index in range(1, 5):
        assert logs(f"results/{index}/data_f2") == logs("results/0/data_f2")
    write({"walk.py": WALK.replace("12", "5")})
    assert (
        "has changed" in subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stderr
    )


def test_solvers_keep_their_own_modules_of_one_name():
    main = "def solve(p, rng):\n import utils\n p.f(p.x0)\n return utils.NAME"
    write(
        {"a/random.py": main, "a/utils.py": "NAME = 'a'", "b/my-solver.py": main, "b/utils.py": "NAME = 'b'"}
    )
    assert reasons("a/random.py:solve", "b/my-solver.py:solve") == ["a"] * 3 + ["b"] * 3


def test_packages_with_and_without_init_work():
    main = "from . import names\ndef solve(p, rng):\n p.f(p.x0)\n return names.NAME"
    write({"one/__init__.py": "", "one/main.py": main, "one/names.py": "NAME = 'one'"})
    write({"two/main.py": main, "two/names.py": "from one.names import NAME\nNAME += ' two'"})
    assert reasons("one.main:solve", "two.main:solve") == ["one"] * 3 + ["one two"] * 3


def test_an_edit_during_the_sweep_does_not_reach_later_trials():
    edit = "open(__file__, 'w').write('broken'); os._exit(1)"
    start = "import os\ndef solve(p, rng):\n p.f(p.x0)\n"
    write({"edits.py": f"{start} if len(p.g(p.x0)) < 9: return 'old'\n {edit}"})
    assert reasons("edits.py:solve") == ["old", "old", "the process exited with status 1"]


def test_a_change_in_an_imported_file_is_a_change():
    write({"main.py": "def solve(p, rng):\n from parts.step import SIZE", "parts/step.py": "SIZE = 1"})
    before = read_solver("main.py:solve", Path()).fingerprint
    write({"unrelated.py": "SIZE = 3"})
    assert read_solver("main.py:solve", Path()).fingerprint == before
    write({"parts/step.py": "SIZE = 2"})
    assert read_solver("main.py:solve", Path()).fingerprint != before


def test_a_callables_fingerprint_follows_the_values_that_it_uses():
    def closure(value):
        return lambda problem, rng: value

    def fingerprints():
        values = [1, 2, "1", [1], {"a": 1}, {"a": 2}, np.zeros(2000), np.arange(2000.0), np.sin, np.sinh]
        values += [lambda: 1, lambda: 2, partial(max, 1), partial(max, 2), np.random.default_rng(1)]
        return [read_solver(closure(value), Path()).fingerprint for value in values]

    assert fingerprints() == fingerprints()
    assert len(set(fingerprints())) == 15


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_solver(encoding):
    Path("saved.py").write_text(WALK, encoding=encoding, newline="\r\n")
    assert (
        read_solver("saved.py:solve", Path()).fingerprint == read_solver("walk.py:solve", Path()).fingerprint
    )


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def solve(:", r"bad\.py, line 1"),
        ("\nimport not_installed", r"No module named 'not_installed' at .*bad\.py:2"),
        ("import os; os.abort()", "|".join(ABORTED)),
        ("def solver(problem, rng): pass", "did you mean 'solver'"),
        ("def solve(problem): pass", r"define it as solve\(problem, rng\)"),
        ("solve = 3", "give a function"),
        ("import bbobcons; bbobcons.run(solvers='bad.py:solve')", "__main__"),
    ],
)
def test_a_file_that_cannot_be_loaded_is_refused_before_any_work(code, message):
    write({"bad.py": code})
    with pytest.raises(bbobcons.InputError, match=message):
        bbobcons.run(solvers="bad.py:solve", **SMALL)
    assert not Path("results").exists()


def test_a_callable_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(bbobcons.InputError, match="cannot be sent"):
        bbobcons.run(solvers=lambda problem, rng: lock, **SMALL)
