"""Check a minimum by the values around it, since a descent's slopes and curvature can both be wrong.

It probes the Lagrangian along the active constraints and bounds, as far out as makes it rise measurably.
"""

from enum import Enum, auto

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.common.qp import row_lengths
from bbobcons.solvers.hybrid.local import stencil
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.local.step_search import search
from bbobcons.solvers.hybrid.local.subproblems import ModelStep, largest

# The probes aim at a rise of this many times the gain that is allowed, and accept 1/30 to 1000 times that.
_RISE, _LEAST_RISE, _MOST_RISE = 30, 1 / 30, 1e3
_LOOSEST = 1e-5  # the probes of a looser tolerance would reach beyond where f is about quadratic
_MOST_PROBES = 10  # along one direction
_MOST_PAIRED = 12  # with more directions, probing their pairs would cost more than the descent
_MOST_ROUNDS, _MOST_ATTEMPTS, _TYPICAL = 3, 6, 100
_CONJUGATE = 0.02  # a smaller eigenvalue among directions of equal curvature may hide a valley


class CheckResult(Enum):
    MINIMUM = auto()
    SLOPE = auto()  # a probe or the corrected model's step has gained
    KINK = auto()  # no probe gains, but f is too far from a quadratic to trust that
    UNKNOWN = auto()


def check(model: Model, tol: float, correct: bool) -> CheckResult:
    """Corrects the model, and moves it to the best point found. `correct` is as for `search`.

    It costs two points for each free direction, and one for each pair of them.
    """
    for _ in range(_MOST_ROUNDS):
        if (step := model.minimum(model.B, model.reach)) is None:
            return CheckResult.UNKNOWN
        model.set_penalties(step.multipliers)
        allowed = model.allowed_gain(tol)
        probes = _Probes(model, step, model.allowed_gain(min(tol, _LOOSEST)))
        probes.spread()
        if probes.have_failed:
            return CheckResult.UNKNOWN
        model.limit_variation(_TYPICAL * probes.variation())
        if not (probes.lowest or probes.are_smooth()):
            return CheckResult.KINK
        is_conjugate = probes.correct_model()
        attempt = search(model, model.reach, _MOST_ATTEMPTS, correct, trust_slopes=False)
        gain = attempt.gain if attempt else 0.0
        if probes.lowest and probes.lowest[0] > 2 * gain:
            model.move(*probes.lowest[1:])
            return CheckResult.SLOPE
        if attempt:
            model.move(attempt.landing.x, attempt.f, attempt.landing.g)
        error = abs(gain - attempt.predicted) if attempt and gain < _RISE * allowed and is_conjugate else gain
        if min(error, gain) > model.allowed_gain(tol) or model.allowed_gain(tol) < allowed / _RISE:
            return CheckResult.SLOPE
        if is_conjugate:
            break
        model.gradient = model.gradient + (model.B @ attempt.d if attempt else 0.0)
    return CheckResult.MINIMUM


