"""A test problem given by functions: a user's own, or one of the classic and CUTEst sets."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from bbobcons.errors import InputError
from bbobcons.problem import Array, Constraints
from bbobcons.problem.returned import as_number
from bbobcons.problem.scipy_forms import (
    is_scipy,
    read_bounds,
    read_constraints,
    read_integrality,
    read_start,
    read_x_scale,
)
from bbobcons.problem.stacked import Call

MAX_NAME = 200
MAX_VARIABLES = 10_000


class Definition:
    """A problem for a sweep: minimize `fun(x, *args)` subject to `bounds` and `constraints`.

    Args:
        name: what results and reports call it. Names in one suite must differ by more than letter case.
        fun: the objective. Where a simulation fails, it should return NaN or a masked value.
        x0: the start, which is moved into the bounds. With None, each instance draws one within them.
        bounds: a `scipy.optimize.Bounds`, or a (low, high) pair for each variable, with None for no bound.
        constraints: one or a list of SciPy's `LinearConstraint`, `NonlinearConstraint` and constraint dicts.
        optimum: the least value over the feasible points, if it is known.
        args: further arguments of `fun` and `exact`.
        equality_tolerance: how far from its value an equality may be at a feasible point.
        exact: the objective without noise, if `fun` is noisy. Solvers see `fun`, and are judged by `exact`.
        integrality: True for each variable that takes whole values only, or one flag for all.
            These variables are rounded before every call.
        x_scale: a typical step for each variable, or one for all, for the solvers that can use it.

    Raises:
        InputError: for a bad argument. No function is called to check it.
    """

    def __init__(
        self,
        name: str,
        fun: Callable[..., float],
        x0: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        optimum: float | None = None,
        *,
        args: tuple[Any, ...] = (),
        equality_tolerance: float = 1e-8,
        exact: Callable[..., float] | None = None,
        integrality: Any = None,
        x_scale: Any = None,
    ) -> None:
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= MAX_NAME):
            raise InputError(f"a problem's name is {name!r:.40}: give a line of 1 to {MAX_NAME} characters")
        self.name, self.fun, self.exact = str(name).strip(), fun, exact
        self.args = args if isinstance(args, tuple) else (args,)
        several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
        self.constraints = tuple(constraints) if several else () if constraints is None else (constraints,)
        try:
            if not callable(fun):
                raise InputError(f"fun is a {type(fun).__name__}: give a function of x")
            if not (exact is None or callable(exact)):
                raise InputError(f"exact is a {type(exact).__name__}: give the objective without noise")
            self.optimum = None if optimum is None else _finite("optimum", optimum, -math.inf)
            self.equality_tolerance = _finite("equality_tolerance", equality_tolerance, 0)
            bounds = list(bounds) if isinstance(bounds, Iterable) else bounds
            self.x0 = None if x0 is None else read_start(x0, MAX_VARIABLES)
            self.dimension = _count_bounds(bounds) if self.x0 is None else len(self.x0)
            if self.dimension > MAX_VARIABLES:
                raise InputError(f"it has {self.dimension:,} variables: give at most {MAX_VARIABLES:,}")
            limits = read_bounds(bounds, self.dimension)
            self.integrality, self.lower, self.upper = read_integrality(integrality, *limits)
            self.x_scale = read_x_scale(x_scale, self.dimension)
            self.rows()
        except InputError as error:
            raise InputError(f"problem {self.name!r}: {error}") from None
        self.lower.flags.writeable = self.upper.flags.writeable = False  # all callers share a definition

    def __repr__(self) -> str:
        return f"<problem {self.name!r} with {self.dimension} variables>"

    def objective(self, x: Array) -> float:
        return as_number(self.fun(x, *self.args))

    def true_objective(self, x: Array) -> float:
        return as_number((self.exact or self.fun)(x, *self.args))

    def rows(self, call: Call = lambda function, x, args: function(x, *args)) -> Constraints | None:
        """The constraints as a new black box."""
        return read_constraints(self.constraints, self.dimension, self.equality_tolerance, call=call)

    def start(self, rng: np.random.Generator, kind: str = "given") -> Array:
        """x0 moved into the bounds, or else a uniform point in which an open side is 1 wide.

        At the `centre`, a variable without two bounds keeps that start.
        """
        lower, upper = self.lower, self.upper
        if self.x0 is not None and kind != "random":
            x = np.clip(self.x0, lower, upper)
        else:
            low = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper - 1, 0.0))
            margin = 0.5 * self.integrality  # makes the outer whole values as likely as the others
            x = rng.uniform(low - margin, np.where(np.isfinite(upper), upper, low + 1) + margin)
        if kind == "centre":
            boxed = np.isfinite(lower) & np.isfinite(upper)
            x[boxed] = (lower[boxed] + upper[boxed]) / 2
        return np.where(self.integrality, np.rint(x).clip(lower, upper) + 0.0, x)

    @property
    def kind(self) -> str:
        """The kind of its hardest constraints."""
        if self.constraints:
            return "linear" if all(is_scipy(c, "LinearConstraint") for c in self.constraints) else "nonlinear"
        return "bounds" if np.isfinite([self.lower, self.upper]).any() else "none"

    @property
    def functions(self) -> list[Any]:
        found = (
            c.get("fun") if isinstance(c, Mapping) else getattr(c, "fun", None) for c in self.constraints
        )
        return [self.fun, *filter(None, [*found, self.exact])]

    @property
    def essence(self) -> tuple[Any, ...]:
        """All that a trial depends on, without the parts of SciPy's objects that change with its version."""
        constraints = [
            [c.get(key) for key in ("type", "args")]
            if isinstance(c, Mapping)
            else [getattr(c, key, None) for key in ("A", "lb", "ub", "keep_feasible")]
            for c in self.constraints
        ]
        numbers = self.x0, self.lower.tolist(), self.upper.tolist(), self.optimum, self.equality_tolerance
        # A problem without these keeps the fingerprint that it had before they existed.
        later = self.exact is not None, np.flatnonzero(self.integrality).tolist(), self.x_scale
        uses_later = later[0] or later[1] or self.x_scale is not None
        return self.functions, self.args, constraints, *numbers, *(later if uses_later else ())


def _finite(name: str, value: Any, least: float) -> float:
    if isinstance(value, bool) or not (
        isinstance(value, Real) and math.isfinite(value) and float(value) >= least
    ):
        raise InputError(f"{name} is {value!r:.40}: give a finite number{' >= 0' * (least == 0)}")
    return float(value)


def _count_bounds(bounds: Any) -> int:
    count = (
        np.size(bounds.lb) if is_scipy(bounds, "Bounds") else len(bounds) if isinstance(bounds, list) else 0
    )
    if not count:
        raise InputError("it has no x0: give one, or a pair of bounds for each variable")
    return count
