"""Move a point onto the constraints, or just inside them, with g calls alone."""

import math
from dataclasses import dataclass

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common import repair
from bbobcons.solvers.common.differences import broyden_update
from bbobcons.solvers.hybrid.frame import Frame
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.local.subproblems import ModelStep, largest, model_step

_MOST_CALLS = 15


@dataclass
class Landing:
    x: Array
    g: Array
    J: Array  # the Jacobian after Broyden's updates
    error: float  # what missing the constraints costs in the merit function


def land(model: Model, step: ModelStep, B: Array, tolerance: float) -> Landing:
    """Evaluate g at x + d, then correct by Broyden's method until the error is within the tolerance.

    Otherwise curved constraints would limit the steps to a length on which they look straight.
    """
    frame, x = model.frame, model.x

    def arrive(point: Array, jacobian: Array) -> Landing:
        g = frame.g(point)
        error = float(model.penalties @ np.maximum(g, 0.0) - step.multipliers @ np.minimum(g, 0.0))
        return Landing(point, g, jacobian, error if math.isfinite(error) else math.inf)

    here = arrive(frame.clip(x + step.d), model.J)
    if here.error == math.inf:  # the failure may be that of one point
        here = arrive(frame.clip(x + 0.999 * step.d), model.J)
    tolerance += 2 * model.penalty_noise()
    if not tolerance < here.error < math.inf:
        return here
    # In B's own metric a correction would run far along the flat directions, where it meets new curvature.
    metric = B + np.eye(len(x)) * (B.trace() / len(x))
    reach = 2 * largest(step.d)
    for _ in range(_MOST_CALLS):
        # The multipliers stand in for the gradient: they press onto the constraints and not along them.
        pressure = -(step.multipliers @ here.J) - step.box_multipliers
        correction = model_step(frame, here.x, reach, metric, pressure, here.J, here.g)
        if correction is None:
            break
        there = arrive(frame.clip(here.x + correction.d), here.J)
        if there.error == math.inf:
            there = arrive(frame.clip(here.x + 0.99 * correction.d), here.J)
        if not there.error < here.error:
            break
        there.J = broyden_update(here.J, there.x - here.x, there.g - here.g)
        slow, here = there.error > 0.9 * here.error, there
        if slow or here.error <= tolerance:
            break
    return here


def step_inside(
    frame: Frame, x: Array, g: Array, J: Array, noise: Array, margin: float = 0.3
) -> tuple[Array, Array] | None:
    """A feasible point near x and its g. An equality's noise may be larger than its tolerance."""
    is_thin = frame.region.equality_rows(g) & (6 * noise > frame.region.problem.equality_tolerance)
    return repair.step_inside(frame, x, g, J, margin=margin, noise=noise, is_thin=is_thin)
