"""Check a solver's claim of a minimum by looking for a nearby step that gains.

The steps follow the constraints that are active at the point, and f is called at feasible points only.
Along each direction, the length of the step is adapted until f changes by a little more than the margin.
A quadratic model through these values then shows the valleys that lie between the directions.
"""

import math

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from bbobcons.optimize.evaluating.incumbent import EvaluatedPoint
from bbobcons.problem import Array, Meter

# Lengths, in units of each variable's size.
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.03, 1e-12, 1e30
_WIDEST_PLATEAU = 10.0
_DIFFERENCE_STEP = 1e-7
_ACTIVE_WITHIN = 1e-3
_PARALLEL_WITHIN = 1e-5  # the angle below which differences cannot tell two directions apart

_CLEAR_RISE = 100  # a step that raises f by more than this many margins could have passed over a gain
_MOST_REPAIRS = 8
_FULL_MODEL_UP_TO = 12  # the most directions for a full model, which takes a call for each pair
_ROUNDING = 8 * np.finfo(float).eps


class _NoMinimum(Exception):
    """A step gains, or f is too noisy to tell."""


def confirm_minimum(meter: Meter, point: EvaluatedPoint, tol: float) -> float | None:
    """The margin by which no nearby step gains, or None if the point cannot be confirmed as a minimum."""
    try:
        return _Neighbourhood(meter, point, tol).search()
    except _NoMinimum:
        return None


