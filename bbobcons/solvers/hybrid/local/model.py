"""What a descent knows at its current point: values, derivatives, curvature and the merit function."""

import math

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.qp import row_lengths
from bbobcons.solvers.hybrid.frame import Frame
from bbobcons.solvers.hybrid.local.subproblems import ModelStep, largest, model_step

_COARSE = 1e-4


class Model:
    """f(x + d) = f + gradient'd + d'Bd / 2 and g(x + d) = g + J d, roughly. f is inf where f or g failed."""

    def __init__(self, frame: Frame, x: Array, known: tuple[float, Array] | None = None) -> None:
        """Evaluates f and g at x, unless they are `known`."""
        self.frame, self.x = frame, x
        self.g = known[1] if known else frame.g(x)
        self.f = known[0] if known else frame.f(x) if np.isfinite(self.g).all() else math.inf
        n, m = len(x), len(self.g)
        self.gradient, self.J, self.B = np.zeros(n), np.zeros((m, n)), np.eye(n)
        self.multipliers, self.penalties = np.zeros(m), np.zeros(m)
        self.variation = self.least_variation = 0.0  # how much f changes over the first radius
        self.f_noise, self.g_noise = 0.0, np.zeros(m)  # standard deviations; 0 for an exact function
        self.is_exact = True
        self.were_level = np.zeros(n, dtype=bool)  # the variables whose slopes were all 0 at some point

    def move(self, x: Array, f: float, g: Array) -> None:
        self.x, self.f, self.g = x, f, g

    def limit_variation(self, local: float) -> None:
        """Lower the variation to a local estimate, unless that is 0. Wide differences can exaggerate it."""
        self.variation = max(min(self.variation or math.inf, local or self.variation), self.least_variation)

    @property
    def reach(self) -> float:
        """The radius within which a minimum must have no better neighbour under the model."""
        return largest(self.frame.sizes(self.x))

    @property
    def is_coarse(self) -> bool:
        """Whether the noise of f is not small beside its scale."""
        return self.f_noise > _COARSE * self.scale()

    def minimum(self, B: Array, radius: float) -> ModelStep | None:
        step = model_step(self.frame, self.x, radius, B, self.gradient, self.J, self.g)
        if step is None and self.g_noise.any():  # noise can make rows contradict each other
            return model_step(self.frame, self.x, radius, B, self.gradient, self.J, self.g - 3 * self.g_noise)
        return step

    def merit(self, f: float, g: Array) -> float:
        """The l1 penalty function."""
        merit = f + float(self.penalties @ np.maximum(g, 0.0))
        return math.inf if math.isnan(merit) else merit

    def set_penalties(self, multipliers: Array) -> None:
        """Powell's rule for active constraints.

        The others get the multiplier that they would need to bind.
        """
        self.multipliers, needed = multipliers, 1.2 * multipliers
        prices = math.sqrt(self.gradient @ self.gradient) / row_lengths(self.J) * self.J.any(axis=1)
        penalties = np.clip((self.penalties + needed) / 2, needed, 10 * np.maximum(needed, prices))
        self.penalties = np.where(multipliers > 0, penalties, np.maximum(penalties, prices))

    def promise(self, step: ModelStep, B: Array) -> float:
        """The model's gain in merit, written with the optimality conditions so that no large terms cancel."""
        g, d = self.g, step.d
        slack = self.penalties @ np.maximum(g, 0.0) - step.multipliers @ g + step.box_multipliers @ d
        return float(d @ B @ d / 2 + slack)

    def scale(self) -> float:
        """The size to which a tolerance on f is relative.

        The variation keeps the tolerance tight where f is tiny or has a huge offset.
        """
        return min(max(1.0, abs(self.f)), self.variation)

    def allowed_gain(self, tol: float) -> float:
        """The gain that does not count: it is within the tolerance, rounding or noise."""
        return tol * self.scale() + 100 * self.rounding() + 3 * self.merit_noise()

    def is_stationary(self, tol: float) -> bool:
        """Whether little is left to gain, and the Lagrangian is flat, which it is not at a kink."""
        step, allowed = self.minimum(self.B, self.reach), self.allowed_gain(tol)
        if step is None:
            return False
        at_bound = np.abs(step.d) < self.reach * (1 - 1e-9)
        residual = self.gradient + step.multipliers @ self.J + step.box_multipliers * at_bound
        slope = largest(residual * self.frame.sizes(self.x))
        is_flat = slope <= 10 * math.sqrt(allowed * (self.variation + allowed))
        return is_flat and self.promise(step, self.B) <= allowed

    def rounding(self) -> float:
        """The error in f from rounding it and its argument."""
        return math.ulp(1.0) * (abs(self.f) + float(np.abs(self.gradient) @ np.abs(self.x)))

    def g_rounding(self) -> Array:
        return math.ulp(1.0) * (np.abs(self.g) + np.abs(self.J) @ np.abs(self.x))

    def lagrangian_noise(self) -> float:
        return math.hypot(self.f_noise, *(self.multipliers * self.g_noise))

    def penalty_noise(self) -> float:
        if self.is_exact:
            return 0.0
        return float(
            (self.penalties * self.g_noise) @ ((self.multipliers > 0) | (self.g > -3 * self.g_noise))
        )

    def merit_noise(self) -> float:
        return self.f_noise + self.penalty_noise()
