"""Called from Python, a trial has the values that the caller's modules have."""

import collections
import importlib
import itertools
import os
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pytest

import bbobcons
from bbobcons import Definition, InputError
from bbobcons.sweep.experiment import read_experiment
from bbobcons.user_code.solver_code import read_solver

SWEEP = {"functions": 1, "dimensions": 2, "instances": 1, "budget": 5, "restarts": False, "jobs": 1}
FILES = {
    "knobs.py": """
import os, threading
import numpy as np
GAIN, UNUSED, TABLE, HANDLE = 1, 0, {"a": 1}, None
LOCK, FILE = threading.Lock(), f"in-{os.getpid()}"
DATA = np.random.default_rng().random(3)
class Pump:
    rate = 1
    @staticmethod
    def flow(factor=1):
        return factor * Pump.rate
def plain():
    return 1
plain.offset = 0
""",
    "far/distant.py": "DEPTH = 1",
    "plant.py": """
import functools, importlib
import knobs
from knobs import TABLE as ALIAS
AT_IMPORT, LOCAL = knobs.GAIN, 1
def logged(function):
    return functools.wraps(function)(lambda: function())
@logged
def reading():
    with knobs.LOCK:
        depth = importlib.import_module("distant").DEPTH
        of_definitions = knobs.Pump.flow(), knobs.plain(), knobs.plain.offset
        return knobs.GAIN, ALIAS["a"], *of_definitions, depth, AT_IMPORT, LOCAL
def solve(problem, rng):
    problem.f(problem.x0)
    return repr(reading())
""",
}


@pytest.fixture
def modules(own_folder, monkeypatch):
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(sys, "path", [str(Path.cwd()), str(Path("far").absolute()), *sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield [importlib.import_module(name) for name in ("knobs", "distant", "plant")]
    for name in ("knobs", "distant", "plant"):
        del sys.modules[name]


def fingerprints(*solvers):
    labelled = [{"name": solver, "label": str(index)} for index, solver in enumerate(solvers)]
    return [solver.fingerprint for solver in read_experiment(None, {"solvers": labelled}).solvers]


def test_every_kind_of_change_reaches_every_form_of_solver(modules, capsys):
    knobs, distant, plant = modules
    knobs.GAIN, knobs.TABLE["a"], knobs.Pump.rate, distant.DEPTH, plant.LOCAL = 2, 3, 5, 7, 8
    knobs.Pump.flow.__defaults__, knobs.plain.offset = (10,), 6
    knobs.plain.__code__ = (lambda: 4).__code__

    def imports_late(problem, rng):
        import plant

        return plant.solve(problem, rng)

    forms = [plant.solve, lambda p, rng: plant.solve(p, rng), imports_late]
    results = bbobcons.run(solvers=[{"name": s, "label": str(i)} for i, s in enumerate(forms)], **SWEEP)
    assert [record.reason for record in results.records] == ["(2, 3, 50, 4, 6, 7, 1, 8)"] * 3
    assert "Trials get the current values of distant.DEPTH, knobs.GAIN," in capsys.readouterr().err


def test_a_solver_that_is_named_by_text_gets_the_state_too_unless_its_file_is_newer(modules):
    knobs, _, plant = modules
    knobs.GAIN, plant.LOCAL = 2, 8
    Path("far/distant.py").write_text("DEPTH = 100", encoding="utf-8")
    forms = [{"name": name, "label": name} for name in ("plant:solve", "plant.py:solve")]
    results = bbobcons.run(solvers=forms, **SWEEP)
    assert [record.reason for record in results.records] == ["(2, 1, 1, 1, 0, 100, 1, 8)"] * 2


def test_only_a_value_that_the_code_reaches_is_a_change(modules):
    knobs, _, plant = modules
    solvers = (lambda p, rng: plant.solve(p, rng)), lambda p, rng: knobs.UNUSED
    before = fingerprints(*solvers)
    knobs.UNUSED = 1
    after = fingerprints(*solvers)
    assert after[0] == before[0] and after[1] != before[1]


def test_random_data_travels_and_a_name_made_for_one_process_does_not(modules):
    knobs = modules[0]

    def f(x):
        return knobs.DATA.sum() + (f"in-{os.getpid()}" != knobs.FILE)

    sweep = {"solvers": "walk.py:solve", "instances": 1, "budget": 5, "jobs": 1}
    (record,) = bbobcons.run(suite=[Definition("p", f, [1])], **sweep).records
    assert record.best_value == knobs.DATA.sum()


def test_what_cannot_travel_is_refused_by_name(modules):
    knobs = modules[0]
    knobs.HANDLE = threading.Lock()
    with pytest.raises(InputError, match=r"knobs\.HANDLE has changed since its import, and cannot be sent"):
        fingerprints(lambda problem, rng: knobs.HANDLE)


def test_a_value_that_cannot_be_looked_into_is_never_taken_for_unchanged(modules, capsys):
    knobs = modules[0]
    Path("knobs.py").write_text(FILES["knobs.py"] + "STREAM = (k for k in range(9))", encoding="utf-8")
    importlib.reload(knobs)

    def solve(problem, rng):
        problem.f(problem.x0 * next(knobs.STREAM))

    assert bbobcons.run(solvers=solve, **SWEEP).ok
    assert "knobs.STREAM can be neither copied nor looked into" in capsys.readouterr().err
    with pytest.raises(InputError, match="cannot be looked into, so it may have changed"):
        bbobcons.run(solvers=solve, **SWEEP)


def test_the_fingerprint_looks_into_whatever_a_callable_holds():
    def with_attribute(value):
        def function():
            pass

        function.step = value
        return function

    first, second = [1], [2]
    holders = [
        with_attribute,
        lambda value: collections.deque([value]),
        lambda value: types.MappingProxyType({"a": value}),
        lambda value: {"a": value}.values(),
        lambda value: property(None, lambda self, new: value),
        lambda value: collections.defaultdict([int, list][value]),
        lambda value: [first, second, (first, second)[value]],
        lambda value: np.ma.array([1.0], mask=[value]),
    ]

    def fingerprint(held):
        return read_solver(lambda problem, rng: held, Path()).fingerprint

    for hold, (one, other) in itertools.product(holders, [(0, 0), (0, 1)]):
        assert (fingerprint(hold(one)) == fingerprint(hold(other))) == (one == other)
