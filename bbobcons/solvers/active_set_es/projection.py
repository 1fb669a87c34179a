"""Project onto the feasible region, or onto its intersection with the parent's reduced search space.

The paper calls fmincon on known constraints. Here each g call is paid for, so this is an SQP method that
keeps its Jacobian for as long as it predicts well. It lands just inside the constraints, so that the result
is strictly feasible. Only constraints with a multiplier become active. They are linearly independent,
however many meet at a point, and the others stay inequalities.
"""

from dataclasses import dataclass

import numpy as np

from bbobcons.problem import Array, Problem
from bbobcons.solvers.common.differences import constraint_jacobian
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.common.feasibility import satisfied
from bbobcons.solvers.common.qp import row_lengths, solve_qp

MAX_JACOBIANS = 12  # in one projection
MAX_CORRECTIONS = 12  # with one Jacobian
MARGIN = 1e-14  # how far inside a constraint to land, relative to the size of its terms
SHORTEST_SECANT = 1e-9  # relative to x; shorter ones show rounding more than slope


@dataclass
class ProjectedPoint:
    x: Array
    rows: Array  # g(x)
    values: Array  # the inequalities, then the equalities
    sides: (
        Array  # for each bound and then each value: 1 if active at its upper limit, -1 at its lower, else 0
    )
    jacobian: Array | None = None


