"""Gather evidence that f has no lower bound. A large x or a very low f alone proves nothing."""

import math

import numpy as np

from bbobcons.optimize.evaluating.incumbent import EvaluatedPoint
from bbobcons.problem import Array, Meter

_FAR = 1e6  # we look ahead once the best point is this many times as large as the first feasible one
_DECADES_AHEAD = 40
_LEAST_FALLS, _LEAST_DEPTH = 5, 1e20


class Runaway:
    """Follows the best feasible point, and looks ahead along its path once that has led far out.

    Attributes:
        is_endless: f has kept falling, without slowing down, along a feasible ray of enormous length.
        has_turned: the last look ahead has found a feasible point at which f had stopped falling.
    """

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._first: EvaluatedPoint | None = None
        self._latest: EvaluatedPoint | None = None
        self._first_gain = self._gain = self._far = 0.0
        self._falls = 0  # how often the gain over the first point has grown tenfold
        self.is_endless = self.has_turned = False

    def has_gone_far(self, best: EvaluatedPoint) -> bool:
        """Take note of the best point, and say whether it is time to look ahead from it."""
        if best is self._latest or self.is_endless:
            return False
        first = self._first = self._first or best
        self._latest = best
        if (gain := first.value - best.value) > 10 * self._gain:
            self._first_gain = self._first_gain or max(gain, abs(first.value))
            self._gain, self._falls = gain, self._falls + 1
        self._far = self._far or _FAR * max(1.0, float(np.abs(first.x).max()))
        return bool(np.abs(self._path(best)).max() >= self._far)

    @property
    def keeps_accelerating(self) -> bool:
        """Whether f has fallen enormously. This is the only evidence along a curve or toward a pole."""
        return self._falls >= _LEAST_FALLS and self._gain >= _LEAST_DEPTH * self._first_gain

    def look_ahead(self, best: EvaluatedPoint) -> None:
        """Go on in steps that grow tenfold, and stop at the first that is infeasible or gains less."""
        meter, path, value, gain = self._meter, self._path(best), best.value, 0.0
        self._far, self.has_turned = 1e3 * float(np.abs(path).max()), False
        for power in range(_DECADES_AHEAD):
            x = best.x + (10.0 ** (power + 1) - 1) * path
            if not self._is_feasible(x, 10.0 ** (power + 1)):
                return
            if not value - (lower := meter.f(x)) > 0.99 * gain:
                self.has_turned = not math.isnan(lower)
                return
            if lower == -math.inf:
                break
            value, gain = lower, value - lower
        self.is_endless = True

    def _path(self, best: EvaluatedPoint) -> Array:
        """The way from the first feasible point, in the variables that no bound will stop."""
        path = best.x - (self._first or best).x
        return path * (np.where(path > 0, self._meter.upper, -self._meter.lower) == np.inf)

    def _is_feasible(self, x: Array, stretch: float) -> bool:
        """Stretching a path also stretches the little by which its ends miss the equalities."""
        constraints = self._meter.constraints
        if constraints is None or not np.isfinite(x).all():
            return bool(np.isfinite(x).all())
        linear = constraints.linear
        if linear and linear.keep_feasible and (len(linear.b_eq) or (linear.A_ub @ x > linear.b_ub).any()):
            return False
        inequalities, equalities = constraints.split(self._meter.g(x))
        allowed = 100 * stretch * constraints.equality_tolerance
        return bool((inequalities <= 0).all() and (np.abs(equalities) <= allowed).all())
