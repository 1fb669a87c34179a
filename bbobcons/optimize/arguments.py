"""Check the arguments of `minimize` that choose the solver and end its run, in our spelling and SciPy's."""

import inspect
import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, get_type_hints

import numpy as np

from bbobcons.errors import InputError, unknown
from bbobcons.problem.user_settings import UserSettings
from bbobcons.solvers import configure
from bbobcons.solvers.catalog import BuiltIn, built_in

DEFAULT_BUDGET_PER_VARIABLE = 1000

_TOLERANCE_OPTIONS = "tolerance", "final_radius"  # solvers with their own test take `tol` here
# A user's solver may make line searches, and the values settle within each of those.
USERS_SOLVER = BuiltIn("", "A user's own solver", patience=4)

# SciPy's options that every solver takes, and what each sets.
_COMMON = {
    "maxiter": "maxiter",
    "maxfev": "maxfev",
    "maxfun": "maxfev",
    "disp": "disp",
    "tol": "tol",
    "ftol": "tol",
}
_KEYWORDS = "args bounds constraints method callback options budget seed restarts time_limit catch simulate"
_KEYWORDS += (
    " equality_tolerance constraint_tolerance integrality x_scale workers vectorized checkpoint history"
)
_ADVICE = {
    **dict.fromkeys(_KEYWORDS.split(), "give it as a keyword of minimize"),
    **dict.fromkeys(["xtol", "gtol", "xatol", "fatol", "final_tr_radius"], "use tol"),
    **dict.fromkeys(["catol", "feasibility_tol"], "use the keyword constraint_tolerance"),
    **dict.fromkeys(["rng", "random_state"], "use the keyword seed"),
    **dict.fromkeys(["iprint", "verbose"], "use disp"),
    **dict.fromkeys(["rhobeg", "initial_tr_radius"], "cobyla and cobyqa have the option initial_radius"),
    **dict.fromkeys(["eps", "finite_diff_rel_step"], "the solvers choose their own steps, so leave it out"),
}
_ONLY_IN_SCIPY = "nelder-mead powell cg bfgs newton-cg l-bfgs-b tnc dogleg"


@dataclass(frozen=True)
class RunSettings:
    name: str | None  # of a built-in solver
    solver: BuiltIn  # what it can do
    solve: Callable[..., object]
    budget: int
    stop_when_idle: bool
    restarts: bool
    tol: float | None
    maxiter: float
    maxfev: float
    time_limit: float
    disp: bool


def read_settings(
    method: Any,
    options: Any,
    keywords: Mapping[str, Any],
    dimension: int,
    *,
    tol: Any,
    budget: Any,
    time_limit: Any,
    restarts: bool,
) -> RunSettings:
    """`keywords` are options too: that is how SciPy passes them to a method."""
    if options and not isinstance(options, Mapping):
        raise InputError(f"options is a {type(options).__name__}: give a dict of names and values")
    method = method if callable(method) else _read_name(method)
    name = None if callable(method) else method
    with UserSettings():  # this imports the solver, and pycma adds warning filters on import
        own, takes_any = _own_options(method)
    for key in keywords.keys() - own - _COMMON.keys() - _ADVICE.keys():
        if not takes_any or get_close_matches(key, _KEYWORDS.split(), cutoff=0.8):
            raise unknown("argument", key, [*own, *_COMMON, *_KEYWORDS.split()])
    solver_options, common = {}, {"tol": tol}
    for key, value in {**keywords, **(options or {})}.items():
        if key in own or takes_any:
            solver_options[key] = value
        elif key in _COMMON:
            common[_COMMON[key]] = value
        elif key in _ADVICE:
            raise InputError(f"there is no option {key!r}: {_ADVICE[key]}")
        else:
            raise unknown(f"{name or getattr(method, '__name__', 'solver')} option", key, [*own, *_COMMON])
    tol = None if common["tol"] is None else read_tolerance("tol", common["tol"], above_zero=True)
    if tol and name:
        solver_options = {key: tol for key in _TOLERANCE_OPTIONS if key in own} | solver_options
    maxfev = _read_limit("maxfev", common.get("maxfev"), 1)
    return RunSettings(
        name=name,
        solver=built_in(name) if name else USERS_SOLVER,
        solve=configure(method, solver_options),
        budget=_read_budget(budget, dimension, maxfev),
        stop_when_idle=tol is None and budget is None,
        restarts=restarts,
        tol=tol,
        maxiter=_read_limit("maxiter", common.get("maxiter"), 1),
        maxfev=maxfev,
        time_limit=_read_limit("time_limit", time_limit, 0),
        disp=bool(common.get("disp")),
    )


def read_tolerance(name: str, value: Any, *, above_zero: bool = False) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf) or (above_zero and not value):
        raise InputError(f"{name} is {value!r}: give a number {'> 0' if above_zero else '>= 0'}")
    return float(value)


def read_flag(name: str, value: Any) -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} is {value!r:.40}: give True or False")
    return bool(value)


def seed_as_text(seed: Any) -> str:
    """The seed in a form that a checkpoint can store. For None, it is a new one."""
    if isinstance(seed, np.random.Generator):
        return json.dumps(seed.bit_generator.state, default=np.ndarray.tolist)
    if not (seed is None or (isinstance(seed, Integral) and int(seed) >= 0)):
        raise InputError(f"seed is {seed!r}: give a whole number >= 0, a numpy Generator or None")
    return str(np.random.SeedSequence().entropy if seed is None else int(seed))


def generator(seed: Any, stored: str) -> np.random.Generator:
    """The run's generator. Only a number that the user gives overrules the stored seed."""
    if isinstance(seed, Integral):
        return np.random.default_rng(int(seed))
    if stored.isdecimal():
        return np.random.default_rng(seed or int(stored))
    rng = np.random.default_rng(seed)
    with suppress(ValueError, TypeError):  # it is another kind of generator
        rng.bit_generator.state = json.loads(stored)
    return rng


def _read_name(method: Any) -> str:
    name = "hybrid" if method is None else str(method).lower()
    if name in _ONLY_IN_SCIPY.split() or name.startswith("trust-"):
        raise InputError(f"SciPy's method {method!r} is not here: leave method out, or see bbobcons solvers")
    built_in(name)
    return name


def _own_options(method: str | Callable[..., object]) -> tuple[list[str], bool]:
    """The names that the solver takes, and whether it takes any other. These are never read as SciPy's."""
    if isinstance(method, str):
        return list(get_type_hints(built_in(method).options_class)), False
    try:
        parameters = list(inspect.signature(method).parameters.values())
    except ValueError:  # compiled functions may have none
        return [], True
    return [p.name for p in parameters[2:]], any(p.kind is p.VAR_KEYWORD for p in parameters)


def _read_limit(name: str, value: Any, least: int) -> float:
    if value is None:
        return math.inf
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= least:
        unit = " of seconds" if name == "time_limit" else ""
        raise InputError(f"{name} is {value!r}: give a number{unit}, at least {least}")
    return float(value)


def _read_budget(budget: Any, dimension: int, maxfev: float) -> int:
    if budget is None:  # with room for the g calls that go with maxfev
        return int(max(DEFAULT_BUDGET_PER_VARIABLE * dimension, 2 * maxfev if maxfev < math.inf else 0))
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 1 <= float(budget) < math.inf:
        raise InputError(f"budget is {budget!r}: give the number of f + g calls, at least 1")
    return int(float(budget))
