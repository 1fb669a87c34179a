"""Measure each variable's length: how far it must move to change f or a constraint by about its own size."""

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.failures import FAILURE
from bbobcons.solvers.hybrid.frame import Frame
from bbobcons.solvers.hybrid.local import noise
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.region import Region

LENGTHS_PER_WIDTH = 10.0
# Bounds are a first guess at the width, unless they are this many times wider than max(1, |x0|).
_PLAUSIBLE_BOUNDS = 1e3
_TINY_START = 1e-5  # a start below this share of the range hints that the bounds are loose
# One point tells a length only roughly, so a guess or a bound stands unless it is off by this factor.
_AGREEMENT = 10.0
_AGREEMENT_IN_SHAPE = 3.0  # the same factor for one variable's length relative to the others
_AGREEMENT_IN_NOISE = 100.0
_FIRST_PROBE, _MOST_GROWTH, _MOST_PROBES = 1e-7, 1e3, 9  # the first is a share of the guessed length


def guessed_widths(region: Region) -> tuple[Array, np.ndarray]:
    """Guess the widths from `x_scale`, the bounds or x0. Also say which guesses need no measurement."""
    ranges, sizes = region.upper - region.lower, np.abs(region.x0)
    if region.x_scale is not None:
        return np.minimum(LENGTHS_PER_WIDTH * region.x_scale, ranges), np.ones(len(sizes), dtype=bool)
    are_plausible = ranges <= _PLAUSIBLE_BOUNDS * np.maximum(sizes, 1.0)
    are_plausible &= (sizes == 0) | (sizes > _TINY_START * ranges)
    # The more variables there are, the smaller a start may be without hinting at a small scale.
    is_ordinary = (sizes == 0) | ((30 * len(sizes) * sizes > 1) & (sizes < 30))
    guess = LENGTHS_PER_WIDTH * np.where(is_ordinary, 1.0, sizes.clip(1e-100, 1e100))
    return np.where(are_plausible, ranges, guess), are_plausible


def remeasured(model: Model) -> Model:
    """A new model at the same point, in a frame of measured widths. A variable costs about two points."""
    frame, probe = model.frame, _Probe(model)
    ratios = np.log(probe.lengths() * LENGTHS_PER_WIDTH / frame.width)
    common = np.nanmedian(ratios) if np.isfinite(ratios).any() else 0.0
    kept = common * (abs(common) > np.log(_AGREEMENT))
    differs = np.abs(ratios - common) > np.log(_AGREEMENT_IN_SHAPE if probe.is_exact else _AGREEMENT_IN_NOISE)
    ratios = np.where(differs, ratios - common + kept, kept) * ~np.isnan(ratios)
    widths, ranges = frame.widths.copy(), frame.region.upper - frame.region.lower
    moving = slice(None) if len(widths) == frame.dimension else ~frame.region.is_integer
    widths[moving] = (widths[moving] * np.exp(ratios)).clip(1e-100, 1e100)
    z = frame.unscaled(model.x)
    resized = frame.resized(np.where(ranges <= _AGREEMENT * widths, ranges, widths), z)
    new = Model(resized, resized.scaled(z), (model.f, model.g))
    if frame.is_box:
        slopes = probe.secants().T * (frame.scaled(widths) / resized.scaled(widths))
        new.gradient, new.J = slopes[0], slopes[1:]
    return new


def for_wide_steps(measured: Array, guess: Frame) -> Array:
    """The widths for the wide searches.

    Ripples distort a measurement at one point, so the ratios between the guessed widths are kept unless they
    are far off.
    """
    scaled = guess.widths * np.median(measured / guess.widths)
    agrees = np.abs(np.log(measured / scaled)) < np.log(_AGREEMENT)
    return np.minimum(np.where(agrees, scaled, measured), guess.region.upper - guess.region.lower)


