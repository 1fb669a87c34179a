"""Read a start, bounds and constraints in the forms and sign conventions of `scipy.optimize.minimize`."""

import reprlib
import sys
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbobcons.errors import InputError, unknown
from bbobcons.problem import NO_BOUND, Array
from bbobcons.problem.stacked import Call, Range, Stacked

# The solvers keep dense n x n matrices and decompose them.
MAX_VARIABLES = 2000
_KEYS = "type", "fun", "args", "jac"


def is_scipy(value: object, name: str) -> bool:
    """Whether it is an instance of this class of `scipy.optimize`, without importing that.

    The import takes most of a worker's start, and no instance can exist before it.
    """
    return isinstance(value, getattr(sys.modules.get("scipy.optimize"), name, ()))


def read_start(x0: Any, most: int = MAX_VARIABLES) -> Array:
    try:
        start = np.atleast_1d(np.array(x0, dtype=float))
    except (TypeError, ValueError):
        start = np.empty(0)
    if start.ndim != 1 or start.size == 0 or not np.isfinite(start).all():
        raise InputError("x0 is not a point: give a flat list of finite numbers")
    if start.size > most:
        raise InputError(f"x0 has {start.size} variables: the solvers take at most {most}")
    return start


def read_bounds(bounds: Any, dimension: int) -> tuple[Array, Array]:
    """Lower and upper bounds from None, `Bounds` or (low, high) pairs in which None means no bound."""
    if bounds is None:
        return np.full(dimension, -np.inf), np.full(dimension, np.inf)
    try:
        if is_scipy(bounds, "Bounds"):
            sides = bounds.lb, bounds.ub
        else:
            pairs = [(-np.inf if lo is None else lo, np.inf if hi is None else hi) for lo, hi in bounds]
            sides = [lo for lo, _ in pairs], [hi for _, hi in pairs]
        lower, upper = (np.broadcast_to(np.asarray(side, dtype=float), dimension).copy() for side in sides)
    except (TypeError, ValueError):
        raise InputError(
            f"bounds do not fit x0: give a Bounds or one (low, high) pair for each of {dimension} variables"
        ) from None
    _check_range(lower, upper, "bounds")
    lower[lower <= -NO_BOUND], upper[upper >= NO_BOUND] = -np.inf, np.inf
    return lower, upper


def read_integrality(integrality: Any, lower: Array, upper: Array) -> tuple[NDArray[np.bool_], Array, Array]:
    """Which variables are integers, and the bounds with those of the integers tightened to whole values."""
    flags = _one_for_each(False if integrality is None else integrality, len(lower))
    if flags is None or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"integrality is {reprlib.repr(integrality)}: "
            f"give True or False for each of {len(lower)} variables, or one for all"
        )
    is_integer = flags == 1
    low = np.where(is_integer, np.ceil(lower) + 0.0, lower)
    high = np.where(is_integer, np.floor(upper) + 0.0, upper)
    for index in np.flatnonzero(low > high):
        raise InputError(
            f"the bounds [{lower[index]}, {upper[index]}] of the integer variable at index {index} "
            "hold no integer: widen them, or make the variable continuous"
        )
    return is_integer, low, high


def read_x_scale(x_scale: Any, dimension: int) -> Array | None:
    if x_scale is None:
        return None
    steps = _one_for_each(x_scale, dimension)
    if steps is None or not ((steps > 0) & (steps < np.inf)).all():
        raise InputError(
            f"x_scale is {reprlib.repr(x_scale)}: "
            f"give a typical step > 0 for each of {dimension} variables, or one for all"
        )
    return steps


def _one_for_each(numbers: Any, dimension: int) -> Array | None:
    try:
        return np.broadcast_to(np.asarray(numbers, dtype=float), dimension).copy()
    except (TypeError, ValueError):
        return None


def read_constraints(
    constraints: Any,
    dimension: int,
    equality_tolerance: float,
    constraint_tolerance: float = 0.0,
    call: Call = lambda function, x, args: function(x, *args),
) -> Stacked | None:
    """One constraint or several as a single black box, or None if there are none."""
    if constraints is None:
        return None
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    ranges = [_read_constraint(constraint, dimension) for constraint in constraints]
    return Stacked(ranges, equality_tolerance, constraint_tolerance, call) if ranges else None


def _read_constraint(constraint: Any, dimension: int) -> Range:
    if is_scipy(constraint, "LinearConstraint"):
        A = np.array(
            constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A, dtype=float
        )
        if A.shape[1] != dimension or not np.isfinite(A).all():
            raise InputError(
                f"a LinearConstraint does not fit x0: give a finite matrix with {dimension} columns"
            )
        return Range(A.dot, *_read_limits(constraint), _is_kept(constraint), matrix=A)
    if is_scipy(constraint, "NonlinearConstraint"):
        if not callable(constraint.fun):
            raise InputError("a NonlinearConstraint has no function: give one as its first argument")
        return Range(constraint.fun, *_read_limits(constraint), _is_kept(constraint))
    if not isinstance(constraint, Mapping):
        raise InputError(
            f"a {type(constraint).__name__} is not a constraint: "
            "give a LinearConstraint, a NonlinearConstraint or a dict with 'type' and 'fun'"
        )
    for key in constraint.keys() - _KEYS:
        if _is_misspelt(str(key).lower()):
            raise unknown("constraint key", key, _KEYS)
    kind, function = str(constraint.get("type")).lower(), constraint.get("fun")
    if kind not in ("eq", "ineq"):
        raise unknown("constraint type", constraint.get("type"), ["eq", "ineq"])
    if not callable(function):
        raise InputError("a constraint dict has no function: give one as 'fun'")
    args = constraint.get("args", ())
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    upper = np.array([0.0 if kind == "eq" else np.inf])
    return Range(function, np.zeros(1), upper, bool(np.any(constraint.get("keep_feasible"))), args=args)


def _is_misspelt(key: str) -> bool:
    """Other keys, such as "name" or "tags", are the user's own, and SciPy ignores them."""
    return any(
        SequenceMatcher(None, key, known).ratio() >= (0.6 if key[:1] == known[0] else 0.8) for known in _KEYS
    )


def _is_kept(constraint: Any) -> bool:
    return bool(np.any(constraint.keep_feasible))


def _read_limits(constraint: Any) -> tuple[Array, Array]:
    try:
        lower, upper = np.broadcast_arrays(
            *(np.ravel(side).astype(float) for side in (constraint.lb, constraint.ub))
        )
    except (TypeError, ValueError):
        raise InputError(
            "a constraint's lb and ub do not fit: give numbers or arrays of one length"
        ) from None
    _check_range(lower, upper, "a constraint's limits")
    return lower, upper


def _check_range(lower: Array, upper: Array, what: str) -> None:
    for index in np.flatnonzero(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)):
        raise InputError(
            f"{what} [{lower[index]}, {upper[index]}] at index {index} leave no value: "
            "give low <= high, with -inf or inf for an open side"
        )