class _Neighbourhood:
    """Steps and directions are rows, in the continuous variables that the bounds leave free."""

    def __init__(self, meter: Meter, point: EvaluatedPoint, tol: float) -> None:
        self._meter, self._x, self._value, self._tol = meter, point.x, point.value, tol
        self._rows = np.empty(0) if point.rows is None else point.rows
        self._free = free = (meter.lower < meter.upper) & ~meter.integrality
        sizes = np.maximum(np.abs(point.x), np.abs(point.x - meter.first_x0))
        sizes[sizes <= 1e-9 * sizes.max()] = 1.0  # a value that is 0 but for rounding shows no size
        self._units = np.minimum(
            sizes if meter.x_scale is None else meter.x_scale, meter.upper - meter.lower
        )[free]
        self._margin = self._margin_for(math.inf)

    def search(self) -> float:
        directions = self._find_directions()
        if len(integers := np.eye(len(self._x))[self._meter.integrality]):
            moves = np.vstack([integers, -integers])
            moves = moves[
                ((self._meter.lower <= self._x + moves) & (self._x + moves <= self._meter.upper)).all(1)
            ]
            self._changes(np.zeros((len(moves), len(self._units))), moves)
        steps, rises = self._probe(directions, sets_margin=True)
        is_curved = (rises.sum(axis=0) > 0) & np.isfinite(rises).all(axis=0)
        if is_curved.sum() > 1:
            self._probe(self._valleys(directions[is_curved], steps[:, is_curved], rises[:, is_curved]))
        return self._margin

    def _margin_for(self, variation: float) -> float:
        """`tol` is relative to max(1, |f|), or to how much f varies nearby if that is less."""
        return self._tol * min(max(1.0, abs(self._value)), variation) + _ROUNDING * abs(self._value)

    def _find_directions(self) -> Array:
        """A basis in which each direction leaves at most one active constraint, and keeps to the others."""
        meter, units, count = self._meter, self._units, len(self._rows)
        below, above = (
            (self._x - meter.lower)[self._free] / units,
            (meter.upper - self._x)[self._free] / units,
        )
        axes = np.eye(len(units))
        self._slopes = np.zeros((count, len(units)))
        if count and len(units):
            lengths = np.where(above >= below, _DIFFERENCE_STEP, -_DIFFERENCE_STEP)
            slopes = (meter.g(self._moved(self._x, lengths * axes)) - self._rows).T / lengths
            self._slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        normals = np.vstack([self._slopes, -axes, axes])
        norms = np.linalg.norm(normals, axis=1)
        self._normals = normals = np.nan_to_num(normals / norms[:, None])
        self._distances = np.where(norms > 0, np.concatenate([-self._rows, below, above]) / norms, np.inf)
        is_equality = np.zeros(len(normals), dtype=bool)
        is_equality[count - 2 * (meter.constraints.n_equalities if meter.constraints else 0) : count] = True
        order = np.where(is_equality, -1.0, self._distances)
        active = _independent(normals, np.argsort(order, kind="stable")[: np.sum(order <= _ACTIVE_WITHIN)])
        self._distances[is_equality] = np.inf
        pivots = scipy.linalg.qr(normals[active], mode="r", pivoting=True)[1] if len(active) else slice(None)
        basis = np.linalg.inv(np.vstack([normals[active], axes[pivots][len(active) :]])).T
        self._active = active[active < count]
        self._is_equality = is_equality[self._active]
        self._repairs = basis[: len(active)][active < count] / norms[self._active, None]
        return np.delete(basis, np.flatnonzero(is_equality[active]), axis=0)

    def _probe(self, directions: Array, *, sets_margin: bool = False) -> tuple[Array, Array]:
        """Search both sides of each direction. The results are the last steps and rises, by side."""
        lengths = np.tile(np.abs(directions).max(axis=1, initial=0), 2)
        rays = np.vstack([directions, -directions]) / lengths[:, None]
        rates = rays @ self._normals.T
        reach = np.where(rates > _PARALLEL_WITHIN, self._distances / rates, np.inf).min(
            axis=1, initial=np.inf
        )
        reach = np.minimum(0.999 * reach, _LONGEST_STEP)
        steps = np.minimum(_FIRST_STEP, reach)
        rises: Array = np.full(len(rays), np.nan)
        is_open, is_stair = reach > 1e3 * _SHORTEST_STEP, np.zeros(len(rays), dtype=bool)
        too_short, too_long = np.zeros(len(rays)), np.full(len(rays), np.inf)  # f stays the same, or jumps
        while is_open.any():
            rises[is_open] = self._changes(steps[is_open, None] * rays[is_open])
            if sets_margin and len(seen := np.abs(rises / steps**2)[np.isfinite(rises) & (rises != 0)]):
                self._margin, sets_margin = self._margin_for(float(np.median(seen))), False
                self._refuse_gain(rises)
            shrinks = ~(rises <= _CLEAR_RISE * self._margin) & (steps > _SHORTEST_STEP)
            is_flat = (rises <= self._margin) & (steps < _WIDEST_PLATEAU)
            grows = np.isinf(too_long) & (steps < reach) & ((rises < 0) | is_flat)
            too_short, too_long = np.where(rises == 0, steps, too_short), np.where(shrinks, steps, too_long)
            # If f rounds this variable, the next level lies between the two.
            is_stair = (too_short > 0) & np.isfinite(too_long)
            is_open &= np.where(
                is_stair, (too_long > 2 * too_short) & (shrinks | (rises == 0)), shrinks | grows
            )
            shorter = steps * np.fmax(np.sqrt(0.1 * _CLEAR_RISE * self._margin / rises), 0.01)
            choices = [steps, np.sqrt(too_short * too_long), shorter]
            steps = np.select([~is_open, is_stair, shrinks], choices, np.minimum(10 * steps, reach))
        rises[is_stair] = 0.0
        steps, rises = (steps / lengths).reshape(2, -1), rises.reshape(2, -1)
        if (rises > _CLEAR_RISE * self._margin).all(axis=0).any():  # even the shortest steps change f
            raise _NoMinimum
        slopes, curvatures = _parabolas(steps, rises)
        promising = (curvatures > 0) & (slopes**2 > 2 * curvatures * self._margin)
        self._changes((-slopes / curvatures)[promising, None] * directions[promising])
        return steps, rises

    def _valleys(self, directions: Array, steps: Array, rises: Array) -> Array:
        """Newton's direction and the flattest one, of a quadratic model."""
        slopes, curvatures = _parabolas(steps, rises)
        if len(directions) > _FULL_MODEL_UP_TO:
            valleys = (-slopes / curvatures)[None]
        else:
            scales, moves = 1 / np.sqrt(np.abs(curvatures)), steps[0, :, None] * directions
            first, second = np.triu_indices(len(directions), 1)
            mixed = self._changes(moves[first] + moves[second]) - rises[0, first] - rises[0, second]
            mixed *= (scales / steps[0])[first] * (scales / steps[0])[second]
            hessian = np.eye(len(directions))
            hessian[first, second] = hessian[second, first] = np.where(np.isfinite(mixed), mixed, 0.0)
            eigenvalues, axes = np.linalg.eigh(hessian)
            newton = -axes @ (axes.T @ (scales * slopes) / np.maximum(np.abs(eigenvalues), 1e-12))
            valleys = scales * np.array([newton, axes[:, 0]])
        return valleys[np.isfinite(valleys).all(axis=1) & valleys.any(axis=1)] @ directions

    def _changes(self, steps: Array, integer_moves: Array | float = 0.0) -> Array:
        """How f changes with each step, bent back onto the active constraints. A failure is NaN."""
        meter, active, slopes = self._meter, self._active, self._slopes[self._active]
        points, changes = self._moved(self._x + integer_moves, steps), np.full(len(steps), np.nan)
        is_feasible, pending = np.ones(len(steps), dtype=bool), np.arange(len(steps))
        if len(self._rows):
            rounding = _ROUNDING * np.abs(slopes) @ (np.abs(self._x[self._free]) / self._units)
            targets = self._rows[active] + steps @ slopes.T - rounding
            targets[:, self._is_equality] = -getattr(meter.constraints, "equality_tolerance", 0.0)
            for attempt in range(_MOST_REPAIRS):
                rows = meter.g(points[pending])
                is_feasible[pending] = (rows <= 0).all(axis=1)
                misses = rows[:, active] - targets[pending]
                repairs = -(misses + 0.01 * np.abs(misses) * ~self._is_equality) @ self._repairs
                sizes = np.abs(repairs).max(axis=1, initial=0)
                has_drifted = (sizes > _PARALLEL_WITHIN * np.abs(steps[pending]).max(axis=1, initial=0)) & (
                    attempt == 0
                )
                again = ((rows[:, active] > 0).any(axis=1) | has_drifted) & (sizes < _WIDEST_PLATEAU)
                if attempt == _MOST_REPAIRS - 1 or not len(pending := pending[again]):
                    break
                points[pending] = self._moved(points[pending], repairs[again])
        changes[is_feasible] = meter.f(points[is_feasible]) - self._value
        changes[np.isinf(changes)] = np.nan
        self._refuse_gain(changes)
        return changes

    def _refuse_gain(self, changes: Array) -> None:
        if (changes < -self._margin).any():
            raise _NoMinimum

    def _moved(self, x: Array, steps: Array) -> Array:
        points = np.broadcast_to(x, (len(steps), len(self._x))).copy()
        points[:, self._free] += steps * self._units
        return points.clip(self._meter.lower, self._meter.upper)


def _parabolas(steps: Array, rises: Array) -> tuple[Array, Array]:
    """The first and second derivatives from a step forward and a step back."""
    curvatures = 2 * (rises / steps).sum(axis=0) / steps.sum(axis=0)
    return rises[0] / steps[0] - curvatures * steps[0] / 2, curvatures


def _independent(normals: Array, candidates: NDArray[np.intp]) -> NDArray[np.intp]:
    """Those candidates whose normals are no combination of earlier ones, by Gram-Schmidt."""
    chosen, basis = list[int](), np.zeros((len(candidates), normals.shape[1]))
    for row in candidates:
        rest = normals[row] - basis[: len(chosen)] @ normals[row] @ basis[: len(chosen)]
        if (size := np.linalg.norm(rest)) > _PARALLEL_WITHIN:
            basis[len(chosen)] = rest / size
            chosen.append(row)
    return np.array(chosen, dtype=int)
