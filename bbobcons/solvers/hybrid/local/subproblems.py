"""The quadratic programs on linearized constraints g + J d <= 0."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from bbobcons.problem import Array
from bbobcons.solvers.common.qp import row_lengths, solve_qp
from bbobcons.solvers.hybrid.frame import Frame

_DAMPING = 0.3  # far from the constraints, it keeps variables that hardly help from running to the radius
_MANY = 80  # variables


@dataclass
class ModelStep:
    d: Array
    multipliers: Array  # of the constraints
    box_multipliers: Array  # of the bounds and the trust region


def largest(vector: Array) -> float:
    return float(np.abs(vector).max(initial=0.0))


def model_step(
    frame: Frame, x: Array, radius: float, B: Array, gradient: Array, J: Array, g: Array
) -> ModelStep | None:
    """Minimize gradient'd + d'Bd / 2 within the bounds and |d| <= radius. None if there is no such d."""
    # In units of the radius and of B's mean curvature, so that the QP solver's tolerances are relative.
    scale = B.trace() / len(x) * radius
    qp = B * (radius / scale), gradient / scale, J, g / -radius, *_box(frame, x, radius)
    solution = (len(x) >= _MANY and _solve_within_box(*qp)) or solve_qp(*qp)
    if solution is None:
        return None
    d, multipliers = solution[0] * radius, solution[1] * scale
    return ModelStep(d, multipliers[len(x) :], multipliers[: len(x)])


def restoration_step(frame: Frame, x: Array, radius: float, J: Array, g: Array) -> Array | None:
    """Minimize the squared distances to the violated constraints while keeping the others."""
    violated = np.flatnonzero(g > 0)
    n, slacks = len(x), len(violated)
    lengths = row_lengths(J[violated])
    stretch = max(1.0, largest(g[violated] / lengths / radius))  # keeps the slacks near 1
    A = np.hstack([J, np.zeros((len(g), slacks))])
    A[violated, n + np.arange(slacks)] = -lengths
    H = np.diag(
        np.concatenate([np.full(n, 1e-6 * min(stretch, 1e3) + _DAMPING * (stretch - 1)), np.ones(slacks)])
    )
    lower, upper = _box(frame, x, radius)
    unbounded = np.full(slacks, np.inf)
    solution = solve_qp(
        H, np.zeros(n + slacks), A, g / -radius, np.append(lower, -unbounded), np.append(upper, unbounded)
    )
    return None if solution is None else solution[0][:n] * radius


def _solve_within_box(
    H: Array, c: Array, A: Array, b: Array, lower: Array, upper: Array
) -> tuple[Array, Array] | None:
    """`solve_qp` for few rows and no binding bound, in the space of the rows. LAPACK makes it far quicker."""
    if 4 * len(b) > len(c):
        return None
    try:
        L = cholesky(H, lower=True, check_finite=False)
    except np.linalg.LinAlgError:
        return None
    basis, columns = np.linalg.qr(
        solve_triangular(L, np.column_stack([c, A.T]), lower=True, check_finite=False)
    )
    free = np.full(len(columns), np.inf)
    solution = solve_qp(np.eye(len(columns)), columns[:, 0], columns[:, 1:].T, b, -free, free)
    if solution is None:
        return None
    d = solve_triangular(L, basis @ solution[0], lower=True, trans="T", check_finite=False)
    return (d, np.append(0 * d, solution[1][len(columns) :])) if ((lower <= d) & (d <= upper)).all() else None


def _box(frame: Frame, x: Array, radius: float) -> tuple[Array, Array]:
    return np.maximum((frame.lower - x) / radius, -1.0), np.minimum((frame.upper - x) / radius, 1.0)
