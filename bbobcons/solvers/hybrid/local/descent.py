"""The local method: trust-region SQP that renews its derivatives only when it must."""

import math
from collections.abc import Iterator

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.qp import row_lengths
from bbobcons.solvers.hybrid.local.check import CheckResult, check
from bbobcons.solvers.hybrid.local.corrections import step_inside
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.local.slopes import Kind, Slopes
from bbobcons.solvers.hybrid.local.step_search import Attempt, search
from bbobcons.solvers.hybrid.local.subproblems import largest
from bbobcons.solvers.hybrid.local.trail import Trail
from bbobcons.solvers.hybrid.options import Options

_MOST_ATTEMPTS = 12
_MOST_UNSEEN_GAINS = 6  # steps in a row whose gain is lost in the noise
# On an unbounded problem, stop before squares overflow.
_FARTHEST, _LOWEST = 1e50, -1e100
_DEFAULT_TOL = 1e-8
_IMPLAUSIBLE_GAIN = 1e3  # if the first step promises this many times |f|, the guessed widths are too large
# The check also takes a Newton step, so it is first tried where the model is within this many tolerances.
_EARLY_CHECK = 30.0
_LOOSE = 1e-4  # a check seldom passes before the model is within this tolerance
_MOST_RECOVERIES = 3


