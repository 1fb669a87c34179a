"""The variables that are free to move, and the linear rows that no call may violate."""

from typing import Any

import numpy as np
from scipy.linalg import qr

from bbobcons.errors import Declined
from bbobcons.problem import Array, Problem

NO_ROOM = (
    "keep_feasible leaves no room between the linear constraints and the bounds: "
    "check that they can be met, and write an equality as one row with lb == ub"
)


class Region:
    """The problem in the variables z that remain once the `keep_feasible` equalities are solved.

    Calls are allowed where lower <= z <= upper and A z <= b. A has no rows without `keep_feasible`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, linear = problem, problem.linear
        lower, upper = self._bounds = problem.lower, problem.upper
        self._free, self._origin = np.ones(len(lower), dtype=bool), np.zeros(len(lower))
        self._basis = np.eye(len(lower))  # x = origin + basis z
        self._dependent = self._kept_rows = np.empty(0, dtype=int)
        kept = linear if linear and linear.keep_feasible else None
        self._kept_equalities = len(kept.b_eq) if kept else 0
        if kept and np.vstack([kept.A_ub, kept.A_eq])[:, problem.integrality].any():
            raise Declined(
                "keep_feasible cannot hold for rows with integer variables: leave it out for those"
            )
        if kept and self._kept_equalities and problem.dimension:
            self._eliminate(kept.A_eq, kept.b_eq)
        self.lower, self.upper, self.x0 = lower[self._free], upper[self._free], problem.x0[self._free]
        self.keeps_all_variables, self.is_integer = bool(self._free.all()), problem.integrality[self._free]
        self.x_scale = None if problem.x_scale is None else problem.x_scale[self._free]

        # g does not know the bounds of the dependent variables, so they join its rows.
        sides = np.eye(len(lower))[self._dependent]
        limits = np.concatenate([upper[self._dependent], -lower[self._dependent]])
        A, b = np.vstack([sides, -sides])[np.isfinite(limits)], limits[np.isfinite(limits)]
        self._sides = self._in_z(A, b)
        if kept:
            A, b = np.vstack([A, kept.A_ub]), np.append(b, kept.b_ub)
        self.A, self.b = self._in_z(A, b)
        # The sizes of the terms that the caller will add up, for the rounding of A z - b.
        self.terms = np.abs(A) @ np.abs(self._basis), np.abs(b) + np.abs(A) @ np.abs(self._origin)
        is_constant = (np.abs(self.A) <= 1e-13 * self.terms[0]).all(axis=1)
        if (self.b < -1e-13 * self.terms[1])[is_constant].any():
            raise Declined(NO_ROOM)
        self.A[is_constant], self.b[is_constant] = 0.0, np.inf

        self.jacobian: Array | None = None  # of g, if it is known
        if linear and problem.all_linear:
            equalities = linear.A_eq @ self._basis * (kept is None)
            self.jacobian = np.vstack([linear.A_ub @ self._basis, equalities, -equalities, self._sides[0]])

    def point(self, z: Array) -> Array:
        """One point, or one to a row, in the problem's own variables."""
        if self.keeps_all_variables:
            return z
        if z.ndim == 2:  # one by one, so that a point rounds the same way in a batch and alone
            return np.array([self.point(row) for row in z]).reshape(len(z), len(self._origin))
        return (self._origin + self._basis @ z).clip(*self._bounds)

    def f(self, z: Array) -> Any:
        return self.problem.f(self.point(z))

    def g(self, z: Array) -> Array:
        rows = self.problem.g(self.point(z))
        if not self._kept_equalities:
            return rows
        return self._with_sides(z, rows) if z.ndim == 1 else np.array(list(map(self._with_sides, z, rows)))

    def own_multipliers(self, multipliers: Array) -> Array:
        """The multipliers of the problem's rows. That of a `keep_feasible` equality cannot be measured."""
        own = multipliers[: len(multipliers) - len(self._sides[1])].copy()
        own[self._kept_rows] = np.nan
        return own

    def _with_sides(self, z: Array, rows: Array) -> Array:
        # The `keep_feasible` equalities are the ones nearest to 0. They differ from it only by rounding,
        # which must not pass for a slope.
        inequalities, h = self.problem.split(rows)
        kept = len(inequalities) + np.argsort(np.abs(h))[: self._kept_equalities]
        self._kept_rows = np.append(kept, kept + len(h))
        rows = np.append(rows, self._sides[0] @ z - self._sides[1])
        rows[self._kept_rows] = -self.problem.equality_tolerance
        return rows

    def equality_rows(self, rows: Array) -> np.ndarray:
        count = len(rows) - len(self._sides[1])
        first = len(self.problem.split(rows[:count])[0])
        return np.asarray((first <= np.arange(len(rows))) & (np.arange(len(rows)) < count))

    def _in_z(self, A: Array, b: Array) -> tuple[Array, Array]:
        return A @ self._basis, b - A @ self._origin

    def _eliminate(self, A_eq: Array, b_eq: Array) -> None:
        """Solve the equalities for as many variables as they fix."""
        A, b = self._in_z(A_eq / _row_sizes(A_eq)[:, None], b_eq / _row_sizes(A_eq))
        sizes = _row_sizes(A.T)  # so that no coefficient passes for rounding because of its variable's unit
        A = A / sizes
        R, order = qr(A, mode="r", pivoting=True)
        chosen = order[: np.count_nonzero(np.abs(R.diagonal()) > 1e-12)]
        self._dependent = chosen
        solved = np.linalg.lstsq(A[:, chosen], np.column_stack([b, -A]))[0]
        solved[:, 1:][np.abs(solved[:, 1:]) < 1e-15] = 0.0
        solved = solved * np.append(1.0, sizes) / sizes[chosen, None]
        self._origin[self._dependent], self._basis[self._dependent] = solved[:, 0], solved[:, 1:]
        self._free[self._dependent], self._basis = False, np.delete(self._basis, chosen, axis=1)
        allowed = self.problem.equality_tolerance + 1e-13 * (np.abs(A_eq) @ np.abs(self._origin))
        if (np.abs(A_eq @ self._origin - b_eq) > allowed).any():
            raise Declined(NO_ROOM)


def _row_sizes(A: Array) -> Array:
    return np.abs(A).max(axis=1, initial=0.0) + ~A.any(axis=1)