class Projector:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        """`tolerance` is the error allowed in a linearized constraint per unit of step: roughly an angle."""
        self._problem, self._tolerance = problem, tolerance
        self._lower, self._upper = problem.lower, problem.upper
        self._identity = np.eye(problem.dimension)
        self._is_equality = np.empty(0, dtype=bool)
        self._known_jacobian: Array | None = None
        known = problem.linear
        if problem.all_linear and not (known and problem.integrality.any()):  # rounding makes stairs of it
            self._known_jacobian = np.vstack([known.A_ub, known.A_eq]) if known else self._identity[:0]

    def start_from(self, x: Array) -> ProjectedPoint | None:
        """Project a point when there is no parent yet."""
        point = self._evaluate(x)
        return point if point is None or satisfied(point.rows) else self(x, point, keep_active=False)

    def reduced_dimension(self, point: ProjectedPoint) -> int:
        """n - rank(N). A variable on an active bound takes its own direction away."""
        n = len(point.x)
        free = point.sides[:n] == 0
        normals = self._jacobian(point)[self._binding(point.sides)]
        normals = (normals / row_lengths(normals)[:, None])[:, free]
        return int(free.sum() - (np.linalg.matrix_rank(normals, tol=1e-6) if normals.size else 0))

    def __call__(self, y: Array, parent: ProjectedPoint, *, keep_active: bool) -> ProjectedPoint | None:
        """Minimize |w - y|^2, starting at the parent. None if that gave no feasible point."""
        n = len(y)
        held = parent.sides if keep_active else np.zeros_like(parent.sides)
        point, J, H = parent, self._jacobian(parent), self._identity
        for jacobians in range(MAX_JACOBIANS):
            if jacobians >= MAX_JACOBIANS // 2:  # the nearest point eludes us: settle for a near one
                y, H = point.x, self._identity
            # Where a constraint's terms vanish, the rounding of the step is what remains.
            margins = MARGIN * (np.abs(J) @ (np.abs(point.x) + np.abs(y - point.x)))
            move = self._move(point, H, point.x - y, J, held, margins)
            if move is None:
                return None
            reached, multipliers = move
            if self._predicts(J, point, reached, margins) and (landed := self._land(reached, J, margins)):
                return landed
            new_J, step = self._jacobian(reached), reached.x - point.x
            H = _bfgs(H, step, step + multipliers[n:] @ (new_J - J))
            point, J = reached, new_J
        return None

    def _predicts(self, J: Array, start: ProjectedPoint, end: ProjectedPoint, margins: Array) -> bool:
        """Whether the constraints that matter at the end of a step were nearly linear along it."""
        step = end.x - start.x
        error = np.abs(end.values - start.values - J @ step)
        allowed = self._tolerance * np.sqrt(step @ step) * row_lengths(J) + 4 * margins
        return not ((error > allowed) & (self._binding(end.sides) | (end.values > 0))).any()

    def _land(self, point: ProjectedPoint, J: Array, margins: Array) -> ProjectedPoint | None:
        """Make active constraints tight and satisfy the others, by shortest steps on a Broyden model."""
        model, no_pull = J, np.zeros(len(point.x))
        for corrections in range(MAX_CORRECTIONS):
            binding = self._binding(point.sides)
            if satisfied(point.rows) and (np.abs(point.values) <= 4 * margins)[binding].all():
                if corrections <= 1 and binding.any():  # as good as linear: new differences would be wasted
                    point.jacobian = J
                return point
            if corrections >= MAX_CORRECTIONS // 2:  # g may be coarser than its gradient suggests
                margins = 10 * margins
            move = self._move(point, self._identity, no_pull, model, point.sides, margins)
            if move is None:
                return None
            step = move[0].x - point.x
            if step @ step > SHORTEST_SECANT**2 * (point.x @ point.x):
                model = model + np.outer(move[0].values - point.values - model @ step, step / (step @ step))
            point = move[0]
        return None

    def _move(
        self, start: ProjectedPoint, H: Array, gradient: Array, J: Array, held: Array, margins: Array
    ) -> tuple[ProjectedPoint, Array] | None:
        """Take the SQP step in which the `held` constraints are equalities. Also gives its multipliers."""
        x, n = start.x, len(start.x)
        lower = np.where(held[:n] > 0, self._upper, self._lower)
        upper = np.where(held[:n] < 0, self._lower, self._upper)
        padded = np.where(self._is_equality, start.values, start.values + margins)
        equal = self._binding(held)
        # The QP solver's tolerance is absolute, and has to end up below the margins.
        unit = max(1e-4 * np.abs(x).max(), 1e-2 * np.abs(gradient).max(), 1e-100)
        # Ask for less where there is no room for the margins, or the linearizations contradict each other.
        for excess, share in ((padded, 1.0), (start.values, 1.0), (padded, 0.5), (padded, 0.1)):
            limits = np.where(equal | (excess > 0), share * excess, excess) / -unit
            from_below = np.where(equal, limits, -np.inf)
            if solution := solve_qp(
                H, gradient / unit, J, limits, (lower - x) / unit, (upper - x) / unit, from_below
            ):
                break
        else:
            return None
        step, multipliers = solution
        sides = np.where(held != 0, held, np.sign(multipliers))
        x = np.where(sides[:n] > 0, upper, np.where(sides[:n] < 0, lower, x + unit * step))
        reached = self._evaluate(x.clip(lower, upper), sides)
        return None if reached is None else (reached, unit * multipliers)

    def _binding(self, sides: Array) -> np.ndarray:
        """Which of the values must be 0."""
        return (sides[len(self._lower) :] != 0) | self._is_equality

    def _evaluate(self, x: Array, sides: Array | None = None) -> ProjectedPoint | None:
        rows = self._problem.g(x)
        if not (rows < FAILURE).all():
            return None
        rows = np.maximum(rows, -FAILURE)
        inequalities, equalities = self._problem.split(rows)
        values = np.concatenate([inequalities, equalities])
        if sides is None:
            sides = np.zeros(len(x) + len(values))
            self._is_equality = np.arange(len(values)) >= len(inequalities)
        return ProjectedPoint(x, rows, values, sides, self._known_jacobian)

    def _jacobian(self, point: ProjectedPoint) -> Array:
        if point.jacobian is None:
            J = constraint_jacobian(self._problem, point.x, point.rows)
            point.jacobian = np.vstack(self._problem.split(np.where(np.abs(J) < FAILURE, J, 0.0)))
        return point.jacobian


def _bfgs(H: Array, step: Array, change: Array) -> Array:
    """Learn the Lagrangian's curvature, with Powell's damping."""
    expected = H @ step
    modelled, seen = step @ expected, step @ change
    if modelled <= 0:
        return H
    if seen < 0.2 * modelled:
        change = expected + 0.8 * modelled / (modelled - seen) * (change - expected)
    return H - np.outer(expected, expected / modelled) + np.outer(change, change / (step @ change))