class _Probes:
    def __init__(self, model: Model, step: ModelStep, allowed: float) -> None:
        self._model, self._allowed = model, allowed
        self._weights = np.append(1.0, step.multipliers)
        self._error = 4 * (model.rounding() + model.lagrangian_noise())
        self.lowest: tuple[float, Array, float, Array] | None = None
        self._residual = model.gradient + step.multipliers @ model.J
        self._directions, curvatures = _free_directions(model, step)
        self._sizes = 1 / (np.abs(self._directions) / model.frame.sizes(model.x)).max(axis=1, initial=0.0)
        self._lengths = np.sqrt(2 * _RISE * allowed / curvatures).clip(1e-9 * self._sizes, 0.1 * self._sizes)
        self._ahead, self._behind, self._places = np.zeros((3, len(curvatures)))

    @property
    def _steps(self) -> Array:
        return self._directions * self._lengths[:, None]

    @property
    def have_failed(self) -> bool:
        """Whether no probe at all has given a value."""
        return bool(len(self._ahead) and (np.isnan(self._ahead) & np.isnan(self._behind)).all())

    def spread(self) -> None:
        """Lengthen or shorten each probe until the rise is clear of the error, but still local."""
        frame, x, aim = self._model.frame, self._model.x, _RISE * self._allowed
        ahead, behind = (_room(frame.lower - x, frame.upper - x, sign * self._directions) for sign in (1, -1))
        self._directions[behind > ahead] *= -1
        limits, behind = np.maximum(ahead, behind), np.minimum(ahead, behind)
        wanted, is_open = self._lengths.copy(), limits > 0
        for _ in range(_MOST_PROBES):
            if not is_open.any():
                break
            self._lengths[is_open] = np.minimum(wanted, limits)[is_open]
            self._places[is_open] = np.where(behind >= self._lengths, -1.0, 0.5)[is_open]
            steps = self._steps[is_open]
            changes = self._change_at(np.vstack([steps, self._places[is_open, None] * steps]))
            self._ahead[is_open], self._behind[is_open] = changes.reshape(2, -1)
            rise = np.maximum(np.abs(self._ahead), np.abs(self._behind))
            is_too_long = ~(rise < _MOST_RISE * aim)
            limits[is_open & is_too_long] = self._lengths[is_open & is_too_long] / 2
            factors = np.sqrt(aim / rise).clip(0.01, 100)
            wanted = self._lengths * np.where(np.isnan(rise), 0.3, factors)
            # On a plateau, the nearest edge matters, and a variable without effect is left after a while.
            is_level = rise <= self._model.rounding()
            wanted[is_level] = np.maximum(3 * self._lengths, 0.01 * self._sizes)[is_level]
            may_grow = (self._lengths < limits) & ~(is_level & (self._lengths > self._sizes / 2))
            is_open &= is_too_long | ((rise < max(_LEAST_RISE * aim, 5 * self._error)) & may_grow)

    def variation(self) -> float:
        """How much f would change over a tenth of the frame, by its slope and its typical curvature here."""
        rises = np.abs(self._ahead) * (0.1 * self._sizes / self._lengths) ** 2
        rises = rises[rises > 0]
        return max(0.1 * largest(self._model.gradient), float(np.median(rises)) if len(rises) else 0.0)

    def are_smooth(self) -> bool:
        model = self._model
        slopes, bends = stencil.parabolas(self._ahead, self._behind, self._places)
        rises = bends / 2
        is_bowl = (self._places == -1) & (rises > 5 * self._error)
        if model.is_exact:  # at a kink, the tangent is about as steep as the probe's secant
            tangents = self._steps @ self._residual
            is_bowl &= np.minimum(np.abs(tangents), np.abs(tangents - slopes)) > rises / 2
        elif not model.is_coarse:
            return True
        # Half of the way gives a quarter of a parabola's rise, half of a kink's and less of a bent valley's.
        halves = self._steps[is_bowl] / 2
        shares = self._change_at(np.vstack([halves, -halves])).reshape(2, -1).mean(axis=0) / rises[is_bowl]
        return not ((shares > 3 / 8) | ((shares < 1 / 8) & model.is_coarse)).any()

    def correct_model(self) -> bool:
        """Give the model the measured slopes and curvature.

        Returns whether the directions were near enough to conjugate, so that no valley can lie between them.
        """
        model, is_usable = self._model, np.isfinite(self._ahead + self._behind) & (self._places != 0)
        if not is_usable.any():
            return True
        steps, directions, lengths = (a[is_usable] for a in (self._steps, self._directions, self._lengths))
        slopes, bends = (a[is_usable] for a in stencil.parabolas(self._ahead, self._behind, self._places))
        is_paired = len(steps) <= _MOST_PAIRED
        H = stencil.hessian(self._change_at, steps, slopes, bends, 0.5) if is_paired else np.diag(bends)
        units = np.sqrt(np.maximum(np.abs(bends), self._error + 1e-3 * self._allowed + 1e-100))
        H = H / units / units[:, None]
        np.fill_diagonal(H, 1.0)
        inner = stencil.convex(H, 1e-4) * (units / lengths) * (units / lengths)[:, None]
        across = np.eye(len(model.x)) - directions.T @ directions
        model.B = across @ model.B @ across + directions.T @ inner @ directions
        model.gradient = model.gradient + (slopes / lengths - directions @ self._residual) @ directions
        return bool(np.linalg.eigvalsh(H)[0] > _CONJUGATE)

    def _change_at(self, steps: Array) -> Array:
        """The change of the Lagrangian, or NaN where a call fails. Remembers the point that gains most."""
        model = self._model
        if not len(steps):
            return np.empty(0)
        points = model.frame.clip(model.x + steps)
        values = model.frame.values(points)
        changes = (values - np.append(model.f, model.g)) @ self._weights
        changes[~(np.abs(values) < FAILURE + 10 * abs(model.f)).all(axis=1)] = np.nan
        crossed = np.maximum(values[:, 1:] - np.maximum(model.g, 0.0), 0.0) * (self._weights[1:] == 0)
        gains = np.nan_to_num(-changes, nan=-np.inf) * ~crossed.any(axis=1)
        if gains.max() > (self.lowest[0] if self.lowest else self._allowed + self._error):
            best = gains.argmax()
            self.lowest = gains[best], points[best], float(values[best, 0]), values[best, 1:]
        return np.asarray(changes)


def _free_directions(model: Model, step: ModelStep) -> tuple[Array, Array]:
    """The principal axes of B along the active constraints and bounds, and the curvature along each."""
    frame, x, n = model.frame, model.x, len(model.x)
    is_free = (step.box_multipliers == 0) | (np.abs(step.d) >= model.reach * (1 - 1e-9))
    normals = (model.J / row_lengths(model.J)[:, None])[step.multipliers > 0][:, is_free]
    basis = np.eye(n)[is_free]
    if normals.any():
        _, strengths, axes = np.linalg.svd(normals)
        basis = axes[np.count_nonzero(strengths > 1e-6) :] @ basis
    elif not (is_inner := (frame.lower < x) & (x < frame.upper))[is_free].all():
        # A slanted direction through a corner would leave the bounds on both sides.
        inner, edge = np.eye(n)[is_free & is_inner], np.eye(n)[is_free & ~is_inner]
        basis = np.vstack([np.linalg.eigh(inner @ model.B @ inner.T)[1].T @ inner, edge])
        return basis, np.maximum((basis @ model.B * basis).sum(axis=1), 1e-300)
    curvatures, axes = np.linalg.eigh(basis @ model.B @ basis.T)
    return axes.T @ basis, np.maximum(curvatures, 1e-300)


def _room(below: Array, above: Array, directions: Array) -> Array:
    """How far each direction can go between the limits."""
    shares = np.where(directions > 0, above, below) / directions
    return np.where(np.abs(directions) > 1e-12, shares, np.inf).min(axis=1, initial=np.inf)
