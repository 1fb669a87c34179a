"""Find a good step from one set of derivatives. An attempt costs a few calls, and derivatives cost 2n."""

import math
from dataclasses import dataclass

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.common.feasibility import satisfied, total_violation
from bbobcons.solvers.common.qp import row_lengths
from bbobcons.solvers.hybrid.local.corrections import Landing, land, step_inside
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.local.subproblems import largest, model_step, restoration_step

# Shares of the predicted gain
_ACCEPTED = 0.01
_LANDING_TOLERANCE = 0.02
# Limits on how far a step may drift away from the constraints, relative to its length. Far outside them, the
# merit may fall without bound.
_ON_COURSE, _ASTRAY = 0.2, 0.5


@dataclass
class Attempt:
    """An evaluated step. A restoration has no multipliers, and gains in distance to the constraints."""

    landing: Landing
    f: float
    d: Array
    radius: float
    predicted: float
    gain: float
    multipliers: Array | None = None
    bending: float = 0.0  # the model's quadratic term
    at_vertex: bool = False  # constraints and bounds alone fix the step
    at_radius: bool = True
    holds_course: bool = True
    failures: int = 0  # longer attempts before this one


def search(
    model: Model, radius: float, most_attempts: int, correct: bool, trust_slopes: bool
) -> Attempt | None:
    """Shorten the step until it gains, or lengthen it while it does.

    Noise is added to the actual and the predicted gain, after Sun and Nocedal. With `trust_slopes`, the
    slopes are good enough to be followed even where the values cannot confirm the gain.
    """
    best: Attempt | None = None
    B, shortened = model.B, False
    for count in range(most_attempts):
        attempt = _try_step(model, B, radius, correct, trust_slopes and count < 3)
        noise = 2 * model.merit_noise()
        if attempt is None or (best and not _is_better(model, attempt, best)):
            break
        d, follows_f = attempt.d, attempt.multipliers is not None and not attempt.at_vertex
        # Where a parabola through the two values and the slope has its minimum, in steps.
        share = (attempt.gain + noise) / (attempt.predicted + attempt.bending + 2 * noise)
        factor = 0.5 / max(1 - share, 1 / 8) if follows_f else 0.3
        allowance = 0.0 if attempt.multipliers is None else (1.5 if trust_slopes else 0.5) * noise
        if best or attempt.gain + allowance > _ACCEPTED * attempt.predicted:
            best, attempt.failures = attempt, count * shortened
            if attempt.multipliers is None:
                factor = 4 if attempt.gain > 0.7 * attempt.predicted and largest(d) > radius * 0.99 else 0
            if shortened or factor < 1.7 or not attempt.holds_course:
                break
            B, radius = B / factor, max(radius, factor * largest(d))
        else:
            shortened, factor = True, min(max(factor, 0.2), 0.5)
            if not follows_f or attempt.at_radius or count >= 3:
                radius = factor * largest(d)
            if radius < 1e-15:
                break
            # As in Levenberg-Marquardt, this shortens the step in the flat directions only.
            B = B + np.eye(len(B)) * ((1 / factor - 1) * (d @ B @ d) / (d @ d))
    return best


def _is_better(model: Model, attempt: Attempt, best: Attempt) -> bool:
    if best.multipliers is None:
        return attempt.gain > (best.gain if attempt.multipliers is None else _ACCEPTED * attempt.predicted)
    lower = model.merit(attempt.f, attempt.landing.g) < model.merit(best.f, best.landing.g)
    return lower and attempt.multipliers is not None


