"""Strictly convex quadratic programs, solved by daqp."""

import daqp
import numpy as np

from bbobcons.problem import Array


def solve_qp(
    H: Array, c: Array, A: Array, b: Array, lower: Array, upper: Array, A_lower: Array | None = None
) -> tuple[Array, Array] | None:
    """Minimize x'Hx / 2 + c'x subject to A_lower <= A x <= b and lower <= x <= upper.

    Returns x and the multipliers of the bounds followed by those of the rows (positive at an upper limit,
    negative at a lower one), or None if no solution was found. x may miss a row by rounding.
    """
    norms = np.sqrt(np.einsum("ij,ij->i", A, A))  # daqp's tolerances assume rows of unit length
    norms[norms == 0] = 1.0
    below = np.full(len(b), -np.inf) if A_lower is None else A_lower / norms
    x, _, status, details = daqp.solve(
        np.ascontiguousarray(H),
        np.ascontiguousarray(c),
        np.ascontiguousarray(A / norms[:, None]),
        np.concatenate([upper, b / norms]).clip(-1e30, 1e30),
        np.concatenate([lower, below]).clip(-1e30, 1e30),
        primal_tol=1e-12,
    )
    if status < 1 or not np.isfinite(x).all():
        return None
    multipliers = details["lam"]
    multipliers[len(x) :] /= norms
    return x, multipliers


def row_lengths(A: Array) -> Array:
    """The Euclidean lengths of the rows, but never 0, so that one can divide by them."""
    return np.sqrt(np.einsum("ij,ij->i", A, A)) + 1e-150
