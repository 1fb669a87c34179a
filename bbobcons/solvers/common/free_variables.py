"""Show a solver only the variables that can move, in units that suit it."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from bbobcons.problem import NO_BOUND, Array, Caller, Finding, Problem, Stop
from bbobcons.solvers.common.feasibility import satisfied

Solve = TypeVar("Solve", bound=Callable[..., object])


class FreeVariables(Problem):
    """`original` as a problem in z = x[free] / units, where a variable is free if its bounds differ.

    The units are rounded to powers of two, so that converting loses nothing. Integer variables keep the
    unit 1. Points that go to f, g, `recommend` and `caller` are converted back.
    """

    def __init__(self, original: Problem, units: Array | None = None) -> None:
        vars(self).update(vars(original))  # the same meter, and so the same budget
        self.original, self.free = original, original.lower < original.upper
        self.dimension = int(self.free.sum())
        wanted = np.where(original.integrality, 1.0, 1.0 if units is None else units)[self.free]
        self.units: Array = np.ldexp(1.0, np.rint(np.log2(wanted)).astype(int))
        self._origin = np.where(self.free, 0.0, original.lower)
        self._lower = self.reduce(np.where(original.lower > -NO_BOUND, original.lower, -np.inf))
        self._upper = self.reduce(np.where(original.upper < NO_BOUND, original.upper, np.inf))
        if known := original.linear:
            self.linear = replace(
                known,
                A_ub=known.A_ub[:, self.free] * self.units,
                b_ub=known.b_ub - known.A_ub @ self._origin,
                A_eq=known.A_eq[:, self.free] * self.units,
                b_eq=known.b_eq - known.A_eq @ self._origin,
            )

    def reduce(self, x: Array) -> Array:
        """From the variables of the original problem to ours."""
        return x[self.free] / self.units

    def expand(self, z: Array) -> Array:
        """From our variables to those of the original problem. z is one point, or has one in each row."""
        if self.dimension == self.original.dimension:
            return z * self.units
        x = np.tile(self._origin, (*z.shape[:-1], 1))
        x[..., self.free] = z * self.units
        return x

    def f(self, x: Array) -> Any:
        return self.original.f(self.expand(x))

    def g(self, x: Array) -> Array:
        return self.original.g(self.expand(x))

    def recommend(self, x: Array) -> None:
        self.original.recommend(self.expand(x))

    @property
    def caller(self) -> Caller:
        return cast(Caller, _ExpandingCaller(self))

    @property
    def integrality(self) -> NDArray[np.bool_]:
        return self.original.integrality[self.free]

    @property
    def x_scale(self) -> Array | None:
        return None if self.original.x_scale is None else self.reduce(self.original.x_scale)

    @property
    def x0(self) -> Array:
        return self.reduce(self.original.x0)

    @property
    def first_x0(self) -> Array:
        return self.reduce(self.original.first_x0)

    @property
    def lower(self) -> Array:
        return self._lower.copy()

    @property
    def upper(self) -> Array:
        return self._upper.copy()


class _ExpandingCaller:
    """The original problem's `Caller`, whose methods take the point, if any, as their first argument."""

    def __init__(self, view: FreeVariables) -> None:
        self._view = view

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._view.original.caller, name)
        if name in ("converged", "found_multipliers", "recommend"):
            return lambda z, *rest: member(self._view.expand(z), *rest)
        return member


def on_free_variables(solve: Solve) -> Solve:
    """Decorate a solver so that it sees no fixed variable, and measures the others in units of `x_scale`."""

    @wraps(solve)
    def solve_reduced(problem: Problem, *arguments: Any, **keywords: Any) -> object:
        free = problem.lower < problem.upper
        if not free.any():
            if satisfied(problem.g(problem.lower)):
                problem.f(problem.lower)
            return Stop(Finding.SINGLE_POINT, "all variables are fixed")
        if not free.all() or problem.x_scale is not None:
            problem = FreeVariables(problem, problem.x_scale)
        return solve(problem, *arguments, **keywords)

    return cast(Solve, solve_reduced)
