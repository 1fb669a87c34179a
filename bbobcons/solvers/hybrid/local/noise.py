"""Measure how inexact the functions are: the scatter of their values about a parabola on a short line.

This follows Moré and Wild's ECNoise, with a fit in place of their table of differences.
"""

import math
from collections.abc import Callable

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.hybrid.best import NoiseEstimate
from bbobcons.solvers.hybrid.frame import Frame

# These are uneven, since evenly spaced values on a line can all round the same way. The first two are enough
# to recognize an exact function.
_POSITIONS = np.array([1.0, 0.4, 0.0, 0.17, 0.63, 0.82])
_SHORTEST = 1e-7
_LONGEST = 0.1, 1e-3  # for f, whose plateaus can be wide, and for g


def measure(
    frame: Frame, x: Array, values: Array, varies: np.ndarray, floor: Array, last: NoiseEstimate | None
) -> NoiseEstimate:
    """Arrays hold an entry for f and then one for each row of g. An exact function costs two calls.

    Args:
        varies: which functions are known not to be constant.
        floor: the scatter up to which a function counts as exact.
    """
    deviation, lengths = np.zeros(len(values)), list(last.lengths) if last else [_SHORTEST] * 2
    parts: list[tuple[Callable[[Array], Array], slice]] = [(frame.f_of_rows, slice(1))]
    if len(values) > 1 and frame.jacobian is None:
        parts.append((frame.g, slice(1, None)))
    for index, (evaluate, rows) in enumerate(parts):
        line = _Line(evaluate, frame, x, values[rows])
        shrunk = np.nan_to_num(np.abs(values / last.values)[rows].max(), nan=1.0) if last else 0.0
        length = max(_SHORTEST, lengths[index] * min(shrunk, 0.1))
        changes = line.changes(length, _POSITIONS[1:2])
        # Where rounding hides the change, widen the line until it crosses several steps.
        while length < _LONGEST[index] and not changes[0, varies[rows]].all():
            length = min(100 * length, _LONGEST[index])
            changes = line.changes(length, _POSITIONS[1:2])
        lengths[index] = length
        far = line.changes(length, _POSITIONS[:1])
        is_straight = np.abs(changes - 0.4 * far) <= 1e-4 * np.abs(far) + floor[rows]
        if length > _SHORTEST or not is_straight.all() or (last and last.deviation[rows].any()):
            changes = np.vstack([far, changes, np.zeros_like(far), line.changes(length, _POSITIONS[3:])])
            deviation[rows] = found = _deviation(changes, floor[rows])
            if length == _SHORTEST and not (last and last.deviation[rows].any()):
                deviation[rows] *= _is_noise(line, found, np.abs(far[0]))
    if last:  # a few values give a rough estimate, so pool it with an earlier one that it does not contradict
        agree = (deviation > last.deviation / 8) & (last.deviation > deviation / 8)
        deviation = np.where(agree, np.hypot(deviation, last.deviation) / math.sqrt(2), deviation)
    return NoiseEstimate(deviation, values, lengths, lengths[0] > _SHORTEST)


def scatter_about(degree: int, positions: Array, values: Array) -> Array:
    """For each column, the standard deviation about a polynomial."""
    basis = np.linalg.qr(np.vander(positions - positions.mean(), degree + 1))[0]
    residuals = values - basis @ (basis.T @ values)
    return np.sqrt((residuals**2).sum(axis=0) / (len(values) - degree - 1))


def _is_noise(line: "_Line", deviation: Array, slope: Array) -> Array:
    """Tell noise from a kink, a pole or a jump at x. Only noise also shows on a much shorter line."""
    if not deviation.any():
        return np.zeros(len(deviation))
    one, other = line.changes(_SHORTEST, np.array([1e-5, 2e-5]))
    is_jump = (np.abs(one) > deviation) & (np.abs(other - one) < deviation / 1e4)
    is_kink = (
        (one != 0) & (other != 0) & (np.maximum(np.abs(one), np.abs(other)) < deviation / 5 + 2e-4 * slope)
    )
    return np.asarray(~(is_jump | is_kink))


def _deviation(changes: Array, floor: Array) -> Array:
    usable = (np.abs(changes) < FAILURE).all(axis=1)
    if usable.sum() < 5:
        return np.zeros(changes.shape[1])
    rough, fine = (scatter_about(degree, _POSITIONS[usable], changes[usable]) for degree in (2, 3))
    # What a cubic explains far better than a parabola is no noise.
    found = np.minimum(rough, 10 * fine)
    return found * (found > floor + 1e-12 * np.abs(changes[usable]).max(axis=0))


class _Line:
    """A line from x that leads away from the bounds, and follows no axis or diagonal."""

    def __init__(self, evaluate: Callable[[Array], Array], frame: Frame, x: Array, at_x: Array) -> None:
        self._evaluate, self._frame, self._x, self._at_x = evaluate, frame, x, at_x
        if frame.is_box:
            uneven = 0.5 + np.arange(1, len(x) + 1) * (math.sqrt(5) - 1) / 2 % 1 / 2
            signs = np.where(frame.upper - x < x - frame.lower, -1.0, 1.0)
            self._direction = signs * uneven * frame.sizes(x)
        else:
            self._direction = (frame.centre - x) / (np.abs(frame.centre - x).max() + 1e-300)

    def changes(self, length: float, positions: Array) -> Array:
        clip, x = self._frame.clip, self._x
        points = clip(x + positions[:, None] * (clip(x + length * self._direction) - x))
        return self._evaluate(points).reshape(len(points), -1) - self._at_x