class Descent:
    """One run from one start. Iterating over `steps` advances it, and can be interrupted and resumed."""

    def __init__(self, model: Model, radius: float, options: Options, B: Array | None = None) -> None:
        """B is an estimate of the curvature, if there is one."""
        self._first_B = B
        self.model, frame = model, model.frame
        self.steps, self.trail = self._steps(), Trail(model)
        self.minimum: Model | None = None  # the feasible point at which it has converged
        self.leads = self.is_unbounded = self.is_at_kink = self.has_misjudged_widths = False
        self._tol = frame.region.problem.caller.tol or _DEFAULT_TOL
        self._checked_at: Array | None = None
        self.may_misjudge_widths = False
        self._recoveries, self._gate = 0, min(_EARLY_CHECK * self._tol, _LOOSE)
        self._caller, self._options = frame.region.problem.caller, options
        self._slopes = Slopes(model, measures_noise=options.noise)
        self._radius = self._last_length = radius
        self._first_f, self._f_at_reset = model.f, math.inf
        self._unseen_gains, self._last_clear_merit = 0, math.inf
        self._offer(model.x, model.f, model.g)

    @property
    def merit(self) -> float:
        return self.model.merit(self.model.f, self.model.g)

    @property
    def is_on_plateau(self) -> bool:
        """Whether f moves in steps that are not small beside its scale."""
        scatter = self._slopes.scatter
        return bool(scatter and scatter.is_rounding and self.model.is_coarse)

    @property
    def lower_point(self) -> Array | None:
        """A feasible point among the wide differences that is clearly better than where they led."""
        (value, x), model = self._slopes.lowest, self.model
        return x if value < self.merit - 1e-6 * model.scale() - 6 * model.merit_noise() else None

    def is_nearly_feasible(self, distance: float) -> bool:
        model = self.model
        allowed = distance * row_lengths(model.J) + 3 * model.g_noise
        return model.f < math.inf and bool((model.g <= allowed).all())

    def evaluate_inside(self) -> Model | None:
        """Evaluate a feasible point beside the current one, which may lie just outside."""
        model, frame, noise = self.model, self.model.frame, self._slopes.excusable_noise()
        for margin in (0.3, 0.4) if model.f < math.inf else ():  # a failure of f may be that of one point
            if (inside := step_inside(frame, model.x, model.g, model.J, noise, margin)) is None:
                break
            x, g = inside
            if (f := model.f if x is model.x else frame.f(x)) < math.inf:
                self._offer(x, f, g)
                return Model(frame, x, (f, g))
        return None

    def _steps(self) -> Iterator[Attempt]:
        """Yield each accepted step, until even the best derivatives lead to none."""
        model, slopes = self.model, self._slopes
        if model.f == math.inf:
            return
        slopes.begin(self._radius, wide=self._options.secants and self._first_B is None)
        if self._first_B is not None:
            model.B, slopes.has_curvature = self._first_B, True
        if self.may_misjudge_widths and largest(model.gradient) * self._radius > _IMPLAUSIBLE_GAIN * abs(
            model.f
        ):
            self.has_misjudged_widths = True
            return
        while self._has_not_run_away() and self.minimum is None:
            is_lost_in_noise = self._unseen_gains >= _MOST_UNSEEN_GAINS
            if (is_lost_in_noise or self._is_within_tol()) and self._check():
                continue
            most = _MOST_ATTEMPTS if slopes.kind >= Kind.FORWARD else 1
            attempt = (
                None
                if is_lost_in_noise
                else search(model, self._radius, most, self._options.corrections, slopes.kind is Kind.CENTRAL)
            )
            if attempt is None:
                if not is_lost_in_noise and self._recover():
                    continue
                break
            s = attempt.landing.x - model.x
            model.move(attempt.landing.x, attempt.f, attempt.landing.g)
            self._arrive()
            yield attempt
            self.trail.extend()
            if not (attempt.at_radius and attempt.failures and self._leap(0.01)):
                self._renew(attempt, s)
        self._look_for_runaway()

    def _arrive(self) -> None:
        self._offer(self.model.x, self.model.f, self.model.g + 2 * self.model.g_noise)
        self._caller.iterated()

    def _has_not_run_away(self) -> bool:
        return largest(self.model.x) < _FARTHEST and self.model.f > _LOWEST

    def _is_within_tol(self) -> bool:
        """Whether the caller wants to stop early, and the model says that it may."""
        model = self.model
        may_stop = self._caller.tol and self._slopes.kind >= Kind.FORWARD and model.is_exact
        if not (may_stop and model.is_stationary(self._gate)):
            return False
        self._gate /= _EARLY_CHECK
        return True

    def _recover(self) -> bool:
        """No step was found. Returns whether the descent has converged, or has found a way on."""
        if self._sharpen():
            return True
        if not self.model.is_stationary(_DEFAULT_TOL) and self._leap(1.0):
            return True
        self._recoveries += 1
        return self._recoveries <= _MOST_RECOVERIES and (
            self._check() or (self.is_at_kink and self._leap(1.0))
        )

    def _check(self) -> bool:
        """Returns whether the point is a minimum, or the check has shown a way on from it."""
        model, slopes, best = self.model, self._slopes, self.model.frame.best
        is_best = (
            best.violation > 0
            or self.merit - 2 * model.allowed_gain(self._tol) <= best.f < best.settled_above
        )
        if not (is_best and self.is_nearly_feasible(1e-3)) or self._checked_at is model.x:
            return False
        x, self._checked_at = model.x, model.x
        if not self._caller.wants_verdict and model.is_stationary(_DEFAULT_TOL):
            self.minimum = self.evaluate_inside()
            return self.minimum is not None
        outcome = check(model, self._tol, self._options.corrections)
        if model.x is not x:
            self._arrive()
        self.is_at_kink = outcome is CheckResult.KINK
        if outcome is CheckResult.MINIMUM:
            self.minimum = self.evaluate_inside()
            return self.minimum is not None
        if outcome is CheckResult.SLOPE:
            self._radius, self._unseen_gains = max(self._radius, 8 * largest(model.x - x)), 0
            slopes.has_curvature, self._checked_at = True, None
            slopes.take_tangents()
        return outcome is CheckResult.SLOPE

    def _renew(self, attempt: Attempt, s: Array) -> None:
        """Prepare the step after this one."""
        model, slopes = self.model, self._slopes
        self._last_length, noise = largest(s), model.merit_noise()
        went_well = attempt.holds_course and attempt.gain + 2 * noise > attempt.predicted / 2
        self._radius = max(attempt.radius, 8 * largest(attempt.d)) if went_well else attempt.radius
        if attempt.multipliers is None or model.is_exact or self.merit < self._last_clear_merit - 3 * noise:
            self._unseen_gains, self._last_clear_merit = (
                0,
                math.inf if attempt.multipliers is None else self.merit,
            )
        elif slopes.kind is Kind.CENTRAL:
            has_settled = attempt.predicted < noise / 10 and not (attempt.at_radius or slopes.has_flattened)
            self._unseen_gains += _MOST_UNSEEN_GAINS if has_settled else 1
        if attempt.at_vertex and self._options.secants and not slopes.are_central:
            # At a vertex the constraints alone fix the step, so the old gradient of f will do.
            if slopes.kind < Kind.FORWARD and attempt.landing.error < 0.3 * attempt.predicted:
                model.J, slopes.kind = attempt.landing.J, Kind.KEPT
            else:
                slopes.take_secants(self._last_length / 2, of_f=False)
        elif self._unseen_gains < _MOST_UNSEEN_GAINS:
            can_learn = slopes.kind >= Kind.FORWARD and attempt.multipliers is not None
            if not (slopes.is_noise_due(attempt.failures > 2) and self._has_new_noise()) and can_learn:
                slopes.take_tangents_and_learn(s, self._radius)
            else:
                slopes.take_tangents()

    def _sharpen(self) -> bool:
        """No step was found. Get a better model, if there is one."""
        model, slopes = self.model, self._slopes
        if slopes.kind is Kind.KEPT:
            slopes.take_secants(self._last_length / 2, of_f=False)
            return True
        if slopes.kind is Kind.SECANTS:
            if slopes.is_noise_due(False):
                self._has_new_noise()
            slopes.take_tangents()
            return True
        is_stuck = not model.is_stationary(_DEFAULT_TOL)
        is_suspect = (
            slopes.is_noise_stale() or not model.gradient.any() or (is_stuck and not slopes.are_central)
        )
        if is_suspect and self._has_new_noise():
            slopes.take_tangents()
        elif not model.is_exact and (slopes.has_flattened or not slopes.are_central):
            self._unseen_gains += 2 * slopes.are_central
            slopes.are_central = True
            slopes.take_tangents()
        elif is_stuck and model.f < self._f_at_reset - model.scale() / 10:
            slopes.guess_curvature(self._radius)  # B may be to blame
            self._f_at_reset = model.f
        else:
            return False
        return True

    def _has_new_noise(self) -> bool:
        model, slopes = self.model, self._slopes
        was_misled = model.is_exact and slopes.scatter is not None
        if not slopes.measure_noise():
            return False
        self._unseen_gains = 0
        if was_misled:  # the radius and B have been fitted to noise
            self._radius = max(self._radius, 0.01)
            slopes.take_secants(self._radius, of_f=True)
            slopes.guess_curvature(self._radius)
        return True

    def _leap(self, collapse: float) -> bool:
        """Leap onward if the radius has shrunk to this share of the distance that the last steps covered."""
        may_leap = self._options.leaps and self.leads and self.model.is_exact
        if not (may_leap and self._radius < collapse * self.trail.way()):
            return False
        self.evaluate_inside()
        if (length := self.trail.leap()) is None:
            return False
        self._radius = length
        self._slopes.take_tangents()
        return True

    def _offer(self, x: Array, f: float, g: Array) -> None:
        model, scatter, best = self.model, self._slopes.scatter, self.model.frame.best
        if model.is_exact or scatter is None:
            best.offer(model.frame.unscaled(x), f, g)
            return
        noise_margin = 4 * model.f_noise * (not scatter.is_rounding) + 6 * float(
            model.multipliers @ model.g_noise
        )
        if best.offer(model.frame.unscaled(x), f, g, noise_margin, self):
            best.noise = scatter

    def _look_for_runaway(self) -> None:
        """f is unbounded if it fell all the way to a pole, or to where floats can no longer follow it."""
        model, frame = self.model, self.model.frame
        is_open = np.isinf(np.where(model.x > 0, frame.upper, frame.lower))
        way = largest(frame.sizes(model.x)[is_open])
        is_at_pole = frame.pole is not None and largest(frame.pole - model.x) < 1e-9
        if model.f <= _LOWEST or is_at_pole or (way > 1e12 and self.minimum is None):
            has_fallen = model.f < self._first_f - 3 * model.variation
            self.is_unbounded = has_fallen and self.is_nearly_feasible(1e-12 * way)
            self.minimum = None if self.is_unbounded else self.minimum
