"""A region given by bounds and linear constraints, and the projections onto it."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from bbobcons.problem import Array, Linear, Problem
from bbobcons.solvers.common.qp import solve_qp

# The weight of a quadratic term that lets the QP solver take the l1 projection's LP, many times faster than
# an LP solver does. A small enough weight only chooses among the LP's solutions.
_TIE_BREAK = 1e-3
# That solver's error, with room to spare, as a fraction of the violation to be repaired.
_SOLVER_ERROR = 1e-10


class Polyhedron:
    """lower <= x <= upper, A x <= b with rows of unit length, and A_eq x = b_eq within the tolerance."""

    def __init__(self, problem: Problem, linear: Linear | None = None, error: Array | float = 0.0) -> None:
        """`error` is how far each inequality may be from its true value, if it was measured."""
        self.lower, self.upper = problem.lower, problem.upper
        none = np.empty((0, problem.dimension)), np.empty(0)
        linear = linear or Linear(*none, *none)
        norms = _lengths(linear.A_ub)
        matters = linear.A_ub.any(axis=1) | (linear.b_ub < 0)
        self.A, self.b = (linear.A_ub / norms[:, None])[matters], (linear.b_ub / norms)[matters]
        self.A_eq, self.b_eq = linear.A_eq, linear.b_eq
        self.is_box = len(self.b) + len(self.b_eq) == 0
        self._error = (error / norms)[matters]
        self._tolerance = problem.equality_tolerance
        self._rounding = (problem.dimension + 2) * np.finfo(float).eps

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns that span the moves which the equalities allow."""
        if not len(self.b_eq):
            return np.eye(len(self.lower))
        return null_space(self.A_eq / _lengths(self.A_eq)[:, None])

    def faces(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The inequalities and these bounds, as C x <= d, without the rows that no allowed move changes."""
        identity = np.eye(len(lower))
        C, d = np.vstack([self.A, -identity, identity]), np.concatenate([self.b, -lower, upper])
        kept = np.isfinite(d) & (np.linalg.norm(C @ self.basis, axis=1) > 1e-12)
        return C[kept], d[kept]

    def locate(self, points: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which rows of `points` are surely inside and which surely outside. Rounding decides the rest."""
        in_bounds = np.all((self.lower <= points) & (points <= self.upper), axis=1)
        if self.is_box:
            return in_bounds, ~in_bounds
        off = np.abs(points @ self.A_eq.T - self.b_eq) - self._tolerance
        excess = np.concatenate([points @ self.A.T - self.b, off], axis=1)
        doubt = np.concatenate(self._doubt(points), axis=1)
        return in_bounds & (excess <= -doubt).all(axis=1), ~in_bounds | (excess > doubt).any(axis=1)

    def project(self, points: Array) -> Array:
        """Eq. 5 for each row: the l2 projection onto a box, else the l1 projection.

        A point for which the LP has no solution is only moved into the bounds.
        """
        # The l1 distance to any point of the box passes through the clipped point, so clipping loses nothing.
        points = points.clip(self.lower, self.upper)
        if not self.is_box:
            for row in np.flatnonzero(~self.locate(points)[0]):
                points[row] = self._project_l1(points[row])
        return points

    def _doubt(self, points: Array) -> tuple[Array, Array]:
        """How wrong the computed values of the inequalities and of the equalities may be."""
        size = self._rounding * np.abs(points)
        return (
            size @ np.abs(self.A).T + self._rounding * np.abs(self.b) + self._error,
            size @ np.abs(self.A_eq).T + self._rounding * np.abs(self.b_eq),
        )

    def _project_l1(self, x: Array) -> Array:
        """Minimize sum(u + v) over u, v >= 0 with x + u - v in the region, in units of the violation."""
        slack, residual = self.b - self.A @ x, self.b_eq - self.A_eq @ x
        doubt, doubt_eq = self._doubt(x)
        scale = np.concatenate([4 * doubt - slack, np.abs(residual) / _lengths(self.A_eq)]).max()
        if not 0 < scale < np.inf:
            return x
        rows, ones = np.vstack([self.A, self.A_eq]), np.ones(2 * len(x))
        room = np.concatenate([self.upper - x, x - self.lower]).clip(max=1e20 * scale)
        # A point exactly on a face is as often outside as inside by rounding, so aim just within. Failing
        # that, the region has no interior or its equalities repeat each other, so allow for rounding instead.
        for margin, play in ((4 * doubt + _SOLVER_ERROR * scale, 0.0), (0.0, doubt_eq + 1e-12 * scale)):
            solution = solve_qp(
                np.diag(_TIE_BREAK * ones),
                ones,
                np.hstack([rows, -rows]),
                np.concatenate([slack - margin, residual + play]) / scale,
                0 * ones,
                room / scale,
                np.concatenate([np.full(len(slack), -np.inf), residual - play]) / scale,
            )
            if solution is not None:
                u, v = np.split(solution[0], 2)
                return (x + scale * (u - v)).clip(self.lower, self.upper)
        return x


def _lengths(A: Array) -> Array:
    """The lengths of the rows, with 1 for a row of zeros."""
    lengths = np.linalg.norm(A, axis=1)
    return np.where(lengths > 0, lengths, 1.0)
