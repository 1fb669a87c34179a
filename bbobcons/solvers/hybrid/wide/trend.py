"""Follow the large-scale shape of f across its small local minima, by regression on wide samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.hybrid.frame import Frame
from bbobcons.solvers.hybrid.local.subproblems import model_step, restoration_step
from bbobcons.solvers.hybrid.wide.ripples import Ripples

_NARROWEST = 0.25  # the samples' least standard deviation, as a share of the ripples' shortest reach
_MOST_SAMPLES_PER_VARIABLE = 400


@dataclass
class Estimate:
    x: Array
    prices: Array | None  # the multipliers times the slopes of g, unless those fix most variables
    spread: float
    samples: int  # of f, drawn for this estimate


@dataclass
class _Bowl:
    """A quadratic with one curvature, in units of the samples' standard deviation."""

    slope: Array
    curvature: float
    scatter: float  # the standard deviation of f about it
    unexplained: float  # share of the variance of f
    stretch: Array  # the factor for each variable's spread that would make the bowl rounder
    uncertainty: float  # standard error of the minimum's position


def trend_minima(frame: Frame, x: Array, ripples: Ripples, rng: np.random.Generator) -> Iterator[Estimate]:
    """Yield ever better estimates of the smoothed problem's minimum, from ever more samples.

    Wide samples see through ripples and noise but are biased, so they move closer as the estimate gets sure.
    """
    n = frame.dimension
    shape = np.ones(n)
    spread, count = ripples.longest, 4.0 * (n + 1)
    f_samples, g_samples = _Samples(n), _Samples(n)
    while spread > _NARROWEST * ripples.shortest and count < _MOST_SAMPLES_PER_VARIABLE * n:
        sigma = np.maximum(spread * shape * frame.width, frame.grain / 2)
        # Samples mirrored at a bound pile up there, and the ripples would not average out.
        centre = np.clip(x, frame.lower + sigma, frame.upper - sigma)
        half = rng.standard_normal((int(count / 2), n)) * sigma
        points = frame.mirrored(centre + np.concatenate([half, -half]))
        f_samples.add(points, frame.f_of_rows(points)[:, None])
        # Constraints are seldom as rugged as f, so a few g calls do.
        points = centre + rng.standard_normal((max(int(count / 10), n + 2), n)) * sigma
        points = frame.mirrored(points)
        g_samples.add(points, frame.g(points))
        if min(len(f_samples.points), len(g_samples.points)) < n + 2:  # most of them failed
            spread /= 2
            continue
        bowl = _fit_bowl((f_samples.points - x) / sigma, f_samples.values[:, 0])
        J = _fit((g_samples.points - x) / sigma, g_samples.values)[1:].T / sigma
        B = np.diag(bowl.curvature / sigma**2)
        x, prices = _minimize_model(frame, x, 5 * ripples.longest, B, bowl.slope / sigma, J)
        yield Estimate(x, prices, spread, 2 * len(half))
        if bowl.scatter > 10 * ripples.height:  # the samples are far too wide for a bowl
            f_samples, g_samples, spread = _Samples(n), _Samples(n), spread / 2
            continue
        room = (frame.upper - frame.lower) / frame.width
        shape, count = np.minimum(shape * bowl.stretch, 0.3 * room / spread), 1.3 * count
        if bowl.unexplained < 0.1:
            spread *= 0.5
        elif bowl.uncertainty < 0.4:
            spread *= 0.85


class _Samples:
    """The newer points and their values, without failures."""

    def __init__(self, dimension: int) -> None:
        self.points, self.values = np.empty((0, dimension)), np.empty((0, 0))

    def add(self, points: Array, values: Array) -> None:
        usable = (np.abs(values) < FAILURE).all(axis=1)
        first = len(self.points) // 4
        older = self.values[first:].reshape(len(self.points) - first, values.shape[1])
        self.points = np.concatenate([self.points[first:], points[usable]])
        self.values = np.concatenate([older, values[usable]])


def _fit(features: Array, values: Array) -> Array:
    """Least-squares coefficients, the constant's first."""
    design = np.column_stack([np.ones(len(features)), features])
    normal = design.T @ design
    return np.linalg.solve(normal + 1e-12 * np.diag(normal.diagonal() + 1e-100), design.T @ values)


def _fit_bowl(offsets: Array, values: Array) -> _Bowl:
    count, n = offsets.shape
    values = values - values.mean()
    features = np.column_stack([offsets, np.einsum("ij,ij->i", offsets, offsets) / 2])
    coefficients = _fit(features, values)
    residuals = values - coefficients[0] - features @ coefficients[1:]
    variance = float(residuals @ residuals) / max(count - n - 2, 1)
    slope = coefficients[1:-1]
    # The least curvature keeps the step within the samples' reach.
    curvature = max(coefficients[-1], math.sqrt(slope @ slope / n) / 3, 1e-100)
    squares = (offsets**2 - (offsets**2).mean(axis=0)) / 2
    extra, error = residuals @ squares, np.sqrt(residuals**2 @ squares**2)  # of each variable's own curvature
    ratios = 1 + extra / (squares**2).sum(axis=0) / curvature * (np.abs(extra) > 2.5 * error)
    unexplained, stretch = variance / (values.var() + 1e-300), ratios.clip(0.3, 3) ** -0.5
    uncertainty = math.sqrt(variance / count) / curvature
    return _Bowl(slope, curvature, math.sqrt(variance), unexplained, stretch, uncertainty)


def _minimize_model(
    frame: Frame, x: Array, radius: float, B: Array, gradient: Array, J: Array
) -> tuple[Array, Array | None]:
    """The bowl's minimum on the constraints, whose offsets are measured again at each estimate."""
    estimate, prices = x, None
    for _ in range(4 if len(J) else 1):
        g = frame.g(estimate)
        if not np.isfinite(g).all():
            return x, prices
        step = model_step(frame, x, radius, B, gradient, J, g - J @ (estimate - x))
        if step is None:  # the planes leave no room, so only come closer to them
            d = restoration_step(frame, estimate, radius, J, g)
            return (estimate if d is None else frame.clip(estimate + d)), prices
        estimate = frame.clip(x + step.d)
        prices = step.multipliers @ J if 2 * np.count_nonzero(step.multipliers) <= len(x) else None
    return estimate, prices