def _try_step(model: Model, B: Array, radius: float, correct: bool, trust_slopes: bool) -> Attempt | None:
    """Evaluate the model's minimum. None if it promises no more than rounding or noise."""
    step = model.minimum(B, radius)
    if step is None:  # perhaps only because B is nearly singular
        B = B + np.eye(len(B)) * (1e-9 * (B.trace() + largest(model.gradient) / radius))
        step = model.minimum(B, radius)
    if step is None:
        return _try_restoration(model, radius)
    d, multipliers, g = step.d, step.multipliers, model.g
    model.set_penalties(multipliers)
    bending = float(d @ B @ d) / 2
    predicted = model.promise(step, B)
    least = 4 * model.rounding() + (0 if trust_slopes else 2 * model.merit_noise())
    if not least < predicted < math.inf or not d.any():
        # With a flat f, all multipliers and penalties are 0, so the merit would not lead to the constraints.
        return None if model.gradient.any() else _try_restoration(model, radius)
    landing = land(model, step, B, _LANDING_TOLERANCE * predicted if correct else math.inf)
    growth = landing.g - np.maximum(g, 0.0) - 5 * model.g_noise - 100 * model.g_rounding()
    # A constraint without a slope has no penalty either, so violating it counts as an infinite drift.
    drift = largest((np.maximum(growth, 0.0) / row_lengths(model.J))[(g <= 0) | model.J.any(axis=1)])
    drift /= math.sqrt(d @ d)
    is_worse = landing.error > predicted and total_violation(landing.g) > total_violation(g) > 0
    f = math.inf if is_worse or drift > _ASTRAY else _objective_at(model, landing)
    gain = model.merit(model.f, g) - model.merit(f, landing.g)
    blocked = step.box_multipliers != 0
    at_radius = bool((blocked & (np.abs(d) > radius * (1 - 1e-9))).any())
    at_vertex = not at_radius and bool(np.count_nonzero(multipliers) + np.count_nonzero(blocked) >= len(d))
    return Attempt(
        landing, f, d, radius, predicted, gain, multipliers, bending, at_vertex, at_radius, drift < _ON_COURSE
    )


def _objective_at(model: Model, landing: Landing) -> float:
    """Some objectives exist at feasible points only, so a failure just outside moves the landing inside."""
    if landing.error == math.inf:
        return math.inf
    f = model.frame.f(landing.x)
    if f >= FAILURE and not satisfied(landing.g):
        inside = step_inside(model.frame, landing.x, landing.g, landing.J, 0 * model.g)
        if inside:
            landing.x, landing.g = inside
            return model.frame.f(landing.x)
    return f


def _try_restoration(model: Model, radius: float) -> Attempt | None:
    """The linearized constraints cannot be met within the radius, so only come closer to them."""
    if satisfied(model.g):
        return None
    # Newton's direction comes first, as it does not depend on the scales of the variables.
    n = len(model.x)
    newton = model_step(model.frame, model.x, 1e4 * radius, np.eye(n), np.zeros(n), model.J, model.g)
    fraction = 1.0
    while newton and fraction * largest(newton.d) > radius and fraction > 0.01:
        attempt = _restore_by(model, fraction * newton.d, radius)
        if attempt and attempt.gain > attempt.predicted / 4:
            return attempt
        fraction /= 4
    d = restoration_step(model.frame, model.x, radius, model.J, model.g)
    return None if d is None else _restore_by(model, d, radius)


def _distances(g: Array, J: Array) -> Array:
    """The distance to each violated constraint. One without a slope cannot be approached, and gives 0."""
    return np.maximum(g, 0.0) / np.where(J.any(axis=1), row_lengths(J), np.inf)


def _restore_by(model: Model, d: Array, radius: float) -> Attempt | None:
    frame, J = model.frame, model.J

    def distance(g: Array) -> float:
        return float(np.linalg.norm(_distances(g, J)))

    before = distance(model.g)
    predicted = before - distance(model.g + J @ d)
    within_noise = distance(model.g_noise * (model.g > 0))
    if not predicted > 1e-3 * min(radius, largest(d), before) + within_noise:
        return None
    x = frame.clip(model.x + d)
    g = frame.g(x)
    gain = before - distance(g)
    f = frame.f(x) if gain > 0 and np.isfinite(g).all() else math.inf
    return Attempt(Landing(x, g, J, math.inf), f, d, radius, predicted, gain if f < math.inf else -math.inf)
