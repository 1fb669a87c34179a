"""Keep a model's derivatives, curvature and noise up to date, with as few calls as will do."""

import math
from enum import IntEnum

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.qp import row_lengths
from bbobcons.solvers.hybrid.best import NoiseEstimate
from bbobcons.solvers.hybrid.local import curvature, noise
from bbobcons.solvers.hybrid.local.differences import (
    FIRST_STEP,
    LONGEST,
    SHORTEST,
    Differences,
    along_axes,
    along_curvature,
)
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.local.subproblems import largest, model_step

# NoiseEstimate up to this multiple of the rounding of floats is no noise.
_EXACT = 300
# Each pair sizes a difference s under noise. It gives s'Bs in units of the noise, and then the greatest
# length of s in units of sqrt(noise / slope).
_FORWARD, _CENTRAL = (4, 3), (50, 10)
_MOST_AXES = 80  # with more variables, finding B's axes takes longer than cheap functions do


class Kind(IntEnum):
    """Where the derivatives come from, from the cheapest to the most accurate."""

    KEPT = 0
    SECANTS = 1
    FORWARD = 2
    CENTRAL = 3


class Slopes:
    def __init__(self, model: Model, *, measures_noise: bool) -> None:
        self.model, self.kind = model, Kind.KEPT
        self.are_central = False  # from now on, since forward differences have reached their limit
        self.has_flattened = False  # the latest central differences found B far too steep
        self.scatter: NoiseEstimate | None = None
        self.lowest = math.inf, model.x  # the best feasible point among the wide differences
        self._measures_noise, self.has_curvature, self._poor_steps = measures_noise, False, 0
        self._measured_at: Array | None = None
        self._varies = np.zeros(1 + len(model.g), dtype=bool)  # f, then the rows of g
        self._steps = np.empty(0)  # of the latest differences of f

    def begin(self, radius: float, *, wide: bool) -> None:
        """Take the first slopes, and the noise that earlier descents have measured."""
        if wide and self.model.gradient.any():  # the probes that measured its frame have left secants
            self.kind, self._varies = Kind.SECANTS, np.append(True, self.model.J.any(axis=1))
        elif wide:
            self.take_secants(radius / 2, of_f=True)
        else:
            self.take_tangents()
        self.guess_curvature(radius)
        if scatter := self.model.frame.best.noise:
            self._adopt(scatter)

    def take_secants(self, length: float, *, of_f: bool) -> None:
        """Take differences over a long distance. They average out ripples, which tangents would follow."""
        model = self.model
        lengths = np.maximum(
            max(length, 300 * self._constraint_uncertainty()), SHORTEST * model.frame.sizes(model.x)
        )
        self._differentiate(along_axes(model.frame, model.x, lengths), of_f=of_f)
        self.kind = Kind.SECANTS
        if of_f:
            changes = self._steps @ model.gradient
            changes[(model.g + self._steps @ model.J.T > 0).any(axis=1)] = math.inf
            self.lowest = model.f + changes.min(), model.frame.clip(model.x + self._steps[changes.argmin()])

    def take_tangents(self) -> None:
        model, frame, x = self.model, self.model.frame, self.model.x
        self.kind = Kind.CENTRAL if self.are_central else Kind.FORWARD
        error = model.lagrangian_noise() + model.rounding()
        if not model.is_exact:
            rise, reach = _CENTRAL if self.are_central else _FORWARD
            # Where B is flat, the functions themselves may not be.
            uncertainty = max(self._constraint_uncertainty(), error / (largest(model.gradient) + 1e-300))
            longest = min(0.1, max(LONGEST, reach * math.sqrt(uncertainty)))
            limits = min(max(SHORTEST, 30 * self._constraint_uncertainty()), longest), longest
            normals = (model.J / row_lengths(model.J)[:, None])[model.multipliers > 0]
            steps, is_along = along_curvature(frame, x, model.B, rise * error, limits, normals)
            self._differentiate(steps, of_f=True, centred=is_along & self.are_central)
        elif self.has_curvature and len(x) <= _MOST_AXES:
            steps = along_curvature(frame, x, model.B, _FORWARD[0] * error, (SHORTEST, LONGEST))[0]
            self._differentiate(steps, of_f=True)
        else:
            lengths = FIRST_STEP * (0.01 if self.has_curvature else 1) * frame.sizes(x)
            self._differentiate(along_axes(frame, x, lengths), of_f=True)

    def take_tangents_and_learn(self, s: Array, radius: float) -> None:
        """Learn curvature from how the tangents changed over the step s."""
        model = self.model
        gradient, J, multipliers = model.gradient, model.J, model.multipliers
        self.take_tangents()
        # Renew the multipliers, since an error in them would show as curvature of the constraints.
        if len(model.g) and (step := model.minimum(model.B, radius)):
            multipliers = step.multipliers
        y = model.gradient - gradient + multipliers @ (model.J - J)
        if not model.is_exact:  # the change must stand out from the noise (Shi, Xie, Byrd and Nocedal)
            steps = self._steps
            error = 2 * model.lagrangian_noise() * np.linalg.norm(steps @ s / row_lengths(steps) ** 2)
            if max(s @ y, s @ model.B @ s) < 3 * error:
                return
        model.B = (curvature.update if self.has_curvature else curvature.first_update)(model.B, s, y)
        self.has_curvature = True

    def guess_curvature(self, radius: float) -> None:
        """Set B to the multiple of I that makes the first step about as long as the radius."""
        model = self.model
        slope = math.sqrt(model.gradient @ model.gradient / len(model.x))
        model.variation = model.variation or max(slope * radius, model.least_variation)
        self.has_curvature = False
        model.B = np.eye(len(model.x)) * min(1e150, max(1e-100, slope / radius))

    def is_noise_due(self, was_poor_step: bool) -> bool:
        """Whether to measure the noise now.

        It is measured at first, and again when a noisy f has grown. An exact function is measured again after
        1, 2, 4, ... poor steps.
        """
        model, scatter = self.model, self.scatter
        self._poor_steps += was_poor_step
        if scatter is None or model.is_exact:
            return scatter is None or (was_poor_step and self._poor_steps.bit_count() == 1)
        return model.f_noise > 0 and abs(model.f) > 100 * max(abs(scatter.values[0]), 1e4 * model.f_noise)

    def is_noise_stale(self) -> bool:
        """Whether a noisy function that matters has changed in size since it was measured."""
        model, scatter = self.model, self.scatter
        if model.is_exact or scatter is None:
            return False
        now, then = (
            np.abs(v) + 10 * scatter.deviation for v in (np.append(model.f, model.g), scatter.values)
        )
        matters = (scatter.deviation > 0) & np.append(True, model.multipliers > 0)
        return bool(((now > 5 * then) | (then > 5 * now))[matters].any())

    def excusable_noise(self) -> Array:
        """By how much each row of g may be violated because of its noise.

        If the noise was measured at far larger values, it no longer applies, and only an equality may be
        missed very narrowly.
        """
        model, scatter = self.model, self.scatter
        if model.is_exact or scatter is None:
            return model.g_noise
        has_shrunk = np.abs(scatter.values[1:]) > 5 * (np.abs(model.g) + 10 * model.g_noise)
        may_miss = model.frame.region.equality_rows(model.g) & (self.kind >= Kind.FORWARD)
        nearly = np.minimum(model.g_noise, 1e-6 * row_lengths(model.J)) * may_miss
        return np.where(has_shrunk, nearly, model.g_noise)

    def measure_noise(self) -> bool:
        """Measure at most once at a point. Returns whether the result calls for other differences."""
        model = self.model
        if self._measured_at is model.x or not self._measures_noise:
            return False
        before, was_exact, self._measured_at = model.lagrangian_noise(), model.is_exact, model.x
        floor, values = _EXACT * np.append(model.rounding(), model.g_rounding()), np.append(model.f, model.g)
        # A line long enough for every rounded row would be too long for the small, active ones.
        binds = np.append(True, (model.multipliers > 0) | (model.g > 0))
        varies = self._varies & binds if binds[1:].any() and not was_exact else self._varies
        self._adopt(noise.measure(model.frame, model.x, values, varies, floor, self.scatter))
        is_new = model.is_exact != was_exact or not before / 4 <= model.lagrangian_noise() <= 4 * before
        if was_exact and (is_new or model.frame.best.noise is None):
            model.frame.best.noise = self.scatter
        self.are_central &= not is_new
        return is_new

    def _adopt(self, scatter: NoiseEstimate) -> None:
        model, self.scatter = self.model, scatter
        model.f_noise, model.g_noise = float(scatter.deviation[0]), scatter.deviation[1:]
        model.is_exact = not scatter.deviation.any()

    def _constraint_uncertainty(self) -> float:
        """The distance within which noise hides where the active constraints lie."""
        model = self.model
        if model.is_exact:
            return 0.0
        matters = ((model.multipliers > 0) | (model.g > 0)) & model.J.any(axis=1)
        return min(3e-5, largest((model.g_noise / row_lengths(model.J))[matters]))

    def _differentiate(self, steps: Array, *, of_f: bool, centred: Array | None = None) -> None:
        model, frame, x = self.model, self.model.frame, self.model.x
        of_g, self.has_flattened = None, False
        if frame.jacobian is not None:
            model.J = frame.jacobian
        elif (planes := frame.planes_through(x, model.g)) is not None:
            model.J = planes
        elif len(model.g):
            of_g = Differences(frame.g, frame, x, model.g, steps)
            # Steps that suit f and the active rows may be too short for the noise of another row.
            is_swamped = model.g_noise > row_lengths(steps).mean() * row_lengths(model.J)
            model.J = np.where((is_swamped & model.J.any(axis=1))[:, None], model.J, of_g.slopes())
            if not frame.tangents or np.abs(x - frame.tangents[-1][0]).min() > 1e-3:
                frame.tangents = [*frame.tangents[-1:], (x, model.g, model.J)]
        self._varies[1:] |= model.J.any(axis=1)
        if not of_f:
            return
        taken = Differences(frame.f_of_rows, frame, x, model.f, steps, self._tilt)
        self._steps = taken.steps
        if centred is not None and centred.any():
            bends = taken.centre(centred)[:, 0]
            if of_g:
                bends += of_g.centre(centred) @ model.multipliers
                model.J = of_g.slopes()
            error = model.lagrangian_noise() + model.rounding()
            before = (steps @ model.B * steps).sum(axis=1)
            model.B = curvature.match(model.B, steps, bends, 4 * error)
            self.has_flattened = bool(((steps @ model.B * steps).sum(axis=1) < before / 4).any())
        model.gradient = taken.slopes()[0]
        self._varies[0] |= model.gradient.any()
        model.were_level |= (model.gradient == 0) & ~model.J.any(axis=0)

    def _tilt(self, step: Array) -> Array | None:
        """Bend the step, or its opposite if that needs less bending, until it is feasible with a margin."""
        model, length = self.model, largest(step)
        rows, identity = model.g + 0.1 * length * row_lengths(model.J), np.eye(len(step))
        found = [
            model_step(model.frame, model.x, 10 * length, identity, -s, model.J, rows) for s in (step, -step)
        ]
        return max((s.d for s in found if s), key=lambda d: abs(d @ step), default=None)
