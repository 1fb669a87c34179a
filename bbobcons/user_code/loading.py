"""Turn a user's code back into a solver or into problems, in a worker."""

import pickle
import random
import sys
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from bbobcons.errors import InputError, unknown
from bbobcons.problem.user_settings import UserSettings
from bbobcons.solvers import configure
from bbobcons.user_code.code import Code, combine
from bbobcons.user_code.fingerprint import Contents, Fingerprint
from bbobcons.user_code.importer import importer, restore_state
from bbobcons.user_code.places import Place, describe_fresh
from bbobcons.user_code.problem_code import ProblemCode
from bbobcons.user_code.snapshot import digest
from bbobcons.user_code.solver_code import SolverCode

if TYPE_CHECKING:
    from bbobcons.suites.definition import Definition

_PROBLEMS = ""  # the importer's name for the owner of the problems' modules; no solver has this label
_SETTINGS: dict[bytes, UserSettings] = {}


def load_solver(solver: SolverCode, problem: ProblemCode | None = None) -> Callable[..., object]:
    """The `problem` keeps its modules, which it may import while the solver runs."""
    if not solver.code:
        return configure(solver.spec, solver.options)
    importer().switch_to({solver.label: solver.code} | ({_PROBLEMS: problem.code} if problem else {}))
    function = _load(solver.code, "function", callable)
    if not callable(function):
        raise InputError(f"{solver.spec} is a {type(function).__name__}: give a function of (problem, rng)")
    return configure(function, solver.options)


def load_problems(code: Code) -> "list[Definition]":
    from bbobcons.suites.own import as_definitions  # not needed for COCO

    # A file that draws its data from these gives the same problems in every trial.
    np.random.seed(0)
    random.seed(0)
    importer().switch_to({_PROBLEMS: code})
    return as_definitions(_load(code, "list", lambda value: isinstance(value, list | tuple)), code.spec)


def load_as_user(problem: ProblemCode, pickled_settings: bytes) -> "tuple[Definition, UserSettings]":
    """The problem, and the caller's `np.errstate` and warning filters as the problem's files leave them."""
    code = problem.code
    if pickled_settings not in _SETTINGS:
        importer().switch_to({_PROBLEMS: code})  # a filter's category may be the user's own
        _SETTINGS[pickled_settings] = pickle.loads(pickled_settings)
    problems, settings = _SETTINGS[pickled_settings].call(lambda: (load_problems(code), UserSettings()))
    _SETTINGS[pickled_settings] = settings  # an imported module makes its changes only once
    return {found.name: found for found in problems}[problem.name], settings


def survey(code: Code) -> list[ProblemCode] | dict[Place, tuple[str, ...]]:
    """Answer a question that only a new process can: which problems a file has, or what modules hold."""
    if code.globals_to_describe:
        importer().switch_to({_PROBLEMS: code})
        return describe_fresh(code.globals_to_describe)
    imported = {name: code.sources[name] for name in code.imports}
    packages = {"", *(name.partition(".")[0] for name in imported)}  # "" stands for a relative import
    whole_file, _, state = code.fingerprint.partition(".")
    problems = []
    for problem in load_problems(code):
        own = {code.module, *imported} if code.sources else set()
        seen, contents = Fingerprint(problem.essence, own), Contents(problem.essence, own)
        # What a function reads from a module is not followed, so then the modules count as a whole.
        uses_modules = any(name.partition(".")[0] in packages for name in seen.modules)
        outline = combine(seen.value + whole_file * (not code.sources), imported if uses_modules else {})
        # Only the file can have made a value that cannot be looked into.
        details = digest(contents.value + whole_file * contents.opaque) + state * uses_modules
        problems.append(ProblemCode.of(problem, f"{outline}.{details}", code))
    return problems


def _load(code: Code, wanted: str, fits: Callable[[object], bool]) -> Any:
    """A file or pickle is loaded afresh, so that its globals carry nothing from trial to trial."""
    if code.sources:
        sys.modules.pop(code.module, None)
    restore_state(code)
    if code.pickled:
        return pickle.loads(code.pickled)
    module = import_module(code.module)
    try:
        return reduce(getattr, code.name.split("."), module)
    except AttributeError:
        names = [name for name, value in vars(module).items() if fits(value)]
        raise unknown(f"{wanted} in {code.spec.rpartition(':')[0]}", code.name, names) from None