class _Probe:
    """Moves one variable at a time, ever farther, and fits a parabola to each function's last two changes.

    Arrays have a row for each variable, and a column for f and for each row of g.
    """

    def __init__(self, model: Model) -> None:
        self._frame, self._x = frame, x = model.frame, model.x
        self._at_x = at_x = np.append(model.f, model.g)
        self._failure = FAILURE + 10 * abs(model.f)
        floor = 10 * np.finfo(float).eps * np.abs(at_x)
        scatter = frame.best.noise or noise.measure(frame, x, at_x, np.ones(len(at_x), bool), floor, None)
        self.is_exact = not scatter.deviation.any()
        self._error = floor + 8 * scatter.deviation
        self._sizes = np.abs(at_x)
        self._sizes[1:][self._sizes[1:] <= 2 * frame.region.problem.equality_tolerance] = 0.0
        self._guess = frame.width / LENGTHS_PER_WIDTH
        self._sign = np.where(frame.upper - x >= x - frame.lower, 1.0, -1.0)
        self._limit = np.maximum(frame.upper - x, x - frame.lower)  # lowered where a probe went too far
        self._too_far = np.full(len(x), np.inf)
        self._step = np.zeros(len(x))
        self._change, self._slope, self._curvature = np.zeros((3, len(x), len(at_x)))

    def lengths(self) -> Array:
        """The length of each variable, or NaN where the probes show none."""
        steps = np.maximum(_FIRST_PROBE * self._guess, 1e-12 * np.abs(self._x))
        is_open = np.ones(len(steps), dtype=bool)
        for count in range(_MOST_PROBES):
            self._take(np.flatnonzero(is_open), np.minimum(steps, self._limit))
            if not (count or self.is_exact):
                self._learn_errors()
            lengths = np.minimum(self._estimate(), self._too_far)
            aim = np.minimum(np.where(np.isnan(lengths), np.inf, lengths / 4), self._limit)
            agrees = np.abs(np.log(lengths / self._guess)) < np.log(_AGREEMENT)
            is_near = (aim / 4 <= self._step) & (self._step <= 100 * aim)
            is_idle = ~self._change.any(axis=1) & (self._step >= self._guess / 20)
            is_open = ~(agrees | is_near | is_idle) | (count == 0)
            if not is_open.any():
                break
            farthest = _MOST_GROWTH * np.where(self._step, self._step, steps)
            # A slope that promises little within the guess makes it safe to go there at once.
            steps = np.minimum(
                aim, np.where(np.isnan(lengths), farthest, np.maximum(farthest, self._guess / 3))
            )
        return lengths

    def secants(self) -> Array:
        return np.nan_to_num(self._change / (self._sign * self._step)[:, None])

    def _learn_errors(self) -> None:
        """Take the errors from the first probes, which are so short that they show little but noise."""
        self._error = np.maximum(self._error, 3 * np.abs(self._change).max(axis=0))
        self._sizes[self._sizes < 10 * self._error] = 0.0
        self._slope[:] = 0.0

    def _take(self, chosen: np.ndarray, lengths: Array) -> None:
        steps, changes = self._evaluate(chosen, self._sign * lengths)
        failed = ~(np.abs(changes) < self._failure).all(axis=1)
        if failed.any():  # the failure may be that of one point, or of one side
            has_room = np.minimum(self._frame.upper - self._x, self._x - self._frame.lower) >= lengths
            again = self._sign * lengths * np.where(has_room, -1.0, 0.7)
            steps[failed], changes[failed] = self._evaluate(chosen[failed], again)
        least_bend = np.where(
            self._at_x == 0, 0.03, 1e-9
        )  # relative noise cannot be measured at a value of 0
        for index, step, change in zip(chosen, steps, changes, strict=True):
            before, last = self._change[index], self._sign[index] * self._step[index]
            is_clear = np.abs(before) > 10 * self._error
            # A function that levels off has nothing more to show at this distance.
            levels_off = (
                is_clear.any() and (np.abs(change) < 0.1 * np.abs(before * step / last))[is_clear].all()
            )
            if not (np.abs(change) < self._failure).all() or (levels_off and abs(step) > 10 * abs(last)):
                self._too_far[index], self._limit[index] = abs(step) / 3, abs(step) / 30
            elif step:
                bend = change - before * (step / last) if last else 0 * change
                is_bent = np.abs(bend) > self._error * (1 + abs(step / last)) + least_bend * np.abs(change)
                curvature = np.where(is_bent, bend / (step * (step - last)), 0.0)
                self._slope[index] = (change - curvature * step**2) / step * (np.abs(change) > self._error)
                self._curvature[index], self._change[index] = curvature, change
                self._sign[index], self._step[index] = np.sign(step), abs(step)

    def _evaluate(self, chosen: np.ndarray, steps: Array) -> tuple[Array, Array]:
        points = self._frame.clip(self._x + np.diag(steps)[chosen])
        moves = points - self._x
        taken = moves[np.arange(len(chosen)), chosen]
        taken[np.abs(moves).sum(axis=1) > 1.01 * np.abs(taken)] = 0.0  # a kept row has turned it aside
        return taken, self._frame.values(points) - self._at_x

    def _estimate(self) -> Array:
        """Curvature gives the length where there is any. Other variables get a length of the same effect."""
        slope, curvature = np.abs(self._slope), np.abs(self._curvature)
        is_curved = curvature > 0
        # A function's size is its value, or what it can fall by if that is more: it may be 0 by chance.
        can_fall = is_curved & (slope > 1e-3 * curvature * self._step[:, None])
        sizes = np.maximum(self._sizes, _middle(slope**2 / (4 * curvature), can_fall))
        lengths = np.where(is_curved & (sizes > 0), np.sqrt(sizes / curvature), np.inf).min(axis=1)
        is_straight = np.isinf(lengths)
        alone = np.where(slope > 0, self._sizes / slope, 0.0).max(axis=1)
        # A function may be small by chance. Noise hides whether it is, so the guess is then a lower limit.
        alone = alone if self.is_exact else np.maximum(alone, self._guess) * slope.any(axis=1)
        for _ in range(2):  # the second pass reaches the variables that share no function with a curved one
            reach = np.minimum(lengths, self._limit)[:, None]
            is_known = (np.isfinite(lengths) & (lengths > 0))[:, None] & (slope + curvature > 0)
            effects = _middle(slope * reach + curvature * reach**2, is_known)
            alike = _middle((np.maximum(effects, self._sizes) / slope).T, ((slope > 0) & (effects > 0)).T)
            lengths = np.where(is_straight, np.where(alike > 0, alike, alone), lengths)
        return np.where(lengths > 0, lengths, np.nan)


def _middle(values: Array, counts: np.ndarray) -> Array:
    """For each column, the median of the values that count, or 0 if none does."""
    ordered, number = np.sort(np.where(counts, values, np.inf), axis=0), counts.sum(axis=0)
    return np.where(number > 0, ordered[number // 2, np.arange(len(number))], 0.0)
